"""The G-PON ONU: its activation and its PLOAM messages."""

from functools import lru_cache

from ....protocol import pmd
from ....protocol.alarms import Alarm
from ....protocol.codec.records import Record
from ....protocol.gtc import ploam
from ....protocol.gtc.framing import GtcFraming
from ....protocol.standards import Standard
from ....protocol.tc.activation import G_PON_DELAY_UNIT_BITS, SERIAL_ALLOC_ID_G_PON
from ....protocol.tc.framing import DownFrame, Framing, Grant
from ...environment import Environment, Fault
from ...optics.transmitter import GponTransmitter
from ...states import GTC, OPERATING, State, Stimulus
from ..bursts import Overhead
from ..ploam import Body, QueuedPloam, UnknownMessage
from ..tdm import TdmOnu
from .defects import DefectMonitor
from .keys import GponKeys

_COPIES = 3
"""How often a password, a key and a dying gasp are sent."""
_REQUESTS_PER_POWER_MODE = 10
_WEAKEST_POWER_MODE = 2
_MODE_STEPS: dict[int, int] = {ploam.PowerStep.DECREASE: 1, ploam.PowerStep.INCREASE: -1}
_DEFAULT_OVERHEAD = ploam.UpstreamOverhead()
_shared_overhead = lru_cache(maxsize=64)(Overhead)
"""Each burst needs one, and finding it takes less time than making it."""


class GponOnu(TdmOnu):
    """An ONU of G.984.3."""

    table = GTC
    max_queued_ploams = 32
    frames_to_lose_sync = 5
    sync_loss_alarm = Alarm.LOF

    def __init__(self, env: Environment) -> None:
        self._keys = GponKeys(env, self.shared_framing(env.settings.standard, env.settings.optics))
        self._transmitter = GponTransmitter(env, self._launch_power_changed)
        super().__init__(env, self._keys, self._transmitter)
        self.delay_unit_ticks = self.framing.ticks_per_bit
        self._defects = DefectMonitor(env, self.machine, self.receiver, self.ploam)
        self._announced = _DEFAULT_OVERHEAD
        self._preranged_preamble_bits = 0
        self._ranged_preamble_bits = 0
        self._serial_requests = 0
        """How many it has answered since Upstream_Overhead."""

    @classmethod
    def make_framing(cls, standard: Standard, optics: pmd.Optics) -> Framing:
        return GtcFraming(optics.up.ticks_per_bit, optics.down.ticks_per_bit)

    def serial_alloc_ids(self) -> tuple[int, ...]:
        return (SERIAL_ALLOC_ID_G_PON,)

    def _overhead(self, grant: Grant) -> Overhead:
        if self.machine.state in OPERATING:
            return _shared_overhead(self._ranged_preamble_bits, self._announced.delimiter, grant.fec)
        return _shared_overhead(self._preranged_preamble_bits, self._announced.delimiter, False)

    def _idle_ploam(self) -> Record:
        return ploam.NoMessage()

    # Actions of the state table

    def take_overhead(self, body: ploam.UpstreamOverhead) -> None:
        self._announced = body
        self._serial_requests = 0
        total_bits = pmd.burst_overhead(self.framing.ticks_per_bit, self.standard).total_bits
        preamble_bits = max(total_bits - body.guard_bits - 8 * len(body.delimiter), body.type1_bits + body.type2_bits)
        self._preranged_preamble_bits = preamble_bits
        self._ranged_preamble_bits = preamble_bits
        self._transmitter.set_mode(body.power_mode % len(pmd.LEVELLING_MODES), "Upstream_Overhead")
        self.alarms.clear(Alarm.DACT)

    def answer_serial_grant(self, grant: Grant) -> None:
        if self._serial_requests and self._serial_requests % _REQUESTS_PER_POWER_MODE == 0:
            self.machine.fire(Stimulus.UNANSWERED)
        self._serial_requests += 1
        self._send_serial_number(grant, self.env.rng.below(pmd.RANDOM_DELAY // self._slot_ticks + 1))

    def answer_ranging_grant(self, grant: Grant) -> None:
        self._send_serial_number(grant, 0)

    def step_power(self, body: ploam.ChangePowerLevel) -> None:
        self._transmitter.set_mode(self._transmitter.mode + _MODE_STEPS.get(body.step, 0), "ordered")

    def adjust_delay(self, body: ploam.RangingAdjustment) -> None:
        self._step_delay(body.step_bits, body.decrease)

    def release_identity(self, _cause: object = None) -> None:
        super().release_identity()
        self._defects.stop_ber_reports()

    def _send_serial_number(self, grant: Grant, random_slots: int) -> None:
        power_level = _WEAKEST_POWER_MODE - self._transmitter.mode  # levels count up from the weakest
        body = ploam.SerialNumberOnu(serial=self.serial, random_delay=random_slots, power_level=power_level)
        preassigned_slots = self._announced.preassigned_delay if self._announced.use_preassigned_delay else 0
        self._send_ploam_only(grant, body, (preassigned_slots + random_slots) * self._slot_ticks)

    @property
    def _slot_ticks(self) -> int:
        """The unit of the random and the pre-assigned delay."""
        return G_PON_DELAY_UNIT_BITS * self.framing.ticks_per_bit

    # PLOAM

    def _handle_ploam(self, body: Body) -> None:
        fire = self.machine.fire
        match body:
            case ploam.UpstreamOverhead():
                fire(Stimulus.OVERHEAD, body)
            case ploam.ExtendedBurstLength():
                self._handle_extended_burst_length(body)
            case ploam.AssignOnuId():
                if body.serial == self.serial and body.assigned_onu_id <= self.framing.max_onu_id:
                    fire(Stimulus.ASSIGN_ID, body)
            case ploam.RangingTime():
                if self.ploam.directed and not body.protection_path:
                    fire(Stimulus.RANGING_TIME, body)
            case ploam.RangingAdjustment():
                fire(Stimulus.RANGING_STEP, body)
            case ploam.DeactivateOnuId():
                fire(Stimulus.DEACTIVATE)
            case ploam.DisableSerialNumber():
                self._handle_disable_serial_number(body)
            case ploam.Popup():
                fire(Stimulus.POPUP_DIRECTED if self.ploam.directed else Stimulus.POPUP_BROADCAST)
            case ploam.SwiftPopup():
                fire(Stimulus.POPUP_DIRECTED)
            case ploam.ChangePowerLevel():
                fire(Stimulus.POWER_LEVEL, body)
            case ploam.PhysicalEquipmentError():
                self._defects.handle_olt_equipment_error()
            case UnknownMessage():  # MEM marks a moment, not a condition
                self.alarms.set(Alarm.MEM)
                self.alarms.clear(Alarm.MEM)
            case _ if self.state is State.O5:
                self._handle_ploam_in_operation(body)

    def _handle_ploam_in_operation(self, body: Record) -> None:
        """Handle the messages that apply only in O5. The first four may be broadcast."""
        match body:
            case ploam.KeySwitchingTime():
                self._acknowledge()
                self._keys.schedule_switch(body.superframe, self.receiver.frame_counter, self.receiver.frame_arrival)
            case ploam.BerInterval():
                self._acknowledge()
                self._defects.set_ber_interval(body.interval_frames)
            case ploam.SleepAllow():
                self.handle_sleep_allow(body.allowed)
            case ploam.Pst():
                self.alarms.set(Alarm.MIS, body != ploam.Pst())
                self.ploam.send(ploam.Pst())
            case _ if not self.ploam.directed:
                pass
            case ploam.RequestPassword():
                password = self.env.settings.secret.ljust(self.standard.spec.secret_bytes, b"\0")
                self._send_copies(ploam.Password(password=password))
            case ploam.RequestKey():
                self._send_copies(*self._keys.generate())
            case ploam.EncryptedPortId():
                self._acknowledge()
                if body.valid:
                    self._keys.set_encrypted(body.port_id, body.encrypted)
            case ploam.ConfigurePortId():
                self._acknowledge()
                if body.activate or body.port_id == self.omcc.port_id:
                    self.omcc.configure(body.port_id if body.activate else None)
                    self.env.signals.changed = True
            case ploam.ConfigureVpVc():
                self._acknowledge()
            case ploam.AssignAllocId():
                self._acknowledge()
                if body.alloc_type in (ploam.AllocType.GEM, ploam.AllocType.RELEASE):
                    self.set_alloc_id(body.alloc_id, body.alloc_type == ploam.AllocType.GEM)

    def _handle_extended_burst_length(self, body: ploam.ExtendedBurstLength) -> None:
        if self.state is State.O3 and not self._serial_requests:
            fixed_bits = self._announced.type1_bits + self._announced.type2_bits
            self._preranged_preamble_bits = fixed_bits + 8 * body.preranged_type3_bytes
            self._ranged_preamble_bits = fixed_bits + 8 * body.ranged_type3_bytes

    def _handle_disable_serial_number(self, body: ploam.DisableSerialNumber) -> None:
        own = body.serial == self.serial
        if body.access == ploam.SerialAccess.DISABLE and own and Fault.IGNORES_DISABLE not in self.env.faults:
            self.machine.fire(Stimulus.DISABLE)
        elif body.access == ploam.SerialAccess.ENABLE_ALL or (body.access == ploam.SerialAccess.ENABLE and own):
            self.machine.fire(Stimulus.ENABLE)

    def send_sleep_request(self, activity: int) -> None:
        self._send_copies(ploam.SleepRequest(mode=activity))

    def _acknowledge(self) -> None:
        self.ploam.send(ploam.acknowledge(self.ploam.message))

    def _send_copies(self, *bodies: Record) -> None:
        for _ in range(_COPIES):
            for body in bodies:
                self.ploam.send(body)

    # Defects

    def set_fault(self, name: str, present: bool) -> None:
        super().set_fault(name, present)
        if name == Fault.EQUIPMENT and present:
            self._defects.start_equipment_error_reports()

    def _send_dying_gasp(self) -> None:
        """Put Dying_Gasp before all that waits."""
        self.ploam.queue[:0] = [QueuedPloam(ploam.DyingGasp())] * _COPIES

    def _light_changed(self) -> None:
        super()._light_changed()
        self._defects.check_signal()

    def _receive_fragments(self, frame: DownFrame) -> None:
        if frame.faults or self.alarms.standing:
            self.alarms.set(Alarm.LCDG, any(layer == "gem" for layer, _ in frame.faults))
        super()._receive_fragments(frame)
