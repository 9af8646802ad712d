"""One PtP WDM channel termination, which sends its client's bytes and one AMCC frame at a time."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from ...protocol import pmd
from ...protocol.errors import ActionError
from ...protocol.link.light import Downstream, Lane
from ...protocol.sim.clock import FRAME, Scheduler, next_frame, to_seconds
from ...protocol.sim.events import EventEmitter
from ...protocol.standards import Standard
from ...protocol.tc import ptp
from ...protocol.tc.framing import Fragment
from ...protocol.xgtc.amcc import AmccFrame, encode_amcc
from ..context import OnuCallback, OnuContext
from ..ploam.codec import PloamCodec
from ..ploam.queue import Body, Outgoing, PloamQueue
from ..states import OnuState
from ..termination import ChannelTermination, Transmitters

_MAX_QUEUED_MESSAGES = 1024
_MAX_CLIENT_PIECES = 64


class PortShared(NamedTuple):
    """What all terminations of a port read or call, and none of them owns."""

    port_index: int
    amcc: pmd.AmccKind
    rate_class: int
    scheduler: Scheduler
    log: EventEmitter
    transmitters: Transmitters
    codec: PloamCodec
    on_poll_sent: OnuCallback
    is_changing: Callable[[OnuContext], bool]
    """Whether an ONU has been told to change its channel or rate, so that its OMCI must wait."""


class _FrameUnderWay(NamedTuple):
    """The AMCC frame that is being sent."""

    data: bytes
    ends_at: int
    on_sent: list[Callable[[], object]]


class PtpTermination(ChannelTermination):
    """One channel and its queues. An AMCC frame takes milliseconds, and goes to the link as its last bit leaves."""

    def __init__(self, channel: int, port: PortShared) -> None:
        pon_id = (port.port_index + 1) << ptp.CHANNEL_BITS | channel - 1
        super().__init__(port.port_index, channel, pon_id, port.log, port.transmitters)
        self._port = port
        self.rate_class = port.rate_class
        self.holder: OnuContext | None = None
        self.reserved_for: OnuContext | None = None
        """The ONU that has been told to come here."""
        self.announcing = False
        """Its profiles are in the queue."""
        self._ploams = PloamQueue()
        self._omci: deque[bytes] = deque()
        self._client: deque[bytes] = deque()
        self._poll_wanted = False
        self._under_way: _FrameUnderWay | None = None
        self._frame_timer = port.scheduler.timer(self.want_frame)

    @property
    def is_free(self) -> bool:
        return self.lit and self.holder is None and self.reserved_for is None

    def set_laser(self, lit: bool, rate_class: int) -> None:
        if lit != self.lit or rate_class != self.rate_class:
            self.lit = lit
            self.rate_class = rate_class
            self._report_laser(rate_class)
        if not lit:
            self._ploams.clear()
            self._client.clear()
            self._under_way = None
            self._poll_wanted = False
            self.announcing = False

    def set_rate_class(self, rate_class: int) -> None:
        self.set_laser(self.lit, rate_class)

    # What to send

    def send(self, message: Outgoing, urgent: bool = False) -> None:
        if len(self._ploams) >= _MAX_QUEUED_MESSAGES:
            self.log.discard("ploam", "queue-full")
            self.announcing = False  # this may have been part of it
        elif self.lit:
            self._ploams.add(message, urgent)
            self.want_frame()

    def broadcast(self, body: Body, about: OnuContext | None = None) -> None:
        self.send(Outgoing(self._port.codec.broadcast_id, body, about))

    def send_omci(self, data: bytes) -> None:
        if len(self._omci) >= _MAX_QUEUED_MESSAGES:
            self.log.discard("omci", "queue-full")
        elif not self._omci or self._omci[-1] != data:  # else it is a retry of what has not left yet
            self._omci.append(data)
            self.want_frame()

    def take_omci(self) -> list[bytes]:
        """Empty the OMCI queue, and return what it held."""
        waiting = list(self._omci)
        self._omci.clear()
        return waiting

    def send_client(self, data: bytes) -> None:
        if len(self._client) >= _MAX_CLIENT_PIECES:
            raise ActionError(f"{_MAX_CLIENT_PIECES} pieces already wait to be sent; let time pass")
        self._client.append(data)
        self.want_frame()

    def poll(self) -> None:
        """Send one of the idle frames, which are otherwise skipped. The ONU answers it with one of its own."""
        self._poll_wanted = self.lit
        self.want_frame()

    # Frames

    def run_frame(self, now: int) -> Sequence[Downstream]:
        leaving = []
        if self._client:
            leaving.append(self._downstream(Lane.CLIENT, self._client.popleft()))
        frame = self._under_way
        if frame and now >= frame.ends_at:
            self._under_way = None
            leaving.append(self._downstream(Lane.AMCC, frame.data))
            for action in frame.on_sent:
                action()
        if self._under_way is None and self.lit:
            self._begin_frame(now)
        if not self._client:
            self._rest()
        return leaving

    def _downstream(self, lane: Lane, data: bytes) -> Downstream:
        return Downstream(self.port_index, self.channel, Standard.PTP_WDM.spec.link_code, lane, data)

    def _begin_frame(self, now: int) -> None:
        on_sent: list[Callable[[], object]] = []
        if self._poll_wanted:
            self._poll_wanted = False
            if self.holder:
                on_sent.append(partial(self._port.on_poll_sent, self.holder))
            self._transmit(now, [], [], on_sent)
            return
        ploams: list[bytes] = []
        while self._ploams and len(ploams) < ptp.PLOAMS_PER_FRAME:
            for message in self._ploams.take():
                ploams += self._encode(message, on_sent)
        fragments = self._take_fragments()
        if ploams or fragments or on_sent:
            self._transmit(now, ploams, fragments, on_sent)

    def _encode(self, message: Outgoing, on_sent: list[Callable[[], object]]) -> list[bytes]:
        codec = self._port.codec
        data, passing = codec.encode(message, next_broadcast_seq=lambda: 0)
        del passing[ptp.PLOAMS_PER_FRAME :]
        log = message.onu.log if message.onu else self.log
        for passed in passing:
            log.emit("ploam", direction="down", name=codec.name_of(passed), hex=passed.hex(), channel=self.channel)
        if message.on_sent:
            on_sent.append(partial(message.on_sent, data))
        if message.on_done:
            on_sent.append(message.on_done)
        return passing

    def _take_fragments(self) -> list[Fragment]:
        onu = self.holder
        if not self._omci or onu is None or onu.onu_id is None:
            return []
        if onu.state is not OnuState.SERVING or self._port.is_changing(onu):
            return []
        return [Fragment(onu.onu_id, self._omci.popleft())]

    def _transmit(
        self, now: int, ploams: list[bytes], fragments: list[Fragment], on_sent: list[Callable[[], object]]
    ) -> None:
        onu = self.holder
        lost_management_channel = onu is not None and onu.missed_in_a_row > 0
        data = encode_amcc(AmccFrame(now // FRAME, ploams, fragments, self.pon_id, lomc=lost_management_channel))
        duration_ticks = self._port.amcc.duration_ticks(len(data))
        log = onu.log if onu else self.log
        log.emit("amcc", direction="down", hex=data.hex(), duration_s=to_seconds(duration_ticks), channel=self.channel)
        self._under_way = _FrameUnderWay(data, next_frame(now + duration_ticks), on_sent)
        self._frame_timer.start_at(self._under_way.ends_at)
