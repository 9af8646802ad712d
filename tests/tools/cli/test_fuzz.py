import json
import pickle
from xml.etree import ElementTree

import pytest

from ponemu.onu.omci import agent
from ponemu.protocol.omci.codes import MessageType
from ponemu.protocol.standards import Standard
from ponemu.tools.cli.main import main
from ponemu.tools.fuzz.coverage import reachable, receiving_states
from ponemu.tools.fuzz.findings import shrink_steps
from ponemu.tools.fuzz.internal.batch import run_batch
from ponemu.tools.fuzz.target import Target

NETWORK = "ports: [{standard: g-pon, onus: [{serial: PONE00000001}]}]"
FINDING = {
    "version": 1,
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


def test_a_short_campaign_over_every_standard_is_clean(capsys, tmp_path):
    assert main(["fuzz", "--cases", "3501", "--seed", "1", "--json", "--junit", "report.xml"]) == 0
    result = json.loads(capsys.readouterr().out)
    coverage = result["coverage"]
    assert (result["cases"], result["findings"]) == (3501, 0)
    assert list(coverage["standards"]) == list(Standard)
    assert all(row["percent"] > 15 for row in coverage["standards"].values())
    assert len(coverage["missing"]) == coverage["reachable"] - coverage["reached"]
    assert ElementTree.parse("report.xml").find("testsuite").attrib["tests"] == "5"
    assert not (tmp_path / "findings").exists()


def test_a_batch_is_a_pure_function():
    target = Target(NETWORK)
    first, other = run_batch(target, 3, 1, 80), run_batch(target, 3, 2, 80)
    assert pickle.loads(pickle.dumps(first)) == run_batch(pickle.loads(pickle.dumps(target)), 3, 1, 80) != other


def test_without_repair_no_message_reaches_the_logic(capsys, tmp_path):
    (tmp_path / "net.yaml").write_text(NETWORK)
    assert main(["fuzz", "net.yaml", "--cases", "150", "--no-repair", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["coverage"]["reached"] == 0


def test_reachable_pairs_follow_from_the_tables():
    assert receiving_states(Standard.G_PON) == ["O2", "O3", "O4", "O5", "O6", "O7"]
    assert set(receiving_states(Standard.NG_PON2)) == {"O1.2", "O2-3", "O4", "O5.1", "O5.2", "O7", "O8.2", "O9"}
    assert len(reachable(Standard.G_PON)) == 6 * 24 + 21 + 6 * 11 + 24


def test_shrinking_leaves_only_the_steps_that_matter():
    assert shrink_steps(tuple(range(200)), lambda steps: {3, 90, 91} <= set(steps)) == (3, 90, 91, 199)
    assert shrink_steps((1, 2, 3), lambda steps: 1 in steps, keep_last=False) == (1,)


def test_findings_are_merged_saved_and_replayed_without_the_network_file(capsys, tmp_path, monkeypatch):
    def broken(_agent, _request):
        raise ValueError("<bad \x00 bytes>")

    (tmp_path / "mine.yaml").write_text("equipment_id: mine\ntconts: 2\n")
    (tmp_path / "net.yaml").write_text("ports: [{standard: g-pon, onus: [{count: 1, Profile: mine.yaml}]}]")
    with monkeypatch.context() as patch:
        patch.setitem(agent._HANDLERS, MessageType.DELETE, broken)
        patch.setitem(agent._HANDLERS, MessageType.SYNCHRONIZE_TIME, broken)
        assert main(["fuzz", "net.yaml", "--cases", "500", "--out", "a/b", "--junit", "report.xml", "--json"]) == 1
        result = json.loads(capsys.readouterr().out)
        [details] = result["details"]
        assert (result["cases"], result["findings"], details["times_seen"] > 1) == (500, 1, True)
        assert "ValueError" in ElementTree.parse("report.xml").find(".//failure").attrib["message"]
        (tmp_path / "mine.yaml").unlink()
        (tmp_path / "net.yaml").unlink()
        assert main(["replay", details["file"], "--pcap", "again.pcapng", "--events", "events.jsonl"]) == 1
        assert "Reproduced: ValueError" in capsys.readouterr().out
    capture = (tmp_path / "again.pcapng").read_bytes()
    assert capture == (tmp_path / details["file"]).with_suffix(".pcapng").read_bytes()
    steps = json.loads((tmp_path / details["file"]).read_text())["steps"]
    assert any(bytes.fromhex(step["hex"]) in capture for step in steps if "hex" in step)
    assert '"event": "state"' in (tmp_path / "events.jsonl").read_text()
    assert main(["replay", details["file"], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["reproduced"] is False


def test_a_network_whose_onus_never_come_up_is_still_fuzzed():
    dark = Target("ports: [{standard: xg-pon, onus: [{count: 9, loss_db: 90}]}]")
    assert run_batch(dark, 1, 0, 30)[::2] == (30, ())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 2}, "newer ponemu"),
        ({"port": 3}, "no ONU PONE00000001 on port 3"),
        ({"network": "ports: 7"}, "network"),
        ({"network": NETWORK.replace("}]}]", ", profile: other.yaml}]}]")}, "neither shipped nor included"),
        ({"steps": [{"step": "act", "action": {"do": "add_onu"}}]}, "cannot change the set of ONUs"),
        ({"steps": [{"step": "jump"}]}, "unknown"),
        ({"steps": [{"step": "wait", "frames": -1}]}, "at least 0"),
        ({"steps": [{"step": "wait", "frames": 1, "onu": "PONE00000002"}]}, "not among"),
        ({"steps": [{"step": "act", "action": {"do": "cutt"}}]}, "did you mean"),
    ],
)
def test_a_bad_finding_file_is_refused_with_its_cause(changes, words, capsys, tmp_path):
    (tmp_path / "finding.json").write_text(json.dumps(FINDING | changes, indent=1))
    assert main(["replay", "finding.json"]) == 2
    error = capsys.readouterr().err
    assert words in error and "finding.json, line" in error


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--cases", "0"], "--cases"),
        (["--out", "empty.yaml"], "cannot be written"),
        (["--junit", "missing/report.xml"], "cannot be written"),
        (["empty.yaml"], "nothing to fuzz"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, words, capsys, tmp_path):
    (tmp_path / "empty.yaml").write_text("ports: [{standard: g-pon}]")
    assert main(["fuzz", *arguments]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.campaign
@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_a_quarter_of_a_million_cases_are_clean(seed, capsys):
    status = main(["fuzz", "--cases", "250000", "--seed", str(seed), "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (status, result["details"]) == (0, [])
    assert result["coverage"]["percent"] >= 95
