"""The controls of a lab that is being served: its clock, its actions and its records."""

import asyncio
from collections.abc import Callable
from time import monotonic
from typing import Any

from ..lab.actions.base import Action, Pending, parse_action
from ..lab.capture import RingCapture
from ..lab.expectations import Expectation
from ..lab.runner import AsyncLab
from ..lab.settling import LOOK_EVERY
from ..protocol.errors import ActionError, ConfigError
from ..protocol.sim.clock import SECOND, from_seconds
from ..protocol.sim.events import Event
from .journal import Journal

LONGEST_WAIT = 86400 * SECOND
MAX_ONUS_WITH_LINK_CAPTURE = 128
"""Encoding the datagrams of the link in memory costs time, so a larger network does so only when asked."""
_REST_AFTER_LOOKING = 4
"""Times as long as the look took: judging thousands of ONUs again and again must not make the clock lag."""


class Control:
    def __init__(self, lab: AsyncLab) -> None:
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
        outcome = await self.lab.begin(action)
        if not isinstance(outcome, Pending):
            return outcome
        await self._wait(self.lab.engine.now + outcome.within, outcome.done)
        return outcome.conclude()

    async def expect(self, wanted: Expectation, within: int, abandoned: Callable[[], bool]) -> str | None:
        """What is still wrong when the time is up."""
        lab, journal = self.lab, self.journal
        until, orders, counted, seen = lab.engine.now + within, self._orders, 0, None
        while True:
            began_s = monotonic()
            if wanted.event:
                page = journal.read(seen, journal.last_id, wanted.counts)
                counted, seen = counted + len(page.events), page.last_id
            failure = wanted.judge_count(counted) if wanted.event else await self._judge(wanted)
            if not failure or lab.engine.now >= until or abandoned():
                return failure
            spent_s = 0 if lab.paused or wanted.action else monotonic() - began_s
            look = max(LOOK_EVERY, from_seconds(_REST_AFTER_LOOKING * spent_s * lab.pacer.speed))
            await self._wait(min(until, lab.engine.now + look), lambda: False, orders)

    async def _judge(self, wanted: Expectation) -> str | None:
        if not wanted.action:
            return self.lab.judge_onus(wanted)
        try:
            return wanted.judge_outcome(await self.do(parse_action(wanted.action)), None)
        except (ActionError, ConfigError) as error:
            return wanted.judge_outcome(None, str(error))

    async def _wait(self, until: int, done: Callable[[], bool], orders: int | None = None) -> None:
        """A clock that was paused already runs ahead for this. One that is paused meanwhile is waited for."""
        lab, engine = self.lab, self.lab.engine
        orders = self._orders if orders is None else orders

        def held() -> bool:
            return lab.paused and orders != self._orders

        while engine.now < until and not done():
            await (lab.pacer.nap() if held() else lab.run_to(until, lambda: done() or held()))
            if lab.interrupted or engine is not lab.engine:
                raise ActionError(f"the lab was {'stopped' if lab.interrupted else 'reset'} meanwhile")
