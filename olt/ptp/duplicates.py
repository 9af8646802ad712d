"""Notices that two PtP WDM ONUs have one serial number, when one is in service and the other keeps sending it."""

from typing import NamedTuple

from ...protocol.alarms import Alarm
from ...protocol.sim.clock import SECOND
from ..context import OnuContext, OnuTables
from .polling import MISSED_POLLS_TO_LOSS

_CLEAR_AFTER_TICKS = 3 * SECOND


class _Sightings(NamedTuple):
    """How often, and when last, the serial number of an ONU in service was heard."""

    times: int
    last_at: int


class DuplicateSerials:
    """An ONU that has restarted unnoticed also sends its serial number, but misses its polls. So it takes several."""

    def __init__(self, tables: OnuTables) -> None:
        self._sightings: dict[OnuContext, _Sightings] = tables.lasting("serial number heard in service", {})

    def heard_serial(self, onu: OnuContext) -> None:
        if onu.in_service and not onu.missed_in_a_row:
            times = self._sightings[onu].times + 1 if onu in self._sightings else 1
            self._sightings[onu] = _Sightings(times, onu.scheduler.now)
            onu.alarms.set(Alarm.DUPLICATE_SERIAL, times > MISSED_POLLS_TO_LOSS)

    def clear_if_quiet(self, onu: OnuContext) -> None:
        if onu in self._sightings and onu.scheduler.now - self._sightings[onu].last_at > _CLEAR_AFTER_TICKS:
            del self._sightings[onu]
            onu.alarms.clear(Alarm.DUPLICATE_SERIAL)
