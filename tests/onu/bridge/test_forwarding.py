import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.bridge_bench import ALLOC, GATEWAY, HOME, PORT, UNI, Bench, frame, reply, vids

from ponemu.protocol import ethernet
from ponemu.protocol.ethernet import Tag
from ponemu.protocol.omci.catalog import entity_class
from ponemu.protocol.sim.clock import SECOND

NEIGHBOUR = bytes.fromhex("020000000002")


@pytest.fixture
def bench():
    return Bench().provision()


def test_a_service_carries_frames_both_ways(bench):
    assert bench.up(frame()) == (PORT, frame(100))
    assert bench.down(reply(100)) == {0: reply()}
    assert (bench.bridge.gem_ports(), len(bench.requests), bench.events) == ({PORT}, 1, [])


@pytest.mark.parametrize("entity", [(45, 7), (47, 1), (47, 2), (130, 9), (266, PORT), (268, PORT), (272, 1)])
def test_a_missing_entity_stops_both_directions_and_is_named(bench, entity):
    bench.delete(*entity)
    assert (bench.up(frame()), bench.down(reply(100))) == (None, {})
    assert bench.blame_up(frame()).class_id == bench.blame_down(reply(100)).class_id == entity[0]
    assert [event.fields for event in bench.events] == [{"layer": "bridge", "cause": "missing-entity"}] * 2


@pytest.mark.parametrize(
    ("entity", "values", "blamed"),
    [
        ((256, 0), {"administrative_state": 1}, (256, 0)),
        ((11, UNI), {"administrative_state": 1}, (11, UNI)),
        ((264, UNI), {"administrative_state": 1}, (264, UNI)),
        ((11, UNI), {"pppoe_filter": 1}, (11, UNI)),
        ((171, UNI), {"enhanced_mode": 1}, (171, UNI)),
        ((47, 1), {"bridge_id_pointer": 8}, (45, 8)),
        ((47, 1), {"tp_pointer": 0x0401}, (47, None)),
        ((130, 9), {"interwork_tp_pointer_for_pbit_priority_0": 0xFFFF}, (130, 9)),
        ((266, PORT), {"interworking_option": 0}, (266, PORT)),
        ((266, PORT), {"service_profile_pointer": 3}, (130, 3)),
        ((268, PORT), {"direction": 2}, (268, PORT)),
        ((268, PORT), {"tcont_pointer": 0x8001}, (262, 0x8001)),
        ((268, PORT), {"traffic_management_pointer_for_upstream": 0x8100}, (277, 0x8100)),
        ((262, 0x8000), {"alloc_id": 0xFF}, (262, 0x8000)),
    ],
)
def test_a_wrong_value_stops_upstream_traffic_and_is_named(bench, entity, values, blamed):
    bench.set(*entity, **values)
    assert bench.up(frame()) is None
    assert bench.blame_up(frame())[:2] == blamed


def test_a_uni_without_a_link_passes_nothing(bench):
    bench.bridge.has_link = lambda uni_index: False
    assert (bench.up(frame()), bench.down(reply(100)), bench.blame_up(frame()).text) == (None, {}, "has no link")


def test_a_port_that_points_to_no_uni_is_named(bench):
    bench.set(47, 1, tp_pointer=0x0401)
    assert "0x0001 points to 11/0x0401, which does not exist" in bench.blame_up(frame()).text


def test_the_maximum_frame_size_leaves_room_for_tags(bench):
    assert bench.up(frame(100, size=1518))
    assert bench.up(frame(size=1519)) is None
    assert bench.bridge.pm_counters(24, UNI)["frames_too_long"] == 1


@pytest.mark.parametrize(("association", "pointer"), [(0, 1), (0, 2), (1, 9), (2, UNI), (5, PORT)])
def test_tagging_by_each_association(bench, association, pointer):
    bench.delete(84, 2)
    bench.set(171, UNI, association_type=association, associated_me_pointer=pointer)
    assert bench.up(frame()) == (PORT, frame(100))
    assert bench.down(reply(100)) == {0: reply()}


def test_a_veip_comes_after_the_ethernet_ports(bench):
    bench.set(47, 1, tp_type=11, tp_pointer=0x0601)
    bench.set(171, UNI, association_type=10, associated_me_pointer=0x0601)
    assert bench.bridge.unis() == [False, False, True]
    assert (bench.up(frame(), uni=2), bench.down(reply(100))) == ((PORT, frame(100)), {2: reply()})


def test_a_mapper_may_sit_on_the_uni_without_a_bridge(bench):
    for entity in ((47, 1), (47, 2), (45, 7)):
        bench.delete(*entity)
    bench.set(130, 9, tp_type=1, tp_pointer=UNI)
    assert (bench.up(frame()), bench.down(reply(100))) == ((PORT, frame(100)), {0: reply()})


def test_class_78_tags_and_strips(bench):
    bench.delete(171, UNI)
    modes = {"upstream_vlan_tagging_operation_mode": 1, "downstream_vlan_tagging_operation_mode": 1}
    bench.create(78, UNI, upstream_vlan_tag_tci_value=100, **modes)
    assert [vids(bench.up(sent)[1]) for sent in (frame(), frame(5))] == [[100], [100]]
    assert bench.down(reply(100)) == {0: reply()}


def test_the_mapper_chooses_the_gem_port(bench):
    bench.gem_port(1101, [5])
    assert [bench.up(frame(Tag(100, priority)))[0] for priority in (0, 5)] == [PORT, 1101]
    bench.delete(84, 2)
    bench.rules()
    bench.set(130, 9, default_pbit_assumption=5)
    assert bench.up(frame()) == (1101, frame())


def test_the_key_ring_decides_on_upstream_encryption(bench):
    assert not bench.bridge.encrypts(PORT)
    bench.set(268, PORT, encryption_key_ring=1)
    assert bench.bridge.encrypts(PORT)


@pytest.fixture
def two_ports(bench):
    bench.create(47, 3, bridge_id_pointer=7, tp_type=1, tp_pointer=UNI + 1)
    bench.rules()
    return bench


def test_the_bridge_floods_until_it_has_learnt_and_after_it_has_forgotten(two_ports):
    assert list(two_ports.down(reply(100))) == [0, 1]
    two_ports.up(frame(100), uni=1)
    assert list(two_ports.down(reply(100))) == [1]
    two_ports.scheduler.advance(301 * SECOND)
    assert list(two_ports.down(reply(100))) == [0, 1]


def test_a_trace_leaves_nothing_behind(two_ports):
    assert two_ports.blame_up(frame(100), uni=1) is None
    assert (two_ports.bridge.backlog_bytes(ALLOC), two_ports.bridge.pm_counters(296, UNI + 1)["packets"]) == (0, 0)
    assert list(two_ports.down(reply(100))) == [0, 1]


def test_unknown_addresses_may_be_discarded(two_ports):
    two_ports.set(45, 7, unknown_mac_address_discard=1)
    assert two_ports.down(reply(100)) == {}
    assert list(two_ports.down(reply(100, destination=ethernet.BROADCAST))) == [0, 1]
    assert two_ports.up(frame(100, destination=NEIGHBOUR))
    assert list(two_ports.down(reply(100))) == [0]


@pytest.mark.parametrize("allowed", [0, 1])
def test_unis_reach_each_other_only_with_port_bridging(two_ports, allowed):
    two_ports.set(45, 7, port_bridging_ind=allowed)
    two_ports.up(frame(100, source=NEIGHBOUR), uni=1)
    two_ports.delivered.clear()
    assert two_ports.up(frame(100, destination=NEIGHBOUR)) is None
    assert [uni for uni, _ in two_ports.delivered] == [1] * allowed


def test_the_learning_depth_limits_senders(bench):
    bench.set(47, 1, mac_learning_depth=1)
    assert [bool(bench.up(frame(source=source))) for source in (HOME, NEIGHBOUR, HOME)] == [True, False, True]


def test_pm_counters(two_ports):
    two_ports.up(frame(100, size=196))
    two_ports.up(frame(Tag(100, 3), destination=ethernet.BROADCAST))
    two_ports.up(frame(7))
    two_ports.down(reply(100, destination=ethernet.BROADCAST))
    counters = two_ports.bridge.pm_counters
    uni = counters(296, UNI)
    assert (uni["packets"], uni["octets"], uni["broadcast_packets"], uni["packets_128_to_255_octets"]) == (3, 336, 1, 1)
    assert (counters(322, 2)["packets"], counters(321, 2)["packets"], counters(321, 3)["packets"]) == (2, 1, 1)
    assert counters(52, 1)["received_and_discarded_counter"] == 1
    assert counters(341, PORT) == {
        "transmitted_gem_frames": 2,
        "received_gem_frames": 1,
        "transmitted_payload_bytes": 268,
        "received_payload_bytes": 68,
    }
    two_ports.create(334, 1, control_block=bytes.fromhex("0000 000b 0101 0000 0000 4000 6000 0000"))
    assert counters(334, 1)["frames"] == 1
    for class_id in (24, 52, 89, 267, 296, 311, 321, 322, 334, 341):
        assert set(counters(class_id, 1)) <= set(entity_class(class_id).by_key)


@given(st.data())
def test_no_mib_and_no_frame_raises(data):
    bench = Bench().provision()
    bench.create(310, 1, multicast_operations_profile_pointer=1)
    bench.create(309, 1)
    bench.create(280, 0, pir=1000)
    bench.bridge.offer("load", 0, frame(), 10)
    for _ in range(8):
        entity = data.draw(st.sampled_from([name for name in bench.mib if name[1] not in range(0x8001, 0x8010)]))
        attribute = data.draw(st.sampled_from([item for item in entity_class(entity[0]).attributes if item.size]))
        numbers = [number % 256**attribute.size for number in (0, 1, 2, 3, 5, 7, 9, UNI, 0x8000)]
        likely = st.sampled_from([number.to_bytes(attribute.size) for number in numbers])
        value = data.draw(likely | st.binary(min_size=attribute.size, max_size=attribute.size))
        bench.set(*entity, **{attribute.key: value})
        start = data.draw(st.sampled_from([b"", GATEWAY + HOME, b"\x01" * 12 + b"\x08\x00\x45"]))
        sent = start + data.draw(st.binary(max_size=60))
        bench.up(sent)
        assert all(out[:12] == sent[:12] for out in bench.down(sent).values())
        bench.bridge.granted(ALLOC, 100)
        assert all(isinstance(hop.text, str) for route in bench.bridge.trace_up(0, frame()) for hop in route.hops)


def test_enhanced_mode_uses_the_enhanced_table_alone(bench):
    row = bytes.fromhex("00000001 f8000000 80050000 400f0000 00080324 00000000 00000000")
    bench.set(171, UNI, enhanced_mode=1, enhanced_received_frame_classification_and_processing_table=row)
    assert (bench.up(frame()), bench.up(frame(10))) == (None, (PORT, frame(100)))
    assert bench.down(reply(100)) == {0: reply(10)}
