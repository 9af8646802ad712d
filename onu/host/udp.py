"""An ONU host's end of the UDP link: it answers each of the OLT's datagrams once, and repeats the answer if asked."""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress
from time import monotonic

from ...protocol.errors import LinkError, WireError
from ...protocol.json_types import JsonObject
from ...protocol.link.datagrams import (
    MAX_MESSAGE_BYTES,
    VERSION,
    Header,
    Kind,
    datagrams,
    decode_control,
    decode_step,
    encode_control,
    encode_reply,
    single_datagram,
    split_datagram,
)
from ...protocol.link.sending import SendFailures
from .host import Host

_ATTACH_INTERVAL_S = 0.05
_PROBE_INTERVAL_S = 0.5
"""After this much silence, an attached host asks whether the OLT is still there."""
_MAX_UNANSWERED = 3


class OnuService(asyncio.DatagramProtocol):
    """Attaches a host to an OLT, and runs its steps.

    `make_host` is given the Welcome. If the OLT has lost this host it is called again, and the ONUs start afresh.
    """

    def __init__(self, request: JsonObject, make_host: Callable[[JsonObject], Host], timeout_s: float) -> None:
        self._request = request
        self._make_host = make_host
        self._timeout_s = timeout_s
        self._transport: asyncio.DatagramTransport | None = None
        self._ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._heard_s = monotonic()
        self._refusal: str | None = None
        self._failures = SendFailures()
        self._start_over()

    def _start_over(self) -> None:
        self.host: Host | None = None
        self._session = secrets.randbits(64)
        self._sequence = 0
        self._answer = b""
        self._parts: list[bytes] = []
        self._unsent: list[bytes] = []

    async def run(self, host: str, port: int) -> None:
        """Serve until the OLT says that it has finished."""
        try:
            connecting = asyncio.get_running_loop().create_datagram_endpoint(lambda: self, remote_addr=(host, port))
            self._transport, _ = await connecting
        except (OSError, UnicodeError) as error:
            raise LinkError(f"cannot reach {host}:{port}: {getattr(error, 'strerror', None) or error}") from None
        try:
            unanswered = 0
            while not self._ended.done():
                silent_s = monotonic() - self._heard_s
                if self._failures.is_hopeless:
                    raise LinkError(f"the link to the OLT at {host}:{port} has failed: {self._failures}")
                if silent_s > self._timeout_s and unanswered > _MAX_UNANSWERED:
                    what = "has stopped answering" if self.host else "does not answer; is it running?"
                    cause = f" ({self._failures})" if self._failures.last else ""
                    raise LinkError(f"the OLT at {host}:{port} {self._refusal or what}{cause}")
                if self.host is None or silent_s > _PROBE_INTERVAL_S:
                    unanswered += 1
                    self._send(Kind.ATTACH, encode_control(self._request | ({"resume": True} if self.host else {})))
                else:
                    unanswered = 0
                await asyncio.wait([self._ended], timeout=_PROBE_INTERVAL_S if self.host else _ATTACH_INTERVAL_S)
            self._ended.result()
        finally:
            if self.host and not self._ended.done():
                self._send(Kind.BYE, b"")
            self._transport.close()

    def _send(self, kind: Kind, body: bytes) -> None:
        if self._transport:
            self._transport.sendto(single_datagram(kind, body, self._session))

    def error_received(self, exc: Exception) -> None:
        self._failures.add(exc)

    def datagram_received(self, data: bytes, addr: object) -> None:
        if self._ended.done():
            return
        try:
            with suppress(WireError):
                header, body = split_datagram(data)
                if header.session == self._session and (header.version == VERSION or header.kind == Kind.REFUSE):
                    self._handle(header, body)
        except Exception as error:  # the event loop would only log it
            self._ended.set_exception(error)

    def _handle(self, header: Header, body: bytes) -> None:
        if header.kind in (Kind.STEP, Kind.NEXT):
            if self.host:
                self._exchange(self.host, header, body)
            else:  # the Welcome was lost
                self._send(Kind.ATTACH, encode_control(self._request))
        elif header.kind == Kind.WELCOME:
            self.host = self.host or self._make_host(decode_control(body))
            self._failures.clear()
            self._refusal = None
        elif header.kind == Kind.BYE:
            self._ended.set_result(None)
        elif header.kind == Kind.REFUSE:
            refusal = decode_control(body)
            self._refusal = "refuses: " + "".join(filter(str.isprintable, str(refusal.get("reason"))[:300]))
            if not refusal.get("retry"):
                raise LinkError(f"the OLT {self._refusal}")
            if self.host is None:
                return
            self._start_over()
        self._heard_s = monotonic()

    def _exchange(self, host: Host, header: Header, body: bytes) -> None:
        """Answer the next datagram of a step, or repeat the last answer if the OLT has sent its datagram again."""
        if header.sequence == (self._sequence + 1) % 2**32:
            if header.kind == Kind.STEP and header.more:
                if len(self._parts) * len(body) > MAX_MESSAGE_BYTES:
                    raise WireError("link", "too-long")
                self._parts.append(body)
                self._unsent = datagrams(Kind.NEXT, b"", self._session, header.sequence)
            elif header.kind == Kind.STEP:
                reply = encode_reply(host.step(decode_step(b"".join([*self._parts, body]))))
                self._parts = []
                self._unsent = datagrams(Kind.REPLY, reply, self._session, header.sequence)[::-1]
            if not self._unsent:
                return
            self._sequence = header.sequence
            self._failures.clear()
            self._answer = self._unsent.pop()
        if header.sequence == self._sequence and self._transport:
            self._transport.sendto(self._answer)
