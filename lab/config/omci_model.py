"""A port's `omci`: how the OLT manages its ONUs."""

from typing import Annotated, Any

from pydantic import Field

from ...olt.omci.settings import OmciSettings
from ...protocol.sim.clock import to_seconds
from .onu_model import Period, PeriodOrNever
from .values import Model

_SECONDS = {"timeout": "timeout_s", "audit_every": "audit_interval_s", "recover_after": "recovery_interval_s"}


class Omci(Model):
    enabled: bool | None = None
    extended: bool | None = None
    timeout: Period | None = None
    retries: Annotated[int, Field(ge=0, le=100)] | None = None
    audit_every: PeriodOrNever | None = None
    recover_after: Period | None = None
    omcc_versions: Annotated[tuple[Annotated[int, Field(ge=0, le=255)], ...], Field(max_length=256)] | None = None

    def settings(self) -> OmciSettings:
        seconds: dict[str, Any] = {_SECONDS[key]: to_seconds(ticks) for key, ticks in self.given(*_SECONDS).items()}
        return OmciSettings(**self.given("enabled", "extended", "retries", "omcc_versions") | seconds)
