"""The error counts and alarms that follow from each ONU's upstream error ratio."""

from dataclasses import dataclass
from functools import partial

from ..protocol.alarms import Alarm
from ..protocol.signal_quality import ErrorRatioAlarm
from ..protocol.sim.clock import to_seconds
from .context import OnuCallback, OnuContext, OnuTables
from .settings import PortSettings

_NEGLIGIBLE_RATIO = 1e-13
"""Less than one error in a quarter of an hour, and under any threshold."""


@dataclass(slots=True)
class _Signal:
    """The upstream of one ONU that has shown errors."""

    degrade: ErrorRatioAlarm
    fail: ErrorRatioAlarm
    rate_mbps: float
    counted_until: int
    errors_per_s: float = 0.0
    uncounted_errors: float = 0.0


class SignalMonitor:
    """Counts `bip_errors` and raises SDi and SFi for the ONUs of one port.

    Most of an ONU's bursts are skipped. So the ratio of the last one is taken to hold until the next, at the line rate,
    and the errors that are to be expected in that time are counted.
    """

    def __init__(self, settings: PortSettings, tables: OnuTables, on_signal_fail: OnuCallback | None = None) -> None:
        self._settings = settings
        self._on_signal_fail = on_signal_fail
        self._signals: dict[OnuContext, _Signal] = tables.per_activation("signal", {})

    def update(self, onu: OnuContext, error_ratio: float, rate_mbps: float) -> None:
        """Take the ratio, after FEC, at which an ONU's bits now arrive."""
        signal = self._signals.get(onu)
        if signal is None or signal.rate_mbps != rate_mbps:
            self.stop(onu)
            if error_ratio < _NEGLIGIBLE_RATIO and Alarm.SDi not in onu.alarms and Alarm.SFi not in onu.alarms:
                return
            signal = self._signals[onu] = self._make_signal(onu, rate_mbps)
        _count_errors(onu, signal)
        signal.errors_per_s = error_ratio * rate_mbps * 1e6
        signal.degrade.update(error_ratio)
        signal.fail.update(error_ratio)
        if not signal.fail.measuring:
            self._handle_change(onu)

    def count_errors(self) -> None:
        """Bring all ONUs' counters up to the present."""
        for onu, signal in self._signals.items():
            _count_errors(onu, signal)

    def stop(self, onu: OnuContext) -> None:
        """Stop measuring an ONU that no longer sends. Its alarms stay as they are."""
        if signal := self._signals.pop(onu, None):
            _count_errors(onu, signal)
            signal.degrade.stop()
            signal.fail.stop()

    def _make_signal(self, onu: OnuContext, rate_mbps: float) -> _Signal:
        def watch(alarm: Alarm, exponent: int) -> ErrorRatioAlarm:
            on_change = partial(self._handle_change, onu)
            return ErrorRatioAlarm(onu.alarms, alarm, exponent, rate_mbps, onu.scheduler, on_change)

        degrade = watch(Alarm.SDi, self._settings.signal_degrade_exponent)
        fail = watch(Alarm.SFi, self._settings.signal_fail_exponent)
        return _Signal(degrade, fail, rate_mbps, counted_until=onu.scheduler.now)

    def _handle_change(self, onu: OnuContext) -> None:
        _count_errors(onu, self._signals[onu])
        if Alarm.SFi in onu.alarms and self._on_signal_fail:
            self._on_signal_fail(onu)


def _count_errors(onu: OnuContext, signal: _Signal) -> None:
    now = onu.scheduler.now
    signal.uncounted_errors += signal.errors_per_s * to_seconds(now - signal.counted_until)
    signal.counted_until = now
    if errors := round(signal.uncounted_errors):
        onu.counters["bip_errors"] += errors
        signal.uncounted_errors -= errors
