"""Handover, rate change and protection on a PtP WDM port, where a channel can take only one ONU."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ...protocol import pmd
from ...protocol.codec.records import Record
from ...protocol.errors import ActionError
from ...protocol.link.light import Reception
from ...protocol.sim.clock import MILLISECOND
from ...protocol.tc import ptp
from ...protocol.xgtc.ngpon2_ploam import TuningControlCode, TuningResponse, TuningResponseCode
from ...protocol.xgtc.ptp_ploam import RateControl, RateResponse
from ..context import OnuCallback, OnuContext, OnuTables
from ..ploam.transactions import PloamTransactions
from ..settings import KnownOnu, Wavelengths
from ..termination import Terminations
from ..wavelength.handover import ARRIVALS, Change, Handover
from ..wavelength.protection import Protection
from .channels import Announcements, ChannelAssignment
from .polling import AmccPolling
from .termination import PtpTermination


@dataclass(slots=True, eq=False, kw_only=True)
class RateChange(Change):
    """An order to change the rate class."""

    old_class: int
    new_class: int


class PtpProtection(Protection[PtpTermination]):
    """Only a free channel can protect an ONU, which learns its frequencies from a profile sent on its own channel."""

    def __init__(
        self,
        wavelengths: Wavelengths,
        terminations: Terminations[PtpTermination],
        transactions: PloamTransactions,
        tables: OnuTables,
        known: Mapping[bytes, KnownOnu],
        announcements: Announcements,
        is_changing: Callable[[OnuContext], bool],
    ) -> None:
        super().__init__(wavelengths, terminations, transactions, tables, known)
        self._announcements = announcements
        self._is_changing = is_changing

    def update(self, onu: OnuContext, came_from: PtpTermination | None = None) -> None:
        if not self._is_changing(onu):
            super().update(onu, came_from)

    def _amcc_in_path(self) -> str | None:
        return self._wavelengths.amcc

    def _can_protect(self, termination: PtpTermination) -> bool:
        return termination.is_free

    def _prepare(self, onu: OnuContext, termination: PtpTermination) -> None:
        self._announcements.describe(termination, sent_on=self._terminations.of(onu))


class PtpHandover(Handover[PtpTermination]):
    """The target is reserved for the ONU, which reports there unasked, so the OLT has only to wait."""

    slack_ticks = 250 * MILLISECOND

    def __init__(
        self,
        wavelengths: Wavelengths,
        optics: pmd.Optics,
        terminations: Terminations[PtpTermination],
        transactions: PloamTransactions,
        tables: OnuTables,
        known: Mapping[bytes, KnownOnu],
        move: Callable[[OnuContext, PtpTermination], object],
        resume: OnuCallback,
        channels: ChannelAssignment,
        announcements: Announcements,
        polling: AmccPolling,
        protection: PtpProtection,
    ) -> None:
        super().__init__(terminations, transactions, tables, known, wavelengths.locking, move, resume)
        self._amcc = pmd.AMCC_KINDS[wavelengths.amcc]
        self._optics = optics
        self._channels = channels
        self._announcements = announcements
        self._polling = polling
        self._protection = protection
        self._last_ended: dict[OnuContext, Change] = tables.lasting("last change", {})
        """If Complete_d is lost, the ONU repeats its Complete_u or rolls back after the change has ended here."""

    # The order

    def tune(self, onu: OnuContext, channel: int, rollback: bool) -> None:
        target = self._terminations.working(channel)
        self._check_ready(onu)
        own = self._terminations.of(onu)
        if target is own:
            return
        if other := target.holder or target.reserved_for:
            raise ActionError(f"channel {channel} of port {target.port_index} is taken by {other.name}")
        self._channels.reserve(target, onu)
        self._announcements.describe(target, sent_on=own)
        self._order_tuning(onu, target, rollback)

    def change_rate(self, onu: OnuContext, rate_class: int, rollback: bool) -> RateChange:
        self._check_ready(onu)
        change = RateChange(None, old_class=self._channels.rate_class_of(onu), new_class=rate_class)

        def rate_control(scheduled_sfc: int) -> Record:
            code = rate_class - 1
            return RateControl(scheduled_sfc=scheduled_sfc, rollback=rollback, down_rate=code, up_rate=code)

        if change.new_class == change.old_class:
            change.outcome = "complete"
        else:
            self._order(onu, change, rate_control)
        return change

    def _check_ready(self, onu: OnuContext) -> None:
        if onu in self.changes:
            raise ActionError(f"{onu.name} is already changing its channel or rate")
        if not onu.in_service:
            raise ActionError(f"{onu.name} is not in service")
        self._transactions.check_room(onu)

    def _lead_ticks(self, onu: OnuContext) -> int:
        return ptp.frame_ticks(self._amcc) + self._polling.answer_ticks(onu)

    def _await_arrival(self, onu: OnuContext, change: Change) -> None:
        self._polling.reset(onu)
        if isinstance(change, RateChange):
            self._channels.set_rate_class(onu, change.new_class)
            onu.start_timer(self.slack_ticks, self._time_out)
        else:
            onu.start_timer(self.timeout_ticks(onu), self._time_out)

    # The outcome

    def _time_out(self, onu: OnuContext) -> None:
        """An ONU that never heard the order is still where it was, and a poll will show that."""
        self._resume(onu)
        self.end(onu, "timed out")
        self._polling.poll(onu)

    def handle_message(
        self, termination: PtpTermination, onu: OnuContext, body: Record, reception: Reception | None
    ) -> None:
        """Take a message from an ONU that may be on its way."""
        if isinstance(body, RateResponse) and body.operation in ARRIVALS:
            self._handle_rate_response(onu, body, reception)
        elif isinstance(body, TuningResponse) and body.operation in ARRIVALS:
            self._handle_tuning_response(termination, onu, body)

    def _handle_tuning_response(self, termination: PtpTermination, onu: OnuContext, body: TuningResponse) -> None:
        if body.serial != onu.serial or body.pon_id != termination.pon_id:
            return
        occupant = termination.holder or termination.reserved_for
        if occupant and occupant is not onu:
            onu.log.discard("ploam", "channel-taken")
            return
        self._confirm_arrival(onu, termination, body)
        self._protection.update(onu)

    def _handle_rate_response(self, onu: OnuContext, body: RateResponse, reception: Reception | None) -> None:
        change = self.changes.get(onu) or self._last_ended.get(onu)
        if not isinstance(change, RateChange):
            return
        if body.operation == TuningResponseCode.ROLLBACK:
            self._channels.set_rate_class(onu, change.old_class)
            if change.outcome == "complete":  # Complete_d was lost, so it ends a second time
                self.changes[onu] = change
        elif not self._works_at_new_rate(onu, change, reception):
            return  # left unconfirmed, the ONU goes back
        self._transactions.send(onu, RateControl(operation=TuningControlCode.COMPLETE_D))
        self._resume(onu)
        self._conclude(onu, body)

    def _works_at_new_rate(self, onu: OnuContext, change: RateChange, reception: Reception | None) -> bool:
        if self._channels.rate_class_of(onu) != change.new_class:
            return False
        link = ptp.at_rate_class(self._optics, change.new_class).up
        return reception is None or reception.error_ratio <= link.reference_ber

    def _report(self, onu: OnuContext, change: Change, reasons: dict[str, list[str]]) -> None:
        if isinstance(change, RateChange):
            onu.log.emit("rate_change", outcome=change.outcome, to=change.new_class, **reasons)
        else:
            super()._report(onu, change, reasons)

    def _after_end(self, onu: OnuContext, change: Change) -> None:
        self._last_ended[onu] = change
        if isinstance(change, RateChange):
            self._channels.set_rate_class(onu, change.new_class if change.outcome == "complete" else change.old_class)
        elif change.channel:
            self._channels.end_reservation(self._terminations[change.channel])
        self._terminations.of(onu).want_frame()  # for the OMCI that has waited

    def release(self, onu: OnuContext) -> None:
        self.end(onu, "abandoned")
        self._last_ended.pop(onu, None)
