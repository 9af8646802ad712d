"""`ponemu budget`: the link budget of a network or an amplified line."""

import json
import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ...lab.config.scalars import shown
from ...protocol.errors import ConfigError
from ..budget.faults import Bend, Cut
from ..budget.plots import line_diagram, pon_diagram, trace_plot
from ..budget.report import Budget, find_file, for_json, load_budget
from ..budget.text import budget_text
from ..budget.trace import otdr_trace
from .options import duration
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
    trace: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the reflectometer trace.")] = None,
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
    _check_outputs(source, budget, {"--svg": svg, "--trace": trace})

    report = budget.report
    drawings = {}
    if svg and budget.port and budget.onu:
        drawings[svg] = pon_diagram(budget.port, budget.onu)
    elif svg:
        drawings[svg] = line_diagram(report["title"], report["line"])
    serial = budget.onu["serial"] if budget.onu else None
    if trace:
        report = report | {"trace": otdr_trace(budget.elements, budget.wavelength_nm)}
        drawings[trace] = trace_plot(serial or budget.report["title"], report["trace"])
    for path, drawing in drawings.items():
        path.write_text(drawing, "utf-8", "xmlcharrefreplace")

    report = for_json(report)
    print(json.dumps(report, indent=2) if as_json else budget_text(report, serial, every_row))
    if check and report["verdict"] not in ("ok", None):
        raise typer.Exit(FAILED)


def _check_outputs(source: Path, budget: Budget, outputs: dict[str, Path | None]) -> None:
    """Refuse drawings that cannot be made or written, before any file is touched."""
    taken = {os.path.realpath(source): "the input"}
    for option, path in outputs.items():
        if path is None:
            continue
        if not budget.elements:
            raise ConfigError(f"{option}: {source} has no line and no ports, and so no path to draw")
        other = taken.setdefault(os.path.realpath(path), option)
        if other != option:
            raise ConfigError(f"{option} {path}: is the same file as {other}")
        if path.is_dir() or not path.parent.is_dir():
            cause = "it is a folder" if path.is_dir() else "its folder does not exist"
            raise ConfigError(f"{option} {path}: cannot be written: {cause}")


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
