"""Cuts and bends, placed inside the fibres of a path."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...odn.elements import Attenuator, Element, Fibre
from ...protocol.errors import ConfigError


@dataclass(frozen=True, slots=True, eq=False)
class Bend(Attenuator):
    """A macrobend: a loss at one point of a fibre."""

    kind = "bend"


@dataclass(frozen=True, slots=True, eq=False)
class Cut(Attenuator):
    """A break, which no light passes."""

    kind = "cut"
    db: float = math.inf


class Fault(NamedTuple):
    """A cut or bend at a place in an element. It affects every path that shares the element."""

    element: Element
    into_km: float
    damage: Bend | Cut


def fault_at(elements: Sequence[Element], km: float, damage: Bend | Cut) -> Fault:
    """Place damage at a distance along a path. Raises `ConfigError` if no fibre is there."""
    start_km = 0.0
    for element in elements:
        if isinstance(element, Fibre) and 0 <= km <= start_km + element.km + 1e-9:
            return Fault(element, min(element.km, km - start_km), damage)
        start_km += element.length_km
    raise ConfigError(f"a {damage.kind} at {km:g} km is not on the fibre, which runs from 0 to {start_km:g} km")


def damaged(element: Element, faults: Sequence[Fault], substitute: Element | None = None) -> list[Element]:
    """Split the element into pieces with its faults between them. The pieces are made from `substitute`, if given."""
    substitute = substitute or element
    own = sorted((fault for fault in faults if fault.element is element), key=lambda fault: fault.into_km)
    if not own or not isinstance(substitute, Fibre) or not substitute.km:
        return [substitute, *(fault.damage for fault in own)]
    pieces: list[Element] = []
    done_km = 0.0
    for fault in own:
        pieces += [replace(substitute, km=fault.into_km - done_km), fault.damage]
        done_km = fault.into_km
    return [*pieces, replace(substitute, km=substitute.km - done_km)]
