"""A whole network file once it has been checked: its equipment, and the scenario that is played on it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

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


@dataclass(frozen=True, slots=True)
class Plan(Topology):
    """What `load_network` makes of a network file."""

    scenario: tuple[ScenarioStep, ...] = ()
    warnings: tuple[str, ...] = ()
    """The physical limits that the network breaks."""
    name: str = ""
