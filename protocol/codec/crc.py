"""The CRC-8 of G-PON and DBRu, the HEC of GEM and XGTC words, the CRC-32 of OMCI, parity and scrambling."""

from collections.abc import Callable
from functools import cache
from itertools import combinations

from fastcrc import crc8 as _crc8
from fastcrc import crc32 as _crc32

crc8: Callable[[bytes], int] = _crc8.smbus
"""x^8+x^2+x+1 from zero, without ATM's final XOR."""

HEC_BITS = 13
_BCH_POLYNOMIAL = 0x1539


def omci_crc(message: bytes) -> bytes:
    """Return the AAL5 CRC-32 that ends a G-PON OMCI message. It is not zlib's."""
    return _crc32.bzip2(message).to_bytes(4)


def with_crc8(data: bytes) -> bytes:
    return data + crc8(data).to_bytes()


@cache
def _crc8_single_errors(size: int) -> dict[int, int]:
    """Return the error pattern for each syndrome that one wrong bit gives."""
    return {crc8((1 << bit).to_bytes(size)): 1 << bit for bit in range(8 * size)}


def correct_crc8(word: bytes) -> bytes | None:
    """Correct one wrong bit in a word of up to 15 bytes that ends in its CRC-8. Return None if it is worse."""
    syndrome = crc8(word)
    if not syndrome:
        return word
    error = _crc8_single_errors(len(word)).get(syndrome)
    return None if error is None else (int.from_bytes(word) ^ error).to_bytes(len(word))


def _hec_tables() -> list[list[int]]:
    """Build a table of HECs for each of the seven data bytes, least significant first.

    The code is linear, so the HEC of a word is the XOR of the HECs of its bytes.
    """
    tables = []
    remainder = _BCH_POLYNOMIAL & 0xFFF  # of the lowest data bit
    for _ in range(7):
        table = [0]
        for _ in range(8):
            parity = (remainder.bit_count() + 1) & 1  # the data bit counts too
            bit_hec = (remainder << 1) | parity
            table += [entry ^ bit_hec for entry in table]
            remainder <<= 1
            if remainder & 0x1000:
                remainder ^= _BCH_POLYNOMIAL
        tables.append(table)
    return tables


_T0, _T1, _T2, _T3, _T4, _T5, _T6 = _hec_tables()


def hec(data: int) -> int:
    """Return the 12 bits of BCH(63,12,2) and the even parity bit that follow up to 51 bits of data."""
    a, b, c, d, e, f, g = data.to_bytes(7)
    return _T6[a] ^ _T5[b] ^ _T4[c] ^ _T3[d] ^ _T2[e] ^ _T1[f] ^ _T0[g]


def with_hec(word: bytes) -> bytes:
    """Fill in the last 13 bits of a word of up to 8 bytes."""
    data = int.from_bytes(word) >> HEC_BITS
    return (data << HEC_BITS | hec(data)).to_bytes(len(word))


def _hec_syndrome(word: int) -> int:
    return hec(word >> HEC_BITS) ^ (word & 0x1FFF)


@cache
def _hec_errors() -> dict[int, int]:
    """Return the error pattern for each syndrome that one or two wrong bits give."""
    singles = {_hec_syndrome(1 << bit): 1 << bit for bit in range(64)}
    doubles = {first ^ second: singles[first] | singles[second] for first, second in combinations(singles, 2)}
    return singles | doubles


def has_clean_hec(word: bytes) -> bool:
    return not _hec_syndrome(int.from_bytes(word))


def correct_hec(word: bytes) -> bytes | None:
    """Correct up to two wrong bits in a word that ends in its HEC. Three always give None."""
    value = int.from_bytes(word)
    syndrome = _hec_syndrome(value)
    if not syndrome:
        return word
    error = _hec_errors().get(syndrome)
    if error is None or error >> (8 * len(word)):
        return None
    return (value ^ error).to_bytes(len(word))


def xor_fold(data: bytes, width_bytes: int) -> int:
    """Return the bit-interleaved parity (BIP): the XOR of all words of 1 or 4 bytes, counted from the end.

    The data is one integer whose halves are XORed together again and again, which avoids a loop over its words.
    """
    value = int.from_bytes(data)
    size = len(data)
    while size > 64:
        size = 1 << ((size - 1).bit_length() - 1)  # the largest power of two below it
        low_half = value & ((1 << (8 * size)) - 1)
        value = (value >> (8 * size)) ^ low_half
    if size > 16:
        value ^= value >> 256
        value ^= value >> 128
    value ^= value >> 64
    value = (value ^ (value >> 32)) & 0xFFFF_FFFF
    if width_bytes == 4:
        return value
    value ^= value >> 16
    return (value ^ (value >> 8)) & 0xFF


def xor_bytes(data: bytes, stream: bytes) -> bytes:
    """XOR `data` with the start of `stream`, which must be at least as long."""
    return (int.from_bytes(data) ^ int.from_bytes(stream[: len(data)])).to_bytes(len(data))


def scramble(data: bytes, preload: int, long_tap: int, short_tap: int) -> bytes:
    """XOR `data` with the sequence s[n] = s[n - long_tap] ^ s[n - short_tap], whose first bits are `preload`."""
    sequence = preload
    bits = long_tap
    wanted_bits = 8 * len(data)
    while bits < wanted_bits:
        next_bits = ((sequence >> (long_tap - short_tap)) ^ sequence) & ((1 << short_tap) - 1)
        sequence = (sequence << short_tap) | next_bits
        bits += short_tap
        if bits >= 2 * long_tap:  # squaring the polynomial doubles both taps and leaves the sequence as it is
            long_tap *= 2
            short_tap *= 2
    return (int.from_bytes(data) ^ (sequence >> (bits - wanted_bits))).to_bytes(len(data))
