import json

import pytest
from support.pastes import sample
from support.served import SMALL, A, B

from ponemu.tools.cli.main import main


@pytest.fixture
def ctl(labs, capsys, monkeypatch):
    lab = labs.blocking(SMALL, http=True)
    monkeypatch.setenv("PONEMU_URL", lab.addresses["url"])

    def call(line, *more, status=0):
        got = main(["ctl", *line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        assert got == status, err
        return err if status else out

    call.lab = lab
    call("pause")
    return call


def test_looking(ctl):
    assert "2 of 2 ONUs in service" in ctl("status")
    assert "xgs-pon" in ctl("ports") and ctl("alarms") == "No alarms.\n"
    assert json.loads(ctl("onus --json")) == json.loads(ctl("--json onus")) == ctl.lab.onus()
    assert B in ctl("onus") and "state: O5\n" in ctl(f"onus {A}")
    assert "  vendor_id: PONE\n" in ctl(f"mib {A} --class 256 --side onu")
    assert "omci_sent" in ctl("counters") and "omci_sent" in ctl(f"counters {A}")
    assert "Cuts a drop" in ctl("actions") and "50ms" in ctl("actions flap") and "DHCP" in ctl("actions leases")


def test_acting(ctl, tmp_path):
    assert ctl(f"do power_off onu={A}") == ""
    ctl(f"expect onu={A} within=1s", "alarms={contains: DGi}")
    assert "DGi" in ctl("alarms") and "name=DGi raised=true" in ctl(f"events alarm --onu {A}")
    assert "powered off" in ctl("expect state=O5", status=1)
    serial = ctl("add distance_km=3.50").strip()
    assert "event" not in ctl("step 1ms") and "name=" in ctl(f"step --to omci --onu {serial}")
    ctl(f"remove {serial}")
    ctl("capture", tmp_path / "out.pcapng")
    assert (tmp_path / "out.pcapng").read_bytes()[:4] == b"\n\r\r\n"
    assert ctl("reset") == "0.000000 s, paused\n"
    ctl("speed 0.5")
    assert "running at speed 0.5" in ctl("resume")


def test_values_keep_their_spelling(ctl):
    assert "vendor_id: PONE" in ctl(f"do omci_get onu={A} class_id=0x100 attributes=[vendor_id]")
    ctl(f"do omci onu={A} hex=0001490001000000 exact=true --no-wait")
    ctl(f"do admit onu={A} secret=0012")
    sent = [event["action"] for event in ctl.lab.events("action")][-2:]
    assert (sent[0]["hex"], sent[0]["exact"], sent[1]["secret"]) == ("0001490001000000", True, "0012")


def test_a_value_may_come_from_a_file(ctl):
    assert "filters: 2" in ctl(f"do load_vlan_rules onu={A}", f"dump@={sample('realtek-vlans.txt')}")
    assert "absent.txt" in ctl(f"do load_vlan_rules onu={A} dump@=absent.txt", status=2)


def test_mistakes(ctl):
    for line, words in {
        "do cutt": "did you mean cut?",
        "do cut onu": "not KEY=VALUE",
        "do cut port=0 port=1": "repeats",
        "do cut onu=[": "onu",
        "onus a/b": "nothing at this path",
        "onus PONE000000FF": "no ONU",
        "actions cutt": "did you mean cut?",
        "onus --url ftp://x": "--url",
    }.items():
        assert words in ctl(line, status=2), line
    ctl.lab.close()
    assert "is 'ponemu serve' running" in ctl("status", status=2)


def test_names_sides_and_saving(ctl, tmp_path):
    ctl(f"do cut onu={A}")
    ctl("step 1s")
    assert "LODS" not in ctl("events alarm --side olt") and "LODS" in ctl("events alarm --side onu")
    assert "did you mean alarm" in ctl("events alram", status=2)
    assert "did you mean LOBi" in ctl("expect", "alarms={not: {contains: LOSi}}", status=2)
    assert "vendor_id" in ctl(f"mib {B} --class onu-g")
    ctl("save", tmp_path / "saved.yaml")
    assert ctl("save -") == (tmp_path / "saved.yaml").read_text()
    assert main(["run", str(tmp_path / "saved.yaml")]) == 0
