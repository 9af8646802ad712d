"""Emulated time: an integer count of ticks, each one bit period at 9.95328 Gbit/s."""

from collections.abc import Callable
from heapq import heappop, heappush

SECOND = 9_953_280_000
MILLISECOND = SECOND // 1000
FRAME = SECOND // 8000
NEVER = 2**63 - 1


def from_seconds(seconds: float) -> int:
    return round(seconds * SECOND)


def from_us(microseconds: float) -> int:
    return round(microseconds * SECOND / 1e6)


def to_seconds(ticks: int) -> float:
    return round(ticks / SECOND, 10)


def next_frame(ticks: int) -> int:
    """Return the first frame boundary at or after `ticks`."""
    return ticks if ticks == NEVER else -(-ticks // FRAME) * FRAME


class Timer:
    """A deadline with an action. It can be started again and again, and postponing it queues nothing."""

    __slots__ = ("_action", "_queued_for", "_scheduler", "due")

    def __init__(self, scheduler: "Scheduler", action: Callable[[], object]) -> None:
        self._scheduler = scheduler
        self._action = action
        self._queued_for = NEVER
        self.due = NEVER

    @property
    def running(self) -> bool:
        return self.due != NEVER

    def start(self, delay: int) -> None:
        """Fire after `delay` ticks, in place of any earlier deadline."""
        self.start_at(self._scheduler.now + delay)

    def start_at(self, due: int) -> None:
        self.due = due
        if due < self._queued_for:
            self._scheduler._enqueue(self)

    def stop(self) -> None:
        self.due = NEVER


class Scheduler:
    """One core's present time and its timers. Whoever drives the core calls `advance`."""

    __slots__ = ("_order", "_queue", "now")

    def __init__(self, now: int = 0) -> None:
        self.now = now
        self._queue: list[tuple[int, int, Timer]] = []
        self._order = 0

    def timer(self, action: Callable[[], object]) -> Timer:
        """Return a timer that is not yet running."""
        return Timer(self, action)

    def after(self, delay: int, action: Callable[[], object]) -> Timer:
        """Return a timer that fires after `delay` ticks."""
        timer = Timer(self, action)
        timer.start(delay)
        return timer

    @property
    def deadline(self) -> int:
        """When the next timer fires, or `NEVER`. Reading it drops stale entries from the head of the queue."""
        queue = self._queue
        while queue:
            due, _, timer = queue[0]
            if timer.due == due == timer._queued_for:
                return due
            heappop(queue)
            if timer._queued_for == due:  # stopped or postponed since it was queued
                timer._queued_for = NEVER
                if timer.due != NEVER:
                    self._enqueue(timer)
        return NEVER

    def advance(self, now: int) -> None:
        """Move to `now`, and fire each timer on the way at its own time."""
        queue = self._queue
        while queue and queue[0][0] <= now and self.deadline <= now:
            due, _, timer = heappop(queue)
            timer.due = NEVER
            timer._queued_for = NEVER
            if due > self.now:
                self.now = due
            timer._action()
        if now > self.now:
            self.now = now

    def _enqueue(self, timer: Timer) -> None:
        self._order += 1
        timer._queued_for = timer.due
        heappush(self._queue, (timer.due, self._order, timer))
