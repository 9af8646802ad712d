"""What has happened to the fibre: cuts, bends and stretches."""

from math import inf

from ..protocol import pmd
from .elements import Element
from .tree import Path

Place = Element | int
"""An element, and so every path through it; or a drop alone, by its number."""


class Faults:
    """The cuts, added losses and added lengths of a plant, each at a `Place`. Call `Plant.refresh` after a change."""

    def __init__(self) -> None:
        self.cuts: dict[Place, None] = {}
        self.extra_db: dict[Place, float] = {}
        self.extra_m: dict[Place, float] = {}

    def transmit(self, drop: int, path: Path, launch_dbm: float, nm: float, upstream: bool) -> tuple[float, float]:
        """Return the power at the far end, and the penalty for amplifier noise."""
        if not self.cuts and not self.extra_db:
            return path.transmit(launch_dbm, nm, upstream)
        if drop in self.cuts or any(element in self.cuts for element in path.elements):
            return -inf, 0.0
        extra_db = {element: self.extra_db.get(element, 0.0) for element in path.elements}
        extra_db[path.elements[-1]] += self.extra_db.get(drop, 0.0)
        return path.transmit(launch_dbm, nm, upstream, extra_db)

    def length_km(self, drop: int, path: Path) -> float:
        extra_m = sum(self.extra_m.get(place, 0.0) for place in (drop, *path.elements)) if self.extra_m else 0.0
        return max(0.0, path.length_km + extra_m / 1000)

    def delay_ticks(self, drop: int, path: Path, nm: float) -> int:
        return round(self.length_km(drop, path) * pmd.ticks_per_km(nm))

    def cut_at(self, drop: int, path: Path) -> str | None:
        """Return the name of the place where this drop's path is cut."""
        for element in path.elements:
            if element in self.cuts:
                return element.name or element.label
        return "drop" if drop in self.cuts else None
