"""What a user sees once a fault is over."""

import pytest
from support.networks import A, B, network, settled

from ponemu.lab import Lab


def test_a_removed_onu_frees_its_bandwidth_and_its_alarms():
    lab = settled("xgs-pon")
    lab.do("provision", onu=A, vlan=100, fixed_mbps=8000)
    lab.do("cut", onu=A)
    lab.run("1s")
    lab.do("remove_onu", onu=A)
    assert lab.do("provision", onu=B, vlan=101, fixed_mbps=2000)["state"] == "active"
    assert [event["raised"] for event in lab.events("alarm", onu=A, name="LOBi")] == [True, False]


def test_a_channel_that_its_onus_have_left_has_no_los():
    lab = settled("ng-pon2", [{"serial": A, "channel": 1, "protection_channel": 2}])
    lab.do("flap", onu=A, down="15ms", times=1)
    lab.run("2s")
    lab.expect(in_service=True, channel=2)
    assert lab.ports()[0]["alarms"] == []


def test_an_unprovisioned_mib_survives_a_protection_switch():
    lab = settled("ng-pon2", [{"serial": A, "channel": 1, "protection_channel": 2, "tuning_time": "20ms"}])
    lab.do("fail_channel", channel=1)
    lab.run("50ms")
    lab.expect(channel=2, mib_synced=True, why=None)
    assert len(lab.events("mib_uploaded")) == 1


def test_a_ptp_feeder_cut_is_a_los_of_the_port():
    lab = settled("ptp-wdm")
    lab.do("cut", port=0)
    lab.run("1s")
    assert lab.ports()[0]["alarms"] == ["LOS"]
    lab.do("repair", port=0)
    lab.expect(in_service=True, within="3s")
    assert lab.ports()[0]["alarms"] == []


def test_a_subscriber_joins_again_after_its_onu_restarts():
    lab = settled("xgs-pon")
    lab.do("provision", onu=A, vlan=100, multicast_vlan=200)
    lab.do("add_subscriber", onu=A, dhcp=False, groups=["239.1.1.1"])
    lab.run("5s")
    lab.do("reboot", onu=A)
    lab.run("3s")
    lab.do("inject", vlan=200, group="239.1.1.1")
    lab.run("10ms")
    assert lab.do("subscribers", onu=A)[0]["groups"] == {"239.1.1.1": 1}


def test_the_default_window_keeps_the_nearest_onu():
    lab = settled("xgs-pon", [{"serial": A, "distance_km": 1}, {"serial": B, "distance_km": 35}])
    assert [onu["in_service"] for onu in lab.onus()] == [True, False]


def test_burst_patterns():
    settled("xgs-pon", preamble="aa").expect(mib_synced=True)
    assert any("balanced" in warning for warning in Lab(network("g-pon", preamble="00")).warnings)


@pytest.mark.parametrize("link", ["memory", "udp"])
def test_an_onu_far_beyond_the_reach_is_only_out_of_service(link):
    with settled("g-pon", [{"serial": A, "distance_km": 100, "loss_db": 20}], link) as lab:
        lab.expect(in_service=False, why={"contains": "100.0 km away"})
