from ipaddress import ip_address

import pytest
from scapy.layers.igmp import IGMP, IGMPv3_MR, IGMPv3_MR_Group
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import ICMPv6MLDMultAddrRec, ICMPv6MLReport2, IPv6, IPv6ExtHdrHopByHop, RouterAlert
from scapy.layers.l2 import Dot1Q, Ether
from support.bridge_bench import PORT, UNI, Bench, vids

from ponemu.protocol import ethernet
from ponemu.protocol.sim.clock import SECOND

GROUP, OTHER, TV_PORT = "239.1.1.1", "239.1.1.2", 4000


def ether(group, source="02:00:00:00:00:01"):
    return Ether(src=source, dst=ethernet.group_mac(ip_address(group).packed).hex(":"))


def report(group=GROUP, kind=0x16, **sender):
    return bytes(ether(group, **sender) / IP(src="10.0.0.2", dst=group) / IGMP(type=kind, gaddr=group))


def report_v3(record_type, *sources):
    records = IGMPv3_MR(records=[IGMPv3_MR_Group(rtype=record_type, maddr=GROUP, srcaddrs=list(sources))])
    return bytes(ether("224.0.0.22") / IP(src="10.0.0.2", dst="224.0.0.22") / records)


def stream(group=GROUP, source="10.9.9.9", vlan=100):
    header = IPv6(src="2001:db8::1", dst=group) if ":" in group else IP(src=source, dst=group)
    return bytes(ether(group, "02:00:00:00:00:fe") / Dot1Q(vlan=vlan) / header / UDP(sport=5000, dport=5000))


def access_row(first, last, vlan=100, bytes_per_s=0):
    addresses = bytes(4) + ip_address(first).packed + ip_address(last).packed
    return bytes(2) + TV_PORT.to_bytes(2) + vlan.to_bytes(2) + addresses + bytes_per_s.to_bytes(4) + bytes(2)


@pytest.fixture
def bench():
    bench = Bench().provision()
    bench.create(268, TV_PORT, port_id=TV_PORT, direction=2)
    bench.create(281, 6, gem_port_network_ctp_connectivity_pointer=TV_PORT)
    bench.create(47, 6, bridge_id_pointer=7, tp_type=6, tp_pointer=6)
    bench.create(309, 4, igmp_version=3, immediate_leave=1)
    bench.create(310, 1, multicast_operations_profile_pointer=4)
    return bench


def watches(bench, *args, **options):
    return bool(bench.down(stream(*args, **options), TV_PORT))


def test_a_stream_flows_between_join_and_leave(bench):
    assert not watches(bench)
    port_id, sent = bench.up(report())
    assert (port_id, vids(sent)) == (PORT, [100])
    assert (vids(bench.down(stream(), TV_PORT)[0]), watches(bench, OTHER)) == ([], False)
    bench.up(report(kind=0x17))
    assert not watches(bench)
    assert (bench.blame_down(stream(), TV_PORT).class_id, bench.events) == (310, [])


def test_without_a_subscriber_entity_nothing_is_snooped(bench):
    bench.delete(310, 1)
    assert watches(bench)


@pytest.mark.parametrize("entity", [(268, TV_PORT), (281, 6), (47, 6), (309, 4)])
def test_a_missing_entity_is_named(bench, entity):
    bench.up(report())
    bench.delete(*entity)
    assert not watches(bench)
    assert bench.blame_down(stream(), TV_PORT).class_id == entity[0]


def test_a_group_lasts_while_any_listener_is_left(bench):
    for source in ("02:00:00:00:00:01", "02:00:00:00:00:02"):
        bench.up(report(source=source))
    bench.up(report(kind=0x17))
    assert watches(bench)
    bench.scheduler.advance(261 * SECOND)
    assert not watches(bench)


def test_without_immediate_leave_the_stream_lingers(bench):
    bench.set(309, 4, immediate_leave=0)
    bench.up(report())
    bench.up(report(kind=0x17))
    assert watches(bench)
    bench.scheduler.advance(2 * SECOND)
    assert not watches(bench)


def test_igmp_v3_selects_sources(bench):
    bench.up(report_v3(5, "10.9.9.9"))
    assert (watches(bench), watches(bench, source="10.8.8.8")) == (True, False)
    bench.up(report_v3(6, "10.9.9.9"))
    assert not watches(bench)
    bench.up(report_v3(4))
    assert watches(bench, source="10.8.8.8")
    bench.up(report_v3(3))
    assert not watches(bench)


def test_mld(bench):
    header = IPv6(src="fe80::1", dst="ff02::16") / IPv6ExtHdrHopByHop(options=[RouterAlert()])
    assert not watches(bench, "ff3e::1")
    bench.up(
        bytes(ether("ff02::16") / header / ICMPv6MLReport2(records=[ICMPv6MLDMultAddrRec(rtype=4, dst="ff3e::1")]))
    )
    assert watches(bench, "ff3e::1")


def test_the_access_list_refuses_joins_and_foreign_vlans(bench):
    bench.set(309, 4, dynamic_access_control_list_table=access_row(GROUP, GROUP))
    assert bench.up(report(OTHER)) is None
    assert bench.blame_up(report(OTHER)).text == "239.1.1.2 is not on the access list"
    assert bench.up(report())
    assert (watches(bench), watches(bench, vlan=101)) == (True, False)


def test_static_groups_need_no_join(bench):
    bench.set(309, 4, static_access_control_list_table=access_row(GROUP, GROUP))
    assert (watches(bench), watches(bench, OTHER)) == (True, False)


@pytest.mark.parametrize(
    "limit", [{"max_simultaneous_groups": 1}, {"max_multicast_bandwidth": 1500, "bandwidth_enforcement": 1}]
)
def test_limits(bench, limit):
    bench.set(309, 4, dynamic_access_control_list_table=access_row(GROUP, OTHER, bytes_per_s=1000))
    bench.set(310, 1, **limit)
    assert [bool(bench.up(report(group))) for group in (GROUP, OTHER, GROUP)] == [True, False, True]
    assert bench.bridge.pm_counters(311, 1)["current_multicast_bandwidth"] == 1000


def test_the_profile_tags_in_place_of_class_171(bench):
    bench.filter(0x10, [100, 200])
    tagging = {"upstream_igmp_tag_control": 1, "upstream_igmp_tci": 200}
    bench.set(309, 4, downstream_igmp_and_multicast_tci=bytes.fromhex("040021"), **tagging)
    assert vids(bench.up(report())[1]) == [200]
    assert vids(bench.down(stream(vlan=4000), TV_PORT)[0]) == [33]


def test_tagging_on_the_multicast_port(bench):
    bench.create(171, 6, association_type=6, associated_me_pointer=6)
    bench.rules("f8000000 80320000 400f0000 00087d00", instance=6)
    bench.up(report())
    assert vids(bench.down(stream(vlan=4000), TV_PORT)[0]) == []
    assert bench.bridge.pm_counters(321, 1)["multicast_packets"] == 1
    assert bench.bridge.pm_counters(296, UNI)["multicast_packets"] == 1


def test_the_address_table_limits_the_port(bench):
    bench.delete(310, 1)
    bench.set(281, 6, ipv4_multicast_address_table=TV_PORT.to_bytes(2) + bytes(2) + ip_address(GROUP).packed * 2)
    assert (watches(bench), watches(bench, OTHER)) == (True, False)
