"""Fibre and the passive parts of a plant: loss, delay and dispersion by wavelength."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..sim.clock import SECOND
from .links import Optics

LIGHT_M_PER_S = 299_792_458
DEFAULT_DISTANCE_KM = 10.0
SPLITTER_DB_PER_DOUBLING = 3.5
CONNECTOR_DB = 0.5
SPLICE_DB = 0.05
AWG_DB = 6.5
COEXISTENCE_DB = 1.0

# What an optical time-domain reflectometer (OTDR) sees.
BACKSCATTER_DB_AT_1_NS = -81.0
OTDR_PULSE_NS = 100.0
OTDR_RANGE_DB = 38.0
CONNECTOR_REFLECTANCE_DB = -45.0
BREAK_REFLECTANCE_DB = -30.0

_G652_TYPICAL_DB_PER_KM = ((1260, 0.39), (1310, 0.34), (1490, 0.22), (1550, 0.19), (1600, 0.2), (1650, 0.24))
_G652_LIMIT_OVER_TYPICAL = ((1310, 0.02), (1550, 0.03))
_G652_LIMIT_1550 = 0.22


def interpolate(points: Sequence[tuple[float, float]], x: float) -> float:
    """Return y at `x`, on straight lines between the points and level beyond the ends."""
    if x <= points[0][0]:
        return points[0][1]
    for (x0, y0), (x1, y1) in pairwise(points):
        if x <= x1:
            return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    return points[-1][1]


@dataclass(frozen=True, slots=True)
class FibreType:
    """A kind of single-mode fibre, with its loss and its chromatic dispersion."""

    name: str
    limit_1550_db_per_km: float
    zero_dispersion_nm: float
    dispersion_slope: float  # ps/(nm²·km) at the zero

    def loss_db_per_km(self, wavelength_nm: float, worst_case: bool = False) -> float:
        """Return the loss. Every type follows the curve of G.652, moved to meet its own limit at 1550 nm."""
        typical = interpolate(_G652_TYPICAL_DB_PER_KM, wavelength_nm) + (self.limit_1550_db_per_km - _G652_LIMIT_1550)
        return typical + interpolate(_G652_LIMIT_OVER_TYPICAL, wavelength_nm) if worst_case else typical

    def dispersion_ps_nm_km(self, wavelength_nm: float) -> float:
        return self.dispersion_slope / 4 * (wavelength_nm - self.zero_dispersion_nm**4 / wavelength_nm**3)


G652 = FibreType("G.652", _G652_LIMIT_1550, 1312, 0.09)
COMPENSATING_FIBRE = FibreType("compensating", 0.5, 1750, 0.75)
FIBRE_TYPES = {
    fibre.name: fibre
    for fibre in (
        G652,
        FibreType("G.653", 0.35, 1575, 0.054),
        FibreType("G.654", 0.22, 1300, 0.095),
        FibreType("G.655", 0.35, 1525, 0.15),
        COMPENSATING_FIBRE,
    )
}


def group_index(wavelength_nm: float) -> float:
    """Return the group index: the integral of G.652's dispersion, fitted to 1.4677 at 1310 nm and 1.4682 at 1490."""
    return 1.4677 + 3.9e-9 * (wavelength_nm - 1300**2 / wavelength_nm) ** 2


def ticks_per_km(wavelength_nm: float) -> float:
    return 1000 * group_index(wavelength_nm) / LIGHT_M_PER_S * SECOND


def round_trip_ticks(optics: Optics, distance_km: float) -> int:
    return round(distance_km * (ticks_per_km(optics.down.wavelength_nm) + ticks_per_km(optics.up.wavelength_nm)))


def metres_per_us(optics: Optics) -> float:
    """Return the metres of fibre for each microsecond of round trip: about 102."""
    return LIGHT_M_PER_S / 1e6 / (group_index(optics.down.wavelength_nm) + group_index(optics.up.wavelength_nm))


def to_nm(frequency_ghz: float) -> float:
    return LIGHT_M_PER_S / frequency_ghz


def to_ghz(wavelength_nm: float) -> float:
    return LIGHT_M_PER_S / wavelength_nm


def splitter_loss_db(ways: int) -> float:
    return SPLITTER_DB_PER_DOUBLING * math.log2(ways)


def ideal_split_db(ways: int) -> float:
    """Return the loss of a splitter that only divides the light."""
    return 10 * math.log10(ways)


def reflection_height_db(reflectance_db: float, pulse_ns: float) -> float:
    """Return how far a reflection stands above the backscatter, on an OTDR's one-way scale."""
    backscatter_db = BACKSCATTER_DB_AT_1_NS + 10 * math.log10(pulse_ns)
    return 5 * math.log10(1 + 10 ** ((reflectance_db - backscatter_db) / 10))
