"""GEM frames in a payload area (G.984.3 clause 8.3): encapsulation, delineation and encryption."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from cryptography.hazmat.primitives.ciphers import Cipher, CipherContext, modes
from cryptography.hazmat.primitives.ciphers.algorithms import AES

from ..codec.crc import correct_hec, has_clean_hec, with_hec, xor_bytes
from ..codec.fec import RS_255_239
from ..tc.framing import Fault, Fragment
from .headers import GEM_MASK, GemHeader

HEADER_BYTES = GemHeader.size
MAX_PAYLOAD_BYTES = 4095

_PTI_LAST_USER_DATA = 1
_CRYPTO_COUNTER_MASK = (1 << 46) - 1
_THREE_COPIES = (1 << 92) | (1 << 46) | 1
"""Multiplying the 46-bit crypto counter by this repeats it three times. The low 128 bits are the cipher's input."""
_BLOCK_MASK = (1 << 128) - 1
_IDLE_RUN = re.compile(b"(?:%b)*+" % re.escape(GEM_MASK))


def idle_fill(size: int) -> bytes:
    """Return `size` bytes of idle GEM frames. The last may be cut short."""
    return (GEM_MASK * (size // HEADER_BYTES + 1))[:size]


@lru_cache(maxsize=4096)
def _block_cipher(key: bytes) -> CipherContext:
    return Cipher(AES(key), modes.ECB()).encryptor()


def crypt_payload(key: bytes, payload: bytes, counter: int, header_at: int) -> bytes:
    """Encrypt or decrypt with AES in counter mode.

    `counter` is the superframe counter. `header_at` is the GEM header's offset on the line: from Psync, with FEC
    parity.
    """
    first = (counter << 16) | (header_at >> 2)
    counts = range(first, first + (len(payload) + 15) // 16)
    blocks = [(((count & _CRYPTO_COUNTER_MASK) * _THREE_COPIES) & _BLOCK_MASK).to_bytes(16) for count in counts]
    return xor_bytes(payload, _block_cipher(key).update(b"".join(blocks)))


@lru_cache(maxsize=8192)
def _write_header(length: int, port_id: int, last: bool) -> bytes:
    return xor_bytes(with_hec(GemHeader(length=length, port_id=port_id, pti=last).pack()), GEM_MASK)


@lru_cache(maxsize=8192)
def _read_header(masked: bytes) -> GemHeader | None:
    word = correct_hec(xor_bytes(masked, GEM_MASK))
    return None if word is None else GemHeader.unpack(word)


def encode(fragments: Sequence[Fragment], counter: int | None = None, at: int = 0, fec: bool = False) -> bytes:
    """Return the GEM frames of a payload area.

    Downstream, give the frame's `counter`, the area's offset `at` and the FEC state, on which encryption depends.
    """
    parts = []
    for port_id, payload, last, _, key, _ in fragments:
        if key is not None:
            if counter is None:
                raise ValueError("G-PON does not encrypt upstream")
            payload = crypt_payload(key, payload, counter, RS_255_239.coded_offset(at) if fec else at)
        parts.append(_write_header(len(payload), port_id, last) + payload)
        at += HEADER_BYTES + len(payload)
    return b"".join(parts)


def _hunt(data: bytes, start: int, end: int) -> int:
    """Regain delineation: return the offset of the next error-free header that points at another, or at the end."""

    def is_clean(at: int) -> bool:
        return has_clean_hec(xor_bytes(data[at : at + HEADER_BYTES], GEM_MASK))

    for at in range(start, end - HEADER_BYTES + 1):
        header = _read_header(data[at : at + HEADER_BYTES]) if is_clean(at) else None
        if header is None:
            continue
        following = at + HEADER_BYTES + header.length
        if following <= end and (end - following < HEADER_BYTES or is_clean(following)):
            return at
    return end


def delineate(data: bytes, at: int, end: int, faults: list[Fault]) -> Iterator[tuple[int, GemHeader]]:
    """Yield the offset and corrected header of each whole GEM frame that is not idle."""
    while end - at >= HEADER_BYTES:
        word = data[at : at + HEADER_BYTES]
        idle_run = _IDLE_RUN.match(data, at, end) if word == GEM_MASK else None
        if idle_run:
            at = idle_run.end()
            continue
        header = _read_header(word)
        if header is None:
            faults.append(("gem", "bad-hec"))
            at = _hunt(data, at + 1, end)
            continue
        if at + HEADER_BYTES + header.length > end:
            faults.append(("gem", "bad-length"))
            return
        if header.length or header.port_id or header.pti:
            yield at, header
        at += HEADER_BYTES + header.length


def decode(data: bytes, start: int, end: int, faults: list[Fault], fec: bool = False) -> list[Fragment]:
    """Return the user data in a payload area, still encrypted. What is unusable is added to `faults`."""
    fragments = []
    for at, header in delineate(data, start, end, faults):
        if header.pti > _PTI_LAST_USER_DATA:
            faults.append(("gem", "not-user-data"))
            continue
        payload = data[at + HEADER_BYTES : at + HEADER_BYTES + header.length]
        position = RS_255_239.coded_offset(at) if fec else at
        last = header.pti == _PTI_LAST_USER_DATA
        fragments.append(Fragment(header.port_id, payload, last, position=position))
    return fragments
