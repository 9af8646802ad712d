"""Drops, delays or corrupts PLOAM and OMCI messages where they leave or reach the OLT."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from pydantic import Field

from ...olt.management import Layer, ManagedOnu, ManagedPort
from ...protocol.errors import ActionError
from ...protocol.link.light import flip_bits
from ...protocol.omci.message import name_of
from ...protocol.sim.clock import SECOND
from ...protocol.sim.rng import generator
from ...protocol.tc.ploam import Direction
from ..config.scalars import fold
from ..config.values import Duration, Serial
from .base import Action
from .context import ActionContext

_MAX_RULES = 256
_MAX_DELAYED = 10_000


class Tamper(Action):
    """Drops, delays or corrupts PLOAM or OMCI messages until `untamper`."""

    do: Literal["tamper"] = "tamper"
    layer: Literal["ploam", "omci"] = Field(description="Which messages")
    effect: Literal["drop", "delay", "corrupt"] = Field(
        description="`corrupt` flips one bit, so that the CRC or MIC fails"
    )
    onu: Serial | None = Field(None, description="By default, every ONU's")
    port: int | None = Field(None, ge=0, description="By default, on every port")
    direction: Literal["down", "up"] | None = Field(None, description="By default, both")
    name: str | None = Field(None, max_length=60, description="Only this message, as events name it")
    delay: Duration = Field(SECOND, description="For the effect `delay`; by default 1s")
    probability: float = Field(1.0, gt=0, le=1, description="That each matching message is affected")
    count: int | None = Field(None, ge=1, description="Stop after so many messages")

    async def apply(self, context: ActionContext) -> None:
        if self.onu:
            context.engine.drop(self.onu)
        if self.port is not None:
            context.olt.port(self.port)
        context.state(_Tampering).add(self)


class Untamper(Action):
    """Ends tampering: all of it, or what named this ONU."""

    do: Literal["untamper"] = "untamper"
    onu: Serial | None = Field(None, description="By default, all tampering ends")

    async def apply(self, context: ActionContext) -> None:
        if self.onu:
            context.engine.drop(self.onu)
        tampering = context.state(_Tampering)
        tampering.rules = [rule for rule in tampering.rules if self.onu not in (None, rule.action.onu)]


@dataclass(slots=True)
class _Rule:
    """A `tamper` action that is in force, and how many more messages it may affect."""

    action: Tamper
    left: int | None


class _Tampering:
    """The rules in force, and the tap that applies the first matching one to each message."""

    def __init__(self, context: ActionContext) -> None:
        self.rules: list[_Rule] = []
        self._rng = generator(context.engine.plan.seed, "tampering")
        self._delayed = 0
        self._scheduler = context.engine.scheduler
        for port in context.olt.ports:
            port.diagnostics.set_tap(partial(self._pass, port))

    def add(self, action: Tamper) -> None:
        if len(self.rules) >= _MAX_RULES:
            raise ActionError(f"there are already {_MAX_RULES} rules, which is the limit; use untamper")
        self.rules.append(_Rule(action, action.count))

    def _pass(
        self, port: ManagedPort, layer: Layer, direction: Direction, onu: ManagedOnu | None, data: bytes
    ) -> Iterable[bytes]:
        if not self.rules:
            return (data,)
        name = name_of(data) if layer == "omci" else port.diagnostics.ploam_name(data, direction)
        for rule in self.rules:
            action = rule.action
            if (
                action.layer == layer
                and action.direction in (None, direction)
                and action.port in (None, port.index)
                and action.onu in (None, onu.name if onu else port.diagnostics.serial_in(data, direction))
                and (action.name is None or fold(action.name) == fold(name))
                and self._rng.random() < action.probability
            ):
                break
        else:
            return (data,)
        if rule.left is not None:
            rule.left -= 1
            if not rule.left:
                self.rules.remove(rule)
        port.diagnostics.log_event(onu, "tampered", layer=layer, direction=direction, name=name, effect=action.effect)
        if action.effect == "corrupt":
            return (flip_bits(data, [self._rng.randrange(8 * len(data))]),)
        if action.effect == "delay" and self._delayed < _MAX_DELAYED:
            self._delayed += 1

            def deliver() -> None:
                self._delayed -= 1
                port.diagnostics.inject(layer, direction, onu, data)

            self._scheduler.after(action.delay, deliver)
        return ()
