"""Run each measurement in a process of its own, so that none inherits another's caches or peak memory."""

import json
import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from tempfile import TemporaryFile
from typing import NamedTuple

from ...protocol.errors import PonemuError

PYTHON = (sys.executable, "-P")
PONEMU = (*PYTHON, "-m", "ponemu.tools.cli.main")
_MAX_QUOTED_CHARACTERS = 2000


class Finished(NamedTuple):
    """The output and resource use of a process that has ended."""

    output: str
    cpu_s: float
    peak_bytes: int


def run_to_end(command: Sequence[str]) -> Finished:
    """Run a command and wait for it. Raises `PonemuError` if it fails."""
    with TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=errors) as process:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            cause = errors.read().strip()[-_MAX_QUOTED_CHARACTERS:]
            raise PonemuError(cause or f"{shlex.join(command)} ended with status {process.returncode}")
        return Finished(output.read(), usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024)


def probe(name: str, **arguments: object) -> dict[str, float]:
    """Call a function of `probes` in a new process."""
    return json.loads(run_to_end([*PYTHON, "-m", f"{__package__}.probes", name, json.dumps(arguments)]).output)
