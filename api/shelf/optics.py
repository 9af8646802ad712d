"""Asks ONUs over OMCI for their transceivers' readings, as a real OLT does when an operator wants them."""

from collections.abc import Iterable
from contextlib import suppress
from time import monotonic
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ...lab.session import Session
from ...olt.management import Job, ManagedOnu, OnuRecord, OpticalReadings, Roster
from ...protocol.errors import ActionError
from ...protocol.sim.clock import SECOND

_WAIT_TICKS = SECOND // 2
_WAIT_S = 0.8
"""On the wall clock too, since most SNMP clients give up after a second."""
_CATCH_UP_S = 0.1
NO_READINGS = OpticalReadings()


class _Asked(NamedTuple):
    """The last question to one ONU."""

    job: Job[OpticalReadings]
    at_ticks: int
    olt_rx_dbm: float | None
    activations: int


class OpticsReader:
    """Keeps each ONU's last readings. No ONU is asked until somebody wants them, so an idle OLT stays idle."""

    def __init__(self, session: Session, roster: Roster) -> None:
        self._session = session
        self._roster = roster
        self._asked: WeakKeyDictionary[ManagedOnu, _Asked] = WeakKeyDictionary()

    def last(self, onu: ManagedOnu) -> OpticalReadings:
        """Return what `refresh` got. An ONU that is dark or has not answered has none."""
        asked = self._asked.get(onu)
        return (asked.job.result or NO_READINGS) if asked and onu.in_service else NO_READINGS

    async def refresh(self, records: Iterable[OnuRecord], max_age_ticks: int = 0) -> None:
        """Ask some ONUs all at once, and wait for their answers. A paused clock runs for this, as for an action."""
        jobs = [job for record in records if (job := self._job_for(self._roster.onu(record), max_age_ticks))]
        until_s = monotonic() + _WAIT_S

        def is_over() -> bool:
            while jobs and jobs[-1].done:
                jobs.pop()
            return not jobs or monotonic() > until_s

        if not is_over():
            await self._session.run_to(self._session.engine.now + _WAIT_TICKS, is_over)
            await self._let_clock_catch_up()

    async def _let_clock_catch_up(self) -> None:
        """Frames with OMCI cost more time than they last, so a client that asks without pause would make it lag."""
        session = self._session
        until_s = monotonic() + _CATCH_UP_S
        if not session.paused:
            await session.run_to(session.pacer.wall_ticks(), lambda: session.paused or monotonic() > until_s)

    def _job_for(self, onu: ManagedOnu, max_age_ticks: int) -> Job[OpticalReadings] | None:
        """Use the last question if it is open, or if it is recent and the OLT has seen no change of the ONU's light."""
        now = self._session.olt.now_ticks
        asked = self._asked.get(onu)
        if asked:
            is_unchanged = asked.olt_rx_dbm == onu.rx_dbm and asked.activations == onu.activations
            if not asked.job.done or (is_unchanged and asked.job.result and now - asked.at_ticks < max_age_ticks):
                return asked.job
        self._asked.pop(onu, None)
        omci = onu.omci
        if omci and onu.in_service:
            with suppress(ActionError):  # it has too many requests waiting
                job = omci.measure_optics()
                self._asked[onu] = _Asked(job, now, onu.rx_dbm, onu.activations)
                return job
        return None
