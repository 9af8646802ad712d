"""Tunable lasers: how fast they move and how well they know where they are."""

from dataclasses import dataclass

from ..sim.clock import MILLISECOND, SECOND, from_us
from .channels import LASER_WIDTH_GHZ, ChannelPlan
from .links import one_of

DEFAULT_TUNING_CLASS = 2
CALIBRATIONS = ("sufficient", "loose", "none")
HEATER_RANGE_CYCLES = 8 / 7  # a cycle of the AWG and a reserve, so that a laser does not hop back and forth


@dataclass(frozen=True, slots=True)
class TuningClass:
    """The range of tuning times in one class, for the device alone without the protocol's delays."""

    min_ticks: int
    max_ticks: int
    default_ticks: int


TUNING_CLASSES = {
    1: TuningClass(0, from_us(10), from_us(5)),
    2: TuningClass(from_us(10), 25 * MILLISECOND, 10 * MILLISECOND),
    3: TuningClass(25 * MILLISECOND, SECOND, 200 * MILLISECOND),
}


def calibration_error_ghz(calibration: str, plan: ChannelPlan, laser_width_ghz: float = LASER_WIDTH_GHZ) -> float:
    """Return the most by which a laser misses the frequency it aims at, either way."""
    match one_of(calibration, CALIBRATIONS, "calibration"):
        case "sufficient":
            return max(0.0, plan.tolerance_ghz(laser_width_ghz)) / 4
        case "loose":
            return 0.3 * plan.spacing_ghz
        case _:
            return plan.channels * plan.spacing_ghz / 2
