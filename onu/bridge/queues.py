"""Upstream queues and the schedulers that serve them, for real frames and for load that is only a rate."""

from collections import deque
from itertools import groupby
from typing import NamedTuple

from ...protocol.omci.codes import Me
from ...protocol.sim.clock import MILLISECOND
from .route import Exit, Route
from .wiring import Wiring

_WEIGHTED = 2
_RATE_WINDOW = 100 * MILLISECOND
_DEFAULT_BYTES = 256 * 1024
_MIN_BYTES = 4096
"""A queue holds a few full-sized frames, however small the OLT makes it."""
_LOWEST_PRIORITY = 0x10000


class FrameCounts(NamedTuple):
    """How many frames a load has stood for."""

    offered: int = 0
    carried: int = 0
    dropped: int = 0


class _Mark(NamedTuple):
    """The bytes that a load had carried after one grant."""

    ticks: int
    carried: float


class Load:
    """Frames of one kind that arrive at a UNI at a steady rate. Sizes include the FCS."""

    __slots__ = (
        "admitted",
        "carried",
        "counted",
        "dropped",
        "frame",
        "marks",
        "offered",
        "overhead",
        "rate",
        "route",
        "size",
        "uni",
        "waiting",
    )

    def __init__(self, uni: int, frame: bytes, size: int, header_bytes: int) -> None:
        self.uni = uni
        self.frame = frame
        self.size = size
        self.overhead = (size + header_bytes) / size
        self.route = Route(frame)
        self.rate = 0.0
        """Bytes per tick, as offered."""
        self.admitted = 0.0
        """Bytes per tick that the route and its meters let reach the queue."""
        # Totals, in bytes.
        self.offered = 0.0
        self.carried = 0.0
        self.dropped = 0.0
        self.waiting = 0.0
        self.counted = FrameCounts()
        """What the PM counters have been told of."""
        self.marks: deque[_Mark] = deque()

    def frames(self) -> FrameCounts:
        return FrameCounts(int(self.offered / self.size), int(self.carried / self.size), int(self.dropped / self.size))

    def mark(self, now: int) -> None:
        self.marks.append(_Mark(now, self.carried))
        while len(self.marks) > 1 and self.marks[1].ticks <= now - _RATE_WINDOW:
            self.marks.popleft()

    def recent_rate(self, now: int) -> float:
        """Return the bytes per tick carried over the last 100 ms, measured from grant to grant."""
        if len(self.marks) < 2 or self.marks[-1].ticks <= now - _RATE_WINDOW:
            return 0.0
        first = self.marks[0]
        last = self.marks[-1]
        return (last.carried - first.carried) / max(1, last.ticks - first.ticks)


class _Node:
    """A queue or a scheduler, as its parent sees it."""

    __slots__ = ("priority", "turn", "weight")

    def __init__(self) -> None:
        self.priority = _LOWEST_PRIORITY
        self.weight = 1
        self.turn = 0.0


class Queue(_Node):
    """A priority queue, which holds real frames and the backlog of rate-only loads."""

    __slots__ = ("frames", "held_bytes", "limit_bytes", "loads")

    def __init__(self) -> None:
        super().__init__()
        self.frames: deque[tuple[Exit, bytes]] = deque()
        self.held_bytes = 0
        self.limit_bytes = _DEFAULT_BYTES
        self.loads: list[Load] = []

    def put(self, exit: Exit, frame: bytes) -> bool:
        if self.held_bytes + len(frame) > self.limit_bytes:
            return False
        self.frames.append((exit, frame))
        self.held_bytes += len(frame)
        return True

    def has_frames(self) -> bool:
        return bool(self.frames)

    def take(self) -> tuple[Exit, bytes]:
        exit, frame = self.frames.popleft()
        self.held_bytes -= len(frame)
        return exit, frame

    def demand(self) -> float:
        return sum(load.waiting * load.overhead for load in self.loads)

    def serve(self, room: float) -> None:
        demand = self.demand()
        if not demand:
            return
        for load in self.loads:
            served = load.waiting * min(1.0, room / demand)
            load.waiting -= served
            load.carried += served

    def trim(self) -> None:
        """Drop the rate-only load that the buffer cannot hold."""
        waiting = sum(load.waiting for load in self.loads)
        if waiting <= self.limit_bytes:
            return
        for load in self.loads:
            excess = load.waiting * (1 - self.limit_bytes / waiting)
            load.waiting -= excess
            load.dropped += excess


class TrafficScheduler(_Node):
    """Serves by strict priority, and equal priorities by weight; if `weighted`, by weight alone."""

    __slots__ = ("_clock", "children", "weighted")

    def __init__(self, weighted: bool) -> None:
        super().__init__()
        self.weighted = weighted
        self.children: list[Queue | TrafficScheduler] = []
        self._clock = 0.0

    def _rank(self, child: _Node) -> int:
        return 0 if self.weighted else child.priority

    def has_frames(self) -> bool:
        return any(child.has_frames() for child in self.children)

    def take(self) -> tuple[Exit, bytes]:
        """Take a frame by start-time fair queueing: a child's turn comes later by what it sends, over its weight."""
        ready = (child for child in self.children if child.has_frames())
        child = min(ready, key=lambda child: (self._rank(child), max(child.turn, self._clock)))
        exit, frame = child.take()
        self._clock = max(child.turn, self._clock)
        child.turn = self._clock + len(frame) / child.weight
        return exit, frame

    def demand(self) -> float:
        return sum(child.demand() for child in self.children)

    def serve(self, room: float) -> None:
        for _, equals in groupby(sorted(self.children, key=self._rank), key=self._rank):
            # Weighted max-min fairness: what the modest leave of their shares goes to the others.
            demands = {child: child.demand() for child in equals}
            weights = sum(child.weight for child in demands)
            for child in sorted(demands, key=lambda child: demands[child] / child.weight):
                given = min(demands[child], room * child.weight / weights)
                child.serve(given)
                room = max(0.0, room - given)
                weights = weights - child.weight


class Tcont:
    """The queues in use behind one Alloc-ID. What they hold outlives a change of the MIB."""

    __slots__ = ("last_grant", "queues", "root", "took_frame")

    def __init__(self) -> None:
        self.queues: dict[int | None, Queue] = {}
        self.root = TrafficScheduler(weighted=False)
        self.last_grant: int | None = None
        self.took_frame = False

    def queue_for(self, wiring: Wiring, exit: Exit) -> Queue:
        if exit.queue not in self.queues:
            self.queues[exit.queue] = Queue()
            self.arrange(wiring, exit.tcont)
        return self.queues[exit.queue]

    def arrange(self, wiring: Wiring, tcont: int) -> None:
        """Hang the queues under their schedulers, and these under the T-CONT."""
        own = wiring.get(Me.T_CONT, tcont)
        self.root = TrafficScheduler(weighted=own is not None and own["policy"] == _WEIGHTED)
        schedulers: dict[int, TrafficScheduler] = {}

        def scheduler_at(pointer: int, below: tuple[int, ...] = ()) -> TrafficScheduler:
            values = wiring.get(Me.TRAFFIC_SCHEDULER, pointer)
            if values is None or pointer in below or len(below) > 8:
                return self.root
            if pointer not in schedulers:
                parent = scheduler_at(values["traffic_scheduler_pointer"], (*below, pointer))
                node = TrafficScheduler(weighted=values["policy"] == _WEIGHTED)
                schedulers[pointer] = node
                node.priority = values["priority_weight"]
                node.weight = max(1, values["priority_weight"]) if parent.weighted else 1
                parent.children.append(node)
            return schedulers[pointer]

        for instance, queue in self.queues.items():
            values = None if instance is None else wiring.get(Me.PRIORITY_QUEUE, instance)
            parent = self.root
            queue.turn = 0.0
            if values:
                parent = scheduler_at(values["traffic_scheduler_pointer"])
                queue.priority = values["related_port"] & 0xFFFF
                queue.weight = max(1, values["weight"])
                blocks = values["allocated_queue_size"] or values["maximum_queue_size"]
                queue.limit_bytes = max(_MIN_BYTES, blocks * _block_bytes(wiring)) if blocks else _DEFAULT_BYTES
            parent.children.append(queue)


def _block_bytes(wiring: Wiring) -> int:
    onu2 = wiring.get(Me.ONU2_G, 0)
    anis = wiring.every(Me.ANI_G)
    block_bytes = next((ani["gem_block_length"] for _, ani in anis), 0)
    scale = onu2["priority_queue_scale_factor"] if onu2 else 0
    return (block_bytes or 48) * (scale or 1)
