"""Recognises bare PLOAM messages, which name neither their standard nor their direction."""

import re
from typing import NamedTuple

from ...protocol.errors import WireError
from ...protocol.ploam_sets import ploam_set
from ...protocol.standards import Standard
from ...protocol.tc.ploam import Direction, Ploam
from .omci_detection import GTC_PLOAM_LENGTHS, has_ploam_length
from .raw import Found

LONGEST_BYTES = 48
_XGTC_STANDARDS = (Standard.XG_PON, Standard.XGS_PON, Standard.NG_PON2, Standard.PTP_WDM)
_DIRECTIONS: tuple[Direction, ...] = ("down", "up")
_NOT_LETTERS = re.compile(r"\(.*|[^a-z]")
_NAME_ALIASES = {
    "acknowledge": "acknowledgement",
    "remoteerrorindication": "rei",
    "changepowerlevelling": "changepowerlevel",
}


class Reading(NamedTuple):
    standard: Standard
    direction: Direction
    message: Ploam | None
    """None for a type that the standard does not have."""
    guessed: bool = False
    """The other direction has a message of this type too, and nothing rules it out."""


def _sealed_direction(data: bytes) -> Direction | None:
    """A MIC covers the direction, and many messages are sealed with the default key, which everyone knows."""
    xgtc = ploam_set(Standard.XG_PON)
    return next((direction for direction in _DIRECTIONS if xgtc.verify(data, direction)), None)


def is_sealed_with_default_key(data: bytes) -> bool:
    return len(data) == LONGEST_BYTES and data[0] < 4 and _sealed_direction(data) is not None


def is_proven(data: bytes) -> bool:
    """Whether its CRC or MIC shows that this is PLOAM."""
    if len(data) == GTC_PLOAM_LENGTHS[1]:
        return ploam_set(Standard.G_PON).verify(data, "down") and is_likely(data)
    return is_sealed_with_default_key(data)


def is_likely(data: bytes) -> bool:
    """Whether it has the length, address and type of a PLOAM message."""
    return has_ploam_length(data) and (len(data) in GTC_PLOAM_LENGTHS or data[0] < 4) and read(data).message is not None


def _misfits(data: bytes, reading: Reading) -> int:
    """How much of the message makes no sense when it is read this way."""
    assert reading.message is not None
    messages, body = ploam_set(reading.standard), reading.message.body
    again = messages.encode(reading.message, reading.direction)[: -messages.mic_bytes]
    misfits = sum(ours != theirs for ours, theirs in zip(again, data, strict=False))
    for field in body.fields:
        if field.name == "serial":
            vendor = getattr(body, field.name)[:4]
            misfits += -2 if vendor.isalnum() else any(vendor)
        elif field.name == "valid":
            misfits += 2 * (not getattr(body, field.name))
        elif len(field.values) > 1:
            misfits += getattr(body, field.name) not in field.values
    # Downstream, a serial number mostly stands in for an ONU-ID; upstream, an ONU that has none must give its serial.
    names_serial = any(field.name == "serial" for field in body.fields)
    unaddressed = is_broadcast(reading.message.onu_id, reading.standard)
    if reading.direction == "down":
        return misfits + (names_serial and not unaddressed)
    return misfits + 4 * (unaddressed and not names_serial)


def is_broadcast(onu_id: int, standard: Standard) -> bool:
    has_two = standard not in (Standard.G_PON, Standard.XG_PON)
    return onu_id >= ploam_set(standard).broadcast_onu_id - has_two


def read(data: bytes, direction: Direction | None = None, standard: Standard | None = None) -> Reading:
    """The reading that explains the most bytes; of equally good ones, the oldest standard's, downstream."""
    family = (Standard.G_PON,) if len(data) in GTC_PLOAM_LENGTHS else _XGTC_STANDARDS
    standards = (standard,) if standard and standard in family else family
    direction = (_sealed_direction(data) if len(data) == LONGEST_BYTES and not direction else None) or direction
    readings = []
    for each in standards:
        messages = ploam_set(each)
        for way in (direction,) if direction else _DIRECTIONS:
            try:
                readings.append(Reading(each, way, messages.decode(data.ljust(messages.size, b"\0"), way)))
            except WireError:
                continue
    if not readings:
        return Reading(standards[0], direction or "down", None, guessed=direction is None)
    best = readings[0] if len(readings) == 1 else min(readings, key=lambda reading: _misfits(data, reading))
    return best._replace(guessed=any(reading.direction != best.direction for reading in readings))


def _folded(name: str) -> str:
    folded = _NOT_LETTERS.sub("", name.lower())
    return _NAME_ALIASES.get(folded, folded)


def from_data_octets(octets: bytes, onu_id: int, name: str, direction: Direction) -> Found | None:
    """MaxLinear's `pond -v` prints a message's address and name on one line, and only its data on the next."""

    for each in {10: (Standard.G_PON,), 36: _XGTC_STANDARDS}.get(len(octets), ()):
        messages = ploam_set(each)
        for type_id, body in messages.types[direction].items():
            if _folded(body.wire_name) == _folded(name) and onu_id <= messages.broadcast_onu_id:
                header = messages.header(onu_id=onu_id, message_type=type_id)  # pyright: ignore[reportCallIssue]
                return Found("ploam", header.pack() + octets, direction, notes=("header rebuilt from the log's words",))
    return None
