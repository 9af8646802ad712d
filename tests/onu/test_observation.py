from contextlib import contextmanager

import pytest
from support.networks import A, network

from ponemu.lab import Lab
from ponemu.onu.observation import OnuObserver
from ponemu.protocol.standards import Standard
from ponemu.protocol.tc.framing import DownFrame
from ponemu.protocol.tc.ploam import Ploam
from ponemu.protocol.xgtc.ploam import DeactivateOnuId


class Recorder(OnuObserver):
    def __init__(self):
        self.calls = []

    @contextmanager
    def _recording(self, name):
        self.calls.append(f"{name} begins")
        yield
        self.calls.append(f"{name} ends")

    def receiving_frame(self, frame, arrival_ticks):
        return self._recording("frame")

    def receiving_ploam(self, data):
        return self._recording("ploam")

    def receiving_omci(self, data):
        return self._recording("omci")

    def sending_omci(self, message):
        self.calls.append("answer")


def run(standard, observer=None):
    with Lab(network(standard, [{"serial": A}])) as lab:
        lab.run("1ms")
        onu = lab._session.link.host.onu(0)
        onu.observer = observer
        lab.run()
        return onu, lab.events()


@pytest.mark.parametrize("standard", [standard.value for standard in Standard])
def test_an_observer_sees_each_input_and_changes_nothing(standard):
    recorder = Recorder()
    _, events = run(standard, recorder)
    calls = ", ".join(recorder.calls)
    assert "frame begins, ploam begins, ploam ends" in calls
    assert "omci begins, answer, omci ends, frame ends" in calls
    assert events == run(standard)[1]


@pytest.mark.parametrize("standard", ["xgs-pon", "ng-pon2", "ptp-wdm"])
def test_a_snapshot_changes_with_the_state_and_not_with_the_counters(standard):
    onu, _ = run(standard)
    message = onu.ploam.codec.encode(Ploam(onu.onu_id, DeactivateOnuId()), "down")
    onu.receive(DownFrame(0), onu.scheduler.now)
    before = onu.snapshot()
    onu.receive(DownFrame(0, [message[:-1] + bytes([message[-1] ^ 1])]), onu.scheduler.now)
    assert onu.counters()["ploam_check_errors"] == 1
    assert onu.snapshot() == before
    onu.receive(DownFrame(0, [message]), onu.scheduler.now)
    changed = {path.rpartition(".")[2] for path, value in onu.snapshot().items() if value != before[path]}
    assert {"state", "onu_id", "synced"} <= changed
