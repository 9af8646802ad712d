"""The cuts and bends that a network's scenario has made by a given time."""

from ...lab.plan import Plan
from .faults import Fault


def scenario_faults(plan: Plan, at: int) -> list[Fault]:
    return []
