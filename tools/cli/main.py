"""The `ponemu` command. A subcommand's module is imported only when it is called, which keeps the start quick."""

import os
import sys
from importlib import import_module

from ...protocol.errors import PonemuError
from ..garbage import collect_rarely
from .signals import Signalled
from .status import BAD_INPUT, BROKEN_PIPE, INTERRUPTED, KILLED_BY_SIGNAL
from .terminal import guarded_streams

COMMANDS = {
    "run": "Run a network and print the state of its ONUs.",
    "serve": "Keep a network up at real pace, with the web page and the management interfaces.",
    "olt": "Run the OLT and the fibre plant; the ONUs attach over UDP.",
    "onu": "Run the ONUs and attach them to an OLT over UDP.",
    "ctl": "Query and control a network that is being served.",
    "decode": "Explain a capture, a device log or hex.",
    "clone": "Make an ONU profile from a real ONU's MIB upload.",
    "budget": "Compute a link budget.",
    "dissector": "Write the Wireshark dissector.",
    "configs": "List, show and copy the shipped networks, exercises, profiles and budgets.",
    "schema": "Print the JSON Schema of network, profile or budget files.",
    "grade": "Mark students' answers and networks.",
    "exercise": "Write an exercise's handouts and answer keys.",
    "classroom": "Serve an exercise to a class, with a lab for each student.",
    "fuzz": "Fuzz protocol handling.",
    "replay": "Reproduce a finding of the fuzzer.",
    "fleet": "Run many OLTs, on Ray.",
}

_USAGE = "Usage: ponemu COMMAND [ARGS]..."


def main(arguments: list[str] | None = None) -> int:
    """Run the command with these arguments, or else with the process's own. Return the exit status."""
    if arguments is None:  # the process is ours
        collect_rarely()
    with guarded_streams():
        return _run(sys.argv[1:] if arguments is None else arguments)


def _run(arguments: list[str]) -> int:
    try:
        status = _dispatch(arguments)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        _drop_output()
        return BROKEN_PIPE
    except PonemuError as error:
        print(error, file=sys.stderr)
    except OSError as error:
        print(f"{error.filename or 'ponemu'}: {error.strerror or error}", file=sys.stderr)
    try:
        sys.stdout.flush()
    except OSError:
        _drop_output()
    return BAD_INPUT


def _dispatch(arguments: list[str]) -> int:
    name, *rest = arguments or ["--help"]
    if name in ("--help", "-h", "help"):
        if rest and rest[0] in COMMANDS:
            return _call(rest[0], ["--help"])
        print(_help())
        return 0
    if name == "--version":
        from importlib.metadata import version

        print("ponemu", version("ponemu"))
        return 0
    if name not in COMMANDS:
        from ...lab.config.scalars import shown, suggestion

        raise PonemuError(f"{_USAGE}\nNo command {shown(name)}{suggestion(name, COMMANDS)}. Try 'ponemu --help'.")
    return _call(name, rest)


def _call(name: str, arguments: list[str]) -> int:
    import typer

    module = import_module(f".{name}", __package__)
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    if hasattr(module, "app"):
        app.add_typer(module.app, name=name)
        command = typer.main.get_group(app).commands[name]
    else:
        app.command(name)(module.command)
        command = typer.main.get_command(app)
    try:
        command.main(arguments, prog_name=f"ponemu {name}", help_option_names=["-h", "--help"])
    except SystemExit as end:
        if isinstance(end.__context__, BrokenPipeError):  # typer would make it 1, which here means a failed check
            return BROKEN_PIPE
        if number := _signal_behind(end):  # typer would make it Ctrl-C's
            return KILLED_BY_SIGNAL + number
        if isinstance(end.code, str):
            raise
        return end.code or 0
    return 0


def _signal_behind(error: BaseException | None) -> int | None:
    while error is not None and not isinstance(error, Signalled):
        error = error.__context__
    return error.number if error else None


def _help() -> str:
    commands = "\n".join(f"  {name:<10} {summary}" for name, summary in COMMANDS.items())
    return f"""{_USAGE}

  Emulates ITU-T passive optical networks: G-PON, XG-PON, XGS-PON, NG-PON2 and PtP WDM.
  Start with 'ponemu run'. 'ponemu COMMAND --help' explains a command.

Options:
  --version   Show the version.
  -h, --help  Show this message.

Commands:
{commands}

Exit status: 0; 1 for a failed expectation or a finding; 2 for bad input."""


def _drop_output() -> None:
    """Point standard output at nothing, since Python flushes it once more at exit and would fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


if __name__ == "__main__":
    sys.exit(main())
