"""Runs PLOAM procedures: one open request for each ONU, sent again until it is answered."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, NamedTuple

from ...protocol.codec.records import Record
from ...protocol.errors import ActionError
from ...protocol.tc.ploam import Ploam
from ..context import OnuContext, OnuTables
from ..states import OnuState
from .queue import Body

_MAX_OPERATOR_REQUESTS = 8
"""With more than this open for one ONU, the operator's orders are refused."""


@dataclass(slots=True, eq=False)
class Request:
    """A message that needs an answer. The procedure that yields it is resumed with the answer."""

    body: Body
    is_answer: Callable[["Request", Ploam], bool]
    """Sees each upstream message while the request is open, and says whether that one settles it."""
    required: bool = True
    """Unanswered, a required request costs the ONU its activation. Any other resumes its procedure with None."""
    copies: int = 1
    answers: int = 1
    """How many upstream messages to expect for each copy."""
    attempts: int = 3
    sent: bytes = field(default=b"", init=False)
    """The message as it last left; empty while it waits in the queue."""


class Send(NamedTuple):
    """A message that nobody answers. The procedure that yields it is resumed when its last copy has left."""

    body: Record
    copies: int | None = None
    """By default, as many as the standard sends."""


Procedure = Generator[Request | Send, Ploam | None, None]


class _Transaction(NamedTuple):
    """A request, and the procedure that waits for its answer."""

    request: Request
    procedure: Procedure | None


class PloamTransactions(ABC):
    """The queue of requests for each of a port's ONUs. The first is open, and the others wait.

    A subclass puts messages on the fibre, and calls `_time_out` when an answer is overdue: a TDM port counts the polls
    that brought none, and a PtP WDM port waits for a time.
    """

    accepting_states: ClassVar[frozenset[OnuState]]
    """In any other state, a request is dropped with its procedure."""
    sending_states: ClassVar[frozenset[OnuState]]
    """In any other state, requests wait for `resume`."""

    def __init__(self, tables: OnuTables, on_no_answer: Callable[[OnuContext, Request], object]) -> None:
        """`on_no_answer` is called when a required request has used up its attempts."""
        self._on_no_answer = on_no_answer
        self._queues: dict[OnuContext, list[_Transaction]] = tables.per_activation("PLOAM requests", {})

    @abstractmethod
    def send(
        self, onu: OnuContext, body: Record, copies: int | None = None, on_done: Callable[[], object] | None = None
    ) -> None:
        """Queue a message that needs no answer."""

    @abstractmethod
    def _transmit(self, onu: OnuContext, onu_id: int, request: Request) -> None:
        """Queue one attempt of a request, and set `request.sent` when it leaves."""

    def _retry(self, onu: OnuContext) -> None:
        self._send_open(onu)

    @abstractmethod
    def _stop_waiting(self, onu: OnuContext) -> None:
        """Stop watching for the answer to a request that has been closed or cancelled."""

    def start(self, onu: OnuContext, procedure: Procedure) -> None:
        """Run a procedure up to its first message."""
        self._advance(onu, procedure, None)

    def submit(self, onu: OnuContext, request: Request) -> None:
        """Make a request whose answer nobody waits for."""
        self._enqueue(onu, _Transaction(request, None))

    def open_request(self, onu: OnuContext) -> Request | None:
        queue = self._queues.get(onu)
        return queue[0].request if queue else None

    def open_count(self, onu: OnuContext) -> int:
        queue: Sequence[_Transaction] = self._queues.get(onu, ())
        return len(queue)

    def check_room(self, onu: OnuContext) -> None:
        """Raise `ActionError` if an operator's order would have to wait behind too many requests."""
        if self.open_count(onu) > _MAX_OPERATOR_REQUESTS:
            raise ActionError(f"{onu.name} has too many PLOAM requests open")

    def settle(self, onu: OnuContext, message: Ploam) -> bool:
        """Offer an upstream message to the open request. Return whether it was the answer."""
        request = self.open_request(onu)
        if request and request.sent and request.is_answer(request, message):
            self._close(onu, message)
            return True
        return False

    def resume(self, onu: OnuContext) -> None:
        """Send the open request again, to an ONU that has been away."""
        self._send_open(onu)

    def cancel(self, onu: OnuContext) -> None:
        """Drop an ONU's requests. Their procedures are never resumed."""
        self._queues.pop(onu, None)
        self._stop_waiting(onu)

    def _advance(self, onu: OnuContext, procedure: Procedure, answer: Ploam | None) -> None:
        try:
            step = procedure.send(answer)
        except StopIteration:
            return
        if isinstance(step, Send):
            self.send(onu, step.body, step.copies, partial(self._advance, onu, procedure, None))
        else:
            self._enqueue(onu, _Transaction(step, procedure))

    def _enqueue(self, onu: OnuContext, transaction: _Transaction) -> None:
        if onu.state in self.accepting_states:
            queue = self._queues.setdefault(onu, [])
            queue.append(transaction)
            if len(queue) == 1:
                self._send_open(onu)

    def _send_open(self, onu: OnuContext) -> None:
        request = self.open_request(onu)
        if request and onu.state in self.sending_states and onu.onu_id is not None:
            request.sent = b""
            self._transmit(onu, onu.onu_id, request)

    def _close(self, onu: OnuContext, answer: Ploam | None) -> None:
        queue = self._queues[onu]
        procedure = queue.pop(0).procedure
        if not queue:
            del self._queues[onu]
        self._stop_waiting(onu)
        self._send_open(onu)
        if procedure:
            self._advance(onu, procedure, answer)

    def _time_out(self, onu: OnuContext) -> None:
        request = self._queues[onu][0].request
        request.attempts -= 1
        if request.attempts > 0:
            self._retry(onu)
        elif request.required:
            self._on_no_answer(onu, request)
        else:
            self._close(onu, None)
