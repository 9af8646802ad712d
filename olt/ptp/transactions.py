"""PLOAM transactions on a PtP WDM port, where an ONU answers without being polled."""

from collections.abc import Callable
from functools import partial

from ...protocol.codec.records import Record
from ...protocol.sim.clock import Timer
from ..context import OnuContext, OnuTables
from ..ploam.queue import Outgoing
from ..ploam.transactions import PloamTransactions, Request
from ..states import OnuState
from ..termination import Terminations
from .polling import AmccPolling
from .termination import PtpTermination


class TimedTransactions(PloamTransactions):
    """Takes an attempt for lost when the AMCC has had time to bring its answer."""

    accepting_states = frozenset(OnuState)
    sending_states = frozenset((OnuState.RANGING, OnuState.SERVING))

    def __init__(
        self,
        tables: OnuTables,
        terminations: Terminations[PtpTermination],
        polling: AmccPolling,
        on_no_answer: Callable[[OnuContext, Request], object],
    ) -> None:
        super().__init__(tables, on_no_answer)
        self._terminations = terminations
        self._polling = polling
        self._timers: dict[OnuContext, Timer] = tables.lasting("PLOAM timer", {})

    def send(
        self, onu: OnuContext, body: Record, copies: int | None = None, on_done: Callable[[], object] | None = None
    ) -> None:
        if onu.onu_id is not None:
            self._terminations.of(onu).send(
                Outgoing(onu.onu_id, body, onu, copies or 1, on_done=on_done, epoch=onu.epoch)
            )

    def resume(self, onu: OnuContext) -> None:
        if onu not in self._timers or not self._timers[onu].running:  # else its answer may still come
            super().resume(onu)

    def _transmit(self, onu: OnuContext, onu_id: int, request: Request) -> None:
        on_sent = partial(self._await_answer, onu, request)
        self._terminations.of(onu).send(Outgoing(onu_id, request.body, onu, on_sent=on_sent, epoch=onu.epoch))

    def _await_answer(self, onu: OnuContext, request: Request, data: bytes) -> None:
        if request is not self.open_request(onu):
            return
        request.sent = data
        if onu not in self._timers:
            self._timers[onu] = onu.scheduler.timer(partial(self._time_out, onu))
        self._timers[onu].start(self._polling.answer_ticks(onu))

    def _retry(self, onu: OnuContext) -> None:
        super()._retry(onu)
        self._polling.poll(onu)  # it may be gone altogether

    def _stop_waiting(self, onu: OnuContext) -> None:
        if timer := self._timers.get(onu):
            timer.stop()
