"""A port's fibre plant as a list of nodes, which the page draws as a tree."""

from collections.abc import Iterable, Mapping

from ....odn.elements import Element, Fibre
from ....odn.settings import Drop
from ....protocol.json_types import JsonObject


def element_numbers(drops: Iterable[Drop]) -> dict[Element, int]:
    """Number a port's elements. A nameless fibre that ends a path gets none, as it is shown as its ONU's drop."""
    numbers: dict[Element, int] = {}
    for drop in drops:
        *elements, last = drop.path.elements
        if last.name or not isinstance(last, Fibre):
            elements.append(last)
        for element in elements:
            numbers.setdefault(element, len(numbers))
    return numbers


def tree_of(drops: Mapping[int, Drop], feeder: object = None) -> list[JsonObject]:
    """List a port's elements and ONUs, parents first. `parent` is an element's number, or null at the OLT."""
    numbers = element_numbers(drops.values())
    nodes: list[JsonObject] = []
    placed = 0
    for drop_number, drop in drops.items():
        parent = None
        for element in drop.path.elements:
            number = numbers.get(element)
            if number == placed:
                placed += 1
                label = "fibre" if isinstance(element, Fibre) and not element.km else element.label
                about = {"kind": element.kind, "label": label, "name": element.name, "feeder": element is feeder}
                nodes.append({"element": number, "parent": parent, **about})
            if number is not None:
                parent = number
        nodes.append({"drop": drop_number, "parent": parent, "serial": drop.name})
    return nodes
