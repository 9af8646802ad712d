"""The NETCONF listener of a session: joins the parts, and keeps running in the state file."""

import asyncio
from importlib.util import find_spec
from itertools import count
from typing import TYPE_CHECKING

from ...lab.addresses import Address
from ...lab.serving import NetconfSettings
from ...lab.session import Session
from ...protocol.errors import ConfigError
from ..login import ssh
from ..login.account import Account
from ..server.state import StateStore
from . import monitoring
from .call_home import keep_calling
from .datastores import Datastores
from .notifications import Stream
from .operations import Operations
from .pon.driver import Driver
from .session import ClientSession
from .store.errors import RpcError
from .store.text import parse, to_xml
from .store.tree import Node

if TYPE_CHECKING:
    from .store.yang import Modules

_SECTION = "netconf"
_NO_SESSION = 0


class NetconfServer:
    """The session's OLT must leave activation to it. Its running configuration begins empty, or as it was saved."""

    def __init__(self, session: Session, account: Account, settings: NetconfSettings, state: StateStore) -> None:
        self._session = session
        self._settings = settings
        self._state = state
        self.modules = _load_modules(settings.yang)
        self._capabilities = monitoring.capabilities(self.modules)
        self._stream = Stream()
        self.driver = Driver(session, self._stream.publish, settings.dial_hosts)
        self._datastores = Datastores(self.driver.prepare, self.modules)
        self._operations = Operations(self.driver, self._datastores, self._stream, self.modules)
        self._ssh = ssh.SshServer(account, self._serve, ssh.kept_host_key(state))
        self._session_ids = count(1)
        self._calls: list[asyncio.Task[None]] = []

    async def start(self, address: Address) -> Address:
        self._session.olt.add_listener(self._operations.reader)
        if self._state.path:
            self._restore()
            self._datastores.save = self._save
        address = await self._ssh.start(address, "NETCONF")
        self._calls = [asyncio.create_task(keep_calling(self._ssh, place)) for place in self._settings.call_home]
        return address

    async def stop(self) -> None:
        for call in self._calls:
            call.cancel()
        await self._ssh.stop()
        await asyncio.gather(*self._calls, return_exceptions=True)
        self._session.olt.remove_listener(self._operations.reader)
        await self.driver.stop()

    async def _serve(self, process: ssh.Process) -> None:
        if process.subsystem != "netconf":
            process.stderr.write(b"This server offers only the subsystem netconf.\r\n")
            return
        client = ClientSession(process, next(self._session_ids))
        if not await client.greet(self._capabilities):
            return
        self._operations.sessions[client.session_id] = client
        monitoring.announce_start(self._stream, client)
        try:
            await client.serve(self._operations.execute)
        finally:
            del self._operations.sessions[client.session_id]
            self._stream.subscriptions.pop(client.session_id, None)
            self._datastores.release_locks(client.session_id)
            monitoring.announce_end(self._stream, client)

    def _restore(self) -> None:
        saved = self._state.read(_SECTION)
        if saved is None:
            return
        running = saved.get("running") if isinstance(saved, dict) else None
        try:
            config = parse(f"<config>{running}</config>".encode() if isinstance(running, str) else b"")
            self._datastores.replace("running", self._datastores.read(config), _NO_SESSION)
        except RpcError as error:
            raise ConfigError(f"--state {self._state.path}: NETCONF's configuration is refused: {error}") from None

    def _save(self, root: Node) -> None:
        try:
            self._state.write(_SECTION, {"running": to_xml(root.children.values())})
        except ConfigError as error:
            raise RpcError("operation-failed", f"the configuration cannot be saved: {error}") from None


def _load_modules(folders: str | None) -> "Modules | None":
    if folders is None:
        return None
    if not find_spec("oopt_gnpy_libyang"):
        raise ConfigError("--yang needs more packages: pip install 'ponemu[yang]'")
    from .store.yang import Modules

    return Modules(folders)
