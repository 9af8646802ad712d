"""Decides when a run may end: every ONU is in service with its MIB synchronised, or plainly will not be."""

from ..olt.line import OnuState
from ..onu.states import State
from ..protocol.sim.clock import MILLISECOND, SECOND
from .engine import Engine
from .results import OnuView

CHECK_INTERVAL = 10 * MILLISECOND
_STALL_TIMEOUT = 12 * SECOND
"""How long a run goes on without progress. It outlasts TO1, and ten idle rounds of discovery."""
_TIMEOUT = 900 * SECOND


class Convergence:
    """Watches a run from the moment that it is made, and tells when nothing more is to be waited for."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._began = engine.now
        self._progress_at = engine.now
        self._counted_at = engine.now
        self._activated = 0
        self._omci_received = 0
        self._blocker = 0

    def is_over(self) -> bool:
        """Tell whether every ONU has converged, or the rest have stalled or timed out."""
        engine = self._engine
        count = len(engine.onus)
        for offset in range(count):  # from the one that last held things up, which most likely still does
            drop = (self._blocker + offset) % count
            if not self._has_converged(drop):
                self._blocker = drop
                break
        else:
            return True
        if engine.now - self._counted_at >= SECOND:
            self._update_progress()
        return engine.now - self._progress_at > _STALL_TIMEOUT or engine.now - self._began > _TIMEOUT

    def _has_converged(self, drop: int) -> bool:
        engine = self._engine
        if drop in engine.removed:
            return True
        view = OnuView(engine, drop)
        line = view.line
        state = view.status.state
        if view.status.busy or (line and line.busy) or not engine.olt.running:
            return False
        if line and view.in_service:
            return line.manager is None or line.manager.settled
        if line and line.in_service:
            return False  # the OLT has yet to notice
        if state is State.O7:
            return line is None or line.phase is OnuState.DISABLED
        return state is State.OFF or (state.main == "O1" and not view.can_synchronise)

    def _update_progress(self) -> None:
        """Count a first activation or an OMCI response as progress, unless the ONU keeps coming and going."""
        self._counted_at = self._engine.now
        lines = [line for port in self._engine.olt.ports for line in port.lines.values()]
        synchronising = [line for line in lines if line.activations <= 3 and line.manager and not line.manager.settled]
        activated = sum(line.activations > 0 for line in lines)
        omci_received = sum(line.counters["omci_received"] for line in synchronising)
        if activated > self._activated or (synchronising and omci_received != self._omci_received):
            self._progress_at = self._engine.now
        self._activated = activated
        self._omci_received = omci_received
