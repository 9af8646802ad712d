from ponemu.protocol.sim.clock import Scheduler


def test_timers_fire_in_order_at_their_own_time():
    scheduler, fired = Scheduler(), []
    timers = [scheduler.timer(lambda name=name: fired.append((name, scheduler.now))) for name in "abc"]
    for timer in timers:
        timer.start(10)
    timers[0].start(30)
    timers[1].stop()
    timers[2].start(5)
    assert scheduler.deadline == 5
    scheduler.advance(100)
    assert fired == [("c", 5), ("a", 30)]
