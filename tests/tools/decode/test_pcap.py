import struct

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from support.captures import EXTENDED, GET, GOT, decode, ethernet, pcap, pcapng

from ponemu.tools.decode.summary import summarise

FRAME = ethernet(GET)


def block(kind, body):
    body += bytes(-len(body) % 4)
    return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


def option(code, value):
    return struct.pack("<HH", code, len(value)) + value + bytes(-len(value) % 4)


def section(*blocks, options=b"", snap_bytes=0):
    header = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    return header + block(1, struct.pack("<HHI", 1, 0, snap_bytes) + options) + b"".join(blocks)


def packet(ticks, frame=FRAME, options=b"", interface=0):
    head = struct.pack("<5I", interface, *divmod(ticks, 2**32), len(frame), len(frame))
    return block(6, head + frame + bytes(-len(frame) % 4) + options)


def times(contents):
    messages, tally = decode(contents)
    assert not tally.warnings
    return [each.raw.time_s for each in messages]


def test_interfaces_and_byte_order_begin_anew_in_each_section():
    in_nanoseconds = section(packet(5 * 10**9), options=option(9, b"\x09"))
    assert times(in_nanoseconds + pcapng([FRAME], ">") + in_nanoseconds) == [5, 60.25, 5]


def test_a_time_offset_and_a_binary_resolution():
    assert times(section(packet(1536), options=option(9, b"\x8a") + option(14, struct.pack("<q", 1000)))) == [1001.5]


@pytest.mark.parametrize(("snap_bytes", "kept"), [(0, 48), (54, 40)])
def test_simple_packets(snap_bytes, kept):
    simple = block(3, struct.pack("<I", len(FRAME)) + FRAME[: 14 + kept])
    assert [each.data for each in decode(section(simple, snap_bytes=snap_bytes))[0]] == [GET[:kept]]


def test_a_packet_of_an_undescribed_interface_is_damage():
    messages, tally = decode(section(packet(0), packet(0, interface=1)))
    assert len(messages) == 1 and "damaged after 1 packet" in tally.warnings[0]


@pytest.mark.parametrize(
    ("link_type", "prefix", "ip"),
    [(101, b"", IP), (101, b"", IPv6), (228, b"", IP), (229, b"", IPv6), (108, b"\0\0\0\2", IP)],
)
def test_omci_udp_framing_in_link_types_without_ethernet(link_type, prefix, ip):
    header = b"pon2".ljust(30, b"\0") + b"\0\7"
    source = "::1" if ip is IPv6 else "127.0.0.1"
    sent = [GET, GOT[:44], EXTENDED]
    packets = [prefix + bytes(ip(src=source, dst=source) / UDP() / (header + message)) for message in sent]
    messages, _ = decode(pcap(packets, link_type=link_type))
    assert [(each.data, each.raw.port, each.raw.onu) for each in messages] == [(each, 2, "onu-2.7") for each in sent]


def test_only_a_serial_number_in_a_comment_names_the_onu():
    frame = bytes.fromhex("060000000001 020000000000 88b5") + GET
    remark = option(1, b"look at this")
    packets = packet(0, frame, remark), packet(0, frame, remark + option(1, b"PONE00000001"))
    assert [each.raw.onu for each in decode(section(*packets))[0]] == ["06:00:00:00:00:01", "PONE00000001"]


@pytest.mark.parametrize("exchange", [[GET, GOT, GET, GOT], [GET, GOT, GET]])
def test_a_request_repeated_after_its_answer_was_lost_is_a_retransmission(exchange):
    (summary,) = summarise(decode(pcap(map(ethernet, exchange)))[0])
    assert (summary["retransmissions"], summary["unanswered"]) == (1, [])
