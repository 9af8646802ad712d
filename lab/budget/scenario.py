"""The cuts and bends that a network's scenario has made by a given time."""

from collections.abc import Iterator

from ...odn.elements import Element
from ...protocol.json_types import JsonObject
from ..plan import Plan
from .faults import Bend, Cut, Fault


def scenario_faults(plan: Plan, at: int) -> list[Fault]:
    """Return the faults that stand at a time. An action names no point on its element, so they lie half way."""
    damage: dict[tuple[Element, str], Bend | Cut] = {}
    for step in plan.scenario:
        action = step.what.model_dump()
        if step.at > at or action.get("do") not in ("cut", "repair", "attenuate"):
            continue
        for element in _targets(plan, action):
            if action["do"] == "cut":
                damage[element, Cut.kind] = Cut()
                continue
            damage.pop((element, Bend.kind), None)
            if action["do"] == "repair":
                damage.pop((element, Cut.kind), None)
            elif action["db"]:
                damage[element, Bend.kind] = Bend(action["db"])
    return [Fault(element, element.length_km / 2, what) for (element, _), what in damage.items()]


def _targets(plan: Plan, action: JsonObject) -> Iterator[Element]:
    for drop in (onu.drop for onu in plan.onus):
        if action.get("onu") not in (None, drop.name) or action.get("port") not in (None, drop.port):
            continue
        if action.get("element") is None:
            yield drop.path.elements[-1 if action.get("onu") else 0]
        elif element := drop.path.find(action["element"]):
            yield element
