"""Checks a student's network in a process of its own, so that an endless or huge one costs only its own mark."""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from .design import Verdict, check_design
from .exercise import Exercise

DEFAULT_TIMEOUT_S = 60.0
MAX_MEMORY_BYTES = 2 * 2**30


def check_design_apart(
    exercise: Exercise, student: str | None, secret: str, text: str, name: str, timeout_s: float
) -> Verdict:
    """Do what `check_design` does, but give up after a time on the wall clock."""
    job = json.dumps([str(exercise.path.absolute()), exercise.text, student, secret, text, name])
    command = [sys.executable, "-P", "-m", __name__]
    try:
        done = subprocess.run(command, input=job, capture_output=True, text=True, timeout=timeout_s)
    except subprocess.TimeoutExpired:
        return Verdict(f"{name}: its check did not end within {timeout_s:g} s")
    if done.returncode:
        last_words = done.stderr.strip().rpartition("\n")[2][:200]
        return Verdict(f"{name}: its check broke off: {last_words or f'status {done.returncode}'}")
    return Verdict(*json.loads(done.stdout))


def _limit_memory() -> None:
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limit, and macOS refuses it
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))


def _do_job() -> None:
    _limit_memory()
    path, exercise_text, student, secret, text, name = json.load(sys.stdin)
    variant = Exercise(Path(path), exercise_text).variant(student, secret)
    print(json.dumps(check_design(variant, text, name)))


if __name__ == "__main__":
    _do_job()
