"""Draws bit errors, and what FEC leaves of them."""

from math import log, log1p
from random import Random
from typing import NamedTuple

from ..protocol import pmd


class Errors(NamedTuple):
    positions: list[int]
    corrected_words: int = 0
    failed_words: int = 0


def wrong_bits(random: Random, bits: int, error_ratio: float) -> list[int]:
    """Jumps from one error to the next, so the cost follows the errors and not the bits."""
    positions, position, scale = [], -1, 1 / log1p(-error_ratio)
    while (position := position + 1 + int(log(1 - random.random()) * scale)) < bits:
        positions.append(position)
    return positions


def draw_errors(
    random: Random, size_bytes: int, error_ratio: float, code: pmd.FecCode | None, whole_words: bool = False
) -> Errors:
    """Parity is not in the bytes, but its errors count. Downstream, idle fill makes the last word whole too."""
    if code is None or not code.parity_bytes:
        return Errors(wrong_bits(random, 8 * size_bytes, error_ratio))
    positions, corrected, failed = [], 0, 0
    for start in range(0, size_bytes, code.data_bytes):
        data_bytes = min(code.data_bytes, size_bytes - start)
        word_bytes = code.word_bytes if whole_words else data_bytes + code.parity_bytes
        wrong = wrong_bits(random, 8 * word_bytes, error_ratio)
        if len({position >> 3 for position in wrong}) > code.corrects:
            failed += 1
            positions += [8 * start + position for position in wrong if position < 8 * data_bytes]
        elif wrong:
            corrected += 1
    return Errors(positions, corrected, failed)
