"""The upstream time of one channel as the OLT books it: quiet windows, and bursts that never overlap."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..protocol import pmd
from ..protocol.link.light import Reception
from ..protocol.sim.clock import FRAME, NEVER, from_us, next_frame
from ..protocol.tc.framing import Grant
from .settings import PortSettings

if TYPE_CHECKING:
    from .tdm_line import TdmLine

_MARGIN = from_us(2)
_GAP_BETWEEN_WINDOWS = from_us(20)
"""Left for the ONUs in service."""


class Expected:
    """A burst that has been granted."""

    __slots__ = ("arrival", "channel", "grant", "granted_at", "light_dbm", "line", "open", "probe")

    def __init__(self, line: "TdmLine", channel: int, grant: Grant, granted_at: int, arrival: int, probe: bool) -> None:
        self.line = line
        self.channel = channel
        self.grant = grant
        self.granted_at = granted_at
        self.arrival = arrival
        self.probe = probe
        self.open = True
        self.light_dbm: float | None = None


@dataclass(slots=True)
class Window:
    """A time in which only ONUs of unknown distance may send."""

    purpose: str
    grants: list[Grant]
    closed: Callable[["Window"], None]
    length: int
    """Beyond the spread of distance and response time."""
    frame_time: int = 0
    begin: int = 0
    end: int = 0
    receptions: list[Reception] = field(default_factory=list)


class Timetable:
    def __init__(self, settings: PortSettings) -> None:
        optics = settings.optics
        nearest, farthest = (
            pmd.round_trip_ticks(optics, km) for km in (settings.min_distance_km, settings.max_distance_km)
        )
        self._earliest = nearest + pmd.RESPONSE_TIME - pmd.RESPONSE_TOLERANCE
        self._latest = farthest + pmd.RESPONSE_TIME + pmd.RESPONSE_TOLERANCE
        self.lag_ticks = -(-(self._latest + _MARGIN) // 64) * 64
        """Teqd: from the start of a downstream frame to that of its upstream frame."""
        self.busy_until = 0
        self.windows: deque[Window] = deque()

    def first_free_frame(self, not_before: int) -> int:
        """The first frame whose grant could open a window."""
        taken = max(self.busy_until, self.windows[-1].end + _GAP_BETWEEN_WINDOWS if self.windows else 0)
        return next_frame(max(not_before, taken - self._earliest))

    def book(self, window: Window, frame_time: int) -> None:
        window.frame_time = frame_time
        window.begin = frame_time + self._earliest
        window.end = frame_time + self._latest + window.length + _MARGIN
        self.windows.append(window)

    def free_stretch(self, now: int) -> tuple[int, int]:
        """The first stretch of this frame's upstream time that nothing has."""
        frame_start = now + self.lag_ticks
        begin, end = max(frame_start, self.busy_until), frame_start + FRAME
        for window in self.windows:
            if window.begin >= end:
                break
            if window.begin - begin >= _GAP_BETWEEN_WINDOWS // 4:
                return begin, window.begin
            begin = max(begin, window.end)
        return begin, end

    def window_at(self, arrival: int) -> Window | None:
        for window in self.windows:
            if arrival < window.begin:
                break
            if arrival <= window.end:
                return window
        return None

    def next_duty(self, now: int) -> int:
        """When a window next has to be opened or closed."""
        if not self.windows:
            return NEVER
        opening = next((window.frame_time for window in self.windows if window.frame_time > now), NEVER)
        return min(opening, self.windows[0].end)
