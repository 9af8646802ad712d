"""A batch of cases: a pure function of its arguments, so batches can run in any order and anywhere."""

from collections.abc import Collection
from random import Random

from ....protocol.sim.rng import generator
from ..campaign import BatchResult
from ..coverage import Pair
from ..findings import MAX_ONUS, Finding
from ..steps import Recover
from ..target import Target
from .generator import InternalGenerator
from .harness import InternalHarness

BATCH_CASES = 1000
_MAX_FINDINGS = 20


def run_batch(
    target: Target,
    seed: int,
    number: int,
    cases: int = BATCH_CASES,
    covered: Collection[Pair] = frozenset(),
    repair: bool = True,
) -> BatchResult:
    """Make cases on one port, steering away from the pairs in `covered`. The ports take turns by `number`.

    After a finding, the remaining cases go to a fresh PON. There are fewer cases only after very many findings.
    Without `repair`, no mutation gets a valid CRC, HEC or MIC.
    """
    port = target.ports[number % len(target.ports)]
    made = 0
    pairs: set[Pair] = set()
    findings: list[Finding] = []

    def fuzz_fresh_pon(rng: Random) -> None:
        onus = target.draw_onus(rng, port, MAX_ONUS["messages"])
        pon_seed = rng.getrandbits(32)
        harness = InternalHarness(target.part(port, onus, pon_seed))

        async def explore() -> None:
            nonlocal made
            harness.tap.pairs = pairs
            case_generator = InternalGenerator(harness, rng, cases - made, covered, repair)
            try:
                await case_generator.explore()
            finally:
                made += case_generator.cases
            await harness.play(Recover())

        if violation := harness.judge(explore):
            findings.append(Finding(violation, target, port, onus, pon_seed, tuple(harness.script)))

    while made < cases and len(findings) < _MAX_FINDINGS:
        fuzz_fresh_pon(generator(seed, "fuzz", number, len(findings)))
    return BatchResult(made, frozenset(pairs), tuple(findings))
