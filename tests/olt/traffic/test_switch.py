"""Frames are built by scapy, and so are those expected."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Dot1AD, Dot1Q
from support.ethernet_frames import frame, igmp, reply, stream
from support.lone_onu import LoneOnu

from ponemu.olt.traffic.flows import Flow, Match, Meter, Rewrite, TagChange
from ponemu.olt.traffic.switch import Switch
from ponemu.protocol.errors import ActionError, NotFoundError
from ponemu.protocol.sim.clock import MILLISECOND


class Bench:
    def __init__(self):
        self.a = LoneOnu(1)
        self.b, self.far = (LoneOnu(n, port, self.a.scheduler, self.a.events) for n, port in ((2, 0), (3, 1)))
        self.nni, self.host = [], []
        self.switch = Switch(
            self.a.scheduler,
            self.a.log,
            LoneOnu.send_frame,
            self.nni.append,
            lambda *trapped: self.host.append(trapped),
        )

    def add(self, upstream, onu=None, gem_port=None, **fields):
        flow = Flow(self.switch.free_flow_id(), upstream, gem_port, **fields)
        self.switch.add_flow(flow, onu)
        return flow

    @property
    def causes(self):
        return [fields["cause"] for fields in self.a.fields_of("discarded")]


@pytest.fixture
def bench():
    return Bench()


def test_s_tag_is_pushed_upstream_and_popped_downstream(bench):
    up = bench.add(True, bench.a, 1024, match=Match(1, 100), rewrite=Rewrite(push=(TagChange(900, tpid=0x88A8),)))
    bench.add(False, bench.a, 1024, match=Match(2, 900, inner_vid=100), rewrite=Rewrite(pop_outer=True))
    single, double = frame(Dot1Q(vlan=100, prio=5)), frame(Dot1AD(vlan=900, prio=5), Dot1Q(vlan=100, prio=5))
    bench.switch.from_pon(bench.a, 1024, single)
    bench.switch.from_nni(double)
    assert (bench.nni, bench.a.frames) == ([double], [(1024, single)])
    assert (up.count.frames, up.count.octets) == (1, len(single))
    assert bench.switch.nni.sent.octets == len(double)
    assert bench.switch.gem[0, 1024].sent.frames == bench.switch.pon[0].received.frames == 1


def test_wrong_vlan_gem_port_or_onu_is_dropped(bench):
    bench.add(True, bench.a, 1024, match=Match(outer_vid=100))
    for onu, port_id, vlan in ((bench.a, 1024, 101), (bench.a, 1025, 100), (bench.b, 1024, 100)):
        bench.switch.from_pon(onu, port_id, frame(vlan))
    assert (bench.nni, bench.causes) == ([], ["no-flow"] * 3)
    assert bench.switch.pon[0].received.dropped == 3


@pytest.mark.parametrize(
    ("rewrite", "tags"),
    [
        (Rewrite(outer=TagChange(7)), (7, 20)),
        (Rewrite(inner=TagChange(priority=3)), (10, Dot1Q(vlan=20, prio=3))),
        (Rewrite(pop_inner=True), (10,)),
        (Rewrite(pop_outer=True, outer=TagChange(7)), (7,)),
        (Rewrite(True, True, push=(TagChange(1), TagChange(2))), (1, 2)),
    ],
)
def test_rewrites(rewrite, tags):
    assert rewrite.applied_to(frame(10, 20)) == frame(*tags)


def test_a_trap_of_higher_priority_takes_only_its_protocol(bench):
    bench.add(True, bench.a, match=Match(outer_vid=100))
    trap = bench.add(True, bench.a, match=Match(ip_protocol=17, destination_port=67), priority=9, trap=True)
    dhcp = frame(100, body=IP(src="0.0.0.0", dst="255.255.255.255") / UDP(sport=68, dport=67))
    bench.switch.from_pon(bench.a, 1024, dhcp)
    bench.switch.from_pon(bench.a, 1024, frame(100))
    assert (bench.host, bench.nni) == ([(trap, bench.a, 1024, dhcp)], [frame(100)])


def test_priority_chooses_the_gem_port(bench):
    bench.add(False, bench.a, gem_by_priority={0: 1024, 5: 1025})
    for priority in (5, 0, 3):
        bench.switch.from_nni(frame(Dot1Q(vlan=1, prio=priority)))
    assert ([port_id for port_id, _ in bench.a.frames], bench.causes) == ([1025, 1024], ["no-gem-port"])


def test_a_shared_vlan_floods_until_the_address_is_learnt(bench):
    for onu, port_id in ((bench.a, 1024), (bench.b, 1025)):
        for upstream in (True, False):
            bench.add(upstream, onu, port_id, match=Match(outer_vid=100))
    bench.switch.from_nni(reply(100))
    bench.switch.from_pon(bench.b, 1025, frame(100))
    bench.switch.from_nni(reply(100))
    assert (len(bench.a.frames), len(bench.b.frames)) == (1, 2)


def test_a_stream_goes_once_to_each_pon_that_has_joined(bench):
    for onu in (bench.a, bench.b, bench.far):
        bench.add(True, onu)
        bench.add(False, onu, 4094, snooped=True)

    def copies_after(onu, kind):
        bench.switch.from_pon(onu, 1, igmp(kind))
        return [output.onu.port_index for output in bench.switch.trace_down(stream(50)).outputs]

    assert bench.switch.trace_down(stream(50)).dropped == "the OLT has seen no join for 239.1.1.1"
    assert [copies_after(onu, 0x16) for onu in (bench.a, bench.b, bench.far)] == [[0], [0], [0, 1]]
    assert [copies_after(onu, 0x17) for onu in (bench.a, bench.b, bench.far)] == [[0, 1], [1], []]


def test_a_group_sends_to_its_members(bench):
    for onu in (bench.a, bench.b, bench.far):
        bench.add(True, onu)
    bench.add(False, group_id=7)
    assert bench.switch.trace_down(frame()).cause == "no-member"
    bench.switch.set_group(7, [(0, 4069)])
    bench.switch.from_nni(frame())
    assert (bench.a.frames + bench.b.frames, bench.far.frames) == ([(4069, frame())], [])


def test_a_meter_limits_the_rate_and_a_trace_costs_nothing(bench):
    flow = bench.add(False, bench.a, 1024, meter=Meter(mbps=1, burst_bytes=2000))
    data = frame().ljust(1000, b"\0")
    for millisecond in range(800):
        bench.a.scheduler.advance(millisecond * MILLISECOND)
        bench.switch.trace_down(data)
        bench.switch.from_nni(data)
    assert len(bench.a.frames) == flow.count.frames == 101


def test_flows_are_checked_and_removed(bench):
    flow = bench.add(False, bench.a, 1024)
    with pytest.raises(ActionError, match="exists"):
        bench.switch.add_flow(flow)
    with pytest.raises(ActionError, match="VID"):
        bench.add(True, bench.a, rewrite=Rewrite(outer=TagChange(4096)))
    bench.switch.remove_flows_of(bench.a)
    assert bench.switch.trace_down(frame(5)).dropped == "no OLT flow takes a frame with VLAN 5 p0 from the NNI"
    with pytest.raises(NotFoundError):
        bench.switch.remove_flow(flow.flow_id)


@given(st.sampled_from([b"", frame(1, 2)[:20], frame()[:24]]), st.binary(max_size=60))
def test_any_bytes_are_forwarded_or_counted(start, rest):
    bench = Bench()
    bench.add(True, bench.a, rewrite=Rewrite(True, True, TagChange(1), TagChange(2), (TagChange(3),)))
    bench.add(False, bench.a, gem_by_priority={0: 1}, snooped=True)
    bench.switch.from_pon(bench.a, 1, start + rest)
    bench.switch.from_nni(start + rest)
    assert len(bench.nni) + len(bench.a.frames) + len(bench.causes) == 2
