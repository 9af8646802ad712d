"""XGTC frames and bursts as they are on the fibre: with idle fill and FEC parity, and scrambled."""

from ..codec import crc as codes
from ..errors import WireError
from ..tc.framing import Grant
from . import psbd, xgem
from .framing import XgtcFraming, burst_bytes, fec_code, with_bip
from .headers import PSBD_BYTES, TRAILER_BYTES


def scramble(data: bytes, counter: int) -> bytes:
    """Scramble or descramble with x^58+x^39+1, preloaded with the superframe counter and seven ones."""
    return codes.scramble(data, ((counter % psbd.COUNTER_MODULUS) << 7) | 0x7F, 58, 39)


def _with_idle_fill(data: bytes, size: int, trailer: bool) -> bytes:
    """Fill `data` up to `size`. The fill goes before the trailer, whose BIP then has to cover it."""
    fill = xgem.idle_fill(size - len(data))
    return with_bip(data[:-TRAILER_BYTES] + fill) if trailer else data + fill


def _counter(framing: XgtcFraming, frame: bytes) -> int:
    if len(frame) < PSBD_BYTES:
        raise WireError("frame", "too-short")
    counter, _ = psbd.decode_psbd(frame, framing.standard, faults=[])
    return counter


def frame_to_line(framing: XgtcFraming, frame: bytes) -> bytes:
    data = _with_idle_fill(frame[PSBD_BYTES:], framing.down_bytes, framing.down_trailer_bytes > 0)
    coded = framing.down_code.encode(data) if framing.down_code else data
    return frame[:PSBD_BYTES] + scramble(coded, _counter(framing, frame))


def frame_from_line(framing: XgtcFraming, line: bytes) -> bytes:
    data = scramble(line[PSBD_BYTES:], _counter(framing, line))
    if framing.down_code:
        data, _ = framing.down_code.decode(data)
    return line[:PSBD_BYTES] + data


def burst_to_line(framing: XgtcFraming, burst: bytes, grant: Grant, counter: int) -> bytes:
    """Return the bytes that follow the delimiter on the fibre. `counter` is that of the frame which held the grant."""
    data = _with_idle_fill(burst, burst_bytes(grant), trailer=True)
    if grant.fec:
        data = fec_code(grant.ticks_per_bit or framing.ticks_per_bit).encode(data)
    return scramble(data, counter)


def burst_from_line(framing: XgtcFraming, line: bytes, grant: Grant, counter: int) -> bytes:
    data = scramble(line, counter)
    if grant.fec:
        data, _ = fec_code(grant.ticks_per_bit or framing.ticks_per_bit).decode(data)
    return data
