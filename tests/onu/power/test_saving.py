"""Every power state meets every stimulus, as the lab and the OLT give them. The outcomes are written down here anew."""

import pytest
from support.networks import A, settled

from ponemu.olt.ploam.queue import Outgoing
from ponemu.onu.power.states import POWER_TABLE, PowerState
from ponemu.protocol.xgtc.ploam import SleepAllow

INTERVALS = {"hold": "30ms", "aware": "40ms", "low_power": "100ms", "receiver_off": "1ms", "start_up": "0ms"}
HELD, FREE = "ActiveHeld", "ActiveFree"
HEARS = {"local work": HELD, "Sleep_Allow off": HELD, "forced wake-up": HELD, "power off": HELD}
EXPECTED = {
    ("doze", HELD): {"time": FREE},
    ("doze", FREE): {"time": "DozeAware", "Sleep_Allow off": HELD, "forced wake-up": HELD, "power off": HELD},
    ("cyclic", FREE): {"time": "SleepAware", "Sleep_Allow off": HELD, "forced wake-up": HELD, "power off": HELD},
    ("watchful", FREE): {"time": "WatchAware", "Sleep_Allow off": HELD, "forced wake-up": HELD, "power off": HELD},
    ("doze", "DozeAware"): HEARS | {"time": "Listen"},
    ("cyclic", "SleepAware"): HEARS | {"time": "Asleep"},
    ("watchful", "WatchAware"): HEARS | {"time": "Watch"},
    ("doze", "Listen"): HEARS | {"time": "DozeAware"},
    ("watchful", "Watch"): HEARS | {"time": "WatchAware"},
    ("cyclic", "Asleep"): {"time": "SleepAware", "local work": HELD, "power off": HELD},
}


def state_of(lab):
    return lab.do("power_report", onu=A)["state"]


def in_state(mode, state):
    lab = settled("xg-pon", [{"serial": A, "profile": "bridge"}], power_saving={"mode": mode, **INTERVALS})
    lab.run_until(lambda: lab.onu(A)["power_saving"])
    lab.do("rekey", onu=A)
    lab.next_event("power_state", saving=False)
    while state_of(lab) != state:
        lab.run("5ms")
    return lab


def tell(lab, send):
    """Repeat for 2 ms, so as to meet a watchful ONU's listening."""
    termination = lab._session.engine._olt.ports[0].terminations.first
    (onu,) = termination.serving
    for _ in range(16):
        send(termination, onu)
        lab.run("125us")


def apply(lab, stimulus):
    def force(termination, onu):
        termination.probe(onu)
        termination.poll(onu).forces_wake_up = True

    match stimulus:
        case "time":
            before = state_of(lab)
            for _ in range(25):
                if state_of(lab) == before:
                    lab.run("5ms")
        case "local work":
            lab.do("uni_link", onu=A, up=False)
            lab.run("1ms")
        case "Sleep_Allow off" | "Sleep_Allow on":
            body = SleepAllow(allowed=stimulus.endswith("on"))
            tell(lab, lambda termination, onu: termination.send(Outgoing(onu.onu_id, body, onu)))
        case "forced wake-up":
            tell(lab, force)
        case "power off":
            lab.do("power_off", onu=A, gasp=False)


@pytest.mark.parametrize(("mode", "state"), EXPECTED)
def test_each_stimulus_in_each_state(mode, state):
    stimuli = ["time", "Sleep_Allow on", *HEARS]
    found = {}
    for stimulus in stimuli:
        lab = in_state(mode, state)
        apply(lab, stimulus)
        found[stimulus] = state_of(lab)
    assert found == {stimulus: EXPECTED[mode, state].get(stimulus, state) for stimulus in stimuli}


def test_the_table_has_no_other_states():
    assert {state for state, _ in POWER_TABLE} == {state for _, state in EXPECTED} == set(PowerState)
