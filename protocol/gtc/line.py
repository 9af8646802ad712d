"""G-PON frames and bursts as they are on the fibre: with idle fill and FEC parity, and scrambled.

A BIP is passed on as it is, so it does not cover the fill that is added here.
"""

from ..codec import crc as codes
from ..codec.fec import RS_255_239
from ..tc.framing import Grant
from . import bwmap, gem
from .framing import GtcFraming
from .headers import PSYNC


def scramble(data: bytes) -> bytes:
    """Scramble or descramble with x^7+x^6+1, from all ones."""
    return codes.scramble(data, 0x7F, 7, 6)


def scramble_frame(frame: bytes) -> bytes:
    """Scramble or descramble all of a downstream frame but its Psync."""
    return frame[: len(PSYNC)] + scramble(frame[len(PSYNC) :])


def frame_to_line(framing: GtcFraming, frame: bytes) -> bytes:
    frame += gem.idle_fill(framing.down_bytes - len(frame))
    return scramble_frame(RS_255_239.encode(frame) if framing.down_fec else frame)


def frame_from_line(framing: GtcFraming, line: bytes) -> bytes:
    frame = scramble_frame(line)
    if framing.down_fec:
        frame, _ = RS_255_239.decode(frame)
    return frame


def burst_to_line(burst: bytes, grant: Grant) -> bytes:
    """Return the bytes that follow the delimiter on the fibre."""
    burst += gem.idle_fill(bwmap.burst_bytes(grant) - len(burst))
    return scramble(RS_255_239.encode(burst) if grant.fec else burst)


def burst_from_line(line: bytes, grant: Grant) -> bytes:
    burst = scramble(line)
    if grant.fec:
        burst, _ = RS_255_239.decode(burst)
    return burst
