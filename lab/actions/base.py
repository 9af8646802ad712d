"""What all actions have in common. Scenario files, Python, HTTP and the command line all go through these models."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from pydantic import Field

from ...protocol.errors import ActionError, ConfigError, SettingsError
from ...protocol.json_types import JsonObject
from ...protocol.sim.clock import SECOND, to_seconds
from ...protocol.sim.events import EventEmitter, Side
from ..config.reading import model_from_data
from ..config.values import Model, Serial, choose
from .context import ActionContext

_Result = TypeVar("_Result", covariant=True)

_TYPES: dict[str, type["Action"]] = {}


@dataclass(frozen=True, slots=True)
class Pending(Generic[_Result]):
    """An outcome that takes emulated time. `Lab.do` waits for it; a scenario goes on meanwhile."""

    done: Callable[[], bool]
    result: Callable[[], _Result]
    """May raise `ActionError`."""
    within: int = 60 * SECOND
    """The timeout, in ticks."""
    fails_if_late: bool = True
    """Otherwise `result` is also asked when the time is up."""

    def conclude(self) -> _Result:
        """Return the result, once the action is done or its time is up."""
        if self.fails_if_late and not self.done():
            raise ActionError(f"it had not finished after {to_seconds(self.within):g} s")
        return self.result()


class Action(Model):
    """A subclass with `do: Literal["name"] = "name"` is an action; its docstring is its help."""

    do: Any  # each action narrows it to its own name
    side: ClassVar[Side] = "olt"
    """The side that its `action` event names."""
    reads_only: ClassVar[bool] = False
    """It changes nothing, and so is not logged."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: object) -> None:
        name = cls.model_fields["do"].default
        if isinstance(name, str):
            _TYPES[name] = cls

    def written(self) -> JsonObject:
        """Return the action as a scenario has it, but for its time."""
        return {"do": self.do} | self.model_dump(mode="json", by_alias=True, exclude_unset=True)

    async def apply(self, context: ActionContext) -> object:
        """Carry the action out, and return JSON or a `Pending`. No emulated time may pass meanwhile.

        To refuse, raise `ActionError` before changing anything.
        """
        raise NotImplementedError


class OnuAction(Action):
    """The base of actions on one ONU."""

    onu: Serial = Field(description="The ONU's serial number")


@cache
def action_types() -> Mapping[str, type[Action]]:
    """Return every action by name, having imported all modules of this package."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f".{module.name}", __package__)
    return dict(sorted(_TYPES.items()))


def parse_action(data: Mapping[str, object]) -> Action:
    """Read an action as users write it. A fault in it is a `SettingsError`."""
    try:
        name = choose(data.get("do"), action_types())
    except ValueError as error:
        raise SettingsError(f"do: {error}") from None
    try:
        return model_from_data({**data, "do": name}, action_types()[name], name)
    except ConfigError as error:
        raise SettingsError(str(error)) from None


async def apply_logged(action: Action, context: ActionContext) -> object:
    """Apply an action, and log it and any refusal, so that the run can be replayed as a scenario."""
    context.new_records.clear()
    if action.reads_only:
        try:
            return await action.apply(context)
        finally:
            context.forget_new_records()
    log = _log_for(action, context)
    log.emit("action", action=action.written())
    try:
        return await action.apply(context)
    except (ActionError, ConfigError) as error:
        context.forget_new_records()
        log.emit("refused", do=action.do, cause=str(error))
        if isinstance(error, ActionError):
            raise
        raise SettingsError(str(error)) from None


def _log_for(action: Action, context: ActionContext) -> EventEmitter:
    """Return an emitter whose events name the ONU, port and side that the action is about."""
    engine = context.engine
    serial = getattr(action, "onu", None)
    port = getattr(action, "port", None)
    if serial in engine.drop_of:
        port = engine.onus[engine.drop_of[serial]].drop.port
    log = engine.log.about(port, serial)
    log.side = action.side
    return log
