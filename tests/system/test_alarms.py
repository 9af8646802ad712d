"""An alarm is raised when a real receiver could know its cause, and stands only while the cause does."""

import pytest
from support.networks import TDM, A, B, alarms, settled

every_standard = pytest.mark.parametrize("standard", [*TDM, "ptp-wdm"])


def raised_after_s(lab, name, since_s, side="olt"):
    (raised,) = lab.events("alarm", name=name, raised=True, side=side)
    return raised["t"] - since_s


def bip_errors(lab):
    return lab._session.olt.port(0).counters()["bip_errors"]


def weak_gpon():
    return settled("g-pon", [{"serial": A, "loss_db": 27, "launch_dbm": 0.5, "distance_km": 20}], upstream_fec=False)


def test_signal_degrade_takes_a_thousand_million_bits_and_some_counted_errors():
    lab = weak_gpon()
    since_s = lab.now_s
    lab.do("attenuate", onu=A, db=1.35)
    lab.run_until(lambda: alarms(lab, A, "SDi"))
    assert raised_after_s(lab, "SDi", since_s) == pytest.approx(1e9 / 1.24416e9, abs=0.002)
    counted = bip_errors(lab)
    assert counted >= 1
    lab.run("20s")
    assert bip_errors(lab) > 15 * counted
    lab.do("repair", onu=A)
    lab.run("1s")
    assert alarms(lab, A, "SDi") == [True, False]


def test_a_dip_that_is_shorter_than_the_measuring_period_raises_nothing():
    lab = weak_gpon()
    lab.do("attenuate", onu=A, db=1.35)
    lab.run("100ms")
    lab.do("repair", onu=A)
    lab.run("3s")
    assert not lab.events("alarm")


def test_the_onu_measures_for_as_many_bits_of_its_downstream():
    lab = settled("g-pon", [{"serial": A, "loss_db": 27, "launch_dbm": 5}], downstream_fec=False, launch_dbm=1.5)
    since_s = lab.now_s
    lab.do("attenuate", onu=A, db=2.5)
    lab.run("1s")
    assert raised_after_s(lab, "SD", since_s, side="onu") == pytest.approx(1e9 / 2.48832e9, abs=0.002)


@every_standard
def test_a_ports_los_clears_when_its_last_missing_onu_is_removed(standard):
    channel = {"channel": 1} if standard == "ng-pon2" else {}
    lab = settled(standard, [{"serial": A, **channel}, {"serial": B, **channel}])
    lab.do("cut", port=0)
    lab.run("5s")
    lab.do("remove_onu", onu=A)
    assert lab.ports()[0]["alarms"] == ["LOS"]
    lab.do("remove_onu", onu=B)
    assert lab.ports()[0]["alarms"] == []
