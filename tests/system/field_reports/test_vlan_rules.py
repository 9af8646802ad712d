"""Field reports 13 to 15: VLAN rules that real ONUs got wrong."""

import pytest
from support.bridge_bench import PORT, UNI, Bench, frame, reply, vids

from ponemu.protocol.ethernet import Tag


@pytest.fixture
def bench():
    return Bench().provision()


def test_13_translation_works_in_both_directions(bench):
    bench.rules("f8000000 80030000 400f0000 00082c68")
    bench.filter(0x10, [1421])
    assert bench.up(frame(6)) == (PORT, frame(1421))
    assert bench.down(reply(1421)) == {0: reply(6)}
    bench.set(171, UNI, downstream_mode=1)
    assert bench.down(reply(1421)) == {0: reply(1421)}


def test_14_tagging_comes_before_the_filter(bench):
    bench.rules("f8000000 81a18000 400f0000 00000320")
    assert bench.up(frame(Tag(835, priority=3))) == (PORT, frame(Tag(100, priority=0)))
    bench.rules()
    assert bench.up(frame(835)) is None
    assert bench.blame_up(frame(835)).class_id == 84


def test_15_the_filter_passes_the_listed_vlans_within_its_count(bench):
    def passing():
        sent = (frame(), frame(1), frame(2), frame(4))
        return [vids(each) for each in sent if bench.up(each)]

    bench.delete(171, UNI)
    bench.filter(0x04, [1, 4])
    assert passing() == [[1], [4]]
    bench.filter(0x04, [1, 0, 4], count=2)
    assert passing() == [[1]]
    assert "ignored beyond the count of 2: VID 4" in bench.blame_up(frame(4)).text
