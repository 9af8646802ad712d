"""The PtP WDM port. It joins the parts of this package, and says what follows what."""

from dataclasses import replace
from functools import partial

from ...protocol import pmd
from ...protocol.alarms import Alarm
from ...protocol.errors import ActionError
from ...protocol.link.light import Reception
from ...protocol.omci.message import BASELINE_BYTES, EXTENDED, MAX_MESSAGE_BYTES
from ...protocol.sim.clock import MILLISECOND, to_seconds
from ...protocol.sim.rng import CompactRng
from ...protocol.tc import ptp
from ...protocol.tc.ploam import Direction, Ploam
from ...protocol.xgtc import ploam, security
from ...protocol.xgtc.ngpon2_ploam import Ngpon2SerialNumberOnu
from ..bearers import NoBearers
from ..chassis import Chassis
from ..context import WHY_DYING_GASP, WHY_SILENT, OnuContext
from ..omci.settings import OmciSettings
from ..ploam.answers import answered_with
from ..ploam.errors import PloamErrors
from ..ploam.queue import Outgoing
from ..ploam.transactions import Procedure, Request
from ..port import Port
from ..settings import PortSettings
from ..signal_quality import SignalMonitor
from ..states import ACTIVE, AWAY, OnuState, Trigger
from ..termination import Outage, Terminations
from ..wavelength.locking import WavelengthLocking
from .channels import Announcements, ChannelAssignment
from .duplicates import DuplicateSerials
from .handover import PtpHandover, PtpProtection
from .polling import AmccPolling
from .receiver import PtpReceiver
from .termination import PortShared, PtpTermination
from .transactions import TimedTransactions

_RESYNCHRONISATION_TICKS = MILLISECOND
"""ONUs need this much light before they can read a message."""
_USUAL_EXTENDED_WINDOW = 32
_MAX_BASELINE_WINDOW = 256


class PtpPort(Port[PtpTermination]):
    """A PtP WDM port of G.989."""

    def __init__(self, chassis: Chassis, index: int, settings: PortSettings) -> None:
        super().__init__(chassis, index, settings)
        assert settings.wavelengths
        self._wavelengths = settings.wavelengths
        self.amcc = pmd.AMCC_KINDS[self._wavelengths.amcc]
        self._pon_tag = CompactRng(chassis.seed, "pon tag", index).octets(8)
        self.bearers = NoBearers(index)
        self.terminations = self._make_terminations()
        self._make_signalling()
        self._make_tuning()

    # Joining the parts

    def _make_terminations(self) -> Terminations[PtpTermination]:
        shared = PortShared(
            port_index=self.index,
            amcc=self.amcc,
            rate_class=ptp.rate_class_of(self.settings.optics.down),
            scheduler=self._scheduler,
            log=self.log,
            transmitters=self._chassis.transmitters,
            codec=self.codec,
            on_poll_sent=lambda onu: self._polling.await_answer(onu),  # which is made later, from the terminations
            is_changing=self._is_changing,
        )
        channels = range(1, self._wavelengths.plan.channels + 1)
        return Terminations([PtpTermination(channel, shared) for channel in channels])

    def _make_signalling(self) -> None:
        self._polling = AmccPolling(self.amcc, self.terminations, self.tables, on_loss=self._declare_lost)
        self._transactions = TimedTransactions(self.tables, self.terminations, self._polling, self._handle_no_answer)
        self._ploam_errors = PloamErrors(self.tables, Alarm.LOPCi, self.deactivate)
        self.receiver = PtpReceiver(
            self.settings.optics,
            self.codec,
            self._ploam_errors,
            self.onus.by_id,
            self.tables,
            on_ploam=self._handle_message,
            on_omci=self.omci.receive,
        )
        self._duplicates = DuplicateSerials(self.tables)
        self._signal = SignalMonitor(self.settings, self.tables)

    def _make_tuning(self) -> None:
        common = self.terminations, self._transactions, self.tables
        self._announcements = Announcements(
            self._wavelengths, self._pon_tag, self.terminations, self.codec.broadcast_id, self.tables
        )
        self.channels = ChannelAssignment(
            self.terminations,
            self.terminations.first.rate_class,
            self._announcements,
            self.tables,
            on_changed=self._update_protection,
        )
        self._locking = WavelengthLocking(self._wavelengths, *common, self.known, plant_may_filter=True)
        self.protection = PtpProtection(self._wavelengths, *common, self.known, self._announcements, self._is_changing)
        self.handover = PtpHandover(
            self._wavelengths,
            self.settings.optics,
            *common,
            self.known,
            move=self._move,
            resume=self._resume,
            channels=self.channels,
            announcements=self._announcements,
            polling=self._polling,
            protection=self.protection,
        )

    def _omci_settings(self) -> OmciSettings:
        """An answer may wait behind a whole window of a software download, which takes seconds on the AMCC."""
        settings = self.settings.omci
        sections = _USUAL_EXTENDED_WINDOW if settings.extended else _MAX_BASELINE_WINDOW
        section_bytes = MAX_MESSAGE_BYTES if settings.extended else BASELINE_BYTES
        window_s = to_seconds(sections * self.amcc.duration_ticks(section_bytes + BASELINE_BYTES))
        return replace(settings, timeout_s=settings.timeout_s + window_s)

    # The port as a whole

    @property
    def transactions(self) -> TimedTransactions:
        return self._transactions

    def _switch_lasers(self) -> None:
        for termination in self.terminations:
            termination.set_laser(self.enabled and not termination.outage, termination.rate_class)
        if not self.enabled:
            return
        self._schedule_supervision()
        if self._scheduler.now:  # an ONU that rode out the darkness starts again on hearing that its channel is free
            for termination in self.terminations:
                self._scheduler.after(_RESYNCHRONISATION_TICKS, partial(self._announcements.announce, termination))

    def set_outage(self, channel: int, outage: Outage | None) -> None:
        """Fail a channel or, with None, restore it."""
        termination = self.terminations.existing(channel)
        if outage == termination.outage:
            return
        termination.outage = outage
        self.log.emit("channel", state=outage or "working", channel=termination.channel)
        termination.set_laser(self.enabled and not outage, termination.rate_class)
        termination.alarms.set(Alarm.TF, outage == "failed")
        if outage and termination.holder and termination.holder.state is not OnuState.TUNING:
            self._declare_lost(termination.holder)
        self._scheduler.after(_RESYNCHRONISATION_TICKS, partial(self.channels.announce_change, termination))

    def forget_orders(self) -> None:
        self.protection.forget_orders()

    def receive(self, reception: Reception) -> None:
        self.receiver.receive(self.terminations[reception.channel], reception)

    def handle_poll_request(self, onu_id: int) -> None:
        if onu_id & ptp.PROFILES_WANTED:
            channel = onu_id ^ ptp.PROFILES_WANTED
            if 1 <= channel <= len(self.terminations):
                self._announcements.announce(self.terminations[channel])
        elif onu := self.onus.by_id.get(onu_id):
            self._polling.poll(onu)

    def _poll_all(self) -> None:
        for termination in self.terminations:
            if onu := termination.holder:
                self._polling.poll(onu)
                self._duplicates.clear_if_quiet(onu)

    def _update_protection(self) -> None:
        for termination in self.terminations:
            if termination.holder:
                self.protection.update(termination.holder)

    def _handle_message(
        self,
        termination: PtpTermination,
        onu: OnuContext | None,
        message: Ploam,
        reception: Reception | None,
        dying_gasp: bool,
    ) -> None:
        if isinstance(message.body, Ngpon2SerialNumberOnu):
            self._handle_serial_number(termination, message.body, reception)
        elif onu is None or onu.state not in ACTIVE:  # it speaks under an ONU-ID that it no longer has
            if message.onu_id <= self.onus.max_onu_id:
                termination.send(Outgoing(message.onu_id, ploam.DeactivateOnuId(), onu))
        else:
            onu.counters["ploam_received"] += 1
            self.handover.handle_message(termination, onu, message.body, reception)
            if termination.holder is onu:
                self._handle_holder_message(onu, message, reception, dying_gasp)

    # Into service

    def _handle_serial_number(
        self, heard_on: PtpTermination, body: Ngpon2SerialNumberOnu, reception: Reception | None
    ) -> None:
        home = self.terminations.with_pon_id(body.down_pon_id)
        if home is None:
            self.log.discard("ploam", "unknown-pon-id")
            return
        onu = self.context(body.serial)
        self._announcements.heard(onu)
        if onu.state in (OnuState.SERVING, OnuState.RANGING):  # either there are two, or it has restarted
            self._polling.poll(onu)
            self._duplicates.heard_serial(onu)
            return
        if onu.state in AWAY:
            self._release_restarted(onu)
        if not home.is_free:
            self._announcements.announce(home)
            return
        onu.heard_on_channel = home.channel
        if reception:
            onu.rx_dbm = reception.power_dbm
        # A digest takes the place of the calibration status, so only a port without locking trusts a laser.
        calibrated = not self._wavelengths.locking
        if self._may_activate(onu) and self._locking.steer(onu, body, heard_on, home, calibrated):
            self.transactions.start(onu, self._activate(onu, home))

    def _activate(self, onu: OnuContext, termination: PtpTermination) -> Procedure:
        self._begin_activation(onu)
        termination.broadcast(ploam.AssignOnuId(assigned_onu_id=onu.onu_id or 0, serial=onu.serial), about=onu)
        self._move(onu, termination)

        answer = yield Request(ploam.RequestRegistration(), answered_with(ploam.Registration), required=False)
        if answer is None:
            onu.alarms.set(Alarm.SUFi)
            self.deactivate(onu, "did not answer Request_Registration", hold_off_ticks=0)
            return
        assert isinstance(answer.body, ploam.Registration)
        if not self._admission.authenticate(onu, answer.body.registration_id):
            return

        onu.keys = security.derive_keys(answer.body.registration_id, onu.serial, self._pon_tag)
        self._enter_operation(onu)
        self._resume(onu)
        self._polling.poll(onu)  # its answer begins the locking

    def _move(self, onu: OnuContext, termination: PtpTermination) -> None:
        if termination.holder is not onu:
            self._locking.forget(onu)
            self.channels.assign(onu, termination)

    def _resume(self, onu: OnuContext) -> None:
        """Take up an ONU that is there with all that it was assigned."""
        if onu.keys is None:
            return
        onu.transition(Trigger.RESUMED)
        onu.missed_in_a_row = 0
        onu.timer.stop()
        onu.alarms.clear(Alarm.LOSi)
        self.alarms.clear(Alarm.LOS)
        self._transactions.resume(onu)
        if onu.authenticated:
            self._set_in_service(onu, True)
            self.protection.update(onu)

    # In service

    def _handle_holder_message(
        self, onu: OnuContext, message: Ploam, reception: Reception | None, dying_gasp: bool
    ) -> None:
        """Take an intact message of an ONU on its own channel, which also answers a poll."""
        self._announcements.heard(onu)
        self._polling.reset(onu)
        self._ploam_errors.reset(onu)
        onu.alarms.set(Alarm.DGi, dying_gasp)
        if onu.state is OnuState.SILENT and not dying_gasp:
            self._resume(onu)
        if reception:
            onu.rx_dbm = reception.power_dbm
            link = ptp.at_rate_class(self.settings.optics, self.channels.rate_class_of(onu)).up
            self._signal.update(onu, reception.error_ratio, link.rate_mbps)
        if self._transactions.settle(onu, message):
            return
        if dying_gasp:
            onu.start_timer(pmd.DYING_GASP_HOLD_UP, partial(self.deactivate, why=WHY_DYING_GASP, hold_off_ticks=0))
        elif reception and onu.in_service and onu.state is OnuState.SERVING and not self._is_changing(onu):
            self._locking.check(onu)

    def _is_changing(self, onu: OnuContext) -> bool:
        return onu in self.handover.changes

    def is_busy(self, onu: OnuContext) -> bool:
        return super().is_busy(onu) or self._is_changing(onu) or onu.missed_in_a_row > 0

    # Out of service

    def _handle_no_answer(self, onu: OnuContext, request: Request) -> None:
        if onu.missed_in_a_row:
            self._declare_lost(onu)
        else:
            onu.alarms.set(Alarm.LOPCi)
            self.deactivate(onu, f"did not answer {self.codec.name_of(request.sent)}")

    def _declare_lost(self, onu: OnuContext) -> None:
        """Take an ONU out of service. It keeps its channel while it may ride out the loss or tune elsewhere."""
        if onu.state is OnuState.RANGING or onu.keys is None:
            self._release(onu, "was lost while it was being activated")
            return
        if onu.state is not OnuState.SERVING:
            return
        onu.transition(Trigger.LOST)
        onu.why = WHY_SILENT
        onu.epoch += 1
        self._transactions.cancel(onu)
        self._signal.stop(onu)
        self._locking.forget(onu)
        self.handover.end(onu, "abandoned")
        onu.alarms.set(Alarm.LOSi)
        termination = self.terminations.of(onu)
        if termination.lit and not any(
            one.holder and one.holder.state is OnuState.SERVING for one in self.terminations
        ):
            self.alarms.set(Alarm.LOS)
        self._set_in_service(onu, False)
        termination.take_omci()
        if onu.state is not OnuState.SILENT:  # the management software has just given it up
            return
        timeout_ticks = self.handover.timeout_ticks(onu) if self.protection.channel_of(onu) else self.settings.popup_for
        onu.start_timer(timeout_ticks, partial(self.deactivate, why=WHY_SILENT, hold_off_ticks=0))

    def _release(self, onu: OnuContext, why: str) -> None:
        self._signal.stop(onu)
        super()._release(onu, why)
        self.handover.release(onu)
        self._polling.reset(onu)
        onu.alarms.clear(Alarm.SDi, Alarm.SFi, Alarm.DOTXi)
        self.channels.release(onu)

    def delete(self, onu: OnuContext) -> None:
        super().delete(onu)
        if Alarm.LOS in self.alarms and not any(other.is_missed for other in self.onus):
            self.alarms.clear(Alarm.LOS)

    def _send_deactivate(self, onu: OnuContext) -> None:
        if onu.onu_id is not None:
            self.terminations.of(onu).send(Outgoing(onu.onu_id, ploam.DeactivateOnuId(), onu), urgent=True)

    def _send_serial_access(self, onu: OnuContext, enable: bool) -> None:
        self._announcements.set_serial_access(onu, enable)

    # Messages and the client's bytes

    def inject_ploam(self, direction: Direction, onu: OnuContext | None, data: bytes) -> None:
        if direction == "down":
            self._inject_downstream_ploam(onu, data, to_all=onu is None or onu.state not in ACTIVE)
        elif onu:
            self.receiver.accept_ploam(self.terminations.of(onu), data)
        else:
            free = next((one for one in self.terminations if one.is_free), self.terminations.first)
            self.receiver.accept_ploam(free, data)

    def _queue_omci(self, onu: OnuContext, data: bytes) -> None:
        if not 0 < len(data) <= MAX_MESSAGE_BYTES:
            onu.log.discard("omci", "bad-length")
            return
        if len(data) > 3 and data[3] == EXTENDED:
            self._polling.allow_for_extended_omci(onu)
        self.terminations.of(onu).send_omci(data)

    def _queue_sdu(self, onu: OnuContext, port_id: int, sdu: bytes) -> None:
        onu.log.discard("ethernet", "no-gem-port")

    def send_client(self, onu: OnuContext, data: bytes) -> None:
        if not onu.in_service or onu.state is not OnuState.SERVING:
            raise ActionError(f"{onu.name} is not in service, so nothing can be sent to it")
        self.terminations.of(onu).send_client(data)
