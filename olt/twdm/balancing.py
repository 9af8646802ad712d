"""What handovers are for: spreading ONUs over the channels, and emptying channels to save power."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from ...protocol.errors import ActionError
from ..context import OnuContext
from ..tdm.termination import TdmTermination
from ..termination import Terminations
from .handover import TwdmHandover

_Onu = TypeVar("_Onu")


class LoadBalancer:
    """Chooses which ONUs of one port move where, and puts channels to sleep once they are empty."""

    def __init__(
        self,
        terminations: Terminations[TdmTermination],
        onus: Iterable[OnuContext],
        handover: TwdmHandover,
        put_to_sleep: Callable[[int], object],
    ) -> None:
        self._terminations = terminations
        self._onus = onus
        self._handover = handover
        self._put_to_sleep = put_to_sleep
        self._being_emptied: list[TdmTermination] = []

    def balance(self) -> int:
        """Spread the ONUs evenly over the working channels, moving the fastest lasers. Return the number of moves."""
        channels = [one.channel for one in self._terminations if one.lit and one not in self._being_emptied]
        if not channels:
            return 0
        changes = self._handover.changes
        occupants: dict[int, list[OnuContext]] = {one.channel: [] for one in self._terminations}
        # An ONU that is on its way counts at its target, and is the last to be chosen.
        for onu in sorted(self._onus, key=lambda onu: (onu not in changes, -self._handover.max_tuning_ticks(onu))):
            if onu.in_service:
                channel = changes[onu].channel if onu in changes else onu.channel
                assert channel
                occupants[channel].append(onu)
        moves = [(onu, channel) for onu, channel in spread(occupants, channels) if onu not in changes]
        for onu, channel in moves:
            self._handover.tune(onu, channel)
        return len(moves)

    def empty(self, channels: Iterable[int]) -> int:
        """Move the ONUs off these channels, and turn each off once it is empty. Return the number of moves."""
        named = [self._terminations.existing(channel) for channel in channels]
        if not any(one.lit and one not in named and one not in self._being_emptied for one in self._terminations):
            raise ActionError(f"port {self._terminations.first.port_index} would have no working channel left")
        self._being_emptied += [one for one in named if one.lit and one not in self._being_emptied]
        moves = self.balance()
        self.sleep_emptied()
        return moves

    def keep_awake(self, termination: TdmTermination) -> None:
        if termination in self._being_emptied:
            self._being_emptied.remove(termination)

    def sleep_emptied(self) -> None:
        """Once no handover is under way, turn off each channel that was to be emptied, unless an ONU has stayed."""
        if self._handover.changes:
            return
        emptied = self._being_emptied
        self._being_emptied = []
        for termination in emptied:
            if termination.serving:
                termination.log.emit("sleep_refused", onus=len(termination.serving), **termination.event_fields)
            else:
                self._put_to_sleep(termination.channel)


def spread(occupants: Mapping[int, Sequence[_Onu]], channels: Sequence[int]) -> list[tuple[_Onu, int]]:
    """Return the fewest moves that leave the ONUs evenly on `channels`. Those last in each list move first."""
    staying = {channel: list(occupants.get(channel, ())) for channel in channels}
    moving = [onu for channel, onus in occupants.items() if channel not in staying for onu in onus]
    share, remainder = divmod(sum(map(len, occupants.values())), len(channels))
    fullest_first = sorted(channels, key=lambda channel: -len(staying[channel]))
    quota = {channel: share + 1 if rank < remainder else share for rank, channel in enumerate(fullest_first)}
    for channel, onus in staying.items():
        moving += onus[quota[channel] :]
    targets = [channel for channel in channels for _ in range(quota[channel] - len(staying[channel]))]
    return list(zip(moving, targets, strict=True))
