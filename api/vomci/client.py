"""The OLT as gRPC's client: keeps a connection to each endpoint of its configuration."""

import asyncio
import socket
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import cycle

import grpc

from ...lab.addresses import LOOPBACK, Address
from ..server.sockets import address_text
from . import messages
from .endpoint import Endpoint, may_dial
from .relay import Peer, Relay

REDIAL_S = 1.0
_CALL_TIMEOUT_S = 10.0
_OPTIONS = (
    ("grpc.enable_http_proxy", 0),  # the address has been checked; a proxy's has not
    ("grpc.use_local_subchannel_pool", 1),  # a function tells its clients apart by their connections
    ("grpc.max_receive_message_length", messages.MAX_MESSAGE_BYTES),
)


class Dialler:
    """Dials each endpoint, again and again, for as long as it is configured."""

    def __init__(self, relay: Relay, allowed_hosts: Collection[str]) -> None:
        self._relay = relay
        self._allowed_hosts = allowed_hosts
        self._wanted: dict[Endpoint, asyncio.Task[None]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        """With those that are still ending."""

    def follow(self, endpoints: Sequence[Endpoint]) -> None:
        for endpoint in self._wanted.keys() - set(endpoints):
            self._wanted.pop(endpoint).cancel()
        for endpoint in endpoints:
            if endpoint not in self._wanted:
                task = self._wanted[endpoint] = asyncio.create_task(self._keep_connected(endpoint))
                self._tasks.add(task)
                task.add_done_callback(self._tasks.discard)

    async def stop(self) -> None:
        self.follow(())
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _keep_connected(self, endpoint: Endpoint) -> None:
        addresses = [address for address in endpoint.addresses if may_dial(address[0], self._allowed_hosts)]
        if len(addresses) < len(endpoint.addresses):
            self._relay.discard("host-not-allowed")
        for address in cycle(addresses):
            with suppress(grpc.RpcError, OSError, UnicodeError):
                async with grpc.aio.insecure_channel(await _target(address), _OPTIONS) as channel:
                    await self._converse(channel, endpoint)
            await asyncio.sleep(REDIAL_S)

    async def _converse(self, channel: grpc.aio.Channel, endpoint: Endpoint) -> None:
        hello = channel.unary_unary(f"/{messages.HELLO_SERVICE}/{messages.HELLO}")
        await hello(messages.pack_hello(endpoint.own_name), timeout=_CALL_TIMEOUT_S)
        peer = Peer(endpoint.name, endpoint.own_name)
        self._relay.peers.append(peer)
        sender = asyncio.create_task(self._transmit(channel, peer))
        try:
            async for data in channel.unary_stream(f"/{messages.MESSAGE_SERVICE}/{messages.LISTEN}")(b""):
                self._relay.receive(peer, data)
        finally:
            self._relay.peers.remove(peer)
            sender.cancel()

    async def _transmit(self, channel: grpc.aio.Channel, peer: Peer) -> None:
        transmit = channel.unary_unary(f"/{messages.MESSAGE_SERVICE}/{messages.TRANSMIT}")
        while True:
            try:
                await transmit(await peer.outbox.get(), timeout=_CALL_TIMEOUT_S)
            except grpc.RpcError:  # a function fails the call when it dislikes one message, and may take the next
                self._relay.discard("send-failed")


async def _target(address: Address) -> str:
    """Resolve a host here, so that gRPC cannot read it as another kind of target."""
    host, port = address
    host = LOOPBACK if host.lower() == "localhost" else host
    found = await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_STREAM)
    family, _, _, _, place = min(found)
    return f"{'ipv4' if family == socket.AF_INET else 'ipv6'}:{address_text(str(place[0]), port)}"
