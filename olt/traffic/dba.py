"""Dynamic bandwidth assignment: buffer reports in, upstream allocations out.

Bandwidth is shared per interval of 32 frames. A T-CONT that sends real frames spends its share frame by frame. One
that reports a backlog and yet sends idle fill carries load that is only a rate: it gets one allocation per interval,
which stands for the same allocation in each of the skipped frames. The ONU knows such an allocation by the gap
since the one before.
"""

from collections.abc import Callable
from math import ceil, isfinite
from typing import NamedTuple

from ...protocol.errors import ActionError, NotFoundError
from ...protocol.ethernet import LOAD_INTERVAL_FRAMES as INTERVAL
from ...protocol.sim.clock import FRAME, NEVER, SECOND, Scheduler, next_frame
from .descriptor import TrafficDescriptor
from .sharing import Claim, share

_HALF = INTERVAL // 2
_BYTES_PER_MBPS = 1e6 / 8 * INTERVAL * FRAME / SECOND
_MIN_BYTES = 16
_GEM_HEADER_BYTES = 8
"""Reports leave headers out, so one is added, of the larger kind."""
_BURSTS_PER_INTERVAL = 4
"""The overhead charged to each busy T-CONT: that of a burst every millisecond."""
_MAX_UNANSWERED = 12
"""More grants than fit in the longest round trip."""
_RATE_WINDOW = 25 * INTERVAL * FRAME


class TcontStats(NamedTuple):
    """Rates are those of the last whole 100 ms. Fixed bandwidth counts as granted, used or not."""

    descriptor: TrafficDescriptor
    tcont_type: int
    backlog_bytes: int
    granted_bytes: int
    carried_bytes: int
    """Of real GEM frames."""
    granted_mbps: float
    reported_mbps: float
    """The rate that would have cleared each reported backlog within one interval."""


def tcont_type(descriptor: TrafficDescriptor) -> int:
    fixed, assured, maximum, best_effort = descriptor
    if maximum <= fixed + assured:
        return 1 if not assured else 5 if fixed else 2
    if fixed:
        return 5
    return 4 if not assured and best_effort else 5 if best_effort else 3


class _Tcont:
    __slots__ = (
        "alloc_id",
        "backlog",
        "carried",
        "cost",
        "descriptor",
        "fit",
        "granted",
        "interval",
        "last_bytes",
        "last_frame",
        "last_weight",
        "previous_window",
        "rate_only",
        "reported",
        "share",
        "spent",
        "unanswered",
        "window",
        "window_granted",
        "window_reported",
    )

    def __init__(
        self, alloc_id: int, descriptor: TrafficDescriptor, cost: int, fit: Callable[[int], int] | None
    ) -> None:
        self.alloc_id, self.descriptor, self.cost, self.fit = alloc_id, descriptor, cost, fit
        self.reported = self.backlog = self.unanswered = 0
        self.rate_only = False
        self.interval = self.share = self.spent = 0
        self.last_frame, self.last_bytes, self.last_weight = -2 * INTERVAL, 0, 1
        self.granted = self.carried = self.window = self.window_granted = self.window_reported = 0
        self.previous_window = (0, 0)

    def enter(self, interval: int) -> None:
        """What rounding gave beyond the last share is owed, so that the maximum holds in the long run."""
        if interval != self.interval:
            self.spent = max(0, self.spent - self.share) if interval == self.interval + 1 else 0
            self.interval, self.share = interval, 0

    def claim(self) -> Claim:
        fixed, assured, maximum, best_effort = self.descriptor
        scale = _BYTES_PER_MBPS * self.cost
        demand = (self.spent + self.backlog) * self.cost
        return Claim(demand, fixed * scale, assured * scale, max(maximum, fixed + assured) * scale, best_effort)

    def count(self, now: int, granted: int = 0, reported: int = 0) -> None:
        window = now // _RATE_WINDOW
        if window != self.window:
            whole = window == self.window + 1
            self.previous_window = (self.window_granted, self.window_reported) if whole else (0, 0)
            self.window, self.window_granted, self.window_reported = window, 0, 0
        self.granted += granted
        self.window_granted += granted
        self.window_reported += reported


class Dba:
    """The upstream scheduler of one channel. `deadline` is when it next wants a frame."""

    def __init__(self, scheduler: Scheduler, capacity_mbps: float) -> None:
        self._scheduler = scheduler
        self.capacity_mbps = capacity_mbps
        self.deadline = NEVER
        self._tconts: dict[int, _Tcont] = {}
        self._busy: dict[int, _Tcont] = {}
        self._fixed_mbps = self._guaranteed_mbps = 0.0
        self._frame_bytes = 0
        self._interval = -1
        self._shares_stale = False

    def add(
        self, alloc_id: int, descriptor: TrafficDescriptor, cost: int = 1, fit: Callable[[int], int] | None = None
    ) -> None:
        """Admits a T-CONT or changes its contract. `fit` rounds a size up to one that a BWmap can express."""
        if not all(isfinite(rate) and rate >= 0 for rate in descriptor[:3]):
            raise ActionError("a T-CONT's rates must be finite and not negative")
        known = self._tconts.get(alloc_id)
        free_mbps = (
            self.capacity_mbps - self._guaranteed_mbps + (sum(known.descriptor[:2]) * known.cost if known else 0)
        )
        wanted_mbps = descriptor.fixed_mbps + descriptor.assured_mbps
        if wanted_mbps * cost > free_mbps + 1e-6:
            raise ActionError(
                f"{wanted_mbps:g} Mbit/s of fixed and assured bandwidth do not fit: "
                f"the channel has {max(free_mbps, 0) / cost:.1f} Mbit/s left to guarantee"
            )
        if known:
            self._reserve(known, -1)
            known.descriptor, known.cost, known.fit = descriptor, cost, fit
        else:
            known = self._tconts[alloc_id] = _Tcont(alloc_id, descriptor, cost, fit)
        self._reserve(known, +1)

    def remove(self, alloc_id: int) -> None:
        if tcont := self._tconts.pop(alloc_id, None):
            self._reserve(tcont, -1)
            self._rest(tcont)

    def report(self, alloc_id: int, backlog_bytes: int, carried_bytes: int = 0) -> None:
        """Takes a DBRu, and how many bytes of GEM frames came in the same allocation."""
        tcont = self._tconts.get(alloc_id)
        if tcont is None:
            return
        tcont.carried += carried_bytes
        if not (backlog_bytes or tcont.reported):
            return
        if carried_bytes and tcont.last_weight > 1:  # real frames do not stand for skipped ones
            refund = min(carried_bytes, tcont.last_bytes) * (tcont.last_weight - 1)
            tcont.spent = max(0, tcont.spent - refund)
            tcont.count(self._scheduler.now, granted=-refund)
            tcont.last_weight = 1
        if not tcont.reported:
            tcont.rate_only = False
        elif tcont.unanswered:
            tcont.rate_only = 2 * carried_bytes < tcont.last_bytes
        tcont.unanswered = 0
        tcont.reported = backlog_bytes
        if not backlog_bytes:
            self._rest(tcont)
            return
        tcont.backlog = backlog_bytes + _GEM_HEADER_BYTES
        due = next_frame(self._scheduler.now)
        if tcont.rate_only:
            due = max(due, (tcont.last_frame + INTERVAL) * FRAME)
        if not tcont.rate_only or alloc_id not in self._busy:
            self._shares_stale = True
        self._busy[alloc_id] = tcont
        self.deadline = min(self.deadline, due)

    def allocate(self, room_bytes: int, overhead_bytes: int, most: int = 512) -> list[tuple[int, int]]:
        """The (Alloc-ID, bytes) of the present frame. With `overhead_bytes` each, they fit in `room_bytes`."""
        now = self._scheduler.now
        if now < self.deadline:
            return []
        frame = now // FRAME
        self._frame_bytes = max(self._frame_bytes, room_bytes)
        if self._shares_stale or frame // INTERVAL != self._interval:
            self._share_out(frame // INTERVAL, overhead_bytes)
        allocations: list[tuple[int, int]] = []
        wake = NEVER
        for tcont in sorted(self._busy.values(), key=_turn):
            wanted, weight, again = self._due(tcont, frame)
            if wanted:
                room = (room_bytes - overhead_bytes) // tcont.cost if len(allocations) < most else 0
                # An allocation that stands for a whole interval waits for the next frame rather than be cut.
                size = _fitted(tcont, wanted, room, may_cut=weight == 1 or not allocations)
                if size:
                    room_bytes -= size * tcont.cost + overhead_bytes
                    allocations.append((tcont.alloc_id, size))
                    self._charge(tcont, frame, size, weight)
                if not size or not tcont.rate_only:
                    again = frame + 1
            if tcont.backlog <= 0 or tcont.unanswered >= _MAX_UNANSWERED:
                del self._busy[tcont.alloc_id]
            else:
                wake = min(wake, again * FRAME)
        self.deadline = wake
        return allocations

    def stats(self, alloc_id: int) -> TcontStats:
        tcont = self._tconts.get(alloc_id)
        if tcont is None:
            raise NotFoundError(f"no T-CONT has Alloc-ID {alloc_id}")
        tcont.count(self._scheduler.now)
        granted_mbps, reported_mbps = (round(size * 8e-6 * SECOND / _RATE_WINDOW, 3) for size in tcont.previous_window)
        descriptor = tcont.descriptor
        granted_mbps = max(granted_mbps, descriptor.fixed_mbps)
        return TcontStats(
            descriptor,
            tcont_type(descriptor),
            tcont.reported,
            tcont.granted,
            tcont.carried,
            granted_mbps,
            reported_mbps,
        )

    def _reserve(self, tcont: _Tcont, sign: int) -> None:
        fixed, assured, *_ = tcont.descriptor
        self._fixed_mbps += sign * fixed * tcont.cost
        self._guaranteed_mbps += sign * (fixed + assured) * tcont.cost
        self._shares_stale = True

    def _rest(self, tcont: _Tcont) -> None:
        tcont.backlog = 0
        self._busy.pop(tcont.alloc_id, None)
        if not self._busy:
            self.deadline = NEVER

    def _share_out(self, interval: int, overhead_bytes: int) -> None:
        busy = self._busy.values()
        for tcont in busy:
            if tcont.interval != interval:
                tcont.enter(interval)
                tcont.count(self._scheduler.now, reported=tcont.reported)
        usable = self._frame_bytes * INTERVAL - len(busy) * overhead_bytes * _BURSTS_PER_INTERVAL
        usable = min(usable, self.capacity_mbps * _BYTES_PER_MBPS) - self._fixed_mbps * _BYTES_PER_MBPS
        for tcont, given in zip(busy, share([tcont.claim() for tcont in busy], usable), strict=True):
            tcont.share = ceil(given / tcont.cost)
        self._interval, self._shares_stale = interval, False

    @staticmethod
    def _due(tcont: _Tcont, frame: int) -> tuple[int, int, int]:
        """The bytes to grant now, how many frames they stand for, and the frame in which to look again."""
        left = tcont.share - tcont.spent
        if tcont.rate_only:
            gap = frame - tcont.last_frame
            if gap < INTERVAL:
                return 0, 1, tcont.last_frame + INTERVAL
            weight = INTERVAL if gap < 2 * INTERVAL else 1
            return max(0, ceil(left / weight)), weight, frame + INTERVAL
        if frame % INTERVAL < _HALF and tcont.share < tcont.spent + tcont.backlog:
            left -= tcont.share // 2  # two helpings an interval, so that no gap looks like skipped frames
        return max(0, min(left, tcont.backlog)), 1, (frame // _HALF + 1) * _HALF

    def _charge(self, tcont: _Tcont, frame: int, size: int, weight: int) -> None:
        tcont.spent += size * weight
        tcont.last_frame, tcont.last_bytes, tcont.last_weight = frame, size, weight
        tcont.unanswered += 1
        if not tcont.rate_only:  # a rate goes on arriving, so its last report holds until the next
            tcont.backlog -= size
        tcont.count(self._scheduler.now, granted=size * weight)


def _turn(tcont: _Tcont) -> int:
    """Whoever has waited longest goes first."""
    return tcont.last_frame


def _fitted(tcont: _Tcont, wanted: int, room: int, may_cut: bool) -> int:
    fit = tcont.fit or int
    size = fit(max(wanted, _MIN_BYTES))
    if size <= room:
        return size
    if may_cut:
        for margin in (0, 4, _MIN_BYTES):
            if room - margin >= _MIN_BYTES and (size := fit(room - margin)) <= room:
                return size
    return 0
