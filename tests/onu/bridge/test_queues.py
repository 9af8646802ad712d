from collections import Counter

import pytest
from support.bridge_bench import ALLOC, PORT, UNI, Bench, frame, reply

from ponemu.protocol.ethernet import LOAD_INTERVAL_FRAMES, Tag
from ponemu.protocol.sim.clock import FRAME, SECOND

LOW, HIGH = frame(Tag(100, 0), size=996), frame(Tag(100, 5), size=996)
LOW_QUEUE, HIGH_QUEUE, HIGH_PORT = 0x8007, 0x8000, 1101


@pytest.fixture
def bench():
    bench = Bench().provision()
    bench.gem_port(PORT, range(8), queue=LOW_QUEUE)
    bench.gem_port(HIGH_PORT, [5], queue=HIGH_QUEUE)
    return bench


def weigh(bench, through_scheduler):
    if not through_scheduler:
        bench.set(262, 0x8000, policy=2)
    for queue, weight in ((LOW_QUEUE, 1), (HIGH_QUEUE, 3)):
        bench.set(277, queue, weight=weight, traffic_scheduler_pointer=0x8000 * through_scheduler)


def drain(bench, count):
    for sent in [LOW, HIGH] * 40:
        bench.bridge.from_uni(0, sent)
    return Counter(bench.bridge.next_frame(ALLOC)[0] for _ in range(count))


def carried_mbps(bench, granted_mbps):
    """Grants as the OLT does for a second, once per interval."""
    for _ in range(SECOND // FRAME // LOAD_INTERVAL_FRAMES):
        bench.scheduler.advance(bench.scheduler.now + LOAD_INTERVAL_FRAMES * FRAME)
        bench.bridge.granted(ALLOC, round(granted_mbps * 1e6 / 8 / 8000))
    return {name: load.carried * 8e-6 for name, load in bench.bridge.loads().items()}


def test_strict_priority(bench):
    assert drain(bench, 41) == {HIGH_PORT: 40, PORT: 1}


@pytest.mark.parametrize("through_scheduler", [False, True])
def test_weights_share_frames(bench, through_scheduler):
    weigh(bench, through_scheduler)
    assert drain(bench, 40) == {HIGH_PORT: 30, PORT: 10}


def test_a_full_queue_drops_and_counts(bench):
    bench.set(277, LOW_QUEUE, allocated_queue_size=100)
    for _ in range(6):
        bench.bridge.from_uni(0, LOW)
    assert bench.bridge.backlog_bytes(ALLOC) == 4000
    assert [event.fields["cause"] for event in bench.events] == ["queue-full"] * 2
    assert bench.bridge.pm_counters(322, 1)["drop_events"] == 2


def test_queued_frames_outlive_a_change_but_not_their_port(bench):
    bench.bridge.from_uni(0, LOW)
    bench.bridge.from_uni(0, HIGH)
    bench.delete(268, HIGH_PORT)
    assert [bench.bridge.next_frame(ALLOC) for _ in range(2)] == [(PORT, LOW), None]


def test_a_traffic_descriptor_polices_frames(bench):
    bench.create(280, 1, pir=100_000, pbs=20_000)
    bench.set(268, PORT, traffic_descriptor_profile_pointer_for_upstream=1)
    assert sum(bool(bench.up(LOW)) for _ in range(30)) == 20
    bench.scheduler.advance(SECOND // 20)
    assert sum(bool(bench.up(LOW)) for _ in range(30)) == 5
    assert all(bench.down(reply(100, size=996)) for _ in range(30))


def test_rate_only_load_obeys_priority(bench):
    bench.bridge.offer("low", 0, LOW, 100)
    bench.bridge.offer("high", 0, HIGH, 60)
    assert bench.requests
    assert carried_mbps(bench, 100) == pytest.approx({"high": 60, "low": 39.5}, rel=0.02)


def test_rate_only_load_obeys_weights(bench):
    weigh(bench, True)
    bench.bridge.offer("low", 0, LOW, 100)
    bench.bridge.offer("high", 0, HIGH, 100)
    assert carried_mbps(bench, 100) == pytest.approx({"high": 75, "low": 25}, rel=0.02)


def test_rate_only_load_is_policed_and_counted(bench):
    bench.create(280, 1, pir=2_500_000)
    bench.set(268, PORT, traffic_descriptor_profile_pointer_for_upstream=1)
    bench.bridge.offer("low", 0, LOW, 80)
    assert carried_mbps(bench, 100)["low"] == pytest.approx(20, rel=0.01)
    load = bench.bridge.loads()["low"]
    assert load.offered == pytest.approx(load.carried + load.dropped + load.waiting)
    assert bench.bridge.pm_counters(296, UNI)["packets"] == pytest.approx(10_000, abs=1)
    assert bench.bridge.pm_counters(341, PORT)["transmitted_gem_frames"] == pytest.approx(2500, rel=0.01)


def test_rate_only_load_follows_the_provisioning(bench):
    bench.bridge.offer("low", 0, LOW, 10)
    bench.delete(266, PORT)
    assert (carried_mbps(bench, 100), bench.bridge.backlog_bytes(ALLOC)) == ({"low": 0}, 0)
    bench.requests.clear()
    bench.gem_port(PORT, range(8))
    assert bench.requests
    assert carried_mbps(bench, 100)["low"] == pytest.approx(10, rel=0.01)
