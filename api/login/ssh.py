"""An SSH server with a password and limits. It offers sessions only: no forwarding, files or agent."""

import asyncio
import socket
import warnings
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import cache

from ...protocol.errors import ConfigError
from ..server.sockets import Address, bind
from ..server.state import StateStore
from .account import LOGIN_TIMEOUT_S, MAX_ATTEMPTS, Account

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # it imports ciphers that `cryptography` has deprecated
    import asyncssh

warnings.filterwarnings("ignore", "Diffie-Hellman over finite fields", module="asyncssh")  # old clients choose it

MAX_CONNECTIONS = 64
MAX_SESSIONS = 64
"""On all connections together."""
KEEPALIVE_S = 30
"""A client that misses three of these probes is taken to be gone."""
_KEY_SECTION = "ssh_host_key"

HostKey = asyncssh.SSHKey
Process = asyncssh.SSHServerProcess[bytes]
"""A session: `stdin`, `stdout`, and what it asked for in `subsystem`, `command` and `term_type`."""
Handler = Callable[[Process], Awaitable[None]]
CONNECTION_ERRORS = (OSError, asyncssh.Error)


@cache
def new_host_key() -> HostKey:
    """Make a key of the one kind that both old and new clients take. That is slow, so a process does it once."""
    return asyncssh.generate_private_key("ssh-rsa", key_size=2048)


def kept_host_key(state: StateStore) -> HostKey:
    """Return the OLT's key. With a state file it outlasts a restart, so that clients still know it."""
    text = state.read(_KEY_SECTION)
    if text is None:
        key = new_host_key()
        state.write(_KEY_SECTION, key.export_private_key().decode())
        return key
    try:
        return asyncssh.import_private_key(str(text))
    except ValueError as error:
        raise ConfigError(f"--state {state.path}: {_KEY_SECTION}: {error}") from None


async def read(process: Process, idle_s: float | None) -> bytes:
    """Return what a session sends next, or nothing once it has ended or been idle for that long."""
    with suppress(TimeoutError, *CONNECTION_ERRORS):
        async with asyncio.timeout(idle_s):
            while True:
                with suppress(asyncssh.TerminalSizeChanged, asyncssh.BreakReceived, asyncssh.SignalReceived):
                    return await process.stdin.read(2**16)
    return b""


class SshServer:
    """Runs `handler` for each session that has logged in, and closes the session when that returns."""

    def __init__(
        self, account: Account, handler: Handler, host_key: HostKey | None = None, ciphers: str = "default"
    ) -> None:
        self.account = account
        self.host_key = host_key or new_host_key()
        self.connections: set[asyncssh.SSHServerConnection] = set()
        self.sessions: set[asyncio.Task[object]] = set()
        self._handler = handler
        self._acceptor: asyncssh.SSHAcceptor | None = None
        self._options = asyncssh.SSHServerConnectionOptions(
            config=None,
            server_factory=lambda: _Connection(self),
            server_host_keys=[self.host_key],
            server_version="ponemu",
            process_factory=self._run,
            encoding=None,
            line_editor=False,
            agent_forwarding=False,
            gss_host=None,
            x509_trusted_certs=None,
            compression_algs=None,
            encryption_algs=ciphers,
            login_timeout=LOGIN_TIMEOUT_S,
            keepalive_interval=KEEPALIVE_S,
        )

    async def start(self, address: Address, purpose: str) -> Address:
        listener = bind(address, socket.SOCK_STREAM, purpose)
        self._acceptor = await asyncssh.listen(sock=listener, config=None, options=self._options)
        return listener.getsockname()[:2]

    async def serve_dialled(self, connected: socket.socket) -> None:
        """Be the server on a connection that we opened, until it ends. Raises one of `CONNECTION_ERRORS`."""
        async with asyncssh.run_server(connected, config=None, options=self._options) as connection:
            await connection.wait_closed()

    async def stop(self) -> None:
        if self._acceptor:
            self._acceptor.close()
        for connection in list(self.connections):
            connection.abort()
        for session in self.sessions:
            session.cancel()
        await asyncio.gather(*self.sessions, return_exceptions=True)

    async def _run(self, process: Process) -> None:
        task = asyncio.current_task()
        assert task
        if len(self.sessions) >= MAX_SESSIONS:
            process.exit(1)
            return
        self.sessions.add(task)
        try:
            with suppress(*CONNECTION_ERRORS):
                await self._handler(process)
        finally:
            self.sessions.discard(task)
            process.exit(0)


class _Connection(asyncssh.SSHServer):
    """One client, from its first byte."""

    def __init__(self, server: SshServer) -> None:
        self._server = server
        self._connection: asyncssh.SSHServerConnection
        self._attempts = 0

    def connection_made(self, conn: asyncssh.SSHServerConnection) -> None:
        self._connection = conn
        if len(self._server.connections) >= MAX_CONNECTIONS:
            asyncio.get_running_loop().call_soon(conn.abort)
        else:
            self._server.connections.add(conn)

    def connection_lost(self, exc: Exception | None) -> None:
        self._server.connections.discard(self._connection)

    def password_auth_supported(self) -> bool:
        return True

    def validate_password(self, username: str, password: str) -> bool:
        self._attempts += 1
        host = self._connection.get_extra_info("peername", ("",))[0]
        if self._attempts > MAX_ATTEMPTS:
            raise asyncssh.PermissionDenied("too many attempts")
        return self._server.account.admits(username, password, host)
