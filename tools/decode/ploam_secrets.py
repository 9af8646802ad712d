"""Where a PLOAM message holds secrets. Its direction and standard may be mistaken, so every reading counts."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...protocol.omci.message import MESSAGE_TYPE_MASK
from ...protocol.ploam_sets import ploam_set
from ...protocol.standards import Standard
from .omci_detection import GTC_PLOAM_LENGTHS, has_ploam_length
from .ploam_detection import (
    DIRECTIONS,
    MAX_BYTES,
    XGTC_STANDARDS,
    Reading,
    all_readings,
    direction_by_mic,
    fits_well,
    is_proven,
    standards_of,
    stray_bytes,
)

_USUAL_PREAMBLE_PATTERNS = (0xAA, 0x55)
_MAX_STRAY_BYTES = 3
_VENDOR_ID = re.compile(rb"[ -~]{4}")


class Secret(NamedTuple):
    """Where a message holds a serial number, password or key."""

    start: int
    end: int
    is_serial: bool


def secrets_of(reading: Reading) -> Iterator[Secret]:
    """Yield the secret fields of one reading."""
    for field in reading.message.body.fields if reading.message else ():
        if field.secret:
            start = ploam_set(reading.standard).header.size + field.offset_bits // 8
            yield Secret(start, start + field.width_bits // 8, field.name == "serial")


def possible_secrets(data: bytes, chosen: Reading) -> Iterator[Secret]:
    """Yield what is secret in the chosen reading, and in any other that the bytes allow.

    A log's words and the user's options may be wrong about the direction, so only a MIC rules one out.
    """
    yield from secrets_of(chosen)
    yield from _secrets_if_cut_short(data, chosen)
    proven = direction_by_mic(data) if len(data) == MAX_BYTES else None
    for reading in all_readings(data, standards_of(data), (proven,) if proven else DIRECTIONS):
        for secret in secrets_of(reading):
            if (
                not secret.is_serial
                or _VENDOR_ID.match(data, secret.start)
                or _may_be_odd_serial(data, reading, chosen)
            ):
                yield secret


def _secrets_if_cut_short(data: bytes, chosen: Reading) -> Iterator[Secret]:
    """What has the length of a G-PON message, and not its CRC, may be the beginning of a later standard's."""
    is_in_doubt = len(data) in GTC_PLOAM_LENGTHS and (chosen.guessed or not fits_well(data, chosen))
    if is_in_doubt and data[0] < 4 and not is_proven(data):
        yield from _evident_secrets(data, XGTC_STANDARDS)


def _evident_secrets(data: bytes, standards: Iterable[Standard]) -> Iterator[Secret]:
    """Yield the passwords and keys of every reading, and the serial numbers that name a vendor."""
    for reading in all_readings(data, standards, DIRECTIONS):
        yield from (each for each in secrets_of(reading) if not each.is_serial or _VENDOR_ID.match(data, each.start))


def _may_be_odd_serial(data: bytes, reading: Reading, chosen: Reading) -> bool:
    """Whether a serial number that names no vendor is plausible. If all were, every burst profile would be masked."""
    if not chosen.guessed or stray_bytes(data, reading) > _MAX_STRAY_BYTES:
        return False
    return getattr(chosen.message and chosen.message.body, "type3_pattern", None) not in _USUAL_PREAMBLE_PATTERNS


def may_hold_secret(data: bytes) -> bool:
    """Whether bytes that could be something else would hold a password, a key or a serial number as PLOAM."""
    if len(data) not in GTC_PLOAM_LENGTHS and not (has_ploam_length(data) and data[0] < 4):
        return False
    is_omci_request_or_answer = len(data) not in GTC_PLOAM_LENGTHS and data[2] > MESSAGE_TYPE_MASK  # no PLOAM type
    return not is_omci_request_or_answer and any(_evident_secrets(data, standards_of(data)))
