"""A DHCPv4 client and a server (RFC 2131)."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from ipaddress import IPv4Address, IPv4Network
from typing import TYPE_CHECKING, NamedTuple

from ...protocol import ethernet
from ...protocol.ethernet import Tag
from ...protocol.sim.clock import SECOND
from ..traffic.packets import dissect, layers
from .station import NO_ADDRESS, Station

if TYPE_CHECKING:
    from scapy.packet import Packet

_SERVER_PORT = 67
_CLIENT_PORT = 68

_BROADCAST_ADDRESS = "255.255.255.255"
_RELAY_OPTION = "relay_agent_information"
_OFFER_TIMEOUT = 60 * SECOND
_BROADCAST_FLAG = 0x8000


class _MessageType(IntEnum):
    """The values of the option that says what a DHCP message is."""

    DISCOVER = 1
    OFFER = 2
    REQUEST = 3
    ACK = 5
    NAK = 6
    RELEASE = 7


class _Message(NamedTuple):
    """A DHCP message that was received: scapy's BOOTP layer, and the options by name."""

    bootp: "Packet"
    options: dict[str, object]

    @property
    def kind(self) -> object:
        return self.options.get("message-type")

    def address(self, option: str) -> str | None:
        value = self.options.get(option)
        return value if isinstance(value, str) else None


def _parse(station: Station, frame: bytes, port: int) -> _Message | None:
    """Return the DHCP message in a frame to this UDP port, if it has one."""
    header = ethernet.ip(frame)
    ports = ethernet.ports(frame)
    if header is None or ports is None or ports[1] != port or ethernet.dhcp_version(frame) != 4:
        return None
    scapy = layers()
    bootp = dissect(scapy.BOOTP, header.payload[8:])
    if bootp is None or scapy.DHCP not in bootp:
        station.log.discard("dhcp", "malformed")
        return None
    options = bootp[scapy.DHCP].options
    return _Message(bootp, {item[0]: item[1] for item in options if isinstance(item, tuple) and len(item) > 1})


def _packet(
    source: str, destination: str, kind: _MessageType, options: Sequence[tuple[str, object]], **bootp: object
) -> "Packet":
    scapy = layers()
    request = kind in (_MessageType.DISCOVER, _MessageType.REQUEST, _MessageType.RELEASE)
    source_port = _CLIENT_PORT if request else _SERVER_PORT
    destination_port = _SERVER_PORT if request else _CLIENT_PORT
    return (
        scapy.IP(src=source, dst=destination)
        / scapy.UDP(sport=source_port, dport=destination_port)
        / scapy.BOOTP(op=1 if request else 2, **bootp)
        / scapy.DHCP(options=[("message-type", int(kind)), *options, "end"])
    )


class DhcpClient:
    """Gets an address and keeps it renewed. `on_address` is told when it gains or loses one."""

    def __init__(self, station: Station, on_address: Callable[[str | None], None]) -> None:
        self._station = station
        self._on_address = on_address
        self._retry = station.scheduler.timer(self._transmit)
        self._expiry = station.scheduler.timer(self.start)
        self.state = "idle"
        self.address: str | None = None
        self._offered = NO_ADDRESS
        self._server = NO_ADDRESS
        self._server_mac = ethernet.BROADCAST
        self._xid = 0
        self._attempts = 0

    def start(self) -> None:
        self._lose_address()
        self._begin("selecting")

    def stop(self) -> None:
        if self.address:
            self._send(_MessageType.RELEASE, [("server_id", self._server)], unicast=True)
        self._retry.stop()
        self._lose_address()
        self._enter("idle")

    def receive(self, frame: bytes) -> None:
        if self.state in ("idle", "bound"):
            return
        message = _parse(self._station, frame, _CLIENT_PORT)
        if message is None:
            return
        bootp = message.bootp
        server = message.address("server_id")
        if bootp.xid != self._xid or bootp.chaddr[:6] != self._station.mac:
            return
        if self.state == "selecting":
            if message.kind == _MessageType.OFFER and server:
                self._offered = bootp.yiaddr
                self._server = server
                self._attempts = 0
                self._enter("requesting")
                self._transmit()
        elif message.kind == _MessageType.NAK:
            self._lose_address()
            self._enter("selecting")
            self._retry.start(SECOND)  # a server that offers and then refuses must not make a storm
        elif message.kind == _MessageType.ACK:
            lease_s = message.options.get("lease_time")
            lease = max(2, lease_s if isinstance(lease_s, int) else 3600) * SECOND
            changed = bootp.yiaddr != self.address
            self.address = bootp.yiaddr
            self._server_mac = frame[6:12]
            self._retry.start(min(lease, 2**60) // 2)
            self._expiry.start(min(lease, 2**60))
            self._enter("bound")
            if changed:
                self._on_address(self.address)

    def _begin(self, state: str) -> None:
        self._xid = self._station.rng.below(2**32)
        self._attempts = 0
        self._enter(state)
        self._transmit()

    def _transmit(self) -> None:
        """Send the request that the present state calls for, and set the timer to repeat it."""
        if self.state == "bound":
            self._begin("renewing")
            return
        if self.state == "requesting" and self._attempts == 4:
            self.start()
            return
        # 4, 8 ... 64 s, give or take one, as the RFC advises
        self._retry.start((4 << min(self._attempts, 4)) * SECOND - SECOND + self._station.rng.below(2 * SECOND))
        self._attempts += 1
        if self.state == "selecting":
            self._send(_MessageType.DISCOVER, [("param_req_list", [1, 3, 6])])
        elif self.state == "requesting":
            self._send(_MessageType.REQUEST, [("requested_addr", self._offered), ("server_id", self._server)])
        else:
            self._send(_MessageType.REQUEST, [], unicast=self._attempts <= 2)

    def _send(self, kind: _MessageType, options: Sequence[tuple[str, object]], unicast: bool = False) -> None:
        station = self._station
        own = self.address or NO_ADDRESS
        to = self._server if unicast else _BROADCAST_ADDRESS
        to_mac = self._server_mac if unicast else ethernet.BROADCAST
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
    """An address that a client was offered or, if `bound`, was given."""

    address: IPv4Address
    expiry: int
    tags: tuple[Tag, ...]
    bound: bool


class DhcpServer:
    """A server that has the network's first address and leases the rest. It answers with the request's VLAN tags."""

    def __init__(self, station: Station, network: IPv4Network, lease_s: int) -> None:
        self._station = station
        self.network = network
        self._lease_s = lease_s
        self.address = str(network[1])
        self.leases: dict[bytes, Lease] = {}
        """By client, expired ones included: a client that comes back gets its old address if that is still free."""
        self._next = 2

    def receive(self, frame: bytes) -> None:
        message = _parse(self._station, frame, _SERVER_PORT) if self._station.hears(frame) else None
        if message is None or message.address("server_id") not in (None, self.address):
            return
        client = message.bootp.chaddr[:6]
        now = self._station.scheduler.now
        tags = ethernet.tags(frame)
        lease = self.leases.get(client)
        if message.kind == _MessageType.DISCOVER:
            address = lease.address if lease else self._free_address()
            if address is None:
                self._station.log.discard("dhcp", "pool-exhausted")
                return
            if lease is None or lease.expiry < now + _OFFER_TIMEOUT:
                self.leases[client] = Lease(address, now + _OFFER_TIMEOUT, tags, bound=False)
            self._reply(message, tags, _MessageType.OFFER, str(address))
        elif message.kind == _MessageType.REQUEST:
            if lease is None or str(lease.address) != (message.address("requested_addr") or message.bootp.ciaddr):
                self._reply(message, tags, _MessageType.NAK, NO_ADDRESS)
                return
            self.leases[client] = Lease(lease.address, now + self._lease_s * SECOND, tags, bound=True)
            self._reply(message, tags, _MessageType.ACK, str(lease.address))
        elif message.kind == _MessageType.RELEASE and lease:
            self.leases[client] = lease._replace(expiry=now, bound=False)

    def _free_address(self) -> IPv4Address | None:
        if self._next < self.network.num_addresses - 1:
            self._next += 1
            return self.network[self._next - 1]
        now = self._station.scheduler.now
        client = next((client for client, lease in self.leases.items() if lease.expiry <= now), None)
        return None if client is None else self.leases.pop(client).address

    def _reply(self, request: _Message, tags: Sequence[Tag], kind: _MessageType, address: str) -> None:
        options: list[tuple[str, object]] = [("server_id", self.address)]
        if kind != _MessageType.NAK:
            options += [
                ("lease_time", self._lease_s),
                ("subnet_mask", str(self.network.netmask)),
                ("router", self.address),
            ]
        relay = request.options.get(_RELAY_OPTION)
        if isinstance(relay, bytes):
            options.append((_RELAY_OPTION, relay))
        bootp = request.bootp
        to_all = kind == _MessageType.NAK or int(bootp.flags) & _BROADCAST_FLAG
        to = _BROADCAST_ADDRESS if to_all else address
        to_mac = ethernet.BROADCAST if to_all else bootp.chaddr[:6]
        copied = {"xid": bootp.xid, "flags": bootp.flags, "giaddr": bootp.giaddr, "chaddr": bootp.chaddr}
        self._station.send(
            to_mac, ethernet.IPV4, _packet(self.address, to, kind, options, yiaddr=address, **copied), tags
        )
