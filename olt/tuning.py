"""What tuning is for: the plans by which ONUs are protected, spread over the channels and gathered again."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from ..protocol import pmd
from ..protocol.sim.clock import MILLISECOND, to_seconds
from ..protocol.tc import ptp

_Onu = TypeVar("_Onu")
_AMCC_EXCHANGES = 4
_PROTECTION_OVERHEAD = 15 * MILLISECOND
"""The ONU's wait for its own channel (TO3), and its announcement on the other."""


def protection_refusal(tuning_class: int | None, deadline: int, amcc: str | None = None) -> str | None:
    """Why an ONU of this class cannot be promised to be back within the deadline. `amcc` is for PtP WDM."""
    tuning_class = tuning_class or max(pmd.TUNING_CLASSES)
    device_ticks = pmd.TUNING_CLASSES[tuning_class].max_ticks
    overhead = _PROTECTION_OVERHEAD + (_AMCC_EXCHANGES * ptp.answer_ticks(pmd.AMCC_KINDS[amcc]) if amcc else 0)
    if device_ticks + overhead <= deadline:
        return None
    tuning_ms, overhead_ms, deadline_ms = (to_seconds(t) * 1000 for t in (device_ticks, overhead, deadline))
    return (
        f"a class {tuning_class} laser may take {tuning_ms:.4g} ms to tune, and detection and handover "
        f"{overhead_ms:.4g} ms more, so protection within {deadline_ms:.4g} ms cannot be promised"
    )


def spread(occupants: Mapping[int, Sequence[_Onu]], channels: Sequence[int]) -> list[tuple[_Onu, int]]:
    """The fewest moves that leave the ONUs evenly on `channels`. Those last in each list move first."""
    staying = {channel: list(occupants.get(channel, ())) for channel in channels}
    moving = [onu for channel, onus in occupants.items() if channel not in staying for onu in onus]
    share, extra = divmod(sum(map(len, occupants.values())), len(channels))
    fullest_first = sorted(channels, key=lambda channel: -len(staying[channel]))
    quota = {channel: share + (rank < extra) for rank, channel in enumerate(fullest_first)}
    for channel, onus in staying.items():
        moving += onus[quota[channel] :]
    targets = [channel for channel in channels for _ in range(quota[channel] - len(staying[channel]))]
    return list(zip(moving, targets, strict=True))
