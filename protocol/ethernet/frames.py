"""Look into Ethernet frames, given as bytes without FCS. No function fails on a short or broken frame."""

from collections.abc import Container, Iterable
from functools import lru_cache
from struct import Struct
from typing import NamedTuple
from zlib import crc32

C_TAG = 0x8100
S_TAG = 0x88A8
TPIDS = (C_TAG, S_TAG, 0x9100)

# EtherTypes
IPV4 = 0x0800
ARP = 0x0806
IPV6 = 0x86DD
EAPOL = 0x888E
PPPOE = (0x8863, 0x8864)

# IP protocols
IGMP = 2
TCP = 6
UDP = 17
ICMPV6 = 58
HEADER_BYTES = 14
FCS_BYTES = 4
BROADCAST = b"\xff" * 6
LOAD_INTERVAL_FRAMES = 32
"""Rate-only load is accounted per interval: one allocation in so many frames stands for all of them."""

_TWO_WORDS = Struct(">HH")
_ADDRESSES_BYTES = 12
_TAG_BYTES = 4
_HOP_BY_HOP_OPTIONS = 0
_DHCP_PORTS = (67, 68)
_DHCPV6_PORTS = (546, 547)

# Message types
_IGMP_JOINS = (0x12, 0x16)
_IGMP_LEAVE = 0x17
_IGMP_V3_REPORT = 0x22
_MLD_JOIN = 131
_MLD_LEAVE = 132
_MLD_V2_REPORT = 143

# The types of a group record in an IGMPv3 or MLDv2 report
_INCLUDE_RECORDS = (1, 3)
_EXCLUDE_RECORDS = (2, 4)
_ALLOW_NEW_SOURCES = 5
_BLOCK_OLD_SOURCES = 6


class Tag(NamedTuple):
    """An IEEE 802.1Q VLAN tag."""

    vid: int
    priority: int = 0
    dei: int = 0
    tpid: int = C_TAG

    @classmethod
    def from_tci(cls, tci: int, tpid: int = C_TAG) -> "Tag":
        return cls(tci & 0xFFF, tci >> 13, (tci >> 12) & 1, tpid)

    @property
    def tci(self) -> int:
        """The tag control information: priority, DEI and VID in 16 bits."""
        return self.priority << 13 | self.dei << 12 | self.vid

    def pack(self) -> bytes:
        return _TWO_WORDS.pack(self.tpid, self.tci)


class Ip(NamedTuple):
    """An IPv4 or IPv6 header. Addresses have 4 or 16 bytes."""

    source: bytes
    destination: bytes
    protocol: int
    dscp: int
    payload: bytes


class Membership(NamedTuple):
    """One join or leave of an IGMP or MLD message. No `sources` means any source."""

    group: bytes
    joins: bool
    sources: tuple[bytes, ...] = ()


def tags(frame: bytes, tpids: Container[int] = TPIDS) -> tuple[Tag, ...]:
    """Return the VLAN tags, outermost first. A tag counts only if an EtherType follows it."""
    end = _ADDRESSES_BYTES
    last_start = len(frame) - _TAG_BYTES - 2
    while end <= last_start and frame[end] << 8 | frame[end + 1] in tpids:
        end += _TAG_BYTES
    if end > _ADDRESSES_BYTES + 2 * _TAG_BYTES:
        return _decode_tags(frame[_ADDRESSES_BYTES:end])
    return _decode_usual_tags(bytes(frame[_ADDRESSES_BYTES:end]))


def _decode_tags(data: bytes) -> tuple[Tag, ...]:
    return tuple(Tag.from_tci(tci, tpid) for tpid, tci in _TWO_WORDS.iter_unpack(data))


_decode_usual_tags = lru_cache(maxsize=4096)(_decode_tags)
"""A frame's tags are read some twenty times on its way through the PON; see the benchmark `host-frames`."""


def retag(frame: bytes, remove: int = 0, add: Iterable[Tag] = ()) -> bytes:
    """Take off the `remove` outermost tags, then put on those of `add`, given outermost first."""
    added = b"".join(tag.pack() for tag in add)
    return frame[:_ADDRESSES_BYTES] + added + frame[_ADDRESSES_BYTES + _TAG_BYTES * remove :]


def ethertype(frame: bytes) -> int:
    """Return the EtherType that follows the tags."""
    offset = _ADDRESSES_BYTES + _TAG_BYTES * len(tags(frame))
    return int.from_bytes(frame[offset : offset + 2])


def is_multicast(frame: bytes) -> bool:
    """Return whether the destination is a group address, broadcast included."""
    return bool(frame and frame[0] & 1)


def ip(frame: bytes) -> Ip | None:
    """Return the IP header, or None if the frame has no whole one."""
    start = HEADER_BYTES + _TAG_BYTES * len(tags(frame))
    kind = int.from_bytes(frame[start - 2 : start])
    packet = frame[start:]
    if kind == IPV4 and len(packet) >= 20:
        return _ipv4(packet)
    if kind == IPV6 and len(packet) >= 40:
        return _ipv6(packet)
    return None


def _ipv4(packet: bytes) -> Ip:
    header_bytes = 4 * (packet[0] & 0x0F)
    total_bytes = int.from_bytes(packet[2:4])
    fragment_offset = int.from_bytes(packet[6:8]) & 0x1FFF
    payload = b"" if fragment_offset else packet[header_bytes:total_bytes]  # a later fragment has no transport header
    return Ip(source=packet[12:16], destination=packet[16:20], protocol=packet[9], dscp=packet[1] >> 2, payload=payload)


def _ipv6(packet: bytes) -> Ip:
    dscp = (int.from_bytes(packet[:2]) >> 6) & 0x3F
    protocol = packet[6]
    payload = packet[40 : 40 + int.from_bytes(packet[4:6])]
    if protocol == _HOP_BY_HOP_OPTIONS and len(payload) >= 8:  # MLD always carries them
        protocol = payload[0]
        payload = payload[8 + 8 * payload[1] :]
    return Ip(source=packet[8:24], destination=packet[24:40], protocol=protocol, dscp=dscp, payload=payload)


def ports(frame: bytes) -> tuple[int, int] | None:
    """Return the source and destination ports of UDP or TCP."""
    header = ip(frame)
    if header is None or header.protocol not in (UDP, TCP) or len(header.payload) < 4:
        return None
    return _TWO_WORDS.unpack_from(header.payload)


def dhcp_version(frame: bytes) -> int | None:
    """Return 4 for DHCP, 6 for DHCPv6, and None for any other frame."""
    header = ip(frame)
    if header is None or header.protocol != UDP:
        return None
    destination_port = int.from_bytes(header.payload[2:4])
    if len(header.source) == 4:
        return 4 if destination_port in _DHCP_PORTS else None
    return 6 if destination_port in _DHCPV6_PORTS else None


def group(frame: bytes) -> bytes | None:
    """Return the IP group that a multicast stream is sent to. Link-local groups, IGMP and MLD are no streams."""
    header = ip(frame) if is_multicast(frame) else None
    if header is None or header.protocol in (IGMP, ICMPV6):
        return None
    address = header.destination
    if len(address) == 4:
        is_group = 224 <= address[0] <= 239
        is_link_local = address[:3] == bytes([224, 0, 0])
    else:
        is_group = address[0] == 0xFF
        is_link_local = (address[1] & 0x0F) <= 2  # the scope
    return address if is_group and not is_link_local else None


def group_mac(address: bytes) -> bytes:
    """Return the MAC address of an IPv4 or IPv6 group."""
    if len(address) == 4:
        return b"\x01\x00\x5e" + bytes([address[1] & 0x7F]) + address[2:]
    return b"\x33\x33" + address[12:]


def memberships(frame: bytes) -> list[Membership]:
    """Return the joins and leaves in an IGMP (v1 to v3) or MLD (v1, v2) report; none for any other frame."""
    header = ip(frame) if is_multicast(frame) else None
    if header is None or len(header.payload) < 8:
        return []
    message = header.payload
    kind = message[0]
    if header.protocol == IGMP:
        if kind in _IGMP_JOINS or kind == _IGMP_LEAVE:
            return [Membership(message[4:8], kind != _IGMP_LEAVE)]
        return _group_records(message, 4) if kind == _IGMP_V3_REPORT else []
    if header.protocol == ICMPV6:
        if kind in (_MLD_JOIN, _MLD_LEAVE) and len(message) >= 24:
            return [Membership(message[8:24], kind == _MLD_JOIN)]
        return _group_records(message, 16) if kind == _MLD_V2_REPORT else []
    return []


def _group_records(message: bytes, address_bytes: int) -> list[Membership]:
    """Read the group records of an IGMPv3 or MLDv2 report, up to the first that is cut short."""
    found = []
    offset = 8
    for _ in range(int.from_bytes(message[6:8])):
        first_source = offset + 4 + address_bytes
        end = first_source + address_bytes * int.from_bytes(message[offset + 2 : offset + 4])
        if end > len(message):
            break
        kind = message[offset]
        address = message[offset + 4 : first_source]
        sources = tuple(message[at : at + address_bytes] for at in range(first_source, end, address_bytes))
        if kind in _EXCLUDE_RECORDS:  # all sources but some
            found.append(Membership(address, True))
        elif kind in _INCLUDE_RECORDS:  # an empty list leaves the group
            found.append(Membership(address, bool(sources), sources))
        elif kind in (_ALLOW_NEW_SOURCES, _BLOCK_OLD_SOURCES) and sources:
            found.append(Membership(address, kind == _ALLOW_NEW_SOURCES, sources))
        auxiliary_words = message[offset + 1]
        offset = end + 4 * auxiliary_words
    return found


def with_fcs(frame: bytes) -> bytes:
    return frame + crc32(frame).to_bytes(FCS_BYTES, "little")


def without_fcs(frame: bytes) -> bytes | None:
    """Return the frame without its FCS, or None if that is wrong."""
    body = frame[:-FCS_BYTES]
    return body if with_fcs(body) == frame else None


def summary(frame: bytes) -> str:
    """Return the tags in a few words, such as `VLAN 1000 p0 / VLAN 100 p5`."""
    return " / ".join(f"VLAN {tag.vid} p{tag.priority}" for tag in tags(frame)) or "untagged"
