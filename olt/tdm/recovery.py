"""LOS recovery: tries for a while to get a silent ONU back with all that it had, before giving it up."""

from collections.abc import Callable
from typing import Protocol

from ...protocol.alarms import Alarm
from ...protocol.sim.clock import MILLISECOND
from ..context import WHY_DYING_GASP, WHY_SILENT, Deactivate, OnuCallback, OnuContext, OnuTables
from ..ploam.transactions import PloamTransactions
from ..states import OnuState, Trigger
from ..termination import Terminations
from .termination import TdmTermination

_PROBE_INTERVAL_TICKS = 25 * MILLISECOND


class Prober(Protocol):
    """A standard's way to ask whether an ONU is back."""

    def interval_ticks(self, onu: OnuContext) -> int: ...

    def probe(self, onu: OnuContext) -> None: ...


class GrantProber:
    """In XG-PON and XGS-PON an ONU that is synchronised again answers the next grant, so a grant is enough."""

    def __init__(self, terminations: Terminations[TdmTermination]) -> None:
        self._terminations = terminations

    def interval_ticks(self, onu: OnuContext) -> int:
        return _PROBE_INTERVAL_TICKS

    def probe(self, onu: OnuContext) -> None:
        self._terminations.of(onu).probe(onu)


class LosRecovery:
    """The ONUs of one port that are away, by accident or by order, and how long each is waited for."""

    def __init__(
        self,
        terminations: Terminations[TdmTermination],
        transactions: PloamTransactions,
        tables: OnuTables,
        prober: Prober,
        set_in_service: Callable[[OnuContext, bool], object],
        on_resumed: OnuCallback,
        deactivate: Deactivate,
    ) -> None:
        self._terminations = terminations
        self._transactions = transactions
        self._prober = prober
        self._set_in_service = set_in_service
        self._on_resumed = on_resumed
        self._deactivate = deactivate
        self._give_up_at: dict[OnuContext, int] = tables.per_activation("end of recovery", {})

    def declare_lost(self, onu: OnuContext, alarm: Alarm | None, timeout_ticks: int) -> None:
        """Take an ONU out of service, and probe for it until the timeout."""
        termination = self._terminations.of(onu)
        termination.serving.pop(onu, None)
        onu.transition(Trigger.LOST)
        onu.why = WHY_SILENT
        onu.epoch += 1
        onu.steady_from = 0
        self._transactions.cancel(onu)
        if alarm:
            onu.alarms.set(alarm)
            if not termination.serving and termination.lit:
                termination.alarms.set(Alarm.LOS)
        self._set_in_service(onu, False)
        if onu.state is OnuState.SILENT:  # unless the management software has just given it up
            self._give_up_at[onu] = onu.scheduler.now + timeout_ticks
            self._probe_or_give_up(onu)

    def await_return(self, onu: OnuContext, delay_ticks: int, timeout_ticks: int) -> None:
        """Probe for an ONU that has left by order, from a delay on until the timeout."""
        self._give_up_at[onu] = onu.scheduler.now + timeout_ticks
        onu.start_timer(delay_ticks, self._probe_or_give_up)

    def probe(self, onu: OnuContext) -> None:
        self._prober.probe(onu)

    def _probe_or_give_up(self, onu: OnuContext) -> None:
        remaining_ticks = self._give_up_at[onu] - onu.scheduler.now
        if remaining_ticks > 0:
            onu.start_timer(min(self._prober.interval_ticks(onu), remaining_ticks), self._probe_or_give_up)
            self._prober.probe(onu)
        else:
            why = WHY_DYING_GASP if Alarm.DGi in onu.alarms else WHY_SILENT
            self._deactivate(onu, why, hold_off_ticks=0)

    def resume(self, onu: OnuContext) -> None:
        """Take up an ONU that is back with all that it was assigned."""
        onu.transition(Trigger.RESUMED)
        onu.missed_in_a_row = 0
        onu.timer.stop()
        self._give_up_at.pop(onu, None)
        termination = self._terminations.of(onu)
        termination.serving[onu] = None
        termination.poll(onu).request_dbru = True
        onu.alarms.clear(Alarm.LOSi, Alarm.LOBi, Alarm.DGi)
        self._on_resumed(onu)
