"""Performance monitoring: 15-minute intervals and threshold crossing alerts.

Counters are differences of running totals that are kept elsewhere, so nothing is done per frame. The timer runs only
while a PM entity exists: to the end of the interval, or for a second while a threshold is being watched.
"""

from collections.abc import Iterator, Mapping
from struct import Struct
from typing import NamedTuple

from ...protocol.omci.catalog import Alert, EntityClass, entity_class, find_class
from ...protocol.omci.codes import Me
from ...protocol.omci.defaults import Values
from ...protocol.sim.clock import SECOND, Scheduler, Timer
from .alarms import Alarms
from .sources import CounterSources, counts_now
from .store import MibStore

INTERVAL = 15 * 60 * SECOND
_WATCH_PERIOD = SECOND
# Bits of a control block.
_CLEAR = 0x8000
_DISABLE_ALL = 0x4000
_CONTINUOUS = 0x0001
_FIRST_COUNTER = 3
"""The index of the attribute after the interval's number and the control block."""
_THRESHOLDS_PER_ENTITY = 7
_CONTROL_BLOCK = Struct(">H4xHHH4x")


class _Control(NamedTuple):
    """An extended PM entity's control block. A classical one has only the first field."""

    threshold_id: int
    accumulation_off: int = 0
    alerts_off: int = 0
    flags: int = 0


class _Bin:
    """One entity's running interval. Counters at zero are left out."""

    __slots__ = ("counts", "totals")

    def __init__(self, totals: Mapping[str, int]) -> None:
        self.totals = totals
        self.counts: dict[str, int] = {}


class Monitoring:
    """The intervals of all PM entities."""

    __slots__ = ("_alarms", "_bins", "_ends_at", "_origin", "_scheduler", "_sources", "_store", "_timer")

    def __init__(self, scheduler: Scheduler, store: MibStore, sources: CounterSources, alarms: Alarms) -> None:
        self._scheduler = scheduler
        self._store = store
        self._sources = sources
        self._alarms = alarms
        self._bins: dict[tuple[int, int], _Bin] = {}
        self._origin = scheduler.now
        self._ends_at = scheduler.now
        self._timer: Timer | None = None

    def restart(self, origin: int) -> None:
        """Clear every value, and number the intervals anew from one that began at `origin`."""
        self._origin = origin
        for name in self._bins:
            self._bins[name] = _Bin(self._sources.totals(*name))
            self._keep_counts(*name, {})
        self._schedule()

    def forget_all(self) -> None:
        self._bins = {}
        self._schedule()

    def before_change(self, class_id: int) -> None:
        if self._bins and class_id in (Me.EXTENDED_PM, Me.EXTENDED_PM_64):
            self.collect()

    def after_change(self, class_id: int, instance: int) -> None:
        """Take note that the OLT has created, set or deleted an entity of any class."""
        layout = find_class(class_id)
        name = class_id, instance
        if layout and layout.is_pm:
            if name not in self._store.mib:
                self._bins.pop(name, None)
            elif name not in self._bins or self._control(*name).accumulation_off & _CLEAR:
                self._begin(layout, instance)
            elif layout.attributes[1].size == _CONTROL_BLOCK.size:  # it may watch something else now
                self._bins[name].totals = self._sources.totals(*name)
        elif class_id not in (Me.THRESHOLD_DATA_1, Me.THRESHOLD_DATA_2):
            return
        self._schedule()

    def values(self, class_id: int, instance: int, running: bool) -> Values:
        """Return the entity with the counts of the running interval, or else of the last finished one."""
        name = class_id, instance
        if name not in self._bins:  # it came with the profile
            self.after_change(*name)
        if not running and not self._control(*name).flags & _CONTINUOUS:
            return self._with_counts(*name, None)
        self._collect(*name)
        return self._with_counts(*name, self._bins[name].counts)

    def collect(self) -> None:
        for name in self._bins:
            self._collect(*name)

    def check_thresholds(self) -> None:
        for name, running in self._bins.items():
            watched = list(self._thresholds(*name))
            if watched:
                self._collect(*name)
            reached = [alert.bit for alert, key, limit in watched if running.counts.get(key, 0) >= limit]
            self._alarms.sense(*name, reached)

    def _begin(self, layout: EntityClass, instance: int) -> None:
        mib = self._store.mib
        name = layout.id, instance
        block = mib.raw(*name, 2) or b""
        if len(block) == _CONTROL_BLOCK.size:  # the bit that clears always reads as 0
            mib.set(*name, control_block=block[:6] + bytes([block[6] & 0x7F]) + block[7:])
        self._bins[name] = _Bin(self._sources.totals(*name))
        self._keep_counts(*name, {})

    def _control(self, class_id: int, instance: int) -> _Control:
        raw = self._store.mib.raw(class_id, instance, 2) or b""
        if len(raw) == _CONTROL_BLOCK.size:
            return _Control(*_CONTROL_BLOCK.unpack(raw))
        return _Control(int.from_bytes(raw))

    def _collect(self, class_id: int, instance: int) -> None:
        """Add to the running interval what the totals have gained since the last time."""
        running = self._bins[class_id, instance]
        by_key = entity_class(class_id).by_key
        before = running.totals
        running.totals = self._sources.totals(class_id, instance)
        off = self._control(class_id, instance).accumulation_off
        if off & _DISABLE_ALL or not counts_now(self._store.mib, class_id, instance):
            return
        for key, total in running.totals.items():
            gain = total - before.get(key, 0)
            if gain < 0:  # its source has started again
                gain = total
            if not gain or key not in by_key:
                continue
            position = by_key[key].index - _FIRST_COUNTER
            if position >= 0 and not off & (1 << position):
                running.counts[key] = min(running.counts.get(key, 0) + gain, 256 ** by_key[key].size - 1)

    def _thresholds(self, class_id: int, instance: int) -> Iterator[tuple[Alert, str, int]]:
        """Yield each alert that is being watched, with its counter's key and its threshold."""
        control = self._control(class_id, instance)
        layout = entity_class(class_id)
        if control.alerts_off & _DISABLE_ALL:
            return
        for place, alert in enumerate(layout.alerts):
            number = alert.threshold - 1 if alert.threshold else place
            second, index = divmod(number, _THRESHOLDS_PER_ENTITY)
            holder = Me.THRESHOLD_DATA_2 if second else Me.THRESHOLD_DATA_1
            limit = self._store.mib.get(holder, control.threshold_id, index + 1, 0)
            if alert.attribute_index and limit not in (0, 0xFFFF, 0xFFFFFFFF) and not control.alerts_off >> number & 1:
                yield alert, layout.attribute(alert.attribute_index).key, limit

    def _with_counts(self, class_id: int, instance: int, counts: Mapping[str, int] | None) -> Values:
        """Return an entity's values with these counts or, given None, with the stored ones."""
        mib = self._store.mib
        continuous = self._control(class_id, instance).flags & _CONTINUOUS
        number = 0 if continuous else (self._scheduler.now - self._origin) // INTERVAL % 256
        counters = []
        for attribute in entity_class(class_id).attributes[_FIRST_COUNTER - 1 :]:
            if counts is None:
                counters.append(mib.raw(class_id, instance, attribute.index) or attribute.encode(b""))
            else:
                counters.append(attribute.encode(counts.get(attribute.key, b"")))
        return (bytes([number]), mib.raw(class_id, instance, 2), *counters)

    def _keep_counts(self, class_id: int, instance: int, counts: Mapping[str, int]) -> None:
        self._store.mib.put(class_id, instance, self._with_counts(class_id, instance, counts))

    def _schedule(self) -> None:
        scheduler = self._scheduler
        if not self._bins:
            if self._timer:
                self._timer.stop()
            return
        self._ends_at = scheduler.now + INTERVAL - (scheduler.now - self._origin) % INTERVAL
        watching = any(next(self._thresholds(*name), None) for name in self._bins)
        self._timer = self._timer or scheduler.timer(self._tick)
        self._timer.start_at(min(self._ends_at, scheduler.now + _WATCH_PERIOD) if watching else self._ends_at)

    def _tick(self) -> None:
        self.check_thresholds()
        if self._scheduler.now >= self._ends_at:
            self.collect()
            for name, running in self._bins.items():
                if not self._control(*name).flags & _CONTINUOUS:
                    self._keep_counts(*name, running.counts)
                    running.counts = {}
                    self._alarms.sense(*name, ())
        self._schedule()
