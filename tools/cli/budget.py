"""`ponemu budget`: the link budget of a network or an amplified line."""

import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ...lab.budget.faults import Bend, Cut
from ...lab.budget.plots import budget_diagram, trace_plot
from ...lab.budget.report import find_file, for_json, load_budget
from ...lab.budget.trace import otdr_trace
from ...lab.config.scalars import shown
from ...lab.output_files import OutputFiles
from ...protocol.errors import ConfigError
from .budget_text import budget_text
from .options import duration
from .outputs import report_stream
from .status import FAILED

_MAX_BEND_DB = 100


def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A network or a budget file, or the name of a shipped one.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print everything as JSON.")] = False,
    onu: Annotated[
        str | None, typer.Option(metavar="SERIAL", help="The path to show; by default the one with least to spare.")
    ] = None,
    svg: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the level diagram.")] = None,
    trace: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the OTDR trace.")] = None,
    cut: Annotated[list[str] | None, typer.Option(metavar="KM", help="Cut the path at this distance.")] = None,
    bend: Annotated[
        list[str] | None, typer.Option(metavar="KM:DB", help="Bend the path there, with this loss.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Apply the cuts and bends that the scenario has made by then.")
    ] = None,
    every_row: Annotated[bool, typer.Option("--all", help="List every ONU of a large network.")] = False,
    check: Annotated[bool, typer.Option("--check", help="Exit with status 1 unless the verdict is ok.")] = False,
) -> None:
    """Compute the link budget of a network or an amplified line."""
    cuts = [(_number("--cut", text), Cut()) for text in cut or ()]
    bends = [_bend(text) for text in bend or ()]
    source = find_file(file)
    budget = load_budget(source, onu, [*cuts, *bends], None if at is None else duration(at, "--at"))
    files = OutputFiles({source: "the input"})
    paths = {"--svg": svg, "--trace": trace}
    outputs = {option: files.claim(path, option) for option, path in paths.items() if path is not None}
    if outputs and not budget.elements:
        raise ConfigError(f"{next(iter(outputs))}: {source} has no line and no ports, and so no path to draw")
    report_to = report_stream(files, as_json)

    report = budget.report
    drawings = {}
    if svg:
        drawings["--svg"] = budget_diagram(budget)
    serial = budget.onu["serial"] if budget.onu else None
    if trace:
        report = report | {"trace": otdr_trace(budget.elements, budget.wavelength_nm)}
        drawings["--trace"] = trace_plot(serial or budget.report["title"], report["trace"])
    for option, drawing in drawings.items():
        outputs[option].write(drawing.encode("utf-8", "xmlcharrefreplace"))

    report = for_json(report)
    print(json.dumps(report, indent=2) if as_json else budget_text(report, serial, every_row), file=report_to)
    if check and report["verdict"] not in ("ok", None):
        raise typer.Exit(FAILED)


def _bend(text: str) -> tuple[float, Bend]:
    km, colon, db = text.partition(":")
    if not colon:
        raise ConfigError(f"--bend: {shown(text)} must be KM:DB, such as 7.5:3")
    loss_db = _number("--bend", db)
    if loss_db > _MAX_BEND_DB:
        raise ConfigError(f"--bend: the loss must be at most {_MAX_BEND_DB} dB")
    return _number("--bend", km), Bend(loss_db)


def _number(option: str, text: str) -> float:
    with suppress(ValueError):
        number = float(text)
        if 0 <= number < math.inf:
            return number
    raise ConfigError(f"{option}: {shown(text)} must be a number from 0 up, such as 7.5")
