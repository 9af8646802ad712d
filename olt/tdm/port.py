"""A port whose ONUs share each channel in time. It joins the parts of this package, and says what follows what."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar, NamedTuple

from ...protocol.alarms import Alarm
from ...protocol.codec.records import Record
from ...protocol.link.light import Reception
from ...protocol.sim.clock import FRAME, MILLISECOND, NEVER, to_seconds
from ...protocol.sim.rng import CompactRng
from ...protocol.tc.framing import Fragment, Framing, Grant, UpBurst
from ...protocol.tc.ploam import Direction
from ..bearers import Bearers
from ..chassis import Chassis
from ..context import OnuContext
from ..omci.omcc import Steps
from ..omci.settings import OmciSettings
from ..ploam.errors import PloamErrors
from ..ploam.queue import Outgoing
from ..ploam.transactions import Request
from ..port import Port
from ..settings import PortSettings, Upstream
from ..signal_quality import SignalMonitor
from ..states import AWAY, OPERATING, OnuState
from ..termination import Terminations
from ..traffic.descriptor import TrafficDescriptor
from .authentication import Authenticator
from .burst_profiles import BurstProfiles
from .burst_receiver import PendingBurst
from .deactivation import Deactivation
from .discovery import Discovery, DiscoveryHooks
from .duplicates import DuplicateSerials
from .gem import GemTransport
from .keys import KeyExchange
from .ploam_receiver import PloamReceiver
from .ranging import Ranging
from .recovery import LosRecovery, Prober
from .rogue import RogueHooks, RogueIsolation
from .sleep import SleepControl, SleepHooks
from .supervision import BurstSupervisor, SupervisionHooks
from .tconts import TcontAssignment
from .termination import PortShared, TdmTermination, TerminationHooks
from .transactions import PolledTransactions
from .type_b import TypeBHooks, TypeBProtection

_RESEND_AFTER_DARKNESS_TICKS = 200 * MILLISECOND
_RESYNCHRONISATION_TICKS = 3 * FRAME
"""ONUs need this much light before they can read a message."""
_REMINDER_INTERVAL_TICKS = 10 * MILLISECOND


class TdmRules(NamedTuple):
    """The constants in which the TDM standards differ, and their messages that need no procedure."""

    ploam_copies: int
    """How often a downstream message is sent."""
    bad_ploam_alarm: Alarm
    no_answer_alarm: Alarm
    loss_alarm: Alarm
    unassigned_alloc_id: int
    """One that no ONU is ever given."""
    ranging: type[Ranging]
    deactivate_message: Record
    sleep_allow: Callable[[bool], Record]
    recall_message: Record | None
    """Brings all ONUs from O6 back to O5, where they do not return by themselves."""


class _DiscoveryAnswer(NamedTuple):
    """A Serial_Number_ONU message, and when and where it came."""

    heard_at: int
    termination: TdmTermination
    body: Record


class TdmPort(Port[TdmTermination]):
    """What G-PON, XG-PON, XGS-PON and TWDM ports share. A subclass has its standard's messages and procedures."""

    rules: ClassVar[TdmRules]

    def __init__(self, chassis: Chassis, index: int, settings: PortSettings) -> None:
        super().__init__(chassis, index, settings)
        self.profiles = BurstProfiles(settings.upstreams, settings.fec_margin_db)
        self.bearers = self._make_bearers()
        self.terminations = self._make_terminations()
        self._make_signalling()
        self._make_activation()
        self._make_supervision()
        self._make_options()
        self._unactivated: dict[OnuContext, _DiscoveryAnswer] = self.tables.lasting("last answer to discovery", {})
        """Of the ONUs that wait for management software to activate them."""

    # What each standard does in its own way

    @abstractmethod
    def _make_framing(self) -> Framing: ...

    @abstractmethod
    def _make_keys(self) -> KeyExchange: ...

    @abstractmethod
    def _make_prober(self) -> Prober: ...

    @abstractmethod
    def _announce(self, termination: TdmTermination) -> None:
        """Broadcast what a new ONU must know in order to send."""

    @abstractmethod
    def _serial_grants(self, termination: TdmTermination) -> list[Grant]: ...

    @abstractmethod
    def _serial_in(self, body: Record) -> bytes | None:
        """Return the serial number of a Serial_Number_ONU, and None for any other message."""

    @abstractmethod
    def _assign_onu_id_message(self, onu: OnuContext) -> Record: ...

    @abstractmethod
    def _serial_access_message(self, serial: bytes, enable: bool) -> Record: ...

    @abstractmethod
    def _assign_alloc_id_request(self, alloc_id: int, assign: bool) -> Request: ...

    @abstractmethod
    def _complete_activation(self, onu: OnuContext, ranging_answer: Record) -> None:
        """Send a measured ONU its delay, authenticate it and bring it into service."""

    @abstractmethod
    def _restore_service(self, onu: OnuContext) -> None:
        """Bring an ONU that is in operation into service, after ranging or after a short loss."""

    @abstractmethod
    def _handle_message(
        self, termination: TdmTermination, onu: OnuContext, body: Record, pending: PendingBurst | None
    ) -> None:
        """Act on an intact PLOAM message that settled no request."""

    @abstractmethod
    def _handle_indications(self, onu: OnuContext, burst: UpBurst) -> None:
        """Raise and clear the alarms that a burst's header tells of."""

    @abstractmethod
    def _handle_burst_loss(self, onu: OnuContext, light_seen: bool) -> None: ...

    @abstractmethod
    def _distribute_burst_profiles(self) -> None:
        """Get changed burst profiles to the ONUs that are active."""

    @abstractmethod
    def _adopt_master_key(self, onu: OnuContext) -> None:
        """Move both ends to the keys that follow from `onu.master_key`, and then call `_handle_proof`."""

    def _channels(self) -> Sequence[int]:
        return (0,)

    def _make_discovery(self, hooks: DiscoveryHooks) -> Discovery:
        return Discovery(self._scheduler, self.terminations, self.codec, hooks, self.settings.discover_every)

    def _adjust_power(self, onu: OnuContext) -> bool:
        """Order another launch power if `onu.rx_dbm` calls for one, and return whether it did."""
        return False

    def _handle_signal_fail(self, onu: OnuContext) -> None:
        """Act on SFi."""

    def _handle_unknown_message(self, onu: OnuContext) -> None:
        """Act on an intact PLOAM message of a type that the standard lacks."""

    def _set_encryption(self, onu: OnuContext, port_id: int, encrypted: bool) -> None:
        """Tell an ONU whether a GEM port is encrypted. XGEM needs no message, since each header says so."""

    # Joining the parts

    def _make_bearers(self) -> Bearers:
        framing = self._make_framing()
        last_alloc_id = framing.max_alloc_id
        if last_alloc_id == self.rules.unassigned_alloc_id:
            last_alloc_id -= 1
        alloc_ids = range(framing.first_alloc_id, last_alloc_id + 1)
        gem_port_ids = range(framing.first_alloc_id, framing.max_port_id + 1)
        may_encrypt = self.settings.encryption
        return Bearers(self.index, alloc_ids, gem_port_ids, may_encrypt, self._update_tcont, self._set_encryption)

    def _make_terminations(self) -> Terminations[TdmTermination]:
        shared = PortShared(
            port_index=self.index,
            settings=self.settings,
            ploam_copies=self.rules.ploam_copies,
            scheduler=self._scheduler,
            log=self.log,
            transmitters=self._chassis.transmitters,
            codec=self.codec,
            profiles=self.profiles,
            tables=self.tables,
            onus_by_id=self.onus.by_id,
            alloc_id_owners=self.bearers.alloc_ids.owners,
        )
        hooks = TerminationHooks(  # these parts are made later, from the terminations
            on_burst=lambda *burst: self._supervisor.handle_burst(*burst),
            on_missed_burst=lambda pending: self._supervisor.handle_missed_burst(pending),
            on_continuous_light=lambda: self._rogue_isolation.handle_continuous_light(),
            encrypt=self._attach_keys,
        )
        first_pon_id = (self.index + 1) << 4
        return Terminations(
            [
                TdmTermination(channel, first_pon_id + position, self._make_framing(), shared, hooks)
                for position, channel in enumerate(self._channels())
            ]
        )

    def _make_signalling(self) -> None:
        rules = self.rules
        self._transactions = PolledTransactions(
            self.tables, self.terminations, rules.ploam_copies, self._handle_no_answer, self._wake
        )
        self._ploam_errors = PloamErrors(self.tables, rules.bad_ploam_alarm, self.deactivate)
        self._ploam_receiver = PloamReceiver(
            self.codec, self._transactions, self._ploam_errors, self._handle_message, self._handle_unknown_message
        )
        self._deactivation = Deactivation(
            self.terminations,
            self.onus,
            self.codec.broadcast_id,
            rules.ploam_copies,
            rules.deactivate_message,
            self._serial_access_message,
        )

    def _make_activation(self) -> None:
        self._discovery = self._make_discovery(
            DiscoveryHooks(self._announce, self._serial_grants, self._handle_serial_number)
        )
        self._duplicates = DuplicateSerials(self.tables, self.settings.discover_every)
        self.ranging = self.rules.ranging(
            self.terminations,
            self.profiles,
            self.codec,
            self._transactions,
            self.tables,
            on_measured=self._complete_activation,
            deactivate=self.deactivate,
        )
        self.keys = self._make_keys()
        self._tconts = TcontAssignment(
            self.terminations, self.profiles, self._transactions, self._assign_alloc_id_request, self.deactivate
        )

    def _make_supervision(self) -> None:
        self._signal = SignalMonitor(self.settings, self.tables, self._handle_signal_fail)
        self.gem = GemTransport(
            self.terminations, self.keys, self.tables, self.omci.receive, self._receive_frame, self._wake
        )
        self._recovery = LosRecovery(
            self.terminations,
            self._transactions,
            self.tables,
            self._make_prober(),
            set_in_service=self._set_in_service,
            on_resumed=self._handle_return,
            deactivate=self.deactivate,
        )
        hooks = SupervisionHooks(
            on_indications=self._handle_indications,
            on_return=self._handle_probe_answer,
            on_timing=self.ranging.check_drift,
            on_level_change=self._check_level,
            on_unreadable=self._handle_unreadable_burst,
            on_burst_loss=self._lose,
            on_sleeper_heard=lambda onu, granted_at: self.sleep and self.sleep.handle_burst(onu, granted_at),
            on_missed_burst=lambda onu: self.sleep and self.sleep.handle_missed_burst(onu),
        )
        self._supervisor = BurstSupervisor(
            self.terminations, self._transactions, self._ploam_receiver, self.gem, self.tables, hooks
        )
        self._rogue_isolation = RogueIsolation(
            self._scheduler,
            self.terminations,
            self.profiles,
            self.onus,
            self.alarms,
            self.rules.unassigned_alloc_id,
            RogueHooks(self.disable, self.enable, partial(self._discovery.slow_down, "rogue"), self._handle_rogue_gone),
        )

    def _make_options(self) -> None:
        """Make the parts that are off by default."""
        settings = self.settings
        self.sleep = None
        self.type_b = None
        self._authenticator = None
        if settings.power_saving:
            hooks = SleepHooks(self.rules.sleep_allow, self._has_waiting_request, on_awake=self._send_held)
            self.sleep = SleepControl(settings, self.terminations, self.rules.ploam_copies, self.tables, hooks)
        if settings.type_b:
            self.type_b = self._make_type_b()
        if settings.mutual_authentication and self._chassis.manages_omci:
            rng = CompactRng(self._chassis.seed, "challenges", self.index)
            self._authenticator = Authenticator(
                settings.mutual_authentication, rng, self._adopt_master_key, self._reject
            )

    def _make_type_b(self) -> TypeBProtection:
        recall = self.rules.recall_message
        hooks = TypeBHooks(
            on_departure=self._handle_switch_over,
            give_up=partial(self._recovery.declare_lost, alarm=self.rules.loss_alarm, timeout_ticks=0),
            deactivate=self.deactivate,
            recall=lambda termination: recall is not None and termination.broadcast(recall),
            pause_discovery=partial(self._discovery.slow_down, "switch-over"),
            resume_discovery=partial(self._discovery.speed_up, "switch-over"),
        )
        interval_ticks = min(_REMINDER_INTERVAL_TICKS, self.sleep.look_interval_ticks if self.sleep else NEVER)
        return TypeBProtection(
            self._scheduler, self.log, self.terminations, self.onus, self.ranging, self.tables, interval_ticks, hooks
        )

    def _omci_settings(self) -> OmciSettings:
        """A request to a sleeping ONU is held until it wakes."""
        settings = self.settings.omci
        if self.sleep is None:
            return settings
        timeout_s = settings.timeout_s + to_seconds(self.sleep.timeout_ticks)
        return replace(settings, timeout_s=timeout_s, power_saving=self.settings.power_saving)

    # The port as a whole

    @property
    def transactions(self) -> PolledTransactions:
        return self._transactions

    def _switch_lasers(self) -> None:
        for termination in self.terminations:
            termination.set_lit(self.enabled and not termination.outage)
        if self.type_b:
            self.type_b.set_enabled(self.enabled)
        if self.enabled:
            self._discovery.reset_backoff()
            self._schedule_supervision()
        else:
            self._rogue_isolation.end()
            self._discovery.stop()

    def set_burst_profiles(self, upstreams: Sequence[Upstream]) -> None:
        self.profiles.replace(upstreams)
        for termination in self.terminations:
            termination.bwmap.profiles_changed()
            for onu in termination.serving:
                self._tconts.update_costs(onu)
                onu.measurement_outdated = True
        self._discovery.reset_backoff()
        self._distribute_burst_profiles()

    def receive(self, reception: Reception) -> None:
        self.terminations[reception.channel].receive(reception)

    def handle_poll_request(self, onu_id: int) -> None:
        onu = self.onus.by_id.get(onu_id)
        if onu is None or (self.type_b and onu in self.type_b.away):
            return
        if self.sleep and onu.sleep_mode:
            self.sleep.handle_poll_request(onu)
        elif onu.state is OnuState.SERVING:
            self.terminations.of(onu).poll(onu).request_dbru = True
        elif onu.state in AWAY:
            self._recovery.probe(onu)

    def _poll_all(self) -> None:
        now = self._scheduler.now
        for termination in self.terminations:
            for onu in termination.serving:
                if not onu.sleep_mode:
                    termination.poll(onu).request_dbru = True
                self.keys.renew_if_due(onu, now)
        self._signal.count_errors()

    # Into service

    def discover_soon(self) -> None:
        self._discovery.reset_backoff()

    def _handle_rogue_gone(self) -> None:
        """Let deactivated ONUs be discovered again at once, since a rogue ONU caused their failures."""
        for onu in self.onus:
            if onu.retry_at != NEVER:  # else management software holds it off
                onu.retry_at = 0
        self._discovery.speed_up("rogue")

    def _handle_serial_number(self, termination: TdmTermination, body: Record, reception: Reception) -> bool:
        """Act on an answer to discovery. Return whether it brought an ONU nearer to service."""
        serial = self._serial_in(body)
        if serial is None or reception.ticks_per_bit not in self.profiles.by_rate:
            self.log.discard("ploam", "unexpected-message")
            return False
        self._deactivation.heard(serial)
        if self.type_b:
            self.type_b.note_answer()
        is_new = serial not in self.onus.by_serial
        onu = self.context(serial)
        if onu.state is OnuState.SERVING:  # either there are two, or it has restarted, which a poll will show
            self._duplicates.heard_in_discovery(onu)
            self._wake(onu)
            self.terminations.of(onu).poll(onu)
            return False
        if onu.state is OnuState.RANGING:
            return False
        if onu.state in AWAY:
            self._release_restarted(onu)
        onu.ticks_per_bit = reception.ticks_per_bit
        onu.rx_dbm = reception.power_dbm
        made_progress = self._assign_onu_id(termination, onu, body)
        if onu.state is OnuState.WAITING and not self._chassis.decides_activation:
            self._unactivated[onu] = _DiscoveryAnswer(self._scheduler.now, termination, body)
        return made_progress or is_new

    def activate(self, serial: bytes, onu_id: int) -> OnuContext:
        """An ONU that was heard lately gets its ONU-ID at once, without having to win another round of discovery."""
        onu = super().activate(serial, onu_id)
        answer = self._unactivated.pop(onu, None)
        if answer and onu.state is OnuState.WAITING and answer.termination.lit and not self.standard.spec.tunable:
            age_ticks = self._scheduler.now - answer.heard_at
            if age_ticks < 2 * self.settings.discover_every:
                self._assign_onu_id(answer.termination, onu, answer.body)
        return onu

    def _assign_onu_id(self, termination: TdmTermination, onu: OnuContext, serial_number: Record) -> bool:
        """Send an ONU its ONU-ID and then range it, if it is admitted. Return whether it is."""
        if not self._may_activate(onu):
            return False
        self._begin_activation(onu)
        onu.unproven = self._authenticator is not None
        self._move(onu, termination)
        message = Outgoing(self.codec.broadcast_id, self._assign_onu_id_message(onu), onu, self.rules.ploam_copies)
        message.epoch = onu.epoch
        message.on_done = partial(self.ranging.measure, onu)
        termination.send(message)
        return True

    def _move(self, onu: OnuContext, termination: TdmTermination) -> None:
        """Make this the ONU's channel."""
        source = self.terminations.of(onu)
        onu.channel = termination.channel or None
        self._clear_los_if_none_is_missed(source)
        if onu in source.serving:
            del source.serving[onu]
            termination.serving[onu] = None
        self._tconts.follow(onu, source)

    def _clear_los_if_none_is_missed(self, termination: TdmTermination) -> None:
        if Alarm.LOS in termination.alarms:
            is_missed = any(onu.is_missed and self.terminations.of(onu) is termination for onu in self.onus)
            termination.alarms.set(Alarm.LOS, is_missed)

    def _enter_operation(self, onu: OnuContext) -> None:
        super()._enter_operation(onu)
        termination = self.terminations.of(onu)
        termination.serving[onu] = None
        termination.alarms.clear(Alarm.LOS)
        onu.timer.stop()
        onu.missed_in_a_row = 0
        onu.steady_from = 0
        onu.measurement_outdated = False
        self._ploam_errors.reset(onu)
        self._duplicates.reset(onu)
        self._choose_burst_profile(onu)

    def _open_service(self, onu: OnuContext) -> None:
        """Put an ONU whose OMCC is ready into service, and give it a key and its T-CONTs."""
        self._set_in_service(onu, True)
        if onu.state is OnuState.SERVING:  # unless the management software has just deactivated it
            self.keys.renew(onu)
            self._tconts.assign_missing(onu)
            if onu.unproven and onu.master_key:  # a loss has cancelled the change of keys
                self._adopt_master_key(onu)
            if self.sleep:
                self.sleep.begin(onu)

    # Mutual authentication

    def _authenticate(self, onu: OnuContext) -> Steps[None]:
        assert self._authenticator
        return self._authenticator.exchange(onu)

    def _handle_proof(self, onu: OnuContext) -> None:
        onu.unproven = False
        self.keys.renew(onu)

    def _reject(self, onu: OnuContext, why: str) -> None:
        """Leave an ONU ranged but without service, until it is activated again."""
        onu.authenticated = False
        onu.why = why
        onu.alarms.set(Alarm.AUTHENTICATION_FAILED)
        self._set_in_service(onu, False)

    # Power saving

    def _wake(self, onu: OnuContext) -> None:
        if self.sleep:
            self.sleep.want(onu)

    def _has_waiting_request(self, onu: OnuContext) -> bool:
        return self._transactions.open_count(onu) > 0

    def _handle_sleep_request(self, onu: OnuContext, activity: int, pending: PendingBurst | None) -> None:
        if self.sleep:
            self.sleep.handle_request(onu, activity, pending.granted_at if pending else self._scheduler.now)

    def _send_held(self, onu: OnuContext) -> None:
        if onu.state is OnuState.SERVING and not onu.sleep_mode:
            self.gem.send_held(onu)
            self._transactions.resume(onu)

    def is_busy(self, onu: OnuContext) -> bool:
        return super().is_busy(onu) or (self.sleep is not None and self.sleep.is_overdue(onu))

    # Signal level

    def _choose_burst_profile(self, onu: OnuContext) -> None:
        known = self.known.get(onu.serial)
        onu.burst_profile = self.profiles.choose(onu, known.burst_profile if known else None)
        self._tconts.update_costs(onu)

    def _check_level(self, onu: OnuContext) -> None:
        """Act on a new power or error ratio: by another burst profile, another launch power, or an alarm."""
        self._choose_burst_profile(onu)
        if onu.state not in OPERATING or self._adjust_power(onu):
            return
        link = self.profiles.upstream_of(onu).optics.up
        error_ratio = onu.error_ratio
        if error_ratio and self.profiles.profile_of(onu).fec:
            error_ratio = link.fec.residual_ber(error_ratio)
        self._signal.update(onu, error_ratio, link.rate_mbps)

    def _handle_unreadable_burst(self, onu: OnuContext) -> bool:
        power_ordered = self._adjust_power(onu)
        self._choose_burst_profile(onu)
        return power_ordered

    # Out of service

    def _lose(self, onu: OnuContext, light_seen: bool) -> None:
        if self.type_b and not light_seen and self._has_lost_all():
            self.type_b.switch_over("loss")
            return
        self._signal.stop(onu)
        if self.sleep:
            self.sleep.end(onu)
        self._handle_burst_loss(onu, light_seen)

    def _has_lost_all(self) -> bool:
        """Whether every ONU is missing, and neither a dying gasp nor a dark channel explains it."""
        onus = [onu for termination in self.terminations if termination.lit for onu in termination.serving]
        is_unexplained = any(Alarm.DGi not in onu.alarms for onu in onus)
        return is_unexplained and all(
            onu.missed_in_a_row or (self.sleep and self.sleep.is_overdue(onu)) for onu in onus
        )

    def _handle_switch_over(self, onu: OnuContext) -> int:
        """Stop what expects an ONU's bursts, and return how long it may take to find the other side's light."""
        self._signal.stop(onu)
        self._supervisor.break_stream(onu)
        if self.sleep is None:
            return self.settings.popup_for
        self.sleep.pause(onu)
        return self.settings.popup_for + (self.sleep.timeout_ticks if onu.sleep_mode else 0)

    def _handle_probe_answer(self, onu: OnuContext) -> None:
        if onu.state is OnuState.SILENT or (self.type_b and self.type_b.take_back(onu)):
            self._recovery.resume(onu)

    def _handle_return(self, onu: OnuContext) -> None:
        onu.measurement_outdated = True
        if onu.in_service:  # it was away by order
            self._send_held(onu)
            if self.sleep:
                self.sleep.begin(onu)
        else:
            self._restore_service(onu)

    def _handle_no_answer(self, onu: OnuContext, request: Request) -> None:
        onu.alarms.set(self.rules.no_answer_alarm)
        self.deactivate(onu, f"did not answer {self.codec.name_of(request.sent)}")

    def _release(self, onu: OnuContext, why: str) -> None:
        self.terminations.of(onu).serving.pop(onu, None)
        onu.omci_port = None
        onu.granted_alloc_ids = ()
        self._signal.stop(onu)
        if self.sleep and onu.state in OPERATING:  # it may be asleep when it is told, whatever the OLT believes
            now = self._scheduler.now
            delay_ticks = self.sleep.next_hearing(onu) - now or self.sleep.look_interval_ticks
            self._deactivation.insist(onu, delay_ticks, self.sleep.look_interval_ticks, now + self.sleep.timeout_ticks)
            self.sleep.end(onu)
        super()._release(onu, why)
        onu.alarms.clear(Alarm.DOWi, Alarm.TIWi, Alarm.RDIi, Alarm.LCDGi, Alarm.SDi, Alarm.DOTXi, Alarm.ALRFi)

    def delete(self, onu: OnuContext) -> None:
        super().delete(onu)
        self._clear_los_if_none_is_missed(self.terminations.of(onu))

    def _release_for_darkness(self, onu: OnuContext) -> None:
        super()._release_for_darkness(onu)
        self._deactivation.resend_later(onu, _RESEND_AFTER_DARKNESS_TICKS)

    def _send_deactivate(self, onu: OnuContext) -> None:
        self._deactivation.deactivate(onu)

    def deactivate_all(self) -> None:
        for termination in self.terminations:
            self._scheduler.after(_RESYNCHRONISATION_TICKS, partial(self._deactivation.deactivate_all, termination))

    def _send_serial_access(self, onu: OnuContext, enable: bool) -> None:
        self._deactivation.set_serial_access(onu, enable)

    # Messages and frames

    def inject_ploam(self, direction: Direction, onu: OnuContext | None, data: bytes) -> None:
        if direction == "up":
            if onu:
                self._ploam_receiver.accept(self.terminations.of(onu), onu, data, None)
        else:
            self._inject_downstream_ploam(onu, data, to_all=onu is None or onu.state is OnuState.ABSENT)

    def _queue_omci(self, onu: OnuContext, data: bytes) -> None:
        self.gem.send_omci(onu, data)

    def _queue_sdu(self, onu: OnuContext, port_id: int, sdu: bytes) -> None:
        self.gem.send_frame(onu, port_id, sdu)

    def _attach_keys(self, fragments: list[Fragment]) -> list[Fragment]:
        return self.keys.attach_keys(fragments)

    def _update_tcont(self, onu: OnuContext, alloc_id: int, descriptor: TrafficDescriptor | None) -> None:
        self._tconts.update(onu, alloc_id, descriptor)
