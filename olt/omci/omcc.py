"""The OLT's end of one OMCC: stop-and-wait with retries, shared by the jobs that want to talk to the ONU.

A job is a generator. It yields a request and is resumed with the answer.
"""

from collections.abc import Callable, Generator
from enum import Enum, auto
from typing import Any, NamedTuple, TypeVar

from ...protocol.errors import ActionError
from ...protocol.omci.codes import MessageType
from ...protocol.omci.message import Message
from ...protocol.sim.clock import SECOND, from_seconds
from ..context import OnuContext
from .settings import OmciSettings

MAX_JOBS = 4096
_RESTART_PATIENCE = 120 * SECOND


class Verbatim(NamedTuple):
    """A request to be sent just as it is. Without `request` no answer is awaited."""

    data: bytes
    request: Message | None


class Pause(NamedTuple):
    ticks: int


class Await(Enum):
    RESTART = auto()
    """Until the ONU has left, returned and been synchronised."""


Step = Message | list[Message] | Verbatim | Pause | Await
"""Of a list only the last is answered."""
_Result = TypeVar("_Result")
Steps = Generator[Step, Message, _Result]


class OmciError(Exception):
    """Ends a job. Its text tells the user why."""


class Job:
    """An exchange with an ONU. Once it is `done`, it has a `result` or an `error`."""

    __slots__ = ("done", "error", "on_done", "result", "step", "steps")

    def __init__(self, steps: Steps[Any], on_done: "Callable[[Job], None] | None" = None) -> None:
        self.steps, self.on_done = steps, on_done
        self.step: Step | None = None
        self.done = False
        self.result: Any = None
        self.error: str | None = None

    def finish(self, result: Any = None, error: str | None = None) -> None:
        if not self.done:
            self.steps.close()
            self.done, self.result, self.error, self.step = True, result, error, None
            if self.on_done:
                self.on_done(self)


class Omcc:
    """`keeper` is the manager's own job and goes first; the others take turns, one request each."""

    __slots__ = (
        *("_answered", "_awaited", "_job", "_last_tids", "_onu", "_parked", "_repeat", "_request", "_retries_left"),
        *("_send", "_sent", "_settings", "_tid", "_timeout", "_timer", "_unanswered", "_waiting", "extended", "keeper"),
    )

    def __init__(
        self,
        onu: OnuContext,
        settings: OmciSettings,
        send: Callable[[OnuContext, bytes], object],
        answered: Callable[[Message, Message], None],
        unanswered: Callable[[str], None],
    ) -> None:
        self._onu, self._settings, self._answered, self._unanswered = onu, settings, answered, unanswered
        self._send = send
        self._timeout = from_seconds(settings.timeout_s)
        self._timer = onu.scheduler.timer(self._expired)
        self.extended = False
        self.keeper: Job | None = None
        self._waiting: list[Job] = []
        self._parked: tuple[Job, ...] = ()
        self._job: Job | None = None
        self._request: Message | None = None
        self._sent = b""
        self._tid = self._awaited = self._retries_left = 0
        self._last_tids = [-1, -1]
        self._repeat = False

    @property
    def idle(self) -> bool:
        return self._job is None and not self._parked

    def just_used(self, tid: int) -> bool:
        """Whether the ONU would take a request with this identifier for a repeat of one of ours."""
        return tid == self._tid == self._last_tids[0]

    def keep(self, job: Job) -> None:
        self.keeper = job
        self._take_turns()

    def add(self, job: Job) -> Job:
        if len(self._waiting) >= MAX_JOBS:
            raise ActionError(f"{MAX_JOBS} OMCI requests are already waiting for this ONU")
        self._waiting.append(job)
        self._take_turns()
        return job

    def resume_parked(self) -> None:
        self._waiting += (job for job in self._parked if not job.done)
        self._parked = ()
        self._take_turns()

    def abort(self, reason: str) -> None:
        """Fails every job but those that wait for a restart."""
        jobs = [job for job in (self._job, self.keeper, *self._waiting) if job]
        self._job = self.keeper = self._request = None
        self._waiting = []
        self._last_tids = [-1, -1]
        self._timer.stop()
        for job in jobs:
            job.finish(error=reason)

    def receive(self, answer: Message) -> None:
        request, job = self._request, self._job
        if request is None or job is None or answer.tid != self._awaited:
            self._onu.log.discard("omci", "unexpected-answer")
            return
        if answer.action != request.action and not self._repeat:
            self._onu.log.discard("omci", "mismatched-answer")
            return
        self._request = None
        self._timer.stop()
        if request.action != MessageType.MIB_UPLOAD_NEXT and not self._repeat:
            self._answered(request, answer)
        self._resume(job, answer)

    def _resume(self, job: Job, answer: Message | None) -> None:
        if self._advance(job, answer):
            if job is self.keeper:
                self._perform(job)
                return
            self._waiting.append(job)
        self._job = None
        self._take_turns()

    def _advance(self, job: Job, answer: Any) -> bool:
        """Runs a job up to its next step, and tells whether that needs the channel."""
        try:
            job.step = job.steps.send(answer)
        except (StopIteration, OmciError) as end:
            if job is self.keeper:
                self.keeper = None
            job.finish(end.value) if isinstance(end, StopIteration) else job.finish(error=str(end))
            return False
        if job.step is Await.RESTART:
            job.step = None
            self._parked += (job,)
            self._onu.scheduler.after(_RESTART_PATIENCE, lambda: self._give_up_on(job))
            return False
        return True

    def _give_up_on(self, job: Job) -> None:
        if job in self._parked:
            self._parked = tuple(other for other in self._parked if other is not job)
            job.finish(error=f"the ONU did not return within {_RESTART_PATIENCE // SECOND} s")

    def _take_turns(self) -> None:
        while self._job is None and (self.keeper or self._waiting):
            self._job = job = self.keeper or self._waiting.pop(0)
            if job.step is not None or self._advance(job, None):
                self._perform(job)
            else:
                self._job = None

    def _perform(self, job: Job) -> None:
        step = job.step
        if isinstance(step, Message):
            self._open(step, self._numbered(step), self._tid)
        elif isinstance(step, list):
            for message in step[:-1]:
                self._send(self._onu, self._numbered(message))
            self._open(step[-1], self._numbered(step[-1]), self._tid)
        elif isinstance(step, Pause):
            self._timer.start(step.ticks)
        elif isinstance(step, Verbatim):
            if step.request:
                self._open(step.request, step.data, step.request.tid)
            else:
                self._send(self._onu, step.data)
                self._timer.start(0)

    def _numbered(self, request: Message) -> bytes:
        self._tid = self._tid % 0x7FFF + 1
        if self._tid == self._last_tids[0]:
            self._tid = self._tid % 0x7FFF + 1
        return request.pack_as(self._tid, self.extended)

    def _open(self, request: Message, data: bytes, tid: int) -> None:
        # An ONU answers a repeated identifier from memory, so such an answer changes nothing in its MIB.
        priority = tid >= 0x8000 and not request.extended
        self._repeat = tid == self._last_tids[priority]
        self._last_tids[priority] = self._awaited = tid
        self._request, self._sent, self._retries_left = request, data, self._settings.retries
        self._timer.start(self._timeout)
        self._send(self._onu, data)

    def _expired(self) -> None:
        if self._request is None:
            assert self._job is not None
            self._resume(self._job, None)
        elif self._retries_left:
            self._retries_left -= 1
            self._timer.start(self._timeout)
            self._send(self._onu, self._sent)
        else:
            self._unanswered(f"no answer to {self._request.name} after {self._settings.retries + 1} tries")
