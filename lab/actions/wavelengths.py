"""What can be done with the wavelengths of NG-PON2 and PtP WDM."""

from typing import ClassVar, Literal

from pydantic import Field

from ...protocol.sim.events import Side
from ..config.values import Duration
from ..types import Moves
from .base import Action, OnuAction
from .context import ActionContext

_CHANNEL = Field(ge=1, description="Numbered from 1")


class Tune(OnuAction):
    """Hands an ONU over to another channel. A `handover` event tells how it ended, and a `tuned` event what it cost."""

    do: Literal["tune"] = "tune"
    channel: int = _CHANNEL
    rollback: bool = Field(True, description="The ONU may come back if it finds no light there")

    async def apply(self, context: ActionContext) -> None:
        context.onu_at_olt(self.onu).tune(self.channel, self.rollback)


class FailChannel(Action):
    """Breaks a channel termination."""

    do: Literal["fail_channel"] = "fail_channel"
    port: int = Field(0, ge=0, description="The port's number")
    channel: int = _CHANNEL

    async def apply(self, context: ActionContext) -> None:
        context.olt.port(self.port).fail_channel(self.channel)


class RestoreChannel(Action):
    """Brings back a channel termination that has failed or sleeps."""

    do: Literal["restore_channel"] = "restore_channel"
    port: int = Field(0, ge=0, description="The port's number")
    channel: int = _CHANNEL

    async def apply(self, context: ActionContext) -> None:
        context.olt.port(self.port).restore_channel(self.channel)


class Drift(OnuAction):
    """Lets an ONU's laser drift steadily, as it does when the room warms or cools."""

    do: Literal["drift"] = "drift"
    side: ClassVar[Side] = "onu"
    ghz_per_s: float = Field(ge=-1000, le=1000, description="0 stops it where it is")

    async def apply(self, context: ActionContext) -> None:
        await context.command(self.onu, "drift", ghz_per_s=self.ghz_per_s)


class Protect(OnuAction):
    """Gives an ONU a channel to go to when its own fails, or takes that away."""

    do: Literal["protect"] = "protect"
    channel: int | None = Field(None, ge=1, description="None turns protection off")
    deadline: Duration | None = Field(None, description="Refuse if its tuning class cannot be back within this")

    async def apply(self, context: ActionContext) -> None:
        context.onu_at_olt(self.onu).protect(self.channel, self.deadline)


class Balance(Action):
    """Spreads a port's ONUs evenly over its working channels, moving the fastest lasers."""

    do: Literal["balance"] = "balance"
    port: int = Field(0, ge=0, description="The port's number")

    async def apply(self, context: ActionContext) -> Moves:
        return {"moves": context.olt.port(self.port).balance()}


class EmptyChannels(Action):
    """Saves power: moves the ONUs off some channels, and puts each to sleep once it is empty."""

    do: Literal["empty_channels"] = "empty_channels"
    port: int = Field(0, ge=0, description="The port's number")
    channels: list[int] = Field(min_length=1, max_length=8, description="Numbered from 1")

    async def apply(self, context: ActionContext) -> Moves:
        return {"moves": context.olt.port(self.port).empty_channels(self.channels)}


class SetAttenuation(OnuAction):
    """Turns an NG-PON2 ONU's transmitter down, by Change_Power_Level."""

    do: Literal["set_attenuation"] = "set_attenuation"
    level: int = Field(ge=0, le=7, description="In steps of 3 dB")

    async def apply(self, context: ActionContext) -> None:
        context.onu_at_olt(self.onu).set_attenuation(self.level)
