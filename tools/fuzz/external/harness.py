"""Plays steps against outside software. Exploring, shrinking and replaying all go through here."""

import asyncio
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from time import monotonic
from typing import Any

from ....lab.actions.base import parse_action
from ....lab.results import OnuView
from ....lab.session import Session
from ....olt.line import OnuState
from ....protocol.errors import ActionError
from ....protocol.sim.clock import FRAME, MILLISECOND
from ....protocol.standards import Standard
from ....protocol.tc.ploam import Direction
from ..internal.harness import FRAMES_PER_S
from ..internal.oracles import Breach
from ..mutators.faults import remedies
from ..steps import Act, Alter, Mute, Send, Step, Stream, Wait
from .tap import Decide, Tap

RECOVERY_S = 60
_ROUND_S = 10
_DELIVERY_FRAMES = 4
_AMCC_SLOWNESS = 160
_LONGEST_TALK_S = 60
_DOUBT_S = 2
"""A request that came during the reset command may be the last of the old manager, so another is waited for."""
_LONGEST_SETTLING = 20
"""In settling times, for a manager that never falls quiet."""


class Player:
    """It alone moves the lab's time. `script` is what it has done in this batch."""

    direction: Direction

    def __init__(self, lab: Session) -> None:
        self.lab = lab
        self.tap = Tap(lab.engine, self.direction)
        self.script: list[Step] = []
        self.connected = False

    async def prepare(self) -> None:
        """Before the software is started."""

    async def connect(self, victim: str | None, within_s: float) -> str | None:
        """Waits for the software. Returns what is amiss, if it does not come."""
        raise NotImplementedError

    async def conclude(self) -> Breach | None:
        """Lets the last step take its effect."""
        raise NotImplementedError

    async def run(self, frames: int, condition: Callable[[], object] = bool) -> None:
        raise NotImplementedError

    async def _play_message(self, step: Send | Alter) -> None:
        raise NotImplementedError

    async def idle(self) -> None:
        """A moment passes while a command runs."""
        await asyncio.sleep(0.005)

    @property
    def is_over(self) -> bool:
        return False

    def in_service(self) -> bool:
        line = self.tap.line
        return bool(line and line.phase is OnuState.SERVING and OnuView(self.lab.engine, self.tap.drop).in_service)

    def is_synced(self) -> bool:
        manager = line.manager if (line := self.tap.line) and self.in_service() else None
        return manager is not None and manager.settled and manager.synced

    async def play_all(self, steps: Iterable[Step]) -> None:
        for step in steps:
            if not self.is_over:
                await self.play(step)

    async def play(self, step: Step) -> None:
        self.script.append(step)
        match step:
            case Send() | Alter():
                await self._play_message(step)
            case Wait(frames, onu, state, _, until):
                tests = {"in-service": self.in_service, "synced": self.is_synced}
                status, drop = self.lab.engine.status, self.tap.drop
                await self.run(frames, tests[until] if until else lambda: onu and status[drop].state is state)
            case Act(action):
                await self._act(action)
            case Mute(on):
                self.tap.muted = on

    async def intercept(self, layer: Stream, decide: Decide, frames: int, give_up: Callable[[], object] = bool) -> bool:
        """Whether a message was altered."""
        tap = self.tap
        tap.ambush = layer, decide
        await self.run(frames, lambda: tap.ambush is None or give_up())
        sprung, tap.ambush = tap.ambush is None, None
        return sprung

    async def _act(self, action: dict[str, Any]) -> None:
        with suppress(ActionError):
            await self.lab.begin(parse_action(action))


class ManagerPlayer(Player):
    """A manager lives by the wall clock, so a step finds its place by the number of messages before it."""

    direction = "up"

    def __init__(self, lab: Session, settle_s: float, is_busy: Callable[[], bool]) -> None:
        super().__init__(lab)
        self.settle_s, self._is_busy = settle_s, is_busy
        self._missed = 0
        """How many messages the script has waited for in vain."""

    async def prepare(self) -> None:
        if self.lab.olt.decides_activation:
            await self.lab.run()

    async def connect(self, victim: str | None, within_s: float) -> str | None:
        tap, until_s, self._missed = self.tap, monotonic() + within_s, 0
        if victim:
            tap.aim_at(victim)
        earlier, doubted_until_s = dict(tap.asked), monotonic() + min(_DOUBT_S, within_s / 2)
        if not self.connected:
            tap.asked.clear()
        while not self.connected and tap.victim not in tap.asked:
            if monotonic() > doubted_until_s:
                tap.asked |= earlier
            if monotonic() > until_s:
                return f"no OMCI request has come for {victim or 'any ONU'}"
            await self.run(1, lambda: tap.victim in tap.asked)
        if not self.connected:
            tap.active_s = monotonic()
        self.connected = True
        return None

    def is_quiet(self, for_s: float) -> bool:
        """On a crowded machine a manager may be silent only because it waits for a processor."""
        silent_s = monotonic() - self.tap.active_s
        return silent_s > for_s and (silent_s > _LONGEST_SETTLING * for_s or not self._is_busy())

    async def run(self, frames: int, condition: Callable[[], object] = bool) -> None:
        """Idle time passes no faster than the wall clock's, but for an ONU's start."""
        engine = self.lab.engine
        until = engine.now + frames * FRAME
        while engine.now < until and not condition():
            due = engine.next_time()
            stride = MILLISECOND if self.tap.victim and self.in_service() else 10 * MILLISECOND
            is_busy = due <= engine.now + 4 * FRAME and frames > 1
            await asyncio.sleep(0 if is_busy else 0.001)
            await self.lab.run_to(
                min(until, max(due, engine.now + FRAME) if is_busy else engine.now + stride), condition
            )

    async def idle(self) -> None:
        await self.run(_DELIVERY_FRAMES)

    async def _play_message(self, step: Send | Alter) -> None:
        tap, began_s = self.tap, monotonic()
        patience_s = step.frames / FRAMES_PER_S if isinstance(step, Alter) else 3 * self.settle_s

        def is_due() -> bool:
            return tap.passed + self._missed >= step.after

        def gives_up() -> bool:
            waited_s = monotonic() - began_s
            return waited_s > patience_s and (self.is_quiet(patience_s) or waited_s > _LONGEST_TALK_S)

        def decide(name: str | None, _: bytes) -> Alter | None:
            return step if isinstance(step, Alter) and is_due() and step.name in (None, name) else None

        forever = 3600 * FRAMES_PER_S
        if isinstance(step, Alter):
            await self.intercept("omci", decide, forever, gives_up)
        else:
            await self.run(forever, lambda: is_due() or gives_up())
            tap.send("omci", step.hex, step.spoilt)
            await self.run(_DELIVERY_FRAMES)
        self._missed = max(self._missed, step.after - tap.passed)

    async def conclude(self) -> Breach | None:
        tap = self.tap
        tap.stand_down()
        tap.active_s = began_s = monotonic()
        while not self.is_quiet(self.settle_s) and monotonic() - began_s < _LONGEST_SETTLING * self.settle_s:
            await self.run(8 * _DELIVERY_FRAMES)
        return None


class OnuPlayer(Player):
    """An ONU lives by the link's time, so the same steps give it the same bytes."""

    direction = "down"
    _was_synced = False

    def __init__(self, lab: Session) -> None:
        super().__init__(lab)
        self._hosts: list[Any] = []

    @property
    def slowness(self) -> int:
        """How many times longer a message takes."""
        return _AMCC_SLOWNESS if self.tap.port.standard is Standard.PTP_WDM else 1

    @property
    def channels(self) -> int:
        wavelengths = self.tap.port.settings.wavelengths
        return wavelengths.plan.channels if wavelengths else 0

    @property
    def is_over(self) -> bool:
        return any(host not in self.lab.engine.attachments for host in self._hosts)

    async def connect(self, victim: str | None, within_s: float) -> str | None:
        assert victim
        if not self.connected and (absent := await self.lab.await_hosts(within_s)):
            return f"nothing has attached as {absent[0]}"
        self._hosts, self.connected = list(self.lab.engine.attachments), True
        self.tap.aim_at(victim)
        await self.run(RECOVERY_S * FRAMES_PER_S, self.in_service)
        if not self.in_service():
            return f"{victim} does not come into service, though nothing was mutated: it {self._why()}"
        manager = self.tap.line and self.tap.line.manager
        await self.run(_ROUND_S * FRAMES_PER_S, lambda: not manager or manager.settled)
        self._was_synced = self.is_synced()
        return None

    async def run(self, frames: int, condition: Callable[[], object] = bool) -> None:
        await self.lab.run_to(self.lab.engine.now + frames * FRAME, lambda: self.is_over or condition())

    async def _play_message(self, step: Send | Alter) -> None:
        if isinstance(step, Alter):
            await self.intercept(step.layer, lambda name, _: step if step.name in (None, name) else None, step.frames)
        else:
            self.tap.send(step.layer, step.hex, step.spoilt)
            await self.run(_DELIVERY_FRAMES * self.slowness)

    async def conclude(self) -> Breach | None:
        """By the standards an ONU that obeyed a valid order stays as it is, so this does what an operator would."""
        tap = self.tap
        tap.stand_down()
        await self.run(FRAMES_PER_S // 10)
        for order in remedies([tap.victim], tap.port.index, self.channels):
            await self._act(order)
        for round_number in range(RECOVERY_S // _ROUND_S):
            if not self.in_service():
                await self._act({"do": "enable", "onu": tap.victim})
                if round_number % 2:
                    tap.port.deactivate_all()
            if await self._returns():
                return None
            if self.is_over:
                return Breach("silence", "silence", f"{tap.victim} has left the link, or stopped answering its Steps")
        state, why = self.lab.engine.status[tap.drop].state, self._why()
        text = f"{RECOVERY_S} s after the last fault {tap.victim} is in {state}: it {why}"
        return Breach("recovery", re.sub(r"[-+]?\d[\d.]*", "N", why), text)

    async def _returns(self) -> bool:
        """Whether it comes into service, has its MIB uploaded afresh if it ever had, and stays."""
        await self.run(_ROUND_S * FRAMES_PER_S, self.in_service)
        if not (line := self.tap.line) or not self.in_service():
            return False
        activations = line.activations
        if self._was_synced:
            await self._act({"do": "audit", "onu": self.tap.victim, "resync": True})
            await self.run(_ROUND_S * FRAMES_PER_S, self.is_synced)
        await self.run(2 * FRAMES_PER_S)
        return line.activations == activations and (self.is_synced() if self._was_synced else self.in_service())

    def _why(self) -> str:
        return OnuView(self.lab.engine, self.tap.drop).why() or "does not stay in service"
