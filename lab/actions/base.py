"""What all actions have in common. Scenario files, Python, HTTP and the command line all go through these models."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from ...protocol.errors import ActionError, ConfigError
from ...protocol.sim.clock import SECOND, to_seconds
from ...protocol.sim.events import Side
from ..config.reading import model_from_data
from ..config.values import Model, Serial, choose

if TYPE_CHECKING:
    from ..runner import AsyncLab

_TYPES: dict[str, type["Action"]] = {}


@dataclass(frozen=True, slots=True)
class Pending:
    """An outcome that takes emulated time. `Lab.do` waits for it; a scenario goes on meanwhile."""

    done: Callable[[], bool]
    result: Callable[[], Any]
    """May raise `ActionError`."""
    within: int = 60 * SECOND

    def conclude(self) -> Any:
        if not self.done():
            raise ActionError(f"it had not finished after {to_seconds(self.within):g} s")
        return self.result()


class Action(Model):
    """A subclass with `do: Literal["name"] = "name"` is an action; its docstring is its help."""

    do: Any
    side: ClassVar[Side] = "olt"
    reads_only: ClassVar[bool] = False
    """It changes nothing, and so is not logged."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if isinstance(name := cls.model_fields["do"].default, str):
            _TYPES[name] = cls

    async def apply(self, lab: "AsyncLab") -> Any:
        """Returns JSON or a `Pending`. Raises `ActionError` before changing anything. Lets no emulated time pass."""
        raise NotImplementedError


class OnuAction(Action):
    onu: Serial = Field(description="The ONU's serial number")


@cache
def action_types() -> Mapping[str, type[Action]]:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f".{module.name}", __package__)
    return dict(sorted(_TYPES.items()))


def parse_action(data: Mapping[str, Any]) -> Action:
    try:
        name = choose(data.get("do"), action_types())
    except ValueError as error:
        raise ActionError(f"do: {error}") from None
    try:
        return model_from_data({**data, "do": name}, action_types()[name], name)
    except ConfigError as error:
        raise ActionError(str(error)) from None
