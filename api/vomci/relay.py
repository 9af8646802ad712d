"""Passes OMCI between vOMCI functions and the ONUs that are left to them."""

import asyncio
from collections import Counter
from time import monotonic
from typing import NamedTuple, Protocol
from weakref import WeakKeyDictionary

from ...lab.session import Session
from ...olt.management import ManagedOnu, OltListener
from ...protocol.omci.message import is_response, without_mic
from ..omci_udp import termination_name
from . import messages
from .messages import ErrorCode, Header

MAX_UNSENT_MESSAGES = 16384
"""For each function. Later ones are lost, as they would be on a congested link."""
_MAX_DISCARD_EVENTS_PER_S = 100


class Directory(Protocol):
    """The names by which functions know the OLT's channels, and the function that each ONU is given to."""

    def port_of(self, termination: str) -> int | None: ...

    def termination_of(self, onu: ManagedOnu) -> str | None: ...

    def endpoint_of(self, onu: ManagedOnu) -> str | None:
        """None leaves it to any function that has connected to the OLT."""
        ...


class PortNames:
    """The `Directory` of an OLT without NETCONF: `pon0`, `pon1` and so on, as for raw OMCI."""

    def __init__(self, port_count: int) -> None:
        self._ports = {termination_name(index): index for index in range(port_count)}

    def port_of(self, termination: str) -> int | None:
        return self._ports.get(termination)

    def termination_of(self, onu: ManagedOnu) -> str | None:
        return termination_name(onu.port_index)

    def endpoint_of(self, onu: ManagedOnu) -> str | None:
        return None


class Peer:
    """A function that is connected now."""

    def __init__(self, endpoint: str | None, olt_name: str) -> None:
        self.endpoint = endpoint
        self.olt_name = olt_name
        """What the function calls the OLT. It drops messages under any other name, so its last request decides."""
        self.outbox: asyncio.Queue[bytes] = asyncio.Queue(MAX_UNSENT_MESSAGES)


class _LastRequest(NamedTuple):
    peer: Peer
    header: Header
    request_id: int | bytes | None
    transaction: bytes


class Relay(OltListener):
    """An ONU's messages go to the function that last asked it, under the address that this used."""

    def __init__(self, session: Session, directory: Directory) -> None:
        self._session = session
        self.directory = directory
        self.peers: list[Peer] = []
        self.counts: WeakKeyDictionary[ManagedOnu, Counter[str]] = WeakKeyDictionary()
        """The messages `in` from functions, `out` to them, and `errored`."""
        self._last: WeakKeyDictionary[ManagedOnu, _LastRequest] = WeakKeyDictionary()
        self._second_began_s = 0.0
        self._discards = 0

    def peer_for(self, endpoint: str | None) -> Peer | None:
        return next((peer for peer in reversed(self.peers) if peer.endpoint == endpoint), None)

    def receive(self, peer: Peer, data: bytes) -> None:
        """Take a `VomciMessage` from a function."""
        try:
            request_id, header, omci, is_error = messages.parse(data)
        except ValueError:
            self.discard("bad-message")
            return
        if header is None:
            if not is_error:
                self._refuse(peer, ErrorCode.UNSUPPORTED, "unsupported-message", request_id)
            return
        onu = self._find(peer, header)
        if onu is None:
            self._refuse(peer, ErrorCode.NO_ROUTE, "unknown-onu", request_id)
            return
        counts = self.counts.setdefault(onu, Counter())
        counts["in"] += 1
        try:
            message = without_mic(omci)
        except ValueError:
            counts["errored"] += 1
            self._refuse(peer, ErrorCode.GENERAL, "bad-length", request_id)
            return
        peer.olt_name = header.olt_name
        self._last[onu] = _LastRequest(peer, header, request_id, message[:2])
        onu.send_omci(message)

    def _find(self, peer: Peer, header: Header) -> ManagedOnu | None:
        """Any termination of a port will do, since the function hears of a handover only later."""
        port = self.directory.port_of(header.termination)
        onu = None if port is None else self._session.olt.ports[port].find_onu_by_id(header.onu_id)
        is_open = onu is not None and onu.in_service and onu.omci is None
        return onu if onu and is_open and self.directory.endpoint_of(onu) == peer.endpoint else None

    def omci_received(self, onu: ManagedOnu, message: bytes) -> None:
        endpoint = self.directory.endpoint_of(onu)
        last = self._last.get(onu)
        if last and last.peer in self.peers and last.peer.endpoint == endpoint:
            is_answer = is_response(message) and message[:2] == last.transaction
            self._send(last.peer, messages.pack_omci(last.header, message, last.request_id if is_answer else None))
        elif (peer := self.peer_for(endpoint)) and (termination := self.directory.termination_of(onu)):
            self._send(peer, messages.pack_omci(Header(peer.olt_name, termination, onu.onu_id or 0), message))
        else:
            return
        self.counts.setdefault(onu, Counter())["out"] += 1

    def _refuse(self, peer: Peer, code: ErrorCode, cause: str, request_id: int | bytes | None) -> None:
        """Only a request with an ID gets an error, since nothing else could tell the function what has failed."""
        self.discard(cause)
        if request_id is not None:
            self._send(peer, messages.pack_error(code, cause, request_id))

    def _send(self, peer: Peer, data: bytes) -> None:
        try:
            peer.outbox.put_nowait(data)
        except asyncio.QueueFull:
            self.discard("too-many")

    def discard(self, cause: str) -> None:
        if monotonic() - self._second_began_s > 1:
            self._second_began_s = monotonic()
            self._discards = 0
        self._discards += 1
        if self._discards <= _MAX_DISCARD_EVENTS_PER_S:
            self._session.engine.log.about(None).discard("vomci", cause)
            self._session.wake()  # so that the event is published
