"""Find the messages in captured packets."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from ...protocol.errors import WireError
from ...protocol.link.datagrams import MAGIC
from ...protocol.omci.message import BASELINE_BYTES, BASELINE_BYTES_WITHOUT_MIC
from ...protocol.serials import parse_serial
from . import omci_detection
from .link import LinkReader
from .pcap import Packet
from .raw import RawMessage, ReadReport

_ETHERNET = 1
_LINUX_COOKED = 113
_LINUX_COOKED_2 = 276
_IP_HEADER_AT = {0: 4, 108: 4, 101: 0, 228: 0, 229: 0}
"""By link type: BSD's and OpenBSD's loopback, and raw IP of either version, of version 4 and of version 6."""
# `--omci-udp` and the Broadband Forum's simulators put a channel termination's name and an ONU-ID first.
_TERMINATION_NAME = re.compile(rb"([ -~]++)(?:\0.*)?", re.DOTALL)
_TERMINATION_NAME_BYTES = 30
_RELAY_HEADER_BYTES = 32
_OUR_TERMINATION = re.compile(r"pon([0-9]{1,4})")
_USER_LINK_TYPES = range(147, 163)
_IPV4 = b"\x08\x00"
_IPV6 = b"\x86\xdd"
_UDP = b"\x11"
_WRITTEN_OLT_ADDRESS = bytes((192, 0, 2, 1))
_WRITTEN_OLT_MAC = bytes((2, 0, 0, 0))
_WRITTEN_ONU_MAC = bytes((6,))
_MICROSEMI_MAGIC = bytes.fromhex("cdab3412")
_MICROSEMI_MESSAGE_AT = {bytes.fromhex("2a300000"): 48, bytes.fromhex("0c280a00"): 56}
"""By opcode and event type: a frame to send, and a frame received."""


def _ethertype_and_payload(packet: Packet) -> tuple[bytes, bytes] | None:
    data = packet.data
    if packet.link_type == _ETHERNET:
        return omci_detection.untagged(data)
    if packet.link_type == _LINUX_COOKED:
        return omci_detection.untagged(data, 14)
    if packet.link_type == _LINUX_COOKED_2:
        return omci_detection.untagged(data[:2] + data[20:], 0)
    if packet.link_type in _IP_HEADER_AT:
        ip = data[_IP_HEADER_AT[packet.link_type] :]
        return _IPV6 if ip[:1] >= b"\x60" else _IPV4, ip
    if packet.link_type in _USER_LINK_TYPES:
        return omci_detection.OMCI_ETHERTYPE, omci_detection.omci_in_dump(data) or b""
    return None


def _microsemi(payload: bytes) -> RawMessage | None:
    """Read the PAS5211 chip's host protocol. Its offsets count from the Ethernet header; it is little-endian."""
    frame = bytes(14) + payload
    start = _MICROSEMI_MESSAGE_AT.get(frame[28:32])
    if start is None or frame[20:24] != _MICROSEMI_MAGIC:
        return None
    channel, onu_id, length = (int.from_bytes(frame[at : at + 2], "little") for at in (32, 34, 40))
    message = frame[start : start + length]
    return (
        RawMessage("omci", message, onu=f"onu-{channel}.{onu_id}", port=channel)
        if omci_detection.looks_like_omci(message)
        else None
    )


def _udp(ethertype: bytes, packet: bytes) -> tuple[bytes, bytes]:
    """Return the addresses with the ports, and the payload. Both are empty for anything but UDP."""
    if ethertype == _IPV4 and packet[9:10] == _UDP:
        addresses = packet[12:20]
        udp = packet[4 * (packet[0] & 15) :]
    elif ethertype == _IPV6 and packet[6:7] == _UDP:
        addresses = packet[8:40]
        udp = packet[40:]
    else:
        return b"", b""
    return addresses + udp[:4], udp[8 : int.from_bytes(udp[4:6])]


def _relayed(datagram: bytes) -> RawMessage | None:
    """Read a message behind the header of `--omci-udp`."""
    name = _TERMINATION_NAME.fullmatch(datagram[:_TERMINATION_NAME_BYTES])
    message = datagram[_RELAY_HEADER_BYTES:]
    if not name or not omci_detection.looks_like_omci(message):
        return None
    if not omci_detection.body_bytes(message) <= len(message) <= omci_detection.full_bytes(message):
        return None
    termination = name[1].decode()
    onu_id = int.from_bytes(datagram[_TERMINATION_NAME_BYTES:_RELAY_HEADER_BYTES])
    if ours := _OUR_TERMINATION.fullmatch(termination):
        return RawMessage("omci", message, onu=f"onu-{ours[1]}.{onu_id}", port=int(ours[1]))
    return RawMessage("omci", message, onu=f"onu-{termination}.{onu_id}")


def _serial_among(comments: Iterable[str], ending: bytes) -> str | None:
    """Return the comment that is the ONU's serial number. People add comments of their own in Wireshark."""
    for comment in comments:
        with suppress(ValueError):
            if parse_serial(comment).endswith(ending):
                return comment
    return None


class PacketReader:
    """Extracts OMCI from Ethernet and UDP, and hands the datagrams of ponemu's link to a `LinkReader`."""

    def __init__(self, report: ReadReport) -> None:
        self._report = report
        self._link: LinkReader | None = None

    def read(self, packets: Iterable[Packet]) -> Iterator[RawMessage]:
        for packet in packets:
            messages = self._messages(packet)
            self._report.read["packet"] += 1
            if messages is None:
                self._report.skipped["packet"] += 1
                continue
            for raw in messages:
                raw.unit = "packet"
                raw.position = packet.number
                if raw.time_s is None:
                    raw.time_s = packet.time_s
                yield raw

    def _messages(self, packet: Packet) -> list[RawMessage] | None:
        inner = _ethertype_and_payload(packet)
        if inner is None:
            self._report.warn(f"packets of link type {packet.link_type} are not understood")
            return None
        ethertype, payload = inner
        if message := omci_detection.omci_in_payload(ethertype, payload):
            return [self._attributed(RawMessage("omci", message), packet)]
        if raw := _microsemi(payload):
            self._report.formats["Microsemi PAS5211"] = None
            return [raw]
        addresses, datagram = _udp(ethertype, payload)
        if datagram.startswith(MAGIC):
            return self._datagram(datagram, addresses)
        if raw := _relayed(datagram):
            self._report.formats["OMCI over UDP"] = None
            return [raw]
        return (
            [RawMessage("omci", datagram)]
            if len(datagram) in (BASELINE_BYTES_WITHOUT_MIC, BASELINE_BYTES) and omci_detection.has_trailer(datagram)
            else None
        )

    def _datagram(self, datagram: bytes, addresses: bytes) -> list[RawMessage] | None:
        self._report.formats["ponemu link"] = None
        self._link = self._link or LinkReader(self._report)
        sniffed = _WRITTEN_OLT_ADDRESS not in (addresses[:4], addresses[4:8])
        try:
            return self._link.read(datagram, addresses, sniffed)
        except WireError:
            return None

    def _attributed(self, raw: RawMessage, packet: Packet) -> RawMessage:
        """Name the message's ONU and port if the MAC addresses are those of ponemu's own captures."""
        olt, onu = sorted((packet.data[:6], packet.data[6:12]))
        if packet.link_type == _ETHERNET and olt.startswith(_WRITTEN_OLT_MAC) and onu.startswith(_WRITTEN_ONU_MAC):
            raw.port = int.from_bytes(olt[4:])
            raw.emulated = True
            known = _serial_among(packet.comments, onu[2:])
            known = known or (self._link and self._link.serial_ending(raw.port, onu[2:]))
            raw.onu = known or onu.hex(":")
        return raw
