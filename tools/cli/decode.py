"""`ponemu decode`: explains a capture, a device log or hex."""

import json
import sys
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import Annotated, Any

import typer

from ...protocol.errors import ConfigError
from ...protocol.standards import Standard
from ..decode import ladder as ladders
from ..decode import listing
from ..decode.decoded import Decoded, Decoder
from ..decode.descriptions import plain
from ..decode.filters import Filter
from ..decode.raw import Tally, counted
from ..decode.reading import read_inputs
from ..decode.summary import summarise
from ..decode.summary_text import summary_lines


class Layer(StrEnum):
    OMCI = "omci"
    PLOAM = "ploam"


class Direction(StrEnum):
    DOWN = "down"
    UP = "up"


def _flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


def command(
    inputs: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE|HEX]...", help="Files, hex, or - for standard input.")
    ] = None,
    summary: Annotated[bool, _flag("--summary", "Diagnose: identity, progress, failures and VLAN rules.")] = False,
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
    """Explain the OMCI and PLOAM messages in a capture, a device log or hex. The format is recognised by content."""
    views = {"--summary": summary, "--brief": brief, "--ladder": ladder and not mermaid, "--mermaid": mermaid}
    chosen = [name for name, given in (views | {"--json": as_json and not summary}).items() if given]
    if len(chosen) > 1:
        raise ConfigError(f"{' and '.join(chosen)} are different views; choose one")
    if not inputs and sys.stdin.isatty():
        raise ConfigError("name a file, give hex, or pipe either in; 'ponemu decode --help' explains")
    inputs, tally = inputs or ["-"], Tally()
    wanted: Any = layer and layer.value
    way: Any = direction and direction.value
    selection = Filter(onu, port, wanted)
    decoder = Decoder(tally, not show_secrets, way, standard)
    messages = selection.apply(decoder.decode_all(read_inputs(inputs, tally, wanted)))
    if summary:
        lines = _summaries(messages, as_json)
    elif ladder or mermaid:
        draw = ladders.mermaid_lines if mermaid else ladders.terminal_lines
        lines = draw(ladders.rungs(messages, fold=not unfold))
    elif as_json:
        lines = map(json.dumps, map(listing.as_json, messages))
    else:
        lines = listing.text_lines(messages, brief)
    for line in lines:
        print(line, flush="-" in inputs)
    sys.stdout.flush()
    _report(tally, selection)


def _summaries(messages: Iterable[Decoded], as_json: bool) -> Iterator[str]:
    for index, diagnosis in enumerate(summarise(messages)):
        if as_json:
            yield json.dumps(diagnosis)
        else:
            yield from [""] * (index > 0) + list(summary_lines(diagnosis))


def print_warnings(tally: Tally) -> None:
    for warning in tally.warnings + [f"and {tally.more_warnings} more"] * (tally.more_warnings > 0):
        print(f"warning: {plain(warning)}", file=sys.stderr)


def _report(tally: Tally, selection: Filter) -> None:
    print_warnings(tally)
    account = f"({', '.join(tally.formats)}); {tally.account()}"
    if not selection.seen and not tally.read["packet"]:
        raise ConfigError(f"no OMCI or PLOAM message was found {account}")
    selection.check_onu_was_seen()
    shown = f"{selection.kept} of " * (selection.kept < selection.seen)
    print(f"{shown}{counted(selection.seen, 'message')} {account}", file=sys.stderr)
