"""Runs the `ponemu` command through its installed entry point."""

import json
import subprocess
import sys
from contextlib import contextmanager, redirect_stdout
from importlib.metadata import entry_points
from io import StringIO

(_ENTRY_POINT,) = entry_points(group="console_scripts", name="ponemu")


def ponemu(*arguments):
    """Run the command in this process, and return its output. It must succeed."""
    with redirect_stdout(StringIO()) as output:
        status = _ENTRY_POINT.load()([str(argument) for argument in arguments])
    assert status == 0, output.getvalue()
    return output.getvalue()


def ponemu_json(*arguments):
    return json.loads(ponemu(*arguments, "--json"))


@contextmanager
def ponemu_process(*arguments):
    """Run the command in a process of its own, which ends with the block."""
    program = f"import sys, {_ENTRY_POINT.module} as cli; sys.exit(cli.{_ENTRY_POINT.attr}())"
    command = [sys.executable, "-P", "-c", program, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def served(*arguments):
    """Run `ponemu serve`, and give the addresses that it prints when it is ready."""
    with ponemu_process("serve", "--json", *arguments) as process:
        yield json.loads(process.stdout.readline())
