"""Play steps against an external manager or ONU."""

import asyncio
import re
from abc import abstractmethod
from collections.abc import Callable
from time import monotonic

from ....lab.results import OnuView
from ....lab.session import Condition, Session
from ....olt.management import OnuState
from ....protocol.sim.clock import FRAME, MILLISECOND
from ....protocol.tc.ploam import Direction
from ..harness import Harness, deciding_for, never
from ..steps import FRAMES_PER_S, Alter, Send, Stream, Wait
from ..tap import Decide, Intercept
from ..violations import Violation
from .tap import ExternalTap

RECOVERY_S = 60
_ROUND_S = 10
_DELIVERY_FRAMES = 4
_AMCC_FRAMES_PER_MESSAGE = 160
_MAX_TALK_S = 60
_STALE_REQUEST_S = 2
"""A request that came during the reset command may be the last of the old manager, so another is waited for."""
_MAX_SETTLING_TIMES = 20
"""The limit for a manager that never falls quiet."""
_UNLIMITED_FRAMES = 3600 * FRAMES_PER_S
"""For a wait that the wall clock ends."""


class ExternalHarness(Harness[ExternalTap]):
    """Plays steps on a server's session. A trial is `connect`, some steps, and `conclude`."""

    def __init__(self, session: Session, direction: Direction) -> None:
        super().__init__(session)
        self.tap = ExternalTap(session.engine, direction)
        self.connected = False

    async def prepare(self) -> None:
        """Get the PON ready, before the software is started."""

    @abstractmethod
    async def connect(self, victim: str | None, within_s: float) -> str | None:
        """Wait for the software. Return what is amiss if it does not come."""

    @abstractmethod
    async def conclude(self) -> Violation | None:
        """Let the last step take its effect, and return what is then wrong."""

    async def idle(self) -> None:
        """Let a moment pass while a command runs."""
        await asyncio.sleep(0.005)

    def in_service(self, serial: str) -> bool:
        engine = self.session.engine
        return self.port.state_of(serial) is OnuState.SERVING and OnuView(engine, engine.drop(serial)).in_service

    def victim_in_service(self) -> bool:
        return self.in_service(self.tap.victim)

    def is_synced(self, serial: str) -> bool:
        onu = self.port.onu(serial)
        omci = onu.omci if onu and self.in_service(serial) else None
        return omci is not None and omci.settled and omci.synced

    async def intercept_victim(self, layer: Stream, decide: Decide, frames: int, give_up: Condition = never) -> bool:
        """Wait for `decide` to alter something on its way to the software. Return whether it did."""
        return await self.intercept(Intercept(layer, self.tap.direction, None, decide), frames, give_up)

    def _awaited(self, step: Wait) -> Condition:
        if step.until == "synced":
            return lambda: self.is_synced(self.tap.victim)
        if step.until == "in-service":
            return self.victim_in_service
        return lambda: step.onu is not None and self.tap.victim_state is step.state

    async def _recover(self) -> None:
        """Do nothing: every trial ends with `conclude`, which does this step's work."""


class ManagerHarness(ExternalHarness):
    """Plays the ONUs for a manager.

    A manager lives by the wall clock, so a step finds its place by the number of messages before it.
    """

    def __init__(self, session: Session, settle_s: float, is_busy: Callable[[], bool]) -> None:
        super().__init__(session, "up")
        self.settle_s = settle_s
        self._is_busy = is_busy
        self._missed = 0
        """How many messages the script has waited for in vain."""

    async def prepare(self) -> None:
        if self.session.olt.decides_activation:
            await self.session.run()

    async def connect(self, victim: str | None, within_s: float) -> str | None:
        tap = self.tap
        self._missed = 0
        if victim:
            tap.choose_victim(victim)
        if self.connected:
            return None
        until_s = monotonic() + within_s
        stale_until_s = monotonic() + min(_STALE_REQUEST_S, within_s / 2)
        earlier = dict(tap.last_requests)
        tap.last_requests.clear()
        while tap.victim not in tap.last_requests:
            if monotonic() > stale_until_s:
                tap.last_requests |= earlier
            if monotonic() > until_s:
                return f"no OMCI request has come for {victim or 'any ONU'}"
            await self.run(1, lambda: tap.victim in tap.last_requests)
        tap.active_s = monotonic()
        self.connected = True
        return None

    def is_quiet(self, for_s: float) -> bool:
        """Whether the manager has been silent for so long, and not just because it waits for a processor."""
        silent_s = monotonic() - self.tap.active_s
        return silent_s > for_s and (silent_s > _MAX_SETTLING_TIMES * for_s or not self._is_busy())

    async def run(self, frames: int, condition: Condition = never) -> None:
        """Let idle time pass no faster than the wall clock's, except during an ONU's start."""
        engine = self.session.engine
        until = engine.now + frames * FRAME
        while engine.now < until and not condition():
            due = engine.next_time()
            stride = MILLISECOND if self.tap.victim and self.victim_in_service() else 10 * MILLISECOND
            has_work = due <= engine.now + 4 * FRAME and frames > 1
            await asyncio.sleep(0 if has_work else 0.001)
            stop = max(due, engine.now + FRAME) if has_work else engine.now + stride
            await self.session.run_to(min(until, stop), condition)

    async def idle(self) -> None:
        await self.run(_DELIVERY_FRAMES)

    async def _send(self, step: Send) -> None:
        gives_up = self._timeout(3 * self.settle_s)
        await self.run(_UNLIMITED_FRAMES, lambda: self._is_due(step) or gives_up())
        self.tap.send("omci", step.hex, step.bad_mic)
        await self.run(_DELIVERY_FRAMES)
        self._count_missed(step)

    async def _alter(self, step: Alter) -> None:
        def decide(name: str | None, message: bytes) -> Alter | None:
            return deciding_for(step)(name, message) if self._is_due(step) else None

        await self.intercept_victim("omci", decide, _UNLIMITED_FRAMES, self._timeout(step.frames / FRAMES_PER_S))
        self._count_missed(step)

    def _is_due(self, step: Send | Alter) -> bool:
        return self.tap.victim_messages + self._missed >= step.after

    def _count_missed(self, step: Send | Alter) -> None:
        self._missed = max(self._missed, step.after - self.tap.victim_messages)

    def _timeout(self, timeout_s: float) -> Condition:
        """Return a condition that holds once the manager has been quiet for so long from now, or talks for ever."""
        began_s = monotonic()

        def has_expired() -> bool:
            waited_s = monotonic() - began_s
            return waited_s > timeout_s and (self.is_quiet(timeout_s) or waited_s > _MAX_TALK_S)

        return has_expired

    async def conclude(self) -> Violation | None:
        self.tap.stop_interfering()
        self.tap.active_s = monotonic()
        until_s = monotonic() + _MAX_SETTLING_TIMES * self.settle_s
        while not self.is_quiet(self.settle_s) and monotonic() < until_s:
            await self.run(8 * _DELIVERY_FRAMES)
        return None


class OnuHarness(ExternalHarness):
    """Plays the OLT for an ONU. An ONU lives by the link's time, so the same steps give it the same bytes."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "down")
        self._hosts: list[object] = []
        self._was_synced = False

    @property
    def is_over(self) -> bool:
        return any(host not in self.session.engine.attachments for host in self._hosts)

    async def connect(self, victim: str | None, within_s: float) -> str | None:
        assert victim
        if not self.connected:
            absent = await self.session.await_hosts(within_s)
            if absent:
                return f"nothing has attached as {absent[0]}"
        self._hosts = list(self.session.engine.attachments)
        self.connected = True
        self.tap.choose_victim(victim)
        await self.run(RECOVERY_S * FRAMES_PER_S, self.victim_in_service)
        onu = self.tap.victim_at_olt
        if onu is None or not self.victim_in_service():
            why = self._why_not_in_service(victim)
            return f"{victim} does not come into service, though nothing was mutated: it {why}"
        omci = onu.omci
        await self.run(_ROUND_S * FRAMES_PER_S, lambda: omci is None or omci.settled)
        self._was_synced = self.is_synced(victim)
        return None

    async def run(self, frames: int, condition: Condition = never) -> None:
        await self.session.run_to(self.session.engine.now + frames * FRAME, lambda: self.is_over or condition())

    async def _send(self, step: Send) -> None:
        self.tap.send(step.layer, step.hex, step.bad_mic)
        frames_per_message = 1 if self.port.standard.spec.tdm else _AMCC_FRAMES_PER_MESSAGE
        await self.run(_DELIVERY_FRAMES * frames_per_message)

    async def _alter(self, step: Alter) -> None:
        await self.intercept_victim(step.layer, deciding_for(step), step.frames)

    async def conclude(self) -> Violation | None:
        """Help the ONU as an operator would, since one that has obeyed a valid order stays as it is."""
        victim = self.tap.victim
        await self._end_faults([victim])
        for round_number in range(RECOVERY_S // _ROUND_S):
            if not self.victim_in_service():
                await self._act({"do": "enable", "onu": victim})
                if round_number % 2:
                    self.port.managed.deactivate_all()
            if await self._returns_to_service():
                return None
            if self.is_over:
                return Violation("silence", "silence", f"{victim} has left the link, or stopped answering its Steps")
        why = self._why_not_in_service(victim)
        text = f"{RECOVERY_S} s after the last fault {victim} is in {self.tap.victim_state}: it {why}"
        return Violation("recovery", re.sub(r"[-+]?\d[\d.]*", "N", why), text)

    async def _returns_to_service(self) -> bool:
        """Whether the victim comes into service, has its MIB uploaded afresh if it ever had, and stays."""
        victim = self.tap.victim
        await self.run(_ROUND_S * FRAMES_PER_S, self.victim_in_service)
        onu = self.tap.victim_at_olt
        if onu is None or not self.victim_in_service():
            return False
        activations = onu.activations
        if self._was_synced:
            await self._act({"do": "audit", "onu": victim, "resync": True})
            await self.run(_ROUND_S * FRAMES_PER_S, lambda: self.is_synced(victim))
        await self.run(2 * FRAMES_PER_S)
        if onu.activations != activations:
            return False
        return self.is_synced(victim) if self._was_synced else self.victim_in_service()
