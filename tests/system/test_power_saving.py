"""Doze, cyclic sleep and watchful sleep on a whole PON, with the default intervals: aware 20 ms, low power 200 ms."""

import pytest
from support.networks import A, B, alarms, ploams, settled, states

from ponemu.lab import ActionError, ConfigError
from ponemu.protocol.standards import Standard

MODES = [(standard.value, mode) for standard in Standard for mode in standard.spec.sleep_modes]
every_mode = pytest.mark.parametrize(("standard", "mode"), MODES)
some_modes = pytest.mark.parametrize(
    ("standard", "mode"), [("g-pon", "cyclic"), ("xg-pon", "doze"), ("xgs-pon", "watchful"), ("ng-pon2", "watchful")]
)
STATES = {"doze": ("DozeAware", "Listen"), "cyclic": ("SleepAware", "Asleep"), "watchful": ("WatchAware", "Watch")}


def sleeping(standard, power_saving, onus=None, **port):
    """A PON whose first ONU has a service, and has just begun to save power."""
    lab = settled(standard, onus or [{"serial": A, "distance_km": 12}], power_saving=power_saving, **port)
    lab.do("provision", onu=A, vlan=100)
    fall_asleep(lab)
    return lab


def fall_asleep(lab):
    lab.run_until(lambda: lab.onu(A)["power_saving"], "2s")


def report(lab):
    return lab.do("power_report", onu=A)


def delay_s(lab, direction):
    """Send a frame, and return how long it takes to arrive."""
    sent_s = lab.now_s
    lab.do("inject", onu=A, direction=direction, **({"vlan": 100} if direction == "down" else {}))
    return lab.next_event("frame", within="1s", at="uni" if direction == "down" else "nni")["t"] - sent_s


def test_each_standard_has_its_modes():
    assert [mode for standard, mode in MODES if standard in ("xgs-pon", "ng-pon2")] == ["watchful"] * 2
    assert len(MODES) == 8


@every_mode
def test_an_idle_onu_is_aware_for_20_ms_in_220_and_raises_no_alarm(standard, mode):
    lab = sleeping(standard, mode, omci={"audit_every": "never"})
    before, events = report(lab)["seconds"], len(lab.events())
    lab.run("44s")
    after = report(lab)
    aware_s, low_power_s = (after["seconds"][state] - before.get(state, 0) for state in STATES[mode])
    assert (aware_s, low_power_s) == pytest.approx((4, 40), abs=0.001)
    assert (after["cycles"], after["olt_state"]) == (pytest.approx(200, abs=1), "LowPower")
    assert not lab.events("alarm")
    lab.expect(in_service=True, power_saving=mode)
    own = [event for event in lab.events()[events:] if event["onu"] == A]
    assert len(own) <= 7  # an answer to each supervision, and nothing for a cycle


@pytest.mark.parametrize(("mode", "resting_w"), [("doze", 3), ("cyclic", 1), ("watchful", 1)])
def test_the_energy_follows_from_the_stated_figures(mode, resting_w):
    """Each cycle has 20 ms aware and 10 ms of start-up at 5 W, and 190 ms at rest."""
    lab = sleeping("xg-pon", mode)
    before = report(lab)
    lab.run("22s")
    after = report(lab)
    used_j = 100 * (0.030 * 5 + 0.190 * resting_w)
    assert after["energy_j"] - before["energy_j"] == pytest.approx(used_j, abs=0.01)
    assert after["saved_j"] - before["saved_j"] == pytest.approx(22 * 5 - used_j, abs=0.01)


@pytest.mark.parametrize(
    ("standard", "mode", "allow", "request_"),
    [("xgs-pon", "watchful", "0001 12", "0001 10 00 03"), ("g-pon", "cyclic", "01 18 01", "01 0a 02")],
)
def test_the_messages_have_the_drivers_codes(standard, mode, allow, request_):
    lab = sleeping(standard, mode)
    allowed = ploams(lab, "Sleep_Allow")[-1]["hex"]
    assert allowed.startswith(allow.replace(" ", ""))
    assert allowed[4:6] == "01" if standard == "g-pon" else allowed[8:10] == "01"
    assert ploams(lab, "Sleep_Request")[-1]["hex"].startswith(request_.replace(" ", ""))


@every_mode
@pytest.mark.parametrize("into_cycle_ms", [5, 21, 120, 215])
def test_frames_wait_no_longer_than_the_intervals_allow(standard, mode, into_cycle_ms):
    lab = sleeping(standard, mode)
    signalling_s = 0.0025  # Sleep_Allow, Sleep_Request, a report and a grant
    rest_s = 0.220 - into_cycle_ms / 1000 if into_cycle_ms > 20 else 0
    lab.run(f"{into_cycle_ms}ms")
    waited_s = delay_s(lab, "down")
    assert waited_s == pytest.approx(0 if mode == "doze" else rest_s, abs=signalling_s)
    assert waited_s < 0.200 + 0.001
    assert report(lab)["downstream_delay"]["max_s"] == pytest.approx(waited_s, abs=0.0005)

    lab.do("inject", onu=A)
    lab.run("30ms")
    fall_asleep(lab)
    lab.run(f"{into_cycle_ms}ms")
    assert delay_s(lab, "up") == pytest.approx(min(0.010, rest_s), abs=signalling_s)
    assert not lab.events("alarm")


@pytest.mark.parametrize(("standard", "cause"), [("xgs-pon", "forced wake-up"), ("g-pon", "Sleep_Allow (off)")])
def test_a_watchful_onu_is_woken_when_it_next_listens(standard, cause):
    lab = sleeping(standard, {"mode": "watchful", "low_power": "5s", "receiver_off": "50ms"})
    lab.run("1s")
    assert 0.010 < delay_s(lab, "down") < 0.050 + 0.010 + 0.003
    assert lab.events("power_state")[-1]["cause"] == cause


@some_modes
@pytest.mark.parametrize("into_cycle_ms", [5, 100])
def test_an_onu_that_is_cut_while_it_sleeps_is_missed_within_a_cycle(standard, mode, into_cycle_ms):
    lab = sleeping(standard, mode)
    lab.run(f"{into_cycle_ms}ms")
    lab.do("cut", onu=A)
    lab.run("200ms")
    assert not lab.events("alarm", side="olt")
    lab.run("30ms")
    assert alarms(lab, A, "LOSi" if standard == "g-pon" else "LOBi") == [True]
    lab.do("repair", onu=A)
    lab.expect(in_service=True, power_saving=mode, alarms=[], within="3s")


@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon"])
def test_a_cut_that_ends_before_the_receiver_is_on_again_goes_unnoticed(standard):
    lab = sleeping(standard, "watchful")
    since_s = lab.now_s
    lab.run("30ms")
    lab.do("cut", onu=A)
    lab.run("150ms")
    lab.do("repair", onu=A)
    lab.run("1s")
    assert states(lab, A, since_s) == []
    assert not lab.events("alarm")


@some_modes
def test_orders_reach_a_sleeping_onu(standard, mode):
    lab = sleeping(standard, mode)
    for action, keys in [
        ("omci_get", {"class_id": 256}),
        ("rekey", {}),
        ("provision", {"vlan": 101, "customer_vlan": 7}),
    ]:
        lab.run("70ms")
        lab.do(action, onu=A, **keys)
        lab.run("230ms")
        fall_asleep(lab)
    assert len(lab.events("key_switched")) == 2
    assert not lab.events("alarm")

    lab.run("70ms")
    lab.do("disable", onu=A)
    lab.expect(state="O7", within="220ms")
    lab.do("enable", onu=A)
    fall_asleep(lab)
    lab.run("70ms")
    lab.do("deactivate", onu=A)
    lab.next_event("state", within="220ms", cause="Deactivate_ONU-ID")


@some_modes
def test_a_sleeping_onu_still_says_that_its_power_has_failed(standard, mode):
    lab = sleeping(standard, mode)
    lab.run("70ms")
    lab.do("power_off", onu=A)
    lab.expect(in_service=False, alarms={"contains": "DGi"}, within="20ms")


def test_a_busy_onu_stays_awake_beside_one_that_sleeps():
    lab = sleeping("xgs-pon", "watchful", [{"serial": A}, {"serial": B}])
    lab.do("offer", onu=A, mbps=50)
    lab.run("1s")
    assert lab.do("throughput", onu=A)["carried_mbps"] == pytest.approx(50, rel=0.03)
    assert [onu["power_saving"] for onu in lab.onus()] == [None, "watchful"]


def test_class_336_shows_and_sets_the_mode_and_class_343_counts():
    lab = sleeping("xg-pon", {"mode": "cyclic", "low_power": "1s", "hold": "5ms"}, omci={"audit_every": "never"})
    values = lab.do("omci_get", onu=A, class_id=336)["values"]
    assert [values[key] for key in list(values)[:8]] == [7, 2, 80, 80, 8000, 1600, 160, 40]
    lab.do("omci_create", onu=A, class_id=343, instance=0)
    lab.run("10s")
    counted = lab.do("omci_get", onu=A, class_id=343, current=True)["values"]
    assert counted["cyclic_sleep_time"] == pytest.approx(10e6, rel=0.05)
    assert (counted["doze_time"], counted["watchful_sleep_time"]) == (0, 0)
    assert 10_000 < counted["energy_consumed"] < 12_500
    lab.do("omci_set", onu=A, class_id=336, values={"power_reduction_management_mode": 0})
    lab.run("1s")
    assert report(lab)["state"] == "ActiveFree"


def test_it_is_off_by_default_and_then_the_mib_lacks_class_336():
    for port in ({}, {"power_saving": "off"}, {"power_saving": False}):
        lab = settled("xgs-pon", [{"serial": A}], **port)
        assert (lab.onu(A)["mib_instances"], ploams(lab, "Sleep_Allow")) == (62, [])
    with pytest.raises(ActionError, match="no power_saving"):
        report(lab)


@pytest.mark.parametrize(
    ("standard", "value", "cause"),
    [
        ("xgs-pon", "doze", "xgs-pon has no mode doze; allowed: watchful"),
        ("ptp-wdm", "watchful", "power_saving"),
        ("g-pon", "deep", "allowed: off, doze, cyclic, watchful"),
        ("g-pon", {"aware": "0.1ms"}, "must be from 1ms"),
        ("g-pon", {"aware": "1.01ms"}, "whole number of frames"),
        ("g-pon", {"low_power": "5ms"}, "longer than start_up"),
    ],
)
def test_settings_that_cannot_work_are_refused(standard, value, cause):
    with pytest.raises(ConfigError, match=cause):
        settled(standard, power_saving=value)
