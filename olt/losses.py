"""Calls back an ONU that has fallen silent, takes it up again if it returns, and gives it up if not."""

from typing import TYPE_CHECKING

from ..protocol.sim.clock import MILLISECOND, SECOND
from .downstream import Outgoing
from .line import OnuState
from .tdm_line import TdmLine

if TYPE_CHECKING:
    from .tdm import TdmPort
    from .termination import Termination

_SLOWEST_REMINDER = 64 * SECOND


class Losses:
    def __init__(self, port: "TdmPort") -> None:
        self._port = port

    def lose(self, line: TdmLine, alarm: str | None, patience: int) -> None:
        """Calls the ONU back for a while before giving it up."""
        termination = line.termination
        termination.serving.pop(line, None)
        line.phase, line.why = OnuState.SILENT, "has stopped answering the OLT"
        line.requests.clear()
        line.epoch += 1
        line.steady_from = 0
        if alarm:
            line.log.alarm(alarm, True)
            if not termination.serving and termination.lit:
                termination.log.alarm("LOS", True, **termination.place)
        self._port.set_omcc(line, False)
        line.give_up_at = self._port.scheduler.now + patience
        self.call_back(line)

    def call_back(self, line: TdmLine) -> None:
        if self._port.scheduler.now >= line.give_up_at:
            self.give_up(line)
        else:
            line.after(
                min(self._port.recall_interval(line), line.give_up_at - self._port.scheduler.now), self.call_back
            )
            self._port.recall(line)

    def give_up(self, line: TdmLine) -> None:
        self._port.deactivate(
            line, "lost power (dying gasp)" if "DGi" in line.log.alarms else "has stopped answering the OLT", 0
        )

    def probe(self, termination: "Termination", line: TdmLine) -> None:
        """Polls an ONU that may not be there, without counting a miss."""
        if termination.lit:
            wish = termination.wish(line)
            wish.probe, wish.ploams = True, 1

    def resume(self, line: TdmLine) -> None:
        """The ONU is back with all that it was assigned."""
        line.phase, line.elsewhere, line.misses = OnuState.SERVING, None, 0
        line.timer.stop()
        line.termination.serving[line] = None
        line.termination.wish(line).survey = True
        for name in ("LOSi", "LOBi", "DGi"):
            line.log.alarm(name, False)
        if line.omcc_up:
            for port_id, sdu in line.held:
                line.termination.send_sdu(line, port_id, sdu, port_id == line.omci_port)
            line.held.clear()
            self._port.signalling.send_request(line)
        else:
            self._port.restart_service(line)

    def send_deactivate(self, line: TdmLine) -> None:
        for termination in self._port.terminations:
            if termination.lit and line.onu_id is not None:
                termination.send(Outgoing(line.onu_id, self._port.deactivate_message(), line, self._port.copies))

    def remind(self, line: TdmLine, delay: int) -> None:
        """An ONU that missed its deactivation would wait for grants for ever."""

        def remind(line: TdmLine) -> None:
            if line.phase is OnuState.ABSENT:
                self.send_deactivate(line)
                self.remind(line, min(2 * delay, _SLOWEST_REMINDER))

        line.after(delay, remind)

    def check_stopped(self, line: TdmLine) -> None:
        line.after(MILLISECOND, lambda line: line.phase is OnuState.DISABLED and self.probe(line.termination, line))
