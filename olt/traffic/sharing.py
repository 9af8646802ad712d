"""How a channel's upstream bandwidth is divided among the T-CONTs that want some."""

from collections.abc import Sequence
from typing import NamedTuple


class Claim(NamedTuple):
    """One T-CONT's descriptor and demand, all in one unit of the channel's time."""

    demand: float
    fixed: float
    assured: float
    maximum: float
    best_effort: bool


class _Shortfall(NamedTuple):
    """What a claim wants beyond its guarantees."""

    position: int
    lacking: float
    weight: float


def share(claims: Sequence[Claim], capacity: float) -> list[float]:
    """Return what each claim gets of `capacity`, which is what all T-CONTs' fixed bandwidth leaves over.

    Guarantees were admitted, so they are met first. Non-assured bandwidth follows, in proportion to the guarantees,
    and then best effort, in equal parts.
    """
    given: list[float] = []
    non_assured: list[_Shortfall] = []
    best_effort: list[_Shortfall] = []
    for index, claim in enumerate(claims):
        wanted = min(claim.demand, claim.maximum)
        guaranteed = claim.fixed + claim.assured
        given.append(min(wanted, guaranteed))
        capacity -= max(0.0, given[index] - claim.fixed)
        if wanted > guaranteed and claim.best_effort:
            best_effort.append(_Shortfall(index, wanted - guaranteed, 1.0))
        elif wanted > guaranteed:
            non_assured.append(_Shortfall(index, wanted - guaranteed, max(guaranteed, 1.0)))
    for tier in (non_assured, best_effort):
        capacity = _fill(tier, capacity, given)
    return given


def _fill(tier: list[_Shortfall], capacity: float, given: list[float]) -> float:
    """Add to `given` by weighted max-min fairness, and return the capacity that is left."""
    weights = sum(shortfall.weight for shortfall in tier)
    for index, lacking, weight in sorted(tier, key=lambda shortfall: shortfall.lacking / shortfall.weight):
        part = min(lacking, max(capacity, 0.0) * weight / max(weights, weight))
        given[index] += part
        capacity -= part
        weights -= weight
    return capacity
