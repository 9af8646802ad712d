"""Run a PON in this process until an oracle objects. It is itself the oracle for exceptions and endless loops."""

import traceback
from collections.abc import Callable, Coroutine, Sized
from pathlib import Path

from ....lab.engine import Attachment, Engine
from ....lab.plan import Plan
from ....lab.session import Condition, Session
from ....lab.transport.capture import Capture
from ....lab.transport.links import MemoryLink
from ....protocol.link import datagrams
from ....protocol.sim.clock import FRAME
from ..violations import Violation
from . import resources
from .resources import Hang, watchdog

Play = Callable[[], Coroutine[object, None, None]]

_ROOT = Path(__file__).resolve().parents[3]

_LinkSteps = list[tuple[Attachment, datagrams.Step]]


class _Violated(Exception):
    """Leaves the steps, since an oracle has reported a violation."""


class _ReportingLink(MemoryLink):
    """A link that tells of the steps in which an ONU raised an exception, and which therefore got no reply."""

    def __init__(self, engine: Engine, changed: Callable[[], None], unanswered: Callable[[_LinkSteps], None]) -> None:
        super().__init__(engine, changed)
        self._unanswered = unanswered

    async def exchange(self, steps: _LinkSteps) -> list[datagrams.Reply | None]:
        try:
            return await super().exchange(steps)
        except BaseException:
            self._unanswered(steps)
            raise


class _CapturedSession(Session):
    """A session whose capture includes the step that made an ONU crash or hang."""

    def __init__(self, plan: Plan, capture: Capture) -> None:
        super().__init__(plan, history=0)
        self.link = _ReportingLink(self.engine, self.wake, lambda steps: self.tap_datagrams(steps, [None] * len(steps)))
        self._prepare_actions()
        self.datagram_taps.append(capture.datagram)


class Referee:
    """A fresh session, and the first violation that was reported in it, which ends the play."""

    def __init__(self, plan: Plan, capture: Capture | None = None) -> None:
        self.session = _CapturedSession(plan, capture) if capture else Session(plan, history=0)
        self.violation: Violation | None = None
        self.engine_steps = 0
        """A measure of the work done that does not depend on the machine."""

    def judge(self, play: Play, script: Sized) -> Violation | None:
        """Call `play`, and return what went wrong. It hangs if neither time passes nor the script grows."""
        try:
            with watchdog(lambda: (self.session.engine.now, len(script), self.engine_steps)):
                _run_to_end(play())
        except _Violated:
            pass
        except (Exception, Hang) as error:
            self.report(_violation_of(error))
        return self.violation

    def report(self, violation: Violation) -> None:
        self.violation = self.violation or violation

    def stop_if_violated(self) -> None:
        if self.violation:
            raise _Violated

    async def run(self, frames: int, condition: Condition) -> None:
        """Let so many frames pass; fewer, if the condition comes to hold."""

        def is_over() -> object:
            self.engine_steps += 1
            return self.violation or condition()

        await self.session.run_to(self.session.engine.now + frames * FRAME, is_over)
        self.stop_if_violated()

    def close(self) -> None:
        """Close the session, which publishes the events that it still holds back."""
        _run_to_end(self.session.close())


def _run_to_end(coroutine: Coroutine[object, None, None]) -> None:
    """Run a coroutine without an event loop. A session in memory at fast pace never waits for anything."""
    try:
        while True:
            coroutine.send(None)
    except StopIteration:
        pass


def _violation_of(error: BaseException) -> Violation:
    """Describe an exception or a hang by the innermost place in ponemu's own code."""
    places = []
    for frame in traceback.extract_tb(error.__traceback__):
        file = Path(frame.filename).resolve()
        if file.is_relative_to(_ROOT) and "site-packages" not in file.relative_to(_ROOT).parts:
            places.append((frame, file.relative_to(_ROOT).as_posix()))
    if isinstance(error, Hang):
        places = [(frame, path) for frame, path in places if not path.startswith("tools/fuzz")] or places
    trace = "\n".join(f"{path}:{frame.lineno} in {frame.name}" for frame, path in places[-12:])
    frame, path = places[-1]
    place = f"{frame.name} ({path})"
    if isinstance(error, Hang):
        return Violation("hang", "loop", f"no progress in {resources.HANG_S:g} s of processor time, in {place}", trace)
    kind = type(error).__name__
    return Violation("exception", f"{kind} in {place}", f"{kind} in {place}: {str(error)[:300]}", trace)
