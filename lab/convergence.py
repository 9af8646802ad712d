"""Decides when a run may end: every ONU is in service with its MIB synchronised, or plainly will not be."""

from ..olt.management import ManagedOnu, OnuState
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
        at_olt = view.at_olt
        state = view.status.state
        if view.status.busy or (at_olt and at_olt.busy) or not engine.olt.running:
            return False
        if at_olt and view.in_service:
            return not _is_synchronising(at_olt)
        if at_olt and at_olt.in_service:
            return False  # the OLT has yet to notice
        if state is State.O7:
            return at_olt is None or at_olt.state is OnuState.DISABLED
        return state is State.OFF or (state.main == "O1" and not view.can_synchronise)

    def _update_progress(self) -> None:
        """Count a first activation or an OMCI response as progress, unless the ONU keeps coming and going."""
        self._counted_at = self._engine.now
        onus = [onu for port in self._engine.olt.ports for onu in port.onus]
        synchronising = [onu for onu in onus if onu.activations <= 3 and _is_synchronising(onu)]
        activated = sum(onu.activations > 0 for onu in onus)
        omci_received = sum(onu.counters["omci_received"] for onu in synchronising)
        if activated > self._activated or (synchronising and omci_received != self._omci_received):
            self._progress_at = self._engine.now
        self._activated = activated
        self._omci_received = omci_received


def _is_synchronising(onu: ManagedOnu) -> bool:
    omci = onu.omci
    return omci is not None and not omci.settled
