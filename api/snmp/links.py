"""The interfaces' operational status, and the traps that tell of its changes."""

import asyncio
import socket
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from ...olt.management import Counters, ManagedOnu, OltListener
from ...protocol.errors import LinkError
from ..server.sockets import Address, address_text
from ..shelf.shelf import Shelf
from . import ber
from .message import Pdu, pack_binding, pack_message
from .tree import arcs

SYS_UP_TIME = arcs("1.3.6.1.2.1.1.3.0")
IF_ENTRY = arcs("1.3.6.1.2.1.2.2.1")
_TRAP_OID = arcs("1.3.6.1.6.3.1.1.4.1.0")
_LINK_DOWN = arcs("1.3.6.1.6.3.1.1.5.3")
_LINK_UP = arcs("1.3.6.1.6.3.1.1.5.4")


class Interface(NamedTuple):
    """A row of ifTable."""

    if_index: int
    name: str
    description: str
    iana_type: int
    mtu: int
    mbps: int
    port_index: int | None
    """None for the NNI."""


def up_or_down(is_up: bool) -> ber.Value:
    return ber.integer(1 if is_up else 2)


class Links(OltListener):
    """The NNI is always up, and a PON port while it has an ONU in service."""

    def __init__(self, shelf: Shelf, interfaces: Sequence[Interface], community: bytes) -> None:
        self.interfaces = interfaces
        self._shelf = shelf
        self._community = community
        self._of_port = {one.port_index: one for one in interfaces if one.port_index is not None}
        self._up = {one for one in interfaces if self.is_up(one)}
        self._changed_at_s: dict[Interface, float] = {}
        self._in_doubt: set[int] = set()
        self._socket: socket.socket | None = None
        self._receiver: tuple[object, ...] = ()
        self._trap_ids = count(1)

    def start(self, receiver: Address | None) -> None:
        if receiver:
            try:
                family, kind, protocol, _, self._receiver = min(socket.getaddrinfo(*receiver, type=socket.SOCK_DGRAM))
                self._socket = socket.socket(family, kind, protocol)
            except (OSError, UnicodeError) as error:
                raise LinkError(f"cannot send traps to {address_text(*receiver)}: {error}") from None
            self._socket.setblocking(False)
        self._shelf.olt.add_listener(self)

    def stop(self) -> None:
        self._shelf.olt.remove_listener(self)
        self._in_doubt.clear()
        if self._socket:
            self._socket.close()

    def is_enabled(self, interface: Interface) -> bool:
        return interface.port_index is None or self._shelf.olt.ports[interface.port_index].enabled

    def is_up(self, interface: Interface) -> bool:
        return interface.port_index is None or self._shelf.is_up(self._shelf.olt.ports[interface.port_index])

    def changed_at_s(self, interface: Interface) -> float:
        """Return the OLT's uptime at the last change."""
        return self._changed_at_s.get(interface, 0)

    def counters(self, interface: Interface) -> Counters:
        switch = self._shelf.olt.switch
        return switch.nni_counters() if interface.port_index is None else switch.pon_counters(interface.port_index)

    def service_changed(self, onu: ManagedOnu) -> None:
        if onu.in_service != (self._of_port[onu.port_index] in self._up):
            self._check_soon(onu.port_index)

    def running_changed(self, running: bool) -> None:
        self._changed_at_s.clear()
        for port_index in self._of_port:
            self._check_soon(port_index)

    def _check_soon(self, port_index: int) -> None:
        """Look at a port once after the step, and not for each of the ONUs that it has lost."""
        if not self._in_doubt:
            asyncio.get_running_loop().call_soon(self._check)
        self._in_doubt.add(port_index)

    def _check(self) -> None:
        for port_index in sorted(self._in_doubt):
            interface = self._of_port[port_index]
            if self.is_up(interface) != (interface in self._up):
                self._up ^= {interface}
                self._changed_at_s[interface] = self._shelf.uptime_s
                self._send_trap(interface, interface in self._up)
        self._in_doubt.clear()

    def _send_trap(self, interface: Interface, is_up: bool) -> None:
        if self._socket is None:
            return
        bindings = (
            pack_binding(SYS_UP_TIME, ber.time_ticks(self._shelf.uptime_s)),
            pack_binding(_TRAP_OID, ber.object_identifier(_LINK_UP if is_up else _LINK_DOWN)),
            pack_binding((*IF_ENTRY, 1, interface.if_index), ber.integer(interface.if_index)),
            pack_binding((*IF_ENTRY, 7, interface.if_index), up_or_down(self.is_enabled(interface))),
            pack_binding((*IF_ENTRY, 8, interface.if_index), up_or_down(is_up)),
        )
        with suppress(OSError):  # a trap may be lost
            self._socket.sendto(pack_message(self._community, Pdu.TRAP, next(self._trap_ids), bindings), self._receiver)
