"""Upstream timing: burst overhead, response time, drift and jitter."""

import math
from dataclasses import dataclass

from ..sim.clock import MILLISECOND, from_us
from ..standards import Standard
from .links import one_of
from .receiver import q_factor

RESPONSE_TIME_US = 35.0
RESPONSE_TOLERANCE_US = 1.0
RANDOM_DELAY_US = 48.0
RESPONSE_TIME = from_us(RESPONSE_TIME_US)
RESPONSE_TOLERANCE = from_us(RESPONSE_TOLERANCE_US)
RANDOM_DELAY = from_us(RANDOM_DELAY_US)
DYING_GASP_HOLD_UP = 10 * MILLISECOND  # how long an ONU's capacitors outlast its mains


@dataclass(frozen=True, slots=True)
class BurstOverhead:
    """The nominal overhead of one upstream rate, in its own bits."""

    laser_on_bits: int
    laser_off_bits: int
    guard_bits: int
    preamble_bits: int
    delimiter_bits: int
    uncertainty_bits: int  # of a burst's arrival, peak to peak
    acquisition_bits: int  # the preamble that the default burst receiver needs

    @property
    def total_bits(self) -> int:
        return self.guard_bits + self.preamble_bits + self.delimiter_bits

    @property
    def min_guard_bits(self) -> int:
        """The shortest guard time. It must exceed the slower of the laser's edges plus the uncertainty."""
        return max(self.laser_on_bits, self.laser_off_bits) + self.uncertainty_bits + 1


# By ticks per bit. The columns are laser on, laser off, guard, preamble, delimiter, uncertainty and acquisition.
_OVERHEADS = {
    64: BurstOverhead(2, 2, 6, 10, 16, 2, 8),
    16: BurstOverhead(8, 8, 16, 28, 20, 4, 20),
    8: BurstOverhead(16, 16, 32, 44, 20, 8, 32),
    4: BurstOverhead(32, 32, 64, 160, 32, 16, 128),
    1: BurstOverhead(128, 128, 512, 1280, 32, 64, 1024),
}
_G_PON_2488 = BurstOverhead(32, 32, 64, 108, 20, 16, 80)
XG_PON_WORST_OVERHEAD = BurstOverhead(32, 32, 128, 1856, 64, 16, 1792)


def burst_overhead(ticks_per_bit: int, standard: Standard | None = None) -> BurstOverhead:
    """Return a rate's overhead. The standard matters only at 2.48832 Gbit/s, where G-PON's is the shorter."""
    if ticks_per_bit == 4 and standard == Standard.G_PON:
        return _G_PON_2488
    return _OVERHEADS[one_of(ticks_per_bit, _OVERHEADS, "upstream bit period in ticks")]


def delimiter_tolerance(delimiter_bits: int) -> int:
    """Return how many wrong bits a delimiter may have and still be found."""
    return max(0, delimiter_bits // 4 - 1)


def delimiter_miss_probability(delimiter_bits: int, ber: float) -> float:
    """Return the probability of more wrong bits than are tolerated. A burst with no delimiter is always missed."""
    if delimiter_bits == 0:
        return 1.0
    counts = range(delimiter_tolerance(delimiter_bits) + 1, delimiter_bits + 1)
    return min(1.0, sum(math.comb(delimiter_bits, n) * ber**n * (1 - ber) ** (delimiter_bits - n) for n in counts))


def dow_threshold_ticks(ticks_per_bit: int) -> int:
    """Return the drift of window at which the OLT corrects the equalization delay: 3.2 ns, but at least a bit."""
    return max(32, ticks_per_bit)


def tiw_threshold_ticks(ticks_per_bit: int) -> int:
    """Return the drift at which the OLT gives a transmission interference warning."""
    return 2 * dow_threshold_ticks(ticks_per_bit)


def total_jitter_ui(deterministic_ui: float, random_rms_ui: float, ber: float) -> float:
    return deterministic_ui + 2 * q_factor(ber) * random_rms_ui


@dataclass(frozen=True, slots=True)
class JitterPoint:
    """One test point of the XG-PON jitter budget, in unit intervals peak to peak at its BER."""

    name: str
    direction: str
    deterministic_ui: float
    random_ui: float
    ber: float = 1e-12

    @property
    def random_rms_ui(self) -> float:
        return self.random_ui / (2 * q_factor(self.ber))


XG_PON_JITTER_BUDGET = (
    JitterPoint("TPa", "down", 0.10, 0.14),
    JitterPoint("TP1", "down", 0.12, 0.14),
    JitterPoint("TP2", "down", 0.21, 0.18),
    JitterPoint("TP3", "down", 0.26, 0.18),
    JitterPoint("TP4", "down", 0.41, 0.27, 1e-3),
    JitterPoint("TPx", "down", 0.50, 0.27, 1e-3),
    JitterPoint("TPy", "up", 0.07, 0.09),
    JitterPoint("TP5", "up", 0.10, 0.09),
    JitterPoint("TP6", "up", 0.24, 0.10),
    JitterPoint("TP7", "up", 0.24, 0.10),
    JitterPoint("TP8", "up", 0.40, 0.19, 1e-4),
    JitterPoint("TPd", "up", 0.43, 0.19, 1e-4),
)
