"""Every state meets every stimulus, given as light, bytes and time. What should happen is written down here anew."""

import json
from operator import attrgetter
from pathlib import Path

import pytest
from support.networks import A, network

from ponemu.lab.config import load_network
from ponemu.onu.environment import Environment, Outbox
from ponemu.onu.host.host import Host
from ponemu.onu.states import TABLES, State, Stimulus
from ponemu.onu.tc.kinds import make_onu
from ponemu.protocol.gtc import ploam as gtc
from ponemu.protocol.link.datagrams import Command, Step
from ponemu.protocol.link.light import Downstream, Light
from ponemu.protocol.sim.clock import FRAME, MILLISECOND, SECOND
from ponemu.protocol.tc.framing import Allocation, DownFrame, Grant
from ponemu.protocol.tc.ploam import Ploam
from ponemu.protocol.xgtc import ngpon2_ploam as twdm
from ponemu.protocol.xgtc import ploam as xgtc

ONU_ID = 4


class Bench:
    """One ONU, and a hand-driven OLT."""

    def __init__(self, standard, serial=A):
        settings = load_network(network(standard, [{"serial": serial, "response_time": "35us"}])).onus[0].onu
        self.standard, self.now, self.bursts, self.events = standard, 0, [], []
        self.host = Host(1)
        self.host.add(0, 0, settings)
        self.step()
        self.onu = self.host.onu(0)
        self.framing = self.onu.make_framing(settings.standard, settings.optics)
        self.channels = (1, 2) if standard == "ng-pon2" else (0,)

    def step(self, ticks=FRAME, **parts):
        self.now += ticks
        reply = self.host.step(Step(self.now, **parts))
        self.bursts += reply.bursts
        self.events += reply.events

    def light(self, lit, wait=3 * FRAME, only=None):
        channels = self.channels if only is None else [only]
        self.step(lights=[Light(drop=0, channel=n, lit=lit, delay_ticks=0, power_mdbm=-20_000) for n in channels])
        self.step(wait)

    def frame(self, **parts):
        data = self.framing.encode_frame(DownFrame(self.now // FRAME + 1, **parts))
        self.step(frames=[Downstream(0, channel, 0, 0, data) for channel in self.channels])

    def send(self, body, directed=False):
        ploams = self.onu.ploam.codec
        message = Ploam(ONU_ID if directed else ploams.broadcast_onu_id, body, 1)
        key = self.onu.ploam.key_for(ploams.encode(message, "down"), "down")
        self.frame(ploams=[ploams.encode(message, "down", key)])

    def grant(self, alloc_id):
        self.frame(grants=[Grant(4096, (Allocation(alloc_id),), ploam=True)])

    def profiles(self):
        if self.standard == "g-pon":
            return self.send(gtc.UpstreamOverhead())
        if self.standard == "ng-pon2":
            self.send(twdm.SystemProfile(channel_count=2))
            for index in 0, 1:
                self.send(
                    twdm.ChannelProfile(index=index, pon_id=16 + index, up_frequency_100mhz=1_956_000 - 1000 * index)
                )
        self.send(xgtc.BurstProfile(rate_10g=self.standard != "xg-pon"))

    def tune(self, down, frames=400):
        order = twdm.TuningControl(
            scheduled_sfc=self.now // FRAME + frames, target_down_pon_id=down, target_up_pon_id=17
        )
        self.send(order, True)

    def apply(self, name):
        messages, serial = gtc if self.standard == "g-pon" else xgtc, self.onu.serial
        access = messages.SerialAccess
        {
            "light": lambda: self.light(True),
            "dark": lambda: self.light(False),
            "profiles": self.profiles,
            "serial-grant": lambda: self.grant(self.framing.serial_alloc_id),
            "grant": lambda: self.grant(ONU_ID),
            "assign": lambda: self.send(messages.AssignOnuId(assigned_onu_id=ONU_ID, serial=serial)),
            "assign-other": lambda: self.send(messages.AssignOnuId(assigned_onu_id=9, serial=bytes(8))),
            "conflict": lambda: self.send(messages.AssignOnuId(assigned_onu_id=ONU_ID, serial=bytes(8))),
            "range": lambda: self.send(messages.RangingTime(eqd_bits=1000), True),
            "step": lambda: self.send(
                gtc.RangingAdjustment(step_bits=4) if messages is gtc else xgtc.RangingTime(absolute=False, eqd_bits=4),
                True,
            ),
            "deactivate": lambda: self.send(messages.DeactivateOnuId(), True),
            "deactivate-all": lambda: self.send(messages.DeactivateOnuId()),
            "disable": lambda: self.send(messages.DisableSerialNumber(access=access.DISABLE, serial=serial)),
            "disable-other": lambda: self.send(messages.DisableSerialNumber(access=access.DISABLE)),
            "enable": lambda: self.send(messages.DisableSerialNumber(access=access.ENABLE, serial=serial)),
            "popup": lambda: self.send(gtc.Popup(), True),
            "popup-all": lambda: self.send(gtc.Popup()),
            "swift-popup": lambda: self.send(gtc.SwiftPopup()),
            "level": lambda: self.send(
                (gtc.ChangePowerLevel(step=1) if messages is gtc else twdm.ChangePowerLevel()), True
            ),
            "adjust": lambda: self.send(twdm.AdjustTxWavelength(serial=serial, step_100mhz=5)),
            "tune": lambda: self.tune(17),
            "tune-transmitter": lambda: self.tune(16),
            "complete": lambda: self.send(twdm.TuningControl(operation=1), True),
            "protect": lambda: self.send(twdm.ProtectionControl(down_pon_id=17, up_pon_id=17), True),
            "15ms": lambda: self.step(15 * MILLISECOND),
            "55ms": lambda: self.step(55 * MILLISECOND),
            "300ms": lambda: self.step(300 * MILLISECOND),
            "11s": lambda: self.step(11 * SECOND),
            "off": lambda: self.step(commands=[Command(0, "power_off", {"gasp": False})]),
            "on": lambda: self.step(commands=[Command(0, "power_on", {})]),
        }[name]()

    def next_state(self, name):
        """The first state that the stimulus leads to, and whether the ONU sent a burst."""
        before, self.events, self.bursts = self.onu.state.value, [], []
        self.apply(name)
        moves = [event.fields for event in self.events if event.event in ("state", "substate")]
        return moves[0].get("substate", moves[0]["to"]) if moves else before, bool(self.bursts)


COMMON = "light dark profiles serial-grant grant assign assign-other conflict range step deactivate deactivate-all"
COMMON += " disable disable-other enable 300ms 11s off on"
STIMULI = {
    "g-pon": COMMON + " popup popup-all swift-popup level",
    "xg-pon": COMMON,
    "xgs-pon": COMMON,
    "ng-pon2": COMMON + " level adjust tune complete",
}


def xgtc_states(initial, operation, learning):
    ranging = "light profiles assign grant"
    back = dict.fromkeys(["deactivate", "deactivate-all", "conflict"], initial) | {"disable": "O7"}
    return {
        initial: ("", {"light": learning or "O2-3"}),
        **({learning: ("light", {"dark": initial, "profiles": "O2-3", "disable": "O7"})} if learning else {}),
        "O2-3": ("light profiles", {"dark": initial, "assign": "O4", "deactivate-all": initial, "disable": "O7"}),
        "O4": (ranging, back | {"dark": initial, "range": operation, "11s": "O2-3"}),
        operation: (f"{ranging} range", back | {"dark": "O6"}),
        "O6": (f"{ranging} range dark", {"light": operation, "300ms": initial, "11s": initial}),
        "O7": ("light disable", {"enable": initial}),
    }


def twdm_states():
    states = xgtc_states("O1.1", "O5.1", "O1.2")
    way, associated = states["O5.1"]
    timeouts = {"300ms": "O1.1", "11s": "O1.1"}
    back = {name: to for name, to in associated.items() if name != "dark"}
    return states | {
        "O2-3": (states["O2-3"][0], states["O2-3"][1] | {"11s": "O1.1"}),
        "O5.1": (way, associated | {"tune": "O5.2", "11s": "O1.1"}),
        "O5.2": (f"{way} tune", associated | {"300ms": "O8.1", "11s": "O8.1"}),
        "O8.1": (f"{way} protect dark 15ms 15ms", timeouts | {"light": "O8.2"}),
        "O8.2": (f"{way} tune 55ms 15ms", back | timeouts | {"dark": "O8.1", "profiles": "O9"}),
        "O9": (f"{way} tune-transmitter 55ms 15ms", back | timeouts | {"dark": "O8.1", "complete": "O5.1"}),
    }


_OUT = {"deactivate": "O2", "deactivate-all": "O2", "disable": "O7"}
EXPECTED = {
    "g-pon": {
        "O1": ("", {"light": "O2"}),
        "O2": ("light", {"dark": "O1", "profiles": "O3", "disable": "O7"}),
        "O3": ("light profiles", {"dark": "O1", "assign": "O4", "11s": "O2", "disable": "O7"}),
        "O4": ("light profiles assign", _OUT | {"dark": "O1", "range": "O5", "11s": "O2"}),
        "O5": ("light profiles assign range", _OUT | {"dark": "O6"}),
        "O6": (
            "light profiles assign range dark light",
            _OUT | {"popup": "O5", "swift-popup": "O5", "popup-all": "O4", "300ms": "O1", "11s": "O1"},
        ),
        "O7": ("light disable", {"enable": "O2"}),
    },
    "xg-pon": xgtc_states("O1", "O5", None),
    "xgs-pon": xgtc_states("O1.1", "O5", "O1.2"),
    "ng-pon2": twdm_states(),
}
SENDS = {"serial-grant": {"O3", "O2-3"}, "grant": {"O4", "O5", "O5.1", "O5.2", "O9"}}


@pytest.mark.parametrize(
    ("standard", "state"), [(standard, state) for standard in EXPECTED for state in EXPECTED[standard]]
)
def test_each_stimulus_in_each_state(standard, state):
    way, moves = EXPECTED[standard][state]
    found = {}
    for name in STIMULI[standard].split():
        bench = Bench(standard)
        for step in way.split():
            bench.apply(step)
        assert bench.onu.state == state
        found[name] = bench.next_state(name)
    assert found == {name: ({"off": "off", **moves}.get(name, state), state in SENDS.get(name, ())) for name in found}


@pytest.mark.parametrize("standard", EXPECTED)
def test_the_tables_have_no_other_states(standard):
    assert {state for state, _ in TABLES[standard]} == {State.OFF, *EXPECTED[standard]}


@pytest.mark.parametrize("standard", TABLES)
def test_the_tables_name_real_methods(standard):
    table = TABLES[standard]
    settings = load_network(network(standard.value, [{"serial": A}])).onus[0].onu
    onu = make_onu(Environment(settings, seed=1, drop=0, port=0, outbox=Outbox([], [])))
    assert onu.table is table
    assert all(callable(attrgetter(action)(onu)) for transition in table.values() for action in transition.actions)


@pytest.mark.parametrize("standard", EXPECTED)
def test_a_pair_that_is_not_listed_changes_nothing(standard):
    for state, (way, _) in EXPECTED[standard].items():
        bench = Bench(standard)
        for step in way.split():
            bench.apply(step)
        before = bench.onu.status()
        for stimulus in Stimulus:
            if (State(state), stimulus) not in TABLES[standard]:
                assert not bench.onu.machine.fire(stimulus)
        assert bench.onu.status() == before


def test_a_real_olts_activation_gets_the_real_onus_answers():
    recorded = json.loads((Path(__file__).parents[1] / "data/gtc-activation.json").read_text())["events"]
    bench = Bench("g-pon", "CXNKD9F0A66C")
    bench.apply("light")
    for event in recorded:
        if event["what"].endswith("_Request"):
            bench.grant(int(event["hex"][:3], 16))
        elif event["direction"] == "down":
            bench.frame(ploams=[bytes.fromhex(event["hex"])])
        elif event["what"] != "Serial_Number_ONU":
            bench.grant(ONU_ID)
    ours = [(event.fields["name"], event.fields["hex"]) for event in bench.events if event.event == "ploam"]
    theirs = [
        (event["what"], event.get("hex") or event["first_4_octets"]) for event in recorded if event["direction"] == "up"
    ]

    def comparable(name, text):
        """Keys, their index, the random delay and the reported power are each ONU's own."""
        return name, {"Serial_Number_ONU": text[:20], "Encryption_Key": text[:4] + text[6:8]}.get(name, text)

    assert [comparable(*one) for one in ours] == [comparable(*one) for one in theirs]
    assert bench.bursts[0][0].preamble_bits == 50 * 8
    last = bench.bursts[-1][0]
    assert last.preamble_bits == 22 * 8
    assert last.launch_ticks - bench.now - 4096 == pytest.approx((35 + 209.3) * SECOND / 1e6, rel=2e-4)
