"""Raw OMCI over UDP, in the framing of the Broadband Forum's simulators: anyone's OMCI stack manages our ONUs."""

import asyncio
import socket
import struct
from time import monotonic
from typing import cast

from ..lab.session import Session
from ..olt.management import ManagedOnu, OltListener
from ..protocol.omci.message import is_response, without_mic
from .server.sockets import Address, bind

_HEADER = struct.Struct("!30sH")
"""The channel termination's name, and the ONU-ID."""
_MAX_UNANSWERED = 64
"""For each ONU, the requests whose sender is remembered."""
MAX_DATAGRAMS_PER_S = 50_000
_MAX_DISCARD_EVENTS_PER_S = 100
_MAX_UNSENT_BYTES = 2**20


def termination_name(port: int) -> str:
    """Name a port. A TWDM port has one name for all its channels, so that an ONU keeps its address when it tunes."""
    return f"pon{port}"


class _Transport(asyncio.DatagramTransport, asyncio.WriteTransport):
    """A datagram transport has a write buffer too, which its declared type leaves out."""


class OmciUdpServer(asyncio.DatagramProtocol, OltListener):
    """Relays OMCI both ways. An answer goes to whoever asked, and anything else to the last manager heard from."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.terminations = [termination_name(port.index) for port in session.olt.ports]
        self._ports = {name.encode(): port for port, name in enumerate(self.terminations)}
        self._transport: _Transport | None = None
        self._manager: Address | None = None
        self._requesters: dict[ManagedOnu, dict[bytes, Address]] = {}
        self._second_began_s = 0.0
        self._datagrams = 0
        self._discards = 0

    async def start(self, address: Address) -> Address:
        listener = bind(address, socket.SOCK_DGRAM, "OMCI")
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)  # a manager may ask every ONU at once
        transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(lambda: self, sock=listener)
        self._transport = cast(_Transport, transport)
        self._session.olt.add_listener(self)
        return listener.getsockname()[:2]

    def stop(self) -> None:
        self._session.olt.remove_listener(self)
        if self._transport:
            self._transport.close()

    def datagram_received(self, data: bytes, addr: Address) -> None:
        if monotonic() - self._second_began_s > 1:
            self._second_began_s = monotonic()
            self._datagrams = 0
            self._discards = 0
        self._datagrams += 1
        cause = "too-many" if self._datagrams > MAX_DATAGRAMS_PER_S else self._relay(data, addr)
        if cause:
            self._discard(cause)

    def error_received(self, exc: Exception) -> None:
        if not isinstance(exc, ConnectionError):  # a manager may have ended
            self._discard("send-failed")

    def _discard(self, cause: str) -> None:
        self._discards += 1
        if self._discards <= _MAX_DISCARD_EVENTS_PER_S:
            self._session.engine.log.about(None).discard("omci-udp", cause)
            self._session.wake()  # so that the event is published

    def _relay(self, data: bytes, sender: Address) -> str | None:
        """Send a datagram's message to its ONU, or else return why that cannot be done."""
        try:
            message = without_mic(data[_HEADER.size :])
        except ValueError:
            return "bad-length"
        name, onu_id = _HEADER.unpack_from(data)
        if (port := self._ports.get(name.partition(b"\0")[0])) is None:
            return "unknown-termination"
        self._manager = sender
        onu = self._session.olt.ports[port].find_onu_by_id(onu_id)
        if onu is None or not onu.in_service:
            return "unknown-onu"
        requesters = self._requesters.setdefault(onu, {})
        requesters.pop(message[:2], None)
        requesters[message[:2]] = sender
        if len(requesters) > _MAX_UNANSWERED:
            del requesters[next(iter(requesters))]
        onu.send_omci(message)
        return None

    def omci_received(self, onu: ManagedOnu, message: bytes) -> None:
        requester = self._requesters.get(onu, {}).pop(message[:2], None) if is_response(message) else None
        receiver = requester or self._manager
        transport = self._transport
        if receiver and transport and transport.get_write_buffer_size() < _MAX_UNSENT_BYTES:
            header = _HEADER.pack(self.terminations[onu.port_index].encode(), onu.onu_id)
            transport.sendto(header + message, receiver)

    def service_changed(self, onu: ManagedOnu) -> None:
        self._requesters.pop(onu, None)

    def running_changed(self, running: bool) -> None:
        self._requesters.clear()
