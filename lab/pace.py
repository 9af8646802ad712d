"""Ties emulated time to the wall clock."""

import asyncio
from time import monotonic

from ..protocol.sim.clock import FRAME, SECOND

_AHEAD_S = 0.004
"""Emulated time may run this far ahead, so that no request waits for a timer's tick."""
_GATHER_PER_REQUEST_S = 0.0005
_MAX_GATHER_S = 0.006
_LONG_STEP_S = 0.02
_LONG_JUMP = SECOND // 10
_MAX_HOLD_S = 0.5
_MAX_SLEEP_S = 0.025
"""An idle clock still moves this often, so that what comes from outside is stamped about right."""


class Pacer:
    """Tells a session how far the wall clock lets it run, and lets it sleep until then or until a client calls."""

    def __init__(self) -> None:
        self.speed = 1.0
        """Emulated seconds for each second of wall time."""
        self._woken = False
        self._requests = 0
        """Since the last sleep ended."""
        self._last_batch = 0
        """How many came between the two sleeps before."""
        self._requested_s = 0.0
        self._jumped_s = 0.0
        self._wall_s = monotonic()
        self._ticks = 0
        self._sleepers: list[asyncio.Future[None]] = []

    def anchor(self, ticks: int, speed: float | None = None) -> None:
        """Make this moment of the wall clock stand for the emulated time `ticks`."""
        self._wall_s = monotonic()
        self._ticks = ticks
        self.speed = speed or self.speed
        self.wake()

    def wall_ticks(self, ahead_s: float = 0.0) -> int:
        """Return the last frame boundary that the wall clock has reached."""
        return (self._ticks + int((monotonic() + ahead_s - self._wall_s) * self.speed * SECOND)) // FRAME * FRAME

    def allows(self, ticks: int) -> bool:
        return ticks <= self.wall_ticks(_AHEAD_S)

    def lag_s(self, ticks: int) -> float:
        return max(0.0, (self.wall_ticks() - ticks) / SECOND / self.speed - _MAX_SLEEP_S)

    async def sleep(self, until: int | None = None) -> None:
        """Sleep until the wall clock nears `until`, for a moment at most, or until woken.

        If requests have been coming in batches, wait a little longer after the first, so that they share frames.
        """
        wait_s = _MAX_SLEEP_S
        if until is not None:
            wait_s = min(wait_s, (until - self.wall_ticks(_AHEAD_S / 2)) / SECOND / self.speed)
        loop = asyncio.get_running_loop()
        sleeper = loop.create_future()
        self._sleepers.append(sleeper)
        timeout = loop.call_later(max(wait_s, 0.001), self.wake)
        try:
            await sleeper
        finally:
            timeout.cancel()
        if self._requests and self._last_batch > 1:
            await asyncio.sleep(min(self._last_batch * _GATHER_PER_REQUEST_S, _MAX_GATHER_S))
        self._last_batch = self._requests
        self._requests = 0

    def holds_back(self, jump_ticks: int) -> bool:
        """Tell whether a long jump of emulated time should wait, because a client has just sent a request.

        A clock that lags would otherwise jump to the next idle work between any two requests, and starve the client.
        """
        now_s = monotonic()
        if jump_ticks < _LONG_JUMP:
            return False
        if now_s - self._requested_s < _AHEAD_S and now_s - self._jumped_s < _MAX_HOLD_S:
            return True
        self._jumped_s = now_s
        return False

    def handle_request(self) -> None:
        """Record that a client has asked for something, and end the sleep."""
        self._requested_s = monotonic()
        self._requests += 1
        self.wake()

    async def yield_to_clients(self, held_s: float) -> None:
        """Let other tasks run. After a long step they get as long again while requests keep coming, or they starve."""
        until_s = monotonic() + held_s
        await asyncio.sleep(0)
        self._woken = held_s > _LONG_STEP_S
        while self._woken and monotonic() < until_s:
            self._woken = False
            await asyncio.sleep(min(held_s / 8, _MAX_SLEEP_S))

    def wake(self) -> None:
        self._woken = True
        while self._sleepers:
            sleeper = self._sleepers.pop()
            if not sleeper.done():
                sleeper.set_result(None)
