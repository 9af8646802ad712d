"""`ponemu ctl`: the command-line client of the HTTP API."""

import inspect
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, NamedTuple, TypeVar
from urllib.parse import quote

import typer

from ...api.event_text import event_text
from ...api.http import reference
from ...api.http.client import Client
from ...api.server.sockets import DEFAULT_HTTP
from ...lab.config.scalars import resolve, shown, suggestion
from ...protocol.errors import ConfigError
from ...protocol.json_types import JsonObject
from . import ctl_text
from .status import FAILED
from .table import onu_table

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)

Url = Annotated[
    str | None, typer.Option("--url", metavar="URL", help=f"The server; else $PONEMU_URL, or {DEFAULT_HTTP}.")
]
Token = Annotated[str | None, typer.Option("--token", metavar="TEXT", help="Its token; else $PONEMU_TOKEN.")]
Json = Annotated[bool, typer.Option("--json", help="Print the server's answer as JSON.")]
Serial = Annotated[str, typer.Argument(metavar="SERIAL")]
AnySerial = Annotated[str | None, typer.Argument(metavar="SERIAL")]
Pairs = Annotated[list[str] | None, typer.Argument(metavar="KEY=VALUE...")]
OfPort = Annotated[int | None, typer.Option(metavar="N", help="Only this port.")]
OfOnu = Annotated[str | None, typer.Option(metavar="SERIAL", help="Only this ONU.")]

_Answer = TypeVar("_Answer")
_MAX_NUMBER_CHARS = 18
_HEX_KEYS = ("hex", "image")


class Session(Client):
    """A connection to the server, and the choice of how its answers are printed."""

    as_json = False

    def show(self, answer: _Answer, as_text: Callable[[_Answer], str] = ctl_text.outline) -> None:
        text = json.dumps(answer) if self.as_json else as_text(answer)
        if text:
            print(text, flush=True)


class _GroupOptions(NamedTuple):
    """The options as given before the command's name."""

    url: str
    token: str | None
    as_json: bool


@app.callback()
def _options(
    context: typer.Context,
    url: Annotated[str, typer.Option(envvar="PONEMU_URL", metavar="URL", help="The server.")] = DEFAULT_HTTP,
    token: Annotated[str | None, typer.Option(envvar="PONEMU_TOKEN", metavar="TEXT", help="Its token.")] = None,
    as_json: Json = False,
) -> None:
    """Query and control a network that 'ponemu serve' keeps up."""
    context.obj = _GroupOptions(url, token, as_json)


def _command(function: Callable[..., None]) -> Callable[..., None]:
    """Register a subcommand, whose first parameter gets a `Session`.

    The group's options are added to its signature, so that they may also stand after its name.
    """

    def call(
        *, context: typer.Context, url: Url = None, token: Token = None, as_json: Json = False, **own: object
    ) -> None:
        group: _GroupOptions = context.obj
        session = Session(url or group.url, token or group.token)
        session.as_json = as_json or group.as_json
        function(session, **own)

    _, *own = inspect.signature(function).parameters.values()
    *shared, _ = inspect.signature(call).parameters.values()
    call.__annotations__ |= function.__annotations__
    call.__signature__ = inspect.Signature([*own, *shared])  # pyright: ignore[reportFunctionMemberAccess]
    return app.command(function.__name__, help=function.__doc__)(call)


def _value(key: str, text: str) -> object:
    """Turn the VALUE of a KEY=VALUE into JSON.

    A number is sent as one only if nothing of its spelling is lost; the server reads numbers from text too.
    """
    if text.startswith(("[", "{", '"')):
        from ...lab.config.document import parse

        return parse(f"{json.dumps(key)}: {text}", key).data[key]
    value = resolve(text) if 0 < len(text) <= _MAX_NUMBER_CHARS and key not in _HEX_KEYS else text
    exact = value is None or isinstance(value, bool) or text == str(value) or text[:2].lower() == "0x"
    return value if exact else text


def _mapping(pairs: list[str] | None) -> JsonObject:
    mapping = {}
    for pair in pairs or ():
        key, equals, text = pair.partition("=")
        if not (key and equals) or key in mapping:
            raise ConfigError(f"{shown(pair)} " + ("repeats its key" if key in mapping else "is not KEY=VALUE"))
        if key.endswith("@"):  # KEY@=FILE stands for the file's text
            from ...lab.config.encoding import read_bytes, to_text

            mapping[key[:-1]] = to_text(read_bytes(Path(text)), text)
        else:
            mapping[key] = _value(key, text)
    return mapping


def _onu(serial: str) -> str:
    return "onus/" + quote(serial, safe="", errors="replace")


@_command
def status(session: Session) -> None:
    """The clock, and the network in a few numbers."""
    session.show(session.get("health"), ctl_text.health)


@_command
def ports(session: Session) -> None:
    """The PON ports."""
    session.show(session.get("ports"), ctl_text.ports)


@_command
def onus(
    session: Session,
    serial: AnySerial = None,
    port: OfPort = None,
    every_row: Annotated[bool, typer.Option("--all", help="A row for every ONU, however many there are.")] = False,
) -> None:
    """The table of ONUs, or all about one."""
    if serial is None:
        session.show(session.get("onus", port=port), lambda rows: onu_table(rows, every_row) or "No ONUs.")
    else:
        session.show(session.get(_onu(serial)))


@_command
def mib(
    session: Session,
    serial: Serial,
    side: Annotated[str | None, typer.Option(metavar="olt|onu", help="The OLT's copy, or the ONU's own.")] = None,
    class_id: Annotated[str | None, typer.Option("--class", metavar="N|NAME", help="Only this class.")] = None,
    dangling: Annotated[bool, typer.Option("--dangling", help="Only entities with a broken pointer.")] = False,
) -> None:
    """An ONU's MIB."""
    session.show(session.get(f"{_onu(serial)}/mib", side=side, class_id=class_id, dangling=dangling), ctl_text.mib)


@_command
def alarms(session: Session, port: OfPort = None) -> None:
    """The alarms that stand."""
    session.show(session.get("alarms", port=port), ctl_text.alarms)


@_command
def counters(session: Session, serial: AnySerial = None) -> None:
    """The totals, or an ONU's counters."""
    session.show(session.get("counters" if serial is None else f"{_onu(serial)}/counters"))


@_command
def actions(session: Session, name: Annotated[str | None, typer.Argument(metavar="ACTION")] = None) -> None:
    """The actions that 'do' takes, or the keys of one."""
    schemas = session.get("openapi.json")["components"]["schemas"]
    described = reference.actions(schemas)
    if name is None:
        session.show({name: reference.summary(action) for name, action in described.items()}, ctl_text.actions)
    elif name in described:
        session.show(described[name], lambda action: ctl_text.action(action, schemas))
    else:
        raise ConfigError(f"there is no action {shown(name)}{suggestion(name, described)}")


@_command
def do(
    session: Session,
    name: Annotated[str, typer.Argument(metavar="ACTION")],
    pairs: Pairs = None,
    no_wait: Annotated[bool, typer.Option("--no-wait", help="Do not wait for an outcome that takes time.")] = False,
) -> None:
    """Carry out an action: do cut onu=PONE00000001."""
    answer = session.call("POST", "actions", _mapping([f"do={name}", *(pairs or ())]), wait=not no_wait)
    session.show(answer, lambda _: "" if answer["result"] is None else ctl_text.outline(answer["result"]))


@_command
def expect(session: Session, pairs: Pairs = None) -> None:
    """Check or await an expectation: expect state=O5 within=5s. The exit status is 1 if it fails."""
    verdict = session.call("POST", "expect", _mapping(pairs))
    session.show(verdict, lambda _: "")
    if not verdict["passed"]:
        print(f"failed: at {verdict['t']:g} s: {ctl_text.outline(verdict['failure'])}", file=sys.stderr)
        raise typer.Exit(FAILED)


@_command
def add(session: Session, pairs: Pairs = None) -> None:
    """Connect an ONU, and print its serial number: add port=0 distance_km=3."""
    session.show(session.call("POST", "onus", _mapping(pairs)), lambda onu: ctl_text.outline(onu["serial"]))


@_command
def remove(session: Session, serial: Serial) -> None:
    """Unplug an ONU for good."""
    session.show(session.call("DELETE", _onu(serial)), lambda _: "")


@_command
def pause(session: Session) -> None:
    """Stop emulated time."""
    session.show(session.call("POST", "pause"), ctl_text.clock)


@_command
def resume(session: Session) -> None:
    """Let emulated time run again."""
    session.show(session.call("POST", "resume"), ctl_text.clock)


@_command
def speed(session: Session, factor: Annotated[float, typer.Argument(metavar="N")]) -> None:
    """Run N emulated seconds for each second."""
    session.show(session.call("POST", "speed", {"speed": factor}), ctl_text.clock)


@_command
def step(
    session: Session,
    duration: Annotated[str | None, typer.Argument(metavar="DURATION")] = None,
    to: Annotated[str | None, typer.Option(metavar="message|ploam|omci|state", help="Stop at the next one.")] = None,
    onu: OfOnu = None,
) -> None:
    """Pause, and move on by a duration or to the next message; with neither, by one frame."""
    session.show(session.call("POST", "step", {"duration": duration, "to": to, "onu": onu}), ctl_text.stepped)


@_command
def reset(session: Session) -> None:
    """Start the network again from time zero."""
    session.show(session.call("POST", "reset"), ctl_text.clock)


@_command
def events(
    session: Session,
    names: Annotated[list[str] | None, typer.Argument(metavar="EVENT...")] = None,
    onu: OfOnu = None,
    port: OfPort = None,
    side: Annotated[str | None, typer.Option(metavar="olt|onu|odn", help="Only what this side has seen.")] = None,
    last: Annotated[int, typer.Option(metavar="N", help="Begin with this many of the latest.")] = 20,
    follow: Annotated[bool, typer.Option("--follow", "-f", help="Go on printing them until Ctrl-C.")] = False,
) -> None:
    """The latest events, or those with these names."""
    wanted = {"event": ",".join(names) if names else None, "onu": onu, "port": port, "side": side}
    page = session.get("events", last=last, **wanted)
    for warning in page.get("warnings", ()):
        if warning.startswith("event:"):
            raise ConfigError(ctl_text.outline(warning))
        print(f"warning: {ctl_text.outline(warning)}", file=sys.stderr)
    while True:
        if page["lost"]:
            print(f"warning: {page['lost']:,} events came too fast and were lost", file=sys.stderr)
        for event in page["events"]:
            session.show(event, event_text)
        if not follow:
            return
        page = session.get("events", after=page["last_id"], wait_s=30, **wanted)


@_command
def save(session: Session, file: Annotated[Path, typer.Argument(metavar="FILE")]) -> None:
    """Save what was done as a network file that replays it; - is standard output."""
    from ...lab.output_files import OutputFiles  # `ctl` must start quickly
    from . import outputs

    outputs.save(OutputFiles().claim(file, kind="network"), session.fetch("GET", "replay"))


@_command
def capture(session: Session, file: Annotated[Path, typer.Argument(metavar="FILE")]) -> None:
    """Save the latest packets as pcapng; - is standard output."""
    from ...lab.output_files import OutputFiles  # `ctl` must start quickly

    OutputFiles().claim(file).write(session.fetch("GET", "capture"))
