"""Decides when a run may end: every ONU is in service with its MIB synchronised, or plainly will not be."""

from ..olt.line import OnuState
from ..onu.states import State
from ..protocol.sim.clock import MILLISECOND, SECOND
from .engine import Engine
from .results import OnuView

CHECK_INTERVAL = 10 * MILLISECOND
_PATIENCE = 12 * SECOND
"""Without progress. It outlasts TO1, and ten idle rounds of discovery."""
_LONGEST = 900 * SECOND


class Convergence:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._began = self._progress_at = self._counted_at = engine.now
        self._best = 0, 0
        self._blocker = 0

    def is_over(self) -> bool:
        engine, count = self._engine, len(self._engine.onus)
        for offset in range(count):  # from the one that last held things up, which most likely still does
            if not self._is_settled(drop := (self._blocker + offset) % count):
                self._blocker = drop
                break
        else:
            return True
        if engine.now - self._counted_at >= SECOND:
            self._note_progress()
        return engine.now - self._progress_at > _PATIENCE or engine.now - self._began > _LONGEST

    def _is_settled(self, drop: int) -> bool:
        engine = self._engine
        if drop in engine.removed:
            return True
        view = OnuView(engine, drop)
        line, state = view.line, view.status.state
        if view.status.busy or (line and line.busy) or not engine.olt.running:
            return False
        if line and view.in_service:
            return line.manager is None or line.manager.settled
        if line and line.in_service:
            return False  # the OLT has yet to notice
        if state is State.O7:
            return line is None or line.phase is OnuState.DISABLED
        return state is State.OFF or (state.main == "O1" and not view.can_synchronise)

    def _note_progress(self) -> None:
        """An ONU that comes and goes for ever makes none."""
        self._counted_at = self._engine.now
        lines = [line for port in self._engine.olt.ports for line in port.lines.values()]
        synchronising = [line for line in lines if line.activations <= 3 and line.manager and not line.manager.settled]
        figures = (
            sum(line.activations > 0 for line in lines),
            sum(one.counters["omci_received"] for one in synchronising),
        )
        if figures[0] > self._best[0] or (synchronising and figures[1] != self._best[1]):
            self._progress_at = self._engine.now
        self._best = figures
