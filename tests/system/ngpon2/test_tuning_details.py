"""What open ONU drivers and the Broadband Forum's models confirm of G.989.3."""

import pytest
from support.networks import A, alarms, ploams, settled

from ponemu.protocol.ploam_sets import ploam_set
from ponemu.protocol.standards import Standard


def twdm(onu=None, **port):
    return settled("ng-pon2", [{"serial": A, "channel": 1, **(onu or {})}], **port)


def decoded(event):
    return ploam_set(Standard.NG_PON2).decode(bytes.fromhex(event["hex"]), event["direction"])


def tuning_counts(lab):
    """The counters of classes 449 to 451 that are not zero, for channel 1 and the first interval."""
    lab.run("15min")
    counts = {}
    for class_id in (449, 450, 451):
        values = lab.do("omci_get", onu=A, class_id=class_id, instance=0x8000)["values"]
        counts |= {key.removeprefix("tuning_control_requests_"): value for key, value in values.items() if value}
    del counts["interval_end_time"]
    return counts


def counting(onu=None, **port):
    lab = twdm(onu, supervise_every="1min", discover_every="1min", **port)
    for class_id in (449, 450, 451):
        lab.do("omci_create", onu=A, class_id=class_id, instance=0x8000)
    return lab


@pytest.mark.parametrize("tuning_class", [1, 2, 3])
@pytest.mark.parametrize(
    ("lost", "timer", "reason"), [("Burst_Profile", "TO4", "COM_DS"), ("Tuning_Response", "TO5", "US_TUNR")]
)
def test_an_onu_rolls_back_when_a_timer_expires_on_the_target(tuning_class, lost, timer, reason):
    lab = twdm({"tuning_class": tuning_class})
    lab.do("tamper", layer="ploam", name=lost, effect="drop")
    lab.do("tune", onu=A, channel=2)
    lab.run_until(lambda: lab.events(cause=f"{timer} expires, rollback allowed"), "3s")
    lab.do("untamper")
    outcome = lab.next_event("handover", within="2s")
    assert (outcome["outcome"], outcome["reasons"]) == ("rolled back", [reason])
    lab.expect(state="O5", channel=1, within="10ms")
    assert len(lab.events("ranged")) == 1


def test_without_leave_to_roll_back_it_starts_again():
    lab = counting()
    lab.do("tamper", layer="ploam", name="Tuning_Response", effect="drop")
    lab.do("tune", onu=A, channel=2, rollback=False)
    lab.next_event("state", cause="TO5 expires")
    counters = lab.do("inspect", onu=A)["onu"]["counters"]
    assert (counters["tuning_no_feedback"], counters["tuning_failed"]) == (1, 1)


@pytest.mark.parametrize("standard", ["ng-pon2", "ptp-wdm"])
def test_the_report_of_the_arrival_repeats_the_orders_sequence_number(standard):
    lab = settled(standard, [{"serial": A, "channel": 1}], channels=4)
    since_s = lab.now_s
    lab.do("tune", onu=A, channel=2)
    lab.next_event("handover")
    order, *_ = ploams(lab, "Tuning_Control")
    responses = [event["hex"] for event in ploams(lab, "Tuning_Response") if event["t"] > since_s]
    assert order["hex"][6:8] != "00"
    # Octet 4 is the sequence number, and octet 5 is 0 for ACK and 3 for Complete_u.
    assert {text[6:10] for text in responses} >= {order["hex"][6:8] + "00", order["hex"][6:8] + "03"}


@pytest.mark.parametrize(("version", "outcome"), [(0, "complete"), (9, "refused")])
def test_a_channel_profile_counts_only_with_another_version(version, outcome):
    lab = twdm()
    true_profile = next(one for one in map(decoded, ploams(lab, "Channel_Profile")) if one.body.index == 1).body
    fields = {"index": 1, "pon_id": true_profile.pon_id, "up_frequency_100mhz": true_profile.up_frequency_100mhz}
    lab.do("ploam", port=0, name="Channel_Profile", fields=fields | {"down_void": True, "version": version})
    lab.do("tune", onu=A, channel=2)
    assert lab.next_event("handover")["outcome"] == outcome


@pytest.mark.parametrize("granularity_ghz", [1, 3])
def test_the_olt_steps_a_laser_by_the_granularity_that_it_announces(granularity_ghz):
    lab = twdm({"granularity_ghz": granularity_ghz, "calibration": "loose", "tx_offset_ghz": 10.4})
    assert decoded(ploams(lab, "Serial_Number_ONU")[0]).body.granularity_ghz == granularity_ghz
    steps = [decoded(event).body.step_100mhz for event in ploams(lab, "Adjust_Tx_Wavelength")]
    assert steps and all(step % (10 * granularity_ghz) == 0 for step in steps)
    assert lab.onu(A)["tx_offset_ghz"] == pytest.approx({1: 0.4, 3: 1.4}[granularity_ghz], abs=0.01)


def test_a_laser_without_fine_tuning_is_not_dithered():
    lab = twdm({"granularity_ghz": 0, "tx_offset_ghz": 3})
    lab.do("attenuate", onu=A, db=1)
    lab.run("3s")
    assert not ploams(lab, "Adjust_Tx_Wavelength")
    lab.expect(in_service=True, tx_offset_ghz=3)


def test_alrfi_is_raised_when_an_acknowledged_order_changes_no_power():
    lab = twdm()
    lab.do("onu_fault", onu=A, fault="stuck-attenuator")
    lab.do("set_attenuation", onu=A, level=1)
    lab.run("10ms")
    assert alarms(lab, A, "ALRFi") == [True]
    lab.do("onu_fault", onu=A, fault="stuck-attenuator", active=False)
    lab.do("set_attenuation", onu=A, level=2)
    lab.run("10ms")
    assert alarms(lab, A, "ALRFi") == [True, False]


def test_dotxi_is_raised_by_too_many_small_corrections():
    lab = twdm(lock_every="200ms")
    lab.do("drift", onu=A, ghz_per_s=10)
    lab.run("5s")
    assert max(abs(event["offset_ghz"]) for event in lab.events("dithered")) < 8
    assert alarms(lab, A, "DOTXi") == [True]
    lab.do("drift", onu=A, ghz_per_s=0)
    lab.run("11s")
    assert alarms(lab, A, "DOTXi") == [True, False]


def test_the_pm_classes_count_each_cause_of_a_refusal():
    lab = counting({"tunable_channels": [1, 2]})
    lab.do("tune", onu=A, channel=4)
    lab.next_event("handover")
    reasons = ["ds_xxx", "us_xxx", "ds_tunr", "us_tunr"]
    assert tuning_counts(lab) == {"for_rx_only_or_rx_and_tx": 1, **{f"rejected_{reason}": 1 for reason in reasons}}


def test_the_pm_classes_count_each_cause_of_a_rollback():
    lab = counting()
    lab.do("tamper", layer="ploam", name="Tuning_Response", effect="drop")
    lab.do("tune", onu=A, channel=2)
    lab.next_event("state", cause="TO5 expires, rollback allowed")
    lab.do("untamper")
    lab.next_event("rolled_back")
    assert tuning_counts(lab) == {"for_rx_only_or_rx_and_tx": 1, "rollback_us_xxx": 1, "rollback_us_tunr": 1}
