"""The PLOAM messages that XG-PON and all its successors have."""

from typing import Protocol

from ....protocol.alarms import Alarm
from ....protocol.codec.records import Record
from ....protocol.xgtc import ploam
from ....protocol.xgtc.ploam import Completion, SerialAccess
from ...environment import Environment, Fault
from ...state_machine import StateMachine
from ...states import OPERATING, State, Stimulus
from ..bursts import Overhead
from ..omcc import Omcc
from ..ploam import Body, PloamChannel, UnknownMessage
from .keys import XgtcKeys

_MAX_PATTERN_BYTES = 8
"""Of a burst profile's preamble pattern, and of its delimiter."""
_ANY_SERIAL = bytes(8)


class XgtcOwner(Protocol):
    """What differs between the ONUs that have these messages."""

    def acknowledgement(self, completion: Completion) -> Record:
        """Return the standard's form of Acknowledgement."""
        ...

    def profiles_changed(self) -> None:
        """Go on to the next state, if the ONU now knows enough."""
        ...

    def set_alloc_id(self, alloc_id: int, held: bool) -> bool: ...

    def handle_sleep_allow(self, allow: bool) -> None: ...

    def reboot(self) -> None: ...


class XgtcManagement:
    """Acts on XGTC's PLOAM messages, acknowledges them, and keeps the burst profiles."""

    __slots__ = ("_env", "_keys", "_machine", "_omcc", "_owner", "_ploam", "burst_profiles", "rate_10g")

    def __init__(
        self,
        env: Environment,
        owner: XgtcOwner,
        machine: StateMachine,
        channel: PloamChannel,
        omcc: Omcc,
        keys: XgtcKeys,
        rate_10g: bool,
    ) -> None:
        self._env = env
        self._owner = owner
        self._machine = machine
        self._ploam = channel
        self._omcc = omcc
        self._keys = keys
        self.rate_10g = rate_10g
        """Whether the profiles for 9.95328 Gbit/s upstream are its own, or else those for 2.48832."""
        self.burst_profiles: dict[int, Overhead] = {}

    def state_entered(self) -> None:
        if self._machine.state in OPERATING:
            self._omcc.configure(self._ploam.onu_id)  # the OMCC's XGEM port is the ONU-ID
        elif self._machine.state is State.O2_3:
            self._env.alarms.clear(Alarm.DACT)

    def answer(self, body: Record) -> None:
        """Queue the answer to the message that is being handled, under that message's sequence number."""
        self._ploam.send(body, self._ploam.seq)

    def acknowledge(self, completion: Completion = Completion.OK) -> None:
        """Acknowledge the message that is being handled, if it is directed and the ONU is in service."""
        if self._ploam.directed and self._machine.state in OPERATING:
            self.answer(self._owner.acknowledgement(completion))

    def handle(self, body: Body) -> None:
        match body:
            case ploam.BurstProfile():
                self._handle_burst_profile(body)
            case ploam.AssignOnuId():
                self._handle_assign_onu_id(body)
            case ploam.RangingTime():
                self._handle_ranging_time(body)
            case ploam.DeactivateOnuId():
                self._machine.fire(Stimulus.DEACTIVATE)
            case ploam.DisableSerialNumber():
                self._handle_disable_serial_number(body)
            case ploam.RebootOnu():
                self._handle_reboot(body)
            case UnknownMessage():
                self.acknowledge(Completion.UNKNOWN_TYPE)
            case ploam.RequestRegistration() | ploam.AssignAllocId() | ploam.KeyControl() | ploam.SleepAllow():
                if self._ploam.directed:
                    self._machine.fire(Stimulus.CONFIRMED)  # any order for an ONU in service confirms a handover
                if self._machine.state in OPERATING:
                    self._handle_in_operation(body)

    def _handle_in_operation(self, body: Record) -> None:
        match body:
            case ploam.RequestRegistration() if self._ploam.directed:
                self.answer(self._keys.register())
            case ploam.AssignAllocId() if self._ploam.directed:
                known_type = body.alloc_type in (ploam.AllocType.XGEM, ploam.AllocType.RELEASE)
                done = known_type and self._owner.set_alloc_id(body.alloc_id, body.alloc_type == ploam.AllocType.XGEM)
                self.acknowledge(Completion.OK if done else Completion.PARAMETER_ERROR)
            case ploam.SleepAllow():
                self._owner.handle_sleep_allow(body.allowed)
            case ploam.KeyControl() if self._keys.registered:
                report = self._keys.handle_key_control(body)
                if report is None:
                    self.acknowledge(Completion.PARAMETER_ERROR)
                else:
                    self.answer(report)

    def _handle_burst_profile(self, body: ploam.BurstProfile) -> None:
        if self._machine.state is State.O7 or body.rate_10g != self.rate_10g or body.other_channel:
            self.acknowledge()
            return
        if body.delimiter_bytes > _MAX_PATTERN_BYTES or not 1 <= body.preamble_bytes <= _MAX_PATTERN_BYTES:
            self._env.log.discard("ploam", "bad-parameter")
            self.acknowledge(Completion.PARAMETER_ERROR)
            return
        preamble_bits = 8 * body.preamble_bytes * body.preamble_repeat
        self.burst_profiles[body.index] = Overhead(preamble_bits, body.delimiter[: body.delimiter_bytes], body.fec)
        self._keys.set_pon_tag(body.pon_tag)
        self.acknowledge()
        self._owner.profiles_changed()

    def _handle_assign_onu_id(self, body: ploam.AssignOnuId) -> None:
        settings = self._env.settings
        own_serial = body.serial == settings.serial
        if self._ploam.onu_id is not None:
            own_onu_id = body.assigned_onu_id == self._ploam.onu_id
            if own_serial != own_onu_id:
                self._machine.fire(Stimulus.ID_CONFLICT)
        elif own_serial and body.assigned_onu_id <= settings.standard.spec.max_onu_id:
            self._machine.fire(Stimulus.ASSIGN_ID, body)

    def _handle_ranging_time(self, body: ploam.RangingTime) -> None:
        """Take a delay. Only a relative one may be broadcast."""
        if not body.other_channel and (self._ploam.directed or not body.absolute):
            self._machine.fire(Stimulus.RANGING_TIME if body.absolute else Stimulus.RANGING_STEP, body)
        self.acknowledge()

    def _handle_disable_serial_number(self, body: ploam.DisableSerialNumber) -> None:
        own = body.serial == self._env.settings.serial
        if body.access == SerialAccess.ENABLE_ALL or (body.access == SerialAccess.ENABLE and own):
            self._machine.fire(Stimulus.ENABLE)
        elif self._is_disabled_by(body.access, own) and Fault.IGNORES_DISABLE not in self._env.faults:
            self._machine.fire(Stimulus.DISABLE)

    def _is_disabled_by(self, access: int, own_serial: bool) -> bool:
        if access == SerialAccess.DISABLE_DISCOVERY:  # only TWDM has this
            spec = self._env.settings.standard.spec
            return spec.tdm and spec.tunable and self._machine.state is State.O2_3
        return access == SerialAccess.DISABLE_ALL or (access == SerialAccess.DISABLE and own_serial)

    def _handle_reboot(self, body: ploam.RebootOnu) -> None:
        addressed = self._ploam.directed or body.serial in (self._env.settings.serial, _ANY_SERIAL)
        if addressed and (not body.states or self._ploam.onu_id is None):
            self.acknowledge()
            self._owner.reboot()
