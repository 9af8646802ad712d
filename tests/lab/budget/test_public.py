import json
import re
from datetime import timedelta
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from pydantic import TypeAdapter

from ponemu.lab import ConfigError, LinkBudget, level_diagram, link_budget
from ponemu.lab.config.shipped import shipped
from ponemu.tools.cli.main import main

SERIAL = "PONE00000001"
NETWORK = {
    "ports": [{"standard": "g-pon", "split": 32, "onus": [{"serial": SERIAL, "distance_km": 10}]}],
    "scenario": [{"at": "1s", "do": "cut", "onu": SERIAL}],
}


def assert_has_its_shape(budget):
    """Validation drops a key that the shape lacks, and so the comparison finds it."""
    assert TypeAdapter(LinkBudget).validate_python(budget, strict=True) == budget


@pytest.mark.parametrize("name", [*shipped("budgets"), "demo", "twdm", "ptp-wdm"])
def test_it_returns_what_the_command_prints(name, capsys):
    assert main(["budget", name, "--json"]) == 0
    assert link_budget(name) == json.loads(capsys.readouterr().out)
    assert_has_its_shape(link_budget(name))


def test_a_network_may_be_a_dict_or_a_path(tmp_path):
    file = tmp_path / "network.yaml"
    file.write_text(yaml.safe_dump(NETWORK))
    assert link_budget(NETWORK) == link_budget(file)
    assert link_budget(NETWORK)["ports"][0]["onus"][0]["down"]["loss_db"] == pytest.approx(5 * 3.5 + 10 * 0.22)


def test_a_budget_file_may_be_a_dict():
    line = {"launch_dbm": 0, "sensitivity_dbm": -24, "elements": [{"kind": "attenuator", "loss_db": 20}]}
    assert link_budget({"line": line})["line"]["margin_db"] == 4


def test_a_cut_of_the_scenario_leaves_no_level():
    assert link_budget(NETWORK, at="500ms")["verdict"] == "ok"
    budget = link_budget(NETWORK, at=timedelta(seconds=2))
    assert budget["verdict"] == "fails"
    assert budget["ports"][0]["onus"][0]["down"]["rx_dbm"] is None
    assert_has_its_shape(budget)


@pytest.mark.parametrize(("name", "onu"), [("roadm-line", None), ("demo", None), ("demo", "PONE00000011")])
def test_the_diagram_is_the_one_that_the_command_draws(name, onu, tmp_path):
    file = tmp_path / "levels.svg"
    assert main(["budget", name, "--svg", str(file), *(["--onu", onu] if onu else [])]) == 0
    diagram = level_diagram(name, onu=onu)
    assert diagram == diagram._repr_svg_() == file.read_text("utf-8")
    assert ElementTree.fromstring(diagram).tag.endswith("svg")


@pytest.mark.parametrize(
    ("source", "keys", "cause"),
    [
        ("no-such-file", {}, "no-such-file"),
        (None, {}, "needs a file's path"),
        ({"ports": [{"standard": "epon"}]}, {}, r"ports\[0\].standard"),
        ("demo", {"onu": "PONE0000FFFF"}, "^the network has no ONU PONE0000FFFF"),
        ("demo", {"at": "3"}, "has no unit"),
        ("roadm-line", {"at": "1s"}, "for a network"),
        ("transceivers", {}, "no path to draw"),
    ],
)
def test_bad_input_is_refused_with_its_cause(source, keys, cause):
    with pytest.raises(ConfigError, match=cause):
        level_diagram(source, **keys)


def test_the_manuals_example_runs(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[3] / "docs/how-to/budget.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert [line.split()[-1] for line in capsys.readouterr().out.splitlines()] == ["ok", "ok", "fails"]
    assert "Level diagram" in (tmp_path / "levels.svg").read_text("utf-8")
