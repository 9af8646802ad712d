"""Type B protection on a whole PON."""

import pytest
from support.networks import A, B, alarms, every_tdm, ploams, settled, states

from ponemu.lab import ActionError, ConfigError


def protected(standard="xgs-pon", extra_km=0.8, onus=None, **port):
    lab = settled(standard, onus, type_b={"extra_km": extra_km}, **port)
    lab.do("provision", onu=A, vlan=100, encrypted=True)
    lab.run("20ms")
    return lab


def moves(lab):
    return [(event["to"], event["cause"]) for event in lab.events("switchover")]


def carries_both_ways(lab):
    before = len(lab.events("frame"))
    lab.do("inject", onu=A)
    lab.do("inject", onu=A, direction="down", vlan=100)
    lab.run("10ms")
    return sorted(event["at"] for event in lab.events("frame")[before:]) == ["nni", "uni"]


@every_tdm
@pytest.mark.parametrize("extra_km", [-2, 0, 0.8])
def test_a_cut_feeder_costs_no_onu_its_activation_keys_or_service(standard, extra_km):
    lab = protected(standard, extra_km)
    before, since_s = lab.onus(), lab.now_s
    lab.do("cut", port=0)
    lab.run("20ms")
    assert carries_both_ways(lab)
    assert moves(lab) == [("spare", "loss")]
    assert states(lab, A, since_s) == states(lab, B, since_s) == ["O6", "O5"]
    for old, new in zip(before, lab.onus(), strict=True):
        assert new["distance_km"] - old["distance_km"] == pytest.approx(extra_km, abs=0.002)
    lab.run("3s")
    after = {event["event"] for event in lab.events() if event["t"] > since_s}
    assert not after & {"ranged", "out_of_service", "key_switched", "mib_uploaded", "collision", "discarded"}
    lab.expect(in_service=True, alarms=[], count=2)
    assert (lab.ports()[0]["active_side"], lab.ports()[0]["alarms"]) == ("spare", [])


@pytest.mark.parametrize(
    ("standard", "name", "bits"), [("g-pon", "Ranging_Adjustment", 12_184), ("xgs-pon", "Ranging_Time", 24_373)]
)
def test_one_broadcast_shifts_every_delay_by_what_a_kilometre_takes(standard, name, bits):
    lab = protected(standard, extra_km=1)
    since_s = lab.now_s
    lab.do("cut", port=0)
    lab.run("20ms")
    (shifted,) = lab.events("shifted")
    assert shifted["shift_bits"] == pytest.approx(-bits, abs=12)
    (message,) = (event for event in ploams(lab, name) if event["t"] > since_s)
    assert message["hex"].startswith("ff17" if standard == "g-pon" else "03ff04")


@pytest.mark.parametrize("extra_km", [-2, 2])
@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon"])
def test_64_onus_carry_traffic_again_within_50_ms(standard, extra_km):
    onus = [{"serial": A, "count": 64, "distance_km": [2, 20], "profile": "bridge"}]
    lab = protected(standard, extra_km, onus)
    serials = [onu["serial"] for onu in lab.onus()][::9]
    for serial in serials[1:]:
        lab.do("provision", onu=serial, vlan=100)
    cut_s = lab.now_s
    lab.do("cut", port=0)
    for serial in serials:
        lab.do("inject", onu=serial)
    lab.run("50ms")
    arrivals_s = [event["t"] - cut_s for event in lab.events("frame", at="nni")]
    assert len(arrivals_s) == len(serials)
    assert max(arrivals_s) < 0.010
    lab.expect(in_service=True, alarms=[], count=64)
    assert len(lab.events("ranged")) == 64


@every_tdm
def test_an_order_switches_over_and_back(standard):
    lab = protected(standard)
    eqd_bits = lab.onu(A)["eqd_bits"]
    for to in ("spare", "spare", None):
        lab.do("switch_over", **({"to": to} if to else {}))
        lab.run("20ms")
        assert carries_both_ways(lab)
    assert moves(lab) == [("spare", "order"), ("working", "order")]
    assert lab.onu(A)["eqd_bits"] == pytest.approx(eqd_bits, abs=1)
    assert not lab.events("alarm", side="olt")


def test_it_stays_on_the_spare_after_a_repair_and_returns_when_the_spare_is_cut():
    lab = protected()
    lab.do("cut", port=0)
    lab.run("1s")
    lab.do("repair", port=0)
    lab.run("10s")
    lab.do("cut", port=0, spare=True)
    lab.run("20ms")
    assert moves(lab) == [("spare", "loss"), ("working", "loss")]
    assert carries_both_ways(lab)


@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon"])
def test_an_order_to_go_to_a_broken_spare_is_taken_back_in_time(standard):
    lab = protected(standard)
    lab.do("cut", port=0, spare=True)
    lab.do("switch_over")
    lab.run("50ms")
    assert moves(lab) == [("spare", "order"), ("working", "nobody answers")]
    assert carries_both_ways(lab)
    assert not lab.events("out_of_service")


@pytest.mark.parametrize("repaired", [{}, {"spare": True}])
def test_with_both_feeders_cut_it_finds_whichever_is_repaired(repaired):
    lab = protected()
    lab.do("cut", port=0)
    lab.do("cut", port=0, spare=True)
    lab.run("5s")
    assert (lab.ports()[0]["alarms"], lab.onu(A)["alarms"]) == (["LOS"], ["LOBi"])
    lab.do("repair", port=0, **repaired)
    lab.expect(in_service=True, alarms=[], count=2, within="10s")
    assert lab.ports()[0]["active_side"] == ("spare" if repaired else "working")


def test_one_cut_drop_or_a_power_failure_is_no_reason_to_switch():
    lab = protected()
    lab.do("cut", onu=B)
    lab.run("1s")
    lab.do("power_off", onu=A)
    lab.run("100ms")
    assert moves(lab) == []
    assert alarms(lab, B, "LOBi") == [True]


@pytest.mark.parametrize(("standard", "name"), [("g-pon", "Ranging_Adjustment"), ("xgs-pon", "Ranging_Time")])
def test_bursts_are_lost_until_they_are_shifted_even_by_a_hundred_metres(standard, name):
    lab = protected(standard, extra_km=0.1)
    lab.do("tamper", layer="ploam", name=name, effect="drop", count=1)
    lab.do("cut", port=0)
    lab.run("30ms")
    assert len(lab.events("discarded", layer="burst", cause="not-granted")) >= 1
    assert not lab.events("alarm", name="DOWi")
    assert carries_both_ways(lab)
    assert not lab.events("out_of_service")


def test_a_stretch_is_still_followed_by_drift_correction():
    lab = protected()
    lab.do("stretch", port=0, metres=800)
    lab.run("20ms")
    assert (alarms(lab, A, "DOWi"), moves(lab)) == ([True, False], [])


@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon"])
def test_an_onu_that_sleeps_through_the_switch_over_gets_its_delay_later(standard):
    lab = protected(standard, power_saving="watchful")
    lab.do("offer", onu=A, mbps=10)
    lab.run_until(lambda: lab.onu(B)["power_saving"])
    lab.run("50ms")
    lab.do("cut", port=0)
    lab.run("20ms")
    assert carries_both_ways(lab)
    lab.run("1s")
    assert lab.do("omci_get", onu=B, class_id=256)["result"] == 0
    assert moves(lab) == [("spare", "loss")]
    assert not lab.events("out_of_service")


def test_what_cannot_work_is_refused():
    with pytest.raises(ConfigError, match="cannot be 4 km shorter: an ONU is 3 km away"):
        protected(extra_km=-4)
    with pytest.raises(ConfigError, match="type_b"):
        protected("ptp-wdm")
    lab = settled("xgs-pon")
    for action, keys in [("switch_over", {}), ("cut", {"port": 0, "spare": True})]:
        with pytest.raises(ActionError, match="no spare feeder"):
            lab.do(action, **keys)
