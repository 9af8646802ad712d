"""When an ONU last came and went, and why, as far as the OLT can tell."""

from dataclasses import dataclass
from typing import Literal

from ....protocol.alarms import Alarm
from ....protocol.sim.clock import SECOND
from ...context import WHY_DYING_GASP, WHY_SILENT
from ..onu import ManagedOnu
from ..port import ManagedPort

DownCause = Literal[
    "port-los", "los", "lof", "signal-fail", "loa", "loam", "lok", "dying-gasp", "deactivated", "reset", "port-off",
    "rogue",
]  # fmt: skip

_CAUSE_OF_DEFECT: dict[Alarm, DownCause] = {
    Alarm.DGi: "dying-gasp",
    Alarm.TIA: "rogue",
    Alarm.LOSi: "los",
    Alarm.LOBi: "los",
    Alarm.LOFi: "lof",
    Alarm.SFi: "signal-fail",
    Alarm.LOAi: "loa",
    Alarm.LOAMi: "loam",
    Alarm.LOPCi: "loam",
    Alarm.LOKi: "lok",
}
"""The first that stands is the cause."""
_CAUSE_OF_WHY: dict[str | None, DownCause] = {WHY_DYING_GASP: "dying-gasp", WHY_SILENT: "los"}
_RESET_TAKES_TICKS = 10 * SECOND
_TOGETHER_TICKS = SECOND // 10


@dataclass(slots=True)
class History:
    """One ONU's. Times are emulated ones, and None if it has never happened."""

    up_ticks: int | None = None
    down_ticks: int | None = None
    down_cause: DownCause | None = None
    dying_gasp_ticks: int | None = None
    distance_km: float | None = None
    """When it last came into service."""
    reset_ticks: int | None = None
    """When it was told to restart, until it has."""

    def came_up(self, onu: ManagedOnu, now: int) -> None:
        self.up_ticks = now
        self.distance_km = onu.distance_km

    def went_down(self, onu: ManagedOnu, port: ManagedPort, now: int) -> None:
        was_reset = self.reset_ticks is not None and now - self.reset_ticks < _RESET_TAKES_TICKS
        self.reset_ticks = None
        self.down_ticks = now
        self.down_cause = "reset" if was_reset else _cause(onu, port)
        if self.down_cause == "dying-gasp":
            self.dying_gasp_ticks = now


def blame_the_port(histories: list[History], now: int) -> None:
    """Take a port's LOS as the cause for the ONUs that it has just lost. A lone ONU's drop is as likely to be cut."""
    lost = [one for one in histories if one.down_cause == "los" and now - (one.down_ticks or 0) <= _TOGETHER_TICKS]
    if len(lost) > 1:
        for history in lost:
            history.down_cause = "port-los"


def _cause(onu: ManagedOnu, port: ManagedPort) -> DownCause:
    if not port.enabled:
        return "port-off"
    for defect, cause in _CAUSE_OF_DEFECT.items():
        if defect in onu.defects:
            return cause
    return _CAUSE_OF_WHY.get(onu.why, "deactivated")
