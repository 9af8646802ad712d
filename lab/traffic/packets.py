"""Loads scapy's packet layers on first use, without a look at the host's interfaces and routes."""

import sys
from functools import cache, partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scapy.config import Conf
    from scapy.packet import Packet


@cache
def layers() -> SimpleNamespace:
    """Return the layers that the lab uses. Give packets every address: scapy asks the host's network for the rest."""
    from scapy.config import conf
    from scapy.interfaces import NetworkInterfaceDict

    # Importing a layer makes scapy list interfaces and routes. A program that has loaded scapy itself is left alone.
    first = "scapy.arch" not in sys.modules
    saved = NetworkInterfaceDict.reload, conf.route_autoload, conf.route6_autoload
    if first:
        NetworkInterfaceDict.reload = lambda self: None
        conf.route_autoload = False
        conf.route6_autoload = False
    try:
        from scapy.layers import dhcp, eap, inet, l2
        from scapy.utils import checksum
    finally:
        NetworkInterfaceDict.reload, conf.route_autoload, conf.route6_autoload = saved
    if first:
        _load_routes_when_asked(conf)
    return SimpleNamespace(
        Ether=l2.Ether,
        IP=inet.IP,
        UDP=inet.UDP,
        RouterAlert=inet.IPOption_Router_Alert,
        BOOTP=dhcp.BOOTP,
        DHCP=dhcp.DHCP,
        EAPOL=eap.EAPOL,
        EAP=eap.EAP,
        EAP_MD5=eap.EAP_MD5,
        checksum=checksum,
    )


def _load_routes_when_asked(conf: "Conf") -> None:
    """Keep scapy whole for a program that goes on to use it on a real network. Our own packets need no route."""
    tables: list[Any] = [table for table in (conf.route, conf.route6) if table is not None]

    def load_and_route(asked: Any, *args: object, **options: object) -> object:
        for table in tables:
            del table.route
            table.resync()
        conf.ifaces.reload()
        return asked.route(*args, **options)

    for table in tables:
        table.route = partial(load_and_route, table)


def dissect(layer: "type[Packet]", data: bytes) -> "Packet | None":
    """Return the packet, or None if scapy cannot read the bytes. It has no one exception for that."""
    try:
        return layer(data)
    except Exception:
        return None
