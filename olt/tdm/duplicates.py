"""Notices that two ONUs have one serial number, when one is in operation and the other answers discovery."""

from functools import partial

from ...protocol.alarms import Alarm
from ...protocol.sim.clock import Timer
from ..context import OnuContext, OnuTables

_ROUNDS_TO_CLEAR = 3


class DuplicateSerials:
    """One answer proves nothing, as the ONU may have restarted. A second does, if it still answers polls."""

    def __init__(self, tables: OnuTables, discovery_interval_ticks: int) -> None:
        self._clear_after_ticks = _ROUNDS_TO_CLEAR * discovery_interval_ticks
        self._heard: dict[OnuContext, bool] = tables.per_activation("heard in discovery while in operation", {})
        self._clear_timers: dict[OnuContext, Timer] = tables.lasting("end of duplicate serial", {})
        """Not the ONU's own timer, which a loss or a handover takes over."""

    def heard_in_discovery(self, onu: OnuContext) -> None:
        if onu in self._heard and not onu.missed_in_a_row:
            onu.alarms.set(Alarm.DUPLICATE_SERIAL)
            if onu not in self._clear_timers:
                self._clear_timers[onu] = onu.scheduler.timer(partial(_clear_alarm, onu))
            self._clear_timers[onu].start(self._clear_after_ticks)
        self._heard[onu] = True

    def reset(self, onu: OnuContext) -> None:
        self._heard.pop(onu, None)
        _clear_alarm(onu)


def _clear_alarm(onu: OnuContext) -> None:
    onu.alarms.clear(Alarm.DUPLICATE_SERIAL)
