"""The listeners that a lab can start, and what a lab asks of the server that runs them.

The server is in `api`, which builds on this package. So it is a plug-in here: this module states its interface, and
loads it by name when a listener is first wanted. A lab without listeners never imports it.
"""

import pkgutil
from collections.abc import Callable, Coroutine, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from os import PathLike, fspath
from typing import Annotated, Literal, NamedTuple, Protocol, TypedDict, TypeVar, get_type_hints

from ..protocol.errors import ConfigError
from ..protocol.json_types import JsonObject
from .addresses import LOOPBACK, Address, parse_address
from .config.scalars import suggestion
from .session import Network, Session

_Result = TypeVar("_Result")
_PLUG_IN = "ponemu.api.server.background:Background"

Where = bool | str | Address | None
"""True for a free port on loopback, or else `HOST:PORT` or (host, port)."""


class Listener(NamedTuple):
    """What is known of a listener before it starts."""

    label: str
    takes_token: bool
    has_login: bool = False
    """Whether its clients log in to the server's account."""
    uses_roster: bool = False
    """Whether it needs the operator's records of ONUs."""
    is_clear_text: bool = False
    """Whether its password can be read on the way."""


class ManagementListeners(TypedDict, total=False):
    """The listeners for management software. The arguments of labs, fixtures and `Server` follow from this."""

    http: Annotated[Where, Listener("HTTP", takes_token=True)]
    openolt: Annotated[Where, Listener("OpenOLT", takes_token=False)]
    bbsim: Annotated[Where, Listener("bbsimctl", takes_token=False)]
    sadis: Annotated[Where, Listener("SADIS", takes_token=False)]
    omci_udp: Annotated[Where, Listener("OMCI over UDP", takes_token=False)]
    ssh: Annotated[Where, Listener("SSH", takes_token=False, has_login=True, uses_roster=True)]
    telnet: Annotated[Where, Listener("telnet", False, has_login=True, uses_roster=True, is_clear_text=True)]
    snmp: Annotated[Where, Listener("SNMP", takes_token=False, uses_roster=True, is_clear_text=True)]
    netconf: Annotated[Where, Listener("NETCONF", takes_token=False, has_login=True)]
    vomci: Annotated[Where, Listener("vOMCI", takes_token=False)]
    yang: str | PathLike[str] | None
    """No listener, but the folder of modules for `netconf`."""


class Listeners(ManagementListeners, total=False):
    """Those, and the one for programs that play ONUs."""

    listen: Annotated[Where, Listener("UDP link", takes_token=True)]


LISTENERS: Mapping[str, Listener] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(Listeners, include_extras=True).items()
    if name != "yang"
}


class NetconfSettings(NamedTuple):
    """What NETCONF is told besides its address."""

    yang: str | None = None
    call_home: tuple[Address, ...] = ()
    dial_hosts: tuple[str, ...] = ()
    """Those beyond loopback that a configuration may have the OLT connect to."""


def netconf_settings_of(listeners: Listeners) -> NetconfSettings:
    folder = listeners.get("yang")
    if not isinstance(folder, str | PathLike | None):
        raise ConfigError(f"yang: {folder!r} is no folder's name")
    return NetconfSettings(None if folder is None else fspath(folder))


@dataclass(frozen=True, slots=True)
class ServerSettings:
    """How a lab is to be served. Without `addresses`, it is not."""

    seed: int | None = None
    link: Literal["memory", "udp"] = "memory"
    history: int = 100_000
    token: str | None = None
    speed: float = 1.0
    addresses: Mapping[str, Address] = field(default_factory=dict)
    netconf: NetconfSettings = field(default_factory=NetconfSettings)


class ServerThread(Protocol):
    """A session and its listeners in a thread of their own, which follows the wall clock."""

    session: Session

    @property
    def is_running(self) -> bool: ...

    def start(self, settle: bool) -> None:
        """Return once every listener answers. With `settle`, the PON first converges as fast as it can."""
        ...

    def stop(self) -> None:
        """Close the listeners and the session. Raise the error that ended the thread, if one did."""
        ...

    def describe(self) -> JsonObject:
        """Return the listeners' addresses."""
        ...

    def submit(self, call: Coroutine[object, None, _Result]) -> Future[_Result]:
        """Have the thread run a coroutine."""
        ...

    def call(self, function: Callable[[], _Result]) -> _Result:
        """Call a function in the thread, between two steps."""
        ...


def make_server_thread(network: Network, settings: ServerSettings) -> ServerThread:
    return pkgutil.resolve_name(_PLUG_IN)(network, settings)


def addresses_of(listeners: Listeners) -> dict[str, Address]:
    """Return the address of each listener that a caller wants."""
    wanted = {name: where for name, where in listeners.items() if name != "yang"}
    if listeners.get("yang") is not None and not listeners.get("netconf"):
        raise ConfigError("yang needs netconf")
    for name in wanted:
        if name not in LISTENERS:
            raise TypeError(f"unexpected keyword argument {name!r}{suggestion(name, LISTENERS)}")
    return {name: _address(name, where) for name, where in wanted.items() if where not in (None, False)}


def _address(name: str, where: object) -> Address:
    match where:
        case True:
            return LOOPBACK, 0
        case str():
            return parse_address(where, name)
        case (str(host), int(port)) if 0 <= port <= 65535:
            return host or LOOPBACK, port
    raise ConfigError(f"{name}: {where!r} is not True, HOST:PORT or (host, port)")
