"""The alarms that a G-PON ONU's own reports raise at the OLT."""

from ...protocol import pmd
from ...protocol.alarms import Alarm
from ...protocol.codec.records import Record
from ...protocol.gtc import ploam
from ...protocol.sim.clock import SECOND
from ...protocol.tc.framing import UpBurst
from ..context import OnuContext, OnuTables

_PEE_CLEAR_TICKS = 3 * SECOND
"""An ONU repeats Physical_Equipment_Error each second for as long as the error lasts."""


class ReportedDefects:
    """Follows the flags in bursts' headers, and the PLOAM messages that ONUs send unasked."""

    def __init__(self, tables: OnuTables) -> None:
        self._equipment_error_until: dict[OnuContext, int] = tables.lasting("equipment error", {})
        self._power_fails_at: dict[OnuContext, int] = tables.per_activation("end of dying gasp", {})

    def handle_indications(self, onu: OnuContext, burst: UpBurst) -> None:
        delineation_errors = sum(layer == "gem" for layer, _ in burst.faults)
        if burst.rdi:
            onu.counters["rdi_errors"] += 1
        if delineation_errors:
            onu.counters["delineation_errors"] += delineation_errors
        onu.alarms.set(Alarm.RDIi, burst.rdi)
        onu.alarms.set(Alarm.LCDGi, delineation_errors > 0)
        if onu in self._equipment_error_until and self._equipment_error_until[onu] < onu.scheduler.now:
            del self._equipment_error_until[onu]
            onu.alarms.clear(Alarm.PEEi)
        if onu in self._power_fails_at and self._power_fails_at[onu] < onu.scheduler.now:  # its mains came back in time
            del self._power_fails_at[onu]
            onu.alarms.clear(Alarm.DGi)

    def handle_message(self, onu: OnuContext, body: Record) -> None:
        if isinstance(body, ploam.DyingGasp):
            self._power_fails_at[onu] = onu.scheduler.now + 2 * pmd.DYING_GASP_HOLD_UP
            onu.alarms.set(Alarm.DGi)
        elif isinstance(body, ploam.Rei):
            onu.counters["remote_errors"] += body.error_count
        elif isinstance(body, ploam.PhysicalEquipmentError):
            self._equipment_error_until[onu] = onu.scheduler.now + _PEE_CLEAR_TICKS
            onu.alarms.set(Alarm.PEEi)
        elif isinstance(body, ploam.Pst):
            onu.alarms.set(Alarm.MISi, body != ploam.Pst())

    def handle_unknown_message(self, onu: OnuContext) -> None:
        """MEMi marks one message, so it clears at once."""
        onu.alarms.set(Alarm.MEMi)
        onu.alarms.clear(Alarm.MEMi)
