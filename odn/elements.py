"""The parts that a plant is made of. They never change, and each is equal only to itself, so paths can share them."""

import math
from dataclasses import dataclass
from typing import ClassVar

from ..protocol import pmd


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Element:
    """Something that light passes. By itself it is lossless and has no length."""

    kind: ClassVar[str] = "element"
    name: str | None = None

    @property
    def label(self) -> str:
        """What it is, for people."""
        return self.kind

    @property
    def length_km(self) -> float:
        return 0.0

    def loss_db(self, wavelength_nm: float) -> float:
        return 0.0

    def delay_ticks(self, wavelength_nm: float) -> int:
        return round(self.length_km * pmd.ticks_per_km(wavelength_nm))

    def dispersion_ps_nm(self, wavelength_nm: float) -> float:
        return 0.0

    def output_dbm(self, input_dbm: float, wavelength_nm: float) -> float:
        return input_dbm - self.loss_db(wavelength_nm)

    def osnr_db(self, input_dbm: float, wavelength_nm: float) -> float:
        """Return the optical signal-to-noise ratio that this element alone would leave."""
        return math.inf


@dataclass(frozen=True, slots=True, eq=False)
class Fibre(Element):
    """A length of fibre, with the loss and dispersion of its type."""

    kind = "fibre"
    km: float
    type: pmd.FibreType = pmd.G652
    db_per_km: float | None = None  # measured values win over the type's, at every wavelength
    ps_nm_km: float | None = None
    worst_case: bool = False

    @property
    def label(self) -> str:
        return f"{round(self.km, 3):g} km {self.type.name}"

    @property
    def length_km(self) -> float:
        return self.km

    def loss_db(self, wavelength_nm: float) -> float:
        if self.db_per_km is not None:
            return self.km * self.db_per_km
        return self.km * self.type.loss_db_per_km(wavelength_nm, self.worst_case)

    def dispersion_ps_nm(self, wavelength_nm: float) -> float:
        return self.km * (self.type.dispersion_ps_nm_km(wavelength_nm) if self.ps_nm_km is None else self.ps_nm_km)


@dataclass(frozen=True, slots=True, eq=False)
class _Lumped(Element):
    """An element with the same loss at every wavelength."""

    db: float

    def loss_db(self, wavelength_nm: float) -> float:
        return self.db


@dataclass(frozen=True, slots=True, eq=False)
class Connector(_Lumped):
    """A mated pair of connectors."""

    kind = "connector"
    db: float = pmd.CONNECTOR_DB


@dataclass(frozen=True, slots=True, eq=False)
class Splice(_Lumped):
    """A splice between two fibres."""

    kind = "splice"
    db: float = pmd.SPLICE_DB


@dataclass(frozen=True, slots=True, eq=False)
class Attenuator(_Lumped):
    """A fixed attenuator."""

    kind = "attenuator"


@dataclass(frozen=True, slots=True, eq=False)
class Coexistence(_Lumped):
    """Joins the ports of different standards onto one feeder."""

    kind = "coexistence"
    db: float = pmd.COEXISTENCE_DB


@dataclass(frozen=True, slots=True, eq=False)
class Multiplexer(_Lumped):
    """Combines the wavelength channels of one port."""

    kind = "multiplexer"
    db: float = pmd.MULTIPLEXER_DB


@dataclass(frozen=True, slots=True, eq=False)
class Roadm(_Lumped):
    """A reconfigurable add-drop multiplexer, as a loss."""

    kind = "roadm"
    degree: int = 2

    @property
    def label(self) -> str:
        return f"ROADM, degree {self.degree}"


@dataclass(frozen=True, slots=True, eq=False)
class Compensator(_Lumped):
    """A dispersion compensator."""

    kind = "compensator"
    ps_nm: float

    @property
    def label(self) -> str:
        return f"compensator {self.ps_nm:g} ps/nm"

    def dispersion_ps_nm(self, wavelength_nm: float) -> float:
        return self.ps_nm


@dataclass(frozen=True, slots=True, eq=False)
class Splitter(Element):
    """A power splitter. Without `db`, it has the usual loss for its number of ways."""

    kind = "splitter"
    ways: int
    db: float | None = None

    @property
    def label(self) -> str:
        return f"splitter 1:{self.ways}"

    def loss_db(self, wavelength_nm: float) -> float:
        return pmd.splitter_loss_db(self.ways) if self.db is None else self.db


@dataclass(frozen=True, slots=True, eq=False)
class NominalSplitter(Element):
    """Stands for an undescribed plant: its loss brings a path of the default length to `path_db`."""

    kind = "splitter"
    path_db: float

    @property
    def label(self) -> str:
        return "assumed loss"

    def loss_db(self, wavelength_nm: float) -> float:
        return self.path_db - pmd.DEFAULT_DISTANCE_KM * pmd.G652.loss_db_per_km(wavelength_nm)


@dataclass(frozen=True, slots=True, eq=False)
class Awg(_Lumped):
    """The body of an arrayed waveguide grating, which all its outputs share. An `AwgOutput` follows it."""

    kind = "awg"
    db: float = pmd.AWG_DB
    outputs: int = 40

    @property
    def label(self) -> str:
        return f"AWG 1:{self.outputs}"


@dataclass(frozen=True, slots=True, eq=False)
class AwgOutput(Element):
    """Passes the channels routed to it, and with `cyclic_outputs` their repeats that many spacings away."""

    kind = "awg output"
    plan: pmd.ChannelPlan
    channels: tuple[int, ...]
    cyclic_outputs: int | None = None

    @property
    def label(self) -> str:
        return f"AWG output for channel {', '.join(map(str, self.channels))}"

    def loss_db(self, wavelength_nm: float) -> float:
        if not self.channels:
            return pmd.FILTER_FLOOR_DB
        plan = self.plan
        frequency_ghz = pmd.to_ghz(wavelength_nm)
        from_upstream_ghz = min(abs(frequency_ghz - ghz) for ghz in plan.up_ghz)
        from_downstream_ghz = min(abs(frequency_ghz - ghz) for ghz in plan.down_ghz)
        upstream = from_upstream_ghz < from_downstream_ghz
        centres_ghz = plan.up_ghz if upstream else plan.down_ghz
        spacing_ghz = plan.spacing_ghz if upstream else plan.down_spacing_ghz
        offsets_ghz = [frequency_ghz - centres_ghz[channel - 1] for channel in self.channels]
        if self.cyclic_outputs:
            offsets_ghz = [pmd.cyclic_offset_ghz(ghz, self.cyclic_outputs * spacing_ghz) for ghz in offsets_ghz]
        return pmd.filter_loss_db(min(map(abs, offsets_ghz)), spacing_ghz)


@dataclass(frozen=True, slots=True, eq=False)
class Amplifier(Element):
    """Works in both directions, as a reach extender does. Light outside `band_nm` bypasses it."""

    kind = "amplifier"
    gain_db: float
    output_limit_dbm: float = pmd.AMPLIFIER_OUTPUT_DBM
    noise_figure_db: float = pmd.AMPLIFIER_NOISE_FIGURE_DB
    band_nm: tuple[float, float] | None = None

    @property
    def label(self) -> str:
        return f"amplifier {self.gain_db:g} dB"

    def amplifies(self, wavelength_nm: float) -> bool:
        if self.band_nm is None:
            return True
        shortest_nm, longest_nm = self.band_nm
        return shortest_nm <= wavelength_nm <= longest_nm

    def loss_db(self, wavelength_nm: float) -> float:
        return -self.gain_db if self.amplifies(wavelength_nm) else 0.0

    def output_dbm(self, input_dbm: float, wavelength_nm: float) -> float:
        return min(input_dbm + self.gain_db, self.output_limit_dbm) if self.amplifies(wavelength_nm) else input_dbm

    def osnr_db(self, input_dbm: float, wavelength_nm: float) -> float:
        if not self.amplifies(wavelength_nm):
            return math.inf
        return pmd.amplifier_osnr_db(input_dbm, self.noise_figure_db, wavelength_nm)
