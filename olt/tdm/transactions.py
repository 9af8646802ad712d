"""PLOAM transactions on a TDM port, where an ONU can answer only when it is polled."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ...protocol.codec.records import Record
from ...protocol.sim.clock import NEVER
from ..context import OnuCallback, OnuContext, OnuTables
from ..ploam.queue import Outgoing
from ..ploam.transactions import PloamTransactions, Request
from ..states import OnuState
from ..termination import Terminations
from .termination import TdmTermination

_POLLS_PER_ATTEMPT = 4
"""Polls come two or more frames apart, so this outlasts the 750 µs that an ONU has to answer."""
_COST_OF_A_BUSY_POLL = 0.1
"""If the ONU says that more messages are queued, the answer may be among them."""


@dataclass(slots=True)
class _Attempt:
    """One sending of a request. Only polls that were granted after it count against it."""

    sent_at: int = NEVER
    polls_left: float = _POLLS_PER_ATTEMPT


class PolledTransactions(PloamTransactions):
    """Polls for each answer, and takes an attempt for lost when enough polls have brought something else."""

    accepting_states = frozenset((OnuState.SERVING, OnuState.TUNING))
    sending_states = frozenset((OnuState.SERVING,))

    def __init__(
        self,
        tables: OnuTables,
        terminations: Terminations[TdmTermination],
        copies: int,
        on_no_answer: Callable[[OnuContext, Request], object],
        wake: OnuCallback,
    ) -> None:
        """What is for a sleeping ONU calls `wake`, and waits for `resume`."""
        super().__init__(tables, on_no_answer)
        self._wake = wake
        self._held: dict[OnuContext, list[Outgoing]] = tables.per_activation("held PLOAM messages", {})
        self._terminations = terminations
        self._copies = copies
        self._attempts: dict[OnuContext, _Attempt] = tables.per_activation("PLOAM attempt", {})

    def send(
        self, onu: OnuContext, body: Record, copies: int | None = None, on_done: Callable[[], object] | None = None
    ) -> None:
        if onu.onu_id is not None:
            message = Outgoing(onu.onu_id, body, onu, copies or self._copies, on_done=on_done, epoch=onu.epoch)
            if onu.sleep_mode:
                self._held.setdefault(onu, []).append(message)
                self._wake(onu)
            else:
                self._terminations.of(onu).send(message)

    def resume(self, onu: OnuContext) -> None:
        if not onu.sleep_mode:
            for message in self._held.pop(onu, ()):
                self._terminations.of(onu).send(message)
        super().resume(onu)

    def _transmit(self, onu: OnuContext, onu_id: int, request: Request) -> None:
        if onu.sleep_mode:
            self._stop_waiting(onu)
            self._wake(onu)
            return
        self._attempts[onu] = _Attempt()
        body = request.body if isinstance(request.body, Record) else request.body()
        on_sent = partial(self._poll_for_answer, onu, request)
        self._terminations.of(onu).send(Outgoing(onu_id, body, onu, request.copies, on_sent, epoch=onu.epoch))

    def _poll_for_answer(self, onu: OnuContext, request: Request, data: bytes) -> None:
        request.sent = data
        if request is self.open_request(onu):  # else an answer to an earlier copy has settled it
            self._attempts[onu].sent_at = onu.scheduler.now
        self._terminations.of(onu).poll(onu).ploams += request.answers

    def _stop_waiting(self, onu: OnuContext) -> None:
        self._attempts.pop(onu, None)

    def count_fruitless_poll(self, onu: OnuContext, granted_at: int, more_queued: bool) -> None:
        """Note that a poll has brought a message which did not settle the open request."""
        attempt = self._attempts.get(onu)
        if attempt and granted_at >= attempt.sent_at:
            attempt.polls_left -= _COST_OF_A_BUSY_POLL if more_queued else 1
            if attempt.polls_left <= 0:
                self._time_out(onu)
