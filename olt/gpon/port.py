"""The G-PON port: its messages, and an ONU's way from ranging into service."""

from collections import Counter

from ...protocol.alarms import Alarm
from ...protocol.codec.records import Record
from ...protocol.gtc import ploam
from ...protocol.gtc.framing import GtcFraming
from ...protocol.tc.activation import SERIAL_ALLOC_ID_G_PON
from ...protocol.tc.framing import Framing, Grant, UpBurst
from ...protocol.tc.ploam import Ploam
from ..chassis import Chassis
from ..context import OnuContext
from ..ploam.transactions import Procedure, Request
from ..settings import PortSettings
from ..states import Trigger
from ..tdm.burst_receiver import PendingBurst
from ..tdm.port import TdmPort, TdmRules
from ..tdm.ranging import GtcRanging
from ..tdm.termination import TdmTermination
from .defects import ReportedDefects
from .keys import GponKeys
from .levelling import PowerLevelling
from .popup import PopupProber
from .requests import COPIES, EQUAL_COPIES_TO_BELIEVE, acknowledged

_BER_INTERVAL_FRAMES = 800_000
_QUIETEST_POWER_MODE = 2


class GponPort(TdmPort):
    """A port of G.984."""

    rules = TdmRules(
        ploam_copies=COPIES,
        bad_ploam_alarm=Alarm.LOAMi,
        no_answer_alarm=Alarm.LOAi,
        loss_alarm=Alarm.LOSi,
        unassigned_alloc_id=255,
        ranging=GtcRanging,
        deactivate_message=ploam.DeactivateOnuId(),
        sleep_allow=lambda allow: ploam.SleepAllow(allowed=allow),
        recall_message=ploam.SwiftPopup(),
    )

    def __init__(self, chassis: Chassis, index: int, settings: PortSettings) -> None:
        super().__init__(chassis, index, settings)
        self._defects = ReportedDefects(self.tables)
        self._levelling = None
        if settings.levelling:
            measure_again = self.terminations.first.measure_again
            self._levelling = PowerLevelling(
                settings.levelling, chassis.seed, self.transactions, self.tables, measure_again
            )

    def _make_framing(self) -> Framing:
        optics = self.settings.optics
        return GtcFraming(optics.up.ticks_per_bit, optics.down.ticks_per_bit, self.settings.downstream_fec)

    def _make_keys(self) -> GponKeys:
        owners = self.bearers.gem_ports.owners
        self._keys = GponKeys(
            self.settings, owners, self.transactions, self.tables, self.deactivate, self.terminations.first
        )
        return self._keys

    def _make_prober(self) -> PopupProber:
        return PopupProber(self.settings.popup == "directed", self.terminations.first, self.onus, self.ranging.measure)

    # Messages

    def _announce(self, termination: TdmTermination) -> None:
        upstream = self.profiles.upstreams[0]
        ranging = upstream.profiles[upstream.ranging_profile]
        service = upstream.profiles[upstream.strong_profile]
        levelling = self.settings.levelling
        has_one_threshold = levelling is not None and levelling.high_dbm is None
        termination.broadcast(
            ploam.UpstreamOverhead(
                guard_bits=upstream.guard_bits,
                type3_pattern=ranging.preamble[0],
                delimiter=ranging.delimiter,
                power_mode=_QUIETEST_POWER_MODE if has_one_threshold else 0,
            )
        )
        termination.broadcast(
            ploam.ExtendedBurstLength(
                preranged_type3_bytes=ranging.preamble_bits // 8, ranged_type3_bytes=service.preamble_bits // 8
            )
        )

    def _distribute_burst_profiles(self) -> None:
        """An ONU takes its overhead only on the way into service, so all start again."""
        for onu in list(self.onus):
            self.deactivate(onu, "has to learn a new burst overhead", hold_off_ticks=0)

    def _serial_grants(self, termination: TdmTermination) -> list[Grant]:
        return [termination.window_grant(SERIAL_ALLOC_ID_G_PON, self.profiles.upstreams[0])]

    def _serial_in(self, body: Record) -> bytes | None:
        return body.serial if isinstance(body, ploam.SerialNumberOnu) else None

    def _assign_onu_id_message(self, onu: OnuContext) -> Record:
        return ploam.AssignOnuId(assigned_onu_id=onu.onu_id or 0, serial=onu.serial)

    def _serial_access_message(self, serial: bytes, enable: bool) -> Record:
        access = ploam.SerialAccess.ENABLE if enable else ploam.SerialAccess.DISABLE
        return ploam.DisableSerialNumber(access=access, serial=serial)

    def _assign_alloc_id_request(self, alloc_id: int, assign: bool) -> Request:
        alloc_type = ploam.AllocType.GEM if assign else ploam.AllocType.RELEASE
        return acknowledged(ploam.AssignAllocId(alloc_id=alloc_id, alloc_type=alloc_type))

    # Into service

    def _complete_activation(self, onu: OnuContext, ranging_answer: Record) -> None:
        onu.transition(Trigger.RANGING_ANSWERED)
        onu.timer.stop()
        self.transactions.start(onu, self._activate(onu))

    def _activate(self, onu: OnuContext) -> Procedure:
        yield from self.ranging.send_delay(onu)
        self._enter_operation(onu)
        self._check_level(onu)
        self._restore_service(onu)

    def _restore_service(self, onu: OnuContext) -> None:
        self.transactions.start(onu, self._bring_into_service(onu))

    def _bring_into_service(self, onu: OnuContext) -> Procedure:
        if not onu.authenticated:
            yield from self._check_password(onu)
        if not onu.authenticated:
            return
        yield acknowledged(ploam.ConfigurePortId(port_id=onu.onu_id or 0))
        onu.omci_port = onu.onu_id
        self._open_service(onu)
        self.transactions.submit(onu, acknowledged(ploam.BerInterval(interval_frames=_BER_INTERVAL_FRAMES)))
        self._keys.update_encrypted_ports(onu)

    def _check_password(self, onu: OnuContext) -> Procedure:
        copies: Counter[bytes] = Counter()

        def collect(_: Request, message: Ploam) -> bool:
            if isinstance(message.body, ploam.Password):
                copies[message.body.password] += 1
            return EQUAL_COPIES_TO_BELIEVE in copies.values()

        yield Request(ploam.RequestPassword(), collect, answers=COPIES)
        self._admission.authenticate(onu, max(copies, key=copies.__getitem__))

    def _adopt_master_key(self, onu: OnuContext) -> None:
        """Only the data keys travel under it, so no message is needed."""
        self._handle_proof(onu)

    # In service

    def _repair_omcc(self, onu: OnuContext) -> None:
        if onu.omci_port is not None:
            self.transactions.submit(onu, acknowledged(ploam.ConfigurePortId(port_id=onu.omci_port)))
            self.transactions.submit(onu, acknowledged(ploam.EncryptedPortId(port_id=onu.omci_port, encrypted=False)))

    def _set_encryption(self, onu: OnuContext, port_id: int, encrypted: bool) -> None:
        self._keys.set_encrypted(onu, port_id, encrypted)

    def _adjust_power(self, onu: OnuContext) -> bool:
        has_errors = onu.error_ratio >= self.settings.optics.up.reference_ber
        return self._levelling is not None and self._levelling.adjust(onu, has_errors)

    def _handle_indications(self, onu: OnuContext, burst: UpBurst) -> None:
        self._defects.handle_indications(onu, burst)

    def _handle_message(
        self, termination: TdmTermination, onu: OnuContext, body: Record, pending: PendingBurst | None
    ) -> None:
        if isinstance(body, ploam.SleepRequest):
            self._handle_sleep_request(onu, body.mode, pending)
        else:
            self._defects.handle_message(onu, body)

    def _handle_unknown_message(self, onu: OnuContext) -> None:
        self._defects.handle_unknown_message(onu)

    # Out of service

    def _handle_signal_fail(self, onu: OnuContext) -> None:
        self.deactivate(onu, "arrives with too many errors (signal fail)")

    def _handle_burst_loss(self, onu: OnuContext, light_seen: bool) -> None:
        if Alarm.DGi in onu.alarms:
            self._recovery.declare_lost(onu, alarm=None, timeout_ticks=0)
        elif light_seen:
            onu.alarms.set(Alarm.LOFi)
            self.deactivate(onu, "sends bursts that the OLT notices but cannot read")
        else:
            timeout_ticks = 0 if self.settings.popup == "off" else self.settings.popup_for
            self._recovery.declare_lost(onu, self.rules.loss_alarm, timeout_ticks)
