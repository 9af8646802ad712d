"""Read the packets of a pcap or pcapng file with scapy, and notice the damage that scapy passes over."""

import io
import logging
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from .raw import ReadReport, counted
from .source import Source

MAX_PACKET_BYTES = 262_144
MAX_BLOCK_BYTES = 16 * 2**20
_MIN_BLOCK_BYTES = 12


class Packet(NamedTuple):
    """One captured packet; `number` counts from 1."""

    number: int
    link_type: int
    data: bytes
    time_s: float | None
    comment: str


class _TrackedStream:
    """The stream that scapy reads. It remembers short reads, and refuses the lengths of a damaged record."""

    def __init__(self, source: Source) -> None:
        self._stream = io.BufferedReader(source)
        self.offset = 0
        self.last = b""
        self.short_reads: list[tuple[int, int]] = []

    def read(self, size: int) -> bytes:
        if not 0 <= size <= MAX_BLOCK_BYTES:
            raise ValueError("a block's length is impossible")
        data = self._stream.read(size)
        self.offset += len(data)
        self.last = data or self.last
        if len(data) < size:
            self.short_reads.append((size, len(data)))
        return data

    def drain(self) -> None:
        while self.read(MAX_PACKET_BYTES):
            pass


class _ScapyWarningFilter(logging.Filter):
    """Keeps scapy's own warnings off the terminal, since ours name the file and the place."""

    def filter(self, record: logging.LogRecord) -> bool:
        return "Pcap" not in str(record.msg)


_SCAPY_WARNING_FILTER = _ScapyWarningFilter()


def _pcapng_packet(number: int, data: bytes, metadata: Any) -> Packet:
    time_s = None if metadata.tshigh is None else (metadata.tshigh << 32 | metadata.tslow) / metadata.tsresol
    # scapy 2.6 keeps one comment, later versions a list.
    comments = getattr(metadata, "comments", None) or [getattr(metadata, "comment", None) or b""]
    return Packet(number, metadata.linktype, data, time_s, comments[0].decode(errors="replace"))


def _ends_block(read: bytes) -> bool:
    """Tell a block's closing length from the next block's type, which is a smaller number."""
    return len(read) == 4 and min(int.from_bytes(read, "big"), int.from_bytes(read, "little")) >= _MIN_BLOCK_BYTES


def read_packets(source: Source, report: ReadReport) -> Iterator[Packet]:
    """Yield the packets up to the end or the first damage, which becomes a warning."""
    from scapy.error import Scapy_Exception, log_runtime
    from scapy.utils import RawPcapReader

    log_runtime.addFilter(_SCAPY_WARNING_FILTER)
    stream: Any = _TrackedStream(source)
    is_pcapng = source.capture_format == "pcapng"
    number = 0
    good_bytes = 0
    damaged = False
    try:
        reader: Any = RawPcapReader(stream)
        good_bytes = stream.offset
        for data, metadata in reader:
            if is_pcapng:
                packet = _pcapng_packet(number + 1, data, metadata)
            elif metadata.caplen > MAX_PACKET_BYTES:
                damaged = True
                break
            else:
                time_s = metadata.sec + metadata.usec / (1e9 if reader.nano else 1e6)
                packet = Packet(number + 1, reader.linktype & 0xFFFF, data, time_s, "")
            number += 1
            if not stream.short_reads:
                good_bytes = stream.offset
            yield packet
    except (Scapy_Exception, ValueError, LookupError, TypeError, struct.error):
        damaged = not stream.short_reads
    # At a clean end, the one read that fails is that of the next block's type or the next record's header.
    in_block = is_pcapng and not _ends_block(stream.last)
    if not (damaged or in_block) and good_bytes and stream.short_reads == [(4 if is_pcapng else 16, 0)]:
        return
    if stream.short_reads and not damaged:
        report.warn(f"{source.name} is cut off: it ends inside a record, after {counted(number, 'packet')}")
    else:
        stream.drain()
        lost = counted(stream.offset - good_bytes, "byte")
        report.warn(f"{source.name} is damaged after {counted(number, 'packet')}; the other {lost} cannot be read")
