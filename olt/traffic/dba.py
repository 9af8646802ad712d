"""Dynamic bandwidth assignment: buffer reports in, upstream allocations out.

Bandwidth is shared out for each interval of 32 frames. A T-CONT that sends real frames spends its share frame by frame.

Heavy load is only a rate, without payload bytes. Such a T-CONT reports a backlog and yet sends idle fill. It gets one
allocation in each interval, and is charged for it 32 times, as if the skipped frames had each held the same. The ONU
recognises such an allocation by the gap since the one before, and takes as much off its backlog.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil, isfinite
from operator import attrgetter
from typing import NamedTuple

from ...protocol.errors import ActionError, NotFoundError
from ...protocol.ethernet import LOAD_INTERVAL_FRAMES as INTERVAL_FRAMES
from ...protocol.sim.clock import FRAME, NEVER, SECOND, Scheduler, next_frame
from .descriptor import TrafficDescriptor
from .sharing import Claim, share

_HALF_INTERVAL_FRAMES = INTERVAL_FRAMES // 2
_INTERVAL_BYTES_PER_MBPS = 1e6 / 8 * INTERVAL_FRAMES * FRAME / SECOND
_MIN_ALLOCATION_BYTES = 16
_GEM_HEADER_BYTES = 8
"""Reports leave headers out, so one is added, of the larger kind."""
_BURSTS_PER_INTERVAL = 4
"""The overhead charged to each busy T-CONT: that of a burst every millisecond."""
_MAX_UNANSWERED_GRANTS = 12
"""More than fit in the longest round trip."""
_RATE_WINDOW_TICKS = 25 * INTERVAL_FRAMES * FRAME


class TcontStats(NamedTuple):
    """A T-CONT's figures. Rates are those of the last whole 100 ms. Fixed bandwidth counts as granted, used or not."""

    descriptor: TrafficDescriptor
    tcont_type: int
    backlog_bytes: int
    granted_bytes: int
    carried_bytes: int
    """Of real GEM frames."""
    granted_mbps: float


class Cost(NamedTuple):
    """How many bytes at the channel's line rate take the time of one of a T-CONT's, with its ONU's rate and FEC."""

    present: float = 1.0
    worst: float = 1.0
    """Under the dearest burst profile that the ONU may be moved to. Guarantees must fit at this cost."""


_UNIT_COST = Cost()


def tcont_type(descriptor: TrafficDescriptor) -> int:
    """Return 1 for fixed, 2 for assured, 3 for non-assured, 4 for best effort, and 5 for any mixture."""
    fixed, assured, maximum, best_effort = descriptor
    if maximum <= fixed + assured:
        if fixed and assured:
            return 5
        return 2 if assured else 1
    if fixed or (assured and best_effort):
        return 5
    return 4 if best_effort else 3


@dataclass(slots=True)
class _RateMeter:
    """Counts bytes in windows of 100 ms."""

    window: int = 0
    window_bytes: int = 0
    last_window_bytes: int = 0

    def add(self, now: int, size: int) -> None:
        window = now // _RATE_WINDOW_TICKS
        if window != self.window:
            self.last_window_bytes = self.window_bytes if window == self.window + 1 else 0
            self.window = window
            self.window_bytes = 0
        self.window_bytes += size

    def mbps(self, now: int) -> float:
        self.add(now, 0)
        return round(self.last_window_bytes * 8e-6 * SECOND / _RATE_WINDOW_TICKS, 3)


@dataclass(slots=True, eq=False)
class _Tcont:
    """What the DBA knows of one T-CONT."""

    alloc_id: int
    descriptor: TrafficDescriptor
    cost: Cost
    round_payload: Callable[[int], int]

    # Its demand
    reported_bytes: int = 0
    backlog_bytes: int = 0
    """The last report, less what has been granted since."""
    unanswered_grants: int = 0
    rate_only: bool = False

    # Its share of the present interval
    interval: int = 0
    share_bytes: int = 0
    spent_bytes: int = 0

    # Its last allocation
    last_frame: int = -2 * INTERVAL_FRAMES
    last_bytes: int = 0
    last_weight: int = 1
    """How many frames it was charged for."""

    # Its statistics
    granted_bytes: int = 0
    carried_bytes: int = 0
    granted_rate: _RateMeter = field(default_factory=_RateMeter)

    def begin_interval(self, interval: int) -> None:
        """What rounding gave beyond the last share is owed, so that the maximum holds in the long run."""
        self.spent_bytes = max(0, self.spent_bytes - self.share_bytes) if interval == self.interval + 1 else 0
        self.interval = interval
        self.share_bytes = 0

    def claim(self) -> Claim:
        fixed, assured, maximum, best_effort = self.descriptor
        scale = _INTERVAL_BYTES_PER_MBPS * self.cost.present
        demand = (self.spent_bytes + self.backlog_bytes) * self.cost.present
        return Claim(demand, fixed * scale, assured * scale, max(maximum, fixed + assured) * scale, best_effort)

    def due(self, frame: int) -> tuple[int, int, int]:
        """Return the bytes to grant now, how many frames they are charged for, and the frame in which to look again."""
        left_bytes = self.share_bytes - self.spent_bytes
        if self.rate_only:
            gap = frame - self.last_frame
            if gap < INTERVAL_FRAMES:
                return 0, 1, self.last_frame + INTERVAL_FRAMES
            weight = INTERVAL_FRAMES if gap < 2 * INTERVAL_FRAMES else 1
            return max(0, ceil(left_bytes / weight)), weight, frame + INTERVAL_FRAMES
        in_first_half = frame % INTERVAL_FRAMES < _HALF_INTERVAL_FRAMES
        if in_first_half and self.share_bytes < self.spent_bytes + self.backlog_bytes:
            left_bytes -= self.share_bytes // 2  # half is kept back, so that no gap looks like skipped frames
        next_half = (frame // _HALF_INTERVAL_FRAMES + 1) * _HALF_INTERVAL_FRAMES
        return max(0, min(left_bytes, self.backlog_bytes)), 1, next_half

    def fit(self, wanted_bytes: int, room_bytes: int, may_cut: bool) -> int:
        """Return the size of an allocation that a BWmap can express and the room can hold, or 0."""
        size = self.round_payload(max(wanted_bytes, _MIN_ALLOCATION_BYTES))
        if size <= room_bytes:
            return size
        if not may_cut:
            return 0
        for margin_bytes in (0, 4, _MIN_ALLOCATION_BYTES):  # for the rounding up
            if room_bytes - margin_bytes >= _MIN_ALLOCATION_BYTES:
                size = self.round_payload(room_bytes - margin_bytes)
                if size <= room_bytes:
                    return size
        return 0

    def charge(self, now: int, size: int, weight: int) -> None:
        self.spent_bytes += size * weight
        self.last_frame = now // FRAME
        self.last_bytes = size
        self.last_weight = weight
        self.unanswered_grants += 1
        if not self.rate_only:  # a rate goes on arriving, so its last report holds until the next
            self.backlog_bytes -= size
        self._count_granted(now, size * weight)

    def refund(self, now: int, carried_bytes: int) -> None:
        """Take back the charge for the skipped frames, as far as the last allocation turned out to hold real frames."""
        refund_bytes = min(carried_bytes, self.last_bytes) * (self.last_weight - 1)
        self.spent_bytes = max(0, self.spent_bytes - refund_bytes)
        self.last_weight = 1
        self._count_granted(now, -refund_bytes)

    def _count_granted(self, now: int, size: int) -> None:
        self.granted_bytes += size
        self.granted_rate.add(now, size)


class Dba:
    """The upstream scheduler of one channel."""

    def __init__(self, scheduler: Scheduler, line_mbps: float) -> None:
        self._scheduler = scheduler
        self._line_mbps = line_mbps
        self.deadline = NEVER
        """When it next wants a frame."""
        self._tconts: dict[int, _Tcont] = {}
        self._busy: dict[int, _Tcont] = {}
        """Those with a backlog."""
        self._fixed_mbps = 0.0
        self._guaranteed_mbps = 0.0
        self._frame_bytes = 0
        """The most room that a frame has offered."""
        self._interval = -1
        self._shares_stale = False

    @property
    def free_mbps(self) -> float:
        """The part of the line rate that is not guaranteed to any T-CONT."""
        return self._line_mbps - self._guaranteed_mbps

    @property
    def skips_frames(self) -> bool:
        """Whether some T-CONT's allocations now stand for a whole interval."""
        return any(tcont.rate_only for tcont in self._busy.values())

    def add(
        self,
        alloc_id: int,
        descriptor: TrafficDescriptor,
        cost: Cost = _UNIT_COST,
        round_payload: Callable[[int], int] | None = None,
    ) -> None:
        """Admit a T-CONT or change its descriptor. Raises `ActionError` if its guarantees do not fit.

        `round_payload` rounds a size up to one that a BWmap can express.
        """
        rates_mbps = descriptor.fixed_mbps, descriptor.assured_mbps, descriptor.max_mbps
        if not all(isfinite(rate) and rate >= 0 for rate in rates_mbps):
            raise ActionError("a T-CONT's rates must be finite and not negative")
        tcont = self._tconts.get(alloc_id)
        held_mbps = tcont.descriptor.guaranteed_mbps * tcont.cost.worst if tcont else 0
        free_mbps = self.free_mbps + held_mbps
        if descriptor.guaranteed_mbps * cost.worst > free_mbps + 1e-6:
            raise ActionError(
                f"{descriptor.guaranteed_mbps:g} Mbit/s of fixed and assured bandwidth do not fit: "
                f"the channel has {max(free_mbps, 0) / cost.worst:.1f} Mbit/s left to guarantee"
            )
        if tcont:
            self._reserve(tcont, -1)
            tcont.descriptor = descriptor
            tcont.cost = cost
            tcont.round_payload = round_payload or int
        else:
            tcont = _Tcont(alloc_id, descriptor, cost, round_payload or int)
            self._tconts[alloc_id] = tcont
        self._reserve(tcont, +1)

    def set_cost(self, alloc_id: int, cost: Cost) -> None:
        """Follow a T-CONT's ONU to another burst profile."""
        tcont = self._tconts.get(alloc_id)
        if tcont and cost != tcont.cost:
            self._reserve(tcont, -1)
            tcont.cost = cost
            self._reserve(tcont, +1)

    def remove(self, alloc_id: int) -> None:
        if tcont := self._tconts.pop(alloc_id, None):
            self._reserve(tcont, -1)
            self._mark_idle(tcont)

    def report(self, alloc_id: int, backlog_bytes: int, carried_bytes: int = 0) -> None:
        """Take a DBRu, and how many bytes of GEM frames came in the same allocation."""
        tcont = self._tconts.get(alloc_id)
        if tcont is None:
            return
        tcont.carried_bytes += carried_bytes
        if not (backlog_bytes or tcont.reported_bytes):
            return
        if carried_bytes and tcont.last_weight > 1:
            tcont.refund(self._scheduler.now, carried_bytes)
        if not tcont.reported_bytes:
            tcont.rate_only = False
        elif tcont.unanswered_grants:
            tcont.rate_only = 2 * carried_bytes < tcont.last_bytes
        tcont.unanswered_grants = 0
        tcont.reported_bytes = backlog_bytes
        if backlog_bytes:
            self._mark_busy(tcont)
        else:
            self._mark_idle(tcont)

    def allocate(self, room_bytes: int, overhead_bytes: int, max_allocations: int = 512) -> list[tuple[int, int]]:
        """Return the Alloc-IDs and sizes of the present frame.

        At their cost, and with `overhead_bytes` each, they fit in `room_bytes`. Both count bytes at the line rate.
        """
        now = self._scheduler.now
        if now < self.deadline:
            return []
        frame = now // FRAME
        self._frame_bytes = max(self._frame_bytes, room_bytes)
        if self._shares_stale or frame // INTERVAL_FRAMES != self._interval:
            self._compute_shares(frame // INTERVAL_FRAMES, overhead_bytes)
        allocations: list[tuple[int, int]] = []
        self.deadline = NEVER
        for tcont in sorted(self._busy.values(), key=attrgetter("last_frame")):  # who has waited longest goes first
            wanted_bytes, weight, next_look = tcont.due(frame)
            if wanted_bytes:
                cost = tcont.cost.present
                own_room = int((room_bytes - overhead_bytes) / cost) if len(allocations) < max_allocations else 0
                # An allocation that is charged for a whole interval waits for the next frame rather than be cut.
                size = tcont.fit(wanted_bytes, own_room, may_cut=weight == 1 or not allocations)
                if size:
                    room_bytes -= ceil(size * cost) + overhead_bytes
                    allocations.append((tcont.alloc_id, size))
                    tcont.charge(now, size, weight)
                if not size or not tcont.rate_only:
                    next_look = frame + 1
            if tcont.backlog_bytes <= 0 or tcont.unanswered_grants >= _MAX_UNANSWERED_GRANTS:
                del self._busy[tcont.alloc_id]
            else:
                self.deadline = min(self.deadline, next_look * FRAME)
        return allocations

    def stats(self, alloc_id: int) -> TcontStats:
        tcont = self._tconts.get(alloc_id)
        if tcont is None:
            raise NotFoundError(f"no T-CONT has Alloc-ID {alloc_id}")
        now = self._scheduler.now
        return TcontStats(
            descriptor=tcont.descriptor,
            tcont_type=tcont_type(tcont.descriptor),
            backlog_bytes=tcont.reported_bytes,
            granted_bytes=tcont.granted_bytes,
            carried_bytes=tcont.carried_bytes,
            granted_mbps=max(tcont.granted_rate.mbps(now), tcont.descriptor.fixed_mbps),
        )

    def _reserve(self, tcont: _Tcont, sign: int) -> None:
        self._fixed_mbps += sign * tcont.descriptor.fixed_mbps * tcont.cost.present
        self._guaranteed_mbps += sign * tcont.descriptor.guaranteed_mbps * tcont.cost.worst
        self._shares_stale = True

    def _mark_busy(self, tcont: _Tcont) -> None:
        tcont.backlog_bytes = tcont.reported_bytes + _GEM_HEADER_BYTES
        due = next_frame(self._scheduler.now)
        if tcont.rate_only:
            due = max(due, (tcont.last_frame + INTERVAL_FRAMES) * FRAME)
        if not tcont.rate_only or tcont.alloc_id not in self._busy:
            self._shares_stale = True
        self._busy[tcont.alloc_id] = tcont
        self.deadline = min(self.deadline, due)

    def _mark_idle(self, tcont: _Tcont) -> None:
        tcont.backlog_bytes = 0
        self._busy.pop(tcont.alloc_id, None)
        if not self._busy:
            self.deadline = NEVER

    def _compute_shares(self, interval: int, overhead_bytes: int) -> None:
        busy = self._busy.values()
        for tcont in busy:
            if tcont.interval != interval:
                tcont.begin_interval(interval)
        room_bytes = self._frame_bytes * INTERVAL_FRAMES - len(busy) * overhead_bytes * _BURSTS_PER_INTERVAL
        usable_bytes = min(room_bytes, self._line_mbps * _INTERVAL_BYTES_PER_MBPS)
        shares = share([tcont.claim() for tcont in busy], usable_bytes - self._fixed_mbps * _INTERVAL_BYTES_PER_MBPS)
        for tcont, given in zip(busy, shares, strict=True):
            tcont.share_bytes = ceil(given / tcont.cost.present)
        self._interval = interval
        self._shares_stale = False
