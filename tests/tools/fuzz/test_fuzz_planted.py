"""Faults that implementations really have, planted one at a time. Each must be found, shrunk and replayed."""

import pytest

from ponemu.olt.omci import alarms
from ponemu.olt.omci.transport import OmciTransport
from ponemu.olt.port import Port
from ponemu.olt.tdm.schedule import UpstreamSchedule
from ponemu.onu import states
from ponemu.onu.omci import agent
from ponemu.onu.states import State, Stimulus, Transition
from ponemu.onu.tc import ploam
from ponemu.protocol.gtc import gem
from ponemu.protocol.omci.catalog import entity_class
from ponemu.protocol.omci.codes import MessageType
from ponemu.protocol.omci.upload import Snapshot
from ponemu.protocol.sim.clock import SECOND
from ponemu.tools.fuzz.findings import read_finding
from ponemu.tools.fuzz.internal import harness, resources
from ponemu.tools.fuzz.internal.batch import run_batch
from ponemu.tools.fuzz.local import replay, shrink
from ponemu.tools.fuzz.target import Target


def upload_next_trusts_its_sequence_number(patch):
    patch.setattr(Snapshot, "record", lambda self, sequence: self._patches.get(sequence) or self._shared[sequence])


def olt_expects_only_the_alarms_in_its_catalogue(patch):
    patch.setattr(alarms, "alarm_name", lambda class_id, bit: entity_class(class_id).alarms[bit])


def gem_hunt_begins_at_the_bad_header_again(patch):
    patch.setattr(gem, "_hunt", lambda data, start, end: start - 1)
    patch.setattr(resources, "HANG_S", 0.2)


def every_transaction_is_remembered(patch):
    receive = agent.OmciAgent.receive

    def remembering(self, message):
        vars(self.device).setdefault("transactions", {})[message[:2]] = message
        receive(self, message)

    patch.setattr(agent.OmciAgent, "receive", remembering)


def grants_ignore_ranging_windows(patch):
    free_stretch = UpstreamSchedule.free_stretch

    def careless(self, now):
        windows = self.windows
        self.windows = [window for window in windows if window.purpose != "ranging"]
        stretch, self.windows = free_stretch(self, now), windows
        return stretch

    patch.setattr(UpstreamSchedule, "free_stretch", careless)


def stopped_onu_answers_discovery(patch):
    patch.setitem(states.GTC, (State.O7, Stimulus.SERIAL_GRANT), Transition(State.O7, ("answer_serial_grant",)))


def deactivate_is_obeyed_without_its_mic(patch):
    checked = ploam.verify_and_decode

    def unchecked(ploams, data, key=None):
        return ploams.decode(data, "down") if data[2] == 5 else checked(ploams, data, key)

    patch.setattr(ploam, "verify_and_decode", unchecked)


def olt_does_not_check_the_omci_crc(patch):
    accept = OmciTransport._accept

    def unchecked(self, line, sealed):
        accept(self, line, self.add_mic(line, sealed[:-4], "up"))

    patch.setattr(OmciTransport, "_accept", unchecked)


def create_stores_before_it_validates(patch):
    def create(agent, request):
        agent.mib.apply(request)
        return agent.entities.create(request)

    patch.setitem(agent._HANDLERS, MessageType.CREATE, create)


def hold_off_is_taken_in_the_wrong_unit(patch):
    deactivate = Port.deactivate

    def for_too_long(self, line, why, hold_off_ticks=SECOND):
        deactivate(self, line, why, 1000 * hold_off_ticks)

    patch.setattr(Port, "deactivate", for_too_long)
    patch.setattr(harness, "RECOVERY_S", 6)


@pytest.mark.parametrize(
    ("plant", "standard", "oracle", "words"),
    [
        (upload_next_trusts_its_sequence_number, "g-pon", "exception", "IndexError"),
        (olt_expects_only_the_alarms_in_its_catalogue, "ptp-wdm", "exception", "olt/omci/alarms.py"),
        (gem_hunt_begins_at_the_bad_header_again, "g-pon", "hang", "no progress"),
        (every_transaction_is_remembered, "g-pon", "memory", "GponOnu still grows"),
        (grants_ignore_ranging_windows, "g-pon, popup: broadcast", "overlap", "quiet window"),
        (stopped_onu_answers_discovery, "g-pon", "ungranted", "emergency stop"),
        (deactivate_is_obeyed_without_its_mic, "xgs-pon", "bad-check", " state, "),
        (olt_does_not_check_the_omci_crc, "g-pon", "bad-check", "OLT's"),
        (create_stores_before_it_validates, "xg-pon", "refused-omci", "Create was refused"),
        (hold_off_is_taken_in_the_wrong_unit, "xg-pon", "recovery", "after the last fault"),
    ],
)
def test_a_planted_fault_is_found_shrunk_and_replayed(plant, standard, oracle, words, tmp_path):
    target = Target(f"ports: [{{standard: {standard}, onus: [{{count: 1}}]}}]")
    assert not run_batch(target, 0, 0, 1).findings
    file = tmp_path / "finding.json"
    with pytest.MonkeyPatch.context() as patch:
        plant(patch)
        found = next(finding for number in range(80) for finding in run_batch(target, 1, number, 250).findings)
        small = shrink(found)
        assert (small.violation.oracle, 1 <= len(small.steps) <= 12) == (oracle, True), small.to_json()
        assert words in small.violation.text + small.violation.trace
        file.write_text(small.to_json())
        assert read_finding(file) == small
        assert small.is_shown_by(replay(read_finding(file)))
    assert file.stat().st_size < 4000
    assert replay(read_finding(file)) is None
