"""What a TDM port makes of the answers that its quiet windows catch."""

from typing import TYPE_CHECKING

from ..protocol.codec.records import Record
from ..protocol.errors import WireError
from ..protocol.link.light import Reception
from .line import OnuState
from .tdm_line import TdmLine
from .timetable import Window

if TYPE_CHECKING:
    from .tdm import TdmPort
    from .termination import Termination


class Newcomers:
    def __init__(self, port: "TdmPort") -> None:
        self._port = port

    def read_window(self, termination: "Termination", window: Window, reception: Reception) -> bytes | None:
        """The PLOAM message of a burst that came in a quiet window."""
        grant = next((grant for grant in window.grants if grant.ticks_per_bit == reception.ticks_per_bit), None)
        upstream = self._port.upstream_at(reception.ticks_per_bit)
        if reception.data is None or grant is None or upstream is None:
            return None
        try:
            if not self._port.delimits(reception, upstream, grant):
                raise WireError("burst", "bad-delimiter")
            return termination.framing.decode_burst(reception.data, grant).ploam
        except WireError as error:
            self._port.log.discard(error.layer, error.cause)
            return None

    def heard_serial(self, termination: "Termination", body: Record, reception: Reception) -> bool:
        """Whether that brought an ONU nearer to service."""
        serial, upstream = self._port.serial_of(body), self._port.upstream_at(reception.ticks_per_bit)
        if serial is None or upstream is None:
            self._port.log.discard("ploam", "unexpected-message")
            return False
        known = serial in self._port.lines
        line = self._port.line(serial)
        if line.phase is OnuState.SERVING:
            self._heard_twin(line)
            return False
        if line.phase is OnuState.RANGING:
            return False
        if line.phase in (OnuState.SILENT, OnuState.TUNING):
            self._port.release(line, "has started again")
        line.upstream, line.ticks_per_bit, line.rx_dbm = upstream, reception.ticks_per_bit, reception.power_dbm
        progress = self._port.bring_in(termination, line, body)
        if line.phase is OnuState.WAITING and not self._port.olt.decides_activation:
            line.last_answer = self._port.scheduler.now, termination, body
        return progress or not known

    def _heard_twin(self, line: TdmLine) -> None:
        """Either the ONU has started again unnoticed, which a poll will show, or there are two."""
        if not line.misses and line.counters["heard_in_service"]:
            line.log.alarm("duplicate serial", True)
            line.after(3 * self._port.settings.discover_every, lambda line: line.log.alarm("duplicate serial", False))
        line.counters["heard_in_service"] += 1
        line.termination.wish(line)
