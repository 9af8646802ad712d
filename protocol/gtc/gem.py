"""GEM frames in a payload area: encapsulation, delineation and encryption."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from cryptography.hazmat.primitives.ciphers import Cipher, CipherContext, modes
from cryptography.hazmat.primitives.ciphers.algorithms import AES

from ..codec.crc import correct_hec, has_clean_hec, with_hec, xor_bytes
from ..codec.fec import RS_255_239
from ..codec.tuples import quickly
from ..tc.framing import Fault, Fragment
from .headers import GEM_MASK, GemHeader

HEADER_BYTES = GemHeader.size
MAX_PAYLOAD_BYTES = 4095

_IDLE_RUN = re.compile(b"(?:%b)*+" % re.escape(GEM_MASK))


def idle_fill(size: int) -> bytes:
    return (GEM_MASK * (size // HEADER_BYTES + 1))[:size]


@lru_cache(maxsize=4096)
def _block_cipher(key: bytes) -> CipherContext:
    return Cipher(AES(key), modes.ECB()).encryptor()


def crypt_payload(key: bytes, payload: bytes, counter: int, header_at: int) -> bytes:
    """Encrypts or decrypts. `header_at` is the GEM header's offset on the line: from Psync, with FEC parity."""
    first = counter << 16 | header_at >> 2
    thrice, count_mask, block_mask = 1 << 92 | 1 << 46 | 1, (1 << 46) - 1, (1 << 128) - 1
    counts = range(first, first + (len(payload) + 15) // 16)
    blocks = b"".join([((count & count_mask) * thrice & block_mask).to_bytes(16) for count in counts])
    return xor_bytes(payload, _block_cipher(key).update(blocks))


@lru_cache(maxsize=8192)
def _write_header(length: int, port_id: int, last: bool) -> bytes:
    return xor_bytes(with_hec(GemHeader(length=length, port_id=port_id, pti=last).pack()), GEM_MASK)


@lru_cache(maxsize=8192)
def _read_header(masked: bytes) -> GemHeader | None:
    word = correct_hec(xor_bytes(masked, GEM_MASK))
    return None if word is None else GemHeader.unpack(word)


def encode(fragments: Sequence[Fragment], counter: int | None = None, at: int = 0, fec: bool = False) -> bytes:
    """Downstream, give the frame's `counter`, the area's offset and the FEC state, on which encryption depends."""
    parts = []
    for port_id, payload, last, _, key, _ in fragments:
        if key is not None:
            if counter is None:
                raise ValueError("G-PON does not encrypt upstream")
            payload = crypt_payload(key, payload, counter, RS_255_239.coded_offset(at) if fec else at)
        parts += _write_header(len(payload), port_id, last), payload
        at += HEADER_BYTES + len(payload)
    return b"".join(parts)


def _hunt(data: bytes, start: int, end: int) -> int:
    """The next clean header that points at another, or at the end."""

    def is_clean(at: int) -> bool:
        return has_clean_hec(xor_bytes(data[at : at + HEADER_BYTES], GEM_MASK))

    for at in range(start, end - HEADER_BYTES + 1):
        if is_clean(at) and (header := _read_header(data[at : at + HEADER_BYTES])):
            following = at + HEADER_BYTES + header.length
            if following <= end and (end - following < HEADER_BYTES or is_clean(following)):
                return at
    return end


def delineate(data: bytes, at: int, end: int, faults: list[Fault]) -> Iterator[tuple[int, GemHeader]]:
    """The offset and corrected header of each whole GEM frame that is not idle."""
    while end - at >= HEADER_BYTES:
        word = data[at : at + HEADER_BYTES]
        if word == GEM_MASK and (run := _IDLE_RUN.match(data, at, end)):
            at = run.end()
        elif (header := _read_header(word)) is None:
            faults.append(("gem", "bad-hec"))
            at = _hunt(data, at + 1, end)
        elif at + HEADER_BYTES + header.length > end:
            faults.append(("gem", "bad-length"))
            return
        else:
            if header.length or header.port_id or header.pti:
                yield at, header
            at += HEADER_BYTES + header.length


def decode(data: bytes, start: int, end: int, faults: list[Fault], fec: bool = False) -> list[Fragment]:
    fragments = []
    for at, header in delineate(data, start, end, faults):
        if header.pti > 1:
            faults.append(("gem", "not-user-data"))
            continue
        payload = data[at + HEADER_BYTES : at + HEADER_BYTES + header.length]
        position = RS_255_239.coded_offset(at) if fec else at
        fragments.append(quickly(Fragment, (header.port_id, payload, header.pti == 1, 0, None, position)))
    return fragments
