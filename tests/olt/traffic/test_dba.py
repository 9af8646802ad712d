"""The scheduler against a plain model of ONU queues; expected rates are worked out by hand from the contracts."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ponemu.olt.traffic.dba import Cost, Dba, tcont_type
from ponemu.olt.traffic.descriptor import TrafficDescriptor
from ponemu.protocol.errors import ActionError
from ponemu.protocol.sim.clock import FRAME, NEVER, Scheduler

ROOM = 19440  # G-PON: 1244.16 Mbit/s
LINE_MBPS = 1244.16
ROUND_TRIP_FRAMES = 3


def per_frame(mbps):
    return mbps * 125 / 8


def g_pon_reading(backlog):
    """What the OLT reads from a mode 0 DBRu."""
    blocks = -(-backlog // 48)
    if blocks > 8191:
        return 16383 * 48
    step = 1 if blocks < 128 else 2 << 2 * (blocks.bit_length() - 8)
    return (blocks | step - 1) * 48


class Queue:
    def __init__(self, offered_mbps=0.0, real_bytes=0):
        self.rate, self.real = per_frame(offered_mbps), real_bytes
        self.queued = self.carried = self.updated = 0
        self.granted_at = -1000
        self.emptied_at = None

    def backlog(self):
        return g_pon_reading(int(self.real + self.queued + 32 * self.rate))

    def serve(self, frame, size):
        real = min(size, self.real)
        self.real -= real
        if real and not self.real:
            self.emptied_at = frame
        self.queued += self.rate * (frame - self.updated)
        served = min(self.queued, (size - real) * (32 if 32 <= frame - self.granted_at < 64 else 1))
        self.queued = min(self.queued - served, 200_000)
        self.carried += served + real
        self.updated = self.granted_at = frame
        return real


def run(tconts, frames=8000, overhead=0, cost=None, fit=None):
    """Returns each queue's rate, the number of frames that existed, and the scheduler."""
    scheduler = Scheduler()
    dba = Dba(scheduler, LINE_MBPS)
    cost = cost or [1] * len(tconts)
    for alloc_id, (descriptor, queue) in enumerate(tconts):
        dba.add(alloc_id, descriptor, Cost(cost[alloc_id], cost[alloc_id]), fit)
        dba.report(alloc_id, queue.backlog())
    existing = 0
    for frame in range(frames):
        scheduler.advance(frame * FRAME)
        if dba.deadline > scheduler.now:
            continue
        existing += 1
        allocations = dba.allocate(ROOM, overhead)
        assert sum(size * cost[alloc_id] + overhead for alloc_id, size in allocations) <= ROOM
        assert len(dict(allocations)) == len(allocations)
        for alloc_id, size in allocations:
            queue = tconts[alloc_id][1]
            carried = queue.serve(frame, size)
            report = (alloc_id, queue.backlog(), carried)
            scheduler.after(ROUND_TRIP_FRAMES * FRAME - 1, lambda report=report: dba.report(*report))
    return [queue.carried / per_frame(1) / frames for _, queue in tconts], existing, dba


def rates(*tconts, **options):
    return run([(descriptor, Queue(offered)) for descriptor, offered in tconts], **options)[0]


def near(*mbps):
    return pytest.approx(list(mbps), rel=0.02)


BEST_EFFORT = TrafficDescriptor(max_mbps=2000)


def test_guarantees_hold_under_overload():
    got = rates(
        (TrafficDescriptor(100), 500), (TrafficDescriptor(0, 300), 500), (BEST_EFFORT, 2000), (BEST_EFFORT, 2000)
    )
    assert got == near(100, 300, 422, 422)


def test_unused_fixed_is_lost_and_unused_assured_is_lent():
    assert rates((TrafficDescriptor(400), 0), (TrafficDescriptor(0, 400), 0), (BEST_EFFORT, 2000)) == near(0, 0, 844)


def test_non_assured_comes_before_best_effort_in_proportion_to_the_guarantees():
    small, large = TrafficDescriptor(0, 100, 2000, False), TrafficDescriptor(0, 300, 2000, False)
    got = rates((small, 2000), (large, 2000), (BEST_EFFORT, 2000))
    assert got[:2] == near(311, 933)
    assert got[2] < 1


@pytest.mark.parametrize("mbps", [0.25, 1, 7, 100, 1000])
def test_the_maximum_holds_whatever_the_grain_of_grants(mbps):
    def blocks(size):
        return -(-(size + 4) // 16) * 16 - 4

    assert rates((TrafficDescriptor(max_mbps=mbps), 1200), fit=blocks) == pytest.approx([mbps], rel=0.03)


def test_a_light_load_is_carried_whole_beside_a_heavy_one():
    assert rates((BEST_EFFORT, 20), (BEST_EFFORT, 2000)) == near(20, 1224)


def test_a_small_maximum_is_no_handicap_in_best_effort():
    assert rates((TrafficDescriptor(max_mbps=10), 500), (BEST_EFFORT, 2000)) == near(10, 1234)


def test_guarantees_that_fill_the_channel_hold_beside_many_bursts():
    got = rates(*[(TrafficDescriptor(0, 300), 500)] * 4, *[(BEST_EFFORT, 50)] * 60, overhead=200, frames=4000)
    assert got[:4] == near(300, 300, 300, 300)


def test_a_slow_onu_pays_for_its_time():
    assert rates((BEST_EFFORT, 2000), (TrafficDescriptor(max_mbps=500), 2000), cost=[1, 4]) == near(622, 155.5)


def test_guarantees_hold_when_the_bursts_need_several_frames():
    assert rates(*[(TrafficDescriptor(0, 5), 50)] * 128, overhead=200, frames=4000) == pytest.approx(
        [5] * 128, rel=0.03
    )


def test_lasting_load_needs_one_grant_an_interval_and_shows_in_the_statistics():
    _, existing, dba = run([(TrafficDescriptor(max_mbps=100), Queue(300))])
    assert existing < 8000 / 32 + 5
    assert dba.stats(0).granted_mbps == pytest.approx(100, rel=0.01)


def test_a_real_frame_is_granted_at_once_and_then_nothing_runs():
    queue = Queue(real_bytes=1500)
    _, existing, dba = run([(BEST_EFFORT, queue)], frames=100)
    assert (queue.emptied_at, existing, dba.deadline) == (0, 1, NEVER)


@pytest.mark.parametrize("mbps", [10, 200])
def test_a_flood_of_real_frames_gets_its_contract_beside_rate_only_load(mbps):
    flood = Queue(real_bytes=int(per_frame(mbps) * 800))
    got, _, _ = run([(TrafficDescriptor(0, mbps), flood), (BEST_EFFORT, Queue(2000))], frames=800 + 32)
    assert flood.emptied_at == pytest.approx(800, abs=32)
    assert got[1] == pytest.approx(LINE_MBPS - mbps, rel=0.08)


def test_a_silent_onu_is_given_up():
    scheduler = Scheduler()
    dba = Dba(scheduler, LINE_MBPS)
    dba.add(1, BEST_EFFORT)
    dba.report(1, 10**9)
    grants = 0
    while dba.deadline != NEVER and grants < 100:
        scheduler.advance(dba.deadline)
        grants += len(dba.allocate(ROOM, 50))
    assert dba.deadline == NEVER


def test_admission_counts_guarantees_only_and_changes_nothing_when_it_refuses():
    dba = Dba(Scheduler(), 1000)
    dba.add(1, TrafficDescriptor(200, 400, 5000))
    with pytest.raises(ActionError, match=r"100\.0 Mbit/s left"):
        dba.add(2, TrafficDescriptor(0, 101), cost=Cost(4, 4))
    dba.add(1, TrafficDescriptor(1000))
    with pytest.raises(ActionError):
        dba.add(1, TrafficDescriptor(1001))
    assert dba.stats(1).descriptor == TrafficDescriptor(1000)
    dba.remove(1)
    dba.add(2, TrafficDescriptor(0, 1000))


def test_types():
    descriptors = [
        TrafficDescriptor(1),
        TrafficDescriptor(0, 1, 1),
        TrafficDescriptor(0, 1, 2, False),
        TrafficDescriptor(0, 0, 2),
        TrafficDescriptor(1, 1, 3),
    ]
    assert [tcont_type(descriptor) for descriptor in descriptors] == [1, 2, 3, 4, 5]


@given(st.lists(st.tuples(*[st.integers(0, 70)] * 2, *[st.integers(0, 1500)] * 2, st.booleans()), max_size=8))
def test_any_mix_gets_its_guarantees_and_no_more_than_its_maximum(mix):
    tconts = [
        (TrafficDescriptor(fixed, assured, most, effort), offered) for fixed, assured, most, offered, effort in mix
    ]
    got = rates(*tconts, overhead=30, frames=1600)
    assert sum(got) <= LINE_MBPS * 1.01
    for ((fixed, assured, most, _), offered), mbps in zip(tconts, got, strict=True):
        assert 0.9 * min(offered, fixed + assured) <= mbps <= max(most, fixed + assured) * 1.02 + 0.1
