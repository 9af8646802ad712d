"""What outlasts a short loss of light, and a reboot of the OLT."""

import pytest
from support.networks import TDM, A, B, every_tdm, network, settled

from ponemu.lab import ActionError, Lab


def upgrade_with_cut(standard, cut_at_ms, cut_ms, **port):
    scenario = [
        {
            "at": "1s",
            "do": "upgrade",
            "onu": A,
            "version": "2.0",
            "size_bytes": 20_000,
            "activate": False,
            "commit": False,
        },
        {"at": f"{1000 + cut_at_ms}ms", "do": "cut", "onu": A},
        {"at": f"{1000 + cut_at_ms + cut_ms}ms", "do": "repair", "onu": A},
    ]
    lab = Lab(network(standard, [{"serial": A}], scenario=scenario, **port))
    lab.run("6s")
    return lab


@pytest.mark.parametrize(
    ("standard", "port"), [*((standard, {}) for standard in TDM), ("g-pon", {"popup": "broadcast"})]
)
@pytest.mark.parametrize("cut_at_ms", [1, 2.125, 3.25, 4.375])
def test_a_download_goes_on_after_a_short_cut(standard, port, cut_at_ms):
    lab = upgrade_with_cut(standard, cut_at_ms, 20, **port)
    (lost,) = lab.events("out_of_service")
    (downloaded,) = lab.events("upgrade", stage="downloaded")
    assert lost["t"] < downloaded["t"]
    lab.expect(in_service=True, mib_synced=True, alarms=[])
    assert len(lab.events("mib_uploaded")) == 1


def test_a_download_goes_on_after_a_short_cut_of_a_ptp_link():
    lab = upgrade_with_cut("ptp-wdm", 20, 60, amcc="transcoded")
    assert lab.events("out_of_service")[0]["t"] < lab.events("upgrade", stage="downloaded")[0]["t"]


def test_a_download_fails_when_the_onu_has_to_start_again():
    lab = upgrade_with_cut("xgs-pon", 2, 500)
    assert [event["cause"] for event in lab.events("upgrade", stage="failed")] == ["the ONU left service"]
    lab.expect(in_service=True, mib_synced=True)


@every_tdm
@pytest.mark.parametrize("keep_services", [True, False])
def test_an_olt_may_keep_its_services_over_a_reboot(standard, keep_services):
    lab = settled(standard)
    lab.do("provision", onu=A, vlan=100, assured_mbps=50, encrypted=True)
    lab.do("reboot_olt", keep_services=keep_services)
    lab.run("3s")
    lab.expect(in_service=True, mib_synced=True, alarms=[], count=2)
    lab.do("inject", onu=A, count=3)
    lab.run("10ms")
    assert len(lab.events("frame", at="nni")) == (3 if keep_services else 0)


def test_it_keeps_an_emergency_stop_too_but_no_alarm():
    lab = settled("xgs-pon")
    lab.do("disable", onu=A)
    lab.do("cut", onu=B)
    lab.run("1s")
    lab.do("reboot_olt", keep_services=True)
    lab.run("3s")
    assert "emergency stop" in lab.onu(A)["why"]
    assert lab.ports()[0]["alarms"] == lab.onu(B)["alarms"] == []


@pytest.mark.parametrize("keep_services", [True, False])
def test_an_order_for_protection_is_kept_only_with_the_services(keep_services):
    lab = settled("ng-pon2", [{"serial": A, "channel": 1}])
    lab.do("protect", onu=A, channel=3)
    lab.run()
    lab.do("reboot_olt", keep_services=keep_services)
    lab.run("4s")
    assert len(lab.events("protection")) == 1 + keep_services


def test_an_olt_under_openolt_keeps_nothing():
    with Lab(network("xgs-pon")) as lab:
        lab._session.olt.decides_activation = False
        with pytest.raises(ActionError, match="keeps nothing"):
            lab.do("reboot_olt", keep_services=True)


@every_tdm
def test_a_deleted_onu_that_missed_its_deactivation_is_told_again(standard):
    lab = settled(standard)
    copies = {"g-pon": 3, "ng-pon2": 4}.get(standard, 1)
    lab.do("tamper", layer="ploam", name="Deactivate_ONU-ID", effect="drop", count=copies)
    lab._session.olt.port(0).onus[0].delete()
    lab.run("5s")
    lab.expect(in_service=True, count=2)
