"""Looks for a TWDM ONU that is away, on its own channel and on the one to which it may have tuned."""

from collections.abc import Callable
from functools import partial

from ...protocol.sim.clock import MILLISECOND
from ..context import OnuContext, OnuTables
from ..states import AWAY
from ..tdm.termination import TdmTermination
from ..termination import Terminations

_MIN_INTERVAL_TICKS = 10 * MILLISECOND


class ChannelProber:
    """An ONU that has tuned has dropped its burst profiles, so each probe follows a broadcast of them.

    All ONUs that are awaited on a channel share one broadcast.
    """

    def __init__(
        self,
        terminations: Terminations[TdmTermination],
        tables: OnuTables,
        broadcast_profiles: Callable[[TdmTermination], object],
        max_tuning_ticks: Callable[[OnuContext], int],
    ) -> None:
        self._terminations = terminations
        self._broadcast_profiles = broadcast_profiles
        self._max_tuning_ticks = max_tuning_ticks
        self._other_channel: dict[OnuContext, TdmTermination | None] = tables.per_activation("other channel", {})
        self._after_this_broadcast: dict[TdmTermination, dict[OnuContext, None]] = {}
        self._after_next_broadcast: dict[TdmTermination, dict[OnuContext, None]] = {}

    def expect_on(self, onu: OnuContext, termination: TdmTermination | None) -> None:
        """Say where else an ONU that is about to be awaited may turn up."""
        self._other_channel[onu] = termination

    def interval_ticks(self, onu: OnuContext) -> int:
        return max(self._max_tuning_ticks(onu) // 2, _MIN_INTERVAL_TICKS)

    def probe(self, onu: OnuContext) -> None:
        own = self._terminations.of(onu)
        other = self._other_channel.get(onu)
        if other is None:
            own.probe(onu)
            return
        for termination in other, own:
            if not termination.lit:
                continue
            self._after_next_broadcast.setdefault(termination, {})[onu] = None
            if termination in self._after_this_broadcast:  # the ONU may have missed its beginning
                self._after_this_broadcast[termination].pop(onu, None)
            else:
                self._broadcast(termination)

    def _broadcast(self, termination: TdmTermination) -> None:
        self._after_this_broadcast[termination] = self._after_next_broadcast.pop(termination)
        self._broadcast_profiles(termination)
        termination.after_broadcasts(partial(self._probe_awaited, termination))

    def _probe_awaited(self, termination: TdmTermination) -> None:
        for onu in self._after_this_broadcast.pop(termination):
            if onu.state in AWAY:
                termination.probe(onu)
        if termination in self._after_next_broadcast:
            self._broadcast(termination)
