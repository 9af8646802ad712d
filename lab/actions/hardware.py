"""What can happen to the equipment at either end."""

from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Literal, Self

from pydantic import Field

from ...olt.management import REBOOT_TICKS
from ...protocol.errors import ActionError
from ...protocol.sim.clock import SECOND
from ...protocol.sim.events import Side
from ..config.additions import plan_onu
from ..config.scalars import fold
from ..config.shipped import shipped
from ..config.values import Duration
from ..onu_plan import OnuPlan
from ..types import AddedOnu, Inspection
from .base import Action, OnuAction
from .context import ActionContext

MAX_DROPS_PER_PORT = 4096
_LAST_ANSWER_TICKS = SECOND
"""By then the OLT has acted on any answer to discovery that an ONU sent just before it was unplugged."""


class _OnuHardware(OnuAction):
    """The base of actions on an ONU's own hardware."""

    side: ClassVar[Side] = "onu"


class PowerOff(_OnuHardware):
    """Takes an ONU's mains away. One in service sends a dying gasp first."""

    do: Literal["power_off"] = "power_off"
    gasp: bool = Field(True, description="False goes dark at once, without a dying gasp")

    async def apply(self, context: ActionContext) -> None:
        await context.command(self.onu, "power_off", gasp=self.gasp)


class PowerOn(_OnuHardware):
    """Gives an ONU power. It starts with its factory MIB."""

    do: Literal["power_on"] = "power_on"

    async def apply(self, context: ActionContext) -> None:
        await context.command(self.onu, "power_on")


class Rogue(_OnuHardware):
    """Makes an ONU transmit out of turn. The OLT finds it and stops it; `enable` lets it back once it is repaired."""

    do: Literal["rogue"] = "rogue"
    active: bool = Field(True, description="False repairs it")

    async def apply(self, context: ActionContext) -> None:
        if not context.engine.onus[context.engine.drop(self.onu)].onu.standard.spec.tdm:
            raise ActionError("a PtP WDM ONU has its wavelength to itself, so it cannot transmit out of turn")
        await context.command(self.onu, "fault", name="rogue", present=self.active)


class OnuFault(_OnuHardware):
    """Breaks or repairs a part of an ONU."""

    do: Literal["onu_fault"] = "onu_fault"
    fault: Literal["transmitter", "equipment", "ignores-disable", "stuck-attenuator"] = Field(
        description="A dead laser (TF), a G-PON equipment error (PEEi), no reaction to an emergency stop (DFi), "
        "or none to a TWDM attenuation order (ALRFi)"
    )
    active: bool = Field(True, description="False repairs it")

    async def apply(self, context: ActionContext) -> None:
        await context.command(self.onu, "fault", name=self.fault, present=self.active)


class Inspect(_OnuHardware):
    """Returns an ONU's own defects, counters and readings, and the OLT's counters for it."""

    do: Literal["inspect"] = "inspect"
    reads_only: ClassVar[bool] = True

    async def apply(self, context: ActionContext) -> Inspection:
        at_olt = context.engine.onu_at_olt(context.engine.drop(self.onu))
        return {
            "onu": await context.command(self.onu, "inspect"),
            "olt": {"counters": dict(at_olt.counters) if at_olt else {}},
        }


class SetPort(Action):
    """Turns a port's lasers off or on."""

    do: Literal["set_port"] = "set_port"
    port: int = Field(ge=0, description="The port's number")
    enabled: bool = Field(description="Whether its lasers are on")

    async def apply(self, context: ActionContext) -> None:
        port = context.olt.port(self.port)
        if not context.olt.running:
            raise ActionError("the OLT is restarting")
        port.set_enabled(self.enabled)


class RebootOlt(Action):
    """Restarts the OLT. It goes dark, and comes back knowing no ONU and no service, unless it keeps them."""

    do: Literal["reboot_olt"] = "reboot_olt"
    duration: Duration = Field(REBOOT_TICKS, description="How long it is away; by default 2s")
    keep_services: bool = Field(False, description="It has saved its ONU-IDs, services and flows, as real OLTs do")

    async def apply(self, context: ActionContext) -> None:
        context.olt.reboot(self.duration, self.keep_services)


def _plug_in(context: ActionContext, onu: OnuPlan) -> int:
    """Connect an ONU to the plant and to this process's host, and return its drop."""
    link = context.link
    engine = context.engine
    if link.host is None or link.local is None:
        raise ActionError("this process hosts no ONUs, so it cannot add one")
    if sum(drop not in engine.removed for drop in engine.plant.on_port[onu.drop.port]) >= MAX_DROPS_PER_PORT:
        raise ActionError(f"port {onu.drop.port} has {MAX_DROPS_PER_PORT} ONUs, which is the limit")
    drop = engine.add_drop(onu)
    if not onu.external:
        link.host.add(drop, onu.drop.port, onu.onu)
        engine.assign_drops(link.local, [drop])
    return drop


def _unplug(context: ActionContext, drop: int) -> None:
    if context.link.host:
        context.link.host.remove(drop)
    context.engine.remove_drop(drop)
    for callback in context.on_unplug:
        callback(drop)


class AddOnu(Action):
    """Connects one more ONU to a port. Returns its serial number."""

    do: Literal["add_onu"] = "add_onu"
    side: ClassVar[Side] = "odn"
    port: int = Field(0, ge=0, description="The port's number")
    settings: dict[str, object] = Field(
        {}, description="The keys of an ONU in a network file. A `profile` file needs a scenario or a `pathlib.Path`"
    )

    @property
    def profile(self) -> object:
        """What the settings give as the profile, if anything."""
        return next((value for key, value in self.settings.items() if fold(key) == "profile"), None)

    def with_profile(self, profile: str | Path) -> Self:
        settings = {key: value for key, value in self.settings.items() if fold(key) != "profile"}
        return self.model_copy(update={"settings": settings | {"profile": profile}})

    def plain_settings(self) -> dict[str, object]:
        """Return the settings as a file has them."""
        return {key: str(value) if isinstance(value, Path) else value for key, value in self.settings.items()}

    async def apply(self, context: ActionContext) -> AddedOnu:
        port = context.olt.port(self.port)
        profiles = list(shipped("profiles"))
        # Text may have come over the network, and so must not name a file. No request can make a `Path`.
        if not (self.profile is None or self.profile in profiles or isinstance(self.profile, Path)):
            raise ActionError(f"profile must be one of the shipped {', '.join(profiles)} or, from Python, a Path")
        onu, known = plan_onu(context.engine.plan, self.port, self.plain_settings(), context.engine.drop_of)
        _plug_in(context, onu)
        port.note_onu(onu.onu.serial, known)
        port.discover_soon()
        return {"serial": onu.drop.name}


class RemoveOnu(OnuAction):
    """Unplugs an ONU for good. The OLT forgets it and its services, unless OpenOLT's client is in charge."""

    do: Literal["remove_onu"] = "remove_onu"
    side: ClassVar[Side] = "odn"

    async def apply(self, context: ActionContext) -> None:
        onu = context.engine.onus[context.engine.drop(self.onu)]
        for drop in context.engine.drops_named(onu.drop.name):
            _unplug(context, drop)

        def forget() -> None:
            at_olt = context.olt.port(onu.drop.port).find_onu(onu.onu.serial)
            if at_olt and onu.drop.name not in context.engine.drop_of:
                at_olt.delete()

        if context.olt.decides_activation:  # else that is the management software's business
            forget()
            context.engine.scheduler.after(_LAST_ANSWER_TICKS, forget)


class DuplicateSerial(OnuAction):
    """Connects a second ONU with the same serial number beside this one."""

    do: Literal["duplicate_serial"] = "duplicate_serial"
    side: ClassVar[Side] = "odn"
    active: bool = Field(True, description="False takes the second ONU away again")

    async def apply(self, context: ActionContext) -> None:
        first = context.engine.drop(self.onu)
        duplicates = [drop for drop in context.engine.drops_named(self.onu) if drop != first]
        if not self.active:
            for drop in duplicates:
                _unplug(context, drop)
        elif not duplicates:
            onu = context.engine.onus[first]
            _plug_in(context, replace(onu, onu=replace(onu.onu, powered=True, response_ticks=None), external=False))
