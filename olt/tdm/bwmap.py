"""Builds the grants of one channel's BWmap: first the polls that were asked for, then what the DBA allocates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ...protocol.sim.clock import FRAME, Scheduler
from ...protocol.tc.framing import Allocation, Framing, Grant
from ..context import OnuContext
from ..states import SERVING
from ..traffic.dba import Dba
from .burst_profiles import BurstProfiles, lead_ticks
from .burst_receiver import PendingBurst
from .schedule import UpstreamSchedule

_FIXED_BURST_BYTES = 4 + 4 + 4 + 32 + 32
"""Header, trailer, DBRu, a last code word's parity, and rounding."""
_MAX_OMCI_GRANT_BYTES = 2100
_MAX_OMCI_GRANT_TICKS = FRAME // 10
_MAX_CACHED_LAYOUTS = 8192


@dataclass(slots=True)
class GrantRequest:
    """What the next poll of one ONU should make room for."""

    ploams: int = 0
    """A burst holds one, so more take as many polls."""
    omci_bytes: int = 0
    request_dbru: bool = False
    """Ask each of its T-CONTs for a buffer report."""
    is_probe: bool = False
    """Poll it even if it is not in operation on this channel."""
    forces_wake_up: bool = False
    """Set the grant's forced wake-up indication."""


class BurstLayout(NamedTuple):
    """A burst before it has a place in the frame."""

    lead_ticks: int
    duration_ticks: int
    allocations: tuple[Allocation, ...]
    ploam: bool
    profile: int
    fec: bool
    ticks_per_bit: int


class _Bwmap:
    """The bursts of one frame, placed one after another in a free stretch of upstream time."""

    __slots__ = ("_frame_start", "_limit", "_now", "_step", "allocations_left", "bursts", "end")

    def __init__(self, now: int, frame_start: int, stretch: tuple[int, int], step: int, max_allocations: int) -> None:
        self._now = now
        self._frame_start = frame_start
        self.end, self._limit = stretch
        self._step = step
        self.allocations_left = max_allocations
        self.bursts: list[PendingBurst] = []

    @property
    def room_ticks(self) -> int:
        return self._limit - self.end

    def place(self, onu: OnuContext, layout: BurstLayout, is_probe: bool = False) -> bool:
        """Append a burst, and return whether there was room."""
        lead, duration, allocations, ploam, profile, fec, ticks_per_bit = layout
        earliest = self.end + lead - self._frame_start
        start = -(-earliest // self._step) * self._step  # rounded up
        arrival = self._frame_start + start
        if arrival + duration > self._limit or len(allocations) > self.allocations_left:
            return False
        self.end = arrival + duration
        self.allocations_left -= len(allocations)
        grant = Grant(start, allocations, ploam, profile, fec, ticks_per_bit)
        self.bursts.append(PendingBurst(onu, grant, self._now, arrival, is_probe))
        return True


class BwmapBuilder:
    """The polls and the DBA of one channel. A poll that finds no room waits for the next frame."""

    def __init__(
        self,
        channel: int,
        framing: Framing,
        schedule: UpstreamSchedule,
        profiles: BurstProfiles,
        alloc_id_owners: Mapping[int, OnuContext],
        scheduler: Scheduler,
    ) -> None:
        self._channel = channel or None
        self._framing = framing
        self._schedule = schedule
        self._profiles = profiles
        self._alloc_id_owners = alloc_id_owners
        self.dba = Dba(scheduler, profiles.upstreams[0].optics.up.rate_mbps)
        self.requests: dict[OnuContext, GrantRequest] = {}
        self._poll_layouts: dict[tuple[object, ...], BurstLayout] = {}
        """An ONU is polled in the same few ways again and again, and laying a burst out is slow."""

    def profiles_changed(self) -> None:
        self._poll_layouts.clear()

    def build(self, now: int, max_allocations: int, reserved_ticks: int) -> tuple[list[PendingBurst], int]:
        """Return the bursts of the frame that leaves `now`, and when they end. `reserved_ticks` stay free."""
        schedule = self._schedule
        begin, limit = schedule.free_stretch(now)
        stretch = begin, limit - reserved_ticks
        bwmap = _Bwmap(now, now + schedule.teqd_ticks, stretch, self._framing.start_step_ticks, max_allocations)
        self._place_polls(bwmap)
        if self.dba.deadline <= now and bwmap.room_ticks > 0:
            self._place_data(bwmap)
        if bwmap.bursts:
            schedule.busy_until = bwmap.end
        return bwmap.bursts, bwmap.end

    def _place_polls(self, bwmap: _Bwmap) -> None:
        for onu, request in list(self.requests.items()):
            is_here = onu.state is SERVING and onu.channel == self._channel
            if onu.onu_id is not None and (is_here or request.is_probe):
                if not bwmap.place(onu, self._poll_layout(onu, onu.onu_id, request), request.is_probe):
                    return
                if request.forces_wake_up:
                    bwmap.bursts[-1].grant = bwmap.bursts[-1].grant._replace(wake=True)
                if request.ploams > 1:
                    self.requests[onu] = GrantRequest(request.ploams - 1, is_probe=request.is_probe)
                    continue
            del self.requests[onu]

    def _poll_layout(self, onu: OnuContext, onu_id: int, request: GrantRequest) -> BurstLayout:
        reporting = self._tconts_to_report(onu) if request.request_dbru and onu.granted_alloc_ids else ()
        ploam = request.ploams > 0
        rate = onu.ticks_per_bit
        key = onu_id, request.omci_bytes, ploam, reporting, onu.burst_profile, rate
        if layout := self._poll_layouts.get(key):
            return layout
        omci_bytes = min(request.omci_bytes, _MAX_OMCI_GRANT_BYTES, _MAX_OMCI_GRANT_TICKS // (8 * rate))
        sizes = {onu_id: omci_bytes} | dict.fromkeys(reporting, 0)  # the default Alloc-ID equals the ONU-ID
        allocations = tuple(
            Allocation(alloc_id, self._framing.round_payload(size, True, rate), dbru=True)
            for alloc_id, size in sizes.items()
        )
        if len(self._poll_layouts) >= _MAX_CACHED_LAYOUTS:
            self._poll_layouts.clear()
        self._poll_layouts[key] = self.layout(onu, allocations, ploam)
        return self._poll_layouts[key]

    def _tconts_to_report(self, onu: OnuContext) -> tuple[int, ...]:
        """Return the T-CONTs to ask for a report. Those that the burst has no room for go first next time."""
        alloc_ids = onu.granted_alloc_ids
        room = self._framing.max_burst_allocations - 1
        onu.granted_alloc_ids = alloc_ids[room:] + alloc_ids[:room]
        return alloc_ids[:room]

    def _place_data(self, bwmap: _Bwmap) -> None:
        per_burst = self._framing.max_burst_allocations
        for onu, allocations in self._allocate(bwmap).items():
            for first in range(0, len(allocations), per_burst):
                bwmap.place(onu, self.layout(onu, tuple(allocations[first : first + per_burst]), ploam=False))

    def _allocate(self, bwmap: _Bwmap) -> dict[OnuContext, list[Allocation]]:
        byte_ticks = 8 * self._framing.ticks_per_bit
        overhead_ticks = max(
            lead_ticks(upstream, upstream.profiles[index]) + _FIXED_BURST_BYTES * 8 * upstream.optics.up.ticks_per_bit
            for upstream in self._profiles.upstreams
            for index in (upstream.strong_profile, upstream.weak_profile)
        )
        room_bytes = bwmap.room_ticks // byte_ticks
        by_onu: dict[OnuContext, list[Allocation]] = {}
        for alloc_id, size in self.dba.allocate(room_bytes, overhead_ticks // byte_ticks, bwmap.allocations_left):
            onu = self._alloc_id_owners.get(alloc_id)
            if onu and onu.state is SERVING and alloc_id in onu.granted_alloc_ids:
                by_onu.setdefault(onu, []).append(Allocation(alloc_id, size, dbru=True))
        return by_onu

    def layout(self, onu: OnuContext, allocations: tuple[Allocation, ...], ploam: bool) -> BurstLayout:
        """Return the lengths of a burst with these contents, under the ONU's burst profile."""
        upstream = self._profiles.upstream_of(onu)
        profile = upstream.profiles[onu.burst_profile]
        contents = allocations, ploam, onu.burst_profile, profile.fec, onu.ticks_per_bit
        duration_ticks = self._framing.burst_ticks(Grant(0, *contents))
        return BurstLayout(lead_ticks(upstream, profile), duration_ticks, *contents)
