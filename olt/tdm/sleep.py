"""Power saving at the OLT: allows ONUs to sleep, expects their silence, wakes them, and notices if one is gone.

A real OLT goes on granting to a sleeping ONU, and hears it in each aware period. ponemu skips those grants. It knows
the cycle from the Sleep_Request and from the intervals that it has set, and looks for the ONU only when there is a
reason: it is wanted, its host has sent a poll request, or it has not been heard for a long time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from functools import partial
from typing import NamedTuple

from ...protocol.codec.records import Record
from ...protocol.sim.clock import FRAME, MILLISECOND, NEVER, Timer
from ...protocol.tc.sleep import AWAKE_ACTIVITY, MODE_OF_ACTIVITY, SleepCycle
from ..context import OnuCallback, OnuContext, OnuTables
from ..ploam.queue import Outgoing
from ..settings import PortSettings
from ..states import SERVING
from ..termination import Terminations
from .termination import TdmTermination

_FORCED_TICKS = 10 * MILLISECOND
"""How long an ONU that was woken is forbidden to sleep. From then on its own traffic keeps it awake."""
_ROUND_TRIP_ALLOWANCE_TICKS = 5 * MILLISECOND
_SUPERVISION_PERIODS = 8
"""A sleeping ONU is polled less often than the others, since each of its polls needs a frame of its own."""
_MAX_LOOKS_PER_CYCLE = 400


class SleepState(StrEnum):
    """An ONU's power management state as the OLT sees it (G.987.3 clause 16)."""

    AWAKE_FORCED = "AwakeForced"
    AWAKE_FREE = "AwakeFree"
    LOW_POWER = "LowPower"
    ALERTED = "Alerted"


class SleepTrigger(Enum):
    """What moves an ONU from one of those states to another."""

    ALLOWED = auto()
    MISSED = auto()
    SLEEP_REQUEST = auto()
    AWAKE_REQUEST = auto()
    WANTED = auto()
    TIMED_OUT = auto()
    """Ter in LowPower, and Talerted in Alerted."""


SLEEP_TRANSITIONS: dict[tuple[SleepState, SleepTrigger], SleepState] = {
    (SleepState.AWAKE_FORCED, SleepTrigger.ALLOWED): SleepState.AWAKE_FREE,
    (SleepState.AWAKE_FORCED, SleepTrigger.SLEEP_REQUEST): SleepState.ALERTED,  # it has crossed the OLT's refusal
    (SleepState.AWAKE_FREE, SleepTrigger.MISSED): SleepState.AWAKE_FORCED,
    (SleepState.AWAKE_FREE, SleepTrigger.SLEEP_REQUEST): SleepState.LOW_POWER,
    (SleepState.LOW_POWER, SleepTrigger.SLEEP_REQUEST): SleepState.LOW_POWER,
    (SleepState.LOW_POWER, SleepTrigger.AWAKE_REQUEST): SleepState.AWAKE_FREE,
    (SleepState.LOW_POWER, SleepTrigger.WANTED): SleepState.ALERTED,
    (SleepState.LOW_POWER, SleepTrigger.TIMED_OUT): SleepState.AWAKE_FORCED,
    (SleepState.ALERTED, SleepTrigger.AWAKE_REQUEST): SleepState.AWAKE_FORCED,
    (SleepState.ALERTED, SleepTrigger.TIMED_OUT): SleepState.AWAKE_FORCED,
}
"""A pair that is not listed changes nothing."""


class SleepHooks(NamedTuple):
    """What the control needs from the port and its standard."""

    sleep_allow: Callable[[bool], Record]
    has_waiting_request: Callable[[OnuContext], bool]
    on_awake: OnuCallback
    """What was held for the ONU can be sent."""


@dataclass(slots=True)
class _Sleeper:
    """One ONU that has been allowed to sleep."""

    timer: Timer
    state: SleepState = SleepState.AWAKE_FORCED
    cycle: SleepCycle | None = None
    looking_since: int = NEVER
    give_up_at: int = NEVER
    """The end of Ter or Talerted, while the OLT looks for the ONU."""


class SleepControl:
    """The power management state machines of one port's ONUs. While an ONU may be asleep, it has a `sleep_mode`."""

    def __init__(
        self,
        settings: PortSettings,
        terminations: Terminations[TdmTermination],
        ploam_copies: int,
        tables: OnuTables,
        hooks: SleepHooks,
    ) -> None:
        assert settings.power_saving
        self._intervals = intervals = settings.power_saving.intervals
        self._has_forced_wake_up = settings.standard.spec.tc_layer == "xgtc"
        self._supervision_ticks = _SUPERVISION_PERIODS * settings.supervise_every
        self._terminations = terminations
        self._ploam_copies = ploam_copies
        self._hooks = hooks
        self._sleepers: dict[OnuContext, _Sleeper] = tables.per_activation("power saving", {})
        self.timeout_ticks = intervals.low_power + intervals.start_up + _ROUND_TRIP_ALLOWANCE_TICKS
        """Ter and Talerted: an ONU that is silent for longer is not just asleep."""
        self.look_interval_ticks = max(intervals.aware // 2, intervals.period // _MAX_LOOKS_PER_CYCLE)
        """Messages this far apart meet an aware period, whenever that comes."""

    def state_of(self, onu: OnuContext) -> SleepState | None:
        sleeper = self._sleepers.get(onu)
        return sleeper.state if sleeper else None

    def is_overdue(self, onu: OnuContext) -> bool:
        """Whether the OLT is looking for a sleeping ONU, and has not found it yet."""
        sleeper = self._sleepers.get(onu)
        return sleeper is not None and sleeper.give_up_at != NEVER

    def next_hearing(self, onu: OnuContext) -> int:
        """Return the first frame in which an ONU is expected to have its receiver on."""
        sleeper = self._sleepers.get(onu)
        now = onu.scheduler.now
        return _safely_in(sleeper.cycle.next_hearing, now) if sleeper and sleeper.cycle else now

    # The ONU comes and goes

    def begin(self, onu: OnuContext) -> None:
        """Allow an ONU to sleep that has come into service, or is back after a time away."""
        if onu not in self._sleepers:
            self._sleepers[onu] = _Sleeper(onu.scheduler.timer(partial(self._handle_timer, onu)))
        elif self._sleepers[onu].state is SleepState.ALERTED:
            self._look_from(onu, onu.scheduler.now)
        self._fire(onu, SleepTrigger.WANTED if onu.sleep_mode else SleepTrigger.ALLOWED)

    def pause(self, onu: OnuContext) -> None:
        """Stop looking for an ONU until `begin`, since it is away."""
        if sleeper := self._sleepers.get(onu):
            _stop_looking(sleeper)

    def end(self, onu: OnuContext) -> None:
        self.pause(onu)
        self._sleepers.pop(onu, None)
        onu.sleep_mode = None

    # Stimuli

    def want(self, onu: OnuContext) -> None:
        """Wake an ONU, since something is held for it."""
        self._fire(onu, SleepTrigger.WANTED)

    def handle_request(self, onu: OnuContext, activity: int, granted_at: int) -> None:
        """Take a Sleep_Request. The ONU's cycles count from the frame that granted it."""
        sleeper = self._sleepers.get(onu)
        mode = MODE_OF_ACTIVITY.get(activity)
        if sleeper is None or onu.state is not SERVING:
            return
        if activity == AWAKE_ACTIVITY:
            self._fire(onu, SleepTrigger.AWAKE_REQUEST)
        elif mode is None or mode not in onu.standard.spec.sleep_modes:
            onu.log.discard("ploam", "bad-parameter")
        else:
            sleeper.cycle = SleepCycle(mode, self._intervals, granted_at)
            onu.sleep_mode = mode
            self._fire(onu, SleepTrigger.SLEEP_REQUEST)
            if self._hooks.has_waiting_request(onu):
                self.want(onu)

    def handle_poll_request(self, onu: OnuContext) -> None:
        """Look for a sleeping ONU from now on, since the skipped polls would go differently."""
        self._look_from(onu, onu.scheduler.now)

    def handle_burst(self, onu: OnuContext, granted_at: int) -> None:
        """Note that a sleeping ONU is there."""
        sleeper = self._sleepers[onu]
        if sleeper.state is SleepState.LOW_POWER and granted_at >= sleeper.looking_since:
            self._rest(onu, sleeper)

    def handle_missed_burst(self, onu: OnuContext) -> None:
        self._fire(onu, SleepTrigger.MISSED)

    # The machine

    def _fire(self, onu: OnuContext, trigger: SleepTrigger) -> None:
        sleeper = self._sleepers.get(onu)
        to = SLEEP_TRANSITIONS.get((sleeper.state, trigger)) if sleeper else None
        if sleeper is None or to is None:
            return
        sleeper.state = to
        if to is SleepState.LOW_POWER:
            self._rest(onu, sleeper)
        elif to is SleepState.ALERTED:
            self._look_from(onu, self.next_hearing(onu))
        else:
            self._enter_awake(onu, sleeper)

    def _enter_awake(self, onu: OnuContext, sleeper: _Sleeper) -> None:
        _stop_looking(sleeper)
        sleeper.cycle = None
        is_free = sleeper.state is SleepState.AWAKE_FREE
        self._send_sleep_allow(onu, is_free)
        if not is_free:
            sleeper.timer.start(_FORCED_TICKS)
        if onu.sleep_mode:
            onu.sleep_mode = None
            self._terminations.of(onu).poll(onu).request_dbru = True
            self._hooks.on_awake(onu)

    def _rest(self, onu: OnuContext, sleeper: _Sleeper) -> None:
        """Leave an ONU alone until an aware period in which it is next to be supervised."""
        assert sleeper.cycle
        _stop_looking(sleeper)
        sleeper.timer.start_at(_safely_in(sleeper.cycle.next_aware, onu.scheduler.now + self._supervision_ticks))

    def _look_from(self, onu: OnuContext, start: int) -> None:
        sleeper = self._sleepers[onu]
        sleeper.looking_since = start
        sleeper.give_up_at = min(sleeper.give_up_at, start + self.timeout_ticks)
        if start <= onu.scheduler.now:
            self._look(onu, sleeper)
        else:
            sleeper.timer.start_at(min(start, sleeper.give_up_at))

    def _handle_timer(self, onu: OnuContext) -> None:
        sleeper = self._sleepers[onu]
        now = onu.scheduler.now
        if sleeper.state is SleepState.AWAKE_FORCED:
            self._fire(onu, SleepTrigger.ALLOWED)
        elif sleeper.give_up_at == NEVER:
            self._look_from(onu, now)
        elif now >= sleeper.give_up_at:
            self._fire(onu, SleepTrigger.TIMED_OUT)
        else:
            self._look(onu, sleeper)

    def _look(self, onu: OnuContext, sleeper: _Sleeper) -> None:
        """Poll an ONU, and if it is wanted tell it to wake. The next look is no later than it is expected to hear."""
        assert sleeper.cycle
        if onu.state is not SERVING:
            _stop_looking(sleeper)
            return
        termination = self._terminations.of(onu)
        termination.probe(onu)
        next_chance = sleeper.cycle.next_aware
        if sleeper.state is SleepState.ALERTED:
            self._send_sleep_allow(onu, False)
            termination.poll(onu).forces_wake_up = self._has_forced_wake_up
            next_chance = sleeper.cycle.next_hearing
        now = onu.scheduler.now
        due = min(now + self.look_interval_ticks, sleeper.give_up_at)
        if next_chance(now) > now:
            due = min(due, _safely_in(next_chance, now))
        sleeper.timer.start_at(due)

    def _send_sleep_allow(self, onu: OnuContext, allow: bool) -> None:
        assert onu.onu_id is not None
        message = Outgoing(onu.onu_id, self._hooks.sleep_allow(allow), onu, self._ploam_copies, epoch=onu.epoch)
        self._terminations.of(onu).send(message)


def _stop_looking(sleeper: _Sleeper) -> None:
    sleeper.timer.stop()
    sleeper.looking_since = NEVER
    sleeper.give_up_at = NEVER


def _safely_in(next_chance: Callable[[int], int], now: int) -> int:
    """Return the time of a frame inside an ONU's next chance. Its first frame is missed if the fibre has shrunk."""
    chance = next_chance(now)
    return now if chance == now else chance + FRAME
