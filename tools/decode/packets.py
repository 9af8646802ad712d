"""Finds the messages in captured packets."""

from collections.abc import Iterable, Iterator

from ...protocol.errors import WireError
from ...protocol.link.datagrams import MAGIC
from . import omci_detection as shapes
from .link import LinkReader
from .pcap import Packet
from .raw import Found, Tally

_ETHERNET, _LINUX_COOKED, _LINUX_COOKED_2 = 1, 113, 276
_BSD_LOOPBACK = 0
_USER_LINK_TYPES = range(147, 163)
_IPV4, _IPV6, _UDP = b"\x08\x00", b"\x86\xdd", b"\x11"
_WRITTEN_OLT_ADDRESS, _WRITTEN_OLT_MAC, _WRITTEN_ONU_MAC = bytes((192, 0, 2, 1)), bytes((2, 0, 0, 0)), bytes((6,))
_MICROSEMI_MAGIC = bytes.fromhex("cdab3412")
_MICROSEMI_MESSAGE_AT = {bytes.fromhex("2a300000"): 48, bytes.fromhex("0c280a00"): 56}
"""By opcode and event type: a frame to send, and a frame received."""


def _ethertype_and_payload(packet: Packet) -> tuple[bytes, bytes] | None:
    data = packet.data
    if packet.link_type == _ETHERNET:
        return shapes.untagged(data)
    if packet.link_type == _LINUX_COOKED:
        return shapes.untagged(data, 14)
    if packet.link_type == _LINUX_COOKED_2:
        return shapes.untagged(data[:2] + data[20:], 0)
    if packet.link_type == _BSD_LOOPBACK:
        return _IPV6 if data[4:5] >= b"\x60" else _IPV4, data[4:]
    if packet.link_type in _USER_LINK_TYPES:
        return shapes.OMCI_ETHERTYPE, shapes.omci_in_dump(data) or b""
    return None


def _microsemi(payload: bytes) -> Found | None:
    """The PAS5211 chip's host protocol. Its offsets count from the Ethernet header, and its integers are reversed."""
    frame = bytes(14) + payload
    start = _MICROSEMI_MESSAGE_AT.get(frame[28:32])
    if start is None or frame[20:24] != _MICROSEMI_MAGIC:
        return None
    channel, onu_id, length = (int.from_bytes(frame[at : at + 2], "little") for at in (32, 34, 40))
    message = frame[start : start + length]
    return (
        Found("omci", message, onu=f"onu-{channel}.{onu_id}", port=channel) if shapes.looks_like_omci(message) else None
    )


def _udp(ethertype: bytes, packet: bytes) -> tuple[bytes, bytes]:
    """The addresses with the ports, and the payload; both empty for anything but UDP."""
    if ethertype == _IPV4 and packet[9:10] == _UDP:
        addresses, udp = packet[12:20], packet[4 * (packet[0] & 15) :]
    elif ethertype == _IPV6 and packet[6:7] == _UDP:
        addresses, udp = packet[8:40], packet[40:]
    else:
        return b"", b""
    return addresses + udp[:4], udp[8 : int.from_bytes(udp[4:6])]


class PacketReader:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._link: LinkReader | None = None

    def read(self, packets: Iterable[Packet]) -> Iterator[Found]:
        for packet in packets:
            messages = self._messages(packet)
            self._tally.read["packet"] += 1
            self._tally.skipped["packet"] += messages is None
            for found in messages or ():
                found.unit, found.position = "packet", packet.number
                found.time_s = packet.time_s if found.time_s is None else found.time_s
                yield found

    def _messages(self, packet: Packet) -> list[Found] | None:
        inner = _ethertype_and_payload(packet)
        if inner is None:
            self._tally.warn(f"packets of link type {packet.link_type} are not understood")
            return None
        if message := shapes.omci_in_payload(*inner):
            return [self._attributed(Found("omci", message), packet)]
        if found := _microsemi(inner[1]):
            self._tally.formats["Microsemi PAS5211"] = None
            return [found]
        addresses, datagram = _udp(*inner)
        if datagram.startswith(MAGIC):
            return self._datagram(datagram, addresses)
        return [Found("omci", datagram)] if len(datagram) in (44, 48) and shapes.has_trailer(datagram) else None

    def _datagram(self, datagram: bytes, addresses: bytes) -> list[Found] | None:
        self._tally.formats["ponemu link"] = None
        self._link = self._link or LinkReader(self._tally)
        sniffed = _WRITTEN_OLT_ADDRESS not in (addresses[:4], addresses[4:8])
        try:
            return self._link.read(datagram, addresses, sniffed)
        except WireError:
            return None

    def _attributed(self, found: Found, packet: Packet) -> Found:
        """Only in our own captures do the addresses say whose a message is."""
        olt, onu = sorted((packet.data[:6], packet.data[6:12]))
        if packet.link_type == _ETHERNET and olt.startswith(_WRITTEN_OLT_MAC) and onu.startswith(_WRITTEN_ONU_MAC):
            found.port, found.emulated = int.from_bytes(olt[4:]), True
            known = packet.comment or (self._link and self._link.serial_ending(found.port, onu[2:]))
            found.onu = known or onu.hex(":")
        return found
