"""Operators' and ONUs' peculiarities that a network file can set up."""

import pytest
from support.captures import run_cli
from support.pastes import sample

from ponemu.lab import ConfigError, Lab
from ponemu.lab.profiles.file import load_profile

ONU = "PONE00000001"
PROFILE = "{hardware_version: HW-1, equipment_id: Box, logical_id: alice}"
RIGHT = {
    "software_versions": ["1.0.0"],
    "hardware_versions": ["HW-1"],
    "equipment_ids": ["Box"],
    "logical_ids": ["alice"],
}


def lab_with(tmp_path, profile, **omci):
    (tmp_path / "onu.yaml").write_text(profile)
    return Lab(
        {
            "ports": [
                {"standard": "g-pon", "omci": omci, "onus": [{"serial": ONU, "profile": str(tmp_path / "onu.yaml")}]}
            ]
        }
    )


@pytest.mark.parametrize(
    "name", ["drop-other-vlans", "untagged-service", "wrong-identity", "small-table", "vendor-class"]
)
def test_the_scenario_holds(capsys, name):
    assert run_cli(capsys, "run", sample(f"{name}.yaml"))[0] == 0


@pytest.mark.parametrize(
    ("wrong", "why"),
    [
        ("software_versions", "software version '1.0.0': it allows 'other'"),
        ("hardware_versions", "hardware version 'HW-1'"),
        ("equipment_ids", "equipment ID 'Box'"),
        ("logical_ids", "does not know the logical ID"),
    ],
)
def test_a_wrong_identity_leaves_the_onu_in_o5_without_service(tmp_path, wrong, why):
    with lab_with(tmp_path, PROFILE, **RIGHT | {wrong: ["other"]}) as lab:
        assert lab.do("provision", onu=ONU, vlan=100)["state"] == "pending"
        lab.run("15s")
        onu = lab.onu(ONU)
        assert (onu["state"], onu["mib_synced"]) == ("O5", False)
        assert why in onu["why"] and "alice" not in onu["why"]


def test_an_upgrade_to_an_allowed_version_brings_the_service(tmp_path):
    with lab_with(tmp_path, PROFILE, **RIGHT | {"software_versions": ["2.0.0"]}) as lab:
        lab.do("provision", onu=ONU, vlan=100)
        lab.do("upgrade", onu=ONU, version="1.5.0", size_bytes=64)
        assert "'1.5.0'" in lab.onu(ONU)["why"]
        lab.do("upgrade", onu=ONU, version="2.0.0", size_bytes=64)
        assert lab.do("trace", onu=ONU)["delivered"] and lab.onu(ONU)["why"] is None


def test_single_attributes_of_a_vendors_class_are_read_and_written(tmp_path):
    with lab_with(tmp_path, sample("vendor-class-onu.yaml").read_text()) as lab:
        lab.run("1s")

        def contents(request):
            return lab.do("omci", onu=ONU, hex=request)["hex"][16:80]

        assert contents("7001480a 015e0000 4000 beef").startswith("00")
        assert contents("7002490a 015e0000 e000").startswith("00e000" + "01020304beef0c0d")
        assert contents("7003490a 015e0000 3000") == ("092000" + "0c0d").ljust(56, "0") + "10000000"


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        ("vlan_rules: 2", "vlan_rules"),
        ('entities: [{class: 350, mask: 0xe000, hex: "0102", sizes: [1, 1]}]', "names 3 attributes"),
        ('entities: [{class: 350, mask: 0xc000, hex: "0102", sizes: [1, 2]}]', "add up to 3 bytes"),
        ('entities: [{class: 2, mask: 0x8000, hex: "01", sizes: [1]}]', "for a vendor's class"),
    ],
)
def test_wrong_sizes_are_refused(tmp_path, profile, cause):
    (tmp_path / "onu.yaml").write_text(profile)
    with pytest.raises(ConfigError, match=cause):
        load_profile(tmp_path / "onu.yaml")
