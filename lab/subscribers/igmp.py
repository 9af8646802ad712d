"""An IGMP host, of version 2 or 3."""

from ipaddress import IPv4Address

from ...protocol import ethernet
from ...protocol.sim.clock import SECOND
from ..traffic.packets import layers
from .station import NO_ADDRESS, Station

_QUERY, _V2_REPORT, _V2_LEAVE, _V3_REPORT = 0x11, 0x16, 0x17, 0x22
_IS_EXCLUDE, _TO_INCLUDE, _TO_EXCLUDE = 2, 3, 4
_ALL_ROUTERS, _ALL_V3_ROUTERS = IPv4Address("224.0.0.2"), IPv4Address("224.0.0.22")
_REPEAT = SECOND
_REFRESH = 60 * SECOND
"""An emulated network may have no querier, and a snooper forgets a silent member."""


class IgmpClient:
    def __init__(self, station: Station, version: int) -> None:
        self._station, self._version = station, version
        self._timer = station.scheduler.timer(self.report_all)
        self.source: str | None = None
        """The host's address; None while it may not speak."""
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
            self._heard(header.payload)
        elif len(header.destination) == 4 and (group := IPv4Address(header.destination)) in self.received:
            self.received[group] += 1

    def _heard(self, message: bytes) -> None:
        if len(message) < 8 or message[0] != _QUERY or self.source is None:
            return
        if not any(message[4:8]) or IPv4Address(message[4:8]) in self.received:
            delay = self._station.dice.below(min(message[1] or 100, 127) * SECOND // 10)
            self._timer.start_at(min(self._timer.due, self._station.scheduler.now + delay))

    def _announce(self, group: IPv4Address, joins: bool) -> None:
        if self.source is not None:
            self._send(group, _TO_EXCLUDE if joins else _TO_INCLUDE)
            self._station.report("igmp", group=str(group), joined=joins)
            self._timer.start(_REPEAT)

    def report_all(self) -> None:
        if self.source is None:
            return
        for group in self.received:
            self._send(group, _IS_EXCLUDE)
        if self.received:
            self._timer.start(_REFRESH)

    def _send(self, group: IPv4Address, record: int) -> None:
        # scapy's IGMP layers differ between its versions, and these messages are only two or four words.
        if self._version == 3:
            kind, to, body = _V3_REPORT, _ALL_V3_ROUTERS, bytes([0, 0, 0, 1, record, 0, 0, 0]) + group.packed
        else:
            kind, to = (_V2_LEAVE, _ALL_ROUTERS) if record == _TO_INCLUDE else (_V2_REPORT, group)
            body = group.packed
        scapy = layers()
        message = bytes([kind, 0]) + scapy.checksum(bytes([kind, 0, 0, 0]) + body).to_bytes(2) + body
        header = scapy.IP(src=self.source, dst=str(to), tos=0xC0, ttl=1, proto=2, options=[scapy.RouterAlert()])
        self._station.send(ethernet.group_mac(to.packed), ethernet.IPV4, header / message)
