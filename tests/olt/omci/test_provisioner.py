from typing import get_args

import pytest
from scapy.layers.l2 import Dot1AD, Dot1Q
from support.ethernet_frames import frame, igmp, reply, stream
from support.omci_bench import contents_of, frames_in
from support.omci_pair import OmciPair

from ponemu.lab.profiles.file import load_profile
from ponemu.olt.omci.provisioner import dangling
from ponemu.olt.omci.service import Part, Service
from ponemu.onu.omci.profile import OnuProfile, Quirks
from ponemu.protocol.errors import ActionError, NotFoundError
from ponemu.protocol.omci.codes import Me, MessageType
from ponemu.protocol.omci.message import parse
from ponemu.protocol.omci.replies import upload_records

FOUR_PORTS = OnuProfile(ethernet_unis=(0x101, 0x102, 0x103, 0x104))


@pytest.mark.parametrize(
    ("service", "at_uni", "at_nni"),
    [
        (Service(100), (), (100,)),
        (Service(100, priority=5), (), (Dot1Q(vlan=100, prio=5),)),
        (Service(100, customer_vlan=100), (Dot1Q(vlan=100, prio=3),), (Dot1Q(vlan=100, prio=3),)),
        (Service(1421, customer_vlan=6), (6,), (1421,)),
        (Service(100, s_vlan=900), (), (Dot1AD(vlan=900), 100)),
        (Service(), (), ()),
        (Service(s_vlan=900), (), (Dot1AD(vlan=900),)),
        (Service(customer_vlan=6), (6,), ()),
        (Service(100, customer_vlan=0), (Dot1Q(vlan=0, prio=3),), (Dot1Q(vlan=100, prio=3),)),
    ],
)
def test_frames_cross_with_the_ordered_tags(service, at_uni, at_nni):
    pair = OmciPair()
    assert pair.send_up(frame(*at_uni)) == []
    assert pair.provision(service)["state"] == "active"
    assert pair.send_up(frame(*at_uni)) == [frame(*at_nni)]
    assert pair.send_down(reply(*at_nni)) == [(0, reply(*at_uni))]
    assert pair.send_up(frame(77)) == pair.send_down(reply(77)) == []


def test_an_untagged_service_lives_beside_a_tagged_one():
    pair = OmciPair()
    pair.provision(Service())
    pair.provision(Service(100, customer_vlan=0))
    assert pair.send_up(frame()) == [frame()]
    assert pair.send_down(reply()) == [(0, reply())]
    with pytest.raises(ActionError, match="untagged frames already go to the untagged service"):
        pair.provision(Service(200))
    with pytest.raises(ActionError, match="priority-tagged frames already go to VLAN 100"):
        pair.provision(Service(200, customer_vlan=0))
    assert [each.service.vlan for each in pair.manager.deprovision(0)] == [None]


def assert_serves(profile, uni=None):
    pair = OmciPair(profile)
    status = pair.provision(Service(100, uni=uni, multicast_vlan=50))
    assert status["problems"] == []
    index = profile.uni_names.index((status["uni"]["class_id"], status["uni"]["instance"]))
    assert pair.send_up(frame(), index) == [frame(100)]
    assert pair.send_down(reply(100)) == [(index, reply())]
    assert pair.send_down(stream(50)) == []
    pair.send_up(igmp(0x16), index)
    assert pair.send_down(stream(50)) == [(index, stream())]
    return status["uni"]["class_id"]


@pytest.mark.parametrize(
    ("name", "uni", "kind"), [("bridge", None, 11), ("four-port", 3, 11), ("veip-gateway", None, 329)]
)
def test_shipped_profiles(name, uni, kind):
    assert assert_serves(load_profile(name), uni) == kind


@pytest.mark.parametrize("uni", [None, 0])
@pytest.mark.parametrize("name", ["olt8820i_veip_from_olt.pcap", "adtran.log"])
def test_real_onus(shared, name, uni):
    path = shared / "captures" / name
    if name.endswith(".log"):
        frames = [bytes.fromhex(line.split()[-1]) for line in path.read_text().splitlines()[440:]]
    else:
        frames = frames_in(path)
    answers = [
        message for message in map(parse, frames) if message.ack and message.action == MessageType.MIB_UPLOAD_NEXT
    ]
    assert_serves(OnuProfile(records=tuple(record for each in answers for record in upload_records(each))), uni)


@pytest.mark.parametrize("part", get_args(Part))
def test_each_part_left_out_is_named_and_an_essential_one_stops_traffic(part):
    pair = OmciPair()
    status = pair.provision(Service(100, multicast_vlan=50, omit=part))
    assert (status["state"], status["problems"][0]) == ("broken", f"{part} was left out")
    pair.send_up(igmp(0x16))
    assert bool(pair.send_up(frame())) == (part == "vlan-filter" or part.startswith("multicast"))
    if part.startswith("multicast"):
        assert (0, stream()) not in pair.send_down(stream(50))


def test_a_missing_entity_shows_as_a_dangling_pointer():
    problems = OmciPair().provision(Service(100, omit="gem-port"))["problems"]
    assert any("266/0x0400 names GEM port network CTP 268/0x0400" in problem for problem in problems)


def test_a_class_that_the_onu_lacks_shows_as_a_refused_request():
    status = OmciPair(OnuProfile(quirks=Quirks(unknown_classes=(171,)))).provision(Service(100))
    assert "171/0x0101: result 4 (unknown managed entity)" in status["problems"][0]


def test_priorities_get_their_own_gem_ports_and_queues():
    pair = OmciPair()
    status = pair.provision(Service(100, customer_vlan=100, gem_ports=2))
    for priority in (0, 7):
        pair.bridge.from_uni(0, frame(Dot1Q(vlan=100, prio=priority)))
    assert [pair.bridge.next_frame(status["alloc_id"])[0] for _ in range(2)] == status["gem_ports"][::-1]


def test_services_come_and_go_without_touching_each_other_and_leave_nothing_behind():
    pair = OmciPair(FOUR_PORTS)
    factory = contents_of(pair.agent.mib)
    pair.provision(Service(100, multicast_vlan=50))
    pair.provision(Service(200, customer_vlan=20))
    pair.provision(Service(100, uni=1, multicast_vlan=50))
    assert dangling(pair.agent.mib) == []
    pair.manager.deprovision(100, uni=0)
    pair.run()
    assert (pair.send_up(frame()), pair.send_up(frame(20))) == ([], [frame(200)])
    assert pair.send_up(igmp(0x16), uni=1) == [igmp(0x16, 100)]
    assert pair.send_down(stream(50)) == [(1, stream())]
    pair.manager.deprovision()
    pair.run()
    left = contents_of(pair.agent.mib)
    assert [name for name in factory | left if left.get(name) != factory.get(name)] == [(Me.ONU_DATA, 0)]
    assert (pair.context.tconts, pair.context.gem_ports, dict(pair.switch.flows)) == ({}, {}, {})
    with pytest.raises(NotFoundError, match="no service"):
        pair.manager.deprovision()


def test_the_same_order_again_sends_nothing_and_a_changed_one_replaces_it():
    pair = OmciPair(OnuProfile(tconts=1))
    pair.provision(Service(100))
    pair.names()
    pair.provision(Service(100))
    assert pair.names() == []
    assert pair.provision(Service(100, s_vlan=9))["state"] == "active"
    assert (pair.send_up(frame()), len(pair.manager.services)) == ([frame(Dot1AD(vlan=9), 100)], 1)


@pytest.mark.parametrize(
    ("service", "words"),
    [
        (Service(200), "untagged frames already go to VLAN 100"),
        (Service(200, uni=1), "no UNI 1"),
        (Service(200, customer_vlan=2), "no free T-CONT"),
    ],
)
def test_an_order_that_cannot_work_is_refused_whole(service, words):
    pair = OmciPair(OnuProfile(tconts=1))
    pair.provision(Service(100))
    with pytest.raises(ActionError, match=words):
        pair.manager.provision(service)
    assert (len(pair.context.tconts), len(pair.context.gem_ports), len(pair.switch.flows)) == (1, 1, 2)


def test_an_order_may_come_before_the_onu():
    pair = OmciPair(up=False)
    assert [pair.provision(service)["state"] for service in (Service(100), Service(5, uni=9))] == ["pending"] * 2
    pair.manager.link_up()
    pair.run()
    assert [status["problems"] for status in pair.manager.services] == [
        [],
        ["the ONU has no UNI 9: it has 1, numbered from 0"],
    ]


@pytest.mark.parametrize("requests", [0, 1, 6, 12])
def test_provisioning_that_is_cut_off_is_made_whole(requests):
    pair = OmciPair()
    pair.manager.provision(Service(100))
    pair.run(requests=requests)
    pair.reactivate()
    pair.run()
    assert (pair.manager.services[0]["problems"], pair.send_up(frame())) == ([], [frame(100)])


def test_a_kept_tag_needs_no_tagging_and_the_olt_stands_in_for_a_missing_filter():
    untouched, unfiltered = OmciPair(), OmciPair()
    untouched.provision(Service(100, customer_vlan=100, omit="tagging"))
    assert untouched.send_up(frame(100)) == [frame(100)]
    unfiltered.provision(Service(100, omit="vlan-filter"))
    assert unfiltered.send_up(frame(77)) == []
    assert unfiltered.context.fields_of("discarded") == [{"layer": "switch", "cause": "no-flow"}]
