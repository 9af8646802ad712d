"""Addresses, and the sockets that listen on them."""

import os
import socket

from ...lab.addresses import Address
from ...protocol.errors import LinkError

DEFAULT_HTTP = "127.0.0.1:9808"


def address_text(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def bind(address: Address, kind: socket.SocketKind, purpose: str) -> socket.socket:
    """Open a listening socket. A name with several addresses gets its IPv4 one. Raises `LinkError`."""
    listener = None
    try:
        family, _, protocol, _, place = min(socket.getaddrinfo(*address, type=kind))
        listener = socket.socket(family, kind, protocol)
        if kind == socket.SOCK_STREAM and os.name == "posix":  # on Windows this would share the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(place)
        if kind == socket.SOCK_STREAM:
            listener.listen(512)
    except (OSError, UnicodeError) as error:
        if listener:
            listener.close()
        cause = getattr(error, "strerror", None) or "that is no host name"
        raise LinkError(f"cannot listen for {purpose} on {address_text(*address)}: {cause}") from None
    listener.setblocking(False)
    return listener
