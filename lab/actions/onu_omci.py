"""Actions on an ONU's OMCI agent itself. None of them sends anything from the OLT."""

from dataclasses import asdict
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from ...onu.omci.profile import Trigger
from ...protocol.omci.catalog import class_name, find_class
from ...protocol.omci.codes import Me
from ...protocol.omci.contents import ALARM_BITS
from ...protocol.sim.events import Side
from ..config.values import choose, key_error
from ..omci_classes import ClassId
from ..profiles.quirks import QuirksModel
from ..types import MibContents, MibDataSync
from .base import OnuAction
from .context import ActionContext


class _AgentAction(OnuAction):
    """The base of actions on an ONU's OMCI agent."""

    side: ClassVar[Side] = "onu"


class OnuMib(_AgentAction):
    """Returns the ONU's true MIB, with each entity's alarms and pointers."""

    do: Literal["onu_mib"] = "onu_mib"
    reads_only: ClassVar[bool] = True
    class_id: ClassId | None = Field(None, description="Only this class")

    async def apply(self, context: ActionContext) -> MibContents:
        return await context.command(self.onu, "read_mib", class_id=self.class_id)


class UniLink(_AgentAction):
    """Plugs or pulls the cable of a UNI."""

    do: Literal["uni_link"] = "uni_link"
    uni: int = Field(0, ge=0, le=0xFFFF, description="Counted from 0: Ethernet UNIs, then VEIPs")
    up: bool = Field(description="Whether the link is up")

    async def apply(self, context: ActionContext) -> None:
        await context.command(self.onu, "uni_link", uni=self.uni, up=self.up)


class OnuAlarm(_AgentAction):
    """Raises an OMCI alarm at the ONU, or withdraws one that was raised in this way."""

    do: Literal["onu_alarm"] = "onu_alarm"
    class_id: ClassId = Field(int(Me.ONU_G), description="The entity's class")
    instance: int | None = Field(None, ge=0, le=0xFFFF, description="By default the first of the class")
    alarm: int | str = Field(description="The alarm's number or name")
    raised: bool = Field(True, description="False withdraws it")

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            self._bit()
        except ValueError as error:
            raise key_error("alarm", str(error)) from None
        return self

    def _bit(self) -> int:
        alarm = self.alarm
        layout = find_class(self.class_id)
        if isinstance(alarm, str) and not alarm.isdecimal():
            bits = {name: bit for bit, name in layout.alarms.items()} if layout else {}
            if not bits:
                raise ValueError(f"{class_name(self.class_id)} has no named alarms; give a number")
            return bits[choose(alarm, bits)]
        if not 0 <= int(alarm) < ALARM_BITS:
            raise ValueError(f"an alarm number is from 0 to {ALARM_BITS - 1}, not {alarm}")
        return int(alarm)

    async def apply(self, context: ActionContext) -> None:
        entity = {"class_id": self.class_id, "instance": self.instance}
        await context.command(self.onu, "omci_alarm", **entity, bit=self._bit(), raised=self.raised)


class DesyncMib(_AgentAction):
    """Puts the ONU's MIB data sync out of step, for the OLT's next audit to find."""

    do: Literal["desync_mib"] = "desync_mib"
    forget: bool = Field(False, description="The ONU also loses its provisioning, and reports 0")

    async def apply(self, context: ActionContext) -> MibDataSync:
        return await context.command(self.onu, "desync_mib", forget=self.forget)


class ChangeQuirks(_AgentAction, QuirksModel):
    """Turns quirks of the ONU's OMCI on, or with `false` off. Returns the names of those that are now on."""

    do: Literal["quirks"] = "quirks"

    async def apply(self, context: ActionContext) -> list[str]:
        changes = {key: asdict(value) if isinstance(value, Trigger) else value for key, value in self.changes().items()}
        return await context.command(self.onu, "change_quirks", changes=changes)
