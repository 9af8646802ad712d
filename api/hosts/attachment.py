"""The value of `--attach`: PLACE=WIRE."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...lab.addresses import Address, parse_address
from ...lab.config.scalars import shown
from ...protocol.errors import ConfigError
from ...protocol.serials import format_serial, parse_serial

_OPTION = "--attach"
_PLACE = re.compile(r"(?:nni|(?P<onu>[A-Za-z0-9]{12,16})(?:/(?P<uni>[0-9]{1,3}))?)(?:\.(?P<vlan>[0-9]{1,4}))?")
_DEVICE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,14}")


class Place(NamedTuple):
    """The NNI, or else an ONU's UNI."""

    onu: str | None
    uni: int | None
    """None is the ONU's UNI that has a service."""
    vlan: int | None
    """The host gets only this VLAN, untagged, and its own frames are given the tag."""

    def __str__(self) -> str:
        uni = "" if self.uni is None else f"/{self.uni}"
        vlan = "" if self.vlan is None else f".{self.vlan}"
        return f"{self.onu or 'nni'}{uni}{vlan}"


class Udp(NamedTuple):
    """A frame to a datagram. Without `remote`, frames go to whoever sent last."""

    local: Address
    remote: Address | None


class Tcp(NamedTuple):
    """A listener for a stream of frames."""

    local: Address


class Unix(NamedTuple):
    """The same on a Unix socket."""

    path: Path


class Tap(NamedTuple):
    """A TAP device."""

    name: str


class Attachment(NamedTuple):
    """One host's wire, and where it is plugged in."""

    place: Place
    wire: Udp | Tcp | Unix | Tap


def parse_attachment(text: str) -> Attachment:
    place, _, wire = text.partition("=")
    kind, _, value = wire.partition(":")
    if not value:
        raise ConfigError(f"{_OPTION}: {shown(text)} is not PLACE=WIRE, such as nni=tap:pon0")
    return Attachment(_place(place), _wire(kind, value))


def hosts_of(attachments: Sequence[Attachment]) -> Iterator[str]:
    """Yield the hosts that these listen on or send to."""
    for _, wire in attachments:
        if isinstance(wire, Udp | Tcp):
            yield wire.local[0]
        if isinstance(wire, Udp) and wire.remote:
            yield wire.remote[0]


def _place(text: str) -> Place:
    found = _PLACE.fullmatch(text)
    try:
        if found is None:
            raise ValueError("a place is nni or an ONU's serial number, perhaps with /UNI, and perhaps with .VLAN")
        onu = found["onu"] and format_serial(parse_serial(found["onu"]))
        vlan = int(found["vlan"]) if found["vlan"] else None
        if vlan is not None and not 1 <= vlan <= 4094:
            raise ValueError("a VLAN is 1 to 4094")
    except ValueError as error:
        raise ConfigError(f"{_OPTION}: {shown(text)}: {error}") from None
    return Place(onu, int(found["uni"]) if found["uni"] else None, vlan)


def _wire(kind: str, value: str) -> Udp | Tcp | Unix | Tap:
    match kind:
        case "udp":
            local, comma, remote = value.partition(",")
            wire = Udp(parse_address(local, _OPTION), parse_address(remote, _OPTION) if comma else None)
            if wire.remote and not wire.remote[1]:
                raise ConfigError(f"{_OPTION}: the host's own port cannot be 0")
            return wire
        case "tcp":
            return Tcp(parse_address(value, _OPTION))
        case "unix":
            return Unix(Path(value))
        case "tap" if _DEVICE_NAME.fullmatch(value):
            return Tap(value)
        case "tap":
            raise ConfigError(f"{_OPTION}: a device's name has up to 15 letters, digits and _.-, unlike {shown(value)}")
    raise ConfigError(f"{_OPTION}: {shown(kind)} is no wire; allowed: udp, tcp, unix, tap")
