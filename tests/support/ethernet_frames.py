"""Frames built by scapy."""

from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Dot1Q, Ether

HOST, ROUTER = "02:00:00:00:00:01", "02:00:00:00:00:fe"
GROUP, GROUP_MAC = "239.1.1.1", "01:00:5e:01:01:01"


def frame(*tags, src=HOST, dst=ROUTER, body=None):
    packet = Ether(src=src, dst=dst)
    for tag in tags:
        packet /= tag if isinstance(tag, Dot1Q) else Dot1Q(vlan=tag)
    return bytes(packet / (body or IP(src="10.0.0.2", dst="10.0.0.1") / UDP(sport=5000, dport=6000)))


def igmp(kind, *tags):
    """An IGMPv2 join (0x16) or leave (0x17) of `GROUP`."""
    return frame(
        *tags, dst=GROUP_MAC, body=IP(src="10.0.0.2", dst=GROUP, proto=2) / bytes([kind, 0, 0, 0, 239, 1, 1, 1])
    )


def stream(*tags):
    return frame(*tags, src=ROUTER, dst=GROUP_MAC, body=IP(src="10.0.0.1", dst=GROUP) / UDP())


def reply(*tags):
    return frame(*tags, src=ROUTER, dst=HOST)
