"""What the campaigns against ponemu itself share: their findings repeat exactly, and so replay and shrink alike."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from io import BytesIO

from ...lab.transport.capture import Capture
from ...protocol.sim.clock import FRAME
from ...protocol.sim.events import Event
from ..fleet.parallel import Starmap
from .actions.harness import ActionHarness
from .campaign import Campaign
from .findings import Finding, Kind, Steps, shrink_steps
from .internal.harness import InternalHarness
from .steps import FRAMES_PER_S, Act, Compare, Recover, Send, Step, Wait, onu_of
from .violations import Violation

_HARNESSES: dict[Kind, type[InternalHarness | ActionHarness]] = {"messages": InternalHarness, "actions": ActionHarness}
_FEW_SENDS = 8
_SHRINK_BUDGET = 150_000
"""In steps of the engine, so that the outcome does not depend on the machine."""
_HANG_COST = 15_000


class LocalCampaign(Campaign):
    """A campaign whose batches are pure functions of the seed. `starmap` runs them, here or on Ray."""

    def __init__(self, seed: int, starmap: Starmap = itertools.starmap) -> None:
        self._seed = seed
        self._starmap = starmap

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
    harness = _HARNESSES[finding.kind](finding.plan, capture)
    if listener:
        harness.referee.session.subscribe(listener)
    try:
        return harness.judge_script(finding.steps)
    finally:
        harness.referee.close()


def shrink(finding: Finding) -> Finding:
    """Take away steps, and then ONUs, for as long as the same oracle finds the same thing."""
    spent = 0

    def shows(trial: Finding) -> bool:
        """Whether the trial has the finding's violation. If so, it becomes the finding."""
        nonlocal finding, spent
        harness = _HARNESSES[trial.kind](trial.plan)
        violation = harness.judge_script(trial.steps)
        spent += harness.referee.engine_steps
        if violation and violation.oracle == "hang" and violation.signature == "loop":
            spent += _HANG_COST
        if violation is None or not finding.is_shown_by(violation):
            return False
        finding = replace(trial, violation=violation, steps=trial.steps[: len(harness.script)])
        return True

    def shows_within_budget(steps: Steps) -> bool:
        return spent <= _SHRINK_BUDGET and shows(replace(finding, steps=steps))

    # With fewer steps before it, the fault may show only later, such as at the next supervision or discovery.
    ends_in_check = finding.steps[-1:] in ((Recover(),), (Compare(),))
    grace_s = 12 if finding.violation.oracle == "stale-alarm" else 2
    grace = () if ends_in_check else (Wait(grace_s * FRAMES_PER_S),)
    steps = finding.steps + grace
    if finding.kind == "actions":
        steps = _without_needless_actions(steps, shows_within_budget)
    shrink_steps(steps, shows_within_budget)
    if sum(isinstance(step, Send) for step in finding.steps) > _FEW_SENDS:
        spent = 0
        shows_within_budget(_with_waits_for_sends(finding, shows_within_budget))
    for serial in finding.onus:
        is_named = any(onu_of(step) == serial for step in finding.steps)
        if len(finding.onus) > 1 and not is_named:
            shows(replace(finding, onus=tuple(other for other in finding.onus if other != serial)))
    return finding


def _with_waits_for_sends(finding: Finding, shows: Callable[[Steps], bool]) -> Steps:
    """Put a wait in the place of each message that matters only for the time that it takes, and join the waits."""
    steps = finding.steps
    for index, frames in enumerate(_frames_taken(finding)):
        trial = (*steps[:index], Wait(frames), *steps[index + 1 :])
        if isinstance(steps[index], Send) and shows(trial):
            steps = trial
    joined: list[Step] = []
    for step in steps:
        last = joined[-1] if joined else None
        if isinstance(step, Wait) and isinstance(last, Wait) and not (step.onu or last.onu):
            joined[-1] = Wait(last.frames + step.frames)
        else:
            joined.append(step)
    return tuple(joined)


def _frames_taken(finding: Finding) -> list[int]:
    """Play a finding, and return how long each step took that came to its end."""
    harness = _HARNESSES[finding.kind](finding.plan)
    engine = harness.referee.session.engine
    frames = []

    def timed_steps() -> Iterator[Step]:
        for step in finding.steps:
            began = engine.now
            yield step
            frames.append((engine.now - began) // FRAME)

    harness.judge_script(timed_steps())
    return frames


def _without_needless_actions(steps: Steps, shows: Callable[[Steps], bool]) -> Steps:
    """Take away all actions of some names at once. That is quick, and leaves the others at their times."""

    def only(names: tuple[str, ...]) -> Steps:
        return tuple(step for step in steps if not isinstance(step, Act) or step.action["do"] in names)

    names = tuple(dict.fromkeys(step.action["do"] for step in steps if isinstance(step, Act)))
    return only(shrink_steps(names, lambda fewer: shows(only(fewer)), keep_last=False))
