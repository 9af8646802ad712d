"""What real OLTs and VOLTHA provisioned, replayed into an OMCI agent, carries frames."""

import json
import re
from itertools import takewhile
from pathlib import Path

from support.bridge_bench import Bench, frame, reply, vids
from support.omci_bench import Bench as AgentBench
from support.omci_bench import frames_in

from ponemu.onu.omci.profile import OnuProfile
from ponemu.protocol import ethernet
from ponemu.protocol.omci.codes import MessageType
from ponemu.protocol.omci.message import parse
from ponemu.protocol.omci.replies import upload_records
from ponemu.protocol.standards import Standard


def replayed(frames, profile=None):
    """The ONU is the one whose upload is among the frames, unless a profile is given."""
    messages = [parse(data) for data in frames]
    uploads = [message for message in messages if message.ack and message.action == MessageType.MIB_UPLOAD_NEXT]
    records = tuple(record for message in uploads for record in upload_records(message))
    onu = AgentBench(profile or OnuProfile(records=records), Standard.G_PON)
    for message in messages:
        if message.ack_request:
            onu.ask(message)
    return Bench(onu.agent.mib)


def assert_carries(bench, uni, on_uni, vid, port_id, alloc_id):
    assert bench.blame_up(frame(*on_uni), uni) is None
    assert bench.up(frame(*on_uni), uni, alloc_id) == (port_id, ethernet.retag(frame(), 0, [ethernet.Tag(vid)]))
    assert bench.down(reply(vid), port_id) == {uni: reply(*on_uni)}
    assert bench.blame_up(frame(999), uni).class_id in (84, 171)
    assert bench.down(reply(999), port_id) == {}


def test_a_veip_service_without_a_mapper(shared):
    bench = replayed(frames_in(shared / "captures/olt8820i_veip_from_olt.pcap"))
    assert_carries(bench, 4, [2222], 2222, 0x102, 0x100)
    assert bench.blame_up(frame(2222), 0).class_id == 47


def test_four_bridges_without_mappers(shared):
    bench = replayed(frames_in(shared / "captures/olt8820i_4untag_from_olt.pcap"))
    for uni, vid in ((1, 22), (2, 33), (3, 44)):
        assert_carries(bench, uni, [], vid, 0x102 + uni, 0x101 + uni)
    assert list(bench.down(reply(33, destination=ethernet.BROADCAST), 0xFFE)) == [2]


def test_four_bridges_with_mappers_and_a_broadcast_port(shared):
    bench = replayed(frames_in(shared / "captures/oltgcom_4untag_from_olt.pcap"))
    for uni, vid in enumerate((11, 22, 33, 44)):
        assert_carries(bench, uni, [], vid, 0x118 + uni, 0x100 + uni)
    assert vids(bench.down(reply(22, destination=ethernet.BROADCAST), 0xFFD)[1]) == []


def test_one_bridge_for_five_ports(shared):
    found = re.findall(r"capture:(\w+)", (shared / "captures/broadcom-omci.msg").read_text())
    bench = replayed(map(bytes.fromhex, found), OnuProfile(ethernet_unis=tuple(range(0x101, 0x106))))
    for uni in range(5):
        assert_carries(bench, uni, [], 4091, 0x400, 0x400)


def test_a_service_without_a_gal_profile_or_rules(shared):
    data = (shared / "captures/microsemi-olt-with-onu.pcap").read_bytes()
    bench = replayed(re.findall(rb"\x2a\x30.{18}(.{44})", data, re.DOTALL), OnuProfile())
    assert bench.up(frame(7), 0, 1000) == (1000, frame(7))
    assert bench.down(reply(7), 1000) == {0: reply(7)}


def test_a_subscriber_of_voltha():
    lines = map(json.loads, (Path(__file__).parents[2] / "data/voltha-trace.jsonl").read_text().splitlines())
    omci = [line["message"] for line in lines if line["method"] in ("OmciMsgOut", "Indication.omci_ind")]
    frames = [bytes.fromhex(message["pkt"]) for message in omci if (message["intf_id"], message["onu_id"]) == (0, 1)]
    bench = replayed(takewhile(lambda data: parse(data).action != MessageType.DELETE, frames))
    assert_carries(bench, 0, [], 4091, 1024, 1024)
