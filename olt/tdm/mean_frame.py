"""The upstream frame of an OLT that serves every T-CONT in every frame, at the rates that ours has granted.

Under steady load the DBA sends one allocation for 32 frames, so no single frame of the emulation shows how the
upstream is shared. This one does. It is worked out on request, and is never sent.
"""

from typing import NamedTuple

from ...protocol.sim.clock import FRAME, SECOND
from ...protocol.tc.framing import Allocation
from ..context import OnuContext
from .schedule import round_up
from .termination import TdmTermination

_FRAME_BYTES_PER_MBPS = 1e6 / 8 * FRAME / SECOND
_SHRINK_STEP = 0.999
_LEAST_SCALE = 0.5


class MeanGrant(NamedTuple):
    """One entry of the BWmap, and the buffer report that answers it."""

    alloc_id: int
    payload_bytes: int
    granted_mbps: float
    reported_bytes: int


class MeanBurst(NamedTuple):
    """Times count from the start of the upstream frame: the guard time's start, the data's, and the end."""

    onu: str
    begin_ticks: int
    start_ticks: int
    end_ticks: int
    fec: bool
    grants: list[MeanGrant]


class MeanFrame(NamedTuple):
    """One channel's bursts."""

    channel: int
    bursts: list[MeanBurst]
    scale: float
    """Under 1 if the grants had to shrink: the DBA pays for a burst's overhead each millisecond, not each frame."""
    left_out: int
    """The T-CONTs that found no room even so, and would take turns with the others."""


def mean_frame(termination: TdmTermination) -> MeanFrame:
    """Lay out one frame's share of each T-CONT's rate, with the burst profiles in force."""
    scale = 1.0
    bursts = _bursts(termination, scale)
    while bursts and bursts[-1].end_ticks > FRAME and scale > _LEAST_SCALE:
        scale = max(_LEAST_SCALE, scale * min(_SHRINK_STEP, FRAME / bursts[-1].end_ticks))
        bursts = _bursts(termination, scale)
    fitting = [burst for burst in bursts if burst.end_ticks <= FRAME]
    left_out = sum(len(burst.grants) for burst in bursts[len(fitting) :])
    return MeanFrame(termination.channel, fitting, scale, left_out)


def _bursts(termination: TdmTermination, scale: float) -> list[MeanBurst]:
    framing = termination.framing
    bursts: list[MeanBurst] = []
    end = 0
    for onu in sorted(termination.serving, key=lambda onu: onu.name):
        grants = _grants(termination, onu, scale)
        for first in range(0, len(grants), framing.max_burst_allocations):
            own = grants[first : first + framing.max_burst_allocations]
            allocations = tuple(Allocation(grant.alloc_id, grant.payload_bytes, dbru=True) for grant in own)
            layout = termination.bwmap.layout(onu, allocations, ploam=False)
            start = round_up(end + layout.lead_ticks, framing.start_step_ticks)
            bursts.append(MeanBurst(onu.name, end, start, start + layout.duration_ticks, layout.fec, own))
            end = start + layout.duration_ticks
    return bursts


def _grants(termination: TdmTermination, onu: OnuContext, scale: float) -> list[MeanGrant]:
    grants = []
    for alloc_id in sorted(onu.granted_alloc_ids):
        stats = termination.dba.stats(alloc_id)
        if wanted_bytes := round(scale * stats.granted_mbps * _FRAME_BYTES_PER_MBPS):
            size = termination.framing.round_payload(wanted_bytes, True, onu.ticks_per_bit)
            grants.append(MeanGrant(alloc_id, size, stats.granted_mbps, stats.backlog_bytes))
    return grants
