"""Paths through a plant. A tree is nothing more than paths that share their first elements."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..protocol import pmd
from .elements import AwgOutput, Element, Fibre, NominalSplitter, Splitter


class Stage(NamedTuple):
    """The light as it leaves an element."""

    element: Element
    dbm: float
    osnr_db: float


@dataclass(frozen=True, slots=True, eq=False)
class Path:
    """The elements from an OLT port to one drop. `fixed_loss_db` overrides their loss, but not an AWG's routing."""

    elements: tuple[Element, ...]
    fixed_loss_db: float | None = None

    @property
    def length_km(self) -> float:
        return sum(element.length_km for element in self.elements)

    @property
    def routed_channels(self) -> tuple[int, ...] | None:
        """The channels that every AWG on the way lets through; None if there is no AWG."""
        outputs = [element.channels for element in self.elements if isinstance(element, AwgOutput)]
        return tuple(n for n in outputs[0] if all(n in others for others in outputs)) if outputs else None

    def loss_db(self, wavelength_nm: float) -> float:
        """Return the loss, less the amplifiers' full gain."""
        if self.fixed_loss_db is None:
            return sum(element.loss_db(wavelength_nm) for element in self.elements)
        routing = (element for element in self.elements if isinstance(element, AwgOutput))
        return self.fixed_loss_db + sum(element.loss_db(wavelength_nm) for element in routing)

    def delay_ticks(self, wavelength_nm: float) -> int:
        return round(self.length_km * pmd.ticks_per_km(wavelength_nm))

    def find(self, name: str) -> Element | None:
        return next((element for element in self.elements if element.name == name), None)

    def transmit(
        self, launch_dbm: float, wavelength_nm: float, upstream: bool, faults_db: Mapping[Element, float] | None = None
    ) -> tuple[float, float]:
        """Return the power at the far end, and the penalty for amplifier noise.

        `faults_db` adds loss after an element, seen from the OLT; infinity is a cut. It may name other paths' elements.
        """
        if self.fixed_loss_db is not None:
            extra_db = sum(faults_db.get(element, 0.0) for element in self.elements) if faults_db else 0.0
            return launch_dbm - self.loss_db(wavelength_nm) - extra_db, 0.0
        dbm = launch_dbm
        osnr_db = math.inf
        for stage in self.stages(launch_dbm, wavelength_nm, upstream, faults_db):
            dbm = stage.dbm
            osnr_db = stage.osnr_db
        return dbm, 0.0 if osnr_db == math.inf else pmd.noise_penalty_db(osnr_db)

    def stages(
        self, launch_dbm: float, wavelength_nm: float, upstream: bool, faults_db: Mapping[Element, float] | None = None
    ) -> Iterator[Stage]:
        """Follow the light through the elements themselves, whatever `fixed_loss_db` says."""
        dbm = launch_dbm
        osnr_db = math.inf
        for element in reversed(self.elements) if upstream else self.elements:
            fault_db = faults_db.get(element, 0.0) if faults_db else 0.0
            if upstream:
                dbm -= fault_db
            own_osnr_db = element.osnr_db(dbm, wavelength_nm)
            if own_osnr_db != math.inf:
                osnr_db = pmd.combined_osnr_db(osnr_db, own_osnr_db)
            dbm = element.output_dbm(dbm, wavelength_nm)
            if not upstream:
                dbm -= fault_db
            yield Stage(element, dbm, osnr_db)


class Feeder:
    """What the ONUs of a port without a tree share. It has no length, so that an ONU can be at any distance."""

    __slots__ = ("_splitters", "fibre")

    def __init__(self, optics: pmd.Optics) -> None:
        self.fibre = Fibre(0.0, name="feeder")
        self._splitters: dict[int | None, Element] = {None: NominalSplitter(optics.loss_mid_db, name="splitter")}

    def splitter(self, split: int | None) -> Element:
        if split is not None and split not in self._splitters:
            self._splitters[split] = Splitter(split, name="splitter")
        return self._splitters[split]


def simple_path(
    feeder: Feeder, distance_km: float | None = None, split: int | None = None, loss_db: float | None = None
) -> Path:
    """Join feeder, splitter and drop. Without `split`, a path of default length lies in the middle of its class."""
    drop = Fibre(pmd.DEFAULT_DISTANCE_KM if distance_km is None else distance_km)
    return Path((feeder.fibre, feeder.splitter(split), drop), loss_db)
