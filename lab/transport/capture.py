"""pcapng in emulated time: the link's datagrams as UDP, and each OMCI message also as EtherType 0x88B5.

The addresses are fixed, whatever sockets the run used, so that equal runs give equal files:

- link: the OLT is 192.0.2.1, ONU host n is 198.18.0.1 + n, and both use UDP port `LINK_PORT`;
- OMCI: the OLT is 02:00:00:00 and the port's number; an ONU is 06, one byte for its vendor, and the last four bytes
  of its serial number. The packet's comment is the whole serial number.
"""

import struct
from collections import deque
from collections.abc import Callable
from zlib import crc32

from ...protocol.serials import parse_serial
from ...protocol.sim.clock import SECOND
from ...protocol.sim.events import Event

LINK_PORT = 9807
OMCI_ETHERTYPE = 0x88B5

_OLT_ADDRESS = 0xC0000201
_FIRST_HOST_ADDRESS = 0xC6120001
_IPV4_AND_UDP = struct.Struct("!BBHIBBHIIHHHH")

# pcapng's block types and option codes
_SECTION_HEADER = 0x0A0D0D0A
_INTERFACE_DESCRIPTION = 1
_ENHANCED_PACKET = 6
_END_OF_OPTIONS = 0
_COMMENT = 1
_APPLICATION = 4
_TIME_RESOLUTION = 9


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def _option(code: int, value: bytes) -> bytes:
    return struct.pack("<HH", code, len(value)) + _padded(value)


def _block(kind: int, body: bytes, option: bytes = b"") -> bytes:
    body = _padded(body)
    if option:
        body += option + _option(_END_OF_OPTIONS, b"")
    length = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + length + body + length


_SECTION = _block(_SECTION_HEADER, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1), _option(_APPLICATION, b"ponemu"))
_ETHERNET_IN_NANOSECONDS = _block(
    _INTERFACE_DESCRIPTION, struct.pack("<HHI", 1, 0, 0), _option(_TIME_RESOLUTION, b"\x09")
)
_HEADER = _SECTION + _ETHERNET_IN_NANOSECONDS


class Capture:
    """A pcapng stream. `write` gets one whole block at a time, so the file is valid wherever the run ends."""

    def __init__(self, write: Callable[[bytes], object]) -> None:
        self._write = write
        write(_HEADER)

    def datagram(self, ticks: int, down: bool, data: bytes, host: int = 0) -> None:
        """Add one datagram of the link, to or from ONU host number `host`."""
        host_address = _FIRST_HOST_ADDRESS + host
        source = _OLT_ADDRESS if down else host_address
        target = host_address if down else _OLT_ADDRESS
        # 0x4500 is version and header length, 0x4011 time to live and UDP. The modulo folds the carries.
        checksum = -(0x4500 + 28 + len(data) + 0x4011 + source + target) % 0xFFFF
        headers = _IPV4_AND_UDP.pack(
            0x45, 0, 28 + len(data), 0, 64, 17, checksum, source, target, LINK_PORT, LINK_PORT, 8 + len(data), 0
        )
        macs = b"\x0a\x00" + target.to_bytes(4) + b"\x0a\x00" + source.to_bytes(4)
        self._packet(ticks, macs + b"\x08\x00" + headers + data)

    def event(self, event: Event) -> None:
        """Add the event's message if it is OMCI, and ignore it otherwise."""
        if event.event != "omci":
            return
        serial = parse_serial(event.onu) if event.onu else bytes(8)
        olt = b"\x02" + (event.port or 0).to_bytes(5)
        onu = bytes((6, crc32(serial[:4]) & 0xFF)) + serial[4:]
        macs = onu + olt if event.fields["direction"] == "down" else olt + onu
        frame = macs + OMCI_ETHERTYPE.to_bytes(2) + bytes.fromhex(event.fields["hex"])
        self._packet(event.ticks, frame, _option(_COMMENT, event.onu.encode()) if event.onu else b"")

    def _packet(self, ticks: int, frame: bytes, option: bytes = b"") -> None:
        high, low = divmod((ticks * 10**9 + SECOND // 2) // SECOND, 2**32)
        header = struct.pack("<5I", 0, high, low, len(frame), len(frame))
        self._write(_block(_ENHANCED_PACKET, header + frame, option))


class RingCapture(Capture):
    """Keeps the newest packets in memory, up to `max_bytes`, and counts the `dropped` ones."""

    def __init__(self, max_bytes: int = 16 * 2**20) -> None:
        self.dropped = 0
        self._blocks: deque[bytes] = deque()
        self._max_bytes = max_bytes
        self._room = max_bytes
        self._write = self._keep

    def __len__(self) -> int:
        return len(self._blocks)

    def clear(self) -> None:
        self._blocks.clear()
        self._room = self._max_bytes
        self.dropped = 0

    def to_bytes(self) -> bytes:
        """Return a whole pcapng file."""
        return b"".join((_HEADER, *self._blocks))

    def _keep(self, block: bytes) -> None:
        self._blocks.append(block)
        self._room -= len(block)
        while self._room < 0:
            self._room += len(self._blocks.popleft())
            self.dropped += 1
