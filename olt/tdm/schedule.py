"""The upstream time of one channel as the OLT books it: quiet windows, and bursts that never overlap.

All times are those at the OLT's receiver. The upstream frame that a BWmap describes arrives Teqd after the downstream
frame that carried it: the round trip to the port's farthest reach, plus the slowest response of an ONU. A ranged ONU
waits for as long as makes up that time. One that is not ranged answers at once, so its burst may arrive at any time
between the shortest round trip and the longest, and all of that is kept free as a quiet window.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from ...protocol import pmd
from ...protocol.link.light import Reception
from ...protocol.sim.clock import FRAME, NEVER, from_us, next_frame
from ...protocol.tc.framing import Grant

ONU_PROCESSING_TICKS = 6 * FRAME
"""An ONU has 750 µs to act on a PLOAM message, so a grant that depends on one must wait as long."""
_MARGIN_TICKS = from_us(2)
_TEQD_STEP_TICKS = 64
_GAP_BETWEEN_WINDOWS_TICKS = from_us(20)
"""Left for the ONUs in service."""
_MIN_USEFUL_STRETCH_TICKS = _GAP_BETWEEN_WINDOWS_TICKS // 4


@dataclass(slots=True)
class QuietWindow:
    """A time in which only ONUs of unknown distance may send."""

    purpose: Literal["discovery", "ranging", "rogue search", "switch-over"]
    grants: list[Grant]
    on_closed: Callable[["QuietWindow"], None]
    length_ticks: int
    """What it needs beyond the spread of distance and response time."""
    frame_time: int = 0
    """When the frame with its grants leaves."""
    begin: int = 0
    end: int = 0
    receptions: list[Reception] = field(default_factory=list)


class UpstreamSchedule:
    """What has been booked of one channel's upstream time."""

    def __init__(self, optics: pmd.Optics, min_distance_km: float, max_distance_km: float) -> None:
        self._earliest_ticks = (
            pmd.round_trip_ticks(optics, min_distance_km) + pmd.RESPONSE_TIME - pmd.RESPONSE_TOLERANCE
        )
        self._latest_ticks = pmd.round_trip_ticks(optics, max_distance_km) + pmd.RESPONSE_TIME + pmd.RESPONSE_TOLERANCE
        self.teqd_ticks = round_up(self._latest_ticks + _MARGIN_TICKS, _TEQD_STEP_TICKS)
        """From the start of a downstream frame to that of its upstream frame."""
        self.busy_until = 0
        """The end of the last burst that has been granted."""
        self.windows: deque[QuietWindow] = deque()

    @property
    def spread_ticks(self) -> int:
        """How much longer the longest round trip is than the shortest."""
        return self._latest_ticks - self._earliest_ticks

    def first_free_frame(self, not_before: int) -> int:
        """Return the time of the first frame whose grant could open a window."""
        taken_until = self.busy_until
        if self.windows:
            taken_until = max(taken_until, self.windows[-1].end + _GAP_BETWEEN_WINDOWS_TICKS)
        return next_frame(max(not_before, taken_until - self._earliest_ticks))

    def book(self, window: QuietWindow, frame_time: int) -> None:
        window.frame_time = frame_time
        window.begin = frame_time + self._earliest_ticks
        window.end = frame_time + self._latest_ticks + window.length_ticks + _MARGIN_TICKS
        self.windows.append(window)

    def free_stretch(self, now: int) -> tuple[int, int]:
        """Return the beginning and end of the first free stretch in the upstream frame that is granted `now`."""
        frame_start = now + self.teqd_ticks
        begin = max(frame_start, self.busy_until)
        end = frame_start + FRAME
        for window in self.windows:
            if window.begin >= end:
                break
            if window.begin - begin >= _MIN_USEFUL_STRETCH_TICKS:
                return begin, window.begin
            begin = max(begin, window.end)
        return begin, end

    def opening_at(self, now: int) -> list[QuietWindow]:
        """Return the windows whose grants belong in the frame that leaves `now`."""
        opening = []
        for window in self.windows:
            if window.frame_time > now:
                break
            if window.frame_time == now:
                opening.append(window)
        return opening

    def window_at(self, arrival: int) -> QuietWindow | None:
        for window in self.windows:
            if arrival < window.begin:
                break
            if arrival <= window.end:
                return window
        return None

    def close_windows(self, now: int) -> None:
        """Hand each window that has ended to whoever opened it."""
        while self.windows and self.windows[0].end <= now:
            window = self.windows.popleft()
            window.on_closed(window)

    def deadline(self, now: int) -> int:
        """Return when a window next has to be opened or closed."""
        if not self.windows:
            return NEVER
        opening = next((window.frame_time for window in self.windows if window.frame_time > now), NEVER)
        return min(opening, self.windows[0].end)


def round_up(value: int, step: int) -> int:
    return -(-value // step) * step
