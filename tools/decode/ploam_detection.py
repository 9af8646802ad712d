"""Recognise bare PLOAM messages, which name neither their standard nor their direction."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from ...protocol.errors import WireError
from ...protocol.ploam_sets import ploam_set
from ...protocol.standards import Standard
from ...protocol.tc.ploam import Direction, Ploam
from .omci_detection import GTC_PLOAM_LENGTHS, has_ploam_length
from .raw import RawMessage

MAX_BYTES = 48
TYPE_OFFSETS = {"gtc": 1, "xgtc": 2}
"""Where the message type lies, by TC layer."""
_GTC_STANDARDS = tuple(standard for standard in Standard if standard.spec.tc_layer == "gtc")
XGTC_STANDARDS = tuple(standard for standard in Standard if standard.spec.tc_layer == "xgtc")
_STANDARDS_BY_DATA_BYTES = {10: _GTC_STANDARDS, 36: XGTC_STANDARDS}
_MIN_BROADCAST_ONU_IDS = {
    Standard.G_PON: 255,
    Standard.XG_PON: 1023,
    Standard.XGS_PON: 1022,
    Standard.NG_PON2: 1022,
    Standard.PTP_WDM: 1022,
}
_XGS_BROADCAST_ONU_ID = 1022
DIRECTIONS: tuple[Direction, ...] = ("down", "up")
_NOT_LETTERS = re.compile(r"\(.*|[^a-z]")
_NAME_ALIASES = {
    "acknowledge": "acknowledgement",
    "remoteerrorindication": "rei",
    "changepowerlevelling": "changepowerlevel",
}


class Reading(NamedTuple):
    """One way to decode a PLOAM message."""

    standard: Standard
    direction: Direction
    message: Ploam | None
    """None for a type that the standard does not have."""
    guessed: bool = False
    """The other direction has a message of this type too, and nothing rules it out."""


def direction_by_mic(data: bytes) -> Direction | None:
    """Return the direction for which the MIC is right under the default key, which many messages use."""
    xgtc = ploam_set(Standard.XG_PON)
    return next((direction for direction in DIRECTIONS if xgtc.verify(data, direction)), None)


def has_default_key_mic(data: bytes) -> bool:
    return len(data) == MAX_BYTES and data[0] < 4 and direction_by_mic(data) is not None


def is_proven(data: bytes) -> bool:
    """Whether its CRC or MIC shows that this is PLOAM."""
    if len(data) == GTC_PLOAM_LENGTHS[1]:
        return ploam_set(Standard.G_PON).verify(data, "down") and is_likely(data)
    return has_default_key_mic(data)


def is_likely(data: bytes) -> bool:
    """Whether it has the length, address and type of a PLOAM message."""
    return has_ploam_length(data) and (len(data) in GTC_PLOAM_LENGTHS or data[0] < 4) and read(data).message is not None


def stray_bytes(data: bytes, reading: Reading) -> int:
    """Count the bytes that this reading takes for padding, and that are not."""
    assert reading.message is not None
    messages = ploam_set(reading.standard)
    again = messages.encode(reading.message, reading.direction)[: -messages.mic_bytes]
    return sum(ours != theirs for ours, theirs in zip(again, data, strict=False))


def _misfits(data: bytes, reading: Reading) -> int:
    """Score how much of the message makes no sense when it is read this way. Lower is better."""
    assert reading.message is not None
    body = reading.message.body
    misfits = stray_bytes(data, reading)
    if reading.standard is Standard.XG_PON and (
        reading.message.onu_id == _XGS_BROADCAST_ONU_ID or getattr(body, "rate_10g", False)
    ):
        misfits += 1
    for field in body.fields:
        if field.name == "serial":
            vendor = getattr(body, field.name)[:4]
            if vendor.isalnum():
                misfits -= 2
            elif any(vendor):
                misfits += 1
        elif field.name == "valid":
            if not getattr(body, field.name):
                misfits += 2
        elif len(field.values) > 1 and getattr(body, field.name) not in field.values:
            misfits += 1
    # Downstream, a serial number mostly stands in for an ONU-ID; upstream, an ONU that has none must give its serial.
    names_serial = any(field.name == "serial" for field in body.fields)
    unaddressed = is_broadcast(reading.message.onu_id, reading.standard)
    if reading.direction == "down" and names_serial and not unaddressed:
        misfits += 3
    if reading.direction == "up" and unaddressed and not names_serial:
        misfits += 4
    return misfits


def is_broadcast(onu_id: int, standard: Standard) -> bool:
    return onu_id >= _MIN_BROADCAST_ONU_IDS[standard]


def standards_of(data: bytes) -> tuple[Standard, ...]:
    return _GTC_STANDARDS if len(data) in GTC_PLOAM_LENGTHS else XGTC_STANDARDS


def all_readings(data: bytes, standards: Iterable[Standard], directions: Iterable[Direction]) -> list[Reading]:
    readings = []
    for standard, direction in product(standards, directions):
        messages = ploam_set(standard)
        with suppress(WireError):
            readings.append(Reading(standard, direction, messages.decode(data.ljust(messages.size, b"\0"), direction)))
    return readings


def read(
    data: bytes, direction: Direction | None = None, standard: Standard | None = None, likely: Standard | None = None
) -> Reading:
    """Return the reading that explains the most bytes.

    Of equally good ones, that of the `likely` standard wins, then the oldest standard's, then the downstream one.
    """
    family = standards_of(data)
    standards = [standard] if standard and standard in family else sorted(family, key=lambda each: each != likely)
    if direction is None and len(data) == MAX_BYTES:
        direction = direction_by_mic(data)
    readings = all_readings(data, standards, (direction,) if direction else DIRECTIONS)
    if not readings:
        return Reading(standards[0], direction or "down", None, guessed=direction is None)
    best = readings[0] if len(readings) == 1 else min(readings, key=lambda reading: _misfits(data, reading))
    return best._replace(guessed=any(reading.direction != best.direction for reading in readings))


def fits_well(data: bytes, reading: Reading) -> bool:
    return reading.message is not None and _misfits(data, reading) <= 0


def contradicts(data: bytes, direction: Direction) -> bool:
    """Whether the bytes make sense only in the other direction, as when an OLT's log says "rx"."""
    best = read(data)
    return best.direction != direction and fits_well(data, best) and not fits_well(data, read(data, direction))


def _folded(name: str) -> str:
    folded = _NOT_LETTERS.sub("", name.lower())
    return _NAME_ALIASES.get(folded, folded)


def from_data_octets(octets: bytes, onu_id: int, name: str, direction: Direction) -> RawMessage | None:
    """Rebuild a message that MaxLinear's `pond -v` logs as address and name on one line and data on the next."""

    for each in _STANDARDS_BY_DATA_BYTES.get(len(octets), ()):
        messages = ploam_set(each)
        for type_id, body in messages.types[direction].items():
            if _folded(body.wire_name) == _folded(name) and onu_id <= messages.broadcast_onu_id:
                header = messages.header(onu_id=onu_id, message_type=type_id)  # pyright: ignore[reportCallIssue]
                notes = ("header rebuilt from the log's words",)
                return RawMessage(
                    "ploam", header.pack() + octets, direction, notes=notes, likely_standard=Standard.XGS_PON
                )
    return None
