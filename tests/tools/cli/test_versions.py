import json
import re
from pathlib import Path

import pytest

from ponemu.lab import Lab
from ponemu.lab.config.shipped import KINDS, shipped

NETWORK = "ports: [{standard: g-pon, onus: [{count: 1}]}]\n"


def test_a_result_and_a_log_state_their_version_and_each_line_is_an_event(ponemu):
    Path("net.yaml").write_text(NETWORK)
    assert json.loads(ponemu("run", "net.yaml", "--json", "--events", "log").out)["version"] == 1
    first, *rest = map(json.loads, Path("log").read_text().splitlines())
    assert first.pop("version") == 1
    with Lab("net.yaml") as lab:
        assert lab.run()["version"] == 1
        assert [first, *rest] == lab.events()


def test_every_shipped_file_states_its_version():
    paths = [path for kind in KINDS for path in shipped(kind).values()]
    assert [path.name for path in paths if not re.search("^version: 1$", path.read_text("utf-8"), re.MULTILINE)] == []


@pytest.mark.parametrize("version", ["version: 1", "version: '1'", "Version: 1.0"])
def test_the_present_version_is_read_however_it_is_spelt(ponemu, version):
    Path("net.yaml").write_text(f"{version}\n{NETWORK}")
    assert ponemu("budget", "net.yaml").status == 0


@pytest.mark.parametrize("version", ["version: 2", "Version: '2'", "version: 1.1"])
@pytest.mark.parametrize("command", ["run new", "budget new", "replay new", "run net.yaml"])
def test_a_newer_file_is_refused_for_its_version_and_not_its_keys(ponemu, command, version):
    Path("new").write_text(f"novelty: 1\n{version}\n")
    Path("net.yaml").write_text(NETWORK.replace("count: 1", "count: 1, profile: new"))
    status, _, err = ponemu(*command.split())
    assert status == 2
    assert re.search(r"new, line 2: .ersion: this ponemu reads only version 1; version .* needs a newer ponemu", err)


@pytest.mark.parametrize("command", ["decode", "clone"])
def test_a_newer_event_log_is_refused(ponemu, command):
    Path("log").write_text('{"t": 0, "port": 0, "onu": null, "side": "olt", "event": "port", "version": 2}\n')
    status, _, err = ponemu(command, "log")
    assert (status, err) == (2, "log, line 1: this ponemu reads only version 1; version 2 needs a newer ponemu\n")
