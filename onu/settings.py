"""What one ONU is built of. Durations are in ticks."""

from dataclasses import dataclass
from typing import Literal

from ..protocol import pmd
from ..protocol.sim.clock import MILLISECOND, SECOND
from ..protocol.standards import Standard
from .omci.profile import OnuProfile


@dataclass(frozen=True, slots=True)
class Tunable:
    """The tunable optics of an NG-PON2 or PtP WDM ONU."""

    plan: pmd.ChannelPlan
    tuning_class: int
    tuning_ticks: int
    first_channel: int = 1
    """Where its search for a channel begins."""
    reachable: tuple[int, ...] | None = None
    """The channels it can tune to; None is all."""
    calibration: Literal["sufficient", "loose", "none"] = "sufficient"
    error_ghz: float | None = None
    """How far off the laser is at the start; None draws it from the calibration's bound."""
    width_ghz: float = pmd.LASER_WIDTH_GHZ
    granularity_ghz: int = 1
    """Its smallest tuning step. With 0 it has no fine tuning, and moves only from channel to channel."""
    heater_only: bool = False
    """Tuned by a heater alone, so that it needs a cyclic AWG and hops a period when its range runs out."""
    amcc: Literal["baseband", "pilot-tone", "transcoded"] = "baseband"
    """PtP WDM only."""


@dataclass(frozen=True, slots=True)
class OnuTimers:
    """The timers of activation. None stands for a default, which for TO4 and TO5 fits the tuning class."""

    to1: int = 10 * SECOND
    to2: int = 100 * MILLISECOND
    to3: int | None = None
    to4: int | None = None
    to5: int | None = None
    to6: int = 10 * SECOND
    toz: int = 10 * SECOND


@dataclass(frozen=True, slots=True)
class OnuSettings:
    """One ONU's identity, optics and behaviour."""

    serial: bytes
    standard: Standard
    """The ONU's own standard, which is xg-pon for an XG-PON ONU on an XGS-PON port."""
    optics: pmd.Optics
    profile: OnuProfile
    launch_dbm: float
    """At full power: in mode 0, or without attenuation."""
    secret: bytes = b""
    """The password or registration ID; the ONU pads it with zeros."""
    pre_shared_key: bytes | None = None
    """For mutual authentication."""
    powered: bool = True
    response_ticks: int | None = None
    """None draws it from the standard's tolerance."""
    levelling: bool = False
    """Its transmitter has the three G-PON power modes."""
    step_error_db: float = 0.0
    """Modes 1 and 2 lie up to this far from their nominal steps, within their ranges."""
    mode_launch_dbm: tuple[float, float, float] | None = None
    """The exact power of each mode, in place of `launch_dbm` and `step_error_db`."""
    tunable: Tunable | None = None
    timers: OnuTimers = OnuTimers()
