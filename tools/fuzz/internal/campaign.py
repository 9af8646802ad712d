"""The campaign against ponemu's own OLT and ONUs, with mutated messages."""

import itertools
import math
from collections.abc import Iterator, Sequence

from ....protocol.standards import Standard
from ...fleet.parallel import Starmap
from ..campaign import BatchResult
from ..coverage import Pair, reachable_on
from ..local import LocalCampaign
from ..target import Target
from .batch import BATCH_CASES, run_batch


class InternalCampaign(LocalCampaign):
    """Fuzzes every port that has an ONU of ponemu's."""

    def __init__(self, target: Target, seed: int, repair: bool = True, starmap: Starmap = itertools.starmap) -> None:
        super().__init__(seed, starmap)
        self._target = target
        self._repair = repair

    @property
    def standards(self) -> list[Standard]:
        return self._target.standards

    def goals(self, standard: Standard) -> Sequence[Pair]:
        ports = [self._target.plan.ports[port].olt for port in self._target.ports]
        return list(dict.fromkeys(pair for port in ports if port.standard is standard for pair in reachable_on(port)))

    def batches(self, cases: int, covered: set[Pair]) -> Iterator[BatchResult]:
        # A short campaign has smaller batches, so that it still comes to every port.
        size = min(BATCH_CASES, math.ceil(cases / len(self._target.ports)))
        calls = (
            (self._target, self._seed, number, min(size, cases - made), covered, self._repair)
            for number, made in enumerate(range(0, cases, size))
        )
        return self._starmap(run_batch, calls)
