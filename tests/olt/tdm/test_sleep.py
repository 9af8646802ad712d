"""Every power management state of the OLT meets every trigger. The outcomes are written down here anew."""

import pytest
from support.networks import A, settled

from ponemu.olt.tdm.sleep import SLEEP_TRANSITIONS, SleepState
from ponemu.protocol.sim.clock import MILLISECOND

FORCED, FREE, LOW, ALERTED = "AwakeForced", "AwakeFree", "LowPower", "Alerted"
WAYS = {FREE: [], FORCED: ["missed"], LOW: ["sleep"], ALERTED: ["sleep", "wanted"]}
EXPECTED = {
    FORCED: {"time": FREE, "sleep": ALERTED},
    FREE: {"missed": FORCED, "sleep": LOW},
    LOW: {"awake": FREE, "wanted": ALERTED, "time": FORCED},
    ALERTED: {"awake": FORCED, "time": FORCED},
}


def apply(control, onu, trigger):
    """The ONU never answers, since only the OLT's clock moves."""
    now = onu.scheduler.now
    if trigger == "time":
        before = control.state_of(onu)
        if onu.sleep_mode:
            control.handle_poll_request(onu)
        while control.state_of(onu) == before and onu.scheduler.now < now + 300 * MILLISECOND:
            onu.scheduler.advance(onu.scheduler.now + MILLISECOND)
    else:
        {
            "missed": lambda: control.handle_missed_burst(onu),
            "sleep": lambda: control.handle_request(onu, 3, now),
            "awake": lambda: control.handle_request(onu, 0, now),
            "doze, which XGS-PON lacks": lambda: control.handle_request(onu, 1, now),
            "wanted": lambda: control.want(onu),
        }[trigger]()


@pytest.mark.parametrize("state", EXPECTED)
def test_each_trigger_in_each_state(state):
    triggers = ["time", "missed", "sleep", "awake", "doze, which XGS-PON lacks", "wanted"]
    found = {}
    for trigger in triggers:
        port = settled("xgs-pon", [{"serial": A}], power_saving="watchful")._session.engine._olt.ports[0]
        (onu,) = port.onus
        for step in WAYS[state]:
            apply(port.sleep, onu, step)
        assert port.sleep.state_of(onu) == state
        apply(port.sleep, onu, trigger)
        found[trigger] = port.sleep.state_of(onu)
    assert found == {trigger: EXPECTED[state].get(trigger, state) for trigger in triggers}


def test_the_table_has_no_other_states():
    assert {state for state, _ in SLEEP_TRANSITIONS} == set(EXPECTED) == set(SleepState)
