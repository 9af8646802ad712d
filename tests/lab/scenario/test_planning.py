import pytest

from ponemu.lab.config import load_network
from ponemu.protocol.errors import ConfigError
from ponemu.protocol.sim.clock import SECOND

NETWORK = """\
ports:
  - {standard: g-pon, onus: [{serial: PONE00000001}]}
  - {standard: ng-pon2, onus: [{serial: PONE000000A1}]}
scenario:
"""


@pytest.fixture
def load(tmp_path):
    def load(*steps, network=NETWORK):
        (tmp_path / "n.yaml").write_text(network + "".join(f"  - {step}\n" for step in steps))
        return load_network(tmp_path / "n.yaml")

    return load


def test_steps_are_ordered_by_time_and_read_tolerantly(load):
    later, first, second = (
        "{at: 2s, expect: {onu: 504f4e4500000001, state: off}}",
        "{At: 1 s, DO: Power-Off, ONU: pone00000001}",
        "{at: 1000ms, do: omci, onu: PONE00000001, hex: 0001490000020000}",
    )
    steps = load(later, first, second).scenario
    assert [(step.at // SECOND, step.where[-11:]) for step in steps] == [
        (1, "scenario[1]"),
        (1, "scenario[2]"),
        (2, "scenario[0]"),
    ]
    assert (steps[0].what.do, steps[0].what.onu, steps[2].what.state) == ("power_off", "PONE00000001", "off")


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ("{do: cut, port: 0}", ": at is required"),
        ("{at: 1s}", ": a step has either do or expect"),
        ("{at: 1s, expcet: {state: O5}}", ".expcet: unknown key (did you mean expect?)"),
        ("{at: 1s, do: repiar, port: 0}", ".do: 'repiar' is unknown (did you mean repair?)"),
        ("{at: 1s, do: cut, port: 2}", ".port: there is no port 2"),
        ("{at: 1s, do: cut, onu: PONE00000002}", ".onu: there is no ONU PONE00000002 (did you mean PONE00000001?)"),
        ("{at: 1s, do: attenuate, onu: PONE00000001, dbs: 3}", ".dbs: unknown key (did you mean db?)"),
        ("{at: 1s, do: tune, onu: PONE000000A1, channel: 5}", ".channel: port 1 has no channel 5"),
        ("{at: 1s, do: tune, onu: PONE00000001, channel: 1}", ".channel: port 0 is g-pon, which has no channels"),
        ("{at: 1s, expect: {onu: PONE00000009, state: O5}}", ".expect.onu: there is no ONU"),
        ("{at: 1s, expect: {stat: O5}}", ".expect.stat: unknown key (did you mean state?)"),
        ("{at: 1s, expect: {state: O5}, onu: PONE00000001}", ".onu: unknown key"),
        ("{at: 1s, expect: {action: {do: cut, port: 7}}}", ".expect.action.port: there is no port 7"),
        ("{at: 1s, do: add_onu, settings: {distance_km: -1}}", ".settings.distance_km: must be at least 0"),
        ("{at: 1s, do: add_onu, settings: {serial: PONE00000001}}", ".settings.serial: PONE00000001 is already in use"),
    ],
)
def test_a_bad_step_is_refused_at_its_line(load, step, words):
    with pytest.raises(ConfigError) as caught:
        load("{at: 0, do: cut, port: 0}", step)
    assert f"n.yaml, line 6: scenario[1]{words}" in str(caught.value)


def test_an_onu_exists_from_the_step_that_adds_it(load):
    assert len(load("{at: 1s, do: add_onu}", "{at: 2s, do: cut, onu: OPEN00000001}").scenario) == 2
    with pytest.raises(ConfigError, match="there is no ONU OPEN00000001"):
        load("{at: 3s, do: add_onu}", "{at: 2s, do: cut, onu: OPEN00000001}")


def test_protection_that_a_tuning_class_cannot_keep_is_refused():
    def network(tuning_class):
        onu = {"count": 1, "tuning_class": tuning_class, "protection_channel": 2}
        return {"ports": [{"standard": "ng-pon2", "protection_deadline": "50ms", "onus": [onu]}]}

    assert load_network(network(2)).onus[0].onu.tunable.first_channel == 1
    with pytest.raises(ConfigError, match=r"onus\[0\].protection_channel: .*class 3"):
        load_network(network(3))
