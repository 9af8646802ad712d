"""The XG-PON and XGS-PON ONU: its PLOAM messages, burst profiles and keys."""

from typing import Any, ClassVar

from ...protocol import pmd
from ...protocol.codec.records import Record
from ...protocol.errors import WireError
from ...protocol.standards import Standard
from ...protocol.tc.activation import (
    SERIAL_ALLOC_ID_2G5,
    SERIAL_ALLOC_ID_10G,
    SERIAL_ALLOC_ID_ANY,
    XGTC_DELAY_UNIT_TICKS,
)
from ...protocol.tc.framing import Fragment, Framing, Grant
from ...protocol.xgtc import ploam, security
from ...protocol.xgtc.framing import XgtcFraming
from ...protocol.xgtc.ploam import Completion, SerialAccess
from ..counters import Counted
from ..onu import Outlet
from ..settings import OnuSettings
from ..states import OPERATING, XG, XGS, State, Stimulus
from .tdm import Overhead, TdmOnu


class XgOnu(TdmOnu):
    table = XG
    most_queued_ploams = 8
    delay_unit_ticks = XGTC_DELAY_UNIT_TICKS
    own_standard: ClassVar[Standard] = Standard.XG_PON
    handlers: ClassVar = {
        ploam.BurstProfile: "on_burst_profile",
        ploam.AssignOnuId: "on_assign_onu_id",
        ploam.RangingTime: "on_ranging_time",
        ploam.DeactivateOnuId: "on_deactivate",
        ploam.DisableSerialNumber: "on_serial_access",
        ploam.RequestRegistration: "on_request_registration",
        ploam.AssignAllocId: "on_assign_alloc_id",
        ploam.KeyControl: "on_key_control",
        ploam.RebootOnu: "on_reboot",
    }

    def __init__(self, settings: OnuSettings, seed: int, drop: int, port: int, outlet: Outlet, now: int) -> None:
        super().__init__(settings, seed, drop, port, outlet, now)
        self.fast = self.framing.ticks_per_bit == 1
        self.profiles: dict[int, Overhead] = {}
        self.keys: security.Keys | None = None
        self._pon_tag = bytes(8)
        self._data_keys: dict[int, bytes] = {}
        self._sending_key = self._offered_key = 0

    @classmethod
    def make_framing(cls, optics: pmd.Optics) -> Framing:
        return XgtcFraming(cls.own_standard, optics.up.ticks_per_bit, optics.down.ticks_per_bit)

    def serial_alloc_ids(self) -> tuple[int, ...]:
        return (SERIAL_ALLOC_ID_2G5,)

    def overhead(self, grant: Grant) -> Overhead | None:
        return self.profiles.get(grant.profile)

    def acknowledgement(self, completion: Completion) -> Record:
        return ploam.Acknowledgement(completion=completion)

    def idle_ploam(self) -> Record:
        return self.acknowledgement(Completion.NO_MESSAGE)

    def ploam_key(self, data: bytes, direction: Any) -> bytes | None:
        return None if self.keys is None or self.ploams.uses_default_key(data, direction) else self.keys.ploam_ik

    def add_omci_mic(self, message: bytes, direction: Any) -> bytes:
        return message + security.omci_mic(self.keys.omci_ik if self.keys else security.DEFAULT_KEY, direction, message)

    def downstream_key(self, fragment: Fragment) -> bytes | None:
        if fragment.key_index and fragment.key_index not in self._data_keys:
            self.counted[Counted.GEM_KEY_ERRORS] += 1
            raise WireError("gem", "unknown-key")
        return self._data_keys.get(fragment.key_index)

    def protect(self, fragment: Fragment) -> Fragment:
        if self._sending_key and self.bridge.encrypts(fragment.port_id):
            return fragment._replace(key_index=self._sending_key, key=self._data_keys[self._sending_key])
        return fragment

    def reset(self, _: object = None) -> None:
        super().reset()
        self.profiles.clear()

    def release_identity(self, _: object = None) -> None:
        super().release_identity()
        self.keys = None
        self._data_keys.clear()
        self._sending_key = self._offered_key = 0

    def entered(self, before: State) -> None:
        super().entered(before)
        if self.state in OPERATING:
            self.omci_port = self.onu_id
            self.set_omcc(True)
        elif self.state is State.O2_3:
            self.log.alarm("DACT", False)

    def answer(self, body: Record) -> None:
        """Queues the answer to the message being handled."""
        self.queue_ploam(body, self.message[3])

    def acknowledge(self, completion: Completion = Completion.OK) -> None:
        if self.directed and self.state in OPERATING:
            self.answer(self.acknowledgement(completion))

    def unknown_message(self) -> None:
        self.acknowledge(Completion.UNKNOWN_TYPE)

    def serial_message(self, random_delay_bits: int) -> Record:
        return ploam.SerialNumberOnu(serial=self.serial, random_delay_bits=random_delay_bits)

    def answer_serial_grant(self, grant: Grant) -> None:
        delay_bits = self.dice.below(pmd.RANDOM_DELAY // self.delay_unit_ticks + 1)
        self.send_alone(grant, self.serial_message(delay_bits), delay_bits * self.delay_unit_ticks)

    def answer_ranging_grant(self, grant: Grant) -> None:
        self.send_alone(grant, self._register(), 0)

    def _register(self) -> Record:
        registration_id = self.settings.secret.ljust(security.REGISTRATION_ID_BYTES, b"\0")
        self.keys = security.derive_keys(registration_id, self.serial, self._pon_tag)
        return ploam.Registration(registration_id=registration_id)

    def adjust_delay(self, body: ploam.RangingTime) -> None:
        self.step_delay(body.eqd_bits, body.decrease)

    def on_burst_profile(self, body: ploam.BurstProfile) -> None:
        if self.state is State.O7 or body.rate_10g != self.fast or body.other_channel:
            self.acknowledge()
            return
        if body.delimiter_bytes > 8 or not 1 <= body.preamble_bytes <= 8:
            self.log.discard("ploam", "bad-parameter")
            self.acknowledge(Completion.PARAMETER_ERROR)
            return
        preamble_bits = 8 * body.preamble_bytes * body.preamble_repeat
        self.profiles[body.index] = Overhead(preamble_bits, body.delimiter[: body.delimiter_bytes], body.fec)
        if body.pon_tag != self._pon_tag:
            self._pon_tag = body.pon_tag
            if self.keys:
                self._register()
        self.acknowledge()
        self.profiles_changed()

    def profiles_changed(self) -> None:
        self.fire(Stimulus.PROFILES)

    def on_assign_onu_id(self, body: ploam.AssignOnuId) -> None:
        own_serial = body.serial == self.serial
        if self.onu_id is not None:
            if own_serial != (body.assigned_onu_id == self.onu_id):
                self.fire(Stimulus.ID_CONFLICT)
        elif own_serial and body.assigned_onu_id <= self.framing.max_onu_id:
            self.fire(Stimulus.ASSIGN_ID, body)

    def on_ranging_time(self, body: ploam.RangingTime) -> None:
        if not body.other_channel and (self.directed or not body.absolute):
            self.fire(Stimulus.RANGING_TIME if body.absolute else Stimulus.RANGING_STEP, body)
        self.acknowledge()

    def on_deactivate(self, _: Record) -> None:
        self.fire(Stimulus.DEACTIVATE)

    def on_serial_access(self, body: ploam.DisableSerialNumber) -> None:
        access, own = body.access, body.serial == self.serial
        if access == SerialAccess.ENABLE_ALL or (access == SerialAccess.ENABLE and own):
            self.fire(Stimulus.ENABLE)
        elif "ignores-disable" not in self.faults and (
            access == SerialAccess.DISABLE_ALL
            or (access == SerialAccess.DISABLE and own)
            or (
                access == SerialAccess.DISABLE_DISCOVERY
                and self.standard is Standard.NG_PON2
                and self.state is State.O2_3
            )
        ):
            self.fire(Stimulus.DISABLE)

    def in_operation(self) -> bool:
        """Whether a message that only an ONU in service acts on applies."""
        return self.state in OPERATING

    def on_request_registration(self, _: Record) -> None:
        if self.directed and self.in_operation():
            self.answer(self._register())

    def on_assign_alloc_id(self, body: ploam.AssignAllocId) -> None:
        if self.directed and self.in_operation():
            known_type = body.alloc_type in (ploam.AllocType.XGEM, ploam.AllocType.RELEASE)
            done = known_type and self.set_alloc_id(body.alloc_id, body.alloc_type == ploam.AllocType.XGEM)
            self.acknowledge(Completion.OK if done else Completion.PARAMETER_ERROR)

    def on_key_control(self, body: ploam.KeyControl) -> None:
        index = body.key_index
        if not self.in_operation() or self.keys is None:
            return
        if index not in (1, 2) or body.key_length_bytes != 16 or (body.confirm and index not in self._data_keys):
            self.acknowledge(Completion.PARAMETER_ERROR)
            return
        if body.confirm:
            self._sending_key, self._offered_key = index, 0
            report = security.key_name(self.keys.kek, self._data_keys[index])
        else:
            if self._offered_key != index:  # a repeated order gets the same key
                self._offered_key, self._data_keys[index] = index, self.dice.octets(16)
            report = security.wrap_key(self.keys.kek, self._data_keys[index])
        self.answer(ploam.KeyReport(existing=body.confirm, key_index=index, key_bytes=report))

    def on_reboot(self, body: ploam.RebootOnu) -> None:
        meant = self.directed or body.serial in (self.serial, bytes(8))
        if meant and (not body.states or self.onu_id is None):
            self.acknowledge()
            self.reboot()


class XgsOnu(XgOnu):
    table = XGS
    own_standard = Standard.XGS_PON

    def serial_alloc_ids(self) -> tuple[int, ...]:
        return SERIAL_ALLOC_ID_10G if self.fast else SERIAL_ALLOC_ID_2G5, SERIAL_ALLOC_ID_ANY

    def is_addressed(self, address: int) -> bool:
        return address == self.onu_id or address >= ploam.BROADCAST_10G_ONU_ID

    def serial_message(self, random_delay_bits: int) -> Record:
        return ploam.XgsSerialNumberOnu(
            serial=self.serial, random_delay_bits=random_delay_bits, supports_10g=self.fast, lacks_2g5=self.fast
        )
