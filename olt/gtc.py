"""The G-PON port: its PLOAM procedures, power levelling and POPUP."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..protocol.codec.crc import omci_crc
from ..protocol.codec.records import Record
from ..protocol.gtc import ploam
from ..protocol.gtc.framing import GtcFraming
from ..protocol.sim.clock import FRAME, MILLISECOND, SECOND
from ..protocol.sim.rng import CompactRng
from ..protocol.tc.activation import SERIAL_ALLOC_ID_G_PON
from ..protocol.tc.framing import Fragment, Framing, Grant, UpBurst
from ..protocol.tc.ploam import Direction, Ploam
from .dialogue import Request
from .downstream import Outgoing
from .levelling import Leveller
from .line import OnuState
from .settings import BurstProfile, PortSettings
from .tdm import TdmPort
from .tdm_line import TdmLine
from .termination import Termination
from .timetable import Expected

if TYPE_CHECKING:
    from .olt import Olt

_BER_INTERVAL_FRAMES = 800_000
_KEY_LEAD_FRAMES = 80
_POPUP_EVERY = 10 * MILLISECOND
_EQUAL_COPIES = 2
"""Of the three, to believe a password or half a key."""


def _acknowledges(request: Request, message: Ploam) -> bool:
    return message.body == ploam.acknowledge(request.sent)


class GtcPort(TdmPort):
    copies = 3
    corrections_before_tiw = 0
    no_ploam_alarm = "LOAMi"
    no_answer_alarm = "LOAi"
    unassigned_alloc_id = 255

    def __init__(self, olt: "Olt", index: int, settings: PortSettings) -> None:
        super().__init__(olt, index, settings)
        self.delay_unit_ticks = settings.optics.up.ticks_per_bit
        self._calling: set[TdmLine | None] = set()
        self._equipment_errors: dict[TdmLine, int] = {}

    def make_framing(self) -> Framing:
        optics = self.settings.optics
        return GtcFraming(optics.up.ticks_per_bit, optics.down.ticks_per_bit, self.settings.downstream_fec)

    def ranging_fec(self, profile: BurstProfile) -> bool:
        return False

    def add_omci_mic(self, line: TdmLine, message: bytes, direction: Direction) -> bytes:
        return message + omci_crc(message)

    def announce(self, termination: Termination) -> None:
        upstream, levelling = self.settings.upstreams[0], self.settings.levelling
        ranging, service = (upstream.profiles[role] for role in (upstream.ranging_profile, upstream.strong_profile))
        overhead = ploam.UpstreamOverhead(
            guard_bits=upstream.guard_bits,
            type3_pattern=ranging.preamble[0],
            delimiter=ranging.delimiter,
            power_mode=2 if levelling and levelling.high_dbm is None else 0,
        )
        self.broadcast(termination, overhead)
        lengths = ploam.ExtendedBurstLength(
            preranged_type3_bytes=ranging.preamble_bits // 8, ranged_type3_bytes=service.preamble_bits // 8
        )
        self.broadcast(termination, lengths)

    def profiles_changed(self) -> None:
        for line in self.lines.values():  # an ONU takes its overhead only on the way into service
            self.deactivate(line, "has to learn a new burst overhead", 0)

    def serial_grants(self, termination: Termination) -> list[Grant]:
        return [termination.window_grant(SERIAL_ALLOC_ID_G_PON, self.settings.upstreams[0])]

    def serial_of(self, body: Record) -> bytes | None:
        return body.serial if isinstance(body, ploam.SerialNumberOnu) else None

    def assign_message(self, line: TdmLine) -> Record:
        return ploam.AssignOnuId(assigned_onu_id=line.onu_id or 0, serial=line.serial)

    def deactivate_message(self) -> Record:
        return ploam.DeactivateOnuId()

    def serial_access_message(self, serial: bytes, enable: bool) -> Record:
        access = ploam.SerialAccess.ENABLE if enable else ploam.SerialAccess.DISABLE
        return ploam.DisableSerialNumber(access=access, serial=serial)

    def is_ranging_answer(self, line: TdmLine, body: Record) -> bool:
        return self.serial_of(body) == line.serial

    def finish_ranging(self, line: TdmLine, answer: Record) -> None:
        def in_operation() -> None:
            self.ranged(line)
            self.review_level(line)
            self.restart_service(line)

        line.phase = OnuState.RANGING
        line.timer.stop()
        self.tell(line, ploam.RangingTime(eqd_bits=line.eqd_bits or 0), in_operation)

    def restart_service(self, line: TdmLine) -> None:
        if line.authenticated:
            self._open_omcc(line)
            return
        passwords: Counter[bytes] = Counter()

        def answered(_: Request, message: Ploam) -> bool:
            if isinstance(message.body, ploam.Password):
                passwords[message.body.password] += 1
            return _EQUAL_COPIES in passwords.values()

        def check() -> None:
            if self.authenticate(line, passwords.most_common(1)[0][0]) and line.authenticated:
                self._open_omcc(line)

        self.ask(line, Request(ploam.RequestPassword(), answered, check, answers=self.copies))

    def _open_omcc(self, line: TdmLine) -> None:
        def opened() -> None:
            line.omci_port = line.onu_id
            self.start_service(line)
            self._confirm(line, ploam.BerInterval(interval_frames=_BER_INTERVAL_FRAMES))
            for port_id in line.encrypted_ports | line.gem_ports.keys():
                if line.gem_ports.get(port_id, False) != (port_id in line.encrypted_ports):
                    self.signal_gem_port(line, port_id, port_id not in line.encrypted_ports)

        self._confirm(line, ploam.ConfigurePortId(port_id=line.onu_id or 0), opened)

    def repair_omcc(self, line: TdmLine) -> None:
        if line.omci_port is not None:
            self._confirm(line, ploam.ConfigurePortId(port_id=line.omci_port))
            self._confirm(line, ploam.EncryptedPortId(port_id=line.omci_port, encrypted=False))

    def _confirm(
        self, line: TdmLine, body: Record | Callable[[], Record], then: Callable[[], None] | None = None
    ) -> None:
        self.ask(line, Request(body, _acknowledges, then, copies=self.copies))

    def correct_delay(self, line: TdmLine, step_bits: int) -> None:
        self.tell(line, ploam.RangingTime(eqd_bits=line.eqd_bits or 0), self.await_effect(line))

    def assign_alloc_id(self, line: TdmLine, alloc_id: int, held: bool, then: Callable[[], None] | None) -> None:
        alloc_type = ploam.AllocType.GEM if held else ploam.AllocType.RELEASE
        self._confirm(line, ploam.AssignAllocId(alloc_id=alloc_id, alloc_type=alloc_type), then)

    def signal_gem_port(self, line: TdmLine, port_id: int, encrypted: bool) -> None:
        def acknowledged() -> None:
            line.encrypted_ports = line.encrypted_ports | {port_id} if encrypted else line.encrypted_ports - {port_id}

        if line.omcc_up:
            self._confirm(line, ploam.EncryptedPortId(port_id=port_id, encrypted=encrypted), acknowledged)

    def exchange_key(self, line: TdmLine) -> None:
        halves: Counter[tuple[int, int, bytes]] = Counter()

        def ask_afresh() -> Record:
            halves.clear()
            line.data_keys.pop(2, None)  # the ONU drops a switch that it has not reached
            return ploam.RequestKey()

        def answered(_: Request, message: Ploam) -> bool:
            if isinstance(body := message.body, ploam.EncryptionKey):
                halves[body.key_index, body.fragment, body.key_bytes] += 1
                believed = {
                    half[1]: half[2] for half, n in halves.items() if n >= _EQUAL_COPIES and half[0] == body.key_index
                }
                if believed.keys() == {0, 1}:
                    line.data_keys[2] = believed[0] + believed[1]
            return 2 in line.data_keys

        def failed() -> None:
            line.log.alarm("LOKi", True)
            self.deactivate(line, "did not send its encryption key")

        self.ask(line, Request(ask_afresh, answered, lambda: self._switch_key(line), failed, answers=2 * self.copies))

    def _switch_key(self, line: TdmLine) -> None:
        if 2 not in line.data_keys:  # a newer request has been sent meanwhile
            return
        key, epoch = line.data_keys[2], line.epoch

        def switch() -> None:
            if line.epoch == epoch and line.data_keys.get(2) == key:
                line.data_keys[1], line.key_index = line.data_keys.pop(2), 1
                line.log.emit("key_switched")

        timer = self.scheduler.timer(switch)

        def name_frame() -> Record:
            frame = self.scheduler.now // FRAME + _KEY_LEAD_FRAMES + self.copies * len(line.termination.ploams)
            timer.start_at(frame * FRAME)
            return ploam.KeySwitchingTime(superframe=frame % line.termination.framing.counter_modulus)

        self._confirm(line, name_frame)

    def encrypt(self, fragments: list[Fragment]) -> list[Fragment]:
        for index, fragment in enumerate(fragments):
            line = self.gem_owners.get(fragment.port_id)
            if line and line.key_index and fragment.port_id in line.encrypted_ports:
                fragments[index] = fragment._replace(key=line.data_keys[1])
        return fragments

    def level(self, line: TdmLine) -> bool:
        if self.settings.levelling is None or line.rx_dbm is None:
            return False
        if line.leveller is None:
            line.leveller = Leveller(
                self.settings.levelling, CompactRng(self.olt.seed, "levelling", line.name, line.activations)
            )
        step = line.leveller.step(line.rx_dbm)
        if step:  # one copy only, or the ONU would step again
            order = ploam.ChangePowerLevel(step=ploam.PowerStep.INCREASE if step > 0 else ploam.PowerStep.DECREASE)
            self.tell(line, order, self.await_effect(line), copies=1)
        return bool(step)

    def signal_failed(self, line: TdmLine) -> None:
        self.deactivate(line, "arrives with too many errors (signal fail)")

    def note_indications(self, line: TdmLine, burst: UpBurst) -> None:
        line.log.alarm("RDIi", burst.rdi)
        line.log.alarm("LCDGi", any(layer == "gem" for layer, _ in burst.faults))
        if self._equipment_errors.get(line, self.scheduler.now) < self.scheduler.now:
            del self._equipment_errors[line]
            line.log.alarm("PEEi", False)

    def on_message(self, termination: Termination, line: TdmLine, body: Record, expected: Expected | None) -> None:
        if isinstance(body, ploam.DyingGasp):
            line.log.alarm("DGi", True)
        elif isinstance(body, ploam.Rei):
            line.counters["remote_errors"] += body.error_count
        elif isinstance(body, ploam.PhysicalEquipmentError):
            self._equipment_errors[line] = self.scheduler.now + 3 * SECOND
            line.log.alarm("PEEi", True)
        elif isinstance(body, ploam.Pst):
            line.log.alarm("MISi", body != ploam.Pst())

    def unknown_message(self, line: TdmLine) -> None:
        line.log.alarm("MEMi", True)
        line.log.alarm("MEMi", False)

    def fell_silent(self, line: TdmLine, light_seen: bool) -> None:
        if "DGi" in line.log.alarms:
            self.losses.lose(line, None, 0)
        elif light_seen:
            line.log.alarm("LOFi", True)
            self.deactivate(line, "sends bursts that the OLT notices but cannot read")
        else:
            self.losses.lose(line, "LOSi", 0 if self.settings.popup == "off" else self.settings.popup_for)

    def recall_interval(self, line: TdmLine) -> int:
        return _POPUP_EVERY

    def recall(self, line: TdmLine) -> None:
        """A POPUP that still waits in the queue is not sent twice."""
        directed = self.settings.popup == "directed"
        caller = line if directed else None
        if caller in self._calling:
            return
        self._calling.add(caller)

        def called(_: bytes, last: bool) -> None:
            if last:
                self._calling.discard(caller)
                for silent in [line] if directed else self.lines.values():
                    if silent.phase is OnuState.SILENT:
                        self.losses.probe(silent.termination, silent)
                        if not directed:
                            self.ranging.ask(silent)

        address = line.onu_id if directed and line.onu_id is not None else self.broadcast_id
        line.termination.send(Outgoing(address, ploam.Popup(), caller, self.copies, called))
