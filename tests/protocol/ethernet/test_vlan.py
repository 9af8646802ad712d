import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import ARP, Dot1AD, Dot1Q, Ether
from support.bridge_bench import frame, vids

from ponemu.protocol import ethernet
from ponemu.protocol.ethernet import S_TAG, Tag
from ponemu.protocol.ethernet.tagging import Tagging
from ponemu.protocol.ethernet.vlan import DEFAULT_ROWS, TaggingRule
from ponemu.protocol.ethernet.vlan_filter import VlanFilter

ETHER = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
IPV4 = IP(src="10.0.0.1", dst="10.0.0.2")
TRANSLATE = TaggingRule(
    filter_inner_priority=1, filter_inner_vid=10, tags_to_remove=1, inner_priority=5, inner_vid=20, inner_tpid=4
)


def tagging(*rules, **options):
    rows = [bytes.fromhex(rule) if isinstance(rule, str) else rule.pack() for rule in rules]
    return Tagging({row[:8]: row for row in (*DEFAULT_ROWS, *rows)}.values(), **options)


def test_peeking_agrees_with_scapy():
    packet = ETHER / Dot1AD(vlan=1000, prio=3) / Dot1Q(vlan=7, dei=1) / IP(src="10.0.0.1", dst="10.0.0.2", tos=46 << 2)
    data = bytes(packet / UDP(sport=68, dport=67))
    assert ethernet.tags(data) == (Tag(1000, 3, 0, S_TAG), Tag(7, 0, 1))
    assert ethernet.ip(data)[:4] == (bytes([10, 0, 0, 1]), bytes([10, 0, 0, 2]), 17, 46)
    assert (ethernet.ports(data), ethernet.dhcp_version(data)) == ((68, 67), 4)
    six = bytes(ETHER / IPv6(src="fe80::1", dst="ff02::1:2", tc=10 << 2) / UDP(sport=546, dport=547))
    assert (ethernet.ip(six).dscp, ethernet.dhcp_version(six)) == (10, 6)


def test_fcs_is_the_published_crc():
    assert ethernet.with_fcs(b"123456789")[-4:] == (0xCBF43926).to_bytes(4, "little")
    assert ethernet.without_fcs(ethernet.with_fcs(frame())) == frame()
    assert ethernet.without_fcs(frame()) is None


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("f8000000 f8000000 000f0000 00007fdc", "untagged: add VID 4091, priority 0, TPID 0x8100"),
        (
            "f8000000 806f0000 400f0000 000806f0",
            "one tag (VID 222): remove it; add VID 222, priority of the inner tag, TPID of the inner tag",
        ),
        ("f8000000 e8000000 c00f8000 000f8000", "any other frame with one tag: drop"),
    ],
)
def test_real_rows_in_words(row, words):
    assert TaggingRule.unpack(bytes.fromhex(row)).describe() == words


def test_a_rule_is_only_for_frames_with_its_number_of_tags():
    table = tagging("f8000000 f8000000 000f0000 00007fdc", "f8000000 e8000000 c00f8000 000f8000")
    assert vids(table.upstream(frame()).frame) == [4091]
    assert table.upstream(frame(5)).frame is None
    assert vids(table.upstream(frame(5, 6)).frame) == [5, 6]


def test_ethertype_rules_come_before_the_untagged_default():
    table = tagging(
        TaggingRule(filter_ethertype=3, inner_priority=0, inner_vid=30), "f8000000 f8000000 000f0000 00000324"
    )
    arp = ARP(hwsrc="02:00:00:00:00:01", psrc="10.0.0.1")
    assert vids(table.upstream(bytes(ETHER / arp)).frame) == [30]
    assert vids(table.upstream(bytes(ETHER / IPV4)).frame) == [100]


def test_priority_from_dscp():
    dscp_map = (5 << 189 - 3 * 46).to_bytes(24)
    table = tagging(TaggingRule(inner_priority=10, inner_vid=9, inner_tpid=4), dscp_map=dscp_map)
    voice = IP(src="10.0.0.1", dst="10.0.0.2", tos=46 << 2)
    assert ethernet.tags(table.upstream(bytes(ETHER / voice)).frame) == (Tag(9, 5),)
    assert ethernet.tags(table.upstream(bytes(ETHER / IPV4)).frame) == (Tag(9, 0),)


@pytest.mark.parametrize(
    ("rule", "before", "after"),
    [
        (
            {
                "outer_priority": 1,
                "outer_vid": 2,
                "outer_tpid": 6,
                "inner_priority": 3,
                "inner_vid": 4,
                "inner_tpid": 4,
            },
            [],
            [Tag(2, 1, 0, S_TAG), Tag(4, 3)],
        ),
        (
            {"filter_inner_priority": 8, "inner_priority": 8, "inner_vid": 50, "inner_tpid": 6},
            [Tag(7, 2)],
            [Tag(50, 2, 0, S_TAG), Tag(7, 2)],
        ),
        ({"filter_inner_priority": 0, "filter_inner_vid": 7, "tags_to_remove": 1}, [Tag(7)], []),
        (
            {"filter_outer_priority": 8, "filter_inner_priority": 8, "tags_to_remove": 2}
            | {"outer_priority": 8, "outer_vid": 4096, "inner_priority": 9, "inner_vid": 4097, "inner_tpid": 1},
            [Tag(1, 2), Tag(3, 4)],
            [Tag(3, 4), Tag(1, 2)],
        ),
    ],
    ids=["add two", "push", "strip", "swap"],
)
def test_downstream_inverts_upstream(rule, before, after):
    table = tagging(TaggingRule(**rule), output_tpid=S_TAG)
    sent = table.upstream(frame(*before)).frame
    assert list(ethernet.tags(sent)) == after
    assert table.downstream(sent).frame == frame(*before)


@pytest.mark.parametrize(
    ("mode", "exact", "other_priority", "other_vid"),
    [
        (0, (10, 1), (10, 2), (21, 5)),
        (1, (20, 5), (20, 2), (21, 5)),
        (2, (10, 1), (20, 2), (21, 5)),
        (3, (10, 5), (10, 2), (21, 5)),
        (4, (20, 1), (20, 2), (21, 1)),
        (5, (10, 1), None, None),
        (6, (10, 5), (10, 2), None),
        (7, (20, 1), None, (21, 1)),
        (8, None, None, None),
    ],
)
def test_downstream_modes(mode, exact, other_priority, other_vid):
    table = tagging(TRANSLATE, downstream_mode=mode)
    frames = [table.downstream(frame(tag)).frame for tag in (Tag(20, 5), Tag(20, 2), Tag(21, 5))]
    assert [result and ethernet.tags(result)[0][:2] for result in frames] == [exact, other_priority, other_vid]


def test_mode_0_keeps_out_what_may_not_go_up():
    table = tagging(TRANSLATE, "f8000000 e8000000 c00f8000 000f8000")
    assert table.downstream(frame(21)).frame is None


LISTED = Tag(100, 5)
PROBES = {"vid": Tag(100, 0), "priority": Tag(7, 5), "tci": LISTED, "none": Tag(7, 0)}


@pytest.mark.parametrize(
    ("untagged_pass", "untagged_dropped", "passing"),
    [
        ([0x00], [0x02, 0x15], "vid priority tci none"),
        ([0x01], [], ""),
        ([0x03, 0x0F, 0x1C, 0x16], [0x04, 0x10, 0x1D, 0x17], "vid tci"),
        ([0x07, 0x11, 0x1E, 0x18], [0x08, 0x12, 0x1F, 0x19], "priority tci"),
        ([0x0B, 0x13, 0x20, 0x1A], [0x0C, 0x14, 0x21, 0x1B], "tci"),
        ([0x05], [0x06], "priority none"),
        ([0x09], [0x0A], "vid none"),
        ([0x0D], [0x0E], "vid priority none"),
        ([], [0x22], ""),
    ],
)
def test_every_forward_operation(untagged_pass, untagged_dropped, passing):
    for operation in untagged_pass + untagged_dropped:
        vlan_filter = VlanFilter(LISTED.tci.to_bytes(2).ljust(24, b"\0"), operation, 1)
        assert vlan_filter.passes(frame(), egress=True) == (operation in untagged_pass)
        assert [name for name, tag in PROBES.items() if vlan_filter.passes(frame(tag), egress=True)] == passing.split()


def test_some_operations_act_only_on_egress():
    blocking, known = (VlanFilter(bytes([0, 100]), operation, 1) for operation in (0x05, 0x16))
    assert blocking.passes(frame(100), egress=False)
    assert known.passes(frame(7), egress=False)
    assert not known.passes(frame(100), egress=True, flooded=True)


@given(
    st.lists(st.binary(min_size=16, max_size=16), max_size=4),
    st.integers(0, 9),
    st.binary(max_size=80),
    st.integers(0, 3),
)
def test_no_row_and_no_frame_raises(rows, mode, rest, tag_count):
    data = frame(*[1] * tag_count)[: 12 + 4 * tag_count] + rest
    table = Tagging(rows, downstream_mode=mode)
    for outcome in (table.upstream(data), table.downstream(data)):
        assert outcome.frame is None or outcome.frame[:12] == data[:12]
    assert all(TaggingRule.unpack(row).describe() for row in rows)


@pytest.mark.parametrize(("code", "dropped"), [(4, "8100"), (5, "88a8 88a8+dei"), (6, "88a8"), (7, "88a8+dei")])
@pytest.mark.parametrize("tags", [1, 2])
def test_the_olts_catch_all_goes_before_the_predefined_one_and_heeds_its_tpid(tags, code, dropped):
    outermost = {"filter_inner_tpid": code} if tags == 1 else {"filter_outer_priority": 14, "filter_outer_tpid": code}
    rules = tagging(TaggingRule(filter_inner_priority=14, tags_to_remove=3, **outermost), input_tpid=S_TAG)
    kinds = {"8100": Tag(7), "88a8": Tag(7, tpid=S_TAG), "88a8+dei": Tag(7, dei=1, tpid=S_TAG)}
    frames = {kind: ethernet.retag(frame(), 0, [tag, Tag(8)][:tags]) for kind, tag in kinds.items()}
    assert [kind for kind, each in frames.items() if rules.upstream(each).frame is None] == dropped.split()


def enhanced(*rows, **options):
    packed = [bytes([direction << 4, 0, 0, key]) + rule.pack() + bytes(8) for key, direction, rule in rows]
    return Tagging(packed, enhanced=True, **options)


def retagging(old_vid, new_vid):
    return TaggingRule(
        filter_inner_priority=8, filter_inner_vid=old_vid, tags_to_remove=1, inner_priority=8, inner_vid=new_vid
    )


def test_enhanced_rules_go_by_row_key_and_direction():
    rules = enhanced((2, 0, retagging(10, 20)), (1, 1, retagging(4096, 30)), (3, 2, retagging(40, 50)))
    assert vids(rules.upstream(frame(10)).frame) == vids(rules.upstream(frame(40)).frame) == [30]
    assert vids(rules.downstream(frame(20)).frame) == [10]
    assert vids(rules.downstream(frame(40)).frame) == [50]
    assert rules.downstream(frame(30)).frame is rules.upstream(frame()).frame is None


def test_an_empty_enhanced_table_drops_everything():
    rules = enhanced(downstream_mode=1)
    assert rules.upstream(frame()).frame is rules.downstream(frame()).frame is None
