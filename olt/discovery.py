"""When a port asks who is new: quickly while it hears anything, and seldom when it does not."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..protocol import pmd
from ..protocol.link.light import Reception
from ..protocol.sim.clock import FRAME, MILLISECOND, NEVER
from .downstream import Outgoing
from .timetable import Window

if TYPE_CHECKING:
    from .tdm import TdmPort
    from .termination import Termination

PROCESSING = 6 * FRAME
"""An ONU has 750 µs to act on a PLOAM message."""
_QUICKEST = 2 * FRAME
_ANNOUNCE_EVERY = 8 * MILLISECOND
_PATIENCE_WITH_GARBLE = 120
"""Rounds; enough for a full port to collide its way in, or for an ONU to try each power mode."""


class Discovery:
    def __init__(self, port: "TdmPort", patience_with_silence: int = 0) -> None:
        self._port = port
        self._scheduler = port.scheduler
        self._timer = port.scheduler.timer(self._begin)
        self._patience_with_silence = patience_with_silence
        self._interval = _QUICKEST
        self._announced_at = -NEVER
        self._waiting_for = self._fruitless = 0
        self._running = self._progress = self._garble = False
        self._lit: Sequence[Termination] = ()

    def hurry(self) -> None:
        self._interval, self._fruitless, self._announced_at = _QUICKEST, 0, -NEVER
        if not self._running:
            self._timer.start_at(min(self._timer.due, self._scheduler.now + 4 * FRAME))

    def announce_again(self) -> None:
        self._announced_at = -NEVER

    def stop(self) -> None:
        self._timer.stop()

    def _begin(self) -> None:
        port, now = self._port, self._scheduler.now
        self._lit = [termination for termination in port.terminations if termination.lit]
        if not self._lit:
            return
        self._running, self._progress, self._garble = True, False, False
        self._waiting_for = len(self._lit)
        announce = now - self._announced_at >= _ANNOUNCE_EVERY
        if announce:
            self._announced_at = now
        for termination in self._lit:
            if announce:
                port.announce(termination)
            # The mark also waits for the Assign_ONU-ID messages of the last round.
            termination.send(Outgoing(port.broadcast_id, None, sent=self._announced))

    def _announced(self, *_: object) -> None:
        self._waiting_for -= 1
        if not self._waiting_for:
            self._waiting_for = len(self._lit)
            self.listen(self._lit)

    def listen(self, terminations: Sequence["Termination"]) -> None:
        """Opens a quiet window on all channels at once, since a poorly calibrated laser may land on any."""
        not_before = self._scheduler.now + PROCESSING
        frame_time = max(termination.timetable.first_free_frame(not_before) for termination in terminations)
        for termination in terminations:
            grants = self._port.serial_grants(termination)
            length = pmd.RANDOM_DELAY + max(
                grant.start_ticks + termination.framing.burst_ticks(grant) for grant in grants
            )
            window = Window("discovery", grants, lambda window, at=termination: self._closed(at, window), length)
            termination.open_window(window, frame_time)

    def _closed(self, termination: "Termination", window: Window) -> None:
        self.heard(
            termination,
            [(one, self._port.newcomers.read_window(termination, window, one)) for one in window.receptions],
        )

    def heard(self, termination: "Termination", answers: Sequence[tuple[Reception, bytes | None]]) -> None:
        """Takes each light that a window caught, with its PLOAM message if one could be read."""
        for reception, data in answers:
            messages = self._port.signalling.open_stranger(data) if data else []
            self._garble |= not messages
            for message in messages:
                self._progress |= self._port.newcomers.heard_serial(termination, message.body, reception)
        self._waiting_for -= 1
        if not self._waiting_for:
            self._finish()

    def _finish(self) -> None:
        self._running = False
        self._fruitless = 0 if self._progress else self._fruitless + 1
        slowest, now = self._port.settings.discover_every, self._scheduler.now
        if self._fruitless <= (_PATIENCE_WITH_GARBLE if self._garble else self._patience_with_silence):
            self._interval = _QUICKEST
        else:
            self._interval = min(4 * self._interval, slowest)
        # Idle ports fall into step, so that they share their frames.
        self._timer.start_at((now // slowest + 1) * slowest if self._interval == slowest else now + self._interval)
