"""A network with every default applied, split into what each party may know."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..odn.settings import Drop, Head
from ..olt.settings import PortSettings
from ..onu.settings import OnuSettings

if TYPE_CHECKING:
    from .actions.base import Action
    from .config.onus import OnuPlanner
    from .expectations import Expectation


@dataclass(frozen=True, slots=True)
class PortPlan:
    olt: PortSettings
    head: Head
    onu_planner: "OnuPlanner" = field(compare=False, repr=False)
    """For ONUs that are added later."""


@dataclass(frozen=True, slots=True)
class OnuPlan:
    onu: OnuSettings
    drop: Drop
    external: bool = False
    """Another program plays this ONU and attaches to the UDP link."""


@dataclass(frozen=True, slots=True)
class ScenarioStep:
    at: int
    what: "Action | Expectation"
    where: str = ""
    """File and line, for messages."""


@dataclass(frozen=True, slots=True)
class Plan:
    seed: int
    ports: tuple[PortPlan, ...]
    onus: tuple[OnuPlan, ...]
    """An ONU's place here is the number of its drop."""
    scenario: tuple[ScenarioStep, ...] = ()
    warnings: tuple[str, ...] = ()
    name: str = ""
