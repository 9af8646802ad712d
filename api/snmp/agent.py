"""The agent's socket, and who is answered."""

import asyncio
import socket
from hmac import compare_digest
from typing import cast

from ...protocol.errors import WireError
from ..server.sockets import Address, bind
from ..shelf.shelf import Shelf
from . import smartax, standard
from .links import Links
from .message import Request, parse_request
from .operations import MAX_MESSAGE_BYTES, answer
from .settings import SnmpSettings
from .tree import Tree

MAX_OPEN_REQUESTS = 64
_MAX_UNSENT_BYTES = 2**20


class _Transport(asyncio.DatagramTransport, asyncio.WriteTransport):
    """A datagram transport has a write buffer too, which its declared type leaves out."""


class SnmpAgent(asyncio.DatagramProtocol):
    """As the standard wants, a request that is malformed or has an unknown community gets no answer."""

    def __init__(self, shelf: Shelf, settings: SnmpSettings) -> None:
        """`settings` have been `completed`."""
        assert settings.read_community
        self._shelf = shelf
        self._read_community = settings.read_community.encode()
        self._write_community = settings.write_community.encode() if settings.write_community else None
        self._trap_receiver = settings.trap_receiver
        self._links = Links(shelf, smartax.interfaces(shelf), self._read_community)
        self.tree = Tree([*standard.columns(shelf, smartax.system(shelf), self._links), *smartax.columns(shelf)])
        self._transport: _Transport
        self._open: set[asyncio.Task[None]] = set()

    async def start(self, address: Address) -> Address:
        listener = bind(address, socket.SOCK_DGRAM, "SNMP")
        transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(lambda: self, sock=listener)
        self._transport = cast(_Transport, transport)
        try:
            self._links.start(self._trap_receiver)
        except BaseException:
            transport.close()
            raise
        return listener.getsockname()[:2]

    async def stop(self) -> None:
        self._links.stop()
        self._transport.close()
        for task in self._open:
            task.cancel()
        await asyncio.gather(*self._open, return_exceptions=True)

    def datagram_received(self, data: bytes, addr: Address) -> None:
        is_busy = len(self._open) >= MAX_OPEN_REQUESTS or self._transport.get_write_buffer_size() > _MAX_UNSENT_BYTES
        if is_busy or len(data) > MAX_MESSAGE_BYTES or not self._shelf.olt.running:
            return
        try:
            request = parse_request(data)
        except WireError:
            return
        may_write = self._write_community is not None and compare_digest(request.community, self._write_community)
        if may_write or compare_digest(request.community, self._read_community):
            task = asyncio.create_task(self._answer(request, may_write, addr))
            self._open.add(task)
            task.add_done_callback(self._open.discard)

    async def _answer(self, request: Request, may_write: bool, manager: Address) -> None:
        self._transport.sendto(await answer(request, may_write, self.tree, self._shelf), manager)
