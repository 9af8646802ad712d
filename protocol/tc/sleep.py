"""Power saving as both ends know it: its modes, its intervals, and the cycle that follows from them.

An ONU that saves power is aware for Iaware, in a low-power state for Ilowpower, and so on. No message marks these
changes. So the cycle is never played: the ONU and the OLT each work out from the time where in it the ONU is.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from .. import pmd
from ..json_types import JsonObject
from ..sim.clock import MILLISECOND, to_seconds


class SleepMode(StrEnum):
    """How an ONU saves power. Its transmitter is off in all three."""

    DOZE = "doze"
    """The receiver stays on, and data is delivered."""
    CYCLIC = "cyclic"
    """The receiver is off too."""
    WATCHFUL = "watchful"
    """The receiver comes on now and then, to check for a wake-up."""


AWAKE_ACTIVITY = 0
ACTIVITY_OF_MODE = {SleepMode.DOZE: 1, SleepMode.CYCLIC: 2, SleepMode.WATCHFUL: 3}
"""The codes of Sleep_Request."""
MODE_OF_ACTIVITY = {activity: mode for mode, activity in ACTIVITY_OF_MODE.items()}
MASK_OF_MODE = {SleepMode.WATCHFUL: 4, SleepMode.CYCLIC: 2, SleepMode.DOZE: 1}
"""The bits of OMCI class 336, in the order in which an ONU prefers the modes."""


class SleepIntervals(NamedTuple):
    """The intervals of power saving, in ticks."""

    low_power: int = 200 * MILLISECOND
    """Ilowpower: the longest stay in a low-power state, with the start-up at its end."""
    aware: int = 20 * MILLISECOND
    """Iaware: the stay in the aware state."""
    receiver_off: int = 200 * MILLISECOND
    """Irxoff: in watchful sleep, the longest time with the receiver off."""
    hold: int = 0
    """Ihold: the least time awake."""
    start_up: int = pmd.TRANSCEIVER_START_UP
    """Itransinit, or in doze Itxinit."""

    @property
    def period(self) -> int:
        return self.aware + self.low_power


class CycleTimes(NamedTuple):
    """The ticks that an ONU has spent in each part of its cycles. The last three make up the low-power state."""

    aware: int
    starting: int
    receiving: int
    """With only its receiver on."""
    off: int


class SleepCycle(NamedTuple):
    """The cycles of one ONU, from the frame in which its Sleep_Request was granted."""

    mode: SleepMode
    intervals: SleepIntervals
    began_at: int

    def next_aware(self, now: int) -> int:
        """Return the first moment, from `now` on, at which the ONU is aware."""
        offset = (now - self.began_at) % self.intervals.period
        return now if offset < self.intervals.aware else now + self.intervals.period - offset

    def next_hearing(self, now: int) -> int:
        """Return the first moment, from `now` on, at which its receiver is on."""
        aware_at = self.next_aware(now)
        if self.mode is SleepMode.CYCLIC or aware_at == now:
            return aware_at
        if self.mode is SleepMode.DOZE:
            return now
        asleep_ticks = self.intervals.low_power - (aware_at - now)
        off_ticks = asleep_ticks % (self.intervals.receiver_off + pmd.WATCH_LISTENING)
        return min(aware_at, now + max(0, self.intervals.receiver_off - off_ticks))

    def times_until(self, now: int) -> CycleTimes:
        cycles, offset = divmod(now - self.began_at, self.intervals.period)
        whole = self._times_within_cycle(self.intervals.period)
        part = self._times_within_cycle(offset)
        return CycleTimes(*(cycles * in_whole + in_part for in_whole, in_part in zip(whole, part, strict=True)))

    def _times_within_cycle(self, offset: int) -> CycleTimes:
        intervals = self.intervals
        aware = min(offset, intervals.aware)
        resting = min(offset - aware, max(0, intervals.low_power - intervals.start_up))
        receiving = resting if self.mode is SleepMode.DOZE else 0
        if self.mode is SleepMode.WATCHFUL:
            checks, rest = divmod(resting, intervals.receiver_off + pmd.WATCH_LISTENING)
            receiving = checks * pmd.WATCH_LISTENING + max(0, rest - intervals.receiver_off)
        return CycleTimes(aware, offset - aware - resting, receiving, resting - receiving)


@dataclass(slots=True)
class Waits:
    """How long frames have waited for an ONU to wake."""

    frames: int = 0
    total_ticks: int = 0
    longest_ticks: int = 0

    def add(self, ticks: int) -> None:
        self.frames += 1
        self.total_ticks += ticks
        self.longest_ticks = max(self.longest_ticks, ticks)

    def summary(self) -> JsonObject:
        mean_ticks = self.total_ticks // max(1, self.frames)
        return {"frames": self.frames, "mean_s": to_seconds(mean_ticks), "max_s": to_seconds(self.longest_ticks)}
