"""Read the packets of a pcap or pcapng file, as the IETF's drafts define them (draft-ietf-opsawg-pcap and -pcapng).

scapy's reader will not do: it keeps interfaces from one section to the next, ignores time offsets, and hides damage.
"""

import io
import struct
from collections.abc import Iterator
from typing import Literal, NamedTuple

from .raw import ReadReport, counted
from .source import Source

_BUFFER_BYTES = 8192  # Python's own default differs from version to version
MAX_PACKET_BYTES = 262_144
MAX_BLOCK_BYTES = 16 * 2**20
MAX_INTERFACES = 65_536

_PCAP_HEADER_BYTES = 24
_PCAP_RECORD_BYTES = 16
_PCAP_NANOSECOND_MAGIC = 0xA1B23C4D

_SECTION_HEADER = b"\n\r\r\n"
_BYTE_ORDERS: dict[bytes, "_Order"] = {b"\x1a\x2b\x3c\x4d": ">", b"\x4d\x3c\x2b\x1a": "<"}
_MAJOR_VERSION = 1
_MIN_BLOCK_BYTES = 12

# Block types
_INTERFACE = 1
_OBSOLETE_PACKET = 2
_SIMPLE_PACKET = 3
_ENHANCED_PACKET = 6

# Option codes
_END_OF_OPTIONS = 0
_COMMENT = 1
_TIME_RESOLUTION = 9
_TIME_OFFSET = 14

_Order = Literal["<", ">"]


class Packet(NamedTuple):
    """One captured packet; `number` counts from 1."""

    number: int
    link_type: int
    data: bytes
    time_s: float | None
    comments: tuple[str, ...] = ()


class _Interface(NamedTuple):
    """What a pcapng section says of one interface."""

    link_type: int
    snap_bytes: int
    """0 is no limit."""
    ticks_per_s: int
    offset_s: int


class _CutOffError(Exception):
    """The file ends inside a record."""


class _DamageError(Exception):
    """A record cannot be right, so the next one cannot be found."""


class _Records:
    """A stream that is read record by record, and knows how much of it was sound."""

    def __init__(self, source: Source) -> None:
        self._stream = io.BufferedReader(source, _BUFFER_BYTES)
        self._unsound_bytes = 0
        self.packets = 0

    def has_more(self) -> bool:
        """Whether another record follows. All before it count as sound."""
        self._unsound_bytes = 0
        return bool(self._stream.peek(1))

    def up_to(self, size: int) -> bytes:
        data = self._stream.read(size)
        self._unsound_bytes += len(data)
        return data

    def exactly(self, size: int) -> bytes:
        data = self.up_to(size)
        if len(data) < size:
            raise _CutOffError
        return data

    def packet(self, link_type: int, data: bytes, time_s: float | None, comments: tuple[str, ...] = ()) -> Packet:
        self.packets += 1
        return Packet(self.packets, link_type, data, time_s, comments)

    def abandon(self) -> int:
        """Read to the end, and return the number of bytes since the last sound record."""
        while self.up_to(MAX_PACKET_BYTES):
            pass
        return self._unsound_bytes


def _pcap_packets(records: _Records) -> Iterator[Packet]:
    header = records.exactly(_PCAP_HEADER_BYTES)
    order = ">" if header[0] == 0xA1 else "<"
    magic, link_field = struct.unpack(f"{order}I16xI", header)
    ticks_per_s = 1e9 if magic == _PCAP_NANOSECOND_MAGIC else 1e6
    while records.has_more():
        seconds, ticks, size = struct.unpack(f"{order}III4x", records.exactly(_PCAP_RECORD_BYTES))
        if size > MAX_PACKET_BYTES:
            raise _DamageError
        data = records.up_to(size)
        yield records.packet(link_field & 0xFFFF, data, seconds + ticks / ticks_per_s)
        if len(data) < size:
            raise _CutOffError


def _options(data: bytes, order: _Order) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at + 4 <= len(data):
        code, size = struct.unpack_from(f"{order}HH", data, at)
        if code == _END_OF_OPTIONS:
            return
        yield code, data[at + 4 : at + 4 + size]
        at += 4 + _padded(size)


def _padded(size: int) -> int:
    return size + -size % 4


class _Section:
    """One section of a pcapng file. Byte order and interfaces begin anew in each."""

    def __init__(self, records: _Records, order: _Order) -> None:
        self._records = records
        self._interfaces: list[_Interface] = []
        self.order: _Order = order

    def take(self, block_type: int, body: bytes) -> Packet | None:
        """Return the block's packet, if it is of a type that has one."""
        try:
            if block_type == _INTERFACE:
                self._add_interface(body)
            elif block_type == _SIMPLE_PACKET:
                return self._simple_packet(body)
            elif block_type in (_ENHANCED_PACKET, _OBSOLETE_PACKET):
                return self._timed_packet(body, "I" if block_type == _ENHANCED_PACKET else "H2x")
        except (struct.error, IndexError):  # too short, or of an interface that the section has not described
            raise _DamageError from None
        return None

    def _add_interface(self, body: bytes) -> None:
        if len(self._interfaces) == MAX_INTERFACES:
            raise _DamageError
        link_type, snap_bytes = struct.unpack_from(f"{self.order}H2xI", body)
        options = dict(_options(body[8:], self.order))
        resolution = options.get(_TIME_RESOLUTION, b"\x06")[0]
        ticks_per_s = (2 if resolution & 0x80 else 10) ** (resolution & 0x7F)
        (offset_s,) = struct.unpack(f"{self.order}q", options.get(_TIME_OFFSET, bytes(8)))
        self._interfaces.append(_Interface(link_type, snap_bytes, ticks_per_s, offset_s))

    def _simple_packet(self, body: bytes) -> Packet:
        interface = self._interfaces[0]
        (size,) = struct.unpack_from(f"{self.order}I", body)
        size = min(size, interface.snap_bytes or size)
        return self._records.packet(interface.link_type, body[4 : 4 + size], None)

    def _timed_packet(self, body: bytes, interface_format: str) -> Packet:
        header = struct.Struct(f"{self.order}{interface_format}III4x")
        index, high, low, size = header.unpack_from(body)
        if header.size + size > len(body):
            raise _DamageError
        interface = self._interfaces[index]
        time_s = interface.offset_s + (high << 32 | low) / interface.ticks_per_s
        options = _options(body[header.size + _padded(size) :], self.order)
        comments = tuple(value.decode(errors="replace") for code, value in options if code == _COMMENT)
        return self._records.packet(interface.link_type, body[header.size : header.size + size], time_s, comments)


def _pcapng_packets(records: _Records) -> Iterator[Packet]:
    section = _Section(records, "<")
    while records.has_more():
        block = records.exactly(_MIN_BLOCK_BYTES)
        begins_section = block.startswith(_SECTION_HEADER)
        if begins_section:
            if block[8:] not in _BYTE_ORDERS:
                raise _DamageError
            section = _Section(records, _BYTE_ORDERS[block[8:]])
        block_type, size = struct.unpack_from(f"{section.order}II", block)
        if size % 4 or not _MIN_BLOCK_BYTES <= size <= MAX_BLOCK_BYTES:
            raise _DamageError
        block += records.exactly(size - _MIN_BLOCK_BYTES)
        if block[-4:] != block[4:8]:
            raise _DamageError
        if begins_section and block[12:14] != struct.pack(f"{section.order}H", _MAJOR_VERSION):
            raise _DamageError
        if packet := section.take(block_type, block[8:-4]):
            yield packet


def read_packets(source: Source, report: ReadReport) -> Iterator[Packet]:
    """Yield the packets up to the end or the first damage, which becomes a warning."""
    records = _Records(source)
    try:
        yield from _pcapng_packets(records) if source.capture_format == "pcapng" else _pcap_packets(records)
    except _CutOffError:
        report.warn(f"{source.name} is cut off: it ends inside a record, after {counted(records.packets, 'packet')}")
    except _DamageError:
        lost = counted(records.abandon(), "byte")
        packets = counted(records.packets, "packet")
        report.warn(f"{source.name} is damaged after {packets}; the other {lost} cannot be read")
