"""What can happen to the fibre. `repair` undoes all of it."""

from functools import partial
from typing import ClassVar, Literal

from pydantic import Field, model_validator

from ...odn.faults import Place
from ...protocol.errors import ActionError, NotFoundError
from ...protocol.sim.clock import MILLISECOND, Timer
from ...protocol.sim.events import Side
from ..config.values import Duration, Serial
from .base import Action
from .context import ActionContext


def _flap_timers(context: ActionContext) -> dict[Place, Timer]:
    """Make the state of `flap`: a timer for each place that flaps."""
    context.on_unplug.append(partial(_stop_flapping, context))
    return {}


class _FibreAction(Action):
    """The base of actions on one place of the plant: a drop, a feeder or a named element."""

    side: ClassVar[Side] = "odn"
    onu: Serial | None = Field(None, description="This ONU's drop")
    port: int | None = Field(None, ge=0, description="This port's feeder, or the port that `element` belongs to")
    element: str | None = Field(None, max_length=200, description="A named element of an `odn` tree")
    spare: bool = Field(False, description="With `port`: its spare feeder, in place of the working one")

    @model_validator(mode="after")
    def _names_one_place(self) -> "_FibreAction":
        if (self.onu is None) == (self.port is None and self.element is None):
            raise ValueError("name either an onu, or a port or an element")
        if self.spare and (self.port is None or self.element is not None):
            raise ValueError("spare goes with a port alone")
        return self

    def place(self, context: ActionContext) -> Place:
        plant = context.engine.plant
        if self.onu is not None:
            return context.engine.drop(self.onu)
        drops = range(len(plant.drops)) if self.port is None else plant.on_port[context.olt.port(self.port).index]
        if self.spare:
            if spare := plant.spare_feeder(self.port or 0):
                return spare
            raise ActionError(f"port {self.port} has no spare feeder; give it type_b, and at least one ONU")
        if self.element is None:
            if feeder := plant.feeder(self.port or 0):
                return feeder
            raise ActionError(f"port {self.port} has no fibre that all its ONUs share")
        candidates = (plant.drops[drop].path.find(self.element) for drop in drops)
        found = {element for element in candidates if element}
        if not found:
            raise NotFoundError(f"there is no element named {self.element!r}")
        if len(found) > 1:
            raise ActionError(f"several ports have an element named {self.element!r}; name the port too")
        return found.pop()

    async def apply(self, context: ActionContext) -> None:
        place = self.place(context)
        plant = context.engine.plant
        self.change(context, place)
        plant.refresh(plant.behind(place))

    def change(self, context: ActionContext, place: Place) -> None:
        """Change the plant's faults at the place. `apply` then works out the light behind it again."""
        raise NotImplementedError


def _stop_flapping(context: ActionContext, place: Place) -> None:
    if timer := context.state(_flap_timers).pop(place, None):
        timer.stop()


class Cut(_FibreAction):
    """Cuts a drop, a feeder or a named element."""

    do: Literal["cut"] = "cut"

    def change(self, context: ActionContext, place: Place) -> None:
        _stop_flapping(context, place)
        context.engine.plant.faults.cuts[place] = None


class Repair(_FibreAction):
    """Undoes a cut, a bend, a stretch and flapping at one place."""

    do: Literal["repair"] = "repair"

    def change(self, context: ActionContext, place: Place) -> None:
        faults = context.engine.plant.faults
        _stop_flapping(context, place)
        for kind in faults.cuts, faults.extra_db, faults.extra_m:
            kind.pop(place, None)


class Attenuate(_FibreAction):
    """Bends the fibre: sets the extra loss at one place, in both directions."""

    do: Literal["attenuate"] = "attenuate"
    db: float = Field(ge=-30, le=100, description="It replaces any earlier value; 0 removes it")

    def change(self, context: ActionContext, place: Place) -> None:
        context.engine.plant.faults.extra_db[place] = self.db


class Stretch(_FibreAction):
    """Lengthens the fibre, as heat does, so that bursts arrive late."""

    do: Literal["stretch"] = "stretch"
    metres: float = Field(ge=-60_000, le=60_000, description="It replaces any earlier value; 0 removes it")

    def change(self, context: ActionContext, place: Place) -> None:
        context.engine.plant.faults.extra_m[place] = self.metres


class Flap(_FibreAction):
    """Cuts the fibre and joins it again, over and over, as a loose connector does."""

    do: Literal["flap"] = "flap"
    down: Duration = Field(50 * MILLISECOND, description="How long each cut lasts; at least 1ms")
    up: Duration = Field(1000 * MILLISECOND, description="How long the light is back in between; at least 1ms")
    times: int | None = Field(None, ge=1, description="By default, until `repair`")

    def change(self, context: ActionContext, place: Place) -> None:
        if min(self.down, self.up) < MILLISECOND:
            raise ActionError("down and up must each last at least 1ms")
        plant = context.engine.plant
        cuts_left = self.times

        def toggle() -> None:
            nonlocal cuts_left
            if place not in plant.faults.cuts:
                plant.faults.cuts[place] = None
                timer.start(self.down)
            else:
                del plant.faults.cuts[place]
                if cuts_left is not None:
                    cuts_left -= 1
                if cuts_left != 0:
                    timer.start(self.up)
            plant.refresh(plant.behind(place))

        _stop_flapping(context, place)
        timer = context.engine.scheduler.timer(toggle)
        context.state(_flap_timers)[place] = timer
        plant.faults.cuts[place] = None
        timer.start(self.down)
