"""A TDM port's PLOAM: opens what arrives, and sends each request again until it is answered."""

from typing import TYPE_CHECKING

from ..protocol.codec.records import Record
from ..protocol.errors import WireError
from ..protocol.sim.clock import NEVER
from ..protocol.tc.ploam import Ploam
from .dialogue import POLLS_PER_ATTEMPT, Request
from .downstream import Outgoing
from .line import OnuState
from .tdm_line import TdmLine
from .timetable import Expected

if TYPE_CHECKING:
    from .tdm import TdmPort
    from .termination import Termination

_MAX_BAD_PLOAMS = 3


class Signalling:
    def __init__(self, port: "TdmPort") -> None:
        self._port = port

    def ask(self, line: TdmLine, request: Request) -> None:
        if line.phase in (OnuState.SERVING, OnuState.TUNING):
            line.requests.append(request)
            if len(line.requests) == 1:
                self.send_request(line)

    def send_request(self, line: TdmLine) -> None:
        if not line.requests or line.phase is not OnuState.SERVING or line.onu_id is None:
            return
        request = line.requests[0]
        request.sent, request.sent_at, request.polls_left = b"", NEVER, POLLS_PER_ATTEMPT

        def sent(data: bytes, _: bool) -> None:
            request.sent, request.sent_at = data, self._port.scheduler.now
            line.termination.wish(line).ploams += request.answers

        body = request.body if isinstance(request.body, Record) else request.body()
        line.termination.send(Outgoing(line.onu_id, body, line, request.copies, sent, line.epoch))

    def _open(self, line: TdmLine | None, data: bytes) -> Ploam | str:
        if not self._port.ploams.verify(data, "up", self._port.ploam_key(line, data, "up")):
            return "bad-check"
        try:
            return self._port.ploams.decode(data, "up")
        except WireError as error:
            return error.cause

    def open_stranger(self, data: bytes, line: TdmLine | None = None) -> list[Ploam]:
        """A message of an ONU that has no keys yet."""
        opened = [self._open(None, one) for one in self._port.tapped("ploam", "up", line, data)]
        for cause in opened:
            if isinstance(cause, str):
                self._port.log.discard("ploam", cause)
        return [message for message in opened if not isinstance(message, str)]

    def receive(self, termination: "Termination", line: TdmLine, data: bytes, expected: Expected, more: bool) -> None:
        request = line.requests[0] if line.requests else None
        for one in self._port.tapped("ploam", "up", line, data):
            self.accept(termination, line, one, expected)
        if request and line.requests and line.requests[0] is request and expected.granted_at >= request.sent_at:
            request.polls_left -= 0.1 if more else 1
            if request.polls_left <= 0:
                self._retry(line, request)

    def accept(self, termination: "Termination", line: TdmLine, data: bytes, expected: Expected | None) -> None:
        if line.phase not in (OnuState.SERVING, OnuState.SILENT, OnuState.TUNING):
            return
        message = self._open(line, data)
        if isinstance(message, str) or message.onu_id != line.onu_id:
            self._reject(line, message if isinstance(message, str) else "wrong-onu-id")
            return
        line.bad_ploams = 0
        line.counters["ploam_received"] += 1
        request = line.requests[0] if line.requests else None
        if request and request.sent and request.answered(request, message):
            del line.requests[0]
            self.send_request(line)
            if request.then:
                request.then()
        else:
            self._port.on_message(termination, line, message.body, expected)

    def _reject(self, line: TdmLine, cause: str) -> None:
        line.log.discard("ploam", cause)
        if cause == "unknown-type":
            self._port.unknown_message(line)
            return
        line.bad_ploams += 1
        line.counters["ploam_check_errors"] += 1
        if line.bad_ploams >= _MAX_BAD_PLOAMS:
            line.log.alarm(self._port.no_ploam_alarm, True)
            self._port.deactivate(line, "sends PLOAM messages that fail their check")

    def _retry(self, line: TdmLine, request: Request) -> None:
        request.attempts -= 1
        if request.attempts:
            self.send_request(line)
        elif request.failed:
            del line.requests[0]
            self.send_request(line)
            request.failed()
        else:
            line.log.alarm(self._port.no_answer_alarm, True)
            self._port.deactivate(line, f"did not answer {self._port.name_of(request.sent)}")
