"""Plays a network file's scenario as emulated time passes."""

from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from ...protocol.errors import ActionError, ConfigError
from ...protocol.sim.clock import FRAME, NEVER, next_frame, to_seconds
from ...protocol.sim.events import Event
from ..actions.base import Action, Pending
from ..engine import Engine
from ..events import EventHistory
from ..plan import ScenarioStep
from .expectations import Expectation, check_expectation


class _PendingStep(NamedTuple):
    """A step that has begun, and whose outcome takes emulated time."""

    step: ScenarioStep
    outcome: Pending[object]
    deadline: int


class ScenarioPlayer:
    """Takes each step of a scenario at its time. It never waits for one: later steps are taken meanwhile."""

    def __init__(
        self,
        steps: Sequence[ScenarioStep],
        engine: Engine,
        events: EventHistory,
        begin: Callable[[Action], Awaitable[object]],
        on_step: Callable[[ScenarioStep], object],
    ) -> None:
        self._engine = engine
        self._begin = begin
        self._on_step = on_step
        self.unreached = deque(steps)
        self.due = self._time_of_next_step()
        self.end = next_frame(steps[-1].at) if steps else 0
        self.pending: list[_PendingStep] = []
        self.failures: list[str] = []
        """The expectations that did not hold."""
        self.refusals: list[str] = []
        """The actions that were refused."""
        self._counter = _EventCounter(steps, events)

    def _time_of_next_step(self) -> int:
        return next_frame(self.unreached[0].at) if self.unreached else NEVER

    def next_time(self) -> int:
        """Return when the next step is due, or a pending one times out."""
        now = self._engine.now
        due = max(self.due, now)
        if self.pending:
            first_deadline = next_frame(min(pending.deadline for pending in self.pending))
            due = min(due, max(now + FRAME, first_deadline))
        return due

    async def play(self) -> None:
        """Conclude the pending steps that are over, and take the steps that are due."""
        now = self._engine.now
        for pending in list(self.pending):
            if pending.outcome.done() or now >= pending.deadline:
                self.pending.remove(pending)
                self._conclude(pending)
        while self.due <= now:
            step = self.unreached.popleft()
            self.due = self._time_of_next_step()
            self._on_step(step)
            await self._take(step)

    async def _take(self, step: ScenarioStep) -> None:
        try:
            if isinstance(step.what, Expectation):
                outcome = await check_expectation(step.what, self._engine, self._counter.count, self._begin)
            else:
                outcome = await self._begin(step.what)
        except (ActionError, ConfigError) as error:
            self._record_error(step, str(error))
            return
        if isinstance(outcome, Pending):
            self.pending.append(_PendingStep(step, outcome, self._engine.now + outcome.within))
        else:
            self._record_outcome(step, outcome)

    def _conclude(self, pending: _PendingStep) -> None:
        try:
            outcome = pending.outcome.conclude()
        except ActionError as error:
            self._record_error(pending.step, str(error))
        else:
            self._record_outcome(pending.step, outcome)

    def _record_outcome(self, step: ScenarioStep, outcome: object) -> None:
        """Record an expectation's outcome, which is what is wrong or None. An action's result is not kept."""
        if not isinstance(step.what, Expectation):
            return
        about = {"checked": step.what.describe()} | ({"caption": step.caption} if step.caption else {})
        if outcome is None:
            self._engine.log.emit("expectation", passed=True, **about)
        else:
            self._engine.log.emit("expectation", passed=False, failure=outcome, **about)
            self.failures.append(f"{_place(step)}: {outcome}")

    def _record_error(self, step: ScenarioStep, error: str) -> None:
        if isinstance(step.what, Expectation):
            self._record_outcome(step, error)
        else:
            self.refusals.append(f"{_place(step)}: {step.what.do} was refused: {error}")


class _EventCounter:
    """Counts events for a scenario's expectations as they happen, since the history may not reach back far enough."""

    def __init__(self, steps: Sequence[ScenarioStep], events: EventHistory) -> None:
        self._by_event: dict[str, list[Expectation]] = {}
        self._counts: dict[int, int] = {}
        """By the `id` of the expectation, which cannot be hashed."""
        for step in steps:
            if isinstance(step.what, Expectation) and step.what.event and id(step.what) not in self._counts:
                self._by_event.setdefault(step.what.event, []).append(step.what)
                self._counts[id(step.what)] = 0
        if self._counts:
            events.subscribe(self._handle_event, until_reset=True)

    def count(self, expectation: Expectation) -> int:
        return self._counts[id(expectation)]

    def _handle_event(self, event: Event) -> None:
        for expectation in self._by_event.get(event.event, ()):
            if expectation.counts(event):
                self._counts[id(expectation)] += 1


def _place(step: ScenarioStep) -> str:
    time = f"at {to_seconds(step.at):g} s"
    return f"{step.where}: {time}" if step.where else time
