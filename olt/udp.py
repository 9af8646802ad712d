"""The OLT's end of the UDP link. Each datagram that it sends gets one answer, and is sent again until it has."""

import asyncio
import errno
from collections.abc import Callable
from functools import partial
from hmac import compare_digest
from time import monotonic
from typing import Generic, TypeVar

from ..protocol.errors import LinkError, WireError
from ..protocol.json_types import JsonObject
from ..protocol.link.datagrams import (
    MAX_MESSAGE_BYTES,
    VERSION,
    Header,
    Kind,
    datagrams,
    decode_control,
    encode_control,
    is_loopback,
    single_datagram,
    split_datagram,
)
from ..protocol.link.sending import SendFailures

Address = tuple[str | int, ...]
_Seat = TypeVar("_Seat")

SILENCE_LIMIT_S = 3.0
MAX_ATTACHES_PER_S = 2000
"""Each costs a parse and an answer, which a forged sender could aim at a third party."""
_BYE_COPIES = 5
"""Nothing answers a Bye, so it is sent several times."""
_MIN_RESENDS = 12
_MIN_WAIT_S = 0.002
_MAX_WAIT_S = 0.2


class Busy(LinkError):
    """The drops belong to another host, which may be about to be given up."""


class Peer(Generic[_Seat]):
    """One attached host, and the exchange that is open with it."""

    def __init__(self, send: Callable[[bytes], Exception | None], session: int, seat: _Seat, welcome: bytes) -> None:
        self._send = send
        self.session = session
        self.seat = seat
        self.welcome = welcome
        self.timeout_s = SILENCE_LIMIT_S
        self.gone = False
        self.heard_s = monotonic()
        self.failures = SendFailures()
        self._loop = asyncio.get_running_loop()
        self._sequence = 0
        self._resends = 0
        self._received_bytes = 0
        self._unsent: list[bytes] = []
        self._unanswered = b""
        self._parts: list[bytes] = []
        self._answer: asyncio.Future[bytes | None] | None = None
        self._resend_timer: asyncio.TimerHandle | None = None
        self._first_sent_s = 0.0
        self._last_sent_s = 0.0
        self._round_trip_s = _MIN_WAIT_S

    def send(self, datagram: bytes) -> None:
        if error := self._send(datagram):
            self.failures.add(error)

    def exchange(self, step: bytes) -> "asyncio.Future[bytes | None]":
        """Send a step. The future gets the whole reply, or None if the host has gone."""
        answer = self._loop.create_future()
        self._answer = answer
        if self.gone:
            self._finish(None)
            return answer
        self._unsent = datagrams(Kind.STEP, step, self.session, self._sequence + 1)[::-1]
        self._parts = []
        self._received_bytes = 0
        self._send_next(self._unsent.pop())
        return answer

    def take(self, header: Header, body: bytes) -> None:
        if self._answer is None or header.sequence != self._sequence:
            return  # doubled or overtaken
        self.heard_s = monotonic()
        self.failures.clear()
        if not self._resends:
            self._round_trip_s += (self.heard_s - self._first_sent_s - self._round_trip_s) / 8
        if self._unsent:
            self._send_next(self._unsent.pop())
        elif header.kind == Kind.REPLY:
            self._parts.append(body)
            self._received_bytes += max(len(body), 1024)
            if self._received_bytes > MAX_MESSAGE_BYTES:
                self.close()
            elif header.more:
                self._send_next(single_datagram(Kind.NEXT, b"", self.session, self._sequence + 1))
            else:
                self._finish(b"".join(self._parts))

    def close(self) -> None:
        self.gone = True
        if self._resend_timer:
            self._resend_timer.cancel()
        self._finish(None)

    def _finish(self, reply: bytes | None) -> None:
        answer = self._answer
        self._answer = None
        self._parts = []
        if answer and not answer.done():
            answer.set_result(reply)

    @property
    def _wait_s(self) -> float:
        return min(max(_MIN_WAIT_S, 2 * self._round_trip_s) * 1.5**self._resends, _MAX_WAIT_S)

    def _send_next(self, datagram: bytes) -> None:
        self._sequence = (self._sequence + 1) % 2**32
        self._unanswered = datagram
        self._resends = 0
        self._first_sent_s = monotonic()
        self._last_sent_s = self._first_sent_s
        self.send(datagram)
        if self._resend_timer is None:  # one timer serves many exchanges
            self._resend_timer = self._loop.call_later(self._wait_s, self._resend_if_due)

    def _resend_if_due(self) -> None:
        self._resend_timer = None
        if self._answer is None:
            return
        now_s = monotonic()
        is_silent = self._resends >= _MIN_RESENDS and now_s - self._first_sent_s > self.timeout_s
        if is_silent or self.failures.is_hopeless:
            self.close()
            return
        if now_s - self._last_sent_s >= self._wait_s:
            self._resends = min(self._resends + 1, 100)
            self._last_sent_s = now_s
            self.send(self._unanswered)
        self._resend_timer = self._loop.call_later(
            max(0.001, self._last_sent_s + self._wait_s - now_s), self._resend_if_due
        )


class OltService(asyncio.DatagramProtocol, Generic[_Seat]):
    """The link's socket and its peers. A seat is the caller's own record of an attached host.

    `admit` turns an Attach into the host's seat and its Welcome, or raises `LinkError` to refuse it.
    """

    def __init__(
        self,
        admit: Callable[[JsonObject], tuple[_Seat, JsonObject]],
        left: Callable[[_Seat], None],
        discard: Callable[[str], None],
        token: str | None,
    ) -> None:
        self._admit = admit
        self._left = left
        self._discard = discard
        self._token = token
        self._transport: asyncio.DatagramTransport | None = None
        self._peers: dict[tuple[Address, int], Peer[_Seat]] = {}
        self.peer_of: dict[_Seat, Peer[_Seat]] = {}
        self._second_began_s = 0.0
        self._attaches = 0
        self._send_error: Exception | None = None

    async def listen(self, host: str, port: int) -> tuple[str, int]:
        if not self._token and not is_loopback(host):
            raise LinkError(f"the UDP link needs a token to listen on {host}, which is not a loopback address")
        try:
            transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(lambda: self, (host, port))
        except (OSError, UnicodeError) as error:
            first = error.__cause__ or error  # uvloop wraps it
            taken = getattr(first, "errno", None) == errno.EADDRINUSE
            cause = "the port is taken" if taken else getattr(first, "strerror", None) or first
            raise LinkError(f"cannot listen on {host}:{port} (UDP): {cause}") from None
        self._transport = transport
        return transport.get_extra_info("sockname")[:2]

    def drop(self, seat: _Seat, finished: bool = False) -> None:
        """Detach a host. With `finished` it is told to end; otherwise it may attach again."""
        if peer := self.peer_of.pop(seat, None):
            self._peers = {key: other for key, other in self._peers.items() if other is not peer}
            peer.close()
            if not finished:
                return
            for _ in range(_BYE_COPIES):
                peer.send(single_datagram(Kind.BYE, b"", peer.session))

    def give_up(self, seat: _Seat) -> None:
        """Detach a host, and tell the caller that it has left."""
        self.drop(seat)
        self._left(seat)

    def close(self) -> None:
        for seat in list(self.peer_of):
            self.drop(seat, finished=True)
        if self._transport:
            self._transport.close()

    def _send(self, addr: Address, datagram: bytes) -> Exception | None:
        """Send a datagram, and return the socket's error, which the transport reports before `sendto` returns."""
        self._send_error = None
        if self._transport and not self._transport.is_closing():
            self._transport.sendto(datagram, addr)
        return self._send_error

    def error_received(self, exc: Exception) -> None:
        self._send_error = exc
        if not isinstance(exc, ConnectionError):
            self._discard("send-failed")

    def datagram_received(self, data: bytes, addr: Address) -> None:
        try:
            header, body = split_datagram(data)
            peer = self._peers.get((addr, header.session))
            if header.kind == Kind.ATTACH:
                self._attach(header, body, addr, peer)
            elif header.version != VERSION or peer is None:
                raise WireError("link", "unknown-session")
            elif header.kind in (Kind.REPLY, Kind.NEXT):
                peer.take(header, body)
            elif header.kind == Kind.BYE:
                self.give_up(peer.seat)
            else:
                raise WireError("link", "unexpected-kind")
        except WireError as error:
            self._discard(error.cause)

    def _attach(self, header: Header, body: bytes, addr: Address, peer: Peer[_Seat] | None) -> None:
        send = partial(self._send, addr)
        if peer:  # its Welcome was lost, or it wonders whether the OLT is still there
            peer.heard_s = monotonic()
            send(peer.welcome)
            return
        if monotonic() - self._second_began_s > 1:
            self._second_began_s = monotonic()
            self._attaches = 0
        self._attaches += 1 + len(body) // 1024
        if self._attaches > MAX_ATTACHES_PER_S:
            raise WireError("link", "too-many")
        try:
            if header.version != VERSION:
                raise LinkError(f"this OLT speaks version {VERSION} of the link, not {header.version}")
            request = decode_control(body)
            offered = str(request.get("token", "")).encode(errors="replace")
            if self._token and not compare_digest(offered, self._token.encode()):
                raise LinkError("the token is wrong or missing")
            if request.get("resume"):
                raise Busy("this session has ended")
            seat, welcome = self._admit(request)
        except LinkError as error:
            send(_refusal(error, header.session))
            return
        peer = Peer(send, header.session, seat, single_datagram(Kind.WELCOME, encode_control(welcome), header.session))
        self._peers[addr, header.session] = peer
        self.peer_of[seat] = peer
        peer.send(peer.welcome)
        if peer.failures.is_too_long:
            self.give_up(seat)
            advice = "name fewer `serials` in one Attach, or use `drops`"
            send(_refusal(LinkError(f"its system cannot send a Welcome this long; {advice}"), header.session))


def _refusal(error: LinkError, session: int) -> bytes:
    body = encode_control({"reason": str(error), "retry": isinstance(error, Busy)})
    return single_datagram(Kind.REFUSE, body, session)
