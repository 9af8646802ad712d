import tracemalloc

import pytest
from support.omci_bench import ANI, Bench, contents_of

from ponemu.onu.omci.agent import OmciAgent
from ponemu.protocol.omci import requests
from ponemu.protocol.omci.catalog import entity_class
from ponemu.protocol.omci.codes import Me
from ponemu.protocol.omci.mib import Mib
from ponemu.protocol.omci.pointers import _TARGETS, dangling_pointers, pointers


def test_a_copy_is_independent():
    mib = Bench().agent.mib
    copy = mib.copy()
    copy.delete(Me.T_CONT, 0x8001)
    copy.create(Me.T_CONT, 5)
    copy.set(Me.ANI_G, ANI, optical_signal_level=-1)
    assert copy.instances(Me.T_CONT) == [5, 0x8000, 0x8002, 0x8003]
    assert mib.instances(Me.T_CONT) == [0x8000, 0x8001, 0x8002, 0x8003]
    assert (mib.get(Me.ANI_G, ANI, 10), copy.get(Me.ANI_G, ANI, 10)) == (-10000, -1)
    assert len(copy) == len(list(copy)) == len(mib)
    assert contents_of(Mib.from_upload(copy.snapshot())) == contents_of(copy)


def test_mib_copies_that_share_memory_keep_their_own_values():
    benches = [Bench(serial=b"PONE" + bytes([0, 0, 0, number])) for number in range(3)]
    for bench, mib_copy in [(bench, bench.upload()) for bench in benches]:
        assert contents_of(mib_copy) == contents_of(bench.agent.mib)


def test_an_onu_and_its_mib_copy_take_a_few_kilobytes():
    bench, kept = Bench(), []
    first = bench.upload()
    tracemalloc.start()
    for number in range(40):
        bench.serial, bench.light = b"PONE" + number.to_bytes(4), bench.light._replace(rx_dbm=-10 - number / 10)
        bench.agent = OmciAgent(bench.agent.profile, bench)
        bench.agent.power_on()
        kept += bench.agent, bench.upload()
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert len(kept[-1]) == len(first)
    assert used / 40 < 12_000


@pytest.mark.parametrize(
    ("class_id", "index", "written", "left"),
    [
        (49, 1, ["0281aa", "0181bb", "0281cc", "0100"], ["0281cc"]),
        (281, 9, ["0fa00001e0000001e0000002", "0fa00002e1", "0fa00001"], ["0fa00002e1"]),
        (309, 7, ["4001aa", "4801bb", "4002cc", "4002dd", "8001"], ["0002dd"]),
        (309, 8, ["4001aa", "c000", "4003bb"], ["0003bb"]),
        (171, 10, ["40000002aa", "50000001bb", "80000002"], ["10000001bb"]),
    ],
)
def test_rows_add_replace_and_delete(class_id, index, written, left):
    table, mib = entity_class(class_id).attribute(index), Mib()
    mib.create(class_id, 1)
    for row in written:
        mib.apply(requests.set_values(class_id, 1, **{table.key: bytes.fromhex(row).ljust(table.size, b"\0")}))
    assert mib.rows(class_id, 1, index) == [bytes.fromhex(row).ljust(table.size, b"\0") for row in left]


def test_pointers():
    mib = Bench().agent.mib
    assert dangling_pointers(mib) == []
    mib.create(Me.BRIDGE_PORT, 1, bridge_id_pointer=7, tp_type=1, tp_pointer=0x0101)
    mib.create(Me.VLAN_FILTER, 2)
    mib.create(Me.GEM_PORT, 3, direction=2, tcont_pointer=0)
    assert [(item.key, item.target_class_id, item.dangling) for item in pointers(mib, Me.BRIDGE_PORT, 1)] == [
        ("bridge_id_pointer", 45, True),
        ("tp_pointer", 11, False),
    ]
    assert [item[:3] for item in dangling_pointers(mib)] == [(47, 1, "bridge_id_pointer"), (84, 2, "instance")]


def test_pointer_tables_name_real_attributes():
    for class_id, targets in _TARGETS.items():
        keys = {*targets, *(target.chosen_by for target in targets.values() if target.chosen_by)}
        assert keys <= set(entity_class(class_id).by_key)
