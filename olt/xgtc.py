"""The XG-PON and XGS-PON port: its PLOAM procedures, burst profiles and keys."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..protocol.codec.records import Record
from ..protocol.sim.clock import MILLISECOND
from ..protocol.sim.rng import CompactRng
from ..protocol.standards import Standard
from ..protocol.tc.activation import SERIAL_ALLOC_ID_2G5, SERIAL_ALLOC_ID_10G, XGTC_DELAY_UNIT_TICKS
from ..protocol.tc.framing import Fragment, Framing, Grant, UpBurst
from ..protocol.tc.ploam import Ploam
from ..protocol.xgtc import ploam, security
from ..protocol.xgtc.framing import XgtcFraming
from .dialogue import Request
from .downstream import Outgoing
from .line import OnuState
from .settings import PortSettings, Upstream
from .tdm import TdmPort
from .tdm_line import TdmLine
from .termination import Termination
from .timetable import Expected

if TYPE_CHECKING:
    from .olt import Olt

_GRACE = 5 * MILLISECOND


def answers(request: Request, message: Ploam) -> bool:
    """An answer repeats the request's sequence number."""
    return message.seq == request.sent[3]


def acknowledges(request: Request, message: Ploam) -> bool:
    body = message.body
    return (
        answers(request, message) and isinstance(body, ploam.Acknowledgement) and body.completion == ploam.Completion.OK
    )


class XgtcPort(TdmPort):
    corrections_before_tiw = 3
    no_ploam_alarm = no_answer_alarm = "LOPCi"
    unassigned_alloc_id = 16383
    delay_unit_ticks = XGTC_DELAY_UNIT_TICKS

    def __init__(self, olt: "Olt", index: int, settings: PortSettings) -> None:
        super().__init__(olt, index, settings)
        self.pon_tag = CompactRng(olt.seed, "pon tag", index).octets(8)

    def make_framing(self) -> Framing:
        settings, optics = self.settings, self.settings.optics
        return XgtcFraming(
            self.standard,
            optics.up.ticks_per_bit,
            optics.down.ticks_per_bit,
            settings.downstream_fec,
            odn_class=optics.odn_class,
            launch_dbm=settings.launch_dbm,
        )

    def profile_messages(self, upstream: Upstream) -> list[ploam.BurstProfile]:
        """The ranging profile comes first, so that an ONU that can answer has the others too."""
        indexes = sorted(range(len(upstream.profiles)), key=lambda index: index != upstream.ranging_profile)
        return [
            ploam.BurstProfile(
                version=self.profile_version,
                rate_10g=upstream.optics.up.ticks_per_bit == 1,
                index=index,
                fec=(profile := upstream.profiles[index]).fec,
                delimiter_bytes=len(profile.delimiter),
                delimiter=profile.delimiter.ljust(8, b"\0"),
                preamble_bytes=len(profile.preamble),
                preamble_repeat=profile.preamble_repeat,
                preamble=profile.preamble.ljust(8, b"\0"),
                pon_tag=self.pon_tag,
            )
            for index in indexes
        ]

    def announce(self, termination: Termination) -> None:
        self.announce_bursts(termination)

    def announce_bursts(self, termination: Termination) -> None:
        for upstream in self.settings.upstreams:
            for body in self.profile_messages(upstream):
                hidden = body.rate_10g and self.standard is Standard.XGS_PON  # from XG-PON ONUs
                termination.send(Outgoing(ploam.BROADCAST_10G_ONU_ID if hidden else self.broadcast_id, body))

    def profiles_changed(self) -> None:
        for line in self.lines.values():
            if line.phase is OnuState.SERVING:
                self._update_profiles(line)

    def _update_profiles(self, line: TdmLine) -> None:
        if line.profile_version != self.profile_version:
            line.profile_version = self.profile_version
            messages = self.profile_messages(line.upstream)
            for body in sorted(messages, key=lambda body: body.index != line.profile):  # the one in use first
                self.tell(line, body)

    def serial_grants(self, termination: Termination) -> list[Grant]:
        grants: list[Grant] = []
        for upstream in self.settings.upstreams:
            alloc_id = SERIAL_ALLOC_ID_10G if upstream.optics.up.ticks_per_bit == 1 else SERIAL_ALLOC_ID_2G5
            grants.append(termination.window_grant(alloc_id, upstream, grants[-1].start_ticks if grants else 0))
        return grants

    def serial_of(self, body: Record) -> bytes | None:
        return body.serial if isinstance(body, ploam.SerialNumberOnu) else None

    def assign_message(self, line: TdmLine) -> Record:
        onu_id = line.onu_id or 0
        if self.standard is Standard.XGS_PON:
            return ploam.XgsAssignOnuId(assigned_onu_id=onu_id, serial=line.serial, rate_10g=line.ticks_per_bit == 1)
        return ploam.AssignOnuId(assigned_onu_id=onu_id, serial=line.serial)

    def deactivate_message(self) -> Record:
        return ploam.DeactivateOnuId()

    def serial_access_message(self, serial: bytes, enable: bool) -> Record:
        access = ploam.SerialAccess.ENABLE if enable else ploam.SerialAccess.DISABLE
        return ploam.DisableSerialNumber(access=access, serial=serial)

    def is_ranging_answer(self, line: TdmLine, body: Record) -> bool:
        return isinstance(body, ploam.Registration)

    def finish_ranging(self, line: TdmLine, answer: Record) -> None:
        assert isinstance(answer, ploam.Registration)
        if not self.authenticate(line, answer.registration_id):
            return
        line.keys = security.derive_keys(answer.registration_id, line.serial, self.pon_tag)
        self.ranged(line)

        def in_operation() -> None:
            line.omci_port = line.onu_id
            self.review_level(line)
            self.restart_service(line)

        self.ask(line, Request(ploam.RangingTime(eqd_bits=line.eqd_bits or 0), acknowledges, in_operation))

    def restart_service(self, line: TdmLine) -> None:
        if line.omci_port is None:
            self.deactivate(line, "was lost before its ranging was confirmed", 0)
        elif line.authenticated and line.phase is OnuState.SERVING:
            self._update_profiles(line)
            self.start_service(line)

    def repair_omcc(self, line: TdmLine) -> None:
        """The two ends may have different keys. If so this goes unanswered, and the ONU is activated afresh."""
        self.ask(line, Request(ploam.RangingTime(eqd_bits=line.eqd_bits or 0), acknowledges))

    def correct_delay(self, line: TdmLine, step_bits: int) -> None:
        """A step must not be applied twice, so what goes unacknowledged is followed by the whole delay."""
        done = self.await_effect(line)
        step = ploam.RangingTime(absolute=False, decrease=step_bits < 0, eqd_bits=abs(step_bits))
        whole = Request(ploam.RangingTime(eqd_bits=line.eqd_bits or 0), acknowledges, done)
        self.ask(line, Request(step, acknowledges, done, lambda: self.ask(line, whole), attempts=1))

    def assign_alloc_id(self, line: TdmLine, alloc_id: int, held: bool, then: Callable[[], None] | None) -> None:
        alloc_type = ploam.AllocType.XGEM if held else ploam.AllocType.RELEASE
        self.ask(line, Request(ploam.AssignAllocId(alloc_id=alloc_id, alloc_type=alloc_type), acknowledges, then))

    def signal_gem_port(self, line: TdmLine, port_id: int, encrypted: bool) -> None:
        """Each XGEM header says whether it is encrypted."""

    def exchange_key(self, line: TdmLine) -> None:
        keys, index = line.keys, 2 if line.key_index == 1 else 1
        if keys is None:
            return

        def report(request: Request, message: Ploam, existing: bool) -> bytes | None:
            body = message.body
            fits = isinstance(body, ploam.KeyReport) and (body.existing, body.key_index) == (existing, index)
            return body.key_bytes if isinstance(body, ploam.KeyReport) and fits and answers(request, message) else None

        def offered(request: Request, message: Ploam) -> bool:
            if wrapped := report(request, message, False):
                line.data_keys[index] = security.unwrap_key(keys.kek, wrapped)
            return wrapped is not None

        def confirmed(request: Request, message: Ploam) -> bool:
            return report(request, message, True) == security.key_name(keys.kek, line.data_keys[index])

        def switch() -> None:
            line.key_index = index
            line.log.emit("key_switched", key_index=index)

        def failed() -> None:
            line.log.alarm("LOKi", True)
            self.deactivate(line, "did not agree on an encryption key")

        confirm = Request(ploam.KeyControl(confirm=True, key_index=index), confirmed, switch, failed)
        self.ask(line, Request(ploam.KeyControl(key_index=index), offered, lambda: self.ask(line, confirm), failed))

    def encrypt(self, fragments: list[Fragment]) -> list[Fragment]:
        for index, fragment in enumerate(fragments):
            line = self.gem_owners.get(fragment.port_id)
            if line and line.key_index and line.gem_ports[fragment.port_id]:
                fragments[index] = fragment._replace(key_index=line.key_index, key=line.data_keys[line.key_index])
        return fragments

    def note_indications(self, line: TdmLine, burst: UpBurst) -> None:
        line.log.alarm("DGi", burst.dying_gasp)

    def on_message(self, termination: Termination, line: TdmLine, body: Record, expected: Expected | None) -> None:
        if isinstance(body, ploam.Acknowledgement) and body.completion > ploam.Completion.BUSY:
            line.counters["ploam_refused"] += 1

    def fell_silent(self, line: TdmLine, light_seen: bool) -> None:
        gasped = "DGi" in line.log.alarms
        self.losses.lose(line, "LOBi", 0 if gasped else self.patience(line))

    def patience(self, line: TdmLine) -> int:
        return self.settings.popup_for + _GRACE
