"""A port's `omci`: how the OLT manages its ONUs."""

from typing import Annotated

from pydantic import Field

from ...olt.settings import OmciSettings
from ...protocol.sim.clock import to_seconds
from .onu_model import Period, PeriodOrNever
from .values import Model

_SECONDS = {"timeout": "timeout_s", "audit_every": "audit_interval_s", "recover_after": "recovery_interval_s"}
_IDENTITY = ("software_versions", "hardware_versions", "equipment_ids", "logical_ids")
_Versions = Annotated[tuple[Annotated[str, Field(max_length=14)], ...], Field(max_length=256)]
_EquipmentIds = Annotated[tuple[Annotated[str, Field(max_length=20)], ...], Field(max_length=256)]
_LogicalIds = Annotated[tuple[Annotated[str, Field(max_length=24)], ...], Field(max_length=4096)]


class Omci(Model):
    """The settings of the OLT's OMCI manager."""

    enabled: bool | None = None
    """Off, the OLT sends only what it is told to: no MIB reset, upload or audit. By default on"""
    extended: bool | None = None
    """Use extended messages with ONUs that have them; by default off"""
    timeout: Period | None = None
    """The wait for a response; by default 1s"""
    retries: Annotated[int, Field(ge=0, le=100)] | None = None
    """How often a request is repeated; by default 3"""
    audit_every: PeriodOrNever | None = None
    """How often MIB data sync is read: a period, or `never`; by default 60s"""
    recover_after: Period | None = None
    """The wait before a failed synchronisation is tried again; by default 10s"""
    omcc_versions: Annotated[tuple[Annotated[int, Field(ge=0, le=255)], ...], Field(max_length=256)] | None = None
    """An ONU that reports another OMCC version is deactivated; by default any will do"""
    software_versions: _Versions | None = None
    """An ONU whose active image has another version stays in O5 without service; by default any will do"""
    hardware_versions: _Versions | None = None
    """The same, for ONU-G's version"""
    equipment_ids: _EquipmentIds | None = None
    """The same, for ONU2-G's equipment ID"""
    logical_ids: _LogicalIds | None = None
    """The same, for ONU-G's logical ONU ID"""

    def settings(self) -> OmciSettings:
        seconds = {_SECONDS[key]: to_seconds(ticks) for key, ticks in self.given(*_SECONDS).items()}
        settings = self.given("enabled", "extended", "retries", "omcc_versions", *_IDENTITY)
        settings.update(seconds)
        return OmciSettings(**settings)
