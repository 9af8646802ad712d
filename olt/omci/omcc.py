"""The OLT's end of one OMCC: stop-and-wait with retries, shared by the jobs that want to talk to the ONU."""

from collections.abc import Callable, Generator
from enum import Enum, auto
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar, cast

from ...protocol.errors import ActionError
from ...protocol.omci.codes import MessageType
from ...protocol.omci.message import Message
from ...protocol.sim.clock import SECOND, from_seconds
from ..context import OnuContext
from .settings import OmciSettings

MAX_JOBS = 4096
_RESTART_TIMEOUT_TICKS = 120 * SECOND
_MAX_LOW_PRIORITY_TID = 0x7FFF
_NO_TID = -1


class Verbatim(NamedTuple):
    """A message to be sent just as it is. Without `request`, no answer is awaited."""

    data: bytes
    request: Message | None


class Pause(NamedTuple):
    """A wait during which the job keeps the OMCC."""

    ticks: int


class Await(Enum):
    """A wait during which other jobs may use the OMCC."""

    RESTART = auto()
    """Until the ONU has left, returned and been synchronised."""


Step = Message | list[Message] | Verbatim | Pause | Await
"""Of a list, only the last message is answered."""
_Result = TypeVar("_Result")
Steps = Generator[Step, Message, _Result]


class OmciError(Exception):
    """Ends a job. Its text tells the user why."""


class Job(Generic[_Result]):
    """An exchange with an ONU. Once it is `done`, it has a `result` or an `error`."""

    __slots__ = ("done", "error", "on_done", "result", "step", "steps")

    def __init__(self, steps: Steps[_Result], on_done: "Callable[[Job[_Result]], None] | None" = None) -> None:
        self.steps = steps
        self.on_done = on_done
        self.step: Step | None = None
        """What it waits to do."""
        self.done = False
        self.result: _Result | None = None
        self.error: str | None = None

    def finish(self, result: _Result | None = None, error: str | None = None) -> None:
        if self.done:
            return
        self.steps.close()
        self.done = True
        self.result = result
        self.error = error
        self.step = None
        if self.on_done:
            self.on_done(self)


_AnyJob = Job[Any]


class Omcc:
    """Runs one ONU's jobs. The manager's housekeeping goes first, and the others take turns, one request each."""

    __slots__ = (
        "_awaited_tid",
        "_is_repeat",
        "_job",
        "_last_tids",
        "_on_answer",
        "_on_silence",
        "_onu",
        "_parked",
        "_request",
        "_retries_left",
        "_send",
        "_sent",
        "_settings",
        "_tid",
        "_timeout_ticks",
        "_timer",
        "_waiting",
        "extended",
        "housekeeping",
        "suspended",
    )

    def __init__(
        self,
        onu: OnuContext,
        settings: OmciSettings,
        send: Callable[[OnuContext, bytes], object],
        on_answer: Callable[[Message, Message], None],
        on_silence: Callable[[str], None],
    ) -> None:
        """`on_answer` sees each request with its answer. `on_silence` is told which request has used up its retries."""
        self._onu = onu
        self._settings = settings
        self._send = send
        self._on_answer = on_answer
        self._on_silence = on_silence
        self._timeout_ticks = from_seconds(settings.timeout_s)
        self._timer = onu.scheduler.timer(self._handle_timeout)
        self.extended = False
        """Whether requests go in the extended format."""
        self.suspended = False
        """The ONU is silent, so the open request waits for `resume` or `abort` without using up its retries."""

        # The jobs
        self.housekeeping: _AnyJob | None = None
        self._job: _AnyJob | None = None
        self._waiting: list[_AnyJob] = []
        self._parked: tuple[_AnyJob, ...] = ()
        """Those that wait for the ONU to restart."""

        # The open request
        self._request: Message | None = None
        self._sent = b""
        self._awaited_tid = 0
        self._retries_left = 0
        self._is_repeat = False
        """It has the last request's identifier, so the ONU answers from memory and changes nothing."""

        # Transaction identifiers
        self._tid = 0
        self._last_tids = [_NO_TID, _NO_TID]
        """Of the last request at low and at high priority, which the ONU remembers separately."""

    @property
    def idle(self) -> bool:
        return self._job is None and not self._parked

    def just_used(self, tid: int) -> bool:
        """Whether the ONU would take a request with this identifier for a repeat of one of ours."""
        return tid == self._tid == self._last_tids[0]

    def start_housekeeping(self, job: Job[None]) -> None:
        self.housekeeping = job
        self._take_turns()

    def add(self, job: Job[_Result]) -> Job[_Result]:
        if len(self._waiting) >= MAX_JOBS:
            raise ActionError(f"{MAX_JOBS} OMCI requests are already waiting for this ONU")
        self._waiting.append(job)
        self._take_turns()
        return job

    def resume_parked(self) -> None:
        self._waiting += (job for job in self._parked if not job.done)
        self._parked = ()
        self._take_turns()

    def resume(self) -> None:
        """End a suspension, and repeat the open request, since it or its answer has been lost."""
        self.suspended = False
        if self._request:
            self._timer.start(self._timeout_ticks)
            self._send(self._onu, self._sent)

    def abort(self, reason: str) -> None:
        """Fail every job but those that wait for a restart."""
        jobs = [job for job in (self._job, self.housekeeping, *self._waiting) if job]
        self._job = None
        self.housekeeping = None
        self._waiting = []
        self._request = None
        self._last_tids = [_NO_TID, _NO_TID]
        self.suspended = False
        self._timer.stop()
        for job in jobs:
            job.finish(error=reason)

    def receive(self, answer: Message) -> None:
        request = self._request
        job = self._job
        if request is None or job is None or answer.tid != self._awaited_tid:
            self._onu.log.discard("omci", "unexpected-answer")
            return
        if answer.action != request.action and not self._is_repeat:
            self._onu.log.discard("omci", "mismatched-answer")
            return
        self._request = None
        self._timer.stop()
        if request.action != MessageType.MIB_UPLOAD_NEXT and not self._is_repeat:
            self._on_answer(request, answer)
        self._resume(job, answer)

    def _resume(self, job: _AnyJob, answer: Message | None) -> None:
        if self._advance(job, answer):
            if job is self.housekeeping:
                self._perform(job)
                return
            self._waiting.append(job)
        self._job = None
        self._take_turns()

    def _advance(self, job: _AnyJob, answer: Message | None) -> bool:
        """Run a job up to its next step, and return whether that needs the OMCC."""
        try:
            job.step = job.steps.send(cast(Message, answer))  # None goes only to a step that expects no answer
        except StopIteration as end:
            self._finish(job, result=end.value)
            return False
        except OmciError as error:
            self._finish(job, error=str(error))
            return False
        if job.step is Await.RESTART:
            job.step = None
            self._parked += (job,)
            self._onu.scheduler.after(_RESTART_TIMEOUT_TICKS, partial(self._give_up_on, job))
            return False
        return True

    def _finish(self, job: _AnyJob, result: object = None, error: str | None = None) -> None:
        if job is self.housekeeping:
            self.housekeeping = None
        job.finish(result, error)

    def _give_up_on(self, job: _AnyJob) -> None:
        if job in self._parked:
            self._parked = tuple(other for other in self._parked if other is not job)
            job.finish(error=f"the ONU did not return within {_RESTART_TIMEOUT_TICKS // SECOND} s")

    def _take_turns(self) -> None:
        while self._job is None and (self.housekeeping or self._waiting):
            job = self.housekeeping or self._waiting.pop(0)
            self._job = job
            if job.step is not None or self._advance(job, None):
                self._perform(job)
            else:
                self._job = None

    def _perform(self, job: _AnyJob) -> None:
        step = job.step
        if isinstance(step, Message):
            self._open(step, self._pack_with_next_tid(step), self._tid)
        elif isinstance(step, list):
            *unanswered, last = step
            for message in unanswered:
                self._send(self._onu, self._pack_with_next_tid(message))
            self._open(last, self._pack_with_next_tid(last), self._tid)
        elif isinstance(step, Pause):
            self._timer.start(step.ticks)
        elif isinstance(step, Verbatim):
            if step.request:
                self._open(step.request, step.data, step.request.tid)
            else:
                self._send(self._onu, step.data)
                self._timer.start(0)

    def _pack_with_next_tid(self, request: Message) -> bytes:
        self._tid = self._tid % _MAX_LOW_PRIORITY_TID + 1
        if self._tid == self._last_tids[0]:  # a verbatim request has just used it
            self._tid = self._tid % _MAX_LOW_PRIORITY_TID + 1
        return request.pack_as(self._tid, self.extended)

    def _open(self, request: Message, data: bytes, tid: int) -> None:
        priority = 1 if tid > _MAX_LOW_PRIORITY_TID and not request.extended else 0
        self._is_repeat = tid == self._last_tids[priority]
        self._last_tids[priority] = tid
        self._awaited_tid = tid
        self._request = request
        self._sent = data
        self._retries_left = self._settings.retries
        self._timer.start(self._timeout_ticks)
        self._send(self._onu, data)

    def _handle_timeout(self) -> None:
        if self._request is None:  # a pause has ended
            assert self._job is not None
            self._resume(self._job, None)
        elif self.suspended:
            return
        elif self._retries_left:
            self._retries_left -= 1
            self._timer.start(self._timeout_ticks)
            self._send(self._onu, self._sent)
        else:
            self._on_silence(f"no answer to {self._request.name} after {self._settings.retries + 1} tries")
