"""Flows, queues and groups, judged by the frames that leave the NNI and the UNI."""

from contextlib import asynccontextmanager

import pytest
from scapy.layers.inet import IP, UDP
from support.openolt import FIRST, SECOND, STANDARDS, frame, in_service, trace

from ponemu.protocol.omci import requests

ONUS = [{"count": 2, "profile": "four-port"}]
GEM_PORT = ALLOC_ID = 1024
TV_PORT = 4069
SUBSCRIBER = {"onu_id": 1, "port_no": 256}
SINGLE = {"pkt_tag_type": "single_tag", "o_vid": 900, "o_pbits": 255}
DOUBLE = {"pkt_tag_type": "double_tag", "o_vid": 901, "i_vid": 900, "o_pbits": 255}
PUSH = {"cmd": {"add_outer_tag": True}, "o_vid": 901}
POP = {"cmd": {"remove_outer_tag": True}}
TRAP = {"cmd": {"trap_to_host": True}}


def scheduler(direction, **rates):
    one = {"direction": direction, "alloc_id": ALLOC_ID, "traffic_shaping_info": rates, "tech_profile_id": 64}
    return {"traffic_scheds": [one], **SUBSCRIBER}


def queues(*directions):
    listed = [{"direction": one, "gemport_id": GEM_PORT, "aes_encryption": True} for one in directions]
    return {"traffic_queues": listed, **SUBSCRIBER}


def flow(flow_id, kind, classifier, action, **fields):
    route = {"gemport_id": GEM_PORT, "alloc_id": ALLOC_ID, "tech_profile_id": 64, **SUBSCRIBER}
    return {"flow_id": flow_id, "flow_type": kind, "classifier": classifier, "action": action, **route, **fields}


@asynccontextmanager
async def subscriber(standard="xgs-pon"):
    """The first ONU tags its first UNI with VLAN 900, by VOLTHA's recorded OMCI. The OLT has no flows yet."""
    async with in_service(standard, onus=ONUS) as rig:
        await rig.call("CreateTrafficSchedulers", **scheduler("UPSTREAM", cir=10_000, pir=90_000))
        await rig.call("CreateTrafficQueues", **queues("UPSTREAM", "DOWNSTREAM"))
        for one in trace():
            configures = one["method"] == "OmciMsgOut" and one["message"]["pkt"][4:6] in ("44", "48")
            if configures and one["message"]["onu_id"] == 1 and (one["t"] < 22 or 32 < one["t"] < 36):
                rig.lab.context.onu_at_olt(FIRST).send_omci(bytes.fromhex(one["message"]["pkt"]))
                await rig.lab.run("1ms")
        await rig.heard("20ms")
        yield rig


async def arrivals(rig, at, sending):
    await rig.lab.run("1ms")
    before = len(rig.lab.events("frame", at=at))
    await sending
    await rig.lab.run("20ms")
    return [bytes.fromhex(event["hex"]) for event in rig.lab.events("frame", at=at)[before:]]


async def up(rig, data):
    return await arrivals(rig, "nni", rig.lab.do("inject", onu=FIRST, uni=0, hex=data.hex()))


async def down(rig, data, count=1):
    return await arrivals(rig, "uni", rig.lab.do("inject", hex=data.hex(), count=count))


def to_host(*vids, **options):
    return frame(*vids, destination="020000000002", source="020000000001", **options)


@pytest.mark.parametrize("standard", STANDARDS)
async def test_frames_pass_only_while_their_flows_exist(standard):
    async with subscriber(standard) as rig:
        assert await up(rig, frame()) == await down(rig, to_host(901, 900)) == []
        await rig.call("FlowAdd", **flow(2**64 - 5, "upstream", SINGLE, PUSH))
        await rig.call("FlowAdd", **flow(2, "downstream", DOUBLE, POP))
        assert await up(rig, frame()) == [frame(901, 900)]
        assert await down(rig, to_host(901, 900)) == [to_host()]
        assert await down(rig, to_host(902, 900)) == await down(rig, to_host(900)) == []
        await rig.call("FlowRemove", flow_id=2**64 - 5)
        assert (await up(rig, frame()), await down(rig, to_host(901, 900))) == ([], [to_host()])


async def test_service_outlives_a_loss_of_the_onu_but_not_its_deletion():
    async with subscriber() as rig:
        await rig.call("FlowAdd", **flow(1, "upstream", SINGLE, PUSH))
        await rig.lab.do("deactivate", onu=FIRST)
        assert await rig.news("5s") == ["onu_ind 1 down", "onu_ind 1 up"]
        assert await up(rig, frame()) == [frame(901, 900)]
        await rig.call("DeleteOnu", onu_id=1)
        assert (await rig.refusal("FlowRemove", flow_id=1))[0] == "NOT_FOUND"
        await rig.call("CreateTrafficQueues", **queues("UPSTREAM") | {"onu_id": 2})
        assert list(rig.lab.context.onu_at_olt(SECOND).gem_ports) == [GEM_PORT]


async def test_actions_rewrite_the_tags():
    def tagged(*tags):
        return frame()[:12] + bytes.fromhex("".join(tags)) + frame()[12:]

    remark = {"add_outer_tag": True, "remark_outer_pbits": True, "translate_inner_tag": True}
    cases = [
        ({}, frame(900)),
        ({"cmd": {"translate_outer_tag": True}, "o_vid": 55}, frame(55)),
        (POP, frame()),
        (PUSH | {"o_tpid": 0x88A8}, tagged("88a80385", "81000384")),
        ({"cmd": remark, "o_vid": 901, "o_pbits": 5, "i_vid": 7}, tagged("8100a385", "81000384")),
    ]
    async with subscriber() as rig:
        for priority, (action, expected) in enumerate(cases):
            await rig.call("FlowAdd", **flow(priority, "upstream", SINGLE, action, priority=priority))
            assert await up(rig, frame()) == [expected]


async def test_a_flow_leaves_the_inner_tag_alone():
    """This is what VOLTHA sends for any service with a priority."""
    commands = dict.fromkeys(("remove_outer_tag", "translate_inner_tag", "remark_inner_pbits"), True)
    async with subscriber() as rig:
        await rig.call("FlowAdd", **flow(1, "downstream", DOUBLE, {"cmd": commands, "i_vid": 901, "i_pbits": 7}))
        assert await down(rig, to_host(901, 900)) == [to_host()]


async def test_priorities_select_flows_and_gem_ports():
    async with subscriber() as rig:
        await rig.call("FlowAdd", **flow(1, "downstream", DOUBLE | {"o_pbits": 0}, POP))
        assert await down(rig, to_host(901, 900)) and not await down(rig, to_host(901, 900, priority=3))
        await rig.call("FlowRemove", flow_id=1)
        replicated = {"gemport_id": 0, "replicate_flow": True, "pbit_to_gemport": {0: GEM_PORT, 3: 1025}}
        await rig.call("FlowAdd", **flow(2, "downstream", DOUBLE, POP, **replicated))
        outer_tag_of_priority_3 = to_host(901, priority=3)[:16]
        await down(rig, outer_tag_of_priority_3 + to_host(900)[12:], count=2)
        assert (await rig.call("GetGemPortStatistics", gemport_id=1025)).tx_packets == 2
        await rig.call("FlowRemove", flow_id=2)
        assert list(rig.lab.context.onu_at_olt(FIRST).gem_ports) == [GEM_PORT]


async def test_a_trapped_frame_comes_as_a_packet_and_can_be_answered():
    request = frame(payload=bytes(IP() / UDP(sport=68, dport=67) / bytes(40)))
    dhcp = SINGLE | {"eth_type": 0x0800, "ip_proto": 17, "src_port": 68, "dst_port": 67}
    async with subscriber() as rig:
        await rig.call("FlowAdd", **flow(1, "upstream", SINGLE, PUSH, priority=1000))
        await rig.call("FlowAdd", **flow(2, "upstream", dhcp, TRAP, priority=10000, cookie=2**63, uni_id=3))
        assert await up(rig, request) == [] and await up(rig, frame())
        (packet,) = [one.pkt_ind for one in await rig.heard()]
        assert packet.pkt == request[:12] + b"\x81\x00\x03\x84" + request[12:]
        assert (packet.intf_type, packet.onu_id, packet.uni_id, packet.port_no) == ("pon", 1, 3, 256)
        assert (packet.gemport_id, packet.cookie) == (GEM_PORT, 2**63)
        assert (await rig.lab.do("frames", trapped=True))["count"] == 1
        for gem_port in (GEM_PORT, 0):
            sending = rig.call("OnuPacketOut", gemport_id=gem_port, pkt=to_host(900), **SUBSCRIBER)
            assert await arrivals(rig, "uni", sending) == [to_host()]


async def test_packets_pass_both_ways_at_the_nni():
    lldp = frame(ethertype=0x88CC, destination="0180c200000e")
    nowhere = dict.fromkeys(("access_intf_id", "onu_id", "uni_id", "gemport_id"), -1)
    async with in_service() as rig:
        classifier = {"pkt_tag_type": "untagged", "eth_type": 0x88CC}
        await rig.call("FlowAdd", **flow(1, "downstream", classifier, TRAP, **nowhere))
        await down(rig, lldp)
        await down(rig, frame())
        assert [(one.pkt_ind.intf_type, one.pkt_ind.pkt) for one in await rig.heard()] == [("nni", lldp)]
        assert await arrivals(rig, "nni", rig.call("UplinkPacketOut", pkt=lldp)) == [lldp]


async def test_a_trap_takes_any_tagged_frame_of_its_protocol_before_any_flow():
    pppoe = {"pkt_tag_type": "double_tag", "eth_type": 0x8863, "o_pbits": 3}
    tagged = [frame(900, ethertype=0x8863), frame(901, 900, ethertype=0x8863)]
    async with subscriber() as rig:
        await rig.call("FlowAdd", **flow(1, "downstream", DOUBLE, POP, priority=1000))
        await rig.call("FlowAdd", flow_id=2, flow_type="downstream", classifier=pppoe, action=TRAP)
        await rig.call("FlowAdd", flow_id=3, flow_type="downstream", classifier={"eth_type": 0x88CC}, action=TRAP)
        for data in (*tagged, frame(ethertype=0x8863), frame(900, ethertype=0x88CC)):
            await down(rig, data)
        assert [one.pkt_ind.pkt for one in await rig.heard()] == tagged


@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon"])
async def test_a_multicast_stream_reaches_the_members_of_its_group(standard):
    def stream(*vids):
        return frame(*vids, destination="01005e010101", payload=bytes(IP(dst="239.1.1.1") / UDP() / bytes(40)))

    translation = {"cmd": {"remove_outer_tag": True, "translate_inner_tag": True}, "i_vid": 900}
    member = {"group_id": 5, "members": [{"gem_port_id": TV_PORT}]}
    async with subscriber(standard) as rig:
        for tid, request in enumerate(
            [
                requests.create(268, TV_PORT, port_id=TV_PORT, direction=2),
                requests.create(281, TV_PORT, gem_port_network_ctp_connectivity_pointer=TV_PORT),
                requests.create(47, 9, bridge_id_pointer=0x0202, port_num=9, tp_type=6, tp_pointer=TV_PORT),
            ],
            1,
        ):
            assert (await rig.omci(request.pack_as(tid).hex()))[0][8] == 0
        await rig.call("FlowAdd", **flow(1, "upstream", SINGLE, PUSH))
        await rig.call("PerformGroupOperation", group_id=5, command="SET_MEMBERS", action=translation)
        classifier = DOUBLE | {"i_vid": 33, "dst_ip": 0xEF010101}
        await rig.call("FlowAdd", flow_id=2, flow_type="multicast", group_id=5, classifier=classifier)
        assert await down(rig, stream(901, 33)) == []
        await rig.call("PerformGroupOperation", command="ADD_MEMBERS", **member)
        assert await down(rig, stream(901, 33)) == [stream()]
        assert (await rig.call("GetGemPortStatistics", gemport_id=TV_PORT)).tx_bytes == len(stream(900))
        await rig.call("PerformGroupOperation", command="REMOVE_MEMBERS", **member)
        assert await down(rig, stream(901, 33)) == []
        await rig.call("PerformGroupOperation", command="SET_MEMBERS", **member)
        await rig.call("DeleteGroup", group_id=5)
        assert await down(rig, stream(901, 33)) == []


async def test_schedulers_limit_both_directions():
    async with subscriber() as rig:
        await rig.call("FlowAdd", **flow(1, "upstream", SINGLE, PUSH))
        await rig.call("FlowAdd", **flow(2, "downstream", DOUBLE, POP))
        await rig.lab.do("offer", onu=FIRST, uni=0, mbps=500)
        await rig.call("CreateTrafficSchedulers", **scheduler("UPSTREAM", pir=40_000))
        await rig.lab.run("300ms")
        assert (await rig.lab.do("throughput", onu=FIRST))["carried_mbps"] == pytest.approx(40, rel=0.05)
        await rig.lab.do("offer", onu=FIRST, uni=0, mbps=0)
        kilobyte = to_host(901, 900, payload=bytes(978))
        await rig.call("CreateTrafficSchedulers", **scheduler("DOWNSTREAM", pir=1000, pbs=80))
        assert len(await down(rig, kilobyte, count=30)) == 10
        await rig.call("RemoveTrafficSchedulers", **scheduler("DOWNSTREAM"))
        assert len(await down(rig, kilobyte, count=30)) == 30


async def test_removal_forgives_any_order_and_repetition():
    async with subscriber() as rig:
        onu = rig.lab.context.onu_at_olt(FIRST)
        await rig.call("FlowAdd", **flow(1, "upstream", SINGLE, PUSH))
        for _ in range(2):
            await rig.call("RemoveTrafficQueues", **queues("BIDIRECTIONAL"))
            await rig.call("RemoveTrafficSchedulers", **scheduler("UPSTREAM"))
        assert (list(onu.gem_ports), onu.tconts, await up(rig, frame())) == ([GEM_PORT], {}, [])
        await rig.call("FlowRemove", flow_id=1)
        assert not onu.gem_ports


async def test_statistics_count_the_frames():
    async with subscriber() as rig:
        await rig.call("FlowAdd", **flow(1, "upstream", SINGLE, PUSH))
        await rig.call("FlowAdd", **flow(2, "downstream", DOUBLE, POP))
        await up(rig, frame(destination="ff" * 6))
        await down(rig, to_host(901, 900), count=3)
        await down(rig, to_host(7))
        await rig.heard()
        nni, pon = rig.statistics
        assert (nni.intf_id, pon.intf_id) == (0x01000000, 0x20000000)
        assert (nni.rx_packets, nni.rx_ucast_packets, nni.rxPacketsDropped, nni.tx_bcast_packets) == (4, 4, 1, 1)
        assert (pon.rx_bytes, pon.tx_bytes, nni.tx_bytes) == (78, 3 * 78, 82)
        assert (await rig.call("GetNniPortStatistics")).rx_bytes == nni.rx_bytes
        assert (await rig.call("GetPonPortStatistics")).rxOmci == pon.rxOmci > 30
        assert (await rig.call("GetNniPortStatistics", intf_id=nni.intf_id)).rx_bytes == nni.rx_bytes
        assert (await rig.call("GetPonPortStatistics", intf_id=pon.intf_id)).rx_bytes == pon.rx_bytes
        onu = await rig.call("GetOnuStatistics", onu_id=1)
        gem = await rig.call("GetGemPortStatistics", onu_id=1, gemport_id=GEM_PORT)
        assert (onu.rx_packets, onu.tx_packets) == (gem.rx_packets, gem.tx_packets) == (1, 3)
        assert 78 < (await rig.call("GetAllocIdStatistics", onu_id=1, alloc_id=ALLOC_ID)).rxBytes < 100
