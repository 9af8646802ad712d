"""Faults reported from real networks, as the ONU has to meet them."""

import re
import struct
from random import Random

import pytest
from support.omci_bench import ANI, Bench, send_window, windows_of

from ponemu.onu.counters import Counted
from ponemu.onu.omci.profile import OnuProfile, Quirks, Trigger
from ponemu.protocol.omci import replies, requests
from ponemu.protocol.omci.codes import Me, MessageType
from ponemu.protocol.omci.contents import EndDownload, StartDownload
from ponemu.protocol.omci.message import parse
from ponemu.protocol.omci.pointers import dangling_pointers
from ponemu.protocol.sim.clock import SECOND


def test_07_three_days_of_pm_intervals_disturb_nothing():
    bench, numbers = Bench(), []
    bench.create(Me.FEC_PM, ANI)
    for _ in range(300):
        bench.wait(900)
        numbers.append(bench.get(Me.FEC_PM, ANI, "interval_end_time"))
    assert numbers == [*range(1, 256), *range(45)]
    assert (bench.data_sync, bench.heard()) == (1, [])


def test_07_the_retry_of_a_late_create_gets_the_stored_result():
    bench = Bench(OnuProfile(quirks=Quirks(slow=Trigger((MessageType.CREATE,), times=1), delay_ticks=4 * SECOND)))
    create = requests.create(Me.BRIDGE, 1).pack_as(77)
    assert bench.ask_raw(create) is None
    bench.wait(3)
    assert bench.ask_raw(create).result == 0
    bench.wait(2)
    assert [(late.tid, late.result) for late in bench.heard()] == [(77, 0)]
    assert bench.data_sync == 1


def test_08_a_download_among_creates_with_a_lost_section_and_a_wrong_crc():
    bench, image = Bench(), Random(8).randbytes(2000)
    start = StartDownload(window_less_1=15, image_bytes=len(image), first_target=1)
    assert bench.do(MessageType.START_SOFTWARE_DOWNLOAD, 7, 1, start).result == 0
    for number, window in enumerate(windows_of(image)):
        if number == 2:
            assert send_window(bench, window, lose=5).contents[:2] == bytes([1, 15])
        assert send_window(bench, window).result == 0
        assert bench.create(Me.BRIDGE, number) == 0
    assert bench.do(MessageType.END_SOFTWARE_DOWNLOAD, 7, 1, EndDownload(crc=1, image_bytes=len(image))).result == 1
    assert bench.get(7, 1, "is_valid") == 0
    assert (bench.do(MessageType.ACTIVATE_SOFTWARE, 7, 1).result, bench.reboots) == (3, 0)


@pytest.mark.parametrize(("always_ok", "expected"), [(False, [(4, 0), (5, 0)]), (True, [(0, 0x4000), (0, 0x0800)])])
def test_09_probes_fail_unless_success_is_faked(always_ok, expected):
    bench = Bench(OnuProfile(quirks=Quirks(always_ok=always_ok)))
    answers = [bench.do(MessageType.GET, 65530, 0, b"\x40\x00"), bench.do(MessageType.GET, 7, 2, b"\x08\x00")]
    assert [replies.get_reply(answer)[:3] for answer in answers] == [(*item, bytes(25)) for item in expected]


def test_10_the_olt_configures_a_uni_that_is_not_there():
    bench = Bench(OnuProfile(ethernet_unis=(0x0401,)))
    assert (bench.set(Me.ETHERNET_UNI, 0x0101, administrative_state=0), bench.data_sync) == (5, 0)
    assert bench.create(Me.BRIDGE, 1) == 0
    assert bench.create(Me.BRIDGE_PORT, 1, bridge_id_pointer=1, tp_type=1, tp_pointer=0x0101) == 0
    assert dangling_pointers(bench.agent.mib) == [(47, 1, "tp_pointer", 11, 0x0101, True)]


def test_11_pm_on_an_unexpected_parent():
    bench = Bench(OnuProfile(ethernet_unis=(), veips=(0x0601,)))
    assert bench.create(Me.EXTENDED_PM, 1, control_block=struct.pack(">3H", 0, Me.VEIP, 0x0601)) == 0
    assert bench.create(Me.FEC_PM, 0) == 0
    bench.totals[Counted.FEC_TOTAL_WORDS] = 1000
    bench.wait(1800)
    assert (bench.heard(), bench.events) == ([], [])
    assert [bench.get(Me.FEC_PM, 0, key) for key in ("interval_end_time", "total_code_words")] == [2, 0]


@pytest.mark.parametrize("count", [1, 2, 4])
def test_12_each_uni_has_its_uni_g(count):
    unis = [0x0101 + number for number in range(count)]
    mib = Bench(OnuProfile(ethernet_unis=tuple(unis))).upload()
    assert mib.instances(Me.ETHERNET_UNI) == mib.instances(Me.UNI_G) == unis


def test_12_a_hung_agent_neither_answers_nor_acts():
    bench = Bench(OnuProfile(quirks=Quirks(silent=True)))
    assert bench.ask(requests.create(Me.BRIDGE, 1)) is None
    bench.agent.set_uni_link(0, False)
    assert (bench.heard(), bench.agent.mib.instances(Me.BRIDGE)) == ([], [])


def test_17_an_olt_switches_to_extended_messages(shared):
    text = (shared / "captures/excerpt-huawei-extended.txt").read_text()
    frames = [bytes.fromhex(line) for line in re.findall(r"^(?:[0-9a-f]{2} ?)+$", text, re.MULTILINE)]
    assert [parse(frame).extended for frame in frames] == [True] * 9
    bench = Bench(OnuProfile(omcc_version=0xB0, vendor_classes=(351,)))
    assert not bench.do(MessageType.MIB_RESET).extended
    answers = [bench.ask_raw(frame) for frame in frames if not parse(frame).ack]
    assert [(answer.extended, answer.result) for answer in answers] == [(True, None)] * 2 + [(True, 0)] * 3
    assert len(replies.upload_records(answers[1])) > 10
    assert not bench.do(MessageType.MIB_UPLOAD).extended
