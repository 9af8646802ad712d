"""One channel termination of a TDM port: it builds the frames, and ties each burst to its grant."""

from collections import deque
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ..protocol import pmd
from ..protocol.codec.tuples import quickly
from ..protocol.errors import WireError
from ..protocol.link.light import STANDARD_CODES, Downstream, Lane, Reception
from ..protocol.sim.clock import FRAME, NEVER, from_us, next_frame, to_seconds
from ..protocol.tc.framing import Allocation, DownFrame, Framing, Grant
from ..protocol.tc.ploam import Ploam
from .downstream import Outgoing, PloamQueue, SduQueue
from .line import SERVING
from .settings import BurstProfile, Upstream
from .tdm_line import TdmLine
from .timetable import Expected, Timetable, Window
from .traffic.dba import Dba

if TYPE_CHECKING:
    from .tdm import TdmPort

_PLACE_TOLERANCE = from_us(10)
"""A burst further from its place than this is not taken for the granted one."""
_FIXED_BURST_BYTES = 4 + 4 + 4 + 32 + 32
"""Header, trailer, DBRu, a last code word's parity, and rounding."""
_MAX_OMCI_GRANT_BYTES = 2100
_IS_OPEN = attrgetter("open")

Shape = tuple[int, int, tuple[Any, ...]]
"""A burst before it has a place: its lead and its length in ticks, and its grant without the start."""


class Wish:
    """What the next grant to one ONU should ask for."""

    __slots__ = ("omci_bytes", "ploams", "probe", "survey")

    def __init__(self) -> None:
        self.ploams = self.omci_bytes = 0
        self.survey = self.probe = False


class Termination:
    def __init__(self, port: "TdmPort", channel: int, framing: Framing, pon_id: int) -> None:
        self.port = port
        self.channel = channel
        self.framing = framing
        self.pon_id = pon_id
        self.scheduler = port.scheduler
        self.log = port.log.about(port.index)
        self.lit = False
        self.outage: str | None = None
        """`failed` or `asleep`, if it is dark for a reason of its own."""
        self.timetable = Timetable(port.settings)
        up = port.settings.optics.up
        self._payload_share = up.fec.data_bytes / up.fec.word_bytes
        self.dba = Dba(self.scheduler, up.rate_mbps * self._payload_share)
        self.ploams = PloamQueue(framing.max_ploams, min(framing.broadcast_onu_id, 1022))
        self.serving: dict[TdmLine, None] = {}
        self.discovery_ticks = 0
        self.listening: list[Reception] | None = None
        """What the AMCC has brought, while its window is open."""
        self.amcc_grant: Grant | None = None
        self.shapes: dict[tuple[Any, ...], Shape] = {}
        """Of the polls that have been granted lately; to be cleared when the burst profiles change."""
        self._sdus = SduQueue()
        self._wishes: dict[TdmLine, Wish] = {}
        self._granted: deque[tuple[int, list[Expected]]] = deque()
        self._wake = self.scheduler.timer(self.want_frame)
        self._broadcast_seq = 0

    @property
    def place(self) -> dict[str, int]:
        """For events."""
        return {"channel": self.channel} if self.channel else {}

    def want_frame(self) -> None:
        self.port.olt.busy[self] = None

    def set_lit(self, lit: bool) -> None:
        if lit != self.lit:
            self.lit = lit
            self.port.olt.lasers.append((self.port.index, self.channel, lit, None))

    def send(self, message: Outgoing) -> None:
        self.ploams.add(message)
        self.want_frame()

    def send_sdu(self, line: TdmLine, port_id: int, sdu: bytes, omci: bool) -> None:
        if not self._sdus.add(port_id, sdu, omci):
            line.log.discard("omci" if omci else "ethernet", "queue-full")
        self.want_frame()

    def wish(self, line: TdmLine) -> Wish:
        """Has the ONU polled in the next frame with room; the caller says for what."""
        wish = self._wishes.get(line)
        if wish is None:
            wish = self._wishes[line] = Wish()
            self.port.olt.busy[self] = None
        return wish

    def open_window(self, window: Window, frame_time: int) -> None:
        self.timetable.book(window, frame_time)
        self._wake.start_at(min(self._wake.due, frame_time))

    def lead_ticks(self, upstream: Upstream, profile: BurstProfile) -> int:
        """From the end of one burst to the data of the next."""
        bits = upstream.guard_bits + profile.preamble_bits + 8 * len(profile.delimiter)
        return bits * upstream.optics.up.ticks_per_bit

    def window_grant(self, alloc_id: int, upstream: Upstream, after: int = 0) -> Grant:
        """A serial number or ranging grant."""
        profile, step = upstream.profiles[upstream.ranging_profile], self.framing.start_step_ticks
        start = -(-(after + self.lead_ticks(upstream, profile)) // step) * step
        rate = upstream.optics.up.ticks_per_bit
        return Grant(
            start, (Allocation(alloc_id),), True, upstream.ranging_profile, self.port.ranging_fec(profile), rate
        )

    # Downstream

    def run_frame(self, now: int) -> Downstream | None:
        """Closes what has ended, and builds this frame if it would carry anything."""
        windows = self.timetable.windows
        if self._granted or windows:
            self._expire(now)
        ploams = self._take_ploams() if self.ploams else []
        grants = [grant for window in self._opening(now) for grant in window.grants] if windows else []
        if self.amcc_grant:
            grants.append(self.amcc_grant)
            self.amcc_grant = None
        if self._wishes or self.dba.deadline <= now:
            placed = self._grant(now, self.framing.max_grants - len(grants))
            grants = sorted(grants + placed) if grants else placed
        fragments = []
        if self._sdus:
            room = self.framing.frame_room_bytes(len(ploams), sum([len(grant.allocations) for grant in grants]))
            fragments = self.port.encrypt(self._sdus.take(room, self.framing))
        if self.ploams or self._sdus or self._wishes:
            self.want_frame()
        else:
            self.port.olt.busy.pop(self, None)
        due = min(self._granted[0][0] if self._granted else NEVER, self.timetable.next_duty(now), self.dba.deadline)
        self._wake.start_at(next_frame(max(due, now + 1)))
        if not self.lit or not (ploams or grants or fragments):
            return None
        data = self.framing.encode_frame(DownFrame(now // FRAME, ploams, grants, fragments, self.pon_id))
        return Downstream(self.port.index, self.channel, STANDARD_CODES[self.port.standard], Lane.IN_BAND, data)

    def _opening(self, now: int) -> list[Window]:
        opening = []
        for window in self.timetable.windows:
            if window.frame_time > now:
                break
            if window.frame_time == now:
                opening.append(window)
                if window.purpose == "discovery":
                    self.discovery_ticks += window.end - window.begin
                self.log.emit(
                    "quiet_window",
                    purpose=window.purpose,
                    start_s=to_seconds(window.begin),
                    duration_s=to_seconds(window.end - window.begin),
                    **self.place,
                )
        return opening

    def _take_ploams(self) -> list[bytes]:
        port, sent = self.port, []
        for message in self.ploams.take():
            body, line, data = message.body, message.line, b""
            if isinstance(body, bytes):
                passing = [body]
            elif body is None:
                passing = []
            else:
                data = port.seal_ploam(line, Ploam(message.address, body, self._seq(message)))
                passing = list(port.tapped("ploam", "down", line, data))
            passing = [one for one in passing if len(one) == port.ploams.size]
            for extra in reversed(passing[1:]):
                self.ploams.add(Outgoing(message.address, extra, line), first=True)
            if passing and self.lit:
                sent.append(passing[0])
                name = body.wire_name if passing[0] is data and body and not isinstance(body, bytes) else None
                (line.log if line else self.log).emit(
                    "ploam", direction="down", name=name or port.name_of(passing[0]), hex=passing[0].hex(), **self.place
                )
            if message.sent:
                message.sent(data, not message.copies)
        return sent

    def _seq(self, message: Outgoing) -> int:
        if not message.seq:
            if message.line and message.address == message.line.onu_id:
                message.seq = message.line.seq = message.line.seq % 255 + 1
            else:
                message.seq = self._broadcast_seq = self._broadcast_seq % 255 + 1
        return message.seq

    def _grant(self, now: int, most_allocations: int) -> list[Grant]:
        timetable, wishes, shapes, channel = self.timetable, self._wishes, self.shapes, self.channel
        cursor, limit = timetable.free_stretch(now)
        if self.listening is not None:
            limit -= FRAME * pmd.TWDM_AMCC_GAP_PER_BIT * 8 // pmd.TWDM_AMCC.duration_ticks(1)
        frame_start, step = now + timetable.lag_ticks, self.framing.start_step_ticks
        batch: list[Expected] = []
        grants: list[Grant] = []

        def place(line: TdmLine, shape: Shape, probe: bool) -> bool:
            nonlocal cursor, most_allocations
            lead_ticks, duration_ticks, rest = shape
            start = -((frame_start - cursor - lead_ticks) // step) * step
            end = frame_start + start + duration_ticks
            if end > limit or len(rest[0]) > most_allocations:
                return False
            cursor, most_allocations = end, most_allocations - len(rest[0])
            grants.append(grant := quickly(Grant, (start, *rest)))
            batch.append(expected := Expected(line, channel, grant, now, frame_start + start, probe))
            line.expected.append(expected)
            return True

        for line, wish in list(wishes.items()):
            if line.onu_id is not None and (wish.probe or (line.phase is SERVING and line.termination is self)):
                surveyed = self._surveyed(line) if wish.survey and line.granted_alloc_ids else ()
                key = line.onu_id, wish.omci_bytes, wish.ploams > 0, surveyed, line.profile, line.ticks_per_bit
                if not place(line, shapes.get(key) or self._poll_shape(line, key), wish.probe):
                    break
                if wish.ploams > 1:
                    wish.ploams, wish.omci_bytes, wish.survey = wish.ploams - 1, 0, False
                    continue
            del wishes[line]
        if self.dba.deadline <= now and cursor < limit:
            most = self.framing.max_burst_allocations
            for line, allocations in self._data_allocations(limit - cursor, most_allocations).items():
                for first in range(0, len(allocations), most):
                    place(line, self._shape(line, tuple(allocations[first : first + most]), False), False)
        if batch:
            timetable.busy_until = cursor
            self._granted.append((cursor + _PLACE_TOLERANCE, batch))
        return grants

    def _shape(self, line: TdmLine, allocations: tuple[Allocation, ...], ploam: bool) -> Shape:
        profile = line.upstream.profiles[line.profile]
        grant = Grant(0, allocations, ploam, line.profile, profile.fec, line.ticks_per_bit)
        return self.lead_ticks(line.upstream, profile), self.framing.burst_ticks(grant), grant[1:]

    def _poll_shape(self, line: TdmLine, key: tuple[int, int, bool, tuple[int, ...], int, int]) -> Shape:
        onu_id, omci_bytes, ploam, surveyed, _, rate = key
        fit, omci_bytes = self.framing.round_payload, min(omci_bytes, _MAX_OMCI_GRANT_BYTES, FRAME // (80 * rate))
        sizes = {onu_id: omci_bytes} | dict.fromkeys(surveyed, 0)
        if len(self.shapes) > 8 * len(self.port.by_id):
            self.shapes.clear()
        allocations = tuple(Allocation(alloc_id, fit(size, True, rate), True) for alloc_id, size in sizes.items())
        shape = self.shapes[key] = self._shape(line, allocations, ploam)
        return shape

    def _surveyed(self, line: TdmLine) -> tuple[int, ...]:
        """The T-CONTs to ask for a report. Those that a burst has no room for go first next time."""
        alloc_ids, room = line.granted_alloc_ids, self.framing.max_burst_allocations - 1
        line.granted_alloc_ids = alloc_ids[room:] + alloc_ids[:room]
        return alloc_ids[:room]

    def _data_allocations(self, room_ticks: int, most: int) -> dict[TdmLine, list[Allocation]]:
        byte_ticks = 8 * self.framing.ticks_per_bit
        overhead_ticks = max(
            self.lead_ticks(upstream, upstream.profiles[index])
            + _FIXED_BURST_BYTES * 8 * upstream.optics.up.ticks_per_bit
            for upstream in self.port.settings.upstreams
            for index in (upstream.strong_profile, upstream.weak_profile)
        )
        room_bytes = int(room_ticks // byte_ticks * self._payload_share)
        by_line: dict[TdmLine, list[Allocation]] = {}
        for alloc_id, size in self.dba.allocate(room_bytes, overhead_ticks // byte_ticks, most):
            line = self.port.alloc_owners.get(alloc_id)
            if line and line.phase is SERVING and alloc_id in line.granted_alloc_ids:
                by_line.setdefault(line, []).append(Allocation(alloc_id, size, True))
        return by_line

    # Upstream

    def receive(self, reception: Reception) -> None:
        if not self.lit:
            return
        if reception.lane:
            if self.listening is not None:
                self.listening.append(reception)
        elif reception.duration_ticks > 2 * FRAME:
            self.port.hunt.noticed()
        elif self.timetable.windows and (window := self.timetable.window_at(reception.arrival_ticks)):
            window.receptions.append(reception)
        elif reception.data is None or not self._match(reception, reception.data):
            self._blame(reception)

    def _match(self, reception: Reception, data: bytes) -> bool:
        try:
            line = self.port.by_id.get(self.framing.burst_sender(data))
            for expected in line.expected if line else ():
                if (
                    expected.channel == self.channel
                    and abs(reception.arrival_ticks - expected.arrival) < _PLACE_TOLERANCE
                ):
                    if not self.port.delimits(reception, expected.line.upstream, expected.grant):
                        raise WireError("burst", "bad-delimiter")
                    last_data, last_grant, burst = expected.line.last_heard
                    if burst is None or data != last_data or expected.grant != last_grant:
                        burst = self.framing.decode_burst(data, expected.grant)
                        expected.line.last_heard = data, expected.grant, burst
                    expected.open = False
                    expected.line.expected.remove(expected)
                    self.port.olt.busy[self] = None
                    self.port.bursts.arrived(self, expected, reception, burst)
                    return True
            raise WireError("burst", "not-granted")
        except WireError as error:
            self.log.discard(error.layer, error.cause)
            return False

    def _blame(self, reception: Reception) -> None:
        """Light that cannot be read is put down to the grant whose place it is nearest."""
        waiting = [expected for _, batch in self._granted for expected in batch if expected.open]
        nearest = min(waiting, key=lambda expected: abs(expected.arrival - reception.arrival_ticks), default=None)
        if nearest and abs(nearest.arrival - reception.arrival_ticks) < _PLACE_TOLERANCE:
            nearest.light_dbm = reception.power_dbm

    def _expire(self, now: int) -> None:
        granted, windows = self._granted, self.timetable.windows
        while granted and (granted[0][0] <= now or not any(map(_IS_OPEN, granted[0][1]))):
            for expected in granted.popleft()[1]:
                if expected.open and expected in expected.line.expected:
                    expected.line.expected.remove(expected)
                    self.port.bursts.missed(expected)
        while windows and windows[0].end <= now:
            window = windows.popleft()
            window.closed(window)
