"""The PLOAM messages that NG-PON2 adds to XGTC's, for TWDM and PtP WDM alike."""

from typing import Protocol, TypedDict

from ....protocol import pmd
from ....protocol.codec.records import Record
from ....protocol.xgtc import ngpon2_ploam as ploam
from ....protocol.xgtc.ngpon2_ploam import Calibration, NackReason, PowerLevelCode, RollbackReason, TuningResponseCode
from ....protocol.xgtc.ploam import Completion
from ....protocol.xgtc.ptp_ploam import PtpChannelProfile
from ...counters import Counted, count_reasons
from ...environment import Environment
from ...optics.receiver import Receiver
from ...optics.transmitter import TunableTransmitter
from ...optics.tuner import Tuner
from ...state_machine import ActivationTimers, StateMachine
from ...states import OPERATING, State, Stimulus
from ..ploam import Body, PloamChannel
from ..xgtc.management import XgtcManagement
from .calibration import LaserCalibration
from .channels import ChannelTable, Profile
from .handover import Handover, Order, is_in_future

_ALL_ATTENUATION_LEVELS = 0x7F
_ANY_CORRELATION_TAG = 0


class WavelengthOwner(Protocol):
    """What differs between a TWDM and a PtP WDM ONU."""

    def carries_own_rate(self, profile: Profile) -> bool:
        """Tell whether a channel supports the ONU's line rate."""
        ...

    def capabilities(self) -> tuple[bytes, int]:
        """Return the fields `calibration` and `up_rates` of what the ONU reports about its laser."""
        ...

    def profiles_changed(self) -> None:
        """Go on to the next state, if the ONU now knows enough."""
        ...

    def channels_changed(self) -> None:
        """Show in the MIB which channels are known, and which is in use."""
        ...

    def drop_partial_sdus(self) -> None: ...


class _LaserReport(TypedDict):
    """The fields that Serial_Number_ONU and Tuning_Response have in common."""

    serial: bytes
    correlation_tag: int
    calibration: bytes
    granularity_ghz: int
    step_time_frames: int
    up_rates: int
    attenuation: int
    levelling_capability: int


class WavelengthControl:
    """Passes NG-PON2's messages to the tuner, the calibration and the handover, and words the answers."""

    __slots__ = (
        "_env", "_machine", "_owner", "_ploam", "_receiver", "_transmitter", "_xgtc", "calibration", "channels",
        "handover", "laser", "tuner",
    )  # fmt: skip

    def __init__(
        self,
        env: Environment,
        owner: WavelengthOwner,
        machine: StateMachine,
        timers: ActivationTimers,
        receiver: Receiver,
        transmitter: TunableTransmitter,
        channel: PloamChannel,
        xgtc: XgtcManagement,
        channel_bits: int,
    ) -> None:
        assert transmitter.laser
        self._env = env
        self._owner = owner
        self._machine = machine
        self._receiver = receiver
        self._transmitter = transmitter
        self._ploam = channel
        self._xgtc = xgtc
        self.laser = transmitter.laser
        self.tuner = Tuner(env, receiver, owner.channels_changed, self._channel_unusable)
        self.channels = ChannelTable(self.tuner, channel_bits)
        self.calibration = LaserCalibration(env, self.laser, self.channels)
        self.handover = Handover(
            env, machine, timers, receiver, self.tuner, self.laser, self.channels, self._leave_channel
        )

    def reset(self) -> None:
        self.channels.clear()
        self.handover.reset()
        self._transmitter.attenuate(0)

    def state_entered(self) -> None:
        state = self._machine.state
        if state in (State.O1_1, State.O8_1):
            self.tuner.start_dwell()
        elif state is State.O6:
            self.handover.cancel_schedule()
        elif state in (State.O8_2, State.O9):
            self._env.signals.wants_poll = True

    def light_changed(self) -> None:
        """Resume the scan, which pauses while all channels are dark."""
        if self._machine.state is State.O1_1 and not self.tuner.dwelling:
            self.tuner.start_dwell()

    def _channel_unusable(self) -> None:
        if self._machine.state is State.O8_1:
            self.handover.roll_back(RollbackReason.COM_DS)
        elif self._machine.state in (State.O1_1, State.O7) and self.tuner.usable_channels:
            self.tuner.try_next_channel()

    def _leave_channel(self, receiver_moves: bool) -> None:
        self._owner.drop_partial_sdus()
        if receiver_moves:
            self._xgtc.burst_profiles.clear()

    # Upstream messages

    def acknowledgement(self, completion: Completion) -> Record:
        return ploam.Ngpon2Acknowledgement(
            completion=completion,
            attenuation=self._transmitter.attenuation,
            levelling_capability=_ALL_ATTENUATION_LEVELS,
        )

    def serial_number_message(self, random_delay_bits: int) -> Record:
        pon_id = self.channels.own_pon_id
        return ploam.Ngpon2SerialNumberOnu(
            random_delay_bits=random_delay_bits, down_pon_id=pon_id, up_pon_id=pon_id, **self._laser_report()
        )

    def arrival_message(self) -> Record:
        """Return the Tuning_Response which says that the ONU has reached its target, or has come back."""
        move = self.handover.move
        if move and move.failure:
            return self._tuning_response(TuningResponseCode.ROLLBACK, move.failure)
        return self._tuning_response(TuningResponseCode.COMPLETE_U)

    @property
    def arrival_seq(self) -> int:
        """The sequence number of that message, which repeats the order's."""
        return (self.handover.move.order_seq if self.handover.move else None) or 0

    def _tuning_response(self, operation: TuningResponseCode, reasons: int = 0) -> Record:
        return ploam.TuningResponse(
            operation=operation,
            reasons=reasons,
            pon_id=self.channels.own_pon_id,
            uwlch_id=self.tuner.channel - 1,
            **self._laser_report(),
        )

    def _laser_report(self) -> _LaserReport:
        calibration, up_rates = self._owner.capabilities()
        return _LaserReport(
            serial=self._env.settings.serial,
            correlation_tag=self.laser.tag,
            calibration=calibration,
            granularity_ghz=self.laser.granularity_ghz,
            step_time_frames=1,
            up_rates=up_rates,
            attenuation=self._transmitter.attenuation,
            levelling_capability=_ALL_ATTENUATION_LEVELS,
        )

    # Downstream messages

    def handle(self, body: Body) -> None:
        """Act on a message of NG-PON2's, and pass any other on to XGTC's management."""
        match body:
            case ploam.SystemProfile():
                if not self._has_version_of(body, self.channels.system):
                    self.channels.system = body
                self._owner.profiles_changed()
            case ploam.ChannelProfile() | PtpChannelProfile():
                self._handle_channel_profile(body)
            case ploam.AdjustTxWavelength():
                self._handle_adjustment(body)
            case ploam.CalibrationRequest():
                self._handle_calibration_request(body)
            case ploam.TuningControl():
                self._handle_tuning_control(body)
            case ploam.ProtectionControl():
                self._handle_protection_control(body)
            case ploam.ChangePowerLevel():
                self._handle_change_power_level(body)
            case _:
                self._xgtc.handle(body)

    def _handle_channel_profile(self, body: Profile) -> None:
        channel = self.channels.channel_of(body.pon_id)
        is_new = channel not in self.channels.profiles
        if not self._has_version_of(body, self.channels.profiles.get(channel)):
            self.channels.profiles[channel] = body
        if is_new:
            self._owner.channels_changed()
        self._owner.profiles_changed()

    def _has_version_of(self, profile: Record, known: Record | None) -> bool:
        """Tell whether a TWDM ONU ignores a profile, since it holds one of the same version."""
        is_twdm = self._env.settings.standard.spec.tdm
        return (
            is_twdm
            and isinstance(profile, ploam.SystemProfile | ploam.ChannelProfile)
            and isinstance(known, ploam.SystemProfile | ploam.ChannelProfile)
            and profile.version == known.version
        )

    def _is_about_present_setting(self, body: ploam.AdjustTxWavelength | ploam.CalibrationRequest) -> bool:
        """Tell whether an order is for this ONU, and its laser has not moved since the OLT measured it."""
        addressed = self._ploam.directed or body.serial == self._env.settings.serial
        return addressed and body.correlation_tag in (_ANY_CORRELATION_TAG, self.laser.tag)

    def _handle_adjustment(self, body: ploam.AdjustTxWavelength) -> None:
        if self._is_about_present_setting(body):
            self._machine.fire(Stimulus.ADJUST, body)
        if self._ploam.directed and self._machine.state in OPERATING:
            self._xgtc.answer(self._tuning_response(TuningResponseCode.ACK))

    def _handle_calibration_request(self, body: ploam.CalibrationRequest) -> None:
        if self._machine.state is not State.O2_3 or not self._is_about_present_setting(body):
            return
        down = self.channels.find(body.target_down_pon_id)
        up = self.channels.find(body.target_up_pon_id)
        if down is None or up is None:
            return
        if self.channels.channel_of(down.pon_id) == self.tuner.channel:
            self._machine.fire(Stimulus.CALIBRATE, up)
        elif self.channels.is_reachable(down):
            self._machine.fire(Stimulus.TUNE_RECEIVER, self.handover.plan(down, up))

    def _handle_tuning_control(self, body: ploam.TuningControl) -> None:
        if body.operation == ploam.TuningControlCode.COMPLETE_D:
            self._machine.fire(Stimulus.CONFIRMED)
        elif body.operation == ploam.TuningControlCode.REQUEST and self._machine.state in OPERATING:
            counted = self._env.counted
            keeps_receiver = body.target_down_pon_id == self.channels.own_pon_id
            counted[Counted.TUNING_REQUESTS] += 1
            counted[
                Counted.TUNING_REQUESTS_TRANSMITTER_ONLY if keeps_receiver else Counted.TUNING_REQUESTS_RECEIVER
            ] += 1
            order = Order(body, self._ploam.seq)
            reasons = self._nack_reasons(body)
            if reasons:
                counted[Counted.TUNING_REFUSED] += 1
                count_reasons(counted, "rejected", NackReason(reasons))
            elif not self._machine.fire(Stimulus.TUNING_REQUEST, order):
                self.handover.schedule(order)  # a repeated or changed order
            self._xgtc.answer(
                self._tuning_response(TuningResponseCode.NACK if reasons else TuningResponseCode.ACK, reasons)
            )

    def _nack_reasons(self, body: ploam.TuningControl) -> int:
        channels = self.channels
        down = channels.find(body.target_down_pon_id)
        up = channels.find(body.target_up_pon_id)
        reasons = {
            NackReason.INT_SFC: not is_in_future(self._receiver, body.scheduled_sfc),
            NackReason.DS_ALBL: not channels.has_own_label(body.target_down_pon_id),
            NackReason.US_ALBL: not channels.has_own_label(body.target_up_pon_id),
            NackReason.DS_VOID: down is None or down.down_void,
            NackReason.US_VOID: up is None or up.up_void,
            NackReason.DS_TUNR: down is not None and not channels.is_reachable(down),
            NackReason.US_TUNR: up is not None and not channels.is_reachable(up),
            NackReason.US_CLBR: self.calibration.accuracy == Calibration.UNCALIBRATED and not body.ignore_calibration,
            NackReason.US_LNRT: up is not None and not self._owner.carries_own_rate(up),
        }
        return sum(reason for reason, holds in reasons.items() if holds)

    def _handle_protection_control(self, body: ploam.ProtectionControl) -> None:
        if self._machine.state not in OPERATING:
            return
        profile = None if body.disable else self.channels.find(body.down_pon_id)
        if body.disable or (profile is not None and self.channels.is_reachable(profile)):
            self.handover.protection = profile
            self._xgtc.acknowledge()
        else:
            self._xgtc.acknowledge(Completion.PARAMETER_ERROR)

    def _handle_change_power_level(self, body: ploam.ChangePowerLevel) -> None:
        present = self._transmitter.attenuation
        levels: dict[int, int] = {
            PowerLevelCode.SET_LEVEL: body.attenuation,
            PowerLevelCode.LESS_ATTENUATION: present - 1,
            PowerLevelCode.MORE_ATTENUATION: present + 1,
            PowerLevelCode.REPORT: present,
        }
        level = levels.get(body.operation)
        if level in pmd.ATTENUATION_LEVELS:
            self._machine.fire(Stimulus.POWER_LEVEL, level)
            self._xgtc.acknowledge()
        else:
            self._xgtc.acknowledge(Completion.PARAMETER_ERROR)
