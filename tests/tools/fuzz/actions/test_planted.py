"""Faults planted one at a time, at least one for each oracle. Each must be found, shrunk and replayed."""

import pytest

from ponemu.lab.actions.fibre import Flap
from ponemu.lab.subscribers.hosts import Hosts
from ponemu.odn.upstream import Upstream
from ponemu.olt.port import Port
from ponemu.protocol.alarms import Alarm, AlarmSet
from ponemu.protocol.errors import ActionError
from ponemu.protocol.sim.clock import FRAME, SECOND
from ponemu.protocol.sim.events import EventEmitter
from ponemu.tools.fuzz.actions import campaign, generator, harness
from ponemu.tools.fuzz.actions.alarm_oracle import RULES
from ponemu.tools.fuzz.findings import read_finding
from ponemu.tools.fuzz.local import replay, shrink
from ponemu.tools.fuzz.steps import Act, Recover, Wait
from ponemu.tools.fuzz.target import Target


def a_missing_subscriber_is_not_looked_for(patch):
    patch.setattr(Hosts, "named", lambda self, serial, name: self.subscribers[serial][name][1])


def flap_is_refused_after_it_has_cut(patch):
    def change(self, context, place):
        context.engine.plant.faults.cuts[place] = None
        context.engine.plant.refresh(context.engine.plant.behind(place))
        context.engine.scheduler.after(SECOND, lambda: mend(context.engine.plant, place))
        raise ActionError("too late")

    def mend(plant, place):
        plant.faults.cuts.pop(place, None)
        plant.refresh(plant.behind(place))

    patch.setattr(Flap, "change", change)
    patch.setattr(generator, "_COMPARED_SHARE", 1)


def never_clears(stuck):
    def plant(patch):
        set_alarm = AlarmSet.set

        def stick(self, alarm, raised=True):
            if raised or alarm is not stuck:
                set_alarm(self, alarm, raised)

        patch.setattr(AlarmSet, "set", stick)

    return plant


def a_receiver_is_blind_in_every_seventh_frame(patch):
    receive = Upstream._receive

    def blinking(self, flight):
        return receive(self, flight) if flight.arrival // FRAME % 7 else None

    patch.setattr(Upstream, "_receive", blinking)


def deactivation_is_not_logged(patch):
    emit = EventEmitter.emit

    def quiet(self, event, /, **fields):
        if event != "deactivated":
            emit(self, event, **fields)

    patch.setattr(EventEmitter, "emit", quiet)


def a_new_key_costs_the_service(patch):
    patch.setattr("ponemu.olt.management.ManagedOnu.renew_key", lambda self: self.deactivate("has a new key"))


def hold_off_is_taken_in_the_wrong_unit(patch):
    deactivate = Port.deactivate
    patch.setattr(Port, "deactivate", lambda self, onu, why, hold_off_ticks=0: deactivate(self, onu, why, 999 * SECOND))
    patch.setattr(harness, "RECOVERY_S", 8)


@pytest.mark.parametrize(
    ("plant", "action", "standard", "oracle", "words"),
    [
        (a_missing_subscriber_is_not_looked_for, "leave", "g-pon", "exception", "KeyError"),
        (flap_is_refused_after_it_has_cut, "flap", "xg-pon", "refused-action", "was refused"),
        (never_clears(Alarm.LOS), "cut", "xgs-pon", "stale-alarm", "LOS of the port"),
        (never_clears(Alarm.TF), "fail_channel", "ptp-wdm", "stale-alarm", "TF of"),
        (never_clears(Alarm.PEEi), "onu_fault", "g-pon", "stale-alarm", "PEEi of OPEN00000001, at the OLT"),
        (never_clears(Alarm.DACT), "deactivate", "xg-pon", "stale-alarm", "DACT of OPEN00000001, at the ONU"),
        (a_receiver_is_blind_in_every_seventh_frame, "offer", "xgs-pon", "lost-burst", "granted bursts"),
        (deactivation_is_not_logged, "deactivate", "g-pon", "unexplained", "no event says why"),
        (a_new_key_costs_the_service, "rekey", "xg-pon", "unexplained", "nothing was done"),
        (hold_off_is_taken_in_the_wrong_unit, "deactivate", "xg-pon", "recovery", "after the last repair"),
    ],
)
def test_a_planted_fault_is_found_shrunk_and_replayed(plant, action, standard, oracle, words, tmp_path):
    target = Target(f"ports: [{{standard: {standard}, onus: [{{count: 1}}]}}]")
    file = tmp_path / "finding.json"
    with pytest.MonkeyPatch.context() as patch:
        plant(patch)
        patch.setattr(generator, "DRAWERS", [action, "inspect", "repair"] * 20)  # among few, it is found in a second
        findings = (finding for number in range(20) for finding in campaign.run_batch(target, 1, number, 60).findings)
        small = shrink(next(finding for finding in findings if words in finding.violation.text))
        assert (small.violation.oracle, len(small.steps) <= 8) == (oracle, True), small.to_json()
        file.write_text(small.to_json())
        assert read_finding(file) == small
        assert small.is_shown_by(replay(read_finding(file)))
    assert replay(read_finding(file)) is None


def test_every_alarm_has_a_rule():
    assert set(RULES) == set(Alarm), "add it to RULES in tools/fuzz/actions/alarm_oracle.py"


def test_a_laser_that_drifted_away_while_its_onu_was_off_is_not_expected_back():
    plan = Target("ports: [{standard: ptp-wdm, onus: [{count: 1}]}]").plan
    onu = {"onu": "OPEN00000001"}
    steps = [Act({"do": "power_off", **onu}), Act({"do": "drift", **onu, "ghz_per_s": 5}), Wait(80_000), Recover()]
    assert harness.ActionHarness(plan).judge_script(steps) is None
