"""What waits for grants: real frames, and rate-only load, which is accounted per interval."""

from collections import defaultdict
from collections.abc import Callable

from ...protocol.ethernet import FCS_BYTES, LOAD_INTERVAL_FRAMES
from ...protocol.omci.codes import Me
from ...protocol.sim.clock import FRAME, SECOND, Scheduler
from .queues import Load, Queue, Tcont
from .route import Exit, Meter, Route
from .statistics import Statistics
from .wiring import Wiring

_INTERVAL = LOAD_INTERVAL_FRAMES * FRAME
_POLL_BYTES = 16
"""An allocation with less room than this only asks for a report."""


class Upstream:
    """The T-CONTs of one ONU, and the loads that feed them."""

    __slots__ = ("_accrued_at", "_scheduler", "_statistics", "_tconts", "loads")

    def __init__(self, scheduler: Scheduler, statistics: Statistics) -> None:
        self._scheduler = scheduler
        self._statistics = statistics
        self._tconts: dict[int, Tcont] = {}
        self.loads: dict[str, Load] = {}
        self._accrued_at = scheduler.now

    def queue_for(self, wiring: Wiring, exit: Exit) -> Queue:
        if exit.alloc_id not in self._tconts:
            self._tconts[exit.alloc_id] = Tcont()
        return self._tconts[exit.alloc_id].queue_for(wiring, exit)

    def take(self, alloc_id: int) -> tuple[int, bytes] | None:
        tcont = self._tconts.get(alloc_id)
        if tcont is None or not tcont.root.has_frames():
            return None
        tcont.took_frame = True
        exit, frame = tcont.root.take()
        self._statistics.count(Me.GEM_PORT, exit.gem_instance, True, frame)
        return exit.port_id, frame

    def backlog_bytes(self, alloc_id: int) -> int:
        """Return the backlog with the load of the next interval, since the answering grant stands for one."""
        tcont = self._tconts.get(alloc_id)
        if tcont is None:
            return 0
        self.accrue()
        total = 0
        for queue in tcont.queues.values():
            total += queue.held_bytes + FCS_BYTES * len(queue.frames)
            for load in queue.loads:
                total += int((load.waiting + load.admitted * _INTERVAL) * load.overhead)
                if load.admitted > 0:
                    total += 1  # round up, so that even the slightest load is reported
        return total

    def serve(self, alloc_id: int, spare_bytes: int) -> None:
        """Give the loads what real frames left of a grant. Under steady load one grant stands for an interval."""
        tcont = self._tconts.get(alloc_id)
        if tcont is None or (0 < spare_bytes < _POLL_BYTES and not tcont.took_frame):
            return
        now = self._scheduler.now
        before = tcont.last_grant
        tcont.last_grant = now
        tcont.took_frame = False
        if self.loads:
            gap = 0 if before is None else round((now - before) / FRAME)
            stands_for = LOAD_INTERVAL_FRAMES if LOAD_INTERVAL_FRAMES <= gap < 2 * LOAD_INTERVAL_FRAMES else 1
            self.accrue()
            tcont.root.serve(spare_bytes * stands_for)
            for queue in tcont.queues.values():
                queue.trim()
                for load in queue.loads:
                    load.mark(now)

    def accrue(self) -> None:
        """Bring the loads up to the present. What exceeds a buffer is dropped only after the next grant is served."""
        elapsed = self._scheduler.now - self._accrued_at
        self._accrued_at = self._scheduler.now
        if not elapsed:
            return
        for load in self.loads.values():
            load.offered += load.rate * elapsed
            load.waiting += load.admitted * elapsed
            load.dropped += (load.rate - load.admitted) * elapsed
        for tcont in self._tconts.values():
            if tcont.last_grant is None or self._scheduler.now - tcont.last_grant >= 2 * _INTERVAL:
                for queue in tcont.queues.values():
                    queue.trim()

    def flush(self) -> None:
        self.accrue()
        for tcont in self._tconts.values():
            tcont.last_grant = None
            for queue in tcont.queues.values():
                queue.frames.clear()
                queue.held_bytes = 0
        for load in self.loads.values():
            load.dropped += load.waiting
            load.waiting = 0.0

    def rewire(self, wiring: Wiring, route_of: Callable[[Load], Route]) -> None:
        """Follow a change of the MIB or of the loads."""
        self.count_loads()
        instances = {values["alloc_id"]: instance for instance, values in wiring.every(Me.T_CONT)}
        self._tconts = {alloc_id: tcont for alloc_id, tcont in self._tconts.items() if alloc_id in instances}
        for alloc_id, tcont in self._tconts.items():
            tcont.arrange(wiring, instances[alloc_id])
            for queue in tcont.queues.values():
                queue.loads.clear()
                for _ in range(len(queue.frames)):
                    exit, frame = queue.take()
                    if exit.port_id in wiring.gem_ports:
                        queue.put(exit, frame)
        metered: defaultdict[Meter, list[Load]] = defaultdict(list)
        for load in self.loads.values():
            load.route = route_of(load)
            if load.route.exit:
                load.admitted = load.rate
                self.queue_for(wiring, load.route.exit).loads.append(load)
                for meter in load.route.meters:
                    metered[meter].append(load)
            else:
                load.admitted = 0.0
                load.dropped += load.waiting
                load.waiting = 0.0
        for (_, descriptor), loads in metered.items():
            values = wiring.get(Me.TRAFFIC_DESCRIPTOR, descriptor)
            total = sum(load.admitted for load in loads)
            if values and total > values["pir"] / SECOND:
                for load in loads:
                    load.admitted *= values["pir"] / SECOND / total

    def count_loads(self) -> None:
        """Tell the PM counters of the frames that the loads have stood for since the last time."""
        self.accrue()
        for load in self.loads.values():
            route = load.route
            before = load.counted
            now = load.frames()
            load.counted = now
            self._statistics.passed(route.hops[:-1] if route.cause else route.hops, True, now.offered - before.offered)
            self._statistics.dropped(route.hops, True, route.cause or "queue-full", now.dropped - before.dropped)
            if route.exit:
                self._statistics.count(
                    Me.GEM_PORT, route.exit.gem_instance, True, route.frame, now.carried - before.carried
                )
