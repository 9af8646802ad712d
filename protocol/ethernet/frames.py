"""Looks into Ethernet frames, given as bytes without FCS. No function fails on a short or broken frame."""

from collections.abc import Container, Iterable
from struct import Struct
from typing import NamedTuple
from zlib import crc32

C_TAG, S_TAG = 0x8100, 0x88A8
TPIDS = (C_TAG, S_TAG, 0x9100)
IPV4, ARP, IPV6, EAPOL = 0x0800, 0x0806, 0x86DD, 0x888E
PPPOE = (0x8863, 0x8864)
IGMP, TCP, UDP, ICMPV6 = 2, 6, 17, 58
HEADER_BYTES, FCS_BYTES = 14, 4
BROADCAST = b"\xff" * 6
LOAD_INTERVAL_FRAMES = 32
"""Rate-only load is accounted per interval: one allocation in so many frames stands for all of them."""

_TWO_WORDS = Struct(">HH")
_IGMP_JOINS, _IGMP_LEAVE, _IGMP_V3_REPORT = (0x12, 0x16), 0x17, 0x22
_MLD_JOIN, _MLD_LEAVE, _MLD_V2_REPORT = 131, 132, 143


class Tag(NamedTuple):
    vid: int
    priority: int = 0
    dei: int = 0
    tpid: int = C_TAG

    @classmethod
    def from_tci(cls, tci: int, tpid: int = C_TAG) -> "Tag":
        return cls(tci & 0xFFF, tci >> 13, tci >> 12 & 1, tpid)

    @property
    def tci(self) -> int:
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
    """The VLAN tags, outermost first."""
    found: list[Tag] = []
    for offset in range(12, len(frame) - 5, 4):
        tpid, tci = _TWO_WORDS.unpack_from(frame, offset)
        if tpid not in tpids:
            break
        found.append(Tag.from_tci(tci, tpid))
    return tuple(found)


def retag(frame: bytes, remove: int = 0, add: Iterable[Tag] = ()) -> bytes:
    """Takes off the `remove` outermost tags, then puts on those of `add`, given outermost first."""
    return frame[:12] + b"".join(tag.pack() for tag in add) + frame[12 + 4 * remove :]


def ethertype(frame: bytes) -> int:
    """The type that follows the tags."""
    offset = 12 + 4 * len(tags(frame))
    return int.from_bytes(frame[offset : offset + 2])


def is_multicast(frame: bytes) -> bool:
    """Whether the destination is a group address, broadcast included."""
    return bool(frame and frame[0] & 1)


def ip(frame: bytes) -> Ip | None:
    start = HEADER_BYTES + 4 * len(tags(frame))
    kind, packet = int.from_bytes(frame[start - 2 : start]), frame[start:]
    if kind == IPV4 and len(packet) >= 20:
        later_fragment = int.from_bytes(packet[6:8]) & 0x1FFF
        payload = b"" if later_fragment else packet[4 * (packet[0] & 15) : int.from_bytes(packet[2:4])]
        return Ip(packet[12:16], packet[16:20], packet[9], packet[1] >> 2, payload)
    if kind == IPV6 and len(packet) >= 40:
        protocol, payload = packet[6], packet[40 : 40 + int.from_bytes(packet[4:6])]
        if protocol == 0 and len(payload) >= 8:  # hop-by-hop options, which MLD always carries
            protocol, payload = payload[0], payload[8 + 8 * payload[1] :]
        return Ip(packet[8:24], packet[24:40], protocol, int.from_bytes(packet[:2]) >> 6 & 63, payload)
    return None


def ports(frame: bytes) -> tuple[int, int] | None:
    """The source and destination ports of UDP or TCP."""
    header = ip(frame)
    if header is None or header.protocol not in (UDP, TCP) or len(header.payload) < 4:
        return None
    return _TWO_WORDS.unpack_from(header.payload)


def dhcp_version(frame: bytes) -> int | None:
    """4 for DHCP, 6 for DHCPv6."""
    header = ip(frame)
    if header is None or header.protocol != UDP:
        return None
    version, known = (4, (67, 68)) if len(header.source) == 4 else (6, (546, 547))
    return version if int.from_bytes(header.payload[2:4]) in known else None


def group(frame: bytes) -> bytes | None:
    """The IP group that a multicast stream is sent to. Link-local groups, IGMP and MLD are no streams."""
    header = ip(frame) if is_multicast(frame) else None
    if header is None or header.protocol in (IGMP, ICMPV6):
        return None
    address = header.destination
    if len(address) == 4:
        return address if address[0] >> 4 == 14 and address[:3] != b"\xe0\0\0" else None
    return address if address[0] == 0xFF and address[1] & 15 > 2 else None


def group_mac(address: bytes) -> bytes:
    """The MAC address of an IPv4 or IPv6 group."""
    return (
        b"\x01\x00\x5e" + bytes([address[1] & 127]) + address[2:] if len(address) == 4 else b"\x33\x33" + address[12:]
    )


def memberships(frame: bytes) -> list[Membership]:
    """The joins and leaves in an IGMP (v1 to v3) or MLD (v1, v2) report; none in any other frame."""
    header = ip(frame) if is_multicast(frame) else None
    if header is None or len(message := header.payload) < 8:
        return []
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


def _group_records(message: bytes, width: int) -> list[Membership]:
    found, offset = [], 8
    for _ in range(int.from_bytes(message[6:8])):
        first_source = offset + 4 + width
        end = first_source + width * int.from_bytes(message[offset + 2 : offset + 4])
        if end > len(message):
            break
        kind, address = message[offset], message[offset + 4 : first_source]
        sources = tuple(message[at : at + width] for at in range(first_source, end, width))
        if kind in (2, 4):  # exclude mode: all sources but some
            found.append(Membership(address, True))
        elif kind in (1, 3):  # include mode: an empty list leaves the group
            found.append(Membership(address, bool(sources), sources))
        elif kind in (5, 6) and sources:
            found.append(Membership(address, kind == 5, sources))
        offset = end + 4 * message[offset + 1]
    return found


def with_fcs(frame: bytes) -> bytes:
    return frame + crc32(frame).to_bytes(FCS_BYTES, "little")


def without_fcs(frame: bytes) -> bytes | None:
    """None if the FCS is wrong."""
    body = frame[:-FCS_BYTES]
    return body if with_fcs(body) == frame else None


def summary(frame: bytes) -> str:
    """The tags in a few words, such as `VLAN 1000 p0 / VLAN 100 p5`."""
    return " / ".join(f"VLAN {tag.vid} p{tag.priority}" for tag in tags(frame)) or "untagged"
