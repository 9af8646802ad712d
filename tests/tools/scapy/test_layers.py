import json
import random
from pathlib import Path

import pytest
from scapy.layers.l2 import Ether
from scapy.packet import Raw, fuzz
from scapy.utils import rdpcap

from ponemu.protocol.gtc.framing import GtcFraming
from ponemu.protocol.link import datagrams as wire
from ponemu.protocol.link.light import BurstHeader, Downstream, Light
from ponemu.protocol.omci.explain import explain
from ponemu.protocol.ploam_sets import ploam_set
from ponemu.protocol.standards import Standard
from ponemu.protocol.tc.framing import DownFrame
from ponemu.protocol.tc.ploam import Ploam
from ponemu.tools.scapy_layers import gpon, link, omci, ptp, twdm, xgpon, xgspon

LAYERS = dict(zip(Standard, (gpon, xgpon, xgspon, twdm, ptp), strict=True))
RANGING_TIME = bytes.fromhex("0404000003f94e00000000007d")


def test_building_gives_a_real_olts_bytes():
    assert bytes(gpon.Down(onu_id=4) / gpon.RangingTime(eqd_bits=260430)) == RANGING_TIME
    key = bytes.fromhex("e256ce76785c78717c7b3044ab28e2cd")
    assert (
        bytes(xgspon.Down(onu_id=19, seq=3, key=key) / xgspon.AssignAllocId(alloc_id=1093))[40:].hex()
        == "46398756280814e6"
    )
    assert bytes(xgspon.Down(onu_id=19, seq=4, key=key) / xgspon.RequestRegistration())[40:].hex() == "0293c646da331d7f"
    request = omci.get(256, 0, 9)
    request.tid, request.key = 0x8000, bytes.fromhex("184b8ad4d1ac4af4dd4b339ecc0d3370")
    assert bytes(request)[44:].hex() == "78dca53d"


def test_captured_ploam_dissects_and_builds_again():
    vectors = json.loads((Path(__file__).parents[2] / "data" / "gtc-vectors.json").read_text())["vectors"]
    for vector in (vector for vector in vectors if vector["kind"] == "ploam"):
        data = bytes.fromhex(vector["inputs"]["message"])
        packet = (gpon.Down if vector["inputs"]["direction"] == "down" else gpon.Up)(data)
        assert (packet.payload.name, bytes(packet)) == (vector["expected"]["message"], data)


@pytest.mark.parametrize("standard", Standard)
def test_every_message_has_the_fields_of_its_record(standard):
    draw, messages = random.Random(1), ploam_set(standard)
    for direction, bodies in messages.types.items():
        for record in bodies.values():
            body = record.unpack(draw.randbytes(36))
            data = messages.encode(Ploam(5, body), direction)
            header = getattr(LAYERS[standard], direction.title())
            layer = header(data).payload
            values = {"fragment_" if name == "fragment" else name: value for name, value in body.as_dict().items()}
            assert {name: getattr(layer, name) for name in values} == values
            assert bytes(header(onu_id=5) / type(layer)(**values)) == data
            assert record.wire_name in header(data).show(dump=True)


def test_a_check_is_kept_until_it_is_deleted():
    packet = gpon.Down(RANGING_TIME)
    packet.eqd_bits = 1
    assert bytes(packet)[-1] == RANGING_TIME[-1]
    del packet.check
    assert ploam_set(Standard.G_PON).verify(bytes(packet), "down")


def test_fuzzed_messages_pass_their_check():
    random.seed(1)
    packet = twdm.Down(onu_id=1023) / fuzz(twdm.ChannelProfile())
    built = {bytes(packet) for _ in range(5)}
    assert len(built) == 5 and all(ploam_set(Standard.NG_PON2).verify(data, "down") for data in built)


def test_junk_builds_again_unchanged():
    draw = random.Random(2)
    for _ in range(300):
        data = bytearray(draw.randbytes(48))
        data[2] &= 0x3F
        assert bytes(twdm.Down(bytes(data))) == data
        data[3:6] = draw.choice([b"\x0a\x00\xab", b"\x0a\x01\x00", b"\x0b\x00\x2d"])
        if data[3] == 0x0B:
            data[8:10] = draw.randrange(35).to_bytes(2)
        assert bytes(omci.Message(bytes(data))) == data


def test_omci_requests_by_attribute_name():
    packet = omci.Message(bytes(omci.create(268, 7, port_id=1100, direction=3)))
    assert (packet.class_id, packet.port_id, packet.direction_) == (268, 1100, 3)
    packet = omci.set(256, 0, administrative_state=1)
    packet.administrative_state = 0
    tree = explain(bytes(packet))
    assert (tree.name, tree.find("administrative_state").value, tree.find("check").meaning) == ("Set", 0, "correct CRC")
    extended = omci.Message(tid=9, ack_request=1, action="Get", device_id="extended", class_id=2) / omci.Mask(
        mask=0x8000
    )
    assert bytes(extended)[:-4].hex() == "0009490b0002000000028000"
    assert omci.Message(tid=9, ack=1, action="Get").answers(extended)


def test_an_extended_upload_has_a_layer_for_each_entity():
    records = bytes.fromhex("0001 0002 0000 8000 00 0002 0106 8000 8000 0400")
    packet = omci.Message(bytes(omci.Message(ack=1, action=14, device_id=0x0B, class_id=2) / records))
    assert (packet.mib_data_sync, packet.alloc_id, Raw in packet) == (0, 1024, False)


def test_a_real_omci_capture(shared):
    packets = rdpcap(str(shared / "captures" / "olt8820i_veip_from_olt.pcap"))
    assert all(bytes(packet) == packet.original and omci.Message in packet for packet in packets)
    uploaded = [packet for packet in packets if omci.Uploaded in packet]
    assert len({(packet.reported_class_id, packet.reported_instance) for packet in uploaded}) == 159
    assert next(packet.vendor_id for packet in uploaded if packet.reported_class_id == 256) == b"ZNTS"
    assert (Ether(dst="02:00:00:00:00:00", src="06:00:00:00:00:01") / omci.get(2, 0, 1)).type == 0x88B5


def test_link_layers_agree_with_the_links_codec():
    frame = GtcFraming().encode_frame(DownFrame(1, [RANGING_TIME]))
    lights = [Light(drop=drop, channel=0, lit=True, delay_ticks=5, power_mdbm=-21000) for drop in range(200)]
    step = wire.Step(77, lights, [Downstream(3, 0, 0, 0, frame)], [wire.Damage(1, 0, [8, 9])])
    (data,) = wire.datagrams(wire.Kind.STEP, wire.encode_step(step), sequence=4)
    packet = link.Datagram(data)
    assert (packet.ticks, len(packet.light_list), packet.light_list[199].power_mdbm) == (77, 200, -21000)
    assert [message.eqd_bits for message in packet.frame_list[0].ploams()] == [260430]
    built = link.Datagram(sequence=4) / link.Step(
        ticks=77,
        light_list=[link.Light(**light.as_dict()) for light in lights],
        frame_list=[link.Frame(port=3, data=frame)],
        damage_list=[link.Damage(drop=1, positions=[8, 9])],
    )
    assert bytes(built) == data
    assert link.PollRequest is link.Stir
    reply = link.Reply(deadline_ticks=9, burst_list=[link.Burst(drop=2, data=b"abc")], stir_list=[link.Stir(onu_id=6)])
    decoded = wire.decode_reply(bytes(reply))
    assert (
        decoded.bursts[0] == (BurstHeader.unpack(bytes(reply.burst_list[0])), b"abc")
        and decoded.poll_requests[0].onu_id == 6
    )
    assert isinstance(link.Datagram(data[:100]).payload, Raw)
