"""The campaign against ponemu's own OLT and ONUs, and the replaying and shrinking of its findings."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from io import BytesIO

from ....lab.transport.capture import Capture
from ....protocol.sim.events import Event
from ....protocol.standards import Standard
from ...fleet.parallel import Starmap
from ..campaign import BatchResult, Campaign
from ..coverage import Pair, reachable
from ..findings import Finding, Steps, shrink_steps
from ..steps import FRAMES_PER_S, Recover, Wait
from ..target import Target
from ..violations import Violation
from .batch import BATCH_CASES, run_batch
from .harness import InternalHarness

_SHRINK_BUDGET = 150_000
"""In steps of the engine, so that the outcome does not depend on the machine."""
_HANG_COST = 15_000


class InternalCampaign(Campaign):
    """Fuzzes every port that has an ONU of ponemu's. `starmap` runs the batches, here or on Ray."""

    def __init__(self, target: Target, seed: int, repair: bool = True, starmap: Starmap = itertools.starmap) -> None:
        self._target = target
        self._seed = seed
        self._repair = repair
        self._starmap = starmap

    @property
    def standards(self) -> list[Standard]:
        return list(dict.fromkeys(self._target.plan.ports[port].olt.standard for port in self._target.ports))

    def goals(self, standard: Standard) -> Sequence[Pair]:
        return reachable(standard)

    def batches(self, cases: int, covered: set[Pair]) -> Iterator[BatchResult]:
        # A short campaign has smaller batches, so that it still comes to every port.
        size = min(BATCH_CASES, math.ceil(cases / len(self._target.ports)))
        calls = (
            (self._target, self._seed, number, min(size, cases - made), covered, self._repair)
            for number, made in enumerate(range(0, cases, size))
        )
        return self._starmap(run_batch, calls)

    def shrink(self, finding: Finding) -> Finding:
        return shrink(finding)

    def capture(self, finding: Finding) -> bytes:
        file = BytesIO()
        capture = Capture(file.write)
        replay(finding, capture, capture.event)
        return file.getvalue()

    def stop(self) -> None:
        """Do nothing: a batch is short, and must run to its end to be repeatable."""


def replay(
    finding: Finding, capture: Capture | None = None, listener: Callable[[Event], object] | None = None
) -> Violation | None:
    """Play a finding's steps on a fresh PON, and return what the oracles report."""
    harness = InternalHarness(finding.plan, capture)
    if listener:
        harness.session.subscribe(listener)
    try:
        return harness.judge_script(finding.steps)
    finally:
        harness.close()


def shrink(finding: Finding) -> Finding:
    """Take away steps, and then ONUs, for as long as the same oracle finds the same thing."""
    spent = 0

    def shows(trial: Finding) -> bool:
        """Whether the trial has the finding's violation. If so, it becomes the finding."""
        nonlocal finding, spent
        harness = InternalHarness(trial.plan)
        violation = harness.judge_script(trial.steps)
        spent += harness.engine_steps
        if violation and violation.oracle == "hang" and violation.signature == "loop":
            spent += _HANG_COST
        if violation is None or not finding.is_shown_by(violation):
            return False
        finding = replace(trial, violation=violation, steps=trial.steps[: len(harness.script)])
        return True

    def shows_within_budget(steps: Steps) -> bool:
        return spent <= _SHRINK_BUDGET and shows(replace(finding, steps=steps))

    # With fewer steps before it, the fault may show only at the next supervision or discovery.
    grace = () if finding.steps[-1:] == (Recover(),) else (Wait(2 * FRAMES_PER_S),)
    shrink_steps(finding.steps + grace, shows_within_budget)
    for serial in finding.onus:
        is_named = any(getattr(step, "onu", None) == serial for step in finding.steps)
        if len(finding.onus) > 1 and not is_named:
            shows(replace(finding, onus=tuple(other for other in finding.onus if other != serial)))
    return finding
