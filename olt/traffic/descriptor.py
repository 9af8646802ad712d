"""The bandwidth that a T-CONT is promised."""

from typing import NamedTuple


class TrafficDescriptor(NamedTuple):
    """A T-CONT's upstream bandwidth. Types 1 to 5 are the usual combinations of these."""

    fixed_mbps: float = 0.0
    assured_mbps: float = 0.0
    max_mbps: float = 0.0
    best_effort: bool = True
    """What it may have beyond its guarantees is best effort, else non-assured."""

    @property
    def guaranteed_mbps(self) -> float:
        return self.fixed_mbps + self.assured_mbps
