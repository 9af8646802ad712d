"""Plays a network file's scenario as emulated time passes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..protocol.errors import ActionError, ConfigError
from ..protocol.sim.clock import NEVER, next_frame, to_seconds
from ..protocol.sim.events import Event
from .actions.base import Pending, parse_action
from .expectations import Expectation
from .plan import ScenarioStep

if TYPE_CHECKING:
    from .runner import AsyncLab


class Scenario:
    def __init__(self, lab: "AsyncLab", steps: Sequence[ScenarioStep]) -> None:
        self._lab = lab
        self._steps = list(reversed(steps))
        self.end = next_frame(steps[-1].at) if steps else 0
        self.due = next_frame(steps[0].at) if steps else NEVER
        self.failures: list[str] = []
        self.refusals: list[str] = []
        self.awaited: list[tuple[ScenarioStep, Pending, int]] = []
        """Actions whose outcome takes emulated time."""
        self._counts = {id(step): 0 for step in steps if isinstance(step.what, Expectation) and step.what.event}
        self._counting: dict[str | None, list[ScenarioStep]] = {}
        for step in steps:
            if isinstance(step.what, Expectation) and step.what.event:
                self._counting.setdefault(step.what.event, []).append(step)

    @property
    def unreached(self) -> list[ScenarioStep]:
        return self._steps[::-1]

    @property
    def counts_events(self) -> bool:
        return bool(self._counting)

    def count(self, event: Event) -> None:
        for step in self._counting.get(event.event, ()):
            self._counts[id(step)] += isinstance(step.what, Expectation) and step.what.counts(event)

    async def play(self) -> None:
        """Takes the steps that are due."""
        now = self._lab.engine.now
        for entry in list(self.awaited):
            step, pending, deadline = entry
            if pending.done() or now >= deadline:
                self.awaited.remove(entry)
                self._conclude(step, pending)
        while self.due <= now:
            step = self._steps.pop()
            self.due = next_frame(self._steps[-1].at) if self._steps else NEVER
            await self._take(step)

    async def _take(self, step: ScenarioStep) -> None:
        lab, what = self._lab, step.what
        try:
            if not isinstance(what, Expectation):
                outcome = await lab.begin(what)
            elif what.action:
                outcome = await lab.begin(parse_action(what.action))
            else:
                self._judge(step, what.judge_count(self._counts[id(step)]) if what.event else lab.judge_onus(what))
                return
        except (ActionError, ConfigError) as error:
            self._outcome(step, None, str(error))
            return
        if isinstance(outcome, Pending):
            self.awaited.append((step, outcome, lab.engine.now + outcome.within))
        else:
            self._outcome(step, outcome, None)

    def _conclude(self, step: ScenarioStep, pending: Pending) -> None:
        try:
            self._outcome(step, pending.conclude(), None)
        except ActionError as error:
            self._outcome(step, None, str(error))

    def _outcome(self, step: ScenarioStep, result: object, error: str | None) -> None:
        if isinstance(step.what, Expectation):
            self._judge(step, step.what.judge_outcome(result, error) if step.what.action else error)
        elif error:
            self.refusals.append(f"{_place(step)}: {step.what.do} was refused: {error}")

    def _judge(self, step: ScenarioStep, failure: str | None) -> None:
        self._lab.engine.log.emit("expectation", passed=failure is None, **({"failure": failure} if failure else {}))
        if failure:
            self.failures.append(f"{_place(step)}: {failure}")


def _place(step: ScenarioStep) -> str:
    return f"{step.where}: " * bool(step.where) + f"at {to_seconds(step.at):g} s"
