"""Ties each burst that arrives on a channel to its grant, and notices those that fail to come."""

from collections import deque
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter

from ...protocol.errors import WireError
from ...protocol.link.light import Reception
from ...protocol.sim.clock import NEVER, from_us
from ...protocol.sim.events import EventEmitter
from ...protocol.tc.framing import Framing, Grant, UpBurst
from ..context import OnuContext, OnuTables
from .burst_profiles import BurstProfiles, has_delimiter
from .schedule import QuietWindow

_PLACE_TOLERANCE_TICKS = from_us(10)
"""A burst further from its place than this is not taken for the granted one."""
_UNCONFIRMED_TOLERANCE_TICKS = from_us(0.025)
"""The same for an ONU whose delay is in doubt: about a guard time."""
_IS_AWAITED = attrgetter("awaited")


@dataclass(slots=True, eq=False)
class PendingBurst:
    """A burst that has been granted."""

    onu: OnuContext
    grant: Grant
    granted_at: int
    arrival: int
    """When its first bit after the delimiter is due."""
    is_probe: bool
    """The ONU may well not be there, so a miss does not count."""
    awaited: bool = True
    light_dbm: float | None = None
    """The power of unreadable light that came in its place."""


class BurstReceiver:
    """The bursts that one channel termination has granted and not yet seen."""

    def __init__(
        self,
        channel: int,
        framing: Framing,
        profiles: BurstProfiles,
        onus_by_id: Mapping[int, OnuContext],
        tables: OnuTables,
        log: EventEmitter,
    ) -> None:
        self._framing = framing
        self._profiles = profiles
        self._onus_by_id = onus_by_id
        self._log = log
        self.unconfirmed: Container[OnuContext] = ()
        """The ONUs that have yet to show that their delay suits the feeder in use."""
        self._by_frame: deque[tuple[int, Sequence[PendingBurst]]] = deque()
        """The bursts of each BWmap, and when the last of them is overdue."""
        self._by_onu: dict[OnuContext, list[PendingBurst]] = tables.per_activation(f"bursts on channel {channel}", {})
        self._last_decoded: dict[OnuContext, tuple[bytes, Grant, UpBurst]] = tables.per_activation(
            f"last burst on channel {channel}", {}
        )
        """An idle ONU sends the same bytes again and again, which need decoding only once."""

    @property
    def deadline(self) -> int:
        return self._by_frame[0][0] if self._by_frame else NEVER

    def expect(self, bursts: Sequence[PendingBurst], end: int) -> None:
        """Await the bursts of one BWmap, of which the last ends at `end`."""
        self._by_frame.append((end + _PLACE_TOLERANCE_TICKS, bursts))
        for pending in bursts:
            self._by_onu.setdefault(pending.onu, []).append(pending)

    def pending_for(self, onu: OnuContext) -> Sequence[PendingBurst]:
        return self._by_onu.get(onu, ())

    def match(self, reception: Reception) -> tuple[PendingBurst, UpBurst] | None:
        """Decode a burst by the grant that it answers. If that fails, its light is noted at the nearest grant."""
        if reception.data is not None:
            try:
                return self._decode_granted(reception, reception.data)
            except WireError as error:
                self._log.discard(error.layer, error.cause)
        self._note_unreadable(reception)
        return None

    def _decode_granted(self, reception: Reception, data: bytes) -> tuple[PendingBurst, UpBurst]:
        onu = self._onus_by_id.get(self._framing.burst_sender(data))
        if onu is None:
            raise WireError("burst", "not-granted")
        tolerance_ticks = _UNCONFIRMED_TOLERANCE_TICKS if onu in self.unconfirmed else _PLACE_TOLERANCE_TICKS
        for pending in self._by_onu.get(onu, ()):
            if abs(reception.arrival_ticks - pending.arrival) < tolerance_ticks:
                if not has_delimiter(reception, self._profiles.by_rate[onu.ticks_per_bit], pending.grant):
                    raise WireError("burst", "bad-delimiter")
                burst = self._decode(onu, data, pending.grant)
                pending.awaited = False
                self._by_onu[onu].remove(pending)
                return pending, burst
        raise WireError("burst", "not-granted")

    def _decode(self, onu: OnuContext, data: bytes, grant: Grant) -> UpBurst:
        if grant.allocations[0].payload_bytes:  # it has something to say
            return self._framing.decode_burst(data, grant)
        if onu in self._last_decoded:
            last_data, last_grant, burst = self._last_decoded[onu]
            if data == last_data and grant == last_grant:
                return burst
        burst = self._framing.decode_burst(data, grant)
        self._last_decoded[onu] = data, grant, burst
        return burst

    def _note_unreadable(self, reception: Reception) -> None:
        def offset_ticks(pending: PendingBurst) -> int:
            return abs(pending.arrival - reception.arrival_ticks)

        awaited = [pending for _, bursts in self._by_frame for pending in bursts if pending.awaited]
        nearest = min(awaited, key=offset_ticks, default=None)
        if nearest and offset_ticks(nearest) < _PLACE_TOLERANCE_TICKS:
            nearest.light_dbm = reception.power_dbm

    def expire(self, now: int, on_missed: Callable[[PendingBurst], object]) -> None:
        """Report the bursts that are overdue, except those of ONUs that have been released since."""
        while self._by_frame:
            overdue_at, bursts = self._by_frame[0]
            if overdue_at > now and any(map(_IS_AWAITED, bursts)):
                return
            self._by_frame.popleft()
            for pending in bursts:
                if pending.awaited and pending in self.pending_for(pending.onu):
                    self._by_onu[pending.onu].remove(pending)
                    on_missed(pending)

    def read_ploam(self, window: QuietWindow, reception: Reception) -> bytes | None:
        """Return the PLOAM message of a burst that came in a quiet window, if it can be read."""
        rate = reception.ticks_per_bit
        grant = next((grant for grant in window.grants if grant.ticks_per_bit == rate), None)
        upstream = self._profiles.by_rate.get(rate)
        if reception.data is None or grant is None or upstream is None:
            return None
        try:
            if not has_delimiter(reception, upstream, grant):
                raise WireError("burst", "bad-delimiter")
            return self._framing.decode_burst(reception.data, grant).ploam
        except WireError as error:
            self._log.discard(error.layer, error.cause)
            return None
