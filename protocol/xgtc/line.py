"""XGTC frames and bursts as they are on the fibre: with idle fill and FEC parity, and scrambled."""

from ..codec import crc as codes
from ..errors import WireError
from ..tc.framing import Grant
from . import psbd, xgem
from .framing import XgtcFraming, burst_bytes, fec_code, with_bip
from .headers import PSBD_BYTES, TRAILER_BYTES


def scramble(data: bytes, counter: int) -> bytes:
    """x^58+x^39+1, preloaded with the superframe counter and seven ones. It is its own inverse."""
    return codes.scramble(data, counter % psbd.COUNTER_MODULUS << 7 | 0x7F, 58, 39)


def _filled(data: bytes, size: int, trailer: bool) -> bytes:
    """The fill goes before the trailer, whose BIP then has to cover it."""
    fill = xgem.idle_fill(size - len(data))
    return with_bip(data[:-TRAILER_BYTES] + fill) if trailer else data + fill


def _counter(framing: XgtcFraming, frame: bytes) -> int:
    if len(frame) < PSBD_BYTES:
        raise WireError("frame", "too-short")
    return psbd.decode_psbd(frame, framing.standard, [])[0]


def frame_to_line(framing: XgtcFraming, frame: bytes) -> bytes:
    data = _filled(frame[PSBD_BYTES:], framing.down_bytes, framing.down_trailer_bytes > 0)
    coded = framing.down_code.encode(data) if framing.down_code else data
    return frame[:PSBD_BYTES] + scramble(coded, _counter(framing, frame))


def frame_from_line(framing: XgtcFraming, line: bytes) -> bytes:
    coded = scramble(line[PSBD_BYTES:], _counter(framing, line))
    return line[:PSBD_BYTES] + (framing.down_code.decode(coded)[0] if framing.down_code else coded)


def burst_to_line(framing: XgtcFraming, burst: bytes, grant: Grant, counter: int) -> bytes:
    """What follows the delimiter. `counter` is that of the frame which held the grant."""
    data = _filled(burst, burst_bytes(grant), True)
    return scramble(fec_code(grant.ticks_per_bit or framing.ticks_per_bit).encode(data) if grant.fec else data, counter)


def burst_from_line(framing: XgtcFraming, line: bytes, grant: Grant, counter: int) -> bytes:
    coded = scramble(line, counter)
    return fec_code(grant.ticks_per_bit or framing.ticks_per_bit).decode(coded)[0] if grant.fec else coded
