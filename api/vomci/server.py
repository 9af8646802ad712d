"""The OLT as gRPC's server, for `--vomci`: functions connect to it."""

import grpc

from ...lab.addresses import Address
from ...lab.session import Session
from ...protocol.errors import LinkError
from ..server.sockets import address_text
from . import messages
from .relay import Peer, PortNames, Relay

OLT_NAME = "ponemu"
MAX_FUNCTIONS = 16
_OPTIONS = (
    ("grpc.so_reuseport", 0),  # else two emulators could share a port unnoticed
    ("grpc.max_receive_message_length", messages.MAX_MESSAGE_BYTES),
    ("grpc.max_concurrent_streams", 1024),
    ("grpc.server_handshake_timeout_ms", 10_000),
)
_Context = grpc.aio.ServicerContext[bytes, bytes]


class VomciServer:
    """A function is known by its connection, which all its calls must share."""

    def __init__(self, session: Session, relay: Relay | None) -> None:
        """`relay` is that of NETCONF, if it runs, so that the terminations have their configured names."""
        self._session = session
        self._relay = relay or Relay(session, PortNames(len(session.olt.ports)))
        if relay is None:
            session.olt.add_listener(self._relay)
        self._peers: dict[str, Peer] = {}
        self._listening: set[Peer] = set()
        self._server = grpc.aio.server(options=_OPTIONS)
        greeting = {messages.HELLO: grpc.unary_unary_rpc_method_handler(self._hello)}
        relaying = {
            messages.LISTEN: grpc.unary_stream_rpc_method_handler(self._listen),
            messages.TRANSMIT: grpc.unary_unary_rpc_method_handler(self._transmit),
        }
        self._server.add_generic_rpc_handlers(
            [
                grpc.method_handlers_generic_handler(messages.HELLO_SERVICE, greeting),
                grpc.method_handlers_generic_handler(messages.MESSAGE_SERVICE, relaying),
            ]
        )

    async def start(self, address: Address) -> Address:
        try:
            port = self._server.add_insecure_port(address_text(*address))
        except RuntimeError:
            cause = "the address is in use or not of this machine"
            raise LinkError(f"cannot listen for vOMCI on {address_text(*address)}: {cause}") from None
        await self._server.start()
        return address[0], port

    async def stop(self) -> None:
        self._session.olt.remove_listener(self._relay)
        await self._server.stop(None)

    async def _peer_of(self, context: _Context) -> Peer:
        """A function may send before it listens, so its answers are kept from its first call on."""
        connection = context.peer()
        if connection not in self._peers:
            if len(self._peers) >= MAX_FUNCTIONS:
                deaf = next((key for key, peer in self._peers.items() if peer not in self._listening), None)
                if deaf is None:
                    await context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, f"{MAX_FUNCTIONS} functions are connected")
                self._forget(deaf)
            self._peers[connection] = Peer(None, OLT_NAME)
            self._relay.peers.append(self._peers[connection])
        return self._peers[connection]

    def _forget(self, connection: str) -> None:
        peer = self._peers.pop(connection)
        self._listening.discard(peer)
        self._relay.peers.remove(peer)

    async def _hello(self, _request: bytes, _context: _Context) -> bytes:
        return messages.pack_hello(OLT_NAME)

    async def _transmit(self, request: bytes, context: _Context) -> bytes:
        self._relay.receive(await self._peer_of(context), request)
        return b""

    async def _listen(self, _request: bytes, context: _Context) -> None:
        connection = context.peer()
        peer = await self._peer_of(context)
        if peer in self._listening:
            await context.abort(grpc.StatusCode.ALREADY_EXISTS, "this connection listens already")
        self._listening.add(peer)
        try:
            while True:
                await context.write(await peer.outbox.get())
        finally:
            self._forget(connection)
