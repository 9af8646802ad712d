"""A port's optional features: `power_saving`, `type_b` and `mutual_authentication`."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ...olt.settings import MutualAuthentication, PowerSaving
from ...protocol.omci.authentication import Algorithm
from ...protocol.serials import parse_serial
from ...protocol.sim.clock import FRAME, MILLISECOND, SECOND
from ...protocol.tc.sleep import SleepIntervals, SleepMode
from .onu_model import PreSharedKey
from .values import Duration, Model, Serial, format_duration, key_error

_ALGORITHMS = {
    "aes-cmac-128": Algorithm.AES_CMAC_128,
    "hmac-sha-256": Algorithm.HMAC_SHA_256,
    "hmac-sha-512": Algorithm.HMAC_SHA_512,
}


def _whole_frames(least_ticks: int, most_ticks: int) -> AfterValidator:
    def check(ticks: int) -> int:
        if not least_ticks <= ticks <= most_ticks:
            raise ValueError(f"must be from {format_duration(least_ticks)} to {format_duration(most_ticks)}")
        if ticks % FRAME:
            raise ValueError(f"must be a whole number of frames, each of {format_duration(FRAME)}")
        return ticks

    return AfterValidator(check)


_Interval = Annotated[Duration, _whole_frames(MILLISECOND, 60 * SECOND)]


class PowerSavingModel(Model):
    """How the port's ONUs save power when they are idle."""

    mode: Literal["off", "doze", "cyclic", "watchful"] | None = None
    """By default `watchful`. XGS-PON and TWDM have no other"""
    low_power: _Interval | None = None
    """Ilowpower, the stay in the low-power state; by default 200ms"""
    aware: _Interval | None = None
    """Iaware, the stay in the aware state; by default 20ms"""
    receiver_off: _Interval | None = None
    """Irxoff, the longest time with the receiver off in watchful sleep; by default 200ms"""
    hold: Annotated[Duration, _whole_frames(0, 8 * SECOND)] | None = None
    """Ihold, the least time awake; by default 0"""
    start_up: Annotated[Duration, _whole_frames(0, SECOND)] | None = None
    """Itransinit and Itxinit, the ONUs' time to start their transceivers; by default 10ms"""

    def settings(self) -> PowerSaving | None:
        if self.mode == "off":
            return None
        return PowerSaving(
            SleepMode(self.mode or SleepMode.WATCHFUL), SleepIntervals(**self.given(*SleepIntervals._fields))
        )


def power_saving_word(value: object) -> object:
    """Read a mode alone as short for the mapping. YAML takes `off` and `on` for switches."""
    if isinstance(value, dict):
        return value | {"mode": "off"} if value.get("mode") is False else value
    word = str(value).lower()
    if word in ("true", "yes", "on"):
        return {}
    return None if value is None else {"mode": "off" if word in ("false", "no") else value}


class TypeBModel(Model):
    """A spare termination and feeder, behind a 2:N splitter."""

    extra_km: Annotated[float, Field(ge=-20, le=20)] = 0.0
    """How much longer the spare feeder is than the working one; negative if it is shorter"""


class MutualAuthenticationModel(Model):
    """Mutual authentication over OMCI, with keys of 32 hex digits."""

    psk: PreSharedKey | None = None
    """The pre-shared key of every ONU that `keys` does not name"""
    keys: Annotated[dict[Serial, PreSharedKey], Field(max_length=4096)] | None = None
    """The OLT's pre-shared keys by serial number"""
    algorithms: (
        Annotated[list[Literal["aes-cmac-128", "hmac-sha-256", "hmac-sha-512"]], Field(min_length=1, max_length=3)]
        | None
    ) = None
    """What the OLT offers, of which the ONU takes the last; by default `aes-cmac-128`"""

    @model_validator(mode="after")
    def _has_a_key(self) -> Self:
        if self.psk is None and not self.keys:
            raise key_error("psk", "give the pre-shared key as 32 hex digits, or one for each ONU in `keys`")
        return self

    def key_of(self, serial: str) -> bytes | None:
        return (self.keys or {}).get(serial, self.psk)

    def settings(self) -> MutualAuthentication:
        keys = {parse_serial(serial): key for serial, key in (self.keys or {}).items()}
        algorithms = tuple(_ALGORITHMS[name] for name in self.algorithms or ["aes-cmac-128"])
        return MutualAuthentication(self.psk, keys, algorithms)
