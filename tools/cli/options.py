"""The options that the commands which run a network share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...api.snmp.settings import SnmpSettings
from ...lab.addresses import parse_address
from ...lab.config.values import parse_duration
from ...lab.serving import NetconfSettings
from ...protocol.errors import ConfigError
from ...protocol.json_types import JsonObject


class Link(StrEnum):
    """What joins the OLT and the ONUs."""

    UDP = "udp"
    MEMORY = "memory"


class Pace(StrEnum):
    """How emulated time relates to the wall clock."""

    FAST = "fast"
    REAL = "real"


Config = Annotated[str, typer.Argument(metavar="CONFIG", help="A network file, or the name of a shipped one.")]
For = Annotated[str | None, typer.Option("--for", metavar="DURATION", help="Emulated time in all, such as 10s.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
EveryRow = Annotated[bool, typer.Option("--all", help="A row for every ONU, however many there are.")]
Events = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the events as JSON lines; - is stdout.")]
Pcap = Annotated[Path | None, typer.Option(metavar="FILE", help="Write a pcapng capture; - is stdout.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Use this seed instead of the file's.")]
PaceOption = Annotated[
    Pace, typer.Option(case_sensitive=False, help="Jump from deadline to deadline, or follow the wall clock.")
]
Wait = Annotated[str, typer.Option(metavar="DURATION", help="How long to wait for the other process.")]
Token = Annotated[
    str | None,
    typer.Option(envvar="PONEMU_TOKEN", metavar="TEXT", help="The link's shared secret; required beyond loopback."),
]


def _listener(purpose: str) -> object:
    return typer.Option(metavar="HOST:PORT", help=purpose)


Http = Annotated[str | None, _listener("The web page and the HTTP API.")]
OpenOlt = Annotated[str | None, _listener("OpenOLT over gRPC; its client activates and manages the ONUs.")]
Bbsim = Annotated[str | None, _listener("The gRPC calls of bbsimctl; needs --openolt.")]
Sadis = Annotated[str | None, _listener("The service plan as SADIS, and test images; needs --openolt.")]
ServicePlan = Annotated[
    str | None, typer.Option(metavar="PLAN", help="Use this service plan instead of the file's: att, dt, tt or a file.")
]
OmciUdp = Annotated[str | None, _listener("Raw OMCI over UDP; its client manages the ONUs.")]
Netconf = Annotated[str | None, _listener("NETCONF over SSH; its client activates and provisions the ONUs.")]
Vomci = Annotated[str | None, _listener("vOMCI over gRPC; the function that connects manages the ONUs.")]
Yang = Annotated[str | None, typer.Option(metavar="DIR", help="YANG modules for NETCONF to validate by and announce.")]
CallHome = Annotated[
    list[str] | None, typer.Option(metavar="HOST:PORT", help="A NETCONF client to connect to; may be repeated.")
]
AllowDial = Annotated[
    list[str] | None,
    typer.Option(metavar="HOST", help="A vOMCI host beyond loopback that NETCONF may name; may be repeated."),
]
Ssh = Annotated[str | None, _listener("The OLT's command line over SSH.")]
Telnet = Annotated[str | None, _listener("The OLT's command line over telnet.")]
Snmp = Annotated[str | None, _listener("SNMP v2c.")]
SnmpCommunity = Annotated[
    str | None, typer.Option(metavar="TEXT", help="For reading; else $PONEMU_SNMP_COMMUNITY, or on loopback public.")
]
SnmpWriteCommunity = Annotated[
    str | None, typer.Option(metavar="TEXT", help="For SET; else $PONEMU_SNMP_WRITE_COMMUNITY, or nothing can be set.")
]
SnmpTrap = Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Send linkUp and linkDown traps there.")]
Listen = Annotated[str | None, _listener("Where programs that play external ONUs attach.")]
ServerToken = Annotated[
    str | None,
    typer.Option(envvar="PONEMU_TOKEN", metavar="TEXT", help="For --http and --listen; required beyond loopback."),
]
User = Annotated[
    str, typer.Option(metavar="NAME", help="Who may log in. The password is $PONEMU_PASSWORD, or else is made up.")
]
AllowUnauthenticated = Annotated[
    bool, typer.Option("--allow-unauthenticated", help="Let listeners without a protected login leave loopback.")
]
Student = Annotated[
    str | None, typer.Option(metavar="ID", help="The student for whom an exercise's figures are drawn.")
]
Secret = Annotated[
    str,
    typer.Option(
        envvar="PONEMU_SECRET", metavar="TEXT", show_default=False, help="The instructor's, for drawing those figures."
    ),
]
Feedback = Annotated[bool, typer.Option(help="Let the page say whether an answer to an exercise is right.")]
AllowHost = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A name by which HTTP is reached; may be repeated.")
]


def listener_addresses(**given: str | None) -> JsonObject:
    """Parse the addresses that were given, and return them as keyword arguments of `Server`."""
    return {
        name: parse_address(text, "--" + name.replace("_", "-")) for name, text in given.items() if text is not None
    }


def netconf_settings(yang: str | None, call_home: list[str] | None, allow_dial: list[str] | None) -> NetconfSettings:
    controllers = tuple(parse_address(text, "--call-home") for text in call_home or ())
    return NetconfSettings(yang, controllers, tuple(allow_dial or ()))


def snmp_settings(read_community: str | None, write_community: str | None, trap: str | None) -> SnmpSettings:
    return SnmpSettings(read_community, write_community, None if trap is None else parse_address(trap, "--snmp-trap"))


def duration(text: str, option: str) -> int:
    """Parse an option's duration into ticks."""
    try:
        return parse_duration(text)
    except ValueError as error:
        raise ConfigError(f"{option}: {error}") from None
