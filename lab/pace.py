"""Ties emulated time to the wall clock."""

import asyncio
from time import monotonic

from ..protocol.sim.clock import FRAME, SECOND

_AHEAD_S = 0.004
"""Emulated time may run this far ahead, so that no request waits for a timer's tick."""
_GATHER_PER_CALL_S = 0.0005
_LONGEST_GATHER_S = 0.006
_LONG_STEP_S = 0.02
_LONG_JUMP = SECOND // 10
_LONGEST_HOLD_S = 0.5
_LONGEST_NAP_S = 0.025
"""An idle clock still moves this often, so that what comes from outside is stamped about right."""


class Pacer:
    def __init__(self) -> None:
        self.speed = 1.0
        self._woken = False
        self._crowd = self._calls = 0
        self._called_s = self._jumped_s = 0.0
        self._wall_s, self._ticks = monotonic(), 0
        self._nappers: list[asyncio.Future[None]] = []

    def anchor(self, ticks: int, speed: float | None = None) -> None:
        """From now on, `ticks` is the present."""
        self._wall_s, self._ticks = monotonic(), ticks
        self.speed = speed or self.speed
        self.wake()

    def wall_ticks(self, ahead_s: float = 0.0) -> int:
        """The last frame boundary that the wall clock has reached."""
        return (self._ticks + int((monotonic() + ahead_s - self._wall_s) * self.speed * SECOND)) // FRAME * FRAME

    def allows(self, ticks: int) -> bool:
        return ticks <= self.wall_ticks(_AHEAD_S)

    def lag_s(self, ticks: int) -> float:
        return max(0.0, (self.wall_ticks() - ticks) / SECOND / self.speed - _LONGEST_NAP_S)

    async def sleep(self, until: int | None = None) -> None:
        """Ends early if woken. Requests that come in crowds are gathered for a moment, so that they share frames."""
        wait_s = _LONGEST_NAP_S
        if until is not None:
            wait_s = min(wait_s, (until - self.wall_ticks(_AHEAD_S / 2)) / SECOND / self.speed)
        loop = asyncio.get_running_loop()
        self._nappers.append(napper := loop.create_future())
        alarm = loop.call_later(max(wait_s, 0.001), self.wake)
        try:
            await napper
        finally:
            alarm.cancel()
        if self._calls and self._crowd > 1:
            await asyncio.sleep(min(self._crowd * _GATHER_PER_CALL_S, _LONGEST_GATHER_S))
        self._crowd, self._calls = self._calls, 0

    def holds_back(self, jump_ticks: int) -> bool:
        """A clock that lags would jump to the next idle work between any two requests of a client, and starve it."""
        now_s = monotonic()
        if jump_ticks < _LONG_JUMP:
            return False
        if now_s - self._called_s < _AHEAD_S and now_s - self._jumped_s < _LONGEST_HOLD_S:
            return True
        self._jumped_s = now_s
        return False

    def handle_request(self) -> None:
        """A client has asked for something."""
        self._called_s = monotonic()
        self._calls += 1
        self.wake()

    async def yield_to_clients(self, held_s: float) -> None:
        """After a long step, clients get as long again while they keep calling, or they would starve."""
        until_s = monotonic() + held_s
        await asyncio.sleep(0)
        self._woken = held_s > _LONG_STEP_S
        while self._woken and monotonic() < until_s:
            self._woken = False
            await asyncio.sleep(min(held_s / 8, _LONGEST_NAP_S))

    def wake(self) -> None:
        self._woken = True
        while self._nappers:
            if not (napper := self._nappers.pop()).done():
                napper.set_result(None)
