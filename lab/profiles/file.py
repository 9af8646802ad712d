"""ONU profiles as files."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...onu.omci.profile import AttributeSize, OnuProfile
from ...onu.omci.rules import MAX_ROWS
from ...protocol.ethernet.vlan import DEFAULT_ROWS
from ...protocol.omci.catalog import class_name, find_class
from ...protocol.omci.codes import Me
from ...protocol.omci.upload import BASELINE_VALUES_BYTES
from ..config.reading import read_model
from ..config.shipped import locate
from ..config.values import Duration, FileModel, key_error
from ..omci_classes import ClassId, ClassIdOrZero
from .quirks import QuirksModel, check_essential
from .records import RecordModel

_MAX_RECORDS = 8000
_DESCRIBING = (
    "vendor_id",
    "hardware_version",
    "equipment_id",
    "logical_id",
    "omcc_version",
    "software_versions",
    "ethernet_unis",
    "veips",
    "tconts",
    "queues_per_tcont",
    "queues_per_uni",
    "ip_host",
    "entities",
)
"""The keys that describe a MIB, for which `upload` leaves no room."""
_MAX_CHARACTERS = {
    "vendor_id": 4,
    "hardware_version": 14,
    "equipment_id": 20,
    "logical_id": 24,
    "software_versions": 14,
}
_Records = Annotated[tuple[RecordModel, ...], Field(max_length=_MAX_RECORDS)]
_Ports = Annotated[tuple[Annotated[int, Field(ge=0, le=0x7FFF)], ...], Field(max_length=64)]
_DEFAULT = OnuProfile()


class ProfileFile(FileModel):
    """A kind of ONU: its MIB, the classes that it supports, and its quirks."""

    version: Literal[1] = 1
    """The version of this format"""
    name: str | None = Field(None, min_length=1, max_length=100)
    """By default the file's name"""
    description: str = Field("", max_length=1000)
    """Free text"""
    vendor_id: str | None = None
    """Up to 4 characters; by default the serial number's first 4"""
    hardware_version: str | None = None
    """ONU-G's version, up to 14 characters; by default the name and a digest of the MIB"""
    equipment_id: str = _DEFAULT.equipment_id
    """Up to 20 characters"""
    logical_id: str = ""
    """ONU-G's logical ONU ID, up to 24 characters"""
    omcc_version: int = Field(_DEFAULT.omcc_version, ge=0, le=0xFF)
    """0x96 and 0xB0 to 0xBF allow extended messages"""
    software_versions: tuple[str, str] = _DEFAULT.software_versions
    """The versions of images 0 and 1; image 0 is active and committed"""
    ethernet_unis: _Ports | None = None
    """The instance ids of the Ethernet UNIs; by default 0x0101, unless there is a VEIP"""
    veips: _Ports = ()
    """The instance ids of the VEIPs"""
    tconts: int = Field(_DEFAULT.tconts, ge=1, le=128)
    """The number of T-CONTs, each with a scheduler"""
    queues_per_tcont: int = Field(_DEFAULT.queues_per_tcont, ge=1, le=8)
    """The upstream priority queues of each T-CONT"""
    queues_per_uni: int = Field(_DEFAULT.queues_per_uni, ge=0, le=8)
    """The downstream priority queues of each UNI"""
    ip_host: bool = _DEFAULT.ip_host
    """Whether there is an IP host (class 134)"""
    entities: _Records = ()
    """Records that change values or add entities"""
    upload: _Records = ()
    """The whole MIB, in the order of its upload, in place of the keys that describe one"""
    hidden: _Records = ()
    """Records of entities that exist and are not uploaded"""
    supported_classes: tuple[ClassIdOrZero, ...] | None = None
    """The only classes that the OLT may create; by default the whole catalogue"""
    unsupported_classes: tuple[ClassId, ...] = ()
    """Classes that get result 4"""
    vendor_classes: tuple[ClassId, ...] = ()
    """Classes to take as opaque data, beside those in the MIB"""
    overwritable_classes: tuple[ClassId, ...] = ()
    """Classes in which a Create replaces an existing instance, instead of getting result 7"""
    vlan_rules: int = Field(_DEFAULT.vlan_rules, ge=len(DEFAULT_ROWS), le=MAX_ROWS)
    """The rows in a class 171 table, the three predefined ones included"""
    window_sections: int = Field(_DEFAULT.window_sections, ge=1, le=256)
    """The largest software download window"""
    flash_time: Duration = 0
    """How long End software download is answered with "busy"."""
    quirks: QuirksModel | None = None
    """How it departs from the standard"""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in _DESCRIBING:
            if self.upload and key in self.model_fields_set:
                raise key_error(key, "cannot be given with upload, which is the whole MIB; change the value there")
        for key, limit in _MAX_CHARACTERS.items():
            value = getattr(self, key)
            texts = value if isinstance(value, tuple) else [value or ""]
            for text in texts:
                if len(text) > limit or not text.isascii():
                    raise key_error(key, f"must be at most {limit} ASCII characters, not {text!r}")
        ports = self._ethernet_unis() + self.veips
        if repeated := [port for port in ports if ports.count(port) > 1]:
            raise key_error("veips" if self.veips else "ethernet_unis", f"two UNIs have the id {repeated[0]:#06x}")
        if known := [class_id for class_id in self.vendor_classes if find_class(class_id)]:
            raise key_error("vendor_classes", f"{known[0]} is the standard class {class_name(known[0])}")
        for record in self.entities:
            if len(record.hex or b"") > BASELINE_VALUES_BYTES:
                raise key_error("entities", f"hex must be at most {BASELINE_VALUES_BYTES} bytes, to fit an upload")
        check_essential("unsupported_classes", self.unsupported_classes, Me.ONU_DATA, Me.ONU_G, Me.ONU2_G)
        self._vendor_sizes()
        return self

    def _vendor_sizes(self) -> tuple[AttributeSize, ...]:
        sizes: dict[tuple[int, int], int] = {}
        for key in ("entities", "upload", "hidden"):
            for record in getattr(self, key):
                for index, size in record.sizes_by_index().items():
                    if sizes.setdefault((record.class_id, index), size) != size:
                        raise key_error(key, f"attribute {index} of class {record.class_id} is given two sizes")
        return tuple(AttributeSize(*attribute, size) for attribute, size in sizes.items())

    def _ethernet_unis(self) -> tuple[int, ...]:
        if self.ethernet_unis is None:
            return () if self.veips else _DEFAULT.ethernet_unis
        return self.ethernet_unis

    def profile(self, default_name: str) -> OnuProfile:
        renamed = {"version", "name", "ethernet_unis", "entities", "upload", "hidden", "flash_time", "quirks"}
        return OnuProfile(
            name=self.name or default_name,
            ethernet_unis=self._ethernet_unis(),
            records=tuple(record.packed() for record in self.upload),
            amendments=tuple(record.packed() for record in self.entities),
            hidden_records=tuple(record.packed() for record in self.hidden),
            vendor_sizes=self._vendor_sizes(),
            flash_ticks=self.flash_time,
            quirks=self.quirks.applied_to(_DEFAULT.quirks) if self.quirks else _DEFAULT.quirks,
            **{key: value for key, value in self if key not in renamed},
        )


def load_profile(
    name_or_path: str | os.PathLike[str] = "bridge", base_dir: str | os.PathLike[str] | None = None
) -> OnuProfile:
    """Return a shipped profile, or one from a file. A fault in the file is a `ConfigError`."""
    path = locate(name_or_path, "profiles", base_dir)
    status = path.stat()
    return _read(path, (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=256)
def _read(path: Path, _file_version: tuple[int, ...]) -> OnuProfile:
    """Read a profile once for all its ONUs. `_file_version` makes the cache miss when the file has changed."""
    return read_model(path, ProfileFile).profile(path.stem)
