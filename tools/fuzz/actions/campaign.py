"""The campaign of random actions."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial

from ....lab.actions.base import action_types
from ....protocol.sim.rng import generator
from ....protocol.standards import Standard
from ...fleet.parallel import Starmap
from ..campaign import BatchResult
from ..coverage import Pair
from ..findings import MAX_ONUS, Finding
from ..local import LocalCampaign
from ..target import Target
from .generator import ActionGenerator, states_of
from .harness import ActionHarness
from .networks import draw_network

BATCH_CASES = 500
_MAX_FINDINGS = 5


class ActionCampaign(LocalCampaign):
    """Plays actions on each port of a target that has an ONU of ponemu's or, without one, on random networks."""

    kind = "actions"

    def __init__(self, target: Target | None, seed: int, starmap: Starmap = itertools.starmap) -> None:
        super().__init__(seed, starmap)
        self._target = target

    @property
    def standards(self) -> list[Standard]:
        return self._target.standards if self._target else list(Standard)

    def goals(self, standard: Standard) -> Sequence[Pair]:
        pairs = itertools.product(states_of(standard), action_types())
        return [Pair(standard.value, "onu", state.value, "action", name) for state, name in pairs]

    def batches(self, cases: int, covered: set[Pair]) -> Iterator[BatchResult]:
        # A short campaign has smaller batches, so that it still comes to every port or standard.
        size = min(BATCH_CASES, math.ceil(cases / len(self._target.ports if self._target else Standard)))
        calls = (
            (self._target, self._seed, number, min(size, cases - made))
            for number, made in enumerate(range(0, cases, size))
        )
        return self._starmap(run_batch, calls)


def run_batch(target: Target | None, seed: int, number: int, cases: int = BATCH_CASES) -> BatchResult:
    """Play so many actions on a fresh PON. The target's ports, or else the standards, take turns by `number`.

    After a finding, the remaining actions go to another fresh PON. There are fewer only after many findings.
    """
    made = 0
    pairs: set[Pair] = set()
    findings: list[Finding] = []
    while made < cases and len(findings) < _MAX_FINDINGS:
        rng = generator(seed, "fuzz actions", number, len(findings))
        network = target or draw_network(rng, list(Standard)[number % len(Standard)])
        port = network.ports[number % len(network.ports)]
        onus = network.draw_onus(rng, port, MAX_ONUS["actions"])
        pon_seed = rng.getrandbits(32)
        harness = ActionHarness(network.part(port, onus, pon_seed))
        sequence = ActionGenerator(harness, rng, pairs)
        if violation := harness.judge(partial(sequence.explore, cases - made)):
            findings.append(Finding(violation, network, port, onus, pon_seed, tuple(harness.script), kind="actions"))
        made += sequence.cases
    return BatchResult(made, frozenset(pairs), tuple(findings))
