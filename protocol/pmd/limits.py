"""Checks of a plant against its class. Each returns the broken limits in words, and nothing if all hold."""

from collections.abc import Collection

from .burst import BurstOverhead
from .fibre import ideal_split_db
from .links import LinkOptics, Optics
from .receiver import to_dbm, to_milliwatts

_ROUNDING = 1e-6
_DATA_SHEET_ROUNDING_DB = 0.15  # a 1:2 splitter is called 3 dB, and a 1:1024 one 30


def check_loss(optics: Optics, loss_db: float) -> list[str]:
    if loss_db > optics.loss_max_db + _ROUNDING:
        return [
            f"path loss of {loss_db:.1f} dB is over the class {optics.odn_class} maximum of {optics.loss_max_db:g} dB"
        ]
    if loss_db < optics.loss_min_db - _ROUNDING:
        return [
            f"path loss of {loss_db:.1f} dB is under the class {optics.odn_class} minimum of {optics.loss_min_db:g} dB"
        ]
    return []


def check_differential_loss(optics: Optics, losses_db: Collection[float]) -> list[str]:
    return _at_most("differential loss", _spread(losses_db), optics.differential_loss_db, "dB")


def check_split(what: str, losses_db: Collection[float]) -> list[str]:
    """Check that a passive split, with a loss for each output, gives out no more light than it takes."""
    gain_db = to_dbm(sum(to_milliwatts(-loss_db) for loss_db in losses_db))
    if gain_db <= _DATA_SHEET_ROUNDING_DB:
        return []
    ideal_db = ideal_split_db(len(losses_db))
    return [f"{what} is {ideal_db - gain_db:.1f} dB, but an ideal 1:{len(losses_db)} splitter loses {ideal_db:.2f} dB"]


def check_reach(optics: Optics, distance_km: float) -> list[str]:
    """Check the logical reach, and the physical one only if that holds."""
    broken = _at_most("distance", distance_km, optics.logical_reach_km, "km", "logical reach")
    return broken or _at_most("distance", distance_km, optics.physical_reach_km, "km", "physical reach")


def check_differential_reach(optics: Optics, distances_km: Collection[float]) -> list[str]:
    return _at_most("differential reach", _spread(distances_km), optics.differential_km, "km")


def check_launch(link: LinkOptics, launch_dbm: float) -> list[str]:
    if link.launch_min_dbm <= launch_dbm <= link.launch_max_dbm:
        return []
    return [
        f"launch power of {launch_dbm:+g} dBm is outside the class's range "
        f"of {link.launch_min_dbm:+g} to {link.launch_max_dbm:+g} dBm"
    ]


def check_guard(overhead: BurstOverhead, guard_bits: int) -> list[str]:
    if guard_bits >= overhead.min_guard_bits:
        return []
    return [
        f"guard time of {guard_bits} bits must exceed {overhead.min_guard_bits - 1}: "
        f"{overhead.laser_on_bits} for the laser to switch and {overhead.uncertainty_bits} of timing uncertainty"
    ]


def check_preamble(acquisition_bits: int, preamble_bits: int) -> list[str]:
    if preamble_bits >= acquisition_bits:
        return []
    return [f"preamble of {preamble_bits} bits is shorter than the {acquisition_bits} that the burst receiver needs"]


def check_balance(what: str, pattern: bytes) -> list[str]:
    """Check that a pattern has about as many ones as zeros, since a burst receiver sets its threshold from it."""
    ones = int.from_bytes(pattern).bit_count()
    bits = 8 * len(pattern)
    if abs(2 * ones - bits) <= bits / 4:
        return []
    return [f"the {what} {pattern.hex()} has {ones} ones in {bits} bits; a real receiver needs a balanced pattern"]


def _spread(values: Collection[float]) -> float:
    return max(values) - min(values) if values else 0.0


def _at_most(what: str, value: float, maximum: float, unit: str, limit: str = "limit") -> list[str]:
    if value <= maximum + _ROUNDING:
        return []
    return [f"{what} of {value:.1f} {unit} is over the {limit} of {maximum:g} {unit}"]
