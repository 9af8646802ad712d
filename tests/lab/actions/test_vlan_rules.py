import re
from pathlib import Path

import pytest
from support.captures import run_cli
from support.pastes import sample

from ponemu.lab import ActionError, Lab

ONU = "PONE00000001"
PPPOE = "ffffffffffff 020000000001 8863" + "00" * 46


@pytest.fixture
def lab():
    with Lab({"ports": [{"standard": "g-pon", "onus": [{"serial": ONU}]}]}) as lab:
        yield lab


def fate(lab, **frame):
    """The VLANs with which a frame arrives, or the class that drops it."""
    trace = lab.do("trace", onu=ONU, **frame)
    return trace["arrivals"][0]["vlans"] if trace["delivered"] else trace["dropped_by"]["class_id"]


def test_a_realtek_dump_decides_which_frames_pass(lab):
    lab.do("provision", onu=ONU, vlan=100)
    loaded = lab.do("load_vlan_rules", onu=ONU, dump=sample("realtek-vlans.txt").read_text())
    assert [loaded[key] for key in ("state", "instance", "rules", "filters", "warnings")] == [
        "active",
        0x0101,
        3,
        2,
        [],
    ]
    for _ in ("as loaded", "after the MIB is rebuilt"):
        assert [fate(lab, vlan=70), fate(lab, vlan=700), fate(lab), fate(lab, hex=PPPOE)] == [[700], 171, [], [701]]
        assert fate(lab, vlan=700, direction="down") == [70]
        assert fate(lab, vlan=5, s_vlan=6) == 84
        lab.do("audit", onu=ONU, resync=True)
    lab.do("deprovision", onu=ONU)
    assert not lab.do("trace", onu=ONU)["delivered"]


def test_a_filter_on_the_unis_own_bridge_port(lab):
    ports = "EntityID: 0x1102\nBridgeIdPtr: 1\nTPType: 3\nTPPointer: 1\n"
    ports += "EntityID: 0x1103\nBridgeIdPtr: 1\nTPType: 1\nTPPointer: 0x0101\n"
    lab.do("load_vlan_rules", onu=ONU, dump=f"MacBriPortCfgData\n{ports}" + sample("realtek-vlans.txt").read_text())
    assert [fate(lab, vlan=70), fate(lab)] == [84, 84]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"dump": "hello"}, "no MIB dump; these are known: Realtek dump"),
        ({"dump": sample("zte-showmedata.txt").read_text()}, "no rules of class 171"),
        ({"dump": sample("vlan-table.txt").read_text(), "instance": 5}, "instance 0x0005"),
    ],
)
def test_refusals(lab, keys, cause):
    with pytest.raises(ActionError, match=cause):
        lab.do("load_vlan_rules", onu=ONU, **keys)


def test_the_manuals_dump_gets_the_manuals_answer(capsys, tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/how-to/decode.md").read_text()
    dump, answer = re.findall(r"```text\n(.*?)```", page, re.DOTALL)[:2]
    monkeypatch.chdir(tmp_path)
    Path("dump.txt").write_text(dump)
    assert run_cli(capsys, "decode", "dump.txt", "--summary")[:2] == (0, answer)
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], {})


def test_a_dump_replaces_all_services_of_its_uni_or_else_none():
    dump = "Extended VLAN table 257\n15 4096 0 8 35 0 0 0 1 15 0 0 8 100 4\n"
    with Lab({"ports": [{"standard": "g-pon", "onus": [{"serial": ONU}]}]}) as lab:
        lab.do("provision", onu=ONU, vlan=7, uni=5)  # taken, since the OLT has no MIB yet
        lab.run()
        with pytest.raises(ActionError):
            lab.do("load_vlan_rules", onu=ONU, dump=dump, uni=5)
        assert [service["vlan"] for service in lab.do("services", onu=ONU)["services"]] == [7]
        lab.do("deprovision", onu=ONU)
        lab.do("provision", onu=ONU, vlan=8)
        lab.do("provision", onu=ONU, vlan=9, customer_vlan=9)
        lab.do("load_vlan_rules", onu=ONU, dump=dump)
        assert [service["state"] for service in lab.do("services", onu=ONU)["services"]] == ["active"]
        assert lab.do("trace", onu=ONU, vlan=35)["delivered"]
