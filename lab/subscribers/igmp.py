"""An IGMP host, of version 2 or 3."""

from ipaddress import IPv4Address

from ...protocol import ethernet
from ...protocol.sim.clock import SECOND
from ..traffic.packets import layers
from .station import NO_ADDRESS, Station

# Message types
_QUERY = 0x11
_V2_REPORT = 0x16
_V2_LEAVE = 0x17
_V3_REPORT = 0x22

# Record types of a version 3 report
_IS_EXCLUDE = 2
_TO_INCLUDE = 3
_TO_EXCLUDE = 4

_ALL_ROUTERS = IPv4Address("224.0.0.2")
_ALL_V3_ROUTERS = IPv4Address("224.0.0.22")

_REPEAT_INTERVAL = SECOND
_REFRESH_INTERVAL = 60 * SECOND
"""An emulated network may have no querier, and a snooper forgets a silent member."""


class IgmpClient:
    """Joins and leaves groups, answers queries, and counts the frames of its groups."""

    def __init__(self, station: Station, version: int) -> None:
        self._station = station
        self.version = version
        self._timer = station.scheduler.timer(self.report_all)
        self.source: str | None = None
        """The host's address; None while it may not send."""
        self.received: dict[IPv4Address, int] = {}
        """The joined groups, and how many frames each has brought."""

    def start(self, source: str = NO_ADDRESS) -> None:
        self.source = source
        for group in self.received:
            self._announce(group, True)

    def pause(self) -> None:
        self.source = None
        self._timer.stop()

    def join(self, group: IPv4Address) -> None:
        self.received.setdefault(group, 0)
        self._announce(group, True)

    def leave(self, group: IPv4Address) -> None:
        del self.received[group]
        self._announce(group, False)

    def receive(self, header: ethernet.Ip) -> None:
        if header.protocol == ethernet.IGMP:
            self._handle_message(header.payload)
        elif len(header.destination) == 4:
            group = IPv4Address(header.destination)
            if group in self.received:
                self.received[group] += 1

    def _handle_message(self, message: bytes) -> None:
        """Answer a query for all groups, or for a joined one, after a random part of its response time."""
        if len(message) < 8 or message[0] != _QUERY or self.source is None:
            return
        if not any(message[4:8]) or IPv4Address(message[4:8]) in self.received:
            delay = self._station.rng.below(min(message[1] or 100, 127) * SECOND // 10)
            self._timer.start_at(min(self._timer.due, self._station.scheduler.now + delay))

    def _announce(self, group: IPv4Address, joins: bool) -> None:
        if self.source is not None:
            self._send(group, _TO_EXCLUDE if joins else _TO_INCLUDE)
            self._station.report("igmp", group=str(group), joined=joins)
            self._timer.start(_REPEAT_INTERVAL)

    def report_all(self) -> None:
        if self.source is None:
            return
        for group in self.received:
            self._send(group, _IS_EXCLUDE)
        if self.received:
            self._timer.start(_REFRESH_INTERVAL)

    def _send(self, group: IPv4Address, record: int) -> None:
        # scapy's IGMP layers differ between its versions, and these messages are only two or four words.
        if self.version == 3:
            kind = _V3_REPORT
            destination = _ALL_V3_ROUTERS
            body = bytes([0, 0, 0, 1, record, 0, 0, 0]) + group.packed
        else:
            leaves = record == _TO_INCLUDE
            kind = _V2_LEAVE if leaves else _V2_REPORT
            destination = _ALL_ROUTERS if leaves else group
            body = group.packed
        scapy = layers()
        message = bytes([kind, 0]) + scapy.checksum(bytes([kind, 0, 0, 0]) + body).to_bytes(2) + body
        header = scapy.IP(
            src=self.source, dst=str(destination), tos=0xC0, ttl=1, proto=2, options=[scapy.RouterAlert()]
        )
        self._station.send(ethernet.group_mac(destination.packed), ethernet.IPV4, header / message)
