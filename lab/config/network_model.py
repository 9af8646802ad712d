"""A network file, as the user writes it. None always means the default."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...protocol.standards import Standard
from .omci_model import Omci
from .onu_model import Channel, Db, Dbm, Gbps, Km, OdnClass, Onus, Period, PeriodOrNever, ProfileIndex, Secret
from .values import Duration, Hex, Model, Serial, key_error

MAX_PORTS = 1024
MAX_SEED = 2**64 - 1

Bits = Annotated[int, Field(ge=0, le=16384)]


def _short_for(key: str) -> BeforeValidator:
    """Lets a mapping with only `key` be written as that key's value."""
    return BeforeValidator(lambda value: value if isinstance(value, dict) else {key: value})


def _switch_or_mapping(value: Any) -> Any:
    word = value.lower() if isinstance(value, str) else None
    return {} if word in ("true", "yes", "on") else None if word in ("false", "no", "off") else value


class BurstShape(Model):
    preamble: Annotated[Hex, Field(min_length=1, max_length=8)] | None = None
    preamble_bits: Bits | None = None
    delimiter: Annotated[Hex, Field(max_length=8)] | None = None


class BurstProfile(BurstShape):
    fec: bool = False


class Bursts(BurstShape):
    """How the ONUs of one upstream rate send."""

    ranging_preamble_bits: Bits | None = None
    guard_bits: Bits | None = None
    acquisition_bits: Bits | None = None
    upstream_fec: Literal["auto", "on", "off"] | None = None
    burst_profiles: Annotated[list[BurstProfile], Field(min_length=1, max_length=4)] | None = None
    ranging_profile: ProfileIndex | None = None
    strong_profile: ProfileIndex | None = None
    weak_profile: ProfileIndex | None = None

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if self.burst_profiles:
            for key in self.given("ranging_preamble_bits", "upstream_fec"):
                raise key_error(key, "cannot be given together with burst_profiles, which say it for each profile")
        return self


class Levelling(Model):
    high_dbm: Dbm | None = None
    low_dbm: Dbm | None = None
    measurement_error_db: Annotated[float, Field(ge=0, le=20)] | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high_dbm is not None and self.low_dbm is not None and self.high_dbm <= self.low_dbm:
            raise key_error("high_dbm", f"must be above low_dbm, which is {self.low_dbm:g}")
        return self


class Credential(Secret):
    serial: Serial | None = None


class Admission(Model):
    by: Literal["open", "serial", "password", "registration-id"]
    admitted: list[Annotated[Credential, _short_for("serial")]] | None = None
    leave_ranged: bool = False


class Port(Bursts):
    standard: Standard
    count: Annotated[int, Field(ge=1, le=MAX_PORTS)] = 1
    odn_class: OdnClass | None = Field(None, alias="class")
    downstream_gbps: Gbps | None = None
    upstream_gbps: Gbps | None = None
    launch_dbm: Dbm | None = None
    split: Annotated[int, Field(ge=1, le=4096)] | None = None
    odn: Any = None  # a tree, or the name of one; checked only where it is used, which keeps the usual start quick
    onus: list[Onus] | None = None

    differential_km: Literal[20, 40] = 20
    min_distance_km: Km | None = None
    max_distance_km: Km | None = None
    downstream_fec: bool | None = None
    fec_margin_db: Db | None = None
    dual_rate: Annotated[Bursts | None, BeforeValidator(_switch_or_mapping)] = None
    power_levelling: Annotated[Levelling | None, BeforeValidator(_switch_or_mapping)] = None

    admission: Annotated[Admission | None, _short_for("by")] = None
    supervise_every: Period | None = None
    discover_every: Period | None = None
    omci: Omci | None = None
    popup: Literal["directed", "broadcast", "off"] | None = None
    popup_for: Period | None = None
    encryption: bool | None = None
    rekey_every: PeriodOrNever | None = None
    signal_fail_exponent: Annotated[int, Field(ge=3, le=8)] | None = None
    signal_degrade_exponent: Annotated[int, Field(ge=4, le=10)] | None = None

    channels: Channel | None = None
    spacing_ghz: Annotated[float, Field(ge=50, le=200)] | None = None
    band: Literal["wide", "reduced", "narrow", "shared", "expanded"] | None = None
    link_type: Literal["A", "B"] | None = None
    rate_class: Annotated[int, Field(ge=1, le=4)] | None = None
    cyclic: bool | None = None
    discovery: Literal["quiet-window", "amcc"] | None = None
    amcc: Literal["baseband", "pilot-tone", "transcoded"] | None = None
    locking: bool | None = None
    lock_every: Period | None = None
    protect_all: bool | None = None
    protection_deadline: Duration | None = None
    balance_every: Period | None = None


class Network(Model):
    version: int = 1
    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] = 0
    ports: Annotated[list[Port], Field(min_length=1, max_length=MAX_PORTS)]
    odns: dict[str, Any] | None = None
    scenario: list[dict[Any, Any]] | None = None

    @model_validator(mode="before")
    @classmethod
    def _known_version(cls, data: Any) -> Any:
        """First, since a later version's keys would only be reported as unknown."""
        if isinstance(data, dict) and data.get("version", 1) not in (1, "1"):
            raise key_error("version", "this ponemu reads only version 1")
        return data
