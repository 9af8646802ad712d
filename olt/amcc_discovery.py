"""TWDM discovery over the low-level AMCC, which the OLT samples in short gaps between the grants."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..protocol import pmd
from ..protocol.sim.clock import FRAME, to_seconds
from ..protocol.tc import activation
from ..protocol.tc.framing import Allocation, Grant
from .discovery import PROCESSING, Discovery
from .termination import Termination

if TYPE_CHECKING:
    from .twdm import TwdmPort

_MAX_SLOTS = 128
_SLOT_TICKS = activation.AMCC_SLOT_FRAMES * FRAME


class AmccDiscovery(Discovery):
    """The window grows with the collisions in the last, and shrinks to one slot when nobody is left."""

    def __init__(self, port: "TwdmPort", patience_with_silence: int) -> None:
        super().__init__(port, patience_with_silence)
        self._twdm = port
        self.slots = 1

    def listen(self, terminations: Sequence[Termination]) -> None:
        self._scheduler.after(PROCESSING, lambda: self._open(terminations))

    def _open(self, terminations: Sequence[Termination]) -> None:
        window_ticks = self.slots * _SLOT_TICKS
        gaps_ticks = window_ticks * 8 * pmd.TWDM_AMCC_GAP_PER_BIT // pmd.TWDM_AMCC.duration_ticks(1)
        for termination in terminations:
            termination.listening = []
            termination.amcc_grant = Grant(0, (Allocation(activation.AMCC_ALLOC_ID),), ploam=True)
            termination.discovery_ticks += gaps_ticks
            termination.want_frame()
            termination.log.emit(
                "amcc_window", duration_s=to_seconds(window_ticks), gaps_s=to_seconds(gaps_ticks), **termination.place
            )
        opened_at = self._scheduler.now
        self._scheduler.after(window_ticks + 6 * FRAME, lambda: self._close(terminations, opened_at))

    def _close(self, terminations: Sequence[Termination], opened_at: int) -> None:
        gathered = [(termination, termination.listening or []) for termination in terminations]
        wanted = 1
        for termination, receptions in gathered:
            termination.listening = None
            garbled = len({(one.arrival_ticks - opened_at) // _SLOT_TICKS for one in receptions if one.data is None})
            clear = sum(one.data is not None for one in receptions)
            wanted = max(wanted, 4 * garbled if garbled >= self.slots else 3 * garbled + clear)
        if min(wanted, _MAX_SLOTS) != self.slots:
            self.slots = min(wanted, _MAX_SLOTS)
            self._twdm.channels_changed()
        for termination, receptions in gathered:
            self.heard(termination, [(one, one.data) for one in receptions])
