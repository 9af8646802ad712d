from hashlib import md5
from random import Random

import pytest
from support.omci_bench import Bench, download

from ponemu.onu.omci.profile import OnuProfile, Quirks
from ponemu.protocol.omci.codes import Me, MessageType
from ponemu.protocol.omci.contents import EndDownload, StartDownload, StartDownloadOutcome, read
from ponemu.protocol.sim.clock import SECOND

IMAGE = b"2.5.1\n" + Random(1).randbytes(5000)


def images(bench):
    keys = ("version", "is_valid", "is_active", "is_committed")
    return [tuple(bench.get(Me.SOFTWARE_IMAGE, image, key) for key in keys) for image in (0, 1)]


def test_upgrade(bench):
    assert download(bench, IMAGE).result == 0
    assert images(bench) == [("1.0.0", 1, 1, 1), ("2.5.1", 1, 0, 0)]
    assert bench.get(Me.SOFTWARE_IMAGE, 1, "image_hash") == md5(IMAGE).digest()
    assert (bench.do(MessageType.ACTIVATE_SOFTWARE, 7, 1).result, bench.reboots, bench.data_sync) == (0, 1, 3)
    bench.power_cycle()
    assert images(bench) == [("1.0.0", 1, 0, 1), ("2.5.1", 1, 1, 0)]
    bench.power_cycle()
    assert images(bench) == [("1.0.0", 1, 1, 1), ("2.5.1", 1, 0, 0)]
    assert bench.do(MessageType.COMMIT_SOFTWARE, 7, 1).result == 0
    bench.do(MessageType.MIB_RESET)
    bench.power_cycle()
    assert images(bench) == [("1.0.0", 1, 0, 0), ("2.5.1", 1, 1, 1)]


def test_the_running_image_is_safe_and_half_an_image_is_useless(bench):
    start = StartDownload(window_less_1=7, image_bytes=100)
    assert bench.do(MessageType.START_SOFTWARE_DOWNLOAD, 7, 0, start).result == 3
    assert bench.do(MessageType.START_SOFTWARE_DOWNLOAD, 7, 1, start).result == 0
    bench.power_cycle()
    assert bench.do(MessageType.DOWNLOAD_SECTION, 7, 1, b"\0data").result == 1
    assert [
        bench.do(action, 7, 1).result for action in (MessageType.ACTIVATE_SOFTWARE, MessageType.COMMIT_SOFTWARE)
    ] == [3, 3]
    assert images(bench) == [("1.0.0", 1, 1, 1), ("", 0, 0, 0)]


def test_a_small_window_and_a_slow_flash():
    bench = Bench(OnuProfile(window_sections=4, flash_ticks=5 * SECOND))
    answer = bench.do(MessageType.START_SOFTWARE_DOWNLOAD, 7, 1, StartDownload(window_less_1=31, image_bytes=9))
    assert read(StartDownloadOutcome, answer).window_less_1 == 3
    assert bench.do(MessageType.DOWNLOAD_SECTION, 7, 1, b"\x00123456789").result == 0
    results = []
    for _ in range(3):
        results.append(
            bench.do(MessageType.END_SOFTWARE_DOWNLOAD, 7, 1, EndDownload(crc=0xFC891918, image_bytes=9)).result
        )
        bench.wait(3)
    assert (results, bench.data_sync) == ([6, 6, 0], 2)


@pytest.mark.parametrize(
    ("image", "version"),
    [(b"2.0\nBBSM_IMG_00002", "2.0"), (b"BBSM_IMG_00002# more", "BBSM_IMG_00002"), (b"BBSM_IMG_0000\xff#", "crc-")],
)
def test_the_version_is_read_from_the_image(bench, image, version):
    assert download(bench, image).result == 0
    assert bench.get(Me.SOFTWARE_IMAGE, 1, "version").startswith(version)


def test_the_extended_end_of_a_download_has_a_result_and_a_count():
    assert download(Bench(extended=True), IMAGE).contents == bytes(2)


# The least that omci-lib-go 2.2.3, and so VOLTHA, decodes.
SHORTEST_EXTENDED_ANSWERS = {
    MessageType.GET: 7,
    MessageType.GET_CURRENT_DATA: 7,
    MessageType.GET_NEXT: 3,
    MessageType.GET_ALL_ALARMS: 2,
    MessageType.MIB_UPLOAD: 2,
    MessageType.START_SOFTWARE_DOWNLOAD: 3,
    MessageType.DOWNLOAD_SECTION: 2,
    MessageType.END_SOFTWARE_DOWNLOAD: 2,
}


@pytest.mark.parametrize("always_ok", [False, True])
@pytest.mark.parametrize("class_id", [Me.ONU_DATA, Me.SOFTWARE_IMAGE, Me.ONU_G, 65000])
def test_no_extended_answer_is_too_short_for_voltha(class_id, always_ok):
    bench = Bench(OnuProfile(quirks=Quirks(always_ok=always_ok)), extended=True)
    for action, size in SHORTEST_EXTENDED_ANSWERS.items():
        assert len(bench.do(action, class_id, 0, b"\x80\0").contents) >= size, action
