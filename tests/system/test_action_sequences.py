"""Short sequences of valid actions that interfere with each other."""

from contextlib import suppress

import pytest
from support.networks import TDM, A, B, alarms, network, settled

from ponemu.lab import ActionError, Lab


@pytest.mark.parametrize(("action", "keys"), [("remove_onu", {"onu": A}), ("reboot_olt", {"duration": "1h"})])
def test_the_omci_alarms_of_an_onu_that_the_olt_forgets_are_cleared(action, keys):
    lab = settled("xgs-pon")
    lab.do("onu_alarm", onu=A, alarm=1)
    lab.run("10ms")
    lab.do(action, **keys)
    assert alarms(lab, A, "Powering alarm") == [True, False]


@pytest.mark.parametrize("standard", [*TDM, "ptp-wdm"])
def test_a_dying_gasp_clears_if_the_mains_come_back_in_time(standard):
    lab = settled(standard)
    lab.do("power_off", onu=A)
    lab.run("5ms")
    lab.do("power_on", onu=A)
    lab.run("3s")
    assert (lab.onu(A)["in_service"], lab.onu(A)["alarms"]) == (True, [])


@pytest.mark.parametrize("action", ["deactivate", "rekey", "services"])
def test_the_olt_learns_no_serial_number_from_an_action_that_is_refused_or_only_reads(action):
    lab = settled("xg-pon", [{"serial": A}, {"serial": B, "powered": False}])
    with suppress(ActionError):
        lab.do(action, onu=B)
    lab.do("rogue", onu=A)
    lab.run("1s")
    assert {event["onu"] for event in lab.events("disabled")} == {A}


@pytest.mark.parametrize("standard", ["ng-pon2", "ptp-wdm"])
def test_an_event_says_why_an_onu_that_restarts_during_a_handover_leaves_service(standard):
    lab = settled(standard, [{"serial": A, "channel": 1, "tuning_class": 3}], discover_every="50ms")
    lab.do("tune", onu=A, channel=2)
    lab.run_until(lambda: lab.onu(A)["state"] == "O8")
    lab.do("power_off", onu=A, gasp=False)
    lab.do("power_on", onu=A)
    lab.run("3s")
    assert [event["reason"] for event in lab.events("deactivated", onu=A)] == ["has started again"]


def test_an_onus_error_counts_do_not_depend_on_when_they_were_read():
    counters = []
    for readings in (0, 1):
        lab = settled("xg-pon")
        lab.run("1s")
        for _ in range(readings):
            lab.do("inspect", onu=A)
        lab.do("power_off", onu=A, gasp=False)
        counters.append(lab.do("inspect", onu=A)["onu"]["counters"])
    assert counters[0] == counters[1]
    assert counters[0]["fec_total_words"] > 8000 * 627


@pytest.mark.parametrize("standard", [*TDM, "ptp-wdm"])
def test_an_onu_that_is_removed_while_it_answers_discovery_leaves_no_alarm(standard):
    lab = Lab(network(standard, [{"serial": A, "distance_km": 20}]))
    lab.run_until(lambda: lab.events("ploam", name="Serial_Number_ONU"))
    lab.do("remove_onu", onu=A)
    lab.run("3s")
    changes = [event["raised"] for event in lab.events("alarm", side="olt")]
    assert changes.count(True) == changes.count(False)


def test_the_next_audit_clears_an_omci_alarm_whose_end_was_not_heard():
    lab = settled("xgs-pon", omci={"audit_every": "5s"})
    lab.do("onu_alarm", onu=A, alarm=1)
    lab.run("10ms")
    lab.do("tamper", layer="omci", effect="drop", name="Alarm", count=1)
    lab.do("onu_alarm", onu=A, alarm=1, raised=False)
    lab.run("1s")
    assert lab.onu(A)["alarms"] == ["Powering alarm"]
    lab.run("5s")
    assert lab.onu(A)["alarms"] == []


def test_reading_a_ptp_onu_does_not_hasten_what_it_sends():
    logs = []
    for readings in (0, 1):
        lab = settled("ptp-wdm")
        lab.run("100ms")
        lab.do("onu_alarm", onu=A, alarm=1)
        for _ in range(readings):
            lab.do("inspect", onu=A)
        lab.do("cut", onu=A)
        lab.do("repair", onu=A)
        lab.run("1s")
        logs.append(lab.events())
    assert logs[0] == logs[1]


@pytest.mark.parametrize("standard", TDM)
def test_the_alarm_of_a_duplicate_serial_clears_even_after_a_short_loss(standard):
    lab = settled(standard)
    lab.do("duplicate_serial", onu=A)
    lab.run_until(lambda: "duplicate serial" in lab.onu(A)["alarms"])
    lab.do("duplicate_serial", onu=A, active=False)
    lab.do("flap", onu=A, down="5ms", times=1)
    lab.run("5s")
    assert (lab.onu(A)["in_service"], lab.onu(A)["alarms"]) == (True, [])
