"""Signal degrade and signal fail: the alarms that a receiver at either end raises from its bit error ratio."""

from collections.abc import Callable

from .alarms import Alarm, AlarmSet
from .sim.clock import SECOND, Scheduler

_HYSTERESIS = 10


class ErrorRatioAlarm:
    """Raises an alarm at a ratio of 10⁻ⁿ, and clears it under a tenth of that.

    A receiver knows its ratio only by counting errors, and has to take 10ⁿ bits before it can expect one. So the alarm
    changes only when the ratio has stayed beyond the threshold for that measuring period.
    """

    __slots__ = ("_alarm", "_alarms", "_on_change", "_period_ticks", "_threshold", "_timer")

    def __init__(
        self,
        alarms: AlarmSet,
        alarm: Alarm,
        exponent: int,
        rate_mbps: float,
        scheduler: Scheduler,
        on_change: Callable[[], object],
    ) -> None:
        self._alarms = alarms
        self._alarm = alarm
        self._threshold = 10.0**-exponent
        self._period_ticks = round(10**exponent / (rate_mbps * 1e6) * SECOND)
        self._on_change = on_change
        self._timer = scheduler.timer(self._end_period)

    @property
    def measuring(self) -> bool:
        """Whether the alarm will change if the ratio stays as it is."""
        return self._timer.running

    def update(self, error_ratio: float) -> None:
        """Take the ratio that holds from now on."""
        raised = self._alarm in self._alarms
        threshold = self._threshold / _HYSTERESIS if raised else self._threshold
        if (error_ratio >= threshold) == raised:
            self._timer.stop()
        elif not self._timer.running:
            self._timer.start(self._period_ticks)

    def stop(self) -> None:
        """Give the present period up, since the signal has gone. The alarm stays as it is."""
        self._timer.stop()

    def _end_period(self) -> None:
        self._alarms.set(self._alarm, self._alarm not in self._alarms)
        self._on_change()
