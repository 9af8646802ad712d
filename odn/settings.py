"""The optics at the plant's two ends."""

from dataclasses import dataclass

from ..protocol import pmd
from .tree import Path


@dataclass(frozen=True, slots=True)
class BurstReceiver:
    """The OLT's receiver at one upstream rate."""

    link: pmd.LinkOptics
    acquisition_bits: int
    """A shorter preamble loses the burst."""
    short_guard: bool = False
    """The port's guard time is too short for its lasers, so that even granted bursts crowd each other."""


@dataclass(frozen=True, slots=True)
class Head:
    """The OLT end of one port's fibre."""

    down: pmd.LinkOptics
    launch_dbm: float
    downstream_fec: bool
    receivers: tuple[BurstReceiver, ...]
    plan: pmd.ChannelPlan | None = None
    cyclic: bool = False
    spare_extra_km: float | None = None
    """With type B protection, how much longer the spare feeder is than the working one."""


@dataclass(frozen=True, slots=True)
class Drop:
    """The ONU end of a fibre."""

    port: int
    name: str
    """The serial number, for events."""
    path: Path
    optics: pmd.Optics
    """The ONU's."""
    laser_width_ghz: float = pmd.LASER_WIDTH_GHZ
