import json
import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from support.served import SMALL, A

from ponemu.lab import ConfigError, ExpectationError, PonemuError

MANUAL = Path(__file__).parents[2] / "docs" / "how-to" / "management.md"
FAILING = """
@pytest.mark.parametrize("name", ["../up"])
def test_fails(pon, name):
    lab = pon("demo", http=True)
    lab.do("cut", onu="PONE00000001")
    lab.expect(onu="PONE00000001", state="O7", within="200ms")
"""


def test_the_manuals_examples_pass_and_a_failure_is_explained(tmp_path):
    examples = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    (tmp_path / "test_mine.py").write_text("\n".join(["import pytest", *examples, FAILING]))
    plugins = "-p ponemu.api.pytest_plugin -p pytest_asyncio.plugin --asyncio-mode=auto --pon-captures kept"
    run = subprocess.run(
        [sys.executable, "-m", "pytest", *plugins.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert "1 failed, 4 passed" in run.stdout, run.stdout + run.stderr
    assert f"{A} in O1: has no light" in run.stdout and 'action={"do": "cut"' in run.stdout
    assert "runner.py" not in run.stdout and "ExpectationError: at " in run.stdout
    events, capture = sorted((tmp_path / "kept").iterdir())
    assert f"Capture: {capture}" in run.stdout and capture.stat().st_size > 10_000
    assert json.loads(events.read_text().splitlines()[0])["t"] == 0


def test_loading_the_plugin_imports_nothing_else():
    program = "import sys, pytest; a = set(sys.modules); import ponemu.api.pytest_plugin; print(*set(sys.modules) - a)"
    loaded = subprocess.check_output([sys.executable, "-Pc", program], text=True).split()
    assert sorted(loaded) == ["ponemu", "ponemu.api", "ponemu.api.pytest_plugin"]


async def test_a_served_lab_is_driven_from_another_loop_and_leaves_no_thread(labs):
    lab = await labs.awaitable(SMALL, http=True, speed=100)
    assert lab.onu(A)["mib_synced"] and lab.addresses["url"].startswith("http://127.0.0.1:")
    await lab.do("power_off", onu=A)
    await lab.run_until(lambda: lab.onu(A)["alarms"])
    with pytest.raises(ExpectationError):
        await lab.expect(onu=A, state="O5", within="1s")
    await lab.close()
    assert "ponemu" not in [thread.name for thread in threading.enumerate()]
    with pytest.raises(PonemuError, match="closed"):
        await lab.run("1s")


@pytest.mark.parametrize("options", [{}, {"omci_udp": True}])
def test_settling_is_optional_and_a_failed_scenario_fails_the_test(labs, options):
    network = SMALL | {"scenario": [{"at": "1h", "expect": {"state": "O7"}}]}
    assert labs.blocking(network, settle=False, **options).now_s < 3600
    with pytest.raises(ExpectationError, match="scenario failed"):
        labs.blocking(SMALL | {"scenario": [{"at": "1ms", "expect": {"state": "O7"}}]}, **options)
    assert [title for title, _ in labs.post_mortems()] == ["PON-1", "PON-2"]


def test_an_address_is_refused(labs):
    with pytest.raises(ConfigError, match="True or False"):
        labs.blocking(http="127.0.0.1:80")


SHARING = """
import pytest

@pytest.fixture(scope="module")
def lab(shared_pon):
    with shared_pon("demo") as lab:
        yield lab

def test_cuts(lab, shared_pon):
    assert shared_pon("demo") is lab and shared_pon("demo", seed=9) is not lab
    lab.do("cut", onu="PONE00000001")

def test_finds_the_cut(lab):
    lab.expect(onu="PONE00000001", state="O7", within="1s")

def test_starts_afresh(lab):
    lab.reset()
    lab.expect(in_service=True, within="5s")
"""


def test_a_fixture_of_wider_scope_shares_one_lab_and_explains_a_failure(tmp_path):
    (tmp_path / "test_mine.py").write_text(SHARING)
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "ponemu.api.pytest_plugin", "--basetemp", "temporary"],
        cwd=tmp_path,
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert "1 failed, 2 passed" in run.stdout, run.stdout + run.stderr
    assert "shared PON-1" in run.stdout and f"{A} in O1: has no light" in run.stdout
