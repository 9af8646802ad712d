"""Play steps on an emulated PON. Exploring, shrinking and replaying all go through here."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from typing import Generic, TypeVar, assert_never

from ...lab.actions.base import parse_action
from ...lab.results import OnuView
from ...lab.session import Condition, Session
from ...protocol.errors import ActionError
from .mutators.faults import ActionData, repairs
from .olt_port import OltPort
from .steps import FRAMES_PER_S, Act, Alter, Compare, Mute, Recover, Send, Step, Wait
from .tap import Decide, Intercept, Tap

_Tap = TypeVar("_Tap", bound=Tap)


def never() -> bool:
    """The condition of a wait that lasts its full time."""
    return False


def deciding_for(step: Alter) -> Decide:
    """Return the decision that replays a step: alter the first message that has its name."""
    return lambda name, _: step if step.name in (None, name) else None


class Harness(ABC, Generic[_Tap]):
    """Plays steps on a session, whose time it alone moves. `script` holds the steps that it has played.

    A subclass says how time passes, how a message reaches its receiver, and when an ONU counts as being in service.
    """

    tap: _Tap

    def __init__(self, session: Session) -> None:
        self.session = session
        self.script: list[Step] = []

    @property
    def port(self) -> OltPort:
        return self.tap.port

    @property
    def is_over(self) -> bool:
        """Whether the software under test has gone, so that further steps make no sense."""
        return False

    @abstractmethod
    async def run(self, frames: int, condition: Condition = never) -> None:
        """Let so many frames pass; fewer, if the condition comes to hold."""

    @abstractmethod
    def in_service(self, serial: str) -> bool: ...

    @abstractmethod
    def is_synced(self, serial: str) -> bool:
        """Whether the ONU is in service, and the OLT has its MIB and nothing left to ask."""

    @abstractmethod
    async def _send(self, step: Send) -> None: ...

    @abstractmethod
    async def _alter(self, step: Alter) -> None: ...

    @abstractmethod
    async def _recover(self) -> None: ...

    @abstractmethod
    def _awaited(self, step: Wait) -> Condition: ...

    async def play_all(self, steps: Iterable[Step]) -> None:
        for step in steps:
            if not self.is_over:
                await self.play(step)

    async def play(self, step: Step) -> None:
        """Carry out a step, and add it to the script."""
        self.script.append(step)
        match step:
            case Send():
                await self._send(step)
            case Alter():
                await self._alter(step)
            case Wait():
                await self.run(step.frames, self._awaited(step))
            case Act():
                await self._act(step.action)
            case Mute():
                self.tap.muted = step.on
            case Recover():
                await self._recover()
            case Compare():
                raise ValueError("only a sequence of actions can be compared")
            case _:
                assert_never(step)

    async def intercept(self, intercept: Intercept, frames: int, give_up: Condition = never) -> bool:
        """Wait up to so many frames for the intercept to alter something. Return whether it did."""
        tap = self.tap
        tap.intercept = intercept
        await self.run(frames, lambda: tap.intercept is None or give_up())
        altered = tap.intercept is None
        tap.intercept = None
        return altered

    async def _act(self, action: ActionData) -> None:
        """Apply an action. A refusal is no fault: in a shrunk script, the action may no longer make sense."""
        with suppress(ActionError):
            await self.session.begin(parse_action(action))

    async def _end_faults(self, serials: list[str]) -> None:
        """Stop interfering, let what has been sent take its effect, and repair the port and these ONUs."""
        self.tap.stop_interfering()
        await self.run(FRAMES_PER_S // 10)
        for action in repairs(serials, self.port.index, self.port.channels):
            await self._act(action)

    def _why_not_in_service(self, serial: str) -> str:
        engine = self.session.engine
        return OnuView(engine, engine.drop(serial)).why() or "does not stay in service"
