"""How a channel's upstream bandwidth is divided among the T-CONTs that want some."""

from collections.abc import Sequence
from typing import NamedTuple


class Claim(NamedTuple):
    """One T-CONT's contract and demand, all in one unit of the channel's time."""

    demand: float
    fixed: float
    assured: float
    maximum: float
    best_effort: bool


def share(claims: Sequence[Claim], capacity: float) -> list[float]:
    """What each claim gets. `capacity` is what the fixed bandwidth of all T-CONTs, idle ones too, leaves over.

    Guarantees were admitted, so they are met first. Non-assured bandwidth follows, in proportion to the guarantees,
    and then best effort, in equal parts.
    """
    given: list[float] = []
    non_assured, best_effort = [], []
    for index, claim in enumerate(claims):
        wanted, guaranteed = min(claim.demand, claim.maximum), claim.fixed + claim.assured
        given.append(min(wanted, guaranteed))
        capacity -= max(0.0, given[index] - claim.fixed)
        if wanted > guaranteed and claim.best_effort:
            best_effort.append((index, wanted - guaranteed, 1.0))
        elif wanted > guaranteed:
            non_assured.append((index, wanted - guaranteed, max(guaranteed, 1.0)))
    for tier in (non_assured, best_effort):
        capacity = _fill(tier, capacity, given)
    return given


def _fill(tier: list[tuple[int, float, float]], capacity: float, given: list[float]) -> float:
    """Weighted max-min fairness among (index, lack, weight); returns the capacity left."""
    weights = sum(weight for _, _, weight in tier)
    for index, lack, weight in sorted(tier, key=lambda entry: entry[1] / entry[2]):
        part = min(lack, max(capacity, 0.0) * weight / max(weights, weight))
        given[index] += part
        capacity -= part
        weights -= weight
    return capacity
