"""TWDM discovery over the low-level AMCC, which the OLT samples in short gaps between the grants."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ...protocol import pmd
from ...protocol.link.light import Reception
from ...protocol.sim.clock import FRAME, Scheduler, to_seconds
from ...protocol.tc.activation import AMCC_ALLOC_ID, AMCC_SLOT_FRAMES
from ...protocol.tc.framing import Allocation, Grant
from ..ploam.codec import PloamCodec
from ..tdm.discovery import Discovery, DiscoveryHooks
from ..tdm.schedule import ONU_PROCESSING_TICKS
from ..tdm.termination import TdmTermination

_MAX_SLOTS = 128
_SLOT_TICKS = AMCC_SLOT_FRAMES * FRAME
_ROUND_TRIP_ALLOWANCE_TICKS = 6 * FRAME


class AmccDiscovery(Discovery):
    """Each ONU answers in a random slot. The window grows with the collisions in the last, and shrinks to one slot."""

    def __init__(
        self,
        scheduler: Scheduler,
        terminations: Iterable[TdmTermination],
        codec: PloamCodec,
        hooks: DiscoveryHooks,
        max_interval_ticks: int,
        max_silent_rounds: int,
        on_resized: Callable[[], object],
    ) -> None:
        """`on_resized` is called when `slots` has changed, which the channel profiles must then announce."""
        super().__init__(scheduler, terminations, codec, hooks, max_interval_ticks, max_silent_rounds)
        self._on_resized = on_resized
        self.slots = 1

    def _listen(self, terminations: Sequence[TdmTermination]) -> None:
        self._scheduler.after(ONU_PROCESSING_TICKS, partial(self._open_window, terminations))

    def _open_window(self, terminations: Sequence[TdmTermination]) -> None:
        window_ticks = self.slots * _SLOT_TICKS
        gaps_ticks = window_ticks * 8 * pmd.TWDM_AMCC_GAP_PER_BIT // pmd.TWDM_AMCC.duration_ticks(1)
        for termination in terminations:
            termination.open_amcc_window(Grant(0, (Allocation(AMCC_ALLOC_ID),), ploam=True))
            termination.discovery_ticks += gaps_ticks
            termination.log.emit(
                "amcc_window",
                duration_s=to_seconds(window_ticks),
                gaps_s=to_seconds(gaps_ticks),
                **termination.event_fields,
            )
        close = partial(self._close_window, terminations, self._scheduler.now)
        self._scheduler.after(window_ticks + _ROUND_TRIP_ALLOWANCE_TICKS, close)

    def _close_window(self, terminations: Sequence[TdmTermination], opened_at: int) -> None:
        heard = {termination: termination.close_amcc_window() for termination in terminations}
        needed = max(self._slots_needed(receptions, opened_at) for receptions in heard.values())
        slots = min(max(needed, 1), _MAX_SLOTS)
        if slots != self.slots:
            self.slots = slots
            self._on_resized()
        for termination, receptions in heard.items():
            self._take_answers(termination, [(reception, reception.data) for reception in receptions])

    def _slots_needed(self, receptions: Sequence[Reception], opened_at: int) -> int:
        """Estimate the crowd: about three ONUs hide in a garbled slot, and more if every slot was garbled."""
        garbled = len({(one.arrival_ticks - opened_at) // _SLOT_TICKS for one in receptions if one.data is None})
        clear = sum(one.data is not None for one in receptions)
        return 4 * garbled if garbled >= self.slots else 3 * garbled + clear
