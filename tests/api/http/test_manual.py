"""The pages on the API say what the code does. test_plugin.py runs the pytest examples."""

import inspect
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from unittest.mock import AsyncMock

import pytest
from support.served import PONEMU

import ponemu.lab
from ponemu.api.server.server import Server
from ponemu.lab import AsyncLab, Lab
from ponemu.tools.cli import ctl
from ponemu.tools.cli.main import main

DOCS = Path(__file__).parents[3] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(f"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_the_scenario_passes(tmp_path):
    (tmp_path / "network.yaml").write_text(blocks("reference/scenarios.md", "yaml")[0])
    with Lab(tmp_path / "network.yaml") as lab:
        lab.run()
        assert (lab.failures, len(lab.events("expectation", passed=True))) == ([], 7)


def test_the_python_examples_run(capsys):
    for example in blocks("reference/python.md", "python"):
        exec(example, {})
    assert "O4 O5" in capsys.readouterr().out


def test_the_python_page_lists_exactly_what_is_public():
    text = page("reference/python.md")
    table = text[text.index("| Member |") : text.index("## AsyncLab")]
    listed = {name for row in table.splitlines() if "|" in row for name in re.findall(r"`(\w+)", row.split("|")[1])}
    assert listed == {name for name in dir(Lab) if not name.startswith("_")}
    assert listed == {name for name in dir(AsyncLab) if not name.startswith("_")}
    for name in listed:
        if callable(method := getattr(Lab, name)):
            assert (
                inspect.signature(method).parameters.keys()
                <= inspect.signature(getattr(AsyncLab, name)).parameters.keys()
            )
    assert [name for name in ponemu.lab.__all__ if name not in text] == []


async def test_every_route_and_command_is_listed(api):
    paths = (await api.read("openapi.json"))["paths"]
    routes = {f"{method.upper()} {path.removeprefix('/api/v1')}" for path in paths for method in paths[path]}
    listed = set(re.findall(r"`((?:GET|POST|PUT|DELETE) /\S+)`", page("reference/api.md")))
    assert listed == {route for route in routes if "/teaching" not in route}
    assert [one.name for one in ctl.app.registered_commands if f"`{one.name}" not in page("reference/api.md")] == []


def test_the_ctl_example(labs):
    url = labs.blocking("demo", http=True, speed=10).addresses["url"]
    for line in blocks("reference/api.md", "sh")[0].splitlines():
        assert main([*shlex.split(line)[1:], "--url", url]) == 0, line


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_http_example(labs, tmp_path):
    script = blocks("how-to/management.md", "sh")[1]
    script = script.replace("http://127.0.0.1:9808", labs.blocking("demo", http=True).addresses["url"])
    script = f'ponemu() {{ {shlex.join(PONEMU)} "$@"; }}\n{script}'
    out = subprocess.check_output(["sh", "-ec", script], cwd=tmp_path, text=True)
    assert '"name": "DGi"' in out and os.path.getsize(tmp_path / "power-loss.pcapng") > 10_000


@pytest.mark.parametrize("line", [one.strip() for one in blocks("how-to/management.md", "sh") if "ponemu serve" in one])
def test_the_serve_commands_start(line, monkeypatch, capsys):
    if "--openolt" in line:
        pytest.importorskip("voltha_protos")
    monkeypatch.setattr(Server, "wait", AsyncMock(return_value=True))
    monkeypatch.setattr("ponemu.tools.cli.serve.DEFAULT_HTTP", "127.0.0.1:0")
    assert main(re.sub(r":\d+", ":0", line).split()[1:]) == 0
    out = capsys.readouterr().out
    assert "http://127.0.0.1:" in out and "Ready" in out
    assert ("OpenOLT" in out, "pon0 pon1 pon2" in out) == ("--openolt" in line, "--omci-udp" in line)
