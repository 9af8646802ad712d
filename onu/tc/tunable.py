"""What TWDM and PtP WDM ONUs share: finding a channel, letting the OLT centre the laser, and changing channel."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from ...protocol import pmd
from ...protocol.codec.records import Record
from ...protocol.link.light import Light
from ...protocol.sim.clock import FRAME, MILLISECOND, to_seconds
from ...protocol.standards import Standard
from ...protocol.xgtc import ngpon2_ploam as ploam
from ...protocol.xgtc.ngpon2_ploam import Calibration, NackReason, PowerOrder, RollbackReason, TuningAnswer
from ...protocol.xgtc.ploam import Completion, SleepAllow
from ...protocol.xgtc.ptp_ploam import PtpChannelProfile, RateControl
from ..counters import Counted
from ..onu import Outlet
from ..optics.laser import Laser
from ..settings import OnuSettings
from ..states import OPERATING, State, Stimulus
from .xgpon import XgsOnu

Profile = ploam.ChannelProfile | PtpChannelProfile

_CALIBRATIONS = {"sufficient": Calibration.SUFFICIENT, "loose": Calibration.LOOSE, "none": Calibration.UNCALIBRATED}
_DWELL = 2 * MILLISECOND
"""How long a channel has to show its frames."""
_REQUESTS_BEFORE_SWEEPING_AGAIN = 40
_ALL_ATTENUATIONS = 0x7F


class _Move(NamedTuple):
    source: int
    target: int
    source_ghz: float
    target_ghz: float
    may_roll_back: bool = False
    since: int = 0
    device_ticks: int = 0
    failure: int = 0
    """Why it is rolling back."""


class TunableOnu(XgsOnu):
    own_standard = Standard.NG_PON2
    channel_bits: ClassVar[int]
    """The low bits of a PON-ID that number its channel."""
    laser: Laser
    _trim_was_ordered = False
    handlers: ClassVar = {
        **XgsOnu.handlers,
        ploam.SystemProfile: "on_system_profile",
        ploam.AdjustTxWavelength: "on_adjust",
        ploam.CalibrationRequest: "on_calibration_request",
        ploam.TuningControl: "on_tuning_control",
        ploam.ProtectionControl: "on_protection_control",
        ploam.ChangePowerLevel: "on_change_power_level",
        SleepAllow: "on_sleep_allow",
    }

    def __init__(self, settings: OnuSettings, seed: int, drop: int, port: int, outlet: Outlet, now: int) -> None:
        assert settings.tunable
        self._tunable = settings.tunable
        self._channels: dict[int, Profile] = {}
        super().__init__(settings, seed, drop, port, outlet, now)
        self.laser = Laser(settings.tunable, self.scheduler, self.dice, self.log)  # pyright: ignore[reportIncompatibleVariableOverride]
        self._channel = self.receiver.channel = settings.tunable.first_channel
        self._system: ploam.SystemProfile | None = None
        self._protection: Profile | None = None
        self._move: _Move | None = None
        self._attenuation = self._sweeps = self._hold_requests = 0
        self._sweep_centre_ghz = 0.0
        self._schedule = self.scheduler.timer(self._scheduled_frame)
        self._tuner = self.scheduler.timer(self._arrive)
        self._dwell = self.scheduler.timer(self._give_up_channel)

    @abstractmethod
    def carries_own_rate(self, profile: Any) -> bool: ...

    @abstractmethod
    def capabilities(self) -> dict[str, Any]:
        """The fields `calibration` and `up_rates` of what it reports about its laser."""

    def in_operation(self) -> bool:
        if self.directed:
            self.fire(Stimulus.CONFIRMED)  # any order for an ONU in service confirms a handover
        return super().in_operation()

    def reset(self, _: object = None) -> None:
        super().reset()
        self._system = self._protection = self._move = None
        self._channels.clear()
        self._schedule.stop()
        self._attenuate(0)

    def entered(self, before: State) -> None:
        super().entered(before)
        if self.state in (State.O1_1, State.O8_1) and not self._tuner.running:
            self._dwell.start(_DWELL)
        elif self.state is State.O6:
            self._schedule.stop()
        self.wants_poll |= self.state in (State.O8_2, State.O9)

    def take_light(self, light: Light) -> None:
        super().take_light(light)
        if self.state is State.O1_1 and not self._tuner.running and not self._dwell.running:
            self._dwell.start(_DWELL)

    def start_toz(self, _: object) -> None:
        self.start_timer(Stimulus.TOZ, self.settings.timers.toz)

    def start_to2_or_to3(self, _: object) -> None:
        if self._protection:
            self.start_timer(Stimulus.TO3, self.settings.timers.to3 or 10 * MILLISECOND)
        else:
            self.start_to2()

    def start_to4(self, _: object) -> None:
        there_and_back = 2 * pmd.TUNING_CLASSES[self._tunable.tuning_class].max_ticks
        self.start_timer(Stimulus.TO4, self.settings.timers.to4 or there_and_back + 100 * MILLISECOND)

    def start_to5(self, _: object) -> None:
        tuning = pmd.TUNING_CLASSES[self._tunable.tuning_class].max_ticks
        self.start_timer(Stimulus.TO5, self.settings.timers.to5 or tuning + 100 * MILLISECOND)

    def start_to6(self, _: object) -> None:
        self.start_timer(Stimulus.TO6, self.settings.timers.to6)

    # Finding a channel

    @property
    def _reachable(self) -> Sequence[int]:
        return self._tunable.reachable or range(1, self._tunable.plan.channels + 1)

    def _retune(self, channel: int) -> None:
        self._channel = channel
        self._dwell.stop()
        self.receiver.tune(None)
        self._tuner.start(self._tunable.tuning_ticks)
        self.changed = True

    def _arrive(self) -> None:
        self.receiver.tune(self._channel)
        self._dwell.start(_DWELL)
        self.changed = True
        self.agent.channels_changed()

    def _give_up_channel(self) -> None:
        if self.receiver.usable(self._channel):
            return
        if self.state is State.O8_1:
            self.roll_back(RollbackReason.COM_DS)
        elif self.state in (State.O1_1, State.O7) and any(map(self.receiver.usable, self._reachable)):
            self.try_next_channel()  # in the dark a scan would find nothing, so it waits for light

    def try_next_channel(self, _: object = None) -> None:
        self._retune(next((channel for channel in self._reachable if channel > self._channel), self._reachable[0]))

    def on_system_profile(self, body: ploam.SystemProfile) -> None:
        self._system = body
        self.profiles_changed()

    def on_channel_profile(self, body: Profile) -> None:
        channel = self._channel_of(body)
        new = channel not in self._channels
        self._channels[channel] = body
        if new:
            self.agent.channels_changed()
        self.profiles_changed()

    def aim_transmitter(self, _: object) -> None:
        own = self._channels[self._channel]
        self.laser.aim(own.up_frequency_100mhz / 10)
        self._sweeps, self._hold_requests, self._sweep_centre_ghz = 0, 1, self.laser.trim_ghz

    # Discovery

    def _laser_report(self) -> dict[str, Any]:
        return {
            "serial": self.serial,
            "correlation_tag": self.laser.tag,
            "granularity_ghz": 1,
            "step_time_frames": 1,
            "attenuation": self._attenuation,
            "levelling_capability": _ALL_ATTENUATIONS,
            **self.capabilities(),
        }

    @property
    def _calibration(self) -> Calibration:
        return _CALIBRATIONS[self._tunable.calibration]

    @property
    def _pon_id(self) -> int:
        own = self._channels.get(self._channel)
        return own.pon_id if own else 0

    def serial_message(self, random_delay_bits: int) -> Record:
        return ploam.Ngpon2SerialNumberOnu(
            random_delay_bits=random_delay_bits,
            down_pon_id=self._pon_id,
            up_pon_id=self._pon_id,
            **self._laser_report(),
        )

    def _sweep(self, step_ghz: float) -> None:
        """A laser that nobody answers tries other frequencies, outward from where it began."""
        if self._hold_requests:
            self._hold_requests -= 1
        elif self._calibration != Calibration.SUFFICIENT:
            self._sweeps = (self._sweeps + 1) % (2 * round(self.laser.error_bound_ghz / step_ghz) + 1)
            steps = (self._sweeps + 1) // 2 * (1 if self._sweeps % 2 else -1)
            self.laser.trim(self._sweep_centre_ghz + steps * step_ghz)
            self.changed = True

    def _names_this_setting(self, body: ploam.AdjustTxWavelength | ploam.CalibrationRequest) -> bool:
        return (self.directed or body.serial == self.serial) and body.correlation_tag in (0, self.laser.tag)

    def on_adjust(self, body: ploam.AdjustTxWavelength) -> None:
        if self._names_this_setting(body):
            self.fire(Stimulus.ADJUST, body)
        if self.directed and self.state in OPERATING:
            self.answer(self._tuning_response(TuningAnswer.ACK))

    def step_frequency(self, body: ploam.AdjustTxWavelength) -> None:
        self.laser.trim(self.laser.trim_ghz + body.step_100mhz / (10 if body.higher else -10))
        self._sweeps, self._hold_requests, self._sweep_centre_ghz = (
            0,
            _REQUESTS_BEFORE_SWEEPING_AGAIN,
            self.laser.trim_ghz,
        )
        self.counted[Counted.WAVELENGTH_ADJUSTMENTS] += 1
        self.changed = self._trim_was_ordered = True

    def doubt_trim(self, _: object) -> None:
        """Nobody hears the laser, so an order may have sent it astray."""
        if self._trim_was_ordered:
            self._trim_was_ordered = False
            self.laser.trim(0.0)

    def on_calibration_request(self, body: ploam.CalibrationRequest) -> None:
        down, up = self._profile(body.target_down_pon_id), self._profile(body.target_up_pon_id)
        if self.state is State.O2_3 and self._names_this_setting(body) and down and up:
            if self._channel_of(down) == self._channel:
                self.fire(Stimulus.CALIBRATE, up)
            elif self._channel_of(down) in self._reachable:
                self.fire(Stimulus.TUNE_RECEIVER, self._plan_move(down, up))

    def aim_for_calibration(self, up: Profile) -> None:
        self.laser.aim(up.up_frequency_100mhz / 10)
        self.changed = True

    # Handover

    def _channel_of(self, profile: Profile) -> int:
        return profile.pon_id % (1 << self.channel_bits) + 1

    def _profile(self, pon_id: int) -> Profile | None:
        profile = self._channels.get(pon_id % (1 << self.channel_bits) + 1)
        return profile if profile and profile.pon_id == pon_id else None

    def _plan_move(self, down: Profile, up: Profile, may_roll_back: bool = False) -> _Move:
        own_ghz = self._channels[self._channel].up_frequency_100mhz / 10
        return _Move(self._channel, self._channel_of(down), own_ghz, up.up_frequency_100mhz / 10, may_roll_back)

    def _tuning_response(self, operation: TuningAnswer, reasons: int = 0) -> Record:
        return ploam.TuningResponse(
            operation=operation,
            reasons=reasons,
            pon_id=self._pon_id,
            uwlch_id=self._channel - 1,
            **self._laser_report(),
        )

    def on_tuning_control(self, body: ploam.TuningControl) -> None:
        if body.operation == ploam.TuningOrder.COMPLETE_D:
            self.fire(Stimulus.CONFIRMED)
        elif body.operation == ploam.TuningOrder.REQUEST and self.state in OPERATING:
            self.counted[Counted.TUNING_REQUESTS] += 1
            reasons = self._objections(body)
            if reasons:
                self.counted[Counted.TUNING_REFUSED] += 1
            elif not self.fire(Stimulus.TUNING_REQUEST, body):
                self.schedule_tuning(body)  # a repeated or changed order
            self.answer(self._tuning_response(TuningAnswer.NACK if reasons else TuningAnswer.ACK, reasons))

    def _frames_until(self, body: ploam.TuningControl | RateControl) -> int:
        return (body.scheduled_sfc - self.frame.counter) % 0x10000

    def _objections(self, body: ploam.TuningControl) -> int:
        down, up = self._profile(body.target_down_pon_id), self._profile(body.target_up_pon_id)
        unreachable = [
            profile is not None and self._channel_of(profile) not in self._reachable for profile in (down, up)
        ]
        objections = {
            NackReason.INT_SFC: not 0 < self._frames_until(body) < 0x8000,
            NackReason.DS_ALBL: body.target_down_pon_id >> self.channel_bits != self._pon_id >> self.channel_bits,
            NackReason.US_ALBL: body.target_up_pon_id >> self.channel_bits != self._pon_id >> self.channel_bits,
            NackReason.DS_VOID: down is None or down.down_void,
            NackReason.US_VOID: up is None or up.up_void,
            NackReason.DS_TUNR: unreachable[0],
            NackReason.US_TUNR: unreachable[1],
            NackReason.US_CLBR: self._calibration == Calibration.UNCALIBRATED and not body.ignore_calibration,
            NackReason.US_LNRT: up is not None and not self.carries_own_rate(up),
        }
        return sum(reason for reason, holds in objections.items() if holds)

    def schedule_tuning(self, body: ploam.TuningControl) -> None:
        down, up = self._profile(body.target_down_pon_id), self._profile(body.target_up_pon_id)
        assert down and up
        self._move = self._plan_move(down, up, body.rollback)
        self._schedule.start_at(self.frame_arrival + self._frames_until(body) * FRAME - 1)

    def _scheduled_frame(self) -> None:
        if move := self._move:
            stimulus = Stimulus.TUNE_TRANSMITTER if move.target == move.source else Stimulus.TUNE_RECEIVER
            self.fire(stimulus, move._replace(since=self.scheduler.now))

    def choose_protection(self, _: object) -> None:
        assert self._protection
        lost_at = self.scheduler.now - (self.settings.timers.to3 or 10 * MILLISECOND)
        self._move = self._plan_move(self._protection, self._protection)._replace(since=lost_at)

    def tune_to_target(self, move: _Move | None) -> None:
        move = move or self._move
        assert move
        self._move = move._replace(device_ticks=move.device_ticks + self._tunable.tuning_ticks)
        self.laser.aim(move.source_ghz if move.failure else move.target_ghz)
        self.laser.ready_at = self.scheduler.now + self._tunable.tuning_ticks
        self.drop_partial_sdus()
        if self.state is not State.O9:
            self.profiles.clear()
            self._retune(move.source if move.failure else move.target)

    def roll_back(self, reason: RollbackReason) -> None:
        if self._move and self._move.may_roll_back and not self._move.failure:
            self.tune_to_target(self._move._replace(failure=reason))

    def arrival_message(self) -> Record:
        failure = self._move.failure if self._move else 0
        return self._tuning_response(TuningAnswer.ROLLBACK if failure else TuningAnswer.COMPLETE_U, failure)

    def finish_tuning(self, _: object) -> None:
        move, self._move = self._move, None
        if move:
            self.counted[Counted.TUNING_ROLLBACKS if move.failure else Counted.TUNING_COMPLETED] += 1
            self.log.emit(
                "rolled_back" if move.failure else "tuned",
                **{"from": move.source, "to": move.target},
                device_s=to_seconds(move.device_ticks),
                outage_s=to_seconds(self.scheduler.now - move.since),
            )

    def report_failed_tuning(self, _: object) -> None:
        self.counted[Counted.TUNING_FAILED] += 1

    def on_protection_control(self, body: ploam.ProtectionControl) -> None:
        if self.state in OPERATING:
            profile = None if body.disable else self._profile(body.down_pon_id)
            valid = body.disable or (profile is not None and self._channel_of(profile) in self._reachable)
            if valid:
                self._protection = profile
            self.acknowledge(Completion.OK if valid else Completion.PARAMETER_ERROR)

    # Power

    def acknowledgement(self, completion: Completion) -> Record:
        return ploam.Ngpon2Acknowledgement(
            completion=completion, attenuation=self._attenuation, levelling_capability=_ALL_ATTENUATIONS
        )

    def _ordered_attenuation(self, body: ploam.ChangePowerLevel) -> int | None:
        levels: dict[int, int] = {
            PowerOrder.SET_LEVEL: body.attenuation,
            PowerOrder.LESS_ATTENUATION: self._attenuation - 1,
            PowerOrder.MORE_ATTENUATION: self._attenuation + 1,
            PowerOrder.REPORT: self._attenuation,
        }
        level = levels.get(body.operation)
        return level if level in pmd.ATTENUATION_LEVELS else None

    def on_change_power_level(self, body: ploam.ChangePowerLevel) -> None:
        level = self._ordered_attenuation(body)
        if level is not None:
            self.fire(Stimulus.POWER_LEVEL, level)
        self.acknowledge(Completion.PARAMETER_ERROR if level is None else Completion.OK)

    def step_power(self, level: int) -> None:
        self._attenuate(level)

    def _attenuate(self, level: int) -> None:
        if level != self._attenuation:
            self._attenuation, self.changed = level, True
            self.tx_dbm = self.settings.launch_dbm - level * pmd.ATTENUATION_STEP_DB
            self.log.emit("attenuation", level=level, tx_dbm=round(self.tx_dbm, 2))
            self.agent.readings_changed()

    def on_sleep_allow(self, _: Record) -> None:
        self.in_operation()
