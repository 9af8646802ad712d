"""A whole network file once it has been checked: its equipment, and the scenario that is played on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..olt.settings import OperatorSettings
from .onu_plan import OnuPlan
from .topology import Topology

if TYPE_CHECKING:  # tools that only read a network need not import the emulator
    from .actions.base import Action
    from .scenario.expectations import Expectation


@dataclass(frozen=True, slots=True)
class ScenarioStep:
    """An action or an expectation, and its time in ticks."""

    at: int
    what: "Action | Expectation"
    where: str = ""
    """File and line, for messages."""
    written: Mapping[object, object] = field(default_factory=dict, compare=False, repr=False)
    """The step as the file has it."""
    added: OnuPlan | None = field(default=None, compare=False, repr=False)
    """The ONU that it is going to add, if any."""
    caption: str | None = None
    """What the step is for, in its author's words."""


class Source(NamedTuple):
    """A network as it was written, from which a lab is saved."""

    data: Mapping[object, object]
    folder: Path
    """To which the file names in it are relative."""


@dataclass(frozen=True, slots=True)
class Plan(Topology):
    """What `load_network` makes of a network file."""

    scenario: tuple[ScenarioStep, ...] = ()
    warnings: tuple[str, ...] = ()
    """The physical limits that the network breaks, and what its scenario seems to misspell."""
    name: str = ""
    source: Source | None = field(default=None, compare=False, repr=False)
    """None if a program has put the plan together."""
    operator: OperatorSettings = field(default_factory=OperatorSettings)
