"""A network's ports and ONUs with every default applied, split into what each party may know."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..odn.settings import Head
from ..olt.settings import OltIdentity, PortSettings
from .onu_plan import OnuPlan

if TYPE_CHECKING:
    from .config.onus import OnuPlanner
    from .service_plans.file import ServicePlan


@dataclass(frozen=True, slots=True)
class PortPlan:
    """One PON port: what the OLT is told, and what the plant knows of its transceiver."""

    olt: PortSettings
    head: Head
    onu_planner: "OnuPlanner" = field(compare=False, repr=False)
    """For ONUs that are added later."""


@dataclass(frozen=True, slots=True)
class Topology:
    """The equipment of a network, which is all that the engine needs of it."""

    seed: int
    ports: tuple[PortPlan, ...]
    onus: tuple[OnuPlan, ...]
    """An ONU's place here is the number of its drop."""
    identity: OltIdentity = field(default_factory=OltIdentity, kw_only=True)
    service_plan: "ServicePlan | None" = field(default=None, kw_only=True, hash=False)
    strict_openolt: bool = field(default=False, kw_only=True)
