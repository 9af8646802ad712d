"""One PtP WDM channel termination, which sends a frame at a time over its AMCC, and the line that it may hold."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, NoReturn

from ..protocol.codec.records import Record
from ..protocol.errors import ActionError
from ..protocol.link.light import STANDARD_CODES, Downstream, Lane
from ..protocol.sim.clock import FRAME, NEVER, next_frame, to_seconds
from ..protocol.tc import ptp
from ..protocol.tc.framing import Fragment
from ..protocol.tc.ploam import Ploam
from ..protocol.xgtc.amcc import AmccFrame, encode_amcc
from .dialogue import Request
from .line import OnuContext, OnuState
from .locking import Dither
from .omci.manager import OmciManager

if TYPE_CHECKING:
    from .ptp import PtpPort
    from .ptp_changes import Change

NO_SERVICES = "a PtP WDM link passes its client's bytes unchanged and has no T-CONTs or GEM ports; use send_client"
BASELINE_OMCI_BYTES = 48
EXTENDED_OMCI_BYTES = 1980
_MAX_QUEUED = 1024
_MAX_CLIENT_PIECES = 64


class _Manager(OmciManager):
    __slots__ = ()

    def provision(self, service: object) -> NoReturn:
        raise ActionError(NO_SERVICES)


class PtpLine(OnuContext):
    def __init__(self, port: "PtpPort", serial: bytes) -> None:
        super().__init__(port, serial)
        if self.manager:
            omci = port.settings.omci
            # An answer waits behind a whole download window: the largest if baseline, the usual if extended.
            count, size = (32, EXTENDED_OMCI_BYTES) if omci.extended else (256, BASELINE_OMCI_BYTES)
            window_s = to_seconds(count * port.amcc.duration_ticks(size + BASELINE_OMCI_BYTES))
            self.manager = _Manager(self, replace(omci, timeout_s=omci.timeout_s + window_s), port.olt.switch)
        self.termination = port.channels[0]
        """Where it was last heard."""
        self.dither: Dither | None = None
        self.change: Change | None = None
        self.last_change: Change | None = None
        self.protection: PtpChannel | None = None
        self.rate_class = port.rate_class
        self.omci_bytes = BASELINE_OMCI_BYTES
        """The longest OMCI message that it may be sending."""
        self.seq = self.epoch = self.misses = self.bad_ploams = 0
        self.twin_calls = self.twin_heard_at = 0
        self.client_received = bytearray()
        self.poll_timer = port.scheduler.timer(lambda: port.poll_missed(self))
        self.dialogue = _Dialogue(port, self)

    @property
    def busy(self) -> bool:
        return super().busy or self.change is not None or self.misses > 0


class Outgoing(NamedTuple):
    address: int
    body: Record | bytes | Callable[[], Record]
    """A function, if the message depends on when it is sent."""
    line: PtpLine | None = None
    sent: Callable[[bytes], object] | None = None
    """Gets the message once its frame has left."""
    epoch: int | None = None
    """Dropped if the line has been given up since."""


class _Dialogue:
    """One line's requests, each sent again until it is answered. They wait while the ONU is away."""

    def __init__(self, port: "PtpPort", line: PtpLine) -> None:
        self._port, self._line, self._requests = port, line, line.requests
        self._timer = port.scheduler.timer(self._missed)

    def ask(self, request: Request) -> None:
        self._requests.append(request)
        if len(self._requests) == 1:
            self._send()

    def settle(self, message: Ploam) -> bool:
        """Whether the message answers the open request."""
        request = self._requests[0] if self._requests else None
        if request and request.sent and request.answered(request, message):
            self._close(request.then)
            return True
        return False

    def resume(self) -> None:
        if not self._timer.running:
            self._send()

    def clear(self) -> None:
        self._requests.clear()
        self._timer.stop()

    def _send(self) -> None:
        line, requests = self._line, self._requests
        if not requests or line.phase not in (OnuState.RANGING, OnuState.SERVING) or line.onu_id is None:
            return
        request = requests[0]
        request.sent = b""

        def sent(data: bytes) -> None:
            if requests and requests[0] is request:
                request.sent = data
                self._timer.start(self._port.answer_ticks(line))

        line.termination.send(Outgoing(line.onu_id, request.body, line, sent, line.epoch))

    def _close(self, then: Callable[[], object] | None) -> None:
        del self._requests[0]
        self._timer.stop()
        self._send()
        if then:
            then()

    def _missed(self) -> None:
        request = self._requests[0]
        request.attempts -= 1
        if request.attempts > 0:
            self._send()
            self._port.poll(self._line)
        elif request.failed:
            self._close(request.failed)
        else:
            self._port.unanswered(self._line, request)


class PtpChannel:
    """The link hands a frame over as its last bit leaves."""

    def __init__(self, port: "PtpPort", channel: int) -> None:
        self.port = port
        self.channel = channel
        self.pon_id = (port.index + 1) << ptp.CHANNEL_BITS | channel - 1
        self.log = port.log.about(port.index)
        self.lit = False
        self.outage: str | None = None
        self.rate_class = port.rate_class
        self.holder: PtpLine | None = None
        self.expected: PtpLine | None = None
        """The ONU that has been told to come here."""
        self.announcing = False
        self._ploams: deque[Outgoing] = deque()
        self._omci: deque[bytes] = deque()
        self._client: deque[bytes] = deque()
        self._poll = False
        self._leaving: tuple[bytes, list[Callable[[], object]]] | None = None
        self._leaves_at = NEVER
        self._timer = port.scheduler.timer(self.wake)

    @property
    def free(self) -> bool:
        return self.lit and self.holder is None and self.expected is None

    def set_laser(self, lit: bool, rate_class: int) -> None:
        if (lit, rate_class) != (self.lit, self.rate_class):
            self.lit, self.rate_class = lit, rate_class
            self.port.olt.lasers.append((self.port.index, self.channel, lit, rate_class))
        if not lit:
            self._ploams.clear()
            self._client.clear()
            self._leaving, self.announcing, self._poll = None, False, False

    def wake(self) -> None:
        self.port.olt.busy[self] = None

    def send(self, message: Outgoing, first: bool = False) -> None:
        if len(self._ploams) >= _MAX_QUEUED:
            self.log.discard("ploam", "queue-full")
            self.announcing = False  # this may have been part of it
        elif self.lit:
            self._ploams.appendleft(message) if first else self._ploams.append(message)
            self.wake()

    def send_omci(self, sealed: bytes) -> None:
        if len(self._omci) >= _MAX_QUEUED:
            self.log.discard("omci", "queue-full")
        elif not self._omci or self._omci[-1] != sealed:  # a retry of what has not left yet
            self._omci.append(sealed)
            self.wake()

    def take_omci(self) -> list[bytes]:
        waiting = list(self._omci)
        self._omci.clear()
        return waiting

    def send_client(self, data: bytes) -> None:
        if len(self._client) >= _MAX_CLIENT_PIECES:
            raise ActionError(f"{_MAX_CLIENT_PIECES} pieces already wait to be sent; let time pass")
        self._client.append(data)
        self.wake()

    def poll(self) -> None:
        """Makes one of the idle frames real."""
        self._poll = self.lit
        self.wake()

    def run_frame(self, now: int) -> list[Downstream]:
        sent = [self._downstream(Lane.CLIENT, self._client.popleft())] if self._client else []
        if self._leaving and now >= self._leaves_at:
            (data, afterwards), self._leaving = self._leaving, None
            sent.append(self._downstream(Lane.AMCC, data))
            for then in afterwards:
                then()
        if self._leaving is None and self.lit:
            self._begin_frame(now)
        if not self._client:
            del self.port.olt.busy[self]
        return sent

    def _downstream(self, lane: Lane, data: bytes) -> Downstream:
        return Downstream(self.port.index, self.channel, STANDARD_CODES[self.port.standard], lane, data)

    def _begin_frame(self, now: int) -> None:
        ploams: list[bytes] = []
        fragments: list[Fragment] = []
        afterwards: list[Callable[[], object]] = []
        line, polling = self.holder, self._poll
        if polling:
            self._poll = False
            afterwards.append(lambda: line and self.port.await_answer(line))
        else:
            while self._ploams and len(ploams) < ptp.PLOAMS_PER_FRAME:
                ploams += self._seal(self._ploams.popleft(), afterwards)
            if self._omci and line and line.onu_id is not None and line.phase is OnuState.SERVING and not line.change:
                fragments.append(Fragment(line.onu_id, self._omci.popleft()))
        if polling or ploams or fragments or afterwards:
            data = encode_amcc(AmccFrame(now // FRAME, ploams, fragments, self.pon_id, lomc=bool(line and line.misses)))
            duration = self.port.amcc.duration_ticks(len(data))
            (line.log if line else self.log).emit(
                "amcc", direction="down", hex=data.hex(), duration_s=to_seconds(duration), channel=self.channel
            )
            self._leaving, self._leaves_at = (data, afterwards), next_frame(now + duration)
            self._timer.start_at(self._leaves_at)

    def _seal(self, message: Outgoing, afterwards: list[Callable[[], object]]) -> list[bytes]:
        address, body, line, sent, epoch = message
        port = self.port
        if line and epoch not in (None, line.epoch):
            return []
        if isinstance(body, bytes):
            passed = [data := body]
        else:
            seq = 0
            if line and address == line.onu_id:
                seq = line.seq = line.seq % 255 + 1
            data = port.seal_ploam(line, Ploam(address, body if isinstance(body, Record) else body(), seq))
            passed = list(port.tapped("ploam", "down", line, data))
        passed = [one for one in passed if len(one) == port.ploams.size][: ptp.PLOAMS_PER_FRAME]
        for one in passed:
            (line.log if line else self.log).emit(
                "ploam", direction="down", name=port.name_of(one), hex=one.hex(), channel=self.channel
            )
        if sent:
            afterwards.append(lambda: sent(data))
        return passed
