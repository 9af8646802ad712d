"""The rule on skips, tried on a copy of conftest.py that has no third-party folder beside it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
SAMPLES = {
    "extra": "pytest.importorskip('an_absent_extra')\ndef test_extra(): pass",
    "kinds": """
@pytest.fixture
def browser(): pytest.skip('needs chromium')
def test_fixture(browser): pass
@pytest.mark.skipif(True, reason='needs tshark')
def test_mark(): pass
def test_call(): pytest.skip('needs ip')
def test_captures(shared): pass
@pytest.mark.xfail
def test_known_fault(): assert False
""",
}


def run_samples(tmp_path, no_skips):
    folder = tmp_path / "clone" / "tests"
    folder.mkdir(parents=True)
    shutil.copy(TESTS / "conftest.py", folder)
    for name, source in SAMPLES.items():
        (folder / f"test_{name}.py").write_text(f"import pytest\n{source}")
    environment = os.environ | {"PONEMU_NO_SKIPS": no_skips, "PYTHONPATH": str(TESTS)}
    environment["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    command = [sys.executable, "-m", "pytest", "-q", "-rs", "--continue-on-collection-errors"]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_in_ci_only_absent_captures_are_skipped(tmp_path):
    done = run_samples(tmp_path, "1")
    assert done.returncode == pytest.ExitCode.TESTS_FAILED
    assert "1 failed, 1 skipped, 1 xfailed, 3 errors" in done.stdout
    for reason in "an_absent_extra", "needs chromium", "needs tshark", "needs ip":
        assert any("forbids" in line and reason in line for line in done.stdout.splitlines()), reason
    assert any(line.startswith("SKIPPED") and "third-party captures" in line for line in done.stdout.splitlines())


def test_elsewhere_a_missing_tool_is_a_skip(tmp_path):
    done = run_samples(tmp_path, "")
    assert done.returncode == pytest.ExitCode.OK
    assert "5 skipped, 1 xfailed" in done.stdout
