"""Draws bit errors, and what FEC leaves of them."""

from math import log, log1p
from random import Random
from typing import NamedTuple

from ..protocol import pmd


class Errors(NamedTuple):
    """The bits that stay wrong, and what FEC made of the code words."""

    positions: list[int]
    corrected_words: int = 0
    failed_words: int = 0


def wrong_bits(rng: Random, bits: int, error_ratio: float) -> list[int]:
    """Draw the positions of errors. Each gap is one geometric draw, so the cost follows the errors, not the bits."""
    scale = 1 / log1p(-error_ratio)
    positions = []
    position = -1
    while True:
        position += 1 + int(log(1 - rng.random()) * scale)
        if position >= bits:
            return positions
        positions.append(position)


def draw_errors(
    rng: Random, size_bytes: int, error_ratio: float, code: pmd.FecCode | None, whole_words: bool = False
) -> Errors:
    """Draw the errors of a frame or burst, and apply FEC.

    Parity is not in the bytes, but its errors count. With `whole_words`, as downstream, idle fill completes the last
    code word.
    """
    if code is None or not code.parity_bytes:
        return Errors(wrong_bits(rng, 8 * size_bytes, error_ratio))
    positions = []
    corrected = 0
    failed = 0
    for start in range(0, size_bytes, code.data_bytes):
        data_bytes = min(code.data_bytes, size_bytes - start)
        word_bytes = code.word_bytes if whole_words else data_bytes + code.parity_bytes
        wrong = wrong_bits(rng, 8 * word_bytes, error_ratio)
        if len({position >> 3 for position in wrong}) > code.corrects:
            failed += 1
            positions += [8 * start + position for position in wrong if position < 8 * data_bytes]
        elif wrong:
            corrected += 1
    return Errors(positions, corrected, failed)
