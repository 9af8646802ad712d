"""What TWDM and PtP WDM share of a handover, with neither around it."""

import pytest
from support.olt_parts import Channels

from ponemu.olt.states import OnuState, Trigger
from ponemu.olt.wavelength.handover import Handover
from ponemu.protocol.sim.clock import FRAME
from ponemu.protocol.xgtc.ngpon2_ploam import NackReason, TuningControlCode, TuningResponse, TuningResponseCode


class Plain(Handover):
    slack_ticks = 0

    def tune(self, onu, channel, rollback=True):
        self._order_tuning(onu, self._terminations.working(channel), rollback)

    def arrive(self, onu, channel, operation):
        self._confirm_arrival(onu, self._terminations[channel], TuningResponse(operation=operation))

    def _lead_ticks(self, onu):
        return 9 * FRAME

    def _await_arrival(self, onu, change):
        pass

    def _after_end(self, onu, change):
        pass


@pytest.fixture
def bench():
    bench = Channels(standard="ng-pon2")
    bench.handover = Plain(
        bench.terminations,
        bench.transactions,
        bench.tables,
        known={},
        locks_wavelengths=True,
        move=lambda onu, termination: setattr(onu, "channel", termination.channel),
        resume=lambda onu: onu.transition(Trigger.RESUMED),
    )
    bench.handover.tune(bench.onu, 3)
    return bench


@pytest.mark.parametrize(
    ("channel", "operation", "outcome"),
    [(3, TuningResponseCode.COMPLETE_U, "complete"), (1, TuningResponseCode.ROLLBACK, "rolled back")],
)
def test_the_onu_leaves_in_the_named_frame_even_without_an_ack(bench, channel, operation, outcome):
    (order,) = bench.transactions.sent
    assert (order.scheduled_sfc, order.target_down_pon_id) == (10, 0x13)
    bench.run(9 * FRAME)
    assert bench.onu.state is OnuState.SERVING
    bench.run(FRAME)
    assert bench.onu.state is OnuState.TUNING
    bench.handover.arrive(bench.onu, channel, operation)
    assert bench.transactions.sent[-1].operation == TuningControlCode.COMPLETE_D
    assert (bench.onu.state, bench.onu.channel) == (OnuState.SERVING, channel)
    reasons = {"reasons": []} if outcome == "rolled back" else {}
    assert bench.onu.fields_of("handover") == [{"outcome": outcome, "to": 3, **reasons}]


@pytest.mark.parametrize("delay_frames", [0, 12])
def test_a_refusal_keeps_the_onu_where_it_is_even_if_it_is_late(bench, delay_frames):
    bench.run(delay_frames * FRAME)
    reason = next(iter(NackReason))
    bench.transactions.answer(bench.onu, TuningResponse(operation=TuningResponseCode.NACK, reasons=reason))
    bench.run(20 * FRAME)
    assert (bench.onu.state, bench.handover.changes) == (OnuState.SERVING, {})
    assert bench.onu.fields_of("handover") == [{"outcome": "refused", "to": 3, "reasons": [reason.name]}]
