"""How emulated time passes for a caller who waits for an action or an expectation."""

from collections.abc import Callable
from typing import Protocol

from ..protocol.sim.events import Event
from .convergence import CHECK_INTERVAL
from .engine import Engine
from .events import EventHistory
from .scenario.expectations import Expectation

Condition = Callable[[], object]


class Waiter(Protocol):
    """How a caller of `Session.do` and `Session.expect` lets emulated time pass.

    By default the caller runs the clock itself. A client of a server shares the clock with others, and so has its own.
    """

    async def wait(self, until: int, done: Condition) -> None:
        """Let time pass until `done` holds, and at most up to `until`."""
        ...

    async def wait_to_recheck(self, expectation: Expectation, until: int, check_took_s: float) -> None:
        """Let time pass between two checks of an expectation, and at most up to `until`."""
        ...

    def count_events(self, expectation: Expectation) -> int:
        """Return how many of the events so far the expectation counts."""
        ...

    def has_given_up(self) -> bool: ...


class _Clock(Protocol):
    """What a `ClockRunner` needs of a `Session`."""

    engine: Engine
    history: EventHistory
    interrupted: bool

    async def run_to(self, until: int, condition: Condition | None = None) -> None: ...

    def next_due(self) -> int: ...


class ClockRunner:
    """The `Waiter` of a caller that runs the clock itself. Close it once it has counted events."""

    def __init__(self, session: _Clock) -> None:
        self._session = session
        self._counted = 0
        self._unsubscribe: Callable[[], None] | None = None

    async def wait(self, until: int, done: Condition) -> None:
        await self._session.run_to(until, done)

    async def wait_to_recheck(self, expectation: Expectation, until: int, check_took_s: float) -> None:
        session = self._session
        next_check = max(session.engine.now + CHECK_INTERVAL, session.next_due())
        await session.run_to(min(until, next_check))

    def count_events(self, expectation: Expectation) -> int:
        """Read the history once, and from then on count each event as it happens."""

        def count(event: Event) -> None:
            self._counted += expectation.counts(event)

        if self._unsubscribe is None:
            history = self._session.history
            self._counted = sum(map(expectation.counts, history))
            self._unsubscribe = history.subscribe(count)
        return self._counted

    def has_given_up(self) -> bool:
        return self._session.interrupted

    def close(self) -> None:
        if self._unsubscribe:
            self._unsubscribe()
