"""A DHCPv4 client and a server (RFC 2131)."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from ipaddress import IPv4Address, IPv4Network
from typing import Any, NamedTuple

from ...protocol import ethernet
from ...protocol.ethernet import Tag
from ...protocol.sim.clock import SECOND
from ..traffic.packets import dissect, layers
from .station import NO_ADDRESS, Station

_SERVER_PORT, _CLIENT_PORT = 67, 68
_EVERYONE = "255.255.255.255"
_RELAY_OPTION = "relay_agent_information"
_OFFER_HOLDS = 60 * SECOND
_BROADCAST_FLAG = 0x8000


class _Kind(IntEnum):
    DISCOVER = 1
    OFFER = 2
    REQUEST = 3
    ACK = 5
    NAK = 6
    RELEASE = 7


class _Message(NamedTuple):
    bootp: Any
    options: dict[str, Any]

    @property
    def kind(self) -> object:
        return self.options.get("message-type")

    def address(self, option: str) -> str | None:
        value = self.options.get(option)
        return value if isinstance(value, str) else None


def _read(station: Station, frame: bytes, port: int) -> _Message | None:
    header, ports = ethernet.ip(frame), ethernet.ports(frame)
    if header is None or ports is None or ports[1] != port or ethernet.dhcp_version(frame) != 4:
        return None
    scapy = layers()
    bootp = dissect(scapy.BOOTP, header.payload[8:])
    if bootp is None or scapy.DHCP not in bootp:
        station.log.discard("dhcp", "malformed")
        return None
    options = bootp[scapy.DHCP].options
    return _Message(bootp, {item[0]: item[1] for item in options if isinstance(item, tuple) and len(item) > 1})


def _packet(source: str, destination: str, kind: _Kind, options: Sequence[tuple[str, Any]], **bootp: Any) -> Any:
    scapy, request = layers(), kind in (_Kind.DISCOVER, _Kind.REQUEST, _Kind.RELEASE)
    ports = (_CLIENT_PORT, _SERVER_PORT) if request else (_SERVER_PORT, _CLIENT_PORT)
    return (
        scapy.IP(src=source, dst=destination)
        / scapy.UDP(sport=ports[0], dport=ports[1])
        / scapy.BOOTP(op=1 if request else 2, **bootp)
        / scapy.DHCP(options=[("message-type", int(kind)), *options, "end"])
    )


class DhcpClient:
    def __init__(self, station: Station, on_address: Callable[[str | None], None]) -> None:
        self._station, self._on_address = station, on_address
        self._retry, self._expiry = station.scheduler.timer(self._try), station.scheduler.timer(self.start)
        self.state = "idle"
        self.address: str | None = None
        self._offered = self._server = NO_ADDRESS
        self._server_mac = ethernet.BROADCAST
        self._xid = self._tries = 0

    def start(self) -> None:
        self._lose_address()
        self._begin("selecting")

    def stop(self) -> None:
        if self.address:
            self._send(_Kind.RELEASE, [("server_id", self._server)], direct=True)
        self._retry.stop()
        self._lose_address()
        self._enter("idle")

    def receive(self, frame: bytes) -> None:
        if self.state in ("idle", "bound") or (message := _read(self._station, frame, _CLIENT_PORT)) is None:
            return
        bootp, server = message.bootp, message.address("server_id")
        if bootp.xid != self._xid or bootp.chaddr[:6] != self._station.mac:
            return
        if self.state == "selecting":
            if message.kind == _Kind.OFFER and server:
                self._offered, self._server, self._tries = bootp.yiaddr, server, 0
                self._enter("requesting")
                self._try()
        elif message.kind == _Kind.NAK:
            self._lose_address()
            self._enter("selecting")
            self._retry.start(SECOND)  # a server that offers and then refuses must not make a storm
        elif message.kind == _Kind.ACK:
            lease_s = message.options.get("lease_time")
            lease = max(2, lease_s if isinstance(lease_s, int) else 3600) * SECOND
            changed, self.address, self._server_mac = bootp.yiaddr != self.address, bootp.yiaddr, frame[6:12]
            self._retry.start(min(lease, 2**60) // 2)
            self._expiry.start(min(lease, 2**60))
            self._enter("bound")
            if changed:
                self._on_address(self.address)

    def _begin(self, state: str) -> None:
        self._xid, self._tries = self._station.dice.below(2**32), 0
        self._enter(state)
        self._try()

    def _try(self) -> None:
        if self.state == "bound":
            return self._begin("renewing")
        if self.state == "requesting" and self._tries == 4:
            return self.start()
        # 4, 8 ... 64 s, give or take one, as the RFC advises
        self._retry.start((4 << min(self._tries, 4)) * SECOND - SECOND + self._station.dice.below(2 * SECOND))
        self._tries += 1
        if self.state == "selecting":
            self._send(_Kind.DISCOVER, [("param_req_list", [1, 3, 6])])
        elif self.state == "requesting":
            self._send(_Kind.REQUEST, [("requested_addr", self._offered), ("server_id", self._server)])
        else:
            self._send(_Kind.REQUEST, [], direct=self._tries <= 2)

    def _send(self, kind: _Kind, options: Sequence[tuple[str, Any]], direct: bool = False) -> None:
        own, station = self.address or NO_ADDRESS, self._station
        to, to_mac = (self._server, self._server_mac) if direct else (_EVERYONE, ethernet.BROADCAST)
        station.send(
            to_mac, ethernet.IPV4, _packet(own, to, kind, options, xid=self._xid, ciaddr=own, chaddr=station.mac)
        )

    def _lose_address(self) -> None:
        self._expiry.stop()
        if self.address:
            self.address = None
            self._on_address(None)

    def _enter(self, state: str) -> None:
        if state != self.state:
            self.state = state
            self._station.report("dhcp", state=state, address=self.address)


class Lease(NamedTuple):
    address: IPv4Address
    expiry: int
    tags: tuple[Tag, ...]
    bound: bool


class DhcpServer:
    """Has the network's first address and lends out the rest. It answers on every VLAN, with the request's tags."""

    def __init__(self, station: Station, network: IPv4Network, lease_s: int) -> None:
        self._station, self.network, self._lease_s = station, network, lease_s
        self.address = str(network[1])
        self.leases: dict[bytes, Lease] = {}
        """By client, expired ones included: a client that comes back gets its old address if that is still free."""
        self._next = 2

    def receive(self, frame: bytes) -> None:
        message = _read(self._station, frame, _SERVER_PORT) if self._station.hears(frame) else None
        if message is None or message.address("server_id") not in (None, self.address):
            return
        client, now, tags = message.bootp.chaddr[:6], self._station.scheduler.now, ethernet.tags(frame)
        lease = self.leases.get(client)
        if message.kind == _Kind.DISCOVER:
            if (address := lease.address if lease else self._free_address()) is None:
                return self._station.log.discard("dhcp", "pool-exhausted")
            if lease is None or lease.expiry < now + _OFFER_HOLDS:
                self.leases[client] = Lease(address, now + _OFFER_HOLDS, tags, False)
            self._reply(message, tags, _Kind.OFFER, str(address))
        elif message.kind == _Kind.REQUEST:
            if lease is None or str(lease.address) != (message.address("requested_addr") or message.bootp.ciaddr):
                return self._reply(message, tags, _Kind.NAK, NO_ADDRESS)
            self.leases[client] = Lease(lease.address, now + self._lease_s * SECOND, tags, True)
            self._reply(message, tags, _Kind.ACK, str(lease.address))
        elif message.kind == _Kind.RELEASE and lease:
            self.leases[client] = lease._replace(expiry=now, bound=False)

    def _free_address(self) -> IPv4Address | None:
        if self._next < self.network.num_addresses - 1:
            self._next += 1
            return self.network[self._next - 1]
        now = self._station.scheduler.now
        client = next((client for client, lease in self.leases.items() if lease.expiry <= now), None)
        return None if client is None else self.leases.pop(client).address

    def _reply(self, request: _Message, tags: Sequence[Tag], kind: _Kind, address: str) -> None:
        options: list[tuple[str, Any]] = [("server_id", self.address)]
        if kind != _Kind.NAK:
            options += [
                ("lease_time", self._lease_s),
                ("subnet_mask", str(self.network.netmask)),
                ("router", self.address),
            ]
        if isinstance(relay := request.options.get(_RELAY_OPTION), bytes):
            options.append((_RELAY_OPTION, relay))
        bootp = request.bootp
        to_all = kind == _Kind.NAK or int(bootp.flags) & _BROADCAST_FLAG
        to, to_mac = (_EVERYONE, ethernet.BROADCAST) if to_all else (address, bootp.chaddr[:6])
        copied = {"xid": bootp.xid, "flags": bootp.flags, "giaddr": bootp.giaddr, "chaddr": bootp.chaddr}
        self._station.send(
            to_mac, ethernet.IPV4, _packet(self.address, to, kind, options, yiaddr=address, **copied), tags
        )
