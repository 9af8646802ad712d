"""What crosses the interfaces between the OLT, the plant and the ONUs.

The records are also the link's wire form, so an ONU sees the same rounded values in memory as over UDP.
"""

from collections.abc import Iterable
from enum import IntEnum
from math import log10
from typing import NamedTuple

from construct import BitsInteger, Bytes, Flag

from ..codec.records import Record, field, reserved
from ..standards import Standard

STANDARD_CODES = {standard: standard.spec.link_code for standard in Standard}
STANDARD_NAMES = {code: standard.value for standard, code in STANDARD_CODES.items()}
LANE_NAMES = {0: "in band", 1: "AMCC", 2: "PtP client"}
_NO_ERRORS = 0xFFFF


class Lane(IntEnum):
    """What carries a frame's or a burst's bytes on its wavelength."""

    IN_BAND = 0
    AMCC = 1
    CLIENT = 2
    """The payload of a PtP WDM link."""


class Downstream(NamedTuple):
    """Bytes that leave a channel termination at the step's time."""

    port: int
    channel: int
    standard: int
    lane: int
    data: bytes


class Light(Record):
    """The downstream light of one channel at one drop, from now on."""

    drop: int = field(BitsInteger(32), "The drop")
    channel: int = field(BitsInteger(8), "Wavelength channel from 1, or 0 where there is only one")
    _flags: None = reserved(6)
    fec: bool = field(Flag, "Whether the frames carry FEC", default=False)
    lit: bool = field(Flag, "Whether there is light; if not, power and errors mean nothing")
    delay_ticks: int = field(BitsInteger(32), "From the OLT to this drop")
    power_mdbm: int = field(BitsInteger(32, signed=True), "Received power in 0.001 dBm", default=0)
    error_exponent: int = field(
        BitsInteger(16), "The bit error ratio before FEC is 10^(-n/1000); 65535 is none", default=_NO_ERRORS
    )

    @property
    def error_ratio(self) -> float:
        return 0.0 if self.error_exponent == _NO_ERRORS else 10 ** (-self.error_exponent / 1000)


def error_exponent(error_ratio: float) -> int:
    """Return the `Light.error_exponent` for a bit error ratio."""
    return _NO_ERRORS if error_ratio < 1e-20 else round(-1000 * log10(error_ratio))


class BurstHeader(Record, name="Burst"):
    """How a burst leaves its ONU. Its bytes follow, from the first after the delimiter."""

    drop: int = field(BitsInteger(32), "The drop")
    standard: int = field(BitsInteger(8), "The ONU's standard", values=STANDARD_NAMES)
    launch_ticks: int = field(BitsInteger(64), "When the first bit after the delimiter leaves the ONU")
    duration_ticks: int = field(BitsInteger(32), "How long the light lasts from then, with idle fill and parity")
    power_mdbm: int = field(BitsInteger(32, signed=True), "Launch power in 0.001 dBm")
    frequency_mhz: int = field(BitsInteger(32), "The laser's true frequency; 0 if it is not tunable", default=0)
    preamble_bits: int = field(BitsInteger(16), "Length of the preamble")
    ticks_per_bit: int = field(BitsInteger(8), "Line rate: 1 is 9.95328 Gbit/s, 4 is 2.48832, 8 is 1.24416")
    lane: int = field(BitsInteger(8), "What carries the bytes", default=0, values=LANE_NAMES)
    fec: int = field(BitsInteger(8), "1 if the burst carries FEC")
    delimiter_bytes: int = field(BitsInteger(8), "Length of the delimiter")
    delimiter: bytes = field(Bytes(8), "The delimiter, left-aligned")
    port: int = field(BitsInteger(16), "For readers of captures only, as are the next three: the PON port", default=0)
    channel: int = field(BitsInteger(8), "The downstream channel that carried the grant", default=0)
    superframe: int = field(BitsInteger(16), "Low 16 bits of the counter of the frame that held the grant", default=0)
    start_ticks: int = field(BitsInteger(32, signed=True), "The grant's start in the upstream frame", default=0)
    length: int = field(BitsInteger(32), "Bytes that follow; 0 is light without data")


Burst = tuple[BurstHeader, bytes]


class Reception(NamedTuple):
    """What a channel termination's receiver makes of a burst."""

    port: int
    channel: int
    lane: int
    arrival_ticks: int
    """Of the first bit after the delimiter."""
    duration_ticks: int
    power_dbm: float
    ticks_per_bit: int
    delimiter: bytes
    data: bytes | None
    """None if light was noticed but no bits were recovered."""
    error_ratio: float = 0.0
    """Before FEC, as the receiver's counters show it over this ONU's bursts. It includes interference."""
    corrected_words: int = 0
    failed_words: int = 0


def flip_bits(data: bytes, positions: Iterable[int]) -> bytes:
    """Invert bits, counted from the top bit of the first byte. Positions beyond the end are ignored."""
    damaged = bytearray(data)
    for position in positions:
        index, bit = divmod(position, 8)
        if index < len(damaged):
            damaged[index] ^= 0x80 >> bit
    return bytes(damaged)
