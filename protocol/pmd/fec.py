"""The statistics of the Reed-Solomon codes. `codec.fec` computes their parity."""

import math
from dataclasses import dataclass

_BISECTIONS = 24


@dataclass(frozen=True, slots=True)
class FecCode:
    """A Reed-Solomon code's size, and how many bytes it corrects."""

    data_bytes: int
    parity_bytes: int
    corrects: int  # damaged bytes per code word

    @property
    def word_bytes(self) -> int:
        return self.data_bytes + self.parity_bytes

    def failure_probability(self, ber: float) -> float:
        """Return the probability that a codeword has more damaged bytes than the code corrects."""
        return min(1.0, sum(probability for _, probability in self._failures(ber)))

    def residual_ber(self, ber: float) -> float:
        """Return the bit error ratio after decoding. A codeword that cannot be corrected keeps its errors."""
        damaged_bytes = sum(count * probability for count, probability in self._failures(ber))
        return damaged_bytes / self.word_bytes * ber / byte_error_ratio(ber) if damaged_bytes else 0.0

    def ber_before(self, residual_ber: float) -> float:
        """Return the ratio of random errors of which decoding leaves `residual_ber`."""
        low = residual_ber
        high = 0.5
        for _ in range(_BISECTIONS):
            middle = math.sqrt(low * high)
            if self.residual_ber(middle) < residual_ber:
                low = middle
            else:
                high = middle
        return high

    def _failures(self, ber: float) -> list[tuple[int, float]]:
        """Return each uncorrectable count of damaged bytes, with its probability.

        This tail of the binomial distribution is summed directly, because one less its head would round to zero.
        """
        size = self.word_bytes
        damaged = byte_error_ratio(ber)
        if damaged >= 0.9:
            return [(round(size * damaged), 1.0)]
        first = self.corrects + 1
        probability = math.comb(size, first) * damaged**first * (1 - damaged) ** (size - first)
        tail = []
        total = 0.0
        for count in range(first, size + 1):
            if probability <= total * 1e-12:
                break
            tail.append((count, probability))
            total += probability
            probability *= (size - count) / (count + 1) * damaged / (1 - damaged)
        return tail


def byte_error_ratio(ber: float) -> float:
    return 1.0 if ber >= 1 else -math.expm1(8 * math.log1p(-ber))


RS_255_239 = FecCode(239, 16, 8)
RS_248_232 = FecCode(232, 16, 8)
RS_248_216 = FecCode(216, 32, 16)
NO_FEC = FecCode(255, 0, 0)
