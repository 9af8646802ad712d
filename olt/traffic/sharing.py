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

    Assured bandwidth comes first. Non-assured follows, in proportion to the guarantees, and then best effort, in
    proportion to what the maximum allows beyond them.
    """
    wanted = [min(claim.demand, claim.maximum) for claim in claims]
    given = [min(want, claim.fixed) for want, claim in zip(wanted, claims, strict=True)]
    assured, non_assured, best_effort = [], [], []
    for index, claim in enumerate(claims):
        guaranteed = claim.fixed + claim.assured
        if (lack := min(wanted[index], guaranteed) - given[index]) > 0:
            assured.append((index, lack, claim.assured))
        if (lack := wanted[index] - guaranteed) > 0:
            if claim.best_effort:
                best_effort.append((index, lack, claim.maximum - guaranteed))
            else:
                non_assured.append((index, lack, max(guaranteed, 1.0)))
    for tier in (assured, non_assured, best_effort):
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
