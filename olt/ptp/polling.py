"""Supervises PtP WDM ONUs: each idle frame that the OLT sends must be answered in time."""

from functools import partial

from ...protocol import pmd
from ...protocol.omci.message import BASELINE_BYTES, MAX_MESSAGE_BYTES
from ...protocol.sim.clock import Timer
from ...protocol.tc import ptp
from ..context import OnuCallback, OnuContext, OnuTables
from ..states import OnuState
from ..termination import Terminations
from .termination import PtpTermination

MISSED_POLLS_TO_LOSS = 3
_POLLED_STATES = (OnuState.SERVING, OnuState.SILENT)


class AmccPolling:
    """The polls that are open on one port, and how long an answer over the AMCC may take."""

    def __init__(
        self, amcc: pmd.AmccKind, terminations: Terminations[PtpTermination], tables: OnuTables, on_loss: OnuCallback
    ) -> None:
        self._amcc = amcc
        self._terminations = terminations
        self._on_loss = on_loss
        self._timers: dict[OnuContext, Timer] = tables.lasting("poll timer", {})
        self._omci_bytes: dict[OnuContext, int] = tables.lasting("longest OMCI message", {})

    def allow_for_extended_omci(self, onu: OnuContext) -> None:
        """Wait longer for this ONU from now on, as its answers may queue behind a long OMCI message."""
        self._omci_bytes[onu] = MAX_MESSAGE_BYTES

    def answer_ticks(self, onu: OnuContext) -> int:
        return ptp.answer_ticks(self._amcc, self._omci_bytes.get(onu, BASELINE_BYTES))

    def poll(self, onu: OnuContext) -> None:
        """Poll an ONU unless a poll is open. One whose channel is dark is lost at once."""
        termination = self._terminations.of(onu)
        if not termination.lit:
            if onu.state is OnuState.SERVING:
                self._on_loss(onu)
        elif self._may_poll(onu):
            termination.poll()

    def await_answer(self, onu: OnuContext) -> None:
        """Start the timer for a poll that has just left."""
        if self._may_poll(onu):
            self._timer(onu).start(self.answer_ticks(onu))

    def reset(self, onu: OnuContext) -> None:
        """Close the open poll and forget the missed ones."""
        onu.missed_in_a_row = 0
        self._timer(onu).stop()

    def _may_poll(self, onu: OnuContext) -> bool:
        return onu.state in _POLLED_STATES and not self._timer(onu).running

    def _timer(self, onu: OnuContext) -> Timer:
        if onu not in self._timers:
            self._timers[onu] = onu.scheduler.timer(partial(self._handle_missed_poll, onu))
        return self._timers[onu]

    def _handle_missed_poll(self, onu: OnuContext) -> None:
        onu.missed_in_a_row += 1
        if onu.missed_in_a_row >= MISSED_POLLS_TO_LOSS and onu.state is OnuState.SERVING:
            self._on_loss(onu)
        self.poll(onu)
