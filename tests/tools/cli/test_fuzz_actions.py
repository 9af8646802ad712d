import json
import pickle
from xml.etree import ElementTree

import pytest

from ponemu.lab.actions.hardware import PowerOn
from ponemu.protocol.standards import Standard
from ponemu.tools.cli.main import main
from ponemu.tools.fuzz.actions.campaign import run_batch

NETWORK = "ports: [{standard: g-pon, onus: [{serial: PONE00000001}]}]"
FINDING = {
    "version": 1,
    "kind": "actions",
    "oracle": "exception",
    "signature": "",
    "seed": 1,
    "port": 0,
    "onus": ["PONE00000001"],
    "network": NETWORK,
    "steps": [],
}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_short_campaign_of_actions_over_every_standard_is_clean(capsys, tmp_path):
    status = main(["fuzz", "--actions", "1501", "--seed", "2", "--json", "--junit", "report.xml"])
    result = json.loads(capsys.readouterr().out)
    assert (status, result["details"]) == (0, [])
    assert (result["kind"], result["cases"]) == ("actions", 1501)
    assert list(result["coverage"]["standards"]) == list(Standard)
    assert all(row["reached"] > 40 for row in result["coverage"]["standards"].values())
    assert ElementTree.parse("report.xml").find("testsuite").attrib["tests"] == "5"
    assert not (tmp_path / "findings").exists()


def test_a_batch_of_actions_is_a_pure_function():
    assert (
        pickle.loads(pickle.dumps(run_batch(None, 3, 1, 40))) == run_batch(None, 3, 1, 40) != run_batch(None, 3, 6, 40)
    )


def test_a_finding_is_saved_and_replays_until_the_fault_is_gone(capsys, tmp_path, monkeypatch):
    async def broken(_action, _context):
        raise ZeroDivisionError

    (tmp_path / "net.yaml").write_text(NETWORK)
    with monkeypatch.context() as patch:
        patch.setattr(PowerOn, "apply", broken)
        assert main(["fuzz", "net.yaml", "--actions", "300"]) == 1
        assert capsys.readouterr().out.endswith(" actions, 1 finding\n")
        [file] = (tmp_path / "findings").glob("*.json")
        assert main(["replay", str(file), "--pcap", "again.pcapng"]) == 1
        assert "Reproduced: ZeroDivisionError" in capsys.readouterr().out
    assert (tmp_path / "again.pcapng").read_bytes() == file.with_suffix(".pcapng").read_bytes()
    assert main(["replay", str(file)]) == 0


@pytest.mark.parametrize(
    "onus", ["{count: 2, loss_db: 90}", "{count: 1, powered: off}", "{count: 9, loss_db: [9, 31]}"]
)
def test_what_a_network_itself_causes_is_no_finding(onus, tmp_path):
    (tmp_path / "net.yaml").write_text(f"ports: [{{standard: xg-pon, onus: [{onus}]}}]")
    assert main(["fuzz", "net.yaml", "--actions", "60"]) == 0


@pytest.mark.parametrize("options", [["--cases", "5"], ["--no-repair"], ["--omci-udp", "127.0.0.1:0"]])
def test_the_options_of_mutations_do_not_go_with_actions(options, capsys):
    assert main(["fuzz", "--actions", "5", *options]) == 2
    assert "--actions mutates nothing" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"steps": [{"step": "mute", "on": True}]}, "a finding of actions has no such step"),
        ({"kind": "messages", "steps": [{"step": "compare"}]}, "a finding of messages has no such step"),
        ({"interface": "openolt"}, "not on outside software"),
    ],
)
def test_a_finding_that_mixes_the_kinds_is_refused(changes, words, capsys, tmp_path):
    (tmp_path / "finding.json").write_text(json.dumps(FINDING | changes))
    assert main(["replay", "finding.json"]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.campaign
def test_two_hundred_thousand_actions_are_clean(capsys):
    status = main(["fuzz", "--actions", "200000", "--seed", "1", "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (status, result["cases"], result["details"]) == (0, 200_000, [])
