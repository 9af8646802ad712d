"""Handover and protection on a TWDM port, where any working channel can take any number of ONUs."""

from collections.abc import Callable, Mapping

from ...protocol.codec.records import Record
from ...protocol.errors import ActionError
from ...protocol.sim.clock import FRAME, MILLISECOND
from ...protocol.xgtc.ngpon2_ploam import TuningResponse, TuningResponseCode
from ..context import OnuContext, OnuTables
from ..ploam.transactions import PloamTransactions
from ..settings import KnownOnu
from ..states import OnuState
from ..tdm.burst_receiver import PendingBurst
from ..tdm.recovery import LosRecovery
from ..tdm.termination import TdmTermination
from ..termination import Terminations
from ..wavelength.handover import ARRIVALS, Change, Handover
from ..wavelength.protection import Protection
from .prober import ChannelProber

_LEAD_TICKS = 23 * FRAME


class TwdmProtection(Protection[TdmTermination]):
    """Any channel that is lit can protect an ONU."""

    def _can_protect(self, termination: TdmTermination) -> bool:
        return termination.lit


class TwdmHandover(Handover[TdmTermination]):
    """An ONU that has left can speak only when it is polled, so it is probed for on both channels."""

    slack_ticks = 120 * MILLISECOND

    def __init__(
        self,
        terminations: Terminations[TdmTermination],
        transactions: PloamTransactions,
        tables: OnuTables,
        known: Mapping[bytes, KnownOnu],
        locks_wavelengths: bool,
        move: Callable[[OnuContext, TdmTermination], object],
        recovery: LosRecovery,
        prober: ChannelProber,
        protection: TwdmProtection,
        on_end: Callable[[], object],
    ) -> None:
        super().__init__(terminations, transactions, tables, known, locks_wavelengths, move, recovery.resume)
        self._recovery = recovery
        self._prober = prober
        self._protection = protection
        self._on_end = on_end

    def tune(self, onu: OnuContext, channel: int, rollback: bool = True) -> None:
        target = self._terminations.working(channel)
        if onu.state is OnuState.TUNING or onu in self.changes:
            raise ActionError(f"{onu.name} is already changing channel")
        if not onu.in_service:
            raise ActionError(f"{onu.name} is not in service, so it cannot be told to tune")
        if target is not self._terminations.of(onu):
            self._order_tuning(onu, target, rollback)

    def _lead_ticks(self, onu: OnuContext) -> int:
        return _LEAD_TICKS

    def _await_arrival(self, onu: OnuContext, change: Change) -> None:
        assert change.channel
        self._prober.expect_on(onu, self._terminations[change.channel])
        self._recovery.await_return(onu, FRAME, self.timeout_ticks(onu))

    def handle_message(
        self, termination: TdmTermination, onu: OnuContext, body: Record, pending: PendingBurst | None
    ) -> None:
        """Take a message from an ONU that may be on its way."""
        own = self._terminations.of(onu)
        if isinstance(body, TuningResponse) and body.operation in ARRIVALS:
            if onu.state is OnuState.SERVING and pending and pending.granted_at < onu.steady_from:
                return  # it was sent before Complete_d reached the ONU
            self._confirm_arrival(onu, termination, body)
            if body.operation == TuningResponseCode.COMPLETE_U:
                self._protection.update(onu, came_from=own)
        elif (
            onu in self.changes and onu.state is OnuState.TUNING and pending and pending.is_probe and termination is own
        ):
            self._resume(onu)
            self.end(onu, "not obeyed")

    def abandon(self, onu: OnuContext) -> None:
        """End the handover of an ONU that is being given up."""
        self.end(onu, "timed out" if onu.state is OnuState.TUNING else "abandoned")

    def _after_end(self, onu: OnuContext, change: Change) -> None:
        self._on_end()
