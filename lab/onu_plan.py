"""One ONU of a network, with every default applied."""

from dataclasses import dataclass

from ..odn.settings import Drop
from ..onu.settings import OnuSettings


@dataclass(frozen=True, slots=True)
class OnuPlan:
    """One ONU: what it knows of itself, and what the plant knows of its fibre."""

    onu: OnuSettings
    drop: Drop
    external: bool = False
    """Another program plays this ONU and attaches to the UDP link."""
