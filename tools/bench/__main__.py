"""`make bench`: measure ponemu, and a peer if one is given, and compare each figure with its target."""

import json
import os
import platform
import shlex
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from ...protocol.errors import PonemuError
from .figure import Figure, markdown_table, text_table
from .rows import QUICK, ROWS, Bench, Sizes

_PLACEHOLDERS = ("{ports}", "{onus_per_port}", "{address}")


def command(
    rows: Annotated[list[str] | None, typer.Argument(metavar="[ROW]...", help=f"Of {', '.join(ROWS)}.")] = None,
    peer: Annotated[
        str | None,
        typer.Option(
            envvar="PEER",
            metavar="COMMAND",
            help=f"Starts another OpenOLT server, with {', '.join(_PLACEHOLDERS)} filled in. No shell reads it, "
            "and the process that it starts is the one measured.",
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Small sizes, once: a check, not a measurement.")] = False,
    runs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Take the best of N runs; 3 if none.")] = None,
    as_json: Annotated[
        typer.FileTextWrite | None, typer.Option("--json", metavar="FILE", lazy=False, help="Also write JSON.")
    ] = None,
    markdown: Annotated[
        typer.FileTextWrite | None,
        typer.Option(metavar="FILE", lazy=False, encoding="utf-8", help="Also write a Markdown table."),
    ] = None,
) -> None:
    """Run the benchmarks, or some of them. The exit status is 1 if one could not be run, but 0 for a missed target."""
    if sys.platform != "linux":
        raise typer.BadParameter("the benchmarks read the use of CPU and memory as Linux reports it")
    if unknown := [row for row in rows or () if row not in ROWS]:
        raise typer.BadParameter(f"there is no row {unknown[0]!r}; allowed: {', '.join(ROWS)}")
    machine = _machine()
    runs = runs or (1 if quick else 3)
    figures: list[tuple[str, Figure]] = []
    failures: dict[str, str] = {}
    with TemporaryDirectory(prefix="ponemu-bench-") as folder:
        bench = Bench(Path(folder), QUICK if quick else Sizes(), runs, _words(peer) if peer else ())
        for row in dict.fromkeys(rows or ROWS):
            try:
                for figure in ROWS[row](bench):
                    figures.append((row, figure))
                    print(f"{row}: {'; '.join(filter(None, figure.cells()))}", file=sys.stderr, flush=True)
            except PonemuError as error:
                failures[row] = str(error)
                print(f"{row}: failed: {error}", file=sys.stderr, flush=True)
    shown = [figure for _, figure in figures]
    caveat = "; quick sizes, for which the targets are not meant" if quick else ""
    caption = f"{machine}; best of {runs}{caveat}."
    print(f"{text_table(shown)}\n\n{caption}")
    if markdown:
        print(f"{markdown_table(shown)}\n\n{caption}", file=markdown)
    if as_json:
        listed = [{"row": row} | figure.as_dict() for row, figure in figures]
        report = {"version": 1, "machine": machine, "quick": quick, "runs": runs, "peer": peer}
        print(json.dumps(report | {"figures": listed, "failures": failures}), file=as_json)
    raise typer.Exit(1 if failures else 0)


def _words(template: str) -> list[str]:
    if missing := [placeholder for placeholder in _PLACEHOLDERS if placeholder not in template]:
        raise typer.BadParameter(f"the peer's command lacks {', '.join(missing)}")
    try:
        return shlex.split(template)
    except ValueError as error:
        raise typer.BadParameter(f"the peer's command cannot be read: {error}") from None


def _machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), None)
    cores = len(os.sched_getaffinity(0))
    return f"{model or platform.machine()}, {cores} cores, Linux, Python {platform.python_version()}"


if __name__ == "__main__":
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command()(command)
    app(prog_name="python -m ponemu.tools.bench")
