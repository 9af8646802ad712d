"""The G-PON ONU: its PLOAM messages, power modes, key and defects."""

from typing import Any, ClassVar

from ...protocol import pmd
from ...protocol.codec.crc import omci_crc
from ...protocol.codec.records import Record
from ...protocol.codec.tuples import quickly
from ...protocol.gtc import ploam
from ...protocol.gtc.framing import GtcFraming
from ...protocol.sim.clock import FRAME, SECOND
from ...protocol.tc.activation import G_PON_DELAY_UNIT_BITS, SERIAL_ALLOC_ID_G_PON
from ...protocol.tc.framing import Fragment, Framing, Grant
from ..counters import Counted
from ..onu import Outlet
from ..settings import OnuSettings
from ..states import GTC, OPERATING, State, Stimulus
from .tdm import Overhead, TdmOnu

_COPIES = 3
_REQUESTS_PER_POWER_MODE = 10
_SHORTEST_BER_INTERVAL = SECOND // 10
_SIGNAL_FAIL, _SIGNAL_DEGRADE = 1e-5, 1e-9


class GponOnu(TdmOnu):
    table = GTC
    frames_to_lose_sync = 5
    loss_alarm = "LOF"
    most_queued_ploams = 32
    handlers: ClassVar = {
        ploam.UpstreamOverhead: "on_overhead",
        ploam.ExtendedBurstLength: "on_extended_burst_length",
        ploam.AssignOnuId: "on_assign_onu_id",
        ploam.RangingTime: "on_ranging_time",
        ploam.RangingAdjustment: "on_ranging_adjustment",
        ploam.DeactivateOnuId: "on_deactivate",
        ploam.DisableSerialNumber: "on_serial_access",
        ploam.Popup: "on_popup",
        ploam.SwiftPopup: "on_swift_popup",
        ploam.ChangePowerLevel: "on_change_power_level",
        ploam.RequestPassword: "on_request_password",
        ploam.RequestKey: "on_request_key",
        ploam.KeySwitchingTime: "on_key_switching_time",
        ploam.EncryptedPortId: "on_encrypted_port_id",
        ploam.ConfigurePortId: "on_configure_port_id",
        ploam.ConfigureVpVc: "on_configure_vp_vc",
        ploam.AssignAllocId: "on_assign_alloc_id",
        ploam.BerInterval: "on_ber_interval",
        ploam.PhysicalEquipmentError: "on_equipment_error",
        ploam.Pst: "on_pst",
    }

    def __init__(self, settings: OnuSettings, seed: int, drop: int, port: int, outlet: Outlet, now: int) -> None:
        super().__init__(settings, seed, drop, port, outlet, now)
        self.delay_unit_ticks = self.framing.ticks_per_bit
        self._modes_dbm = self._draw_modes()
        self._set_mode(0)
        self._announced = _DEFAULT_OVERHEAD
        self._preamble_bits = 0, 0
        self._requests = 0
        self._encrypted_ports: frozenset[int] = frozenset()
        self._key = self._next_key = None
        self._key_index = 0
        self._key_switch = self.scheduler.timer(self._switch_key)
        self._ber_interval = self._reported_errors = self._reports = 0
        self._ber_timer = self.scheduler.timer(self._report_errors)
        self._equipment_timer = self._far_equipment_timer = None

    @classmethod
    def make_framing(cls, optics: pmd.Optics) -> Framing:
        return GtcFraming(optics.up.ticks_per_bit, optics.down.ticks_per_bit)

    def serial_alloc_ids(self) -> tuple[int, ...]:
        return (SERIAL_ALLOC_ID_G_PON,)

    def overhead(self, grant: Grant) -> Overhead:
        ranged = self.state in OPERATING
        return quickly(Overhead, (self._preamble_bits[ranged], self._announced.delimiter, grant.fec and ranged))

    def idle_ploam(self) -> Record:
        return ploam.NoMessage()

    def add_omci_mic(self, message: bytes, direction: Any) -> bytes:
        return message + omci_crc(message)

    def downstream_key(self, fragment: Fragment) -> bytes | None:
        return self._key if fragment.port_id in self._encrypted_ports else None

    def release_identity(self, _: object = None) -> None:
        super().release_identity()
        self._key = self._next_key = None
        self._encrypted_ports = frozenset()
        self._key_switch.stop()
        self._ber_timer.stop()

    def _draw_modes(self) -> tuple[float, ...]:
        settings = self.settings
        if settings.mode_launch_dbm or not settings.levelling:
            return settings.mode_launch_dbm or (settings.launch_dbm,)
        modes_dbm = [settings.launch_dbm]
        for mode in pmd.LEVELLING_MODES[1:]:
            nominal_dbm = settings.launch_dbm - mode * pmd.LEVELLING_STEP_DB
            least_dbm, most_dbm = pmd.mode_range_dbm(settings.optics.up, mode)
            drawn_dbm = nominal_dbm + self.dice.uniform(-settings.step_error_db, settings.step_error_db)
            modes_dbm.append(max(min(least_dbm, nominal_dbm), min(drawn_dbm, max(most_dbm, nominal_dbm))))
        return tuple(modes_dbm)

    def _set_mode(self, mode: int, cause: str | None = None) -> None:
        mode = max(0, min(mode, len(self._modes_dbm) - 1))
        before, self.power_mode, self.tx_dbm = self.power_mode, mode, self._modes_dbm[mode]
        if cause and mode != before:
            self.changed = True
            self.log.emit("power_mode", **{"from": before, "to": mode}, tx_dbm=round(self.tx_dbm, 2), cause=cause)
            self.agent.readings_changed()

    def take_overhead(self, body: ploam.UpstreamOverhead) -> None:
        self._announced, self._requests = body, 0
        total_bits = pmd.burst_overhead(self.framing.ticks_per_bit, self.standard).total_bits
        preamble_bits = max(total_bits - body.guard_bits - 8 * len(body.delimiter), body.type1_bits + body.type2_bits)
        self._preamble_bits = preamble_bits, preamble_bits
        self._set_mode(body.power_mode % 3, "Upstream_Overhead")
        self.log.alarm("DACT", False)

    def answer_serial_grant(self, grant: Grant) -> None:
        if self._requests and self._requests % _REQUESTS_PER_POWER_MODE == 0:
            self.fire(Stimulus.UNANSWERED)
        self._requests += 1
        self._send_serial(grant, self.dice.below(pmd.RANDOM_DELAY // self._slot_ticks + 1))

    def answer_ranging_grant(self, grant: Grant) -> None:
        self._send_serial(grant, 0)

    def _send_serial(self, grant: Grant, random_delay: int) -> None:
        body = ploam.SerialNumberOnu(
            serial=self.serial, random_delay=random_delay, power_level=2 - (self.power_mode or 0)
        )
        preassigned = self._announced.preassigned_delay if self._announced.use_preassigned_delay else 0
        self.send_alone(grant, body, (preassigned + random_delay) * self._slot_ticks)

    @property
    def _slot_ticks(self) -> int:
        return G_PON_DELAY_UNIT_BITS * self.framing.ticks_per_bit

    def try_next_power_mode(self, _: object) -> None:
        self._set_mode(((self.power_mode or 0) + 1) % len(self._modes_dbm), "unanswered")

    def step_power(self, body: ploam.ChangePowerLevel) -> None:
        step = {ploam.PowerStep.DECREASE: 1, ploam.PowerStep.INCREASE: -1}
        self._set_mode((self.power_mode or 0) + step.get(body.step, 0), "ordered")  # pyright: ignore

    def adjust_delay(self, body: ploam.RangingAdjustment) -> None:
        self.step_delay(body.step_bits, body.decrease)

    def on_overhead(self, body: ploam.UpstreamOverhead) -> None:
        self.fire(Stimulus.OVERHEAD, body)

    def on_extended_burst_length(self, body: ploam.ExtendedBurstLength) -> None:
        if self.state is State.O3 and not self._requests:
            fixed_bits = self._announced.type1_bits + self._announced.type2_bits
            self._preamble_bits = fixed_bits + 8 * body.preranged_type3_bytes, fixed_bits + 8 * body.ranged_type3_bytes

    def on_assign_onu_id(self, body: ploam.AssignOnuId) -> None:
        if body.serial == self.serial and body.assigned_onu_id <= self.framing.max_onu_id:
            self.fire(Stimulus.ASSIGN_ID, body)

    def on_ranging_time(self, body: ploam.RangingTime) -> None:
        if self.directed and not body.protection_path:
            self.fire(Stimulus.RANGING_TIME, body)

    def on_ranging_adjustment(self, body: ploam.RangingAdjustment) -> None:
        self.fire(Stimulus.RANGING_STEP, body)

    def on_deactivate(self, _: Record) -> None:
        self.fire(Stimulus.DEACTIVATE)

    def on_serial_access(self, body: ploam.DisableSerialNumber) -> None:
        own = body.serial == self.serial
        if body.access == ploam.SerialAccess.DISABLE and own and "ignores-disable" not in self.faults:
            self.fire(Stimulus.DISABLE)
        elif body.access == ploam.SerialAccess.ENABLE_ALL or (body.access == ploam.SerialAccess.ENABLE and own):
            self.fire(Stimulus.ENABLE)

    def on_popup(self, _: Record) -> None:
        self.fire(Stimulus.POPUP_DIRECTED if self.directed else Stimulus.POPUP_BROADCAST)

    def on_swift_popup(self, _: Record) -> None:
        self.fire(Stimulus.POPUP_DIRECTED)

    def on_change_power_level(self, body: ploam.ChangePowerLevel) -> None:
        self.fire(Stimulus.POWER_LEVEL, body)

    def _acknowledged(self, broadcast_too: bool = False) -> bool:
        """Acknowledges the message being handled, if it applies."""
        if self.state is not State.O5 or not (broadcast_too or self.directed):
            return False
        self.queue_ploam(ploam.acknowledge(self.message))
        return True

    def on_request_password(self, _: Record) -> None:
        if self.state is State.O5 and self.directed:
            for _copy in range(_COPIES):
                self.queue_ploam(ploam.Password(password=self.settings.secret.ljust(10, b"\0")))

    def on_request_key(self, _: Record) -> None:
        if self.state is not State.O5 or not self.directed:
            return
        self._key_switch.stop()
        self._next_key, self._key_index = self.dice.octets(16), (self._key_index + 1) % 256
        for fragment in (0, 1) * _COPIES:
            half = self._next_key[8 * fragment : 8 * fragment + 8]
            self.queue_ploam(ploam.EncryptionKey(key_index=self._key_index, fragment=fragment, key_bytes=half))

    def on_key_switching_time(self, body: ploam.KeySwitchingTime) -> None:
        if self._acknowledged(broadcast_too=True) and self._next_key:
            frames = (body.superframe - self.frame.counter) % self.framing.counter_modulus
            self._key_switch.start_at(self.frame_arrival + frames * FRAME - FRAME // 2)

    def _switch_key(self) -> None:
        self._key, self._next_key = self._next_key, None

    def on_encrypted_port_id(self, body: ploam.EncryptedPortId) -> None:
        if self._acknowledged() and body.valid:
            port = {body.port_id}
            self._encrypted_ports = self._encrypted_ports | port if body.encrypted else self._encrypted_ports - port

    def on_configure_port_id(self, body: ploam.ConfigurePortId) -> None:
        if self._acknowledged() and (body.activate or body.port_id == self.omci_port):
            self.omci_port = body.port_id if body.activate else None
            self.changed = True
            self.set_omcc(body.activate)

    def on_configure_vp_vc(self, _: Record) -> None:
        self._acknowledged()

    def on_assign_alloc_id(self, body: ploam.AssignAllocId) -> None:
        if self._acknowledged() and body.alloc_type in (ploam.AllocType.GEM, ploam.AllocType.RELEASE):
            self.set_alloc_id(body.alloc_id, body.alloc_type == ploam.AllocType.GEM)

    def on_ber_interval(self, body: ploam.BerInterval) -> None:
        if self._acknowledged(broadcast_too=True):
            self._ber_interval = max(body.interval_frames * FRAME, _SHORTEST_BER_INTERVAL)
            self._ber_timer.start(self._ber_interval) if body.interval_frames else self._ber_timer.stop()

    def _report_errors(self) -> None:
        errors = self.receiver.counters()[Counted.BIP_ERRORS]
        if self.state is State.O5:
            count = min(errors - self._reported_errors, 2**32 - 1)
            self.queue_ploam(ploam.Rei(error_count=count, sequence=self._reports % 16))
            self._reports += 1
        self._reported_errors = errors
        self._ber_timer.start(self._ber_interval)

    def on_equipment_error(self, _: Record) -> None:
        self.log.alarm("PEE", True)
        if self._far_equipment_timer is None:
            self._far_equipment_timer = self.scheduler.timer(lambda: self.log.alarm("PEE", False))
        self._far_equipment_timer.start(3 * SECOND)

    def on_pst(self, body: ploam.Pst) -> None:
        if self.state is State.O5:
            self.log.alarm("MIS", body != ploam.Pst())
            self.queue_ploam(ploam.Pst())

    def unknown_message(self) -> None:
        self.log.alarm("MEM", True)
        self.log.alarm("MEM", False)

    def send_dying_gasp(self) -> None:
        self.ploam_queue[:0] = [(ploam.DyingGasp(), 0)] * _COPIES

    def set_fault(self, name: str, present: bool) -> None:
        super().set_fault(name, present)
        if name == "equipment" and present:
            self._equipment_timer = self._equipment_timer or self.scheduler.timer(self._report_equipment_error)
            self._equipment_timer.start(0)

    def _report_equipment_error(self) -> None:
        if "equipment" in self.faults and self._equipment_timer:
            if self.state is State.O5:
                self.queue_ploam(ploam.PhysicalEquipmentError())
            self._equipment_timer.start(SECOND)

    def review_light(self) -> None:
        super().review_light()
        log, ratio = self.log, self.receiver.error_ratio
        log.alarm("LOS", self.receiver.light is None and "LOF" in log.alarms)
        for name, threshold in ("SF", _SIGNAL_FAIL), ("SD", _SIGNAL_DEGRADE):
            log.alarm(name, ratio >= (threshold / 10 if name in log.alarms else threshold))
        log.alarm("RDI", "SF" in log.alarms)

    def _receive_fragments(self, fragments: Any) -> None:
        self.log.alarm("LCDG", any(layer == "gem" for layer, _ in self.frame.faults))
        super()._receive_fragments(fragments)


_DEFAULT_OVERHEAD = ploam.UpstreamOverhead()
