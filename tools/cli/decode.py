"""`ponemu decode`: explain a capture, a device log or hex."""

import json
import sys
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import Annotated

import typer

from ...protocol.errors import ConfigError
from ...protocol.standards import Standard
from ..decode import ladder as ladders
from ..decode import listing
from ..decode.decoded import DecodedMessage, Decoder
from ..decode.descriptions import plain
from ..decode.filters import Filter
from ..decode.raw import ReadReport, counted
from ..decode.reading import KNOWN_FORMATS, read_inputs
from ..decode.summary import summarise
from ..decode.summary_text import summary_lines


class Layer(StrEnum):
    """The choices of `--layer`."""

    OMCI = "omci"
    PLOAM = "ploam"


class Direction(StrEnum):
    """The choices of `--direction`."""

    DOWN = "down"
    UP = "up"


def _flag(name: str, text: str) -> object:
    return typer.Option(name, help=text)


def command(
    inputs: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE|HEX]...", help="Files, hex, or - for standard input.")
    ] = None,
    summary: Annotated[bool, _flag("--summary", "Diagnose: which VLAN to set, or what stopped the ONU.")] = False,
    as_json: Annotated[bool, _flag("--json", "A JSON line per message; with --summary, per ONU.")] = False,
    brief: Annotated[bool, _flag("--brief", "One line per message, without its fields.")] = False,
    ladder: Annotated[bool, _flag("--ladder", "Draw a ladder in the terminal.")] = False,
    mermaid: Annotated[bool, _flag("--mermaid", "Write the ladder as a Mermaid sequence diagram.")] = False,
    unfold: Annotated[bool, _flag("--unfold", "In a ladder, draw every message of uploads and repeats.")] = False,
    onu: Annotated[str | None, typer.Option(metavar="SERIAL", help="Only this ONU's messages.")] = None,
    port: Annotated[int | None, typer.Option(metavar="N", min=0, help="Only this PON port's messages.")] = None,
    layer: Annotated[Layer | None, typer.Option(case_sensitive=False, help="Only this layer's messages.")] = None,
    standard: Annotated[Standard | None, typer.Option(case_sensitive=False, help="The standard of bare PLOAM.")] = None,
    direction: Annotated[Direction | None, typer.Option(case_sensitive=False, help="The way bare PLOAM went.")] = None,
    show_secrets: Annotated[bool, _flag("--show-secrets", "Do not mask serial numbers, passwords and keys.")] = False,
) -> None:
    """Explain a capture, a device log, a MIB dump or hex. The format is recognised by content."""
    views = {"--summary": summary, "--brief": brief, "--ladder": ladder and not mermaid, "--mermaid": mermaid}
    chosen = [name for name, given in (views | {"--json": as_json and not summary}).items() if given]
    if len(chosen) > 1:
        raise ConfigError(f"{' and '.join(chosen)} are different views; choose one")
    if not inputs and sys.stdin.isatty():
        raise ConfigError("name a file, give hex, or pipe either in; 'ponemu decode --help' explains")
    inputs = inputs or ["-"]
    report = ReadReport()
    wanted = layer.value if layer else None
    selection = Filter(onu, port, wanted)
    decoder = Decoder(report, not show_secrets, direction.value if direction else None, standard)
    messages = selection.apply(decoder.decode_all(read_inputs(inputs, report, wanted)))
    if summary:
        lines = _summaries(messages, decoder, as_json)
    elif ladder or mermaid:
        draw = ladders.mermaid_lines if mermaid else ladders.terminal_lines
        lines = draw(ladders.rungs(messages, fold=not unfold))
    elif as_json:
        lines = _json_lines(messages, decoder)
    else:
        lines = _text_lines(messages, decoder, brief)
    for line in lines:
        print(line, flush="-" in inputs)
    sys.stdout.flush()
    _print_report(report, selection)
    if (report.dump or report.states) and not selection.seen and not summary:
        print("--summary says what it means", file=sys.stderr)


def _json_lines(messages: Iterable[DecodedMessage], decoder: Decoder) -> Iterator[str]:
    yield from map(json.dumps, map(listing.as_json, messages))
    yield from map(json.dumps, map(listing.entity_as_json, decoder.dumped_entities()))


def _text_lines(messages: Iterable[DecodedMessage], decoder: Decoder, brief: bool) -> Iterator[str]:
    yield from listing.text_lines(messages, brief)
    yield from listing.entity_lines(decoder.dumped_entities(), brief)


def _summaries(messages: Iterable[DecodedMessage], decoder: Decoder, as_json: bool) -> Iterator[str]:
    for index, diagnosis in enumerate(summarise(messages, decoder)):
        if as_json:
            yield json.dumps(diagnosis)
            continue
        if index > 0:
            yield ""
        yield from summary_lines(diagnosis)


def print_warnings(report: ReadReport) -> None:
    for warning in report.warnings:
        print(f"warning: {plain(warning)}", file=sys.stderr)
    if report.more_warnings:
        print(f"warning: and {report.more_warnings} more", file=sys.stderr)


def _print_report(report: ReadReport, selection: Filter) -> None:
    print_warnings(report)
    account = f"({', '.join(report.formats)}); {report.summary()}"
    if not (selection.seen or report.read["packet"] or report.dump or report.states):
        raise ConfigError(f"no OMCI or PLOAM message was found {account}\n{KNOWN_FORMATS}")
    selection.check_onu_was_seen()
    shown = f"{selection.kept} of " if selection.kept < selection.seen else ""
    found = [f"{shown}{counted(selection.seen, 'message')}"] if selection.seen or not report.dump else []
    found += ["a MIB"] if report.dump else []
    print(f"{' and '.join(found)} {account}", file=sys.stderr)
