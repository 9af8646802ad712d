"""The wires that QEMU speaks without root: `-netdev dgram` and `-netdev stream`."""

import asyncio
import os
import socket
from contextlib import suppress
from pathlib import Path
from typing import cast

from ...protocol.errors import LinkError
from ..server.sockets import Address, address_text, bind
from .attachment import Tcp, Udp, Unix
from .wire import MAX_UNSENT_BYTES, Receiver

_LENGTH_BYTES = 4
_MAX_LENGTH = 2**17
"""A longer frame means that the stream is out of step, or is something else."""
_RECEIVE_BUFFER_BYTES = 2**21


class _DatagramTransport(asyncio.DatagramTransport, asyncio.WriteTransport):
    """A datagram transport has a write buffer too, which its declared type leaves out."""


class DatagramWire(asyncio.DatagramProtocol):
    """One frame in each datagram."""

    def __init__(self, where: Udp, receive: Receiver) -> None:
        self._where = where
        self._receive = receive
        self._transport: _DatagramTransport
        self._host: Address | None = None

    async def open(self) -> str:
        listener = bind(self._where.local, socket.SOCK_DGRAM, "a host")
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        if remote := self._where.remote:
            try:
                self._host = cast(Address, socket.getaddrinfo(*remote, listener.family, socket.SOCK_DGRAM)[0][4])
            except (OSError, UnicodeError) as error:
                listener.close()
                raise LinkError(f"cannot reach the host at {address_text(*remote)}: {error}") from None
        transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(lambda: self, sock=listener)
        self._transport = cast(_DatagramTransport, transport)
        return f"udp:{address_text(*listener.getsockname()[:2])}"

    def datagram_received(self, data: bytes, addr: Address) -> None:
        if self._where.remote is None:
            self._host = addr
        if addr == self._host:
            self._receive(data)

    def send(self, frame: bytes) -> None:
        if self._host and self._transport.get_write_buffer_size() < MAX_UNSENT_BYTES:
            self._transport.sendto(frame, self._host)

    def close(self) -> None:
        self._transport.close()


class StreamWire:
    """Each frame follows its length, in four bytes, most significant first. It serves one host at a time."""

    def __init__(self, where: Tcp | Unix, receive: Receiver) -> None:
        self.receive = receive
        self.host: asyncio.Transport | None = None
        self._where = where
        self._server: asyncio.Server

    async def open(self) -> str:
        loop = asyncio.get_running_loop()
        if isinstance(self._where, Unix):
            self._server = await loop.create_unix_server(lambda: _Connection(self), sock=_bind_path(self._where.path))
            return f"unix:{self._where.path}"
        listener = bind(self._where.local, socket.SOCK_STREAM, "a host")
        self._server = await loop.create_server(lambda: _Connection(self), sock=listener)
        return f"tcp:{address_text(*listener.getsockname()[:2])}"

    def send(self, frame: bytes) -> None:
        if self.host and not self.host.is_closing() and self.host.get_write_buffer_size() < MAX_UNSENT_BYTES:
            self.host.write(len(frame).to_bytes(_LENGTH_BYTES) + frame)

    def close(self) -> None:
        self._server.close()
        if self.host:
            self.host.abort()
        if isinstance(self._where, Unix):
            with suppress(OSError):
                _remove_if_stale(self._where.path)


class _Connection(asyncio.Protocol):
    """Cuts one host's stream into frames."""

    def __init__(self, wire: StreamWire) -> None:
        self._wire = wire
        self._transport: asyncio.Transport
        self._unread = bytearray()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if self._wire.host:
            transport.close()
        else:
            self._wire.host = self._transport

    def connection_lost(self, exc: Exception | None) -> None:
        if self._wire.host is self._transport:
            self._wire.host = None

    def data_received(self, data: bytes) -> None:
        unread = self._unread
        unread += data
        while len(unread) >= _LENGTH_BYTES and self._wire.host is self._transport:
            end = _LENGTH_BYTES + int.from_bytes(unread[:_LENGTH_BYTES])
            if end > _MAX_LENGTH:
                self._transport.abort()
                return
            if end > len(unread):
                return
            self._wire.receive(bytes(unread[_LENGTH_BYTES:end]))
            del unread[:end]


def _bind_path(path: Path) -> socket.socket:
    """Open a Unix socket that only its owner can connect to."""
    if not hasattr(socket, "AF_UNIX"):
        raise LinkError("this system has no Unix sockets; use tcp or udp")
    listener = socket.socket(socket.AF_UNIX)
    try:
        _remove_if_stale(path)
        listener.bind(os.fspath(path))
        path.chmod(0o600)
    except (OSError, ValueError) as error:
        listener.close()
        cause = "it exists already" if os.path.lexists(path) else getattr(error, "strerror", None) or error
        raise LinkError(f"cannot listen for a host on {path}: {cause}") from None
    return listener


def _remove_if_stale(path: Path) -> None:
    """Remove a socket on which nobody listens, such as a killed server leaves. Anything else stays."""
    if path.is_socket() and not path.is_symlink():
        with socket.socket(socket.AF_UNIX) as probe:
            probe.setblocking(False)
            try:
                probe.connect(os.fspath(path))
            except ConnectionRefusedError:
                path.unlink()
