"""Type B protection and power saving."""

from typing import ClassVar, Literal

from pydantic import Field

from ...protocol.errors import ActionError
from ...protocol.tc.sleep import Waits
from ..types import PowerReport
from .base import Action, OnuAction
from .context import ActionContext


class SwitchOver(Action):
    """Moves a port with `type_b` to its other termination and feeder. A `switchover` event tells of each move."""

    do: Literal["switch_over"] = "switch_over"
    port: int = Field(0, ge=0, description="The port's number")
    to: Literal["spare", "working"] | None = Field(None, description="By default, the side that is not active")

    async def apply(self, context: ActionContext) -> None:
        context.olt.port(self.port).switch_over(self.to)


class ReportPower(OnuAction):
    """Returns an ONU's time in each power state, its energy, and how long frames have waited for it to wake."""

    do: Literal["power_report"] = "power_report"
    reads_only: ClassVar[bool] = True

    async def apply(self, context: ActionContext) -> PowerReport:
        port = context.port_of(self.onu)
        if port.settings.power_saving is None:
            raise ActionError(f"port {port.index} has no power_saving")
        report = await context.command(self.onu, "power_report")
        at_olt = context.engine.onu_at_olt(context.engine.drop(self.onu))
        report["olt_state"] = at_olt.sleep_state if at_olt else None
        report["downstream_delay"] = (at_olt.downstream_waits if at_olt else Waits()).summary()
        return report
