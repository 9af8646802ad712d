"""The service on grpcio's asyncio server, which is used beyond loopback and without pygrpc-native."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

import grpc

from .rpc import MAX_REQUEST_BYTES, SERVICE, STREAM_METHOD, RpcError, Service, Stream

GRPC_CODES = {code.value[0]: code for code in grpc.StatusCode}
_GRACE_S = 0.2
_OPTIONS = (
    ("grpc.so_reuseport", 0),  # else two emulators could share a port unnoticed
    ("grpc.max_receive_message_length", MAX_REQUEST_BYTES),
    ("grpc.max_concurrent_streams", 1024),
    ("grpc.server_handshake_timeout_ms", 10_000),  # a connection that says nothing is closed
)


def _unary(method: Callable[[bytes], bytes]) -> Callable[[bytes, Any], Awaitable[bytes | None]]:
    async def handle(request: bytes, context: Any) -> bytes | None:
        try:
            return method(request)
        except RpcError as error:
            await context.abort(GRPC_CODES[error.status], error.text)

    return handle


class GrpcioSocket:
    """A `Listener` with one asyncio task for each call, and with the limits that all our gRPC servers have."""

    def __init__(self, service_name: str, handlers: "dict[str, grpc.RpcMethodHandler[bytes, bytes]]") -> None:
        self._server = grpc.aio.server(options=_OPTIONS)
        self._server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(service_name, handlers)])

    async def open(self, address: str) -> int:
        try:
            port = self._server.add_insecure_port(address)
        except RuntimeError as error:
            raise OSError("the address is in use or not of this machine") from error
        await self._server.start()
        return port

    async def close(self) -> None:
        await self._server.stop(_GRACE_S)


class GrpcioListener(GrpcioSocket):
    """The OpenOLT service on such a socket."""

    def __init__(self, service: Service) -> None:
        self._service = service
        handlers = {name: grpc.unary_unary_rpc_method_handler(_unary(call)) for name, call in service.methods.items()}
        handlers[STREAM_METHOD] = grpc.unary_stream_rpc_method_handler(self._stream)
        super().__init__(SERVICE, handlers)

    async def _stream(self, _request: bytes, context: Any) -> None:
        news = asyncio.Event()
        stream = Stream(news.set)
        self._service.attach(stream)
        try:
            while not stream.ending:
                if stream.backlog:
                    await context.write(stream.backlog.popleft())
                else:
                    news.clear()
                    await news.wait()
            await context.abort(GRPC_CODES[stream.ending.status], stream.ending.text)
        finally:
            self._service.detach(stream)
