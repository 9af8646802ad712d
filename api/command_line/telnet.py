"""The command line over telnet. It offers to echo and to do without go-aheads, and ignores all negotiation."""

import asyncio
import re
import socket
from contextlib import suppress

from ..login.account import LOGIN_TIMEOUT_S, MAX_ATTEMPTS, Account
from ..server.sockets import Address, bind
from ..shelf.shelf import Shelf
from .dialect import Dialect
from .shell import Shell
from .terminal import ClientGoneError, LineTooLongError, Terminal

MAX_CONNECTIONS = 64
_READ_BYTES = 4096
_IAC = b"\xff"
_WILL_ECHO_AND_SUPPRESS_GO_AHEAD = b"\xff\xfb\x01\xff\xfb\x03"
_COMMAND = re.compile(rb"\xff(?:[\xfb-\xfe].|\xfa(?:[^\xff]|\xff[^\xf0])*+\xff\xf0|[^\xfa-\xfe])", re.DOTALL)
"""An option, a subnegotiation or any other. An escaped 0xFF goes too, since it is no part of any UTF-8 text."""
_MAX_COMMAND_BYTES = 1024


class TelnetStream:
    """One connection's data, without telnet's commands."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer
        self._unfinished = b""
        """The beginning of a command."""

    async def read(self) -> bytes:
        while len(self._unfinished) <= _MAX_COMMAND_BYTES and (received := await self._reader.read(_READ_BYTES)):
            if data := self._without_commands(self._unfinished + received):
                return data
            await asyncio.sleep(0)
        return b""

    def _without_commands(self, received: bytes) -> bytes:
        data = b""
        position = 0
        while (start := received.find(_IAC, position)) >= 0:
            data += received[position:start]
            command = _COMMAND.match(received, start)
            if command is None:
                self._unfinished = received[start:]
                return data
            position = command.end()
        self._unfinished = b""
        return data + received[position:]

    async def write(self, data: bytes) -> None:
        self._writer.write(data)
        await self._writer.drain()


class TelnetServer:
    """Logs each client in, and gives it a shell."""

    def __init__(self, dialect: Dialect, shelf: Shelf, account: Account) -> None:
        self._dialect = dialect
        self._shelf = shelf
        self._account = account
        self._clients: set[asyncio.Task[None]] = set()
        self._server: asyncio.Server

    async def start(self, address: Address) -> Address:
        listener = bind(address, socket.SOCK_STREAM, "telnet")
        self._server = await asyncio.start_server(self._accept, sock=listener)
        return listener.getsockname()[:2]

    async def stop(self) -> None:
        self._server.close()
        for client in self._clients:
            client.cancel()
        await asyncio.gather(*self._clients, return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._clients) >= MAX_CONNECTIONS:
            writer.close()
            return
        client = asyncio.create_task(self._serve(reader, writer))
        self._clients.add(client)
        client.add_done_callback(self._clients.discard)
        client.add_done_callback(lambda _: writer.transport.abort())

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        terminal = Terminal(TelnetStream(reader, writer))
        with suppress(OSError, ClientGoneError, LineTooLongError):  # a timeout is an OSError
            writer.write(_WILL_ECHO_AND_SUPPRESS_GO_AHEAD)
            async with asyncio.timeout(LOGIN_TIMEOUT_S):
                is_admitted = await self._log_in(terminal, (writer.get_extra_info("peername") or ("",))[0])
            if is_admitted:
                await Shell(self._dialect, self._shelf, terminal).run()
            writer.close()
            await asyncio.wait_for(writer.wait_closed(), LOGIN_TIMEOUT_S)

    async def _log_in(self, terminal: Terminal, host: str) -> bool:
        for _ in range(MAX_ATTEMPTS):
            user = ""
            while not user:
                terminal.write("\n")
                user = (await terminal.read_line(self._dialect.user_prompt)).strip()
            password = await terminal.read_line(self._dialect.password_prompt, is_secret=True)
            if self._account.admits(user, password, host):
                return True
            terminal.write_lines([self._dialect.login_refusal])
        await terminal.flush()
        return False
