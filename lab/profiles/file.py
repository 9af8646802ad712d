"""ONU profiles as files."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...onu.omci.profile import OnuProfile
from ...protocol.omci.catalog import class_name, find_class
from ...protocol.omci.codes import Me
from ...protocol.omci.upload import BASELINE_VALUES_BYTES
from ..config.reading import read_model
from ..config.shipped import locate
from ..config.values import Duration, Model, key_error
from .quirks import ClassId, QuirksModel, check_essential
from .records import RecordModel, Uint16

_MAX_RECORDS = 8000
_DESCRIBING = (
    *("vendor_id", "hardware_version", "equipment_id", "omcc_version", "software_versions", "ethernet_unis"),
    *("veips", "tconts", "queues_per_tcont", "queues_per_uni", "ip_host", "entities"),
)
_Records = Annotated[tuple[RecordModel, ...], Field(max_length=_MAX_RECORDS)]
_Ports = Annotated[tuple[Annotated[int, Field(ge=0, le=0x7FFF)], ...], Field(max_length=64)]
_USUAL = OnuProfile()


class ProfileFile(Model):
    version: Literal[1] = 1
    name: str | None = Field(None, min_length=1, max_length=100)
    description: str = Field("", max_length=1000)
    vendor_id: str | None = None
    hardware_version: str | None = None
    equipment_id: str = _USUAL.equipment_id
    omcc_version: int = Field(_USUAL.omcc_version, ge=0, le=0xFF)
    software_versions: tuple[str, str] = _USUAL.software_versions
    ethernet_unis: _Ports | None = None
    veips: _Ports = ()
    tconts: int = Field(_USUAL.tconts, ge=1, le=128)
    queues_per_tcont: int = Field(_USUAL.queues_per_tcont, ge=1, le=8)
    queues_per_uni: int = Field(_USUAL.queues_per_uni, ge=0, le=8)
    ip_host: bool = _USUAL.ip_host
    entities: _Records = ()
    upload: _Records = ()
    hidden: _Records = ()
    supported_classes: tuple[Uint16, ...] | None = None
    unsupported_classes: tuple[ClassId, ...] = ()
    vendor_classes: tuple[ClassId, ...] = ()
    overwritable_classes: tuple[ClassId, ...] = ()
    window_sections: int = Field(_USUAL.window_sections, ge=1, le=256)
    flash_time: Duration = 0
    quirks: QuirksModel | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in _DESCRIBING:
            if self.upload and key in self.model_fields_set:
                raise key_error(key, "cannot be given with upload, which is the whole MIB; change the value there")
        for key, most in (("vendor_id", 4), ("hardware_version", 14), ("equipment_id", 20), ("software_versions", 14)):
            value = getattr(self, key)
            for text in value if isinstance(value, tuple) else [value or ""]:
                if len(text) > most or not text.isascii():
                    raise key_error(key, f"must be at most {most} ASCII characters, not {text!r}")
        ports = self._ethernet_unis() + self.veips
        if repeated := [port for port in ports if ports.count(port) > 1]:
            raise key_error("veips" if self.veips else "ethernet_unis", f"two UNIs have the id {repeated[0]:#06x}")
        if known := [class_id for class_id in self.vendor_classes if find_class(class_id)]:
            raise key_error("vendor_classes", f"{known[0]} is the standard class {class_name(known[0])}")
        for record in self.entities:
            if len(record.hex or b"") > BASELINE_VALUES_BYTES:
                raise key_error("entities", f"hex must be at most {BASELINE_VALUES_BYTES} bytes, to fit an upload")
        check_essential("unsupported_classes", self.unsupported_classes, Me.ONU_DATA, Me.ONU_G, Me.ONU2_G)
        return self

    def _ethernet_unis(self) -> tuple[int, ...]:
        if self.ethernet_unis is None:
            return () if self.veips else _USUAL.ethernet_unis
        return self.ethernet_unis

    def profile(self, default_name: str) -> OnuProfile:
        renamed = {"version", "name", "ethernet_unis", "entities", "upload", "hidden", "flash_time", "quirks"}
        return OnuProfile(
            name=self.name or default_name,
            ethernet_unis=self._ethernet_unis(),
            records=tuple(record.packed() for record in self.upload),
            amendments=tuple(record.packed() for record in self.entities),
            hidden_records=tuple(record.packed() for record in self.hidden),
            flash_ticks=self.flash_time,
            quirks=self.quirks.applied_to(_USUAL.quirks) if self.quirks else _USUAL.quirks,
            **{key: value for key, value in self if key not in renamed},
        )


def load_profile(
    name_or_path: str | os.PathLike[str] = "bridge", base_dir: str | os.PathLike[str] | None = None
) -> OnuProfile:
    """A shipped profile, or one from a file. A fault in the file is a `ConfigError`."""
    path = locate(name_or_path, "profiles", base_dir)
    status = path.stat()
    return _read(path, (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=256)
def _read(path: Path, _edition: tuple[int, ...]) -> OnuProfile:
    return read_model(path, ProfileFile).profile(path.stem)
