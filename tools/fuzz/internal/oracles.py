"""What must hold whatever arrives. The oracles see the true state of both ends, which no core may."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

from ....olt.line import OnuContext
from ....olt.tdm import TdmPort
from ....olt.termination import Termination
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

Oracle = Literal[
    "exception",
    "hang",
    "memory",
    "overlap",
    "ungranted",
    "bad-check",
    "refused-omci",
    "recovery",
    "health",
    "silence",
    "exit",
]
"""The last three judge outside software."""

_MAY_MOVE = frozenset({"counted", "message", "counters", "bad_ploams"})


class Breach(NamedTuple):
    oracle: Oracle
    signature: str
    """Equal for findings that are taken to have one cause."""
    text: str
    trace: str = ""


Report = Callable[[Breach], None]


def spy(target: object, method: str, around: Callable[..., Any]) -> None:
    """From now on `around` is called instead of this object's method, which it gets as its first argument."""
    original = getattr(target, method)
    setattr(target, method, lambda *arguments: around(original, *arguments))


def _state_of(node: Onu | OnuContext) -> dict[str, Any]:
    state = {
        name: value.copy() if isinstance(value, list | dict | set) else value
        for name, value in vars(node).items()
        if name not in _MAY_MOVE
    }
    if isinstance(node, Onu):
        return state | {"MIB": (node.agent.mib, node.agent.mib.revision), "timers": node.scheduler.deadline}
    accepted = node.counters["omci_received"], node.counters["ploam_received"]
    return state | {"accepted messages": accepted, "timers": node.timer.due}


@contextmanager
def unmoved(node: Onu | OnuContext, layer: str, report: Report) -> Iterator[None]:
    """A message with a bad check moves only counters and defects. The OLT may act on a defect that it raises."""
    before, defects = _state_of(node), node.log.alarms
    yield
    if isinstance(node, OnuContext) and any(name not in defects for name in node.log.alarms):
        return
    if moved := [name for name, value in _state_of(node).items() if name not in before or before[name] != value]:
        side = "ONU" if isinstance(node, Onu) else "OLT"
        text = f"{layer.upper()} with a bad check changed the {side}'s {', '.join(moved)}"
        report(Breach("bad-check", f"{side} {layer}", text))


class RefusalWatch:
    """A refused OMCI command leaves the MIB as it was, unless it is a Set that fails in part."""

    def __init__(self, onu: Onu, report: Report) -> None:
        self._onu, self._report = onu, report
        self._answers: list[bytes] = []
        spy(onu, "receive_omci", self._receive)
        spy(onu, "send_omci", self._send)

    def _send(self, send: Callable[[bytes], None], message: bytes) -> None:
        self._answers[1:] = [message]
        send(message)

    def _receive(self, receive: Callable[[bytes], None], sealed: bytes) -> None:
        agent, self._answers = self._onu.agent, []
        before = agent.mib.copy()
        receive(sealed)
        if agent.mib.revision != before.revision and agent.quirks.wrong_data_sync != "counts-failures":
            for answer in self._answers:
                self._judge(sealed, answer, before, agent.mib)

    def _judge(self, sealed: bytes, sent: bytes, before: Mib, after: Mib) -> None:
        try:
            request, answer = parse(sealed), parse(sent)
        except WireError:
            return
        if not answer.result or answer[:2] != request[:2]:
            return
        if answer.action == MessageType.SET and answer.result == Result.ATTRIBUTES_FAILED:
            return
        changed = [name for name in sorted({*before, *after}) if before.entity(*name) != after.entity(*name)]
        if changed:
            entities = ", ".join(f"{class_name(class_id)} {instance:#06x}" for class_id, instance in changed[:4])
            text = f"{request.name} was refused with result {answer.result}, yet changed {entities}"
            self._report(Breach("refused-omci", request.name, text))


class GrantWatch:
    """The bursts and quiet windows that a channel termination grants never overlap at its receiver."""

    def __init__(self, port: TdmPort, termination: Termination, report: Report) -> None:
        self._port, self._termination, self._report = port, termination, report
        self._booked: deque[tuple[int, int, str]] = deque()
        spy(termination.framing, "encode_frame", self._encode)

    def _encode(self, encode: Callable[[DownFrame], bytes], frame: DownFrame) -> bytes:
        if frame.grants:
            self._book(frame)
        return encode(frame)

    def _book(self, frame: DownFrame) -> None:
        port, termination, booked = self._port, self._termination, self._booked
        now, timetable = port.scheduler.now, termination.timetable
        while booked and booked[0][1] < now:
            booked.popleft()
        windows = [window for window in timetable.windows if window.frame_time == now]
        spans = [(window.begin, window.end, "a quiet window") for window in windows]
        for grant in frame.grants:
            upstream = port.upstream_at(grant.ticks_per_bit)
            if upstream and grant is not termination.amcc_grant and not any(grant in one.grants for one in windows):
                profile, start = upstream.profiles[grant.profile], now + timetable.lag_ticks + grant.start_ticks
                lead = (profile.preamble_bits + 8 * len(profile.delimiter)) * grant.ticks_per_bit
                spans.append((start - lead, start + termination.framing.burst_ticks(grant), "a burst"))
        for begin, end, what in spans:
            for other_begin, other_end, other in booked:
                if (ticks := min(end, other_end) - max(begin, other_begin)) > 0:
                    text = f"frame {frame.counter} grants {what} that overlaps {other} by {ticks} ticks"
                    self._report(Breach("overlap", " and ".join(sorted((what, other))), text))
            booked.append((begin, end, what))


class BurstWatch:
    """A TDM ONU sends only in answer to a grant that is its own, and no ONU sends in emergency stop."""

    def __init__(self, onu: Onu, report: Report) -> None:
        self._onu, self._report = onu, report
        self._answers: list[Burst] = []
        self._needs_grants = any(stimulus is Stimulus.GRANT for _, stimulus in onu.table)
        if self._needs_grants:
            spy(onu, "receive", self._receive)

    def _receive(self, receive: Callable[[DownFrame, int], None], frame: DownFrame, arrival: int) -> None:
        onu = self._onu
        assert isinstance(onu, TdmOnu)
        first = len(onu.bursts)
        receive(frame, arrival)
        if len(onu.bursts) == first:
            return
        stimulus = Stimulus.SERIAL_GRANT if onu.onu_id is None else Stimulus.GRANT
        own = onu.serial_alloc_ids() if onu.onu_id is None else onu.alloc_ids
        may_send = (onu.state, stimulus) in onu.table and onu.state is not State.O7
        grants = [grant for grant in frame.grants if may_send and grant.allocations[0].alloc_id in own]
        for burst in onu.bursts[first:]:
            header = burst[0]
            for grant in grants:
                length = onu.framing.burst_ticks(grant._replace(fec=bool(header.fec)))
                in_place = header.start_ticks == grant.start_ticks and header.duration_ticks <= length
                if header.lane or (in_place and header.launch_ticks > arrival + grant.start_ticks):
                    self._answers.append(burst)
                    grants.remove(grant)
                    break

    def launched(self, burst: Burst, state_before: State) -> None:
        """Sees each burst at the end of the step in which the ONU sent it."""
        onu = self._onu
        if state_before is onu.state is State.O7:
            self._report(Breach("ungranted", "O7", f"{onu.log.onu} transmits in emergency stop"))
        elif burst in self._answers:
            self._answers.remove(burst)
        elif self._needs_grants and "rogue" not in onu.faults:
            text = f"{onu.log.onu} sent a burst in {onu.state} that none of its grants allows"
            self._report(Breach("ungranted", onu.state.main, text))
