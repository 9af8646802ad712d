"""The model of a budget file: an amplified line, and calculations that need no network."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...odn import elements as parts
from ...protocol import pmd
from ..config.elements import (
    MAX_CHAIN,
    MAX_WAYS,
    AmplifierConfig,
    AttenuatorConfig,
    ElementConfig,
    FibreConfig,
    JointConfig,
    Loss,
    Name,
    Wavelength,
    tidy_kind,
)
from ..config.values import FileModel, Model, key_error

Dbm = Annotated[float, Field(ge=-60, le=40)]
Km = Annotated[float, Field(ge=0, le=50_000)]
Hours = Annotated[float, Field(gt=0, le=1e9)]
Ber = Annotated[float, Field(ge=1e-18, le=0.1)]
Bits = Annotated[int, Field(ge=0, le=16384)]
Dispersion = Annotated[float, Field(ge=-1e6, le=1e6)]


@dataclass(frozen=True, slots=True, eq=False)
class Regenerator(parts.Element):
    """A receiver and a new transmitter, which leave neither noise nor dispersion."""

    kind = "regenerator"
    launch_dbm: float


class RegeneratorConfig(ElementConfig):
    """A 3R regenerator."""

    kind: Literal["regenerator"]
    launch_dbm: Dbm

    def build(self) -> Regenerator:
        return Regenerator(self.launch_dbm, name=self.name)


class MultiplexerConfig(ElementConfig):
    """A wavelength multiplexer or demultiplexer."""

    kind: Literal["multiplexer"]
    loss_db: Loss = pmd.MULTIPLEXER_DB

    def build(self) -> parts.Multiplexer:
        return parts.Multiplexer(self.loss_db, name=self.name)


class RoadmConfig(ElementConfig):
    """A reconfigurable add-drop multiplexer. Without `loss_db`, its loss follows from its degree."""

    kind: Literal["roadm"]
    degree: Literal[2, 4, 8] = 2
    loss_db: Loss | None = None

    def build(self) -> parts.Roadm:
        loss_db = pmd.ROADM_DB_BY_DEGREE[self.degree] if self.loss_db is None else self.loss_db
        return parts.Roadm(loss_db, self.degree, name=self.name)


class CompensatorConfig(ElementConfig):
    """A dispersion compensator."""

    kind: Literal["compensator"]
    dispersion_ps_nm: Dispersion
    loss_db: Loss = pmd.COMPENSATOR_DB

    def build(self) -> parts.Compensator:
        return parts.Compensator(self.loss_db, self.dispersion_ps_nm, name=self.name)


class TapConfig(ElementConfig):
    """A splitter, of which the line follows one output."""

    kind: Literal["splitter"]
    ways: int = Field(ge=1, le=MAX_WAYS)
    loss_db: Loss | None = None

    def build(self) -> parts.Splitter:
        return parts.Splitter(self.ways, self.loss_db, name=self.name)


_LineElement = Annotated[
    FibreConfig
    | JointConfig
    | AttenuatorConfig
    | AmplifierConfig
    | MultiplexerConfig
    | RoadmConfig
    | CompensatorConfig
    | RegeneratorConfig
    | TapConfig,
    Field(discriminator="kind"),
    BeforeValidator(tidy_kind),
]


class Line(Model):
    """One direction of a line. Powers are for each channel."""

    launch_dbm: Dbm
    sensitivity_dbm: Dbm
    overload_dbm: Dbm | None = None
    required_osnr_db: float = Field(pmd.REQUIRED_OSNR_DB, ge=0, le=60)
    dispersion_window_ps_nm: tuple[Dispersion, Dispersion] = pmd.RESIDUAL_DISPERSION_PS_NM
    required_margin_db: Loss = 0.0
    wavelength_nm: Wavelength = 1550.0
    channels: int = Field(1, ge=1, le=1000)
    elements: list[_LineElement] = Field(min_length=1, max_length=MAX_CHAIN)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.overload_dbm is not None and self.overload_dbm <= self.sensitivity_dbm:
            raise key_error("overload_dbm", f"must be above sensitivity_dbm, which is {self.sensitivity_dbm:g}")
        low, high = self.dispersion_window_ps_nm
        if low >= high:
            raise key_error("dispersion_window_ps_nm", "must be [least, most]")
        return self


class Span(Model):
    """An unamplified span, whose greatest length is wanted."""

    launch_dbm: Dbm
    sensitivity_dbm: Dbm
    loss_db_per_km: float = Field(ge=0.001, le=10)
    connectors: int = Field(2, ge=0, le=1000)
    connector_db: Loss = pmd.CONNECTOR_DB
    splice_db: Loss = pmd.SPLICE_DB
    drum_km: float = Field(4.0, ge=0.001, le=1000)
    coupling_db: Loss = 0.0
    margin_db: Loss = 3.0


class Equipment(Model):
    """Units of one kind on a route, with their mean times between failures and to repair."""

    name: Name
    mtbf_h: Hours
    repair_h: Hours
    count: int = Field(1, ge=1, le=10_000)
    protected: bool = True  # false for what both routes share


class Availability(Model):
    """A route of cable and equipment, whose availability is wanted with and without 1+1 protection."""

    length_km: Km | None = None
    spare_length_km: Km | None = None
    cuts_per_100_km_year: float = Field(ge=0, le=1000)
    cable_repair_h: Hours
    equipment: list[Equipment] = Field([], max_length=MAX_CHAIN)


class Burst(Model):
    """The overhead of an upstream burst."""

    name: Name | None = None
    upstream_gbps: float = Field(ge=0.1, le=100)
    guard_bits: Bits
    preamble_bits: Bits
    delimiter_bits: int = Field(ge=0, le=256)
    ber: Ber = 1e-4
    bursts_per_frame: int = Field(1, ge=1, le=4096)


class Jitter(Model):
    """The jitter at one reference point, in unit intervals."""

    name: Name | None = None
    deterministic_ui: float = Field(ge=0, le=10)
    random_rms_ui: float = Field(ge=0, le=10)
    ber: Ber = 1e-12


class Crosstalk(Model):
    """The optics for a crosstalk budget. What is left out comes from NG-PON2's defaults for that direction."""

    direction: Literal["up", "down"] = "up"
    channels: int = Field(4, ge=2, le=1000)
    launch_min_dbm: Dbm | None = None
    launch_max_dbm: Dbm | None = None
    extinction_db: float | None = Field(None, ge=0.1, le=40)
    ber: Ber | None = None
    eye_closure_db: float = Field(pmd.EYE_CLOSURE_DB, ge=0, le=20)


class BudgetFile(FileModel):
    """A budget file. It needs at least one section."""

    version: Literal[1] = 1
    title: Name | None = None
    line: Line | None = None
    span: Span | None = None
    availability: Availability | None = None
    bursts: list[Burst] = Field([], max_length=MAX_CHAIN)
    jitter: list[Jitter] = Field([], max_length=MAX_CHAIN)
    crosstalk: Crosstalk | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.line or self.span or self.availability or self.bursts or self.jitter or self.crosstalk):
            raise ValueError("needs ports, or one of line, span, availability, bursts, jitter and crosstalk")
        if self.availability and self.availability.length_km is None and self.line is None:
            raise key_error("availability", "needs length_km, since there is no line to take it from")
        return self
