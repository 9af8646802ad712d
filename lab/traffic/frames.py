"""Builds test frames, and sums frames up for results."""

from collections.abc import Mapping, Sequence
from hashlib import blake2b
from ipaddress import IPv4Address

from ...protocol import ethernet
from ...protocol.ethernet import Tag
from ..types import FrameSummary
from .packets import layers

NETWORK_MAC = bytes.fromhex("0200000000fe")
_EXPERIMENTAL_ETHERTYPE = 0x88B6
_STREAM_SOURCE = "192.0.2.1"
_STREAM_PORT = 5004


def host_mac(serial: str, which: int | str) -> bytes:
    """Return a locally administered address for a host behind an ONU."""
    return b"\x02" + blake2b(f"{serial} {which}".encode(), digest_size=5).digest()


def plain_frame(destination: bytes, source: bytes, tags: Sequence[Tag], size: int, group: IPv4Address | None) -> bytes:
    """Return a frame whose `size` counts the tags and the FCS. With a `group`, it is a UDP datagram of that stream."""
    room = size - ethernet.HEADER_BYTES - 4 * len(tags) - ethernet.FCS_BYTES
    ethertype = _EXPERIMENTAL_ETHERTYPE
    payload = (bytes(range(256)) * (room // 256 + 1))[:room]
    if group:
        header = layers().IP(src=_STREAM_SOURCE, dst=str(group)) / layers().UDP(sport=_STREAM_PORT, dport=_STREAM_PORT)
        ethertype = ethernet.IPV4
        payload = bytes(header / payload[len(header) :])
    return ethernet.retag(destination + source + ethertype.to_bytes(2) + payload, 0, tags)


def frame_fields(frame: bytes) -> FrameSummary:
    tags = ethernet.tags(frame)
    return {
        "vlans": [tag.vid for tag in tags],
        "priorities": [tag.priority for tag in tags],
        "size": len(frame) + ethernet.FCS_BYTES,
        "hex": frame.hex(),
    }


def frame_of(fields: Mapping[str, object]) -> bytes:
    """Return the frame of a `frame` event. It is empty if unusable, since an ONU's host may be anyone's program."""
    try:
        text = fields.get("hex")
        return bytes.fromhex(text) if isinstance(text, str) else b""
    except ValueError:
        return b""
