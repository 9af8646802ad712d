from random import Random

import pytest
from support.omci_bench import ANI, UNI, Bench, contents_of

from ponemu.onu.omci.profile import OnuProfile, Quirks
from ponemu.protocol.omci import replies, requests
from ponemu.protocol.omci.catalog import class_ids, entity_class
from ponemu.protocol.omci.codes import RAISES_DATA_SYNC, Me, MessageType
from ponemu.protocol.omci.contents import CreateOutcome, Next, SetOutcome, read
from ponemu.protocol.omci.explain import explain
from ponemu.protocol.omci.message import Message
from ponemu.protocol.sim.clock import NEVER
from ponemu.protocol.standards import Standard

RULES = "received_frame_vlan_tagging_operation_table"


def rule(vid):
    return bytes.fromhex("f8000000") + (8 << 28 | vid << 15).to_bytes(4) + bytes.fromhex("400f0000000806f0")


def test_the_upload_is_the_mib_and_an_idle_agent_has_no_timer(bench):
    assert contents_of(bench.upload()) == contents_of(bench.agent.mib)
    assert bench.get(Me.ONU_G, 0, "serial_number") == bench.serial
    assert bench.get(Me.ONU_G, 0, "vendor_id") == "PONE"
    assert bench.scheduler.deadline == NEVER
    assert bench.heard() == []


def test_the_upload_has_the_masks_that_real_onus_use():
    masks = {}
    for record in Bench().upload_records():
        masks.setdefault(int.from_bytes(record[:2]), {})[record[4:6].hex()] = None
    seen = {2: "8000", 5: "f000 0f80", 6: "f000 0f00 00f8 0004", 7: "f000 0800 0400", 11: "fffe", 257: "f800 07fc"}
    seen |= {262: "e000", 263: "ffff", 264: "f800", 277: "fff0 000f", 278: "f000"}
    assert {class_id: " ".join(masks[class_id]) for class_id in seen} == seen


def test_an_upload_is_a_snapshot_that_lasts_a_minute(bench):
    def first_part():
        return replies.upload_records(bench.do(MessageType.MIB_UPLOAD_NEXT, contents=Next(sequence=0)))

    assert first_part() == []
    bench.do(MessageType.MIB_UPLOAD)
    before = first_part()
    bench.create(Me.BRIDGE, 1)
    for _ in range(3):
        bench.wait(59)
        assert first_part() == before != []
    assert replies.upload_records(bench.do(MessageType.MIB_UPLOAD_NEXT, contents=Next(sequence=999))) == []
    bench.wait(61)
    assert first_part() == []


def test_create_set_delete_and_reset(bench):
    factory = contents_of(bench.agent.mib)
    assert bench.create(Me.BRIDGE_PORT, 1, bridge_id_pointer=9, tp_type=1, tp_pointer=UNI) == 0
    assert bench.create(Me.BRIDGE_PORT, 1, tp_type=3) == 7
    assert bench.set(Me.BRIDGE_PORT, 1, port_num=4) == 0
    assert bench.upload().read(Me.BRIDGE_PORT, 1).items() >= {"tp_type": 1, "port_num": 4}.items()
    assert bench.get(Me.BRIDGE_PORT_DESIGNATION, 1, "port_state") == 3
    assert [bench.ask(requests.delete(Me.BRIDGE_PORT, 1)).result for _ in range(2)] == [0, 5]
    assert (Me.BRIDGE_PORT_DESIGNATION, 1) not in bench.agent.mib
    assert bench.set(Me.T_CONT, 0x8000, alloc_id=1024) == 0
    assert bench.data_sync == 4
    assert bench.do(MessageType.MIB_RESET).result == 0
    assert contents_of(bench.agent.mib) == factory


@pytest.mark.parametrize(
    ("action", "class_id", "instance", "contents", "result"),
    [
        (5, 2, 0, "", 2),
        (MessageType.CREATE, 262, 1, "", 2),
        (MessageType.DELETE, 256, 0, "", 2),
        (MessageType.SET, 7, 0, "8000", 2),
        (MessageType.GET_CURRENT_DATA, 256, 0, "8000", 2),
        (MessageType.MIB_RESET, 256, 0, "", 2),
        (MessageType.SET, 262, 0x8000, "0000", 3),
        (MessageType.SET, 131, 0, "f000", 3),
        (MessageType.CREATE, 268, 1, "", 3),
        (MessageType.GET_NEXT, 256, 0, "80000000", 3),
        (MessageType.TEST, 263, ANI, "01", 3),
        (MessageType.REBOOT, 256, 0, "07", 3),
        (MessageType.SYNCHRONIZE_TIME, 256, 0, "07e40d01", 3),
        (MessageType.GET, 9999, 0, "8000", 4),
        (MessageType.GET, 53, 0x0301, "8000", 4),
        (MessageType.CREATE, 444, 0x8000, "", 4),
        (MessageType.MIB_RESET, 2, 1, "", 5),
        (MessageType.START_SOFTWARE_DOWNLOAD, 7, 0xFFFF, "0000000001", 5),
        (MessageType.END_SOFTWARE_DOWNLOAD, 7, 1, "", 1),
        (MessageType.GET, 262, 0x8000, "1000", 9),
    ],
)
def test_refusals_change_nothing(bench, action, class_id, instance, contents, result):
    before = contents_of(bench.agent.mib)
    assert bench.do(action, class_id, instance, bytes.fromhex(contents)).result == result
    assert contents_of(bench.agent.mib) == before
    assert (bench.heard(), bench.reboots) == ([], 0)


def test_failures_name_their_attributes(bench):
    answer = bench.ask(requests.create(Me.VLAN_FILTER, 1, forward_operation=0x10, number_of_entries=13))
    assert read(CreateOutcome, answer) == CreateOutcome(result=3, failed_mask=0x2000)
    answer = bench.do(MessageType.SET, Me.T_CONT, 0x8000, bytes.fromhex("d000040007"))
    assert read(SetOutcome, answer) == SetOutcome(result=9, unsupported_mask=0x1000, failed_mask=0x4000)
    assert (bench.get(Me.T_CONT, 0x8000, "alloc_id"), bench.data_sync) == (1024, 1)
    assert bench.set(Me.ANI_G, ANI, sd_threshold=5) == 9
    assert bench.set(Me.ANI_G, ANI, sf_threshold=3, sd_threshold=5) == 0
    assert Bench(standard=Standard.G_PON).create(Me.GEM_PORT, 1, port_id=4096, direction=3) == 3
    assert bench.create(Me.GEM_PORT, 1, port_id=4096, direction=3) == 0


def test_a_get_returns_what_fits(bench):
    reply = replies.get_reply(bench.do(MessageType.GET, Me.ONU_G, 0, b"\xe0\x00"))
    assert (reply.result, reply.mask) == (0, 0xE000 if bench.extended else 0xC000)


def test_uptime(bench):
    bench.wait(12.34)
    assert bench.get(Me.ONU2_G, 0, "sysuptime") == bench.upload().get(Me.ONU2_G, 0, "sysuptime") == 1234


def test_data_sync_wraps_and_outlasts_an_activation_but_not_a_restart(bench):
    assert bench.set(Me.ONU_DATA, 0, mib_data_sync=254) == 0
    assert bench.data_sync == 255
    bench.create(Me.BRIDGE, 1)
    bench.agent.link_down()
    bench.agent.link_up()
    assert bench.data_sync == 1
    assert (bench.do(MessageType.REBOOT, Me.ONU_G).result, bench.reboots) == (0, 1)
    bench.power_cycle()
    assert (bench.data_sync, bench.agent.mib.instances(Me.BRIDGE)) == (0, [])


def test_each_priority_keeps_its_last_answer():
    bench = Bench()
    low, high = requests.create(Me.BRIDGE, 1).pack_as(5), requests.create(Me.BRIDGE, 2).pack_as(0x8005)
    assert [bench.ask_raw(packed).result for packed in (low, high, low, high)] == [0, 0, 0, 0]
    assert bench.data_sync == 2
    assert [bench.ask_raw(packed).result for packed in (low, high)] == [7, 0]
    bench.agent.link_down()
    assert bench.ask_raw(high).result == 7


def test_tables(bench):
    bench.create(Me.EXTENDED_VLAN_TAGGING, 1)
    defaults = bench.table(Me.EXTENDED_VLAN_TAGGING, 1, RULES)
    assert len(defaults) == 48
    for row in (rule(7), rule(5), rule(7), rule(6), rule(6)[:8] + b"\xff" * 8):
        assert bench.set(Me.EXTENDED_VLAN_TAGGING, 1, **{RULES: row}) == 0
    assert bench.table(Me.EXTENDED_VLAN_TAGGING, 1, RULES) == defaults[:16] + rule(5) + rule(7) + defaults[16:]
    assert bench.ask(requests.get_next(Me.EXTENDED_VLAN_TAGGING, 1, RULES, 3)).result == 3
    bench.wait(61)
    assert bench.ask(requests.get_next(Me.EXTENDED_VLAN_TAGGING, 1, RULES, 0)).result == 3


def test_set_table_and_the_size_limit():
    bench = Bench(extended=True)
    bench.create(Me.EXTENDED_VLAN_TAGGING, 1)
    assert bench.ask(requests.set_table(171, 1, RULES, [rule(vid) for vid in range(61)])).result == 0
    assert bench.ask(requests.set_table(171, 1, RULES, [rule(99)])).result == 9
    assert bench.set(171, 1, **{RULES: rule(99)}) == 9
    assert bench.set(171, 1, **{RULES: rule(3)}) == 0
    assert bench.do(MessageType.SET_TABLE, 171, 1, b"\x04\x00" + bytes(17)).result == 3
    assert (len(bench.table(171, 1, RULES)), bench.data_sync) == (64 * 16, 3)
    bench.extended = False
    assert bench.ask(requests.set_table(171, 1, RULES, [rule(1)])).result == 2


def test_the_onu_describes_itself(bench):
    table = bench.table(Me.OMCI, 0, "me_type_table")
    classes = {int.from_bytes(table[start : start + 2]) for start in range(0, len(table), 2)}
    assert {2, 48, 171, 287, 425} <= classes
    assert not {53, 443, 444} & classes
    assert list(bench.table(Me.OMCI, 0, "message_type_table")) == list(MessageType)
    assert bench.table(Me.CLASS_DESCRIPTION, Me.T_CONT, "instances_table").hex() == "8000800180028003"
    first = int.from_bytes(bench.table(Me.CLASS_DESCRIPTION, Me.T_CONT, "attributes_table")[:2])
    assert [bench.get(Me.ATTRIBUTE_DESCRIPTION, first, key) for key in ("size", "access")] == [2, 3]


def test_every_class_that_an_olt_may_create_is_kept(bench):
    bench = Bench(standard=Standard.NG_PON2, extended=bench.extended)
    for layout in map(entity_class, class_ids()):
        if layout.created_by == "olt":
            values = {key: 1 for key, item in layout.by_key.items() if item.set_by_create and item.is_number}
            assert bench.create(layout.id, 9, **values) == 0
            assert {key: bench.get(layout.id, 9, key) for key in values} == values
    assert list(bench.upload()) == list(bench.agent.mib)


def test_vendor_classes_are_opaque(bench):
    bench = Bench(OnuProfile(vendor_classes=(65380,)), extended=bench.extended)
    assert bench.do(MessageType.CREATE, 65380, 1, b"\1\2").result == 0
    assert bench.do(MessageType.SET, 65380, 1, b"\xc0\x00abc").result == 0
    assert replies.get_reply(bench.do(MessageType.GET, 65380, 1, b"\xc0\x00")).data.rstrip(b"\0") == b"abc"
    assert bench.do(MessageType.GET, 65380, 1, b"\x20\x00").result == 9
    assert [(mask, data.rstrip(b"\0")) for mask, data in bench.upload().opaque(65380, 1)] == [(0xC000, b"abc")]
    assert [bench.do(MessageType.DELETE, class_id, 1).result for class_id in (65380, 65381)] == [0, 4]


def test_what_is_no_request_is_discarded():
    bench, get = Bench(), requests.get(Me.ONU_DATA, 0, 1)
    for packed in (
        b"",
        get.reply(b""),
        Message(0, MessageType.ALARM, 11, UNI).pack(),
        get._replace(ack_request=False).pack(),
    ):
        bench.agent.receive(packed)
    assert bench.discards() == ["too-short", "not-a-request", "not-a-request", "no-answer-requested"]
    assert bench.heard() == []


@pytest.mark.parametrize("always_ok", [False, True])
def test_junk_never_raises_and_a_refusal_never_changes_the_mib(always_ok):
    profile = OnuProfile(vendor_classes=(65300,), quirks=Quirks(always_ok=always_ok))
    bench, random = Bench(profile, Standard.NG_PON2), Random(4)
    likely = [2, 6, 7, 11, 45, 47, 171, 256, 263, 273, 287, 288, 289, 309, 312, 334, 444, 65300]
    results = set()
    for tid in range(1, 8000):
        class_id = random.choice(likely if random.random() < 0.8 else class_ids())
        instance = random.choice([0, 1, *bench.agent.mib.instances(class_id)[:2], random.randrange(0x10000)])
        extended = random.random() < 0.4
        size = random.choice([0, 1, 2, 4, 18, 32, 300 if extended else 32])
        contents = bytes(random.choice([0, 0, 1, 4, 0x80, random.randrange(256)]) for _ in range(size))
        action = random.choice([4, 4, 8, 8, 9, random.randrange(32), random.randrange(32)])
        before, answered = bench.agent.mib.copy(), random.random() < 0.95
        answer = bench.ask_raw(Message(tid, action, class_id, instance, contents, extended, answered).pack())
        if answer is None or (answer.result not in (0, 9, None) and action in RAISES_DATA_SYNC):
            assert bench.agent.mib.revision == before.revision
        if answer:
            assert answer[:4] == (tid, action, class_id, instance)
            assert (answer.extended, explain(answer.pack()).name) == (extended, answer.name)
            results.add(answer.result)
        bench.wait(random.choice([0, 0, 0, 1]))
    assert results == ({None, 0} if always_ok else {None, 0, 1, 2, 3, 4, 5, 7, 9})
    assert list(bench.upload()) == list(bench.agent.mib)


def test_a_manager_may_give_every_request_the_same_transaction_id(bench):
    get = requests.get(Me.ONU_G, 0, "administrative_state").pack_as(0)
    assert replies.got_values(bench.ask_raw(get)) == {"administrative_state": 0}
    assert bench.ask_raw(requests.set_values(Me.ONU_G, 0, administrative_state=1).pack_as(0)).action == MessageType.SET
    assert replies.got_values(bench.ask_raw(get)) == {"administrative_state": 1}
