"""Finds an ONU that transmits out of turn, by stopping one ONU after another until the light goes out."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..protocol.sim.clock import FRAME, SECOND
from .discovery import PROCESSING
from .downstream import Outgoing
from .line import OnuState
from .tdm_line import TdmLine
from .timetable import Window

if TYPE_CHECKING:
    from .tdm import TdmPort

_AFTERGLOW = 12 * FRAME
"""Light that was launched before an order may arrive for this long after it."""
_REST = 10 * SECOND


class RogueHunt:
    def __init__(self, port: "TdmPort") -> None:
        self._port = port
        self._timer = port.scheduler.timer(lambda: self._next_step())
        self._next_step = self._try_next
        self._suspects: list[TdmLine] = []
        self._suspect: TdmLine | None = None
        self._seen_at = self._probed_at = self._probes = 0
        self._hunting = False

    def noticed(self) -> None:
        """Light has lasted longer than any burst may."""
        self._seen_at = self._port.scheduler.now
        if not self._hunting:
            self._hunting = True
            self._port.log.alarm("TIA", True)
            self._begin()

    def _begin(self) -> None:
        lines = [line for line in self._port.lines.values() if line.phase is not OnuState.DISABLED]
        self._suspects = sorted(lines, key=lambda line: line.onu_id or 0, reverse=True)
        self._suspect = None
        self._after(_AFTERGLOW, self._probe)

    def _after(self, delay: int, step: Callable[[], None]) -> None:
        self._next_step = step
        self._timer.start(delay)

    def _try_next(self) -> None:
        port = self._port
        self._suspect = self._suspects.pop()
        port.disable(self._suspect.serial, "was stopped while the OLT looks for a rogue ONU")
        mark = Outgoing(port.broadcast_id, None, sent=lambda *_: self._after(PROCESSING + _AFTERGLOW, self._probe))
        self._suspect.termination.send(mark)

    def _probe(self) -> None:
        """Grants an Alloc-ID that nobody has, so that any light is the rogue's."""
        port = self._port
        self._probed_at, self._probes = port.scheduler.now, len(port.terminations)
        for termination in port.terminations:
            grant = termination.window_grant(port.unassigned_alloc_id, port.settings.upstreams[0])
            window = Window("rogue search", [grant], self._probed, grant.start_ticks)
            termination.open_window(window, termination.timetable.first_free_frame(self._probed_at + FRAME))

    def _probed(self, _: Window) -> None:
        self._probes -= 1
        if not self._probes:
            self._after(_AFTERGLOW, self._judge)

    def _judge(self) -> None:
        port, suspect = self._port, self._suspect
        if self._seen_at < self._probed_at:
            if suspect:
                suspect.why = "was isolated by the OLT for transmitting out of turn"
                suspect.log.alarm("TIA", True)
                suspect.log.emit("rogue_isolated")
            self._hunting = False
            port.log.alarm("TIA", False)
            port.forgive()
            return
        if suspect:
            port.enable(suspect.serial)
        if self._suspects:
            self._try_next()
        else:
            self._after(_REST, self._begin)
