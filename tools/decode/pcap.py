"""Reads the packets of a pcap or pcapng file with scapy, and notices the damage that scapy passes over."""

import io
import logging
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from .raw import Tally, counted
from .source import Source

MAX_PACKET_BYTES = 262_144
MAX_BLOCK_BYTES = 16 * 2**20
_MIN_BLOCK_BYTES = 12


class Packet(NamedTuple):
    number: int
    link_type: int
    data: bytes
    time_s: float | None
    comment: str


class _Watched:
    """Remembers whether the file ended inside a record, and refuses the lengths of a damaged one."""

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


class _Complaints(logging.Filter):
    """Keeps scapy's own warnings off the terminal, since ours name the file and the place."""

    def filter(self, record: logging.LogRecord) -> bool:
        return "Pcap" not in str(record.msg)


_COMPLAINTS = _Complaints()


def _pcapng_packet(number: int, data: bytes, about: Any) -> Packet:
    time_s = None if about.tshigh is None else (about.tshigh << 32 | about.tslow) / about.tsresol
    # scapy 2.6 keeps one comment, later versions a list.
    comments = getattr(about, "comments", None) or [getattr(about, "comment", None) or b""]
    return Packet(number, about.linktype, data, time_s, comments[0].decode(errors="replace"))


def _ends_block(read: bytes) -> bool:
    """A block ends with its length, and begins with its type, which is a smaller number."""
    return len(read) == 4 and min(int.from_bytes(read, "big"), int.from_bytes(read, "little")) >= _MIN_BLOCK_BYTES


def read_packets(source: Source, tally: Tally) -> Iterator[Packet]:
    from scapy.error import Scapy_Exception, log_runtime
    from scapy.utils import RawPcapReader

    log_runtime.addFilter(_COMPLAINTS)
    watched: Any = _Watched(source)
    is_pcapng = source.capture_format == "pcapng"
    number = good_bytes = 0
    damaged = False
    try:
        reader: Any = RawPcapReader(watched)
        good_bytes = watched.offset
        for data, about in reader:
            if is_pcapng:
                packet = _pcapng_packet(number + 1, data, about)
            elif damaged := about.caplen > MAX_PACKET_BYTES:
                break
            else:
                time_s = about.sec + about.usec / (1e9 if reader.nano else 1e6)
                packet = Packet(number + 1, reader.linktype & 0xFFFF, data, time_s, "")
            number += 1
            if not watched.short_reads:
                good_bytes = watched.offset
            yield packet
    except (Scapy_Exception, ValueError, LookupError, TypeError, struct.error):
        damaged = not watched.short_reads
    # At a clean end, the one read that fails is that of the next block's type or the next record's header.
    in_block = is_pcapng and not _ends_block(watched.last)
    if not (damaged or in_block) and good_bytes and watched.short_reads == [(4 if is_pcapng else 16, 0)]:
        return
    if watched.short_reads and not damaged:
        tally.warn(f"{source.name} is cut off: it ends inside a record, after {counted(number, 'packet')}")
    else:
        watched.drain()
        lost = counted(watched.offset - good_bytes, "byte")
        tally.warn(f"{source.name} is damaged after {counted(number, 'packet')}; the other {lost} cannot be read")
