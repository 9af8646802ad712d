import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support.served import PONEMU

from ponemu.tools.cli.main import main
from ponemu.tools.cli.signals import stop_on_signal

SILENT = "import os, pathlib, time; pathlib.Path('pid').write_text(f'{os.getpid()}.'); time.sleep(120)"


def started_program():
    """Another process starts it, so this one can only poll."""
    give_up = time.monotonic() + 60
    while not (Path("pid").exists() and Path("pid").read_text().endswith(".")):
        assert time.monotonic() < give_up
        time.sleep(0.02)
    return int(Path("pid").read_text()[:-1])


@pytest.fixture(autouse=True)
def as_in_a_terminal():
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    yield
    signal.signal(signal.SIGHUP, before)


@pytest.mark.parametrize(
    ("command", "number"),
    [("fuzz", signal.SIGINT), ("fuzz", signal.SIGTERM), ("fuzz", signal.SIGHUP), ("replay", signal.SIGHUP)],
)
def test_a_signal_ends_the_subject_too_and_shows_in_the_status(ponemu, command, number):
    finding = Path(__file__).parents[2] / "compat" / "v1" / "finding-outside.json"
    subject = {"fuzz": ["--omci-udp", ":0"], "replay": [finding, "--listen", ":0"]}[command]
    run = shlex.join([sys.executable, "-c", SILENT])
    with subprocess.Popen([*PONEMU, command, *subject, "--run", run], stdout=subprocess.DEVNULL) as process:
        try:
            program = started_program()
        finally:
            process.send_signal(number)
        assert process.wait(60) == 128 + number
    with pytest.raises(ProcessLookupError):
        os.kill(program, 0)


def test_a_signal_before_the_campaign_shows_in_the_status(monkeypatch):
    monkeypatch.setattr("ponemu.tools.cli.fuzz.Results", lambda _: signal.raise_signal(signal.SIGTERM))
    assert main(["fuzz"]) == 143


def test_a_repeated_hang_up_does_not_cut_the_ending_short():
    with stop_on_signal(lambda: None) as received:
        signal.raise_signal(signal.SIGHUP)
        signal.raise_signal(signal.SIGHUP)
    assert received == [signal.SIGHUP]


def test_nohup_is_respected():
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with stop_on_signal() as received:
        signal.raise_signal(signal.SIGHUP)
    assert received == []
