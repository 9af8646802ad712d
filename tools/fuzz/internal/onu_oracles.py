"""What must hold at an ONU, whatever arrives."""

from collections.abc import Iterator
from contextlib import contextmanager

from ....olt.management import Layer
from ....onu.onu import Onu
from ....onu.states import State, Stimulus
from ....onu.tc.tdm import TdmOnu
from ....protocol.errors import WireError
from ....protocol.link.light import Burst
from ....protocol.omci.catalog import class_name
from ....protocol.omci.codes import MessageType, Result
from ....protocol.omci.message import parse
from ....protocol.omci.mib import Mib
from ....protocol.tc.framing import DownFrame
from ..violations import Report, Violation
from .olt_oracles import check_unchanged


@contextmanager
def onu_ignores(onu: Onu, layer: Layer, report: Report) -> Iterator[None]:
    """Check that the message handled inside changes only counters."""
    before = onu.snapshot()
    yield
    check_unchanged("ONU", layer, before, onu.snapshot(), report)


class RefusalOracle:
    """A refused OMCI command leaves the MIB as it was, unless it is a Set that fails in part."""

    def __init__(self, onu: Onu, report: Report) -> None:
        self._onu = onu
        self._report = report
        self._answers: list[bytes] = []

    def sending(self, message: bytes) -> None:
        """Keep the first and the last message that the ONU sends."""
        self._answers[1:] = [message]

    @contextmanager
    def receiving(self, message: bytes) -> Iterator[None]:
        agent = self._onu.agent
        self._answers = []
        before = agent.mib.copy()
        yield
        if agent.mib.revision != before.revision and agent.quirks.wrong_data_sync != "counts-failures":
            for answer in self._answers:
                self._check(message, answer, before, agent.mib)

    def _check(self, message: bytes, sent: bytes, before: Mib, after: Mib) -> None:
        try:
            request = parse(message)
            answer = parse(sent)
        except WireError:
            return
        if not answer.result or answer.tid != request.tid or answer.action != request.action:
            return
        if answer.action == MessageType.SET and answer.result == Result.ATTRIBUTES_FAILED:
            return
        changed = [name for name in sorted({*before, *after}) if before.entity(*name) != after.entity(*name)]
        if changed:
            entities = ", ".join(f"{class_name(class_id)} {instance:#06x}" for class_id, instance in changed[:4])
            text = f"{request.name} was refused with result {answer.result}, yet changed {entities}"
            self._report(Violation("refused-omci", request.name, text))


class GrantOracle:
    """A TDM ONU sends only in answer to a grant that is its own, and no ONU sends in emergency stop."""

    def __init__(self, onu: Onu, report: Report) -> None:
        self._onu = onu
        self._report = report
        self._answers: list[Burst] = []
        self._needs_grants = any(stimulus is Stimulus.GRANT for _, stimulus in onu.table)

    @contextmanager
    def receiving(self, frame: DownFrame, arrival: int) -> Iterator[None]:
        bursts = self._onu.env.bursts
        first = len(bursts)
        yield
        if self._needs_grants and len(bursts) > first:
            self._match_grants(bursts[first:], frame, arrival)

    def _match_grants(self, bursts: list[Burst], frame: DownFrame, arrival: int) -> None:
        """Remember those bursts that a grant of this frame allows. Each grant allows one."""
        onu = self._onu
        assert isinstance(onu, TdmOnu)
        stimulus = Stimulus.SERIAL_GRANT if onu.onu_id is None else Stimulus.GRANT
        own = onu.serial_alloc_ids() if onu.onu_id is None else onu.alloc_ids.held
        may_send = (onu.state, stimulus) in onu.table and onu.state is not State.O7
        grants = [grant for grant in frame.grants if may_send and grant.allocations[0].alloc_id in own]
        for burst in bursts:
            header, _ = burst
            for grant in grants:
                length = onu.framing.burst_ticks(grant._replace(fec=bool(header.fec)))
                in_place = header.start_ticks == grant.start_ticks and header.duration_ticks <= length
                if header.lane or (in_place and header.launch_ticks > arrival + grant.start_ticks):
                    self._answers.append(burst)
                    grants.remove(grant)
                    break

    def check_launch(self, burst: Burst, state_before: State) -> None:
        """Check a burst at the end of the step in which the ONU sent it."""
        onu = self._onu
        if state_before is onu.state is State.O7:
            self._report(Violation("ungranted", "O7", f"{onu.log.onu} transmits in emergency stop"))
        elif burst in self._answers:
            self._answers.remove(burst)
        elif self._needs_grants and "rogue" not in onu.env.faults:
            text = f"{onu.log.onu} sent a burst in {onu.state} that none of its grants allows"
            self._report(Violation("ungranted", onu.state.main, text))
