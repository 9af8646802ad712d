"""Ranging alone. Light takes 102 m of fibre there and back in a microsecond, and an ONU answers after 35."""

import pytest
from support.olt_parts import Channels

from ponemu.olt.states import OnuState
from ponemu.olt.tdm.ranging import XgtcRanging
from ponemu.protocol.alarms import Alarm
from ponemu.protocol.sim.clock import MILLISECOND, from_us
from ponemu.protocol.tc.ploam import Ploam
from ponemu.protocol.xgtc.ploam import Acknowledgement, Completion, RangingTime, Registration


class Bench(Channels):
    def __init__(self):
        super().__init__(OnuState.RANGING)
        self.measured = []
        self.ranging = XgtcRanging(
            self.terminations,
            self.profiles,
            self.codec,
            self.transactions,
            self.tables,
            on_measured=lambda onu, answer: self.measured.append(answer),
            deactivate=type(self.onu).deactivate,
        )

    def range(self, *round_trips_us):
        self.ranging.measure(self.onu)
        for round_trip_us in round_trips_us:
            self.answer_in_window(Ploam(self.onu.onu_id, Registration()), from_us(round_trip_us))
        self.run(10 * MILLISECOND)


def test_each_microsecond_more_of_round_trip_takes_2488_bits_off_the_delay():
    near, far = Bench(), Bench()
    near.range(35)
    far.range(135)
    assert near.onu.eqd_bits - far.onu.eqd_bits == pytest.approx(248_832, abs=1)
    assert (near.onu.distance_km, far.onu.distance_km) == pytest.approx((0, 10.2), abs=0.03)
    assert far.measured == [Registration()]


def test_three_empty_windows_end_the_activation():
    bench = Bench()
    bench.range()
    assert len(bench.onu.fields_of("quiet_window")) == 3
    assert (bench.onu.alarms.standing, len(bench.onu.deactivations)) == ((Alarm.SUFi,), 1)


def test_two_answers_to_one_grant_are_two_onus():
    bench = Bench()
    bench.range(50, 120)
    assert (bench.onu.alarms.standing, bench.measured) == ((Alarm.DUPLICATE_SERIAL,), [])


def test_a_correction_that_is_not_acknowledged_is_followed_by_the_whole_delay():
    bench = Bench()
    bench.range(135)
    eqd_bits = bench.onu.eqd_bits
    bench.ranging.check_drift(bench.onu, lateness_ticks=40)
    bench.transactions.time_out(bench.onu)
    assert bench.transactions.sent == [
        RangingTime(absolute=False, decrease=True, eqd_bits=10),
        RangingTime(eqd_bits=eqd_bits - 10),
    ]
    assert bench.onu.steady_from > bench.scheduler.now
    bench.transactions.answer(bench.onu, Acknowledgement(completion=Completion.OK))
    assert bench.onu.steady_from == bench.scheduler.now
