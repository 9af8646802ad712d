from itertools import pairwise

from support.olt_parts import Channels, ignore

from ponemu.olt.tdm.discovery import Discovery, DiscoveryHooks
from ponemu.protocol.sim.clock import MILLISECOND, SECOND, from_us
from ponemu.protocol.tc.ploam import Ploam
from ponemu.protocol.xgtc.ploam import SerialNumberOnu


class Bench(Channels):
    def __init__(self):
        super().__init__()
        self.serials = []
        hooks = DiscoveryHooks(ignore, lambda one: [one.window_grant(1022, self.settings.upstreams[0])], self._heard)
        self.discovery = Discovery(self.scheduler, self.terminations, self.codec, hooks, SECOND // 4)
        self.discovery.reset_backoff()

    def _heard(self, termination, body, reception):
        self.serials.append(body.serial)
        return True

    def round(self, *answers):
        """Play one round, and return when its window opened, in milliseconds."""
        windows = self.first.schedule.windows
        self.run(SECOND, until=lambda: windows)
        opened_ms = windows[0].frame_time / MILLISECOND
        for answer in answers:
            self.answer_in_window(answer, from_us(100))
        self.run(SECOND, until=lambda: not windows)
        return opened_ms


def test_silence_backs_off_to_the_longest_interval():
    bench = Bench()
    times_ms = [bench.round() for _ in range(8)]
    gaps_ms = [later - earlier for earlier, later in pairwise(times_ms)]
    assert gaps_ms == sorted(gaps_ms)
    assert gaps_ms[0] < 3
    assert gaps_ms[-1] == 250


def test_collisions_and_answers_keep_the_rounds_close():
    bench = Bench()
    times_ms = [bench.round(None) for _ in range(20)]
    times_ms.append(bench.round(Ploam(1023, SerialNumberOnu(serial=b"PONE\0\0\0\1"))))
    assert times_ms[-1] < 21 * 2
    assert bench.serials == [b"PONE\0\0\0\1"]
