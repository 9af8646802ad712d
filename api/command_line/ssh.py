"""The command line over SSH."""

from ..login.account import Account
from ..login.ssh import Process, SshServer, kept_host_key, read
from ..shelf.shelf import Shelf
from .dialect import Dialect
from .shell import Shell
from .terminal import Terminal

_CIPHERS = "+aes128-cbc"
"""Some operators' clients know no later cipher."""


class _Session:
    """The `Stream` of an SSH session. If that names a command, it is all that gets typed."""

    def __init__(self, process: Process) -> None:
        self._process = process
        self._command = None if process.command is None else process.command.encode(errors="replace") + b"\n"

    async def read(self) -> bytes:
        if self._command is None:
            return await read(self._process, None)
        typed = self._command
        self._command = b""
        return typed

    async def write(self, data: bytes) -> None:
        self._process.stdout.write(data)
        await self._process.stdout.drain()


def make_ssh_server(dialect: Dialect, shelf: Shelf, account: Account) -> SshServer:
    async def serve(process: Process) -> None:
        if process.subsystem:
            process.exit(1)
            return
        shell = Shell(dialect, shelf, Terminal(_Session(process)))
        if process.command is not None:
            shell.login.page_lines = None
            shell.login.asks_for_parameters = False
        await shell.run()

    return SshServer(account, serve, kept_host_key(shelf.state), _CIPHERS)
