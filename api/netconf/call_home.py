"""Call home, as in RFC 8071: the OLT opens the TCP connection, and is still the server of SSH and NETCONF."""

import asyncio
import socket
from contextlib import suppress

from ...lab.addresses import Address
from ..login.ssh import CONNECTION_ERRORS, SshServer

REDIAL_S = 1.0
_CONNECT_TIMEOUT_S = 10.0


async def keep_calling(server: SshServer, controller: Address) -> None:
    """Keep one connection to a controller, until cancelled."""
    loop = asyncio.get_running_loop()
    while True:
        with suppress(UnicodeError, *CONNECTION_ERRORS):
            family, kind, protocol, _, place = min(await loop.getaddrinfo(*controller, type=socket.SOCK_STREAM))
            connection = socket.socket(family, kind, protocol)
            try:
                connection.setblocking(False)
                await asyncio.wait_for(loop.sock_connect(connection, place), _CONNECT_TIMEOUT_S)
            except BaseException:
                connection.close()
                raise
            await server.serve_dialled(connection)
        await asyncio.sleep(REDIAL_S)
