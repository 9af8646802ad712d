"""The controls of a lab that is being served: its clock, its actions and its records."""

import asyncio
from collections.abc import Callable
from typing import Any

from ..lab.actions.base import Action
from ..lab.convergence import CHECK_INTERVAL
from ..lab.scenario.expectations import Expectation
from ..lab.session import Condition, Session
from ..lab.transport.capture import RingCapture
from ..protocol.errors import ActionError
from ..protocol.sim.clock import SECOND, from_seconds
from ..protocol.sim.events import Event
from .journal import Journal

LONGEST_WAIT = 86400 * SECOND
MAX_ONUS_WITH_LINK_CAPTURE = 128
"""Encoding the datagrams of the link in memory costs time, so a larger network does so only when asked."""
_REST_AFTER_LOOKING = 4
"""Times as long as the look took: judging thousands of ONUs again and again must not make the clock lag."""


class Control:
    def __init__(self, lab: Session) -> None:
        self.lab = lab
        self.journal = Journal()
        self.capture = RingCapture()
        self.resets = 0
        self._orders = 0
        """Counts pauses, resumptions and resets, each of which ends the running ahead of a paused clock."""
        self._stepping = asyncio.Lock()
        self.captures_link = len(lab.plan.onus) <= MAX_ONUS_WITH_LINK_CAPTURE
        lab.subscribe(self.journal.add)
        lab.subscribe(self.capture.event)
        lab.on_reset.append(self._restart_records)

    @property
    def captures_link(self) -> bool:
        return self.capture.datagram in self.lab.datagram_taps

    @captures_link.setter
    def captures_link(self, wanted: bool) -> None:
        if wanted != self.captures_link:
            taps = self.lab.datagram_taps
            (taps.append if wanted else taps.remove)(self.capture.datagram)

    def _restart_records(self) -> None:
        self.resets += 1
        self._orders += 1
        self.journal.restart()
        self.capture.clear()

    def clock(self) -> dict[str, Any]:
        lab = self.lab
        return {"t": lab.now_s, "paused": lab.paused, "speed": lab.pacer.speed, "lag_s": round(lab.lag_s, 4)}

    def set_paused(self, paused: bool) -> None:
        self._orders += 1
        if paused != self.lab.paused:
            self.lab.paused = paused
            self.lab.pacer.anchor(self.lab.engine.now)

    def set_speed(self, speed: float) -> None:
        self.lab.pacer.anchor(self.lab.engine.now, speed)

    async def step(
        self, longest: int, wanted: Callable[[Event], bool], abandoned: Callable[[], bool]
    ) -> list[tuple[int, Event]]:
        """Pauses, then runs for `longest` or up to the first wanted event. Returns the wanted ones of that instant."""
        lab, found = self.lab, []
        if not lab.paused:
            self.set_paused(True)
        orders = self._orders

        def look(event: Event) -> None:
            if wanted(event):
                found.append((self.journal.last_id, event))

        async with self._stepping:
            unsubscribe = lab.subscribe(look)
            try:
                await lab.run_to(lab.engine.now + longest, lambda: found or orders != self._orders or abandoned())
            finally:
                unsubscribe()
        return found

    async def do(self, action: Action) -> Any:
        return await self.lab.do(action, _Client(self))

    async def expect(self, wanted: Expectation, within: int, abandoned: Callable[[], bool]) -> str | None:
        """Return what is still wrong when the time is up."""
        return await self.lab.expect(wanted, within, _Client(self, abandoned))


class _Client:
    """The `Waiter` of one request, which shares the clock with the server and its other clients."""

    def __init__(self, control: Control, abandoned: Callable[[], bool] = lambda: False) -> None:
        self._control = control
        self._abandoned = abandoned
        self._orders_at_start = control._orders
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
        await self._wait(until, done, self._control._orders)

    async def wait_to_recheck(self, expectation: Expectation, until: int, check_took_s: float) -> None:
        lab = self._control.lab
        rest_s = 0 if lab.paused or expectation.action else _REST_AFTER_LOOKING * check_took_s
        interval = max(CHECK_INTERVAL, from_seconds(rest_s * lab.pacer.speed))
        await self._wait(min(until, lab.engine.now + interval), lambda: False, self._orders_at_start)

    async def _wait(self, until: int, done: Condition, orders: int) -> None:
        """A clock that was paused already runs ahead for this. One that is paused meanwhile is waited for."""
        lab = self._control.lab
        engine = lab.engine

        def held() -> bool:
            return lab.paused and orders != self._control._orders

        while engine.now < until and not done():
            if held():
                await lab.pacer.sleep()
            else:
                await lab.run_to(until, lambda: done() or held())
            if lab.interrupted or engine is not lab.engine:
                raise ActionError(f"the lab was {'stopped' if lab.interrupted else 'reset'} meanwhile")
