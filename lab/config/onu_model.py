"""An entry of a port's `onus`, as the user writes it. None always means the default."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...protocol.omci.authentication import KEY_BYTES
from ...protocol.sim.clock import FRAME
from ...protocol.standards import Standard
from .values import Duration, Hex, Model, Serial, format_duration, key_error, parse_duration

MAX_ONUS = 65_536


def as_range(value: object) -> object:
    """Read one number, or a first and a last, as a pair."""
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


def period_or_never(value: object) -> int:
    """Read a period as ticks, and `never` as 0."""
    if str(value).lower() in ("never", "off", "false"):
        return 0
    return _at_least_a_frame(parse_duration(value))


Km = Annotated[float, Field(ge=0, le=200)]
Db = Annotated[float, Field(ge=0, le=200)]
Dbm = Annotated[float, Field(ge=-60, le=30)]
Gbps = Annotated[float, Field(gt=0, le=11)]
Channel = Annotated[int, Field(ge=1, le=256)]
ProfileIndex = Annotated[int, Field(ge=0, le=3)]
Period = Annotated[Duration, AfterValidator(_at_least_a_frame)]
PeriodOrNever = Annotated[int, BeforeValidator(period_or_never)]
OdnClass = Literal["A", "B", "B+", "C", "C+", "D", "N1", "N2", "N2a", "N2b", "E1", "E2", "E2a", "E2b", "L1", "L2"]


def _is_128_bits(key: bytes) -> bytes:
    if len(key) != KEY_BYTES:
        raise ValueError(f"must be {2 * KEY_BYTES} hex digits, not {2 * len(key)}")
    return key


PreSharedKey = Annotated[Hex, AfterValidator(_is_128_bits)]

_SECRET_KEYS = ("password", "password_hex", "registration_id", "registration_id_hex")


class Secret(Model):
    """A password or registration ID. Text and hex have keys of their own, since `1234567890` is usual as either."""

    password: str | None = None
    """The secret as ASCII text: up to 10 bytes in G-PON, else up to 36"""
    password_hex: Hex | None = None
    """The same as hex digits"""
    registration_id: str | None = None
    """Another name for `password`"""
    registration_id_hex: Hex | None = None
    """Another name for `password_hex`"""

    @model_validator(mode="after")
    def _one_secret(self) -> Self:
        keys = list(self.given(*_SECRET_KEYS))
        if len(keys) > 1:
            raise key_error(keys[1], f"cannot be given together with {keys[0]}")
        for key, text in self.given("password", "registration_id").items():
            if not text.isascii():
                raise key_error(key, f"must be ASCII, since other letters have no agreed bytes; use {key}_hex")
        return self

    def secret(self) -> tuple[str, bytes] | None:
        """Return the key that was used, and the bytes."""
        for key, value in self.given(*_SECRET_KEYS).items():
            return key, value.encode() if isinstance(value, str) else value
        return None


class Timers(Model):
    """The timers of an ONU's activation state machine."""

    to1: Period | None = None
    """Limits serial number acquisition and ranging; by default 10s"""
    to2: Period | None = None
    """Limits the recovery from a loss of downstream synchronisation; by default 100ms"""
    to3: Period | None = None
    """The same for an ONU with a protection channel, after which it tunes there"""
    to4: Period | None = None
    """Limits the tuning of the receiver; by default it fits the tuning class"""
    to5: Period | None = None
    """Limits the tuning of the transmitter; by default it fits the tuning class"""
    to6: Period | None = None
    """How long an ONU stays in service without a grant; by default 10s"""
    toz: Period | None = None
    """Limits the wait to be discovered on one channel; by default 10s"""


class OnuEntry(Secret):
    """One ONU, or several that are alike."""

    serial: Serial | None = None
    """With `count`, the first of consecutive serials; by default OPEN00000001 and up"""
    count: Annotated[int, Field(ge=0, le=MAX_ONUS)] | None = None
    """This many ONUs"""
    distance_km: Annotated[tuple[Km, Km], BeforeValidator(as_range)] | None = None
    """From the OLT: a number, or [first, last] to spread over the ONUs; by default 10, or the `odn`'s length"""
    loss_db: Annotated[tuple[Db, Db], BeforeValidator(as_range)] | None = None
    """The path loss in both directions: a number or [first, last]; by default it follows from the plant"""
    launch_dbm: Annotated[tuple[Dbm, Dbm], BeforeValidator(as_range)] | None = None
    """The launch power in mode 0: a number or [first, last]; by default the middle of the class's range"""
    standard: Standard | None = None
    """By default the port's; `xg-pon` is allowed on an XGS-PON port"""
    odn_class: OdnClass | None = Field(None, alias="class")
    """The class of the ONU's own transceiver; by default the port's"""
    upstream_gbps: Gbps | None = None
    """By default the port's; 2.5 is allowed on a 10 Gbit/s XGS-PON or TWDM port"""
    profile: str = "bridge"
    """A shipped ONU profile, or a file relative to the network file"""
    admitted: bool = True
    """Off leaves it out of the port's default admission list"""
    psk: PreSharedKey | None = None
    """Its own pre-shared key, for mutual authentication; by default the one that the OLT has for it"""
    powered: bool = True
    """Off, it waits for the action `power_on`"""
    external: bool = False
    """Another program plays this ONU and attaches to the UDP link"""
    response_time: Duration | None = None
    """Up to 125us; by default drawn from 35 ±1 µs"""
    burst_profile: ProfileIndex | None = None
    """The burst profile that the OLT always grants it; by default the OLT chooses"""
    timers: Timers | None = None
    """The timers of its state machine"""

    power_levelling: bool | None = None
    """G-PON: its transmitter has the three power modes; by default as the port"""
    step_error_db: Annotated[float, Field(ge=0, le=10)] | None = None
    """G-PON: modes 1 and 2 lie up to this far from their nominal 3 dB steps"""
    mode_launch_dbm: tuple[Dbm, Dbm, Dbm] | None = None
    """G-PON: the exact power of modes 0, 1 and 2, in place of `launch_dbm` and `step_error_db`"""

    channel: Channel | None = None
    """Where its search for a channel begins; by default each in turn, or the one that an AWG routes to it"""
    tunable_channels: Annotated[tuple[Channel, ...], Field(min_length=1, max_length=256)] | None = None
    """The channels that it can tune to; by default all that reach it"""
    protection_channel: Channel | None = None
    """Where it goes when its channel fails"""
    tuning_class: Annotated[int, Field(ge=1, le=3)] | None = None
    """1 (up to 10 µs), 2 (up to 25 ms) or 3 (up to 1 s); by default 2, or the class of `tuning_time`"""
    tuning_time: Duration | None = None
    """A duration within the tuning class"""
    calibration: Literal["sufficient", "loose", "none"] | None = None
    """How well its laser knows its own frequency; by default `sufficient`"""
    tx_offset_ghz: Annotated[float, Field(ge=-2000, le=2000)] | None = None
    """How far off the laser is at the start; by default drawn from the calibration's bound"""
    laser_width_ghz: Annotated[float, Field(gt=0, le=200)] | None = None
    """The width of its laser's spectrum; by default 14"""
    granularity_ghz: Annotated[int, Field(ge=0, le=10)] | None = None
    """Its smallest tuning step, by default 1. With 0 it cannot be dithered"""
    heater_only: bool | None = None
    """Its laser is tuned by a heater alone, which needs the port's `cyclic`"""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.serial is None and self.count is None:
            raise ValueError("an ONU needs a serial, such as PONE00000001, or a count")
        others = list(self.given("launch_dbm", "step_error_db"))
        if self.mode_launch_dbm and others:
            raise key_error("mode_launch_dbm", f"cannot be given together with {others[0]}")
        return self

    @property
    def number(self) -> int:
        """How many ONUs the entry stands for."""
        return 1 if self.count is None else self.count
