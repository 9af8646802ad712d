"""The XG-PON and XGS-PON port: its messages, and an ONU's way from ranging into service."""

from ...protocol.alarms import Alarm
from ...protocol.codec.records import Record
from ...protocol.sim.clock import MILLISECOND
from ...protocol.sim.rng import CompactRng
from ...protocol.standards import Standard
from ...protocol.tc.activation import SERIAL_ALLOC_ID_2G5, SERIAL_ALLOC_ID_10G
from ...protocol.tc.framing import Framing, Grant, UpBurst
from ...protocol.xgtc import ploam, security
from ...protocol.xgtc.framing import XgtcFraming
from ..chassis import Chassis
from ..context import OnuContext
from ..ploam.answers import answered_with, is_acknowledged
from ..ploam.transactions import Procedure, Request
from ..settings import PortSettings
from ..states import OnuState
from ..tdm.burst_receiver import PendingBurst
from ..tdm.port import TdmPort, TdmRules
from ..tdm.ranging import XgtcRanging
from ..tdm.recovery import GrantProber, Prober
from ..tdm.termination import TdmTermination
from .keys import XgponKeys
from .profiles import ProfileDistribution

_RECOVERY_GRACE_TICKS = 5 * MILLISECOND
"""Beyond the ONU's own timer, so that one which returns at its last moment is still expected."""


class XgponPort(TdmPort):
    """A port of G.987 or G.9807.1."""

    rules = TdmRules(
        ploam_copies=1,
        bad_ploam_alarm=Alarm.LOPCi,
        no_answer_alarm=Alarm.LOPCi,
        loss_alarm=Alarm.LOBi,
        unassigned_alloc_id=16383,
        ranging=XgtcRanging,
        deactivate_message=ploam.DeactivateOnuId(),
        sleep_allow=lambda allow: ploam.SleepAllow(allowed=allow),
        recall_message=None,
    )

    def __init__(self, chassis: Chassis, index: int, settings: PortSettings) -> None:
        super().__init__(chassis, index, settings)
        self._pon_tag = CompactRng(chassis.seed, "pon tag", index).octets(8)
        self._distribution = ProfileDistribution(
            self.standard, self._pon_tag, self.profiles, self.transactions, self.tables
        )

    def _make_framing(self) -> Framing:
        optics = self.settings.optics
        return XgtcFraming(
            self.standard,
            optics.up.ticks_per_bit,
            optics.down.ticks_per_bit,
            self.settings.downstream_fec,
            odn_class=optics.odn_class,
            launch_dbm=self.settings.launch_dbm,
            link_type=optics.link_type or "unspecified",
        )

    def _make_keys(self) -> XgponKeys:
        return XgponKeys(self.settings, self.bearers.gem_ports.owners, self.transactions, self.tables, self.deactivate)

    def _make_prober(self) -> Prober:
        return GrantProber(self.terminations)

    # Messages

    def _announce(self, termination: TdmTermination) -> None:
        self._distribution.broadcast(termination)

    def _distribute_burst_profiles(self) -> None:
        for onu in self.onus:
            if onu.state is OnuState.SERVING:
                self._distribution.update(onu)

    def _serial_grants(self, termination: TdmTermination) -> list[Grant]:
        """One for each upstream rate."""
        grants: list[Grant] = []
        for upstream in self.profiles.upstreams:
            alloc_id = SERIAL_ALLOC_ID_10G if upstream.is_10g else SERIAL_ALLOC_ID_2G5
            after_ticks = grants[-1].start_ticks if grants else 0
            grants.append(termination.window_grant(alloc_id, upstream, after_ticks))
        return grants

    def _serial_in(self, body: Record) -> bytes | None:
        return body.serial if isinstance(body, ploam.SerialNumberOnu) else None

    def _assign_onu_id_message(self, onu: OnuContext) -> Record:
        onu_id = onu.onu_id or 0
        if self.standard is Standard.XGS_PON:
            rate_10g = self.profiles.upstream_of(onu).is_10g
            return ploam.XgsAssignOnuId(assigned_onu_id=onu_id, serial=onu.serial, rate_10g=rate_10g)
        return ploam.AssignOnuId(assigned_onu_id=onu_id, serial=onu.serial)

    def _serial_access_message(self, serial: bytes, enable: bool) -> Record:
        access = ploam.SerialAccess.ENABLE if enable else ploam.SerialAccess.DISABLE
        return ploam.DisableSerialNumber(access=access, serial=serial)

    def _assign_alloc_id_request(self, alloc_id: int, assign: bool) -> Request:
        alloc_type = ploam.AllocType.XGEM if assign else ploam.AllocType.RELEASE
        return Request(ploam.AssignAllocId(alloc_id=alloc_id, alloc_type=alloc_type), is_acknowledged)

    # Into service

    def _complete_activation(self, onu: OnuContext, ranging_answer: Record) -> None:
        assert isinstance(ranging_answer, ploam.Registration)
        self.transactions.start(onu, self._activate(onu, ranging_answer.registration_id))

    def _activate(self, onu: OnuContext, registration_id: bytes) -> Procedure:
        if not self._admission.authenticate(onu, registration_id):
            return
        onu.keys = security.derive_keys(registration_id, onu.serial, self._pon_tag)
        self._enter_operation(onu)  # already, since the ONU acknowledges its delay in an ordinary burst
        self._distribution.mark_current(onu)
        yield from self.ranging.send_delay(onu)
        onu.omci_port = onu.onu_id
        self._check_level(onu)
        self._restore_service(onu)

    def _restore_service(self, onu: OnuContext) -> None:
        if onu.omci_port is None:
            self.deactivate(onu, "was lost before its ranging was confirmed", hold_off_ticks=0)
        elif onu.authenticated and onu.state is OnuState.SERVING:
            self._distribution.update(onu)
            self._open_service(onu)

    def _adopt_master_key(self, onu: OnuContext) -> None:
        self.transactions.start(onu, self._register_again(onu))

    def _register_again(self, onu: OnuContext) -> Procedure:
        """The ONU derives its keys anew for each Registration, which like its request is under the default key."""
        yield Request(ploam.RequestRegistration(), answered_with(ploam.Registration))
        assert onu.master_key
        onu.keys = security.keys_from_master(onu.master_key, onu.serial, self._pon_tag)
        self._handle_proof(onu)

    # In service

    def _repair_omcc(self, onu: OnuContext) -> None:
        """The two ends may have different keys. If so this goes unanswered, and the ONU is activated afresh."""
        self.transactions.start(onu, self.ranging.send_delay(onu))

    def _handle_indications(self, onu: OnuContext, burst: UpBurst) -> None:
        onu.alarms.set(Alarm.DGi, burst.dying_gasp)

    def _handle_message(
        self, termination: TdmTermination, onu: OnuContext, body: Record, pending: PendingBurst | None
    ) -> None:
        if isinstance(body, ploam.Acknowledgement) and body.completion > ploam.Completion.BUSY:
            onu.counters["ploam_refused"] += 1
        elif isinstance(body, ploam.SleepRequest):
            self._handle_sleep_request(onu, body.activity, pending)

    # Out of service

    def _handle_burst_loss(self, onu: OnuContext, light_seen: bool) -> None:
        timeout_ticks = 0 if Alarm.DGi in onu.alarms else self._recovery_timeout_ticks(onu)
        self._recovery.declare_lost(onu, self.rules.loss_alarm, timeout_ticks)

    def _release(self, onu: OnuContext, why: str) -> None:
        """SFi goes too. Only in G-PON is it a cause of deactivation, which stays on show."""
        super()._release(onu, why)
        onu.alarms.clear(Alarm.SFi)

    def _recovery_timeout_ticks(self, onu: OnuContext) -> int:
        return self.settings.popup_for + _RECOVERY_GRACE_TICKS
