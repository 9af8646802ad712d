"""An entry of a port's `onus`, as the user writes it. None always means the default."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...protocol.sim.clock import FRAME
from ...protocol.standards import Standard
from .values import Duration, Hex, Model, Serial, format_duration, key_error, parse_duration

MAX_ONUS = 65_536


def _as_range(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return (value, value)
    if len(value) != 2:
        hint = "; a decimal comma must be a point" if len(value) > 2 else ""
        raise ValueError(f"must be one number or a range [first, last], not a list of {len(value)}{hint}")
    return value


def _at_least_a_frame(ticks: int) -> int:
    if ticks < FRAME:
        raise ValueError(f"must be at least one frame, {format_duration(FRAME)}")
    return ticks


def _period_or_never(value: Any) -> int:
    return 0 if str(value).lower() in ("never", "off", "false") else _at_least_a_frame(parse_duration(value))


Km = Annotated[float, Field(ge=0, le=200)]
Db = Annotated[float, Field(ge=0, le=200)]
Dbm = Annotated[float, Field(ge=-60, le=30)]
Gbps = Annotated[float, Field(gt=0, le=11)]
Channel = Annotated[int, Field(ge=1, le=256)]
ProfileIndex = Annotated[int, Field(ge=0, le=3)]
Period = Annotated[Duration, AfterValidator(_at_least_a_frame)]
PeriodOrNever = Annotated[int, BeforeValidator(_period_or_never)]  # never is 0
OdnClass = Literal["A", "B", "B+", "C", "C+", "D", "N1", "N2", "N2a", "N2b", "E1", "E2", "E2a", "E2b", "L1", "L2"]

_SECRET_KEYS = ("password", "password_hex", "registration_id", "registration_id_hex")


class Secret(Model):
    """Text and hex have keys of their own: `1234567890` is a usual password in either reading."""

    password: str | None = None
    password_hex: Hex | None = None
    registration_id: str | None = None
    registration_id_hex: Hex | None = None

    @model_validator(mode="after")
    def _one_secret(self) -> Self:
        if len(keys := list(self.given(*_SECRET_KEYS))) > 1:
            raise key_error(keys[1], f"cannot be given together with {keys[0]}")
        for key, text in self.given("password", "registration_id").items():
            if not text.isascii():
                raise key_error(key, f"must be ASCII, since other letters have no agreed bytes; use {key}_hex")
        return self

    def secret(self) -> tuple[str, bytes] | None:
        """The key that was used, and the bytes."""
        for key, value in self.given(*_SECRET_KEYS).items():
            return key, value.encode() if isinstance(value, str) else value
        return None


class Timers(Model):
    to1: Period | None = None
    to2: Period | None = None
    to3: Period | None = None
    to4: Period | None = None
    to5: Period | None = None
    to6: Period | None = None
    toz: Period | None = None


class Onus(Secret):
    serial: Serial | None = None
    count: Annotated[int, Field(ge=0, le=MAX_ONUS)] | None = None
    distance_km: Annotated[tuple[Km, Km], BeforeValidator(_as_range)] | None = None
    loss_db: Annotated[tuple[Db, Db], BeforeValidator(_as_range)] | None = None
    launch_dbm: Annotated[tuple[Dbm, Dbm], BeforeValidator(_as_range)] | None = None
    standard: Standard | None = None
    odn_class: OdnClass | None = Field(None, alias="class")
    upstream_gbps: Gbps | None = None
    profile: str = "bridge"
    admitted: bool = True
    powered: bool = True
    external: bool = False
    response_time: Duration | None = None
    burst_profile: ProfileIndex | None = None
    timers: Timers | None = None

    power_levelling: bool | None = None
    step_error_db: Annotated[float, Field(ge=0, le=10)] | None = None
    mode_launch_dbm: tuple[Dbm, Dbm, Dbm] | None = None

    channel: Channel | None = None
    tunable_channels: Annotated[tuple[Channel, ...], Field(min_length=1, max_length=256)] | None = None
    protection_channel: Channel | None = None
    tuning_class: Annotated[int, Field(ge=1, le=3)] | None = None
    tuning_time: Duration | None = None
    calibration: Literal["sufficient", "loose", "none"] | None = None
    tx_offset_ghz: Annotated[float, Field(ge=-2000, le=2000)] | None = None
    laser_width_ghz: Annotated[float, Field(gt=0, le=200)] | None = None
    heater_only: bool | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.serial is None and self.count is None:
            raise ValueError("an ONU needs a serial, such as PONE00000001, or a count")
        if self.mode_launch_dbm and (others := list(self.given("launch_dbm", "step_error_db"))):
            raise key_error("mode_launch_dbm", f"cannot be given together with {others[0]}")
        return self

    @property
    def number(self) -> int:
        return 1 if self.count is None else self.count
