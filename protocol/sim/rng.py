"""Seeded random draws, one stream for each node and purpose, so that one node's draws never shift another's."""

from hashlib import blake2b
from random import Random


def generator(seed: int, *labels: object) -> Random:
    """Return a full generator, for a node that draws often. It holds 2.5 kB."""
    return Random(repr((seed, *labels)))


class CompactRng:
    """A generator whose state is a name and a count, so that each of thousands of ONUs can have its own."""

    __slots__ = ("_draws", "_name")

    def __init__(self, seed: int, *labels: object) -> None:
        self._name = repr((seed, *labels)).encode()
        self._draws = 0

    def octets(self, count: int) -> bytes:
        """Return up to 64 random bytes."""
        self._draws += 1
        return blake2b(self._name + self._draws.to_bytes(8), digest_size=count).digest()

    def below(self, limit: int) -> int:
        return int.from_bytes(self.octets(8)) % limit

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self.below(2**53) / 2**53
