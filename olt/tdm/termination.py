"""One channel termination of a TDM port: it builds the downstream frames, and sorts the light that comes back."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...protocol import pmd
from ...protocol.codec.records import Record
from ...protocol.link.light import Downstream, Lane, Reception
from ...protocol.sim.clock import FRAME, Scheduler, next_frame, to_seconds
from ...protocol.sim.events import EventEmitter
from ...protocol.tc.framing import Allocation, DownFrame, Fragment, Framing, Grant, UpBurst
from ..context import OnuContext, OnuTables
from ..ploam.codec import PloamCodec
from ..ploam.queue import Outgoing, PloamQueue
from ..settings import PortSettings, Upstream
from ..termination import ChannelTermination, Transmitters
from .burst_profiles import BurstProfiles, lead_ticks
from .burst_receiver import BurstReceiver, PendingBurst
from .bwmap import BwmapBuilder, GrantRequest
from .schedule import QuietWindow, UpstreamSchedule, round_up
from .sdu_queue import SduQueue

_MAX_BURST_TICKS = 2 * FRAME
"""Light that lasts longer comes from a rogue ONU."""
_FIRST_XGTC_BROADCAST_ID = 1022
_AMCC_GAPS_PER_FRAME_TICKS = FRAME * pmd.TWDM_AMCC_GAP_PER_BIT * 8 // pmd.TWDM_AMCC.duration_ticks(1)
"""What a frame leaves ungranted while the AMCC is sampled."""


class PortShared(NamedTuple):
    """What all terminations of a port read, and none of them owns."""

    port_index: int
    settings: PortSettings
    ploam_copies: int
    scheduler: Scheduler
    log: EventEmitter
    transmitters: Transmitters
    codec: PloamCodec
    profiles: BurstProfiles
    tables: OnuTables
    onus_by_id: Mapping[int, OnuContext]
    alloc_id_owners: Mapping[int, OnuContext]


class TerminationHooks(NamedTuple):
    """Whom a termination tells of what it receives, and who encrypts what it sends."""

    on_burst: Callable[["TdmTermination", PendingBurst, Reception, UpBurst], object]
    on_missed_burst: Callable[[PendingBurst], object]
    on_continuous_light: Callable[[], object]
    encrypt: Callable[[list[Fragment]], list[Fragment]]


class TdmTermination(ChannelTermination):
    """One channel's queues, upstream schedule, BWmap and burst receiver. It sends only frames that carry something."""

    def __init__(self, channel: int, pon_id: int, framing: Framing, port: PortShared, hooks: TerminationHooks) -> None:
        super().__init__(port.port_index, channel, pon_id, port.log, port.transmitters)
        settings = port.settings
        self._standard_code = settings.standard.spec.link_code
        self._window_fec = settings.standard.spec.tc_layer == "xgtc"
        """G-PON ONUs answer serial number and ranging grants without FEC, whatever the profile."""
        self._scheduler = port.scheduler
        self._codec = port.codec
        self._ploam_copies = port.ploam_copies
        self._hooks = hooks
        self.framing = framing
        self.schedule = UpstreamSchedule(settings.optics, settings.min_distance_km, settings.max_distance_km)
        self.bwmap = BwmapBuilder(channel, framing, self.schedule, port.profiles, port.alloc_id_owners, port.scheduler)
        self.dba = self.bwmap.dba
        self.receiver = BurstReceiver(channel, framing, port.profiles, port.onus_by_id, port.tables, port.log)
        self.ploams = PloamQueue(framing.max_ploams, min(framing.broadcast_onu_id, _FIRST_XGTC_BROADCAST_ID))
        self.serving: dict[OnuContext, None] = {}
        """The ONUs that it supervises, in the order in which they came."""
        self.discovery_ticks = 0
        """The upstream time that discovery has cost."""
        self.on_grants: Callable[[DownFrame, int], object] | None = None
        """For diagnostics: sees each frame with a BWmap, and its time."""
        self._sdus = SduQueue()
        self._amcc_grant: Grant | None = None
        self._amcc_receptions: list[Reception] | None = None
        self._frame_timer = port.scheduler.timer(self.want_frame)
        self._broadcast_seq = 0

    def set_lit(self, lit: bool) -> None:
        if lit != self.lit:
            self.lit = lit
            self._report_laser()

    # What to send

    def send(self, message: Outgoing) -> None:
        self.ploams.add(message)
        self.want_frame()

    def broadcast(self, body: Record, about: OnuContext | None = None) -> None:
        self.send(Outgoing(self._codec.broadcast_id, body, about, self._ploam_copies))

    def after_broadcasts(self, action: Callable[[], object]) -> None:
        """Call `action` once all broadcasts that are queued now have left."""
        self.send(Outgoing(self._codec.broadcast_id, None, on_done=action))

    def send_sdu(self, onu: OnuContext, port_id: int, sdu: bytes, is_omci: bool) -> None:
        if not self._sdus.add(port_id, sdu, is_omci):
            onu.log.discard("omci" if is_omci else "ethernet", "queue-full")
        self.want_frame()

    # What to grant

    def poll(self, onu: OnuContext) -> GrantRequest:
        """Grant an ONU a burst in the next frame with room. The caller adds to the result what it is for."""
        request = self.bwmap.requests.get(onu)
        if request is None:
            request = GrantRequest()
            self.bwmap.requests[onu] = request
            self.want_frame()
        return request

    def probe(self, onu: OnuContext) -> None:
        """Poll an ONU that may not be there, without counting a miss."""
        if self.lit:
            request = self.poll(onu)
            request.is_probe = True
            request.ploams = 1

    def measure_again(self, onu: OnuContext) -> None:
        """End `OnuContext.suspend_measuring`, since the order has reached the ONU, and poll it to see the effect."""
        onu.steady_from = self._scheduler.now
        onu.measurement_outdated = True
        self.poll(onu)

    def window_grant(self, alloc_id: int, upstream: Upstream, after_ticks: int = 0) -> Grant:
        """Return a grant for one PLOAM message under the ranging profile, for use in a quiet window."""
        profile = upstream.profiles[upstream.ranging_profile]
        return Grant(
            start_ticks=round_up(after_ticks + lead_ticks(upstream, profile), self.framing.start_step_ticks),
            allocations=(Allocation(alloc_id),),
            ploam=True,
            profile=upstream.ranging_profile,
            fec=profile.fec and self._window_fec,
            ticks_per_bit=upstream.optics.up.ticks_per_bit,
        )

    def open_window(self, window: QuietWindow, not_before: int) -> None:
        """Book a quiet window in the first frame that allows it."""
        frame_time = self.schedule.first_free_frame(not_before)
        self.schedule.book(window, frame_time)
        self._frame_timer.start_at(min(self._frame_timer.due, frame_time))

    def open_amcc_window(self, grant: Grant) -> None:
        """Send the grant that lets ONUs use the AMCC, and listen to the AMCC between the bursts from now on."""
        self._amcc_grant = grant
        self._amcc_receptions = []
        self.want_frame()

    def close_amcc_window(self) -> list[Reception]:
        receptions = self._amcc_receptions or []
        self._amcc_receptions = None
        return receptions

    # Downstream

    def run_frame(self, now: int) -> Sequence[Downstream]:
        """Close what has ended, and build the frame that starts at `now` if it would carry anything."""
        self.receiver.expire(now, self._hooks.on_missed_burst)
        if self.schedule.windows:
            self.schedule.close_windows(now)
        ploams = self._take_ploams() if self.ploams else []
        grants = self._take_grants(now)
        fragments = self._take_fragments(ploams, grants) if self._sdus else []
        self._plan_next_frame(now)
        if not self.lit or not (ploams or grants or fragments):
            return ()
        frame = DownFrame(now // FRAME, ploams, grants, fragments, self.pon_id)
        if self.on_grants and grants:
            self.on_grants(frame, now)
        data = self.framing.encode_frame(frame)
        return (Downstream(self.port_index, self.channel, self._standard_code, Lane.IN_BAND, data),)

    def _take_ploams(self) -> list[bytes]:
        ploams = []
        for message in self.ploams.take():
            data, passing = self._codec.encode(message, self._next_broadcast_seq)
            for extra in reversed(passing[1:]):  # the tap has made several of one, and a lane gives one to a frame
                self.ploams.add(Outgoing(message.address, extra, message.onu), urgent=True)
            if passing and self.lit:
                ploams.append(passing[0])
                self._log_ploam(message, passing[0], untouched=passing[0] is data)
            if message.on_sent:
                message.on_sent(data)
            if message.on_done and not message.copies:
                message.on_done()
        return ploams

    def _next_broadcast_seq(self) -> int:
        self._broadcast_seq = self._broadcast_seq % 255 + 1
        return self._broadcast_seq

    def _log_ploam(self, message: Outgoing, data: bytes, untouched: bool) -> None:
        body = message.body
        name = body.wire_name if untouched and isinstance(body, Record) else self._codec.name_of(data)
        log = message.onu.log if message.onu else self.log
        log.emit("ploam", direction="down", name=name, hex=data.hex(), **self.event_fields)

    def _take_grants(self, now: int) -> list[Grant]:
        grants = self._open_windows(now) if self.schedule.windows else []
        if self._amcc_grant:
            grants.append(self._amcc_grant)
            self._amcc_grant = None
        if not self.bwmap.requests and self.dba.deadline > now:
            return grants
        reserved_ticks = 0 if self._amcc_receptions is None else _AMCC_GAPS_PER_FRAME_TICKS
        bursts, end = self.bwmap.build(now, self.framing.max_grants - len(grants), reserved_ticks)
        if bursts:
            self.receiver.expect(bursts, end)
        placed = [pending.grant for pending in bursts]
        return sorted(grants + placed) if grants else placed

    def _open_windows(self, now: int) -> list[Grant]:
        grants = []
        for window in self.schedule.opening_at(now):
            grants += window.grants
            duration_ticks = window.end - window.begin
            if window.purpose == "discovery":
                self.discovery_ticks += duration_ticks
            self.log.emit(
                "quiet_window",
                purpose=window.purpose,
                start_s=to_seconds(window.begin),
                duration_s=to_seconds(duration_ticks),
                **self.event_fields,
            )
        return grants

    def _take_fragments(self, ploams: Sequence[bytes], grants: Sequence[Grant]) -> list[Fragment]:
        allocations = sum([len(grant.allocations) for grant in grants])
        room_bytes = self.framing.frame_room_bytes(len(ploams), allocations)
        return self._hooks.encrypt(self._sdus.take(room_bytes, self.framing))

    def _plan_next_frame(self, now: int) -> None:
        if self.ploams or self._sdus or self.bwmap.requests:
            self.want_frame()
        else:
            self._rest()
        due = min(self.receiver.deadline, self.schedule.deadline(now), self.dba.deadline)
        self._frame_timer.start_at(next_frame(max(due, now + 1)))

    # Upstream

    def receive(self, reception: Reception) -> None:
        if not self.lit:
            return
        if reception.lane:  # not in band, so the AMCC
            if self._amcc_receptions is not None:
                self._amcc_receptions.append(reception)
        elif reception.duration_ticks > _MAX_BURST_TICKS:
            self._hooks.on_continuous_light()
        elif self.schedule.windows and (window := self.schedule.window_at(reception.arrival_ticks)):
            window.receptions.append(reception)
        elif matched := self.receiver.match(reception):
            pending, burst = matched
            self.want_frame()
            self._hooks.on_burst(self, pending, reception, burst)
