"""The controls of a lab that is being served: its clock, its actions and its records."""

import asyncio
from collections.abc import Callable
from typing import Any

from ...lab.actions.base import Action
from ...lab.convergence import CHECK_INTERVAL
from ...lab.scenario.expectations import Expectation
from ...lab.session import Session
from ...lab.transport.capture import RingCapture
from ...lab.waiting import Condition
from ...protocol.errors import ActionError
from ...protocol.json_types import JsonObject
from ...protocol.sim.clock import SECOND, from_seconds
from ...protocol.sim.events import Event
from .journal import Journal

MAX_WAIT_TICKS = 86400 * SECOND
MAX_ONUS_WITH_LINK_CAPTURE = 128
"""Encoding the datagrams of the link in memory costs time, so a larger network does so only when asked."""
_PAUSE_PER_CHECK = 4
"""In multiples of the check's own length, so that checking thousands of ONUs does not make the clock lag."""


class Control:
    """What all HTTP clients of one served lab share: its clock's controls, the journal and the capture."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.journal = Journal()
        self.capture = RingCapture()
        self.resets = 0
        self._clock_changes = 0
        """Counts pauses, resumptions and resets, each of which ends the running ahead of a paused clock."""
        self._stepping = asyncio.Lock()
        self.captures_link = len(session.plan.onus) <= MAX_ONUS_WITH_LINK_CAPTURE
        session.subscribe(self.journal.add)
        session.subscribe(self.capture.event)
        session.on_reset.append(self._restart_records)

    @property
    def captures_link(self) -> bool:
        return self.capture.datagram in self.session.datagram_taps

    @captures_link.setter
    def captures_link(self, wanted: bool) -> None:
        if wanted and not self.captures_link:
            self.session.datagram_taps.append(self.capture.datagram)
        elif self.captures_link and not wanted:
            self.session.datagram_taps.remove(self.capture.datagram)

    def _restart_records(self) -> None:
        self.resets += 1
        self._clock_changes += 1
        self.journal.restart()
        self.capture.clear()

    def clock(self) -> JsonObject:
        session = self.session
        return {
            "t": session.now_s,
            "paused": session.paused,
            "speed": session.pacer.speed,
            "lag_s": round(session.lag_s, 4),
        }

    def set_paused(self, paused: bool) -> None:
        self._clock_changes += 1
        if paused != self.session.paused:
            self.session.paused = paused
            self.session.pacer.anchor(self.session.engine.now)

    def set_speed(self, speed: float) -> None:
        self.session.pacer.anchor(self.session.engine.now, speed)

    async def step(
        self, max_ticks: int, wanted: Callable[[Event], bool], abandoned: Callable[[], bool]
    ) -> list[tuple[int, Event]]:
        """Pause, then run for `max_ticks` or up to the first wanted event. Return the wanted ones of that instant."""
        session = self.session
        found = []
        if not session.paused:
            self.set_paused(True)
        clock_changes = self._clock_changes

        def collect(event: Event) -> None:
            if wanted(event):
                found.append((self.journal.last_id, event))

        async with self._stepping:
            unsubscribe = session.subscribe(collect)
            try:
                await session.run_to(
                    session.engine.now + max_ticks, lambda: found or clock_changes != self._clock_changes or abandoned()
                )
            finally:
                unsubscribe()
        return found

    async def do(self, action: Action) -> Any:
        return await self.session.do(action, _Client(self))

    async def expect(self, wanted: Expectation, within: int, abandoned: Callable[[], bool]) -> str | None:
        """Return what is still wrong when the time is up."""
        return await self.session.expect(wanted, within, _Client(self, abandoned))


class _Client:
    """The `Waiter` of one request, which shares the clock with the server and its other clients."""

    def __init__(self, control: Control, abandoned: Callable[[], bool] = lambda: False) -> None:
        self._control = control
        self._abandoned = abandoned
        self._clock_changes_at_start = control._clock_changes
        self._counted = 0
        self._last_counted_id: int | None = None

    def has_given_up(self) -> bool:
        return self._abandoned()

    def count_events(self, expectation: Expectation) -> int:
        journal = self._control.journal
        page = journal.read(self._last_counted_id, journal.last_id, expectation.counts)
        self._counted += len(page.events)
        self._last_counted_id = page.last_id
        return self._counted

    async def wait(self, until: int, done: Condition) -> None:
        await self._wait(until, done, self._control._clock_changes)

    async def wait_to_recheck(self, expectation: Expectation, until: int, check_took_s: float) -> None:
        session = self._control.session
        rest_s = 0 if session.paused or expectation.action else _PAUSE_PER_CHECK * check_took_s
        interval = max(CHECK_INTERVAL, from_seconds(rest_s * session.pacer.speed))
        await self._wait(min(until, session.engine.now + interval), lambda: False, self._clock_changes_at_start)

    async def _wait(self, until: int, done: Condition, clock_changes: int) -> None:
        """Let time pass. A clock that was already paused runs for this; one that is paused meanwhile is waited for."""
        session = self._control.session
        engine = session.engine

        def held() -> bool:
            return session.paused and clock_changes != self._control._clock_changes

        while engine.now < until and not done():
            if held():
                await session.pacer.sleep()
            else:
                await session.run_to(until, lambda: done() or held())
            if session.interrupted or engine is not session.engine:
                raise ActionError(f"the lab was {'stopped' if session.interrupted else 'reset'} meanwhile")
