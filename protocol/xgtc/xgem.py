"""XGEM frames in a payload area: encapsulation, padding and delineation."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from ..codec.crc import correct_hec, with_hec
from ..tc.framing import Fault, Fragment
from .headers import IDLE_PORT_ID, XgemHeader
from .security import crypt_payload

HEADER_BYTES = XgemHeader.size
MAX_PAYLOAD_BYTES = 16383
MIN_FRAME_BYTES = 16
_MIN_PAYLOAD_BYTES = 8
_PADDING = b"\x55"
_RESERVED_KEY_INDEX = 3
_MAX_WHOLE_WORDS_BYTES = MAX_PAYLOAD_BYTES & ~3


def padded_bytes(payload_bytes: int) -> int:
    """Return a payload's size with its padding: whole 4-byte words, and at least two unless it is empty."""
    if 0 < payload_bytes < _MIN_PAYLOAD_BYTES:
        return _MIN_PAYLOAD_BYTES
    return (payload_bytes + 3) & ~3


def fit(payload_bytes: int, room_bytes: int) -> int:
    """Return how many of an SDU's remaining bytes the next XGEM frame takes; 0 if none fits the room."""
    if room_bytes < MIN_FRAME_BYTES:
        return 0
    room_bytes = (room_bytes - HEADER_BYTES) & ~3
    if payload_bytes <= room_bytes and payload_bytes <= MAX_PAYLOAD_BYTES:
        return payload_bytes
    return min(room_bytes, _MAX_WHOLE_WORDS_BYTES)


@lru_cache(maxsize=8192)
def _write_header(length: int, key_index: int, port_id: int, last: bool) -> bytes:
    return with_hec(XgemHeader(length=length, key_index=key_index, port_id=port_id, last=last).pack())


@lru_cache(maxsize=8192)
def _read_header(word: bytes) -> tuple[XgemHeader, int] | None:
    """Return the corrected header and the size of its whole frame. An idle frame is never padded."""
    corrected = correct_hec(word)
    if corrected is None:
        return None
    header = XgemHeader.unpack(corrected)
    return header, HEADER_BYTES + (header.length if header.port_id == IDLE_PORT_ID else padded_bytes(header.length))


def idle_fill(size: int) -> bytes:
    """Return `size` bytes of idle frames. Four bytes that are left over are zeros."""
    fill = b""
    while size - len(fill) >= HEADER_BYTES:
        length = min(size - len(fill) - HEADER_BYTES, _MAX_WHOLE_WORDS_BYTES)
        fill += _write_header(length, 0, IDLE_PORT_ID, True) + bytes(length)
    return fill.ljust(size, b"\0")


def encode(fragments: Sequence[Fragment], counter: int, at: int, upstream: bool) -> bytes:
    """Return the XGEM frames of a payload area.

    Encryption depends on `at`, the area's offset in bytes from where the intra-frame counter is zero. That counter
    rises every 16 bytes.
    """
    parts = []
    for port_id, payload, last, key_index, key, _ in fragments:
        length = len(payload)
        if length % 4 or length < _MIN_PAYLOAD_BYTES:
            payload = payload.ljust(padded_bytes(length), _PADDING)
        if key is not None:
            if not key_index:
                raise ValueError("an encrypted XGEM frame needs a key index")
            payload = crypt_payload(key, payload, counter, at >> 4, upstream)
        parts.append(_write_header(length, key_index, port_id, last) + payload)
        at += HEADER_BYTES + len(payload)
    return b"".join(parts)


def delineate(data: bytes, at: int, end: int, faults: list[Fault]) -> Iterator[tuple[int, XgemHeader]]:
    """Yield the offset and corrected header of each whole XGEM frame that is not idle, up to the first bad one."""
    while end - at >= HEADER_BYTES:
        read = _read_header(data[at : at + HEADER_BYTES])
        if read is None:
            faults.append(("xgem", "bad-hec"))
            return
        header, size = read
        if at + size > end:
            faults.append(("xgem", "bad-length"))
            return
        if header.port_id != IDLE_PORT_ID:
            yield at, header
        at += size


def decode(data: bytes, start: int, end: int, origin: int, faults: list[Fault]) -> list[Fragment]:
    """Return the fragments in a payload area, still encrypted. What is unusable is added to `faults`.

    `origin` is the offset of the first byte of `data` from where the intra-frame counter is zero.
    """
    fragments = []
    for at, header in delineate(data, start, end, faults):
        if header.key_index == _RESERVED_KEY_INDEX:
            faults.append(("xgem", "bad-key-index"))
            continue
        payload = data[at + HEADER_BYTES : at + HEADER_BYTES + header.length]
        block = (origin + at) >> 4
        fragments.append(Fragment(header.port_id, payload, header.last, header.key_index, None, block))
    return fragments
