"""A batch of cases: a pure function of its arguments, so batches can run in any order and anywhere."""

from collections.abc import Collection
from typing import NamedTuple

from ....protocol.sim.rng import generator
from ..coverage import Pair
from ..findings import MAX_ONUS, Finding
from ..steps import Recover
from ..target import Subject
from .generator import Explorer
from .harness import Rig

BATCH_CASES = 1000
_MAX_FINDINGS = 20


class BatchResult(NamedTuple):
    cases: int
    pairs: frozenset[Pair]
    findings: tuple[Finding, ...]
    """Not yet shrunk."""


def run_batch(
    subject: Subject,
    seed: int,
    number: int,
    cases: int = BATCH_CASES,
    covered: Collection[Pair] = frozenset(),
    repair: bool = True,
) -> BatchResult:
    """The ports take turns by `number`. After a finding, the remaining cases go to a fresh PON.

    It steers away from the pairs in `covered`. Without `repair` no mutation gets a valid check.
    It makes fewer cases only if it meets very many findings.
    """
    port, made, pairs, findings = subject.ports[number % len(subject.ports)], 0, set[Pair](), list[Finding]()
    serials = [onu.drop.name for onu in subject.onus_on(port)]
    while made < cases and len(findings) < _MAX_FINDINGS:
        random = generator(seed, "fuzz", number, len(findings))
        onus = tuple(serials if len(serials) <= MAX_ONUS else random.sample(serials, MAX_ONUS))
        pon_seed = random.getrandbits(32)
        rig = Rig(subject.part(port, onus, pon_seed))
        explorer = Explorer(rig, random, cases - made, covered, repair)
        with rig.judging():
            rig.bring_up()
            rig.wiretap.pairs = pairs
            explorer.explore()
            rig.play(Recover())
        made += explorer.cases
        if rig.breach:
            findings.append(Finding(rig.breach, subject, port, onus, pon_seed, tuple(rig.script)))
    return BatchResult(made, frozenset(pairs), tuple(findings))
