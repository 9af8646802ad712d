"""Decides when an ONU saves power and when it wakes, and what it hears and answers meanwhile."""

from typing import Protocol

from ...protocol.json_types import JsonObject
from ...protocol.omci.codes import Me
from ...protocol.omci.mib import Mib
from ...protocol.sim.clock import FRAME, MILLISECOND
from ...protocol.tc.framing import DownFrame
from ...protocol.tc.sleep import ACTIVITY_OF_MODE, AWAKE_ACTIVITY, MASK_OF_MODE, SleepCycle, SleepIntervals, SleepMode
from ..environment import Environment
from ..tc.ploam import PloamChannel
from .meter import PowerMeter
from .states import AWARE_STATES, IDLE_STIMULI, LOW_POWER_STATES, POWER_TABLE, PowerState, PowerStimulus

_IDLE_TICKS = 50 * MILLISECOND
"""An ONU begins to save power when it has had nothing to do for this long. That is the vendor's choice."""
_LOW_POWER = frozenset(LOW_POWER_STATES.values())
_PROFILES = frozenset(("Burst_Profile", "System_Profile", "Channel_Profile"))


class Sleeper(Protocol):
    """The ONU as its power saving sees it."""

    @property
    def mib(self) -> Mib: ...

    def has_work(self) -> bool:
        """Tell whether anything waits to be sent."""
        ...

    def is_forced_awake_by(self, frame: DownFrame) -> bool:
        """Tell whether one of the ONU's grants has the forced wake-up indication."""
        ...

    def send_sleep_request(self, activity: int) -> None: ...

    def check_sync(self) -> None:
        """Act on a loss of the downstream signal that began while the receiver was off."""
        ...


class PowerSaving:
    """One ONU's power management state machine.

    No timer runs while the ONU cycles. Whatever concerns it first calls `_catch_up`, which counts the cycles since the
    last call and takes the state to where the time says it is.
    """

    __slots__ = (
        "_allowed", "_counted_until", "_cycle", "_env", "_frame_waits_since", "_is_requesting", "_meter", "_mode",
        "_operating", "_owes_awake", "_ploam", "_sleeper", "_state", "_sync_timer", "_timer", "_waking_for",
    )  # fmt: skip

    def __init__(self, env: Environment, sleeper: Sleeper, channel: PloamChannel) -> None:
        self._env = env
        self._sleeper = sleeper
        self._ploam = channel
        self._state = PowerState.ACTIVE_HELD
        self._operating = False
        self._allowed = False
        """The last Sleep_Allow said on."""
        self._mode: SleepMode | None = None
        """None unless it is saving power."""
        self._cycle: SleepCycle | None = None
        """None until its Sleep_Request has left, and again while it starts up to wake."""
        self._waking_for: PowerStimulus | None = None
        self._owes_awake = False
        """It left O5 while it saved power, and has yet to tell the OLT that it has stopped."""
        self._is_requesting = False
        self._timer = env.scheduler.timer(self._handle_timer)
        """Ihold, the idle time or the start-up, by the state."""
        self._sync_timer = env.scheduler.timer(sleeper.check_sync)
        self._meter = PowerMeter()
        self._counted_until = env.scheduler.now
        self._frame_waits_since: int | None = None
        channel.on_send = self.wake

    @property
    def state(self) -> PowerState:
        self._catch_up()
        return self._state

    def state_at(self, now: int) -> PowerState:
        """Return the state at a later time, if nothing happens until then. Unlike `state`, this changes nothing."""
        if self._cycle is None:
            return self._state
        states = AWARE_STATES if self._cycle.next_aware(now) == now else LOW_POWER_STATES
        return states[self._cycle.mode]

    @property
    def is_saving(self) -> bool:
        return self._mode is not None

    def counters(self) -> dict[str, int]:
        self._catch_up()
        return self._meter.counters()

    def report(self) -> JsonObject:
        return {"state": self.state.value, **self._meter.report()}

    # Stimuli

    def set_operating(self, operating: bool) -> None:
        """Follow the activation state. The machine runs only in O5."""
        if operating == self._operating:
            return
        self._catch_up()
        self._operating = operating
        if operating:
            self._enter_active_held()
        else:
            self._fire(PowerStimulus.LEFT_OPERATION)

    def reset(self) -> None:
        """Forget what was agreed with the OLT, since the ONU gives up its ONU-ID."""
        self.set_operating(False)
        self._allowed = False
        self._owes_awake = False

    def handle_sleep_allow(self, allow: bool) -> None:
        self._allowed = allow
        if not allow:
            self._wake_for(PowerStimulus.SLEEP_FORBIDDEN)
        elif self._state is PowerState.ACTIVE_HELD and not self._timer.running:
            self._fire(PowerStimulus.HOLD_OVER)

    def wake(self, at_once: bool = False) -> None:
        """Give the local wake-up indication, since the ONU has something to do. `at_once` skips the start-up."""
        if self._is_requesting:
            return
        if self._state is PowerState.ACTIVE_FREE:
            self._timer.start(_IDLE_TICKS)
        elif at_once:
            self._catch_up()
            self._fire(PowerStimulus.LWI)
        elif self.is_saving:
            self._wake_for(PowerStimulus.LWI)

    def wake_for_frame(self) -> None:
        """As `wake`, for an upstream frame, whose wait is measured."""
        if self.state in _LOW_POWER and self._frame_waits_since is None:
            self._frame_waits_since = self._env.scheduler.now
        self.wake()

    # The downstream

    def notices_loss(self) -> bool:
        """Tell whether the receiver is on. If not, have the signal checked when it next is."""
        hears_at = self._next_hearing()
        if hears_at > self._env.scheduler.now:
            self._sync_timer.start_at(hears_at)
            return False
        return True

    def usable_part(self, frame: DownFrame) -> DownFrame:
        """Return what the ONU acts on of a frame in its present state, and take the frame's stimuli."""
        if self._next_hearing() > self._env.scheduler.now:
            # An OLT repeats its profiles in frames that are skipped, so the ONU would learn them when it is next aware.
            profiles = [data for data in frame.ploams if self._is_broadcast_profile(data)]
            return DownFrame(frame.counter, profiles)
        if frame.grants and self._sleeper.is_forced_awake_by(frame):
            self._wake_for(PowerStimulus.FWI)
        if self._state in _LOW_POWER:
            return frame._replace(grants=(), fragments=frame.fragments if self._mode is SleepMode.DOZE else ())
        if frame.fragments and (self._mode or self._wanted_mode()) is not SleepMode.DOZE:
            self.wake()
        return frame

    def frame_handled(self) -> None:
        """Begin to cycle, if a burst has just taken the Sleep_Request."""
        if self._mode and self._cycle is None and self._state not in _LOW_POWER and not self._ploam.queue:
            self._catch_up()
            self._cycle = SleepCycle(self._mode, self._intervals(self._mode), self._env.scheduler.now)

    def _is_broadcast_profile(self, data: bytes) -> bool:
        codec = self._ploam.codec
        return codec.address(data) != self._ploam.onu_id and codec.name_of(data, "down") in _PROFILES

    def _next_hearing(self) -> int:
        self._catch_up()
        now = self._env.scheduler.now
        if self._cycle:
            return self._cycle.next_hearing(now)
        is_starting_receiver = self._waking_for is not None and self._mode is not SleepMode.DOZE
        return self._timer.due if is_starting_receiver else now

    # The machine

    def _catch_up(self) -> None:
        now = self._env.scheduler.now
        since = self._counted_until
        self._counted_until = now
        if self._cycle:
            self._meter.add_cycles(self._cycle, since, now)
            is_aware = self._cycle.next_aware(now) == now
            self._fire(PowerStimulus.LOW_POWER_OVER if is_aware else PowerStimulus.AWARE_OVER)
        elif self._operating:
            self._meter.add_awake(self._state, now - since)

    def _wake_for(self, stimulus: PowerStimulus) -> None:
        """From a low-power state this takes the start-up, or what is left of Ilowpower if that is less."""
        if self.state not in _LOW_POWER:
            self._fire(stimulus)
        elif self._cycle and (self._state, stimulus) in POWER_TABLE:
            now = self._env.scheduler.now
            self._timer.start_at(min(now + self._cycle.intervals.start_up, self._cycle.next_aware(now)))
            self._waking_for = stimulus
            self._cycle = None

    def _handle_timer(self) -> None:
        self._catch_up()
        if self._waking_for:
            self._fire(self._waking_for)
        elif self._state is PowerState.ACTIVE_HELD:
            if self._allowed:
                self._fire(PowerStimulus.HOLD_OVER)
        elif self._sleeper.has_work():
            self._timer.start(_IDLE_TICKS)
        elif mode := self._wanted_mode():
            self._begin_saving(mode)

    def _fire(self, stimulus: PowerStimulus) -> None:
        to = POWER_TABLE.get((self._state, stimulus))
        if to is None:
            return
        if to is PowerState.ACTIVE_FREE:
            self._catch_up()
            self._timer.start(_IDLE_TICKS)
        self._state = to
        if to is PowerState.ACTIVE_HELD:
            self._end_saving(stimulus)
            self._enter_active_held()

    def _begin_saving(self, mode: SleepMode) -> None:
        self._fire(IDLE_STIMULI[mode])
        self._mode = mode
        self._env.log.emit("power_state", saving=True, mode=mode.value, cause=IDLE_STIMULI[mode].value)
        self._request(ACTIVITY_OF_MODE[mode])

    def _end_saving(self, stimulus: PowerStimulus) -> None:
        if self._mode is None:
            return
        self._env.log.emit("power_state", saving=False, mode=self._mode.value, cause=stimulus.value)
        if self._frame_waits_since is not None:
            self._meter.upstream_waits.add(self._env.scheduler.now - self._frame_waits_since)
        self._frame_waits_since = None
        self._mode = None
        self._cycle = None
        self._waking_for = None
        self._owes_awake = True
        self._sync_timer.start(0)

    def _enter_active_held(self) -> None:
        if not self._operating:
            self._timer.stop()
            return
        self._timer.start(self._interval("minimum_active_held_interval"))
        if self._owes_awake:
            self._owes_awake = False
            self._request(AWAKE_ACTIVITY)

    def _request(self, activity: int) -> None:
        """Queue a Sleep_Request, which unlike any other message is no reason to wake."""
        self._is_requesting = True
        self._sleeper.send_sleep_request(activity)
        self._is_requesting = False

    # What the OLT has set in OMCI class 336

    def _setting(self, key: str) -> int:
        return self._sleeper.mib.get(Me.POWER_MANAGEMENT, 0, key, 0) or 0

    def _interval(self, key: str) -> int:
        return self._setting(key) * FRAME

    def _wanted_mode(self) -> SleepMode | None:
        mask = self._setting("power_reduction_management_mode") & self._setting("power_reduction_management_capability")
        known = self._env.settings.standard.spec.sleep_modes
        mode = next((mode for mode, bit in MASK_OF_MODE.items() if mask & bit and mode in known), None)
        return mode if mode and self._intervals(mode).low_power else None

    def _intervals(self, mode: SleepMode) -> SleepIntervals:
        """Attribute 9 holds Ilowpower for doze and for cyclic sleep, and goes before attribute 5 where it is not 0."""
        extension = self._sleeper.mib.raw(Me.POWER_MANAGEMENT, 0, "maximum_sleep_interval_extension") or b""
        own_frames = int.from_bytes({SleepMode.DOZE: extension[:4], SleepMode.CYCLIC: extension[4:]}.get(mode, b""))
        return SleepIntervals(
            low_power=own_frames * FRAME or self._interval("maximum_sleep_interval"),
            aware=max(FRAME, self._interval("minimum_aware_interval")),
            receiver_off=self._interval("maximum_receiver_off_interval"),
            start_up=self._interval("itxinit" if mode is SleepMode.DOZE else "itransinit"),
        )
