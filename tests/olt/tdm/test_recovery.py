from support.olt_parts import Channels

from ponemu.olt.states import OnuState
from ponemu.olt.tdm.recovery import LosRecovery
from ponemu.protocol.alarms import Alarm
from ponemu.protocol.sim.clock import MILLISECOND


class Bench(Channels):
    def __init__(self):
        super().__init__()
        self.probed_ms = []
        self.resumed = []
        self.first.serving[self.onu] = None
        self.recovery = LosRecovery(
            self.terminations,
            self.transactions,
            self.tables,
            prober=self,
            set_in_service=lambda onu, in_service: setattr(onu, "in_service", in_service),
            on_resumed=self.resumed.append,
            deactivate=type(self.onu).deactivate,
        )
        self.recovery.declare_lost(self.onu, Alarm.LOBi, 100 * MILLISECOND)

    def interval_ticks(self, onu):
        return 30 * MILLISECOND

    def probe(self, onu):
        self.probed_ms.append(self.scheduler.now // MILLISECOND)


def test_a_lost_onu_is_probed_until_the_timeout_and_then_given_up():
    bench = Bench()
    assert (bench.onu.state, bench.onu.in_service, bench.first.alarms.standing) == (
        OnuState.SILENT,
        False,
        (Alarm.LOS,),
    )
    bench.run(99 * MILLISECOND)
    assert (bench.probed_ms, bench.onu.deactivations) == ([0, 30, 60, 90], [])
    bench.run(MILLISECOND)
    assert bench.onu.deactivations == ["has stopped answering the OLT"]


def test_one_that_returns_in_time_is_supervised_again():
    bench = Bench()
    bench.run(40 * MILLISECOND)
    bench.recovery.resume(bench.onu)
    bench.run(200 * MILLISECOND)
    assert (bench.onu.state, bench.onu.alarms.standing, bench.resumed) == (OnuState.SERVING, (), [bench.onu])
    assert (bench.probed_ms, bench.onu.deactivations, list(bench.first.serving)) == ([0, 30], [], [bench.onu])
