"""A lab that follows the wall clock, with its listeners. `ponemu serve`, the pytest plugin and the tools share it."""

import asyncio
import socket
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from ...lab.serving import LISTENERS, NetconfSettings
from ...lab.session import Network, Session
from ...olt.management import Roster
from ...protocol.errors import ConfigError
from ...protocol.json_types import JsonObject
from ...protocol.link.datagrams import is_loopback
from ..hosts.attachment import Attachment, hosts_of
from ..login.account import DEFAULT_USER, Account
from ..snmp.settings import SnmpSettings
from .desk import Assignment, Desk
from .sockets import Address, address_text, bind
from .state import StateStore

if TYPE_CHECKING:
    from ..hosts.patch_panel import PatchPanel
    from ..netconf.server import NetconfServer
    from ..omci_udp import OmciUdpServer
    from ..openolt.server import OpenOltServer
    from .control import Control

MIN_SPEED = 0.00001
MAX_SPEED = 1000.0
MAX_TOKEN_CHARACTERS = 256
_MUST_KEEP_NETWORK = "this lab has other listeners or a state file, which depend on its network; serve another"
_NETCONF_PACKAGES = ("asyncssh", "lxml", "grpc")


class Server:
    """A session and its listeners, running inside `async with Server(network, http=("127.0.0.1", 0)) as server:`."""

    def __init__(
        self,
        network: Network = None,
        *,
        token: str | None = None,
        user: str = DEFAULT_USER,
        password: str | None = None,
        allow_unauthenticated: bool = False,
        allowed_hosts: Sequence[str] = (),
        seed: int | None = None,
        link: Literal["memory", "udp"] = "memory",
        paused: bool = False,
        speed: float = 1.0,
        history: int = 0,
        state: Path | None = None,
        netconf_settings: NetconfSettings | None = None,
        snmp_settings: SnmpSettings | None = None,
        attachments: Sequence[Attachment] = (),
        service_plan: str | None = None,
        assignment: Assignment | None = None,
        **listeners: Address | None,
    ) -> None:
        """`listeners` are the addresses of those in `lab.serving.LISTENERS` that are wanted."""
        self._wanted = {name: address for name, address in listeners.items() if address}
        openolt = "openolt" in self._wanted
        omci_udp = "omci_udp" in self._wanted
        if openolt and omci_udp:
            raise ConfigError("OpenOLT and raw OMCI each hand OMCI to a client; choose one")
        netconf = "netconf" in self._wanted
        vomci = "vomci" in self._wanted
        if vomci and (openolt or omci_udp):
            raise ConfigError("vOMCI, OpenOLT and raw OMCI each hand OMCI to a client; choose one")
        if netconf and openolt:
            raise ConfigError("NETCONF and OpenOLT each have a client decide on activation; choose one")
        if (netconf or vomci) and not all(map(find_spec, _NETCONF_PACKAGES)):
            raise ConfigError("NETCONF and vOMCI need more packages: pip install 'ponemu[netconf]'")
        self._netconf_settings = netconf_settings or NetconfSettings()
        if any(self._netconf_settings) and not netconf:
            raise ConfigError("--yang, --call-home and --allow-dial need --netconf")
        for name in ("bbsim", "sadis"):
            if name in self._wanted and not openolt:
                raise ConfigError(f"--{name} is for an OLT that VOLTHA manages, so it needs --openolt")
        if not MIN_SPEED <= speed <= MAX_SPEED:
            raise ConfigError(f"the speed must be from {MIN_SPEED:.5f} to {MAX_SPEED:g}, not {speed:g}")
        _check_token(token)
        for name, (host, _) in self._wanted.items():
            _check_reach(name, host, bool(token), allow_unauthenticated)
        for host in hosts_of(attachments):
            _check_reach_of_host(host, allow_unauthenticated)
        self._snmp_settings = (snmp_settings or SnmpSettings()).completed(self._wanted.get("snmp"))
        if "ssh" in self._wanted and not find_spec("asyncssh"):
            raise ConfigError("--ssh needs another package: pip install 'ponemu[ssh]'")
        has_login = any(LISTENERS[name].has_login for name in self._wanted)
        self.account = Account(user, password) if has_login else None
        is_page_only = self._wanted.keys() == {"http"} and state is None and not attachments
        obstacle = None if is_page_only else _MUST_KEEP_NETWORK
        self.desk = Desk(network, seed, service_plan, assignment or Assignment(), obstacle)
        self.session = Session(
            self.desk.opened.plan,
            link=link,
            pace="real",
            history=history,
            listen=self._wanted.get("listen"),
            token=token,
            decides_activation=not (openolt or netconf),
            manages_omci=not (openolt or omci_udp or vomci),
        )
        if "sadis" in self._wanted and self.session.plan.service_plan is None:
            raise ConfigError("--sadis needs a service plan: the network's service_plan, or --service-plan")
        self.session.paused = paused
        self.session.pacer.speed = speed
        self.addresses: dict[str, Address] = {}
        """Where each listener really is, under the name of its argument."""
        self.state = StateStore(state)
        self.roster: Roster | None = None
        """The operator's records, from the start on, if a listener uses them or there is a state file."""
        self.hosts: PatchPanel | None = None
        if attachments:
            from ..hosts import patch_panel

            self.hosts = patch_panel.PatchPanel(self.session, attachments)
        self.control: Control | None = None
        self.omci: OmciUdpServer | None = None
        self.netconf: NetconfServer | None = None
        self.on_listening: Callable[[], object] = lambda: None
        """Called once every socket is open, before the first event."""
        self._token = token
        self._allowed_hosts = allowed_hosts
        self._stack = AsyncExitStack()
        self._clock: asyncio.Task[None] | None = None

    @property
    def url(self) -> str:
        """The page's address, without the last slash, as a program on this machine would reach it."""
        host, port = self.addresses["http"]
        return "http://" + address_text({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port)

    def describe(self) -> JsonObject:
        """Return the addresses as JSON."""
        described: JsonObject = {name: address_text(*address) for name, address in self.addresses.items()}
        if "http" in described:
            described["url"] = self.url
        if self.omci:
            described["terminations"] = self.omci.terminations
        if self.hosts:
            described["attachments"] = self.hosts.wires
        if self.account:
            described["user"] = self.account.user
            if self.account.is_made_up:
                described["password"] = self.account.password
        return described

    def _describe_publicly(self) -> JsonObject:
        """A client of HTTP is not told the password of the other listeners."""
        return {key: value for key, value in self.describe().items() if key != "password"}

    async def __aenter__(self) -> Self:
        try:
            await self._start()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        self.session.interrupted = True
        self.session.wake()
        try:
            if self._clock:
                await self._clock
        finally:
            await self._stack.aclose()

    async def wait(self, within_s: float | None = None) -> bool:
        """Wait for the clock to stop, and return whether it has. Leaving the block raises the error that stopped it."""
        assert self._clock
        await asyncio.wait([self._clock], timeout=within_s)
        return self._clock.done()

    async def _start(self) -> None:
        session = self.session
        stack = self._stack
        http_socket = None
        if http := self._wanted.get("http"):
            from .control import Control

            http_socket = stack.enter_context(bind(http, socket.SOCK_STREAM, "HTTP"))
            self.addresses["http"] = http_socket.getsockname()[:2]
            self.control = Control(session)
        stack.callback(self.state.close)
        self.state.open()
        saves_roster = self.state.path and session.olt.decides_activation
        if saves_roster or any(LISTENERS[name].uses_roster for name in self._wanted):
            from .saved_roster import open_roster

            self.roster = open_roster(session, self.state)
        stack.push_async_callback(session.close)
        await session.start()
        if "listen" in self._wanted and session.link.address:
            self.addresses["listen"] = session.link.address
        await self._start_management()
        await self._start_operator_interfaces()
        if self.hosts:
            stack.callback(self.hosts.stop)
            await self.hosts.start()
        self.on_listening()
        if "openolt" in self._wanted:  # its client need not wait for FastAPI, which is slow to import
            self._start_clock()
        if http_socket:
            await self._start_http(http_socket)
        self._start_clock()

    async def _start_management(self) -> None:
        if address := self._wanted.get("openolt"):
            from ..openolt.server import OpenOltServer

            openolt = OpenOltServer(self.session, *address)
            self.addresses["openolt"] = await openolt.start()
            self._stack.push_async_callback(openolt.stop)
            await self._start_beside_openolt(openolt)
        if address := self._wanted.get("omci_udp"):
            from ..omci_udp import OmciUdpServer

            self.omci = OmciUdpServer(self.session)
            self.addresses["omci_udp"] = await self.omci.start(address)
            self._stack.callback(self.omci.stop)
        if address := self._wanted.get("netconf"):
            from ..netconf.server import NetconfServer

            assert self.account
            self.netconf = NetconfServer(self.session, self.account, self._netconf_settings, self.state)
            self._stack.push_async_callback(self.netconf.stop)
            self.addresses["netconf"] = await self.netconf.start(address)
        if address := self._wanted.get("vomci"):
            from ..vomci.server import VomciServer

            vomci = VomciServer(self.session, self.netconf.driver.relay if self.netconf else None)
            self._stack.push_async_callback(vomci.stop)
            self.addresses["vomci"] = await vomci.start(address)

    async def _start_operator_interfaces(self) -> None:
        if self.roster and self._wanted.keys() & {"ssh", "telnet", "snmp"}:
            from ..shelf.shelf import Shelf
            from .operators import start_operator_interfaces

            shelf = Shelf(self.session, self.roster, self.state)
            self.addresses |= await start_operator_interfaces(
                self._wanted, shelf, self.account, self._snmp_settings, self._stack
            )

    async def _start_beside_openolt(self, openolt: "OpenOltServer") -> None:
        if address := self._wanted.get("bbsim"):
            from ..bbsim.server import BbsimServer

            bbsim = BbsimServer(self.session, openolt)
            self.addresses["bbsim"] = await bbsim.start(address)
            self._stack.push_async_callback(bbsim.stop)
        if address := self._wanted.get("sadis"):
            from ..http.server import HttpServer
            from ..sadis.app import make_app

            listener = self._stack.enter_context(bind(address, socket.SOCK_STREAM, "SADIS"))
            self.addresses["sadis"] = listener.getsockname()[:2]
            app = make_app(self.session, openolt.identity, [address[0], *self._allowed_hosts])
            await self._stack.enter_async_context(HttpServer(app, listener))

    async def _start_http(self, listener: socket.socket) -> None:
        assert self.control
        for module in "..http.app", "..http.server":
            await asyncio.to_thread(import_module, module, __package__)
        from ..http.app import make_app
        from ..http.server import HttpServer

        hosts = [self._wanted["http"][0], *self._allowed_hosts]
        app = make_app(self.control, self.desk, self._describe_publicly, self._token, hosts)
        await self._stack.enter_async_context(HttpServer(app, listener))
        self._stack.callback(self.control.journal.close)

    def _start_clock(self) -> None:
        if self._clock is None:
            self.session.pacer.anchor(self.session.engine.now)
            self._clock = asyncio.create_task(self.session.serve())


def _check_reach(name: str, host: str, has_token: bool, allow_unauthenticated: bool) -> None:
    """Refuse to listen beyond loopback, unless clients must prove who they are or the user accepts that they cannot."""
    option = "--" + name.replace("_", "-")
    takes_token = LISTENERS[name].takes_token
    if is_loopback(host):
        return
    if LISTENERS[name].is_clear_text and not allow_unauthenticated:
        raise ConfigError(
            f"{option}: {host} is not loopback, and this protocol sends its password in the clear; "
            "add --allow-unauthenticated to accept that"
        )
    if LISTENERS[name].has_login:
        return
    if takes_token and not has_token:
        raise ConfigError(f"{option}: {host} is not loopback, so it needs --token or PONEMU_TOKEN")
    if not takes_token and not allow_unauthenticated:
        raise ConfigError(
            f"{option}: {host} is not loopback, and this protocol has no authentication; "
            "add --allow-unauthenticated to let anyone who reaches it take control"
        )


def _check_reach_of_host(host: str, allow_unauthenticated: bool) -> None:
    if not (is_loopback(host) or allow_unauthenticated):
        raise ConfigError(
            f"--attach: {host} is not loopback, and frames have no authentication; "
            "add --allow-unauthenticated to let anyone who reaches it send them"
        )


def _check_token(token: str | None) -> None:
    if token and not (len(token) <= MAX_TOKEN_CHARACTERS and all("!" <= character <= "~" for character in token)):
        raise ConfigError(f"a token has up to {MAX_TOKEN_CHARACTERS} ASCII characters, and no space")
