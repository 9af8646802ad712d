"""What kind of ONU an agent plays: its MIB, the classes it supports and its quirks."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from ...protocol.omci.codes import Me
from ...protocol.omci.upload import HEAD

DataSyncFault = Literal["stuck", "double", "counts-failures"]


@dataclass(frozen=True, slots=True)
class Trigger:
    """Picks requests: of those that match, every `every`th, and at most `times` of them. Empty lists match all."""

    actions: tuple[int, ...] = ()
    classes: tuple[int, ...] = ()
    every: int = 1
    times: int | None = None

    def matches(self, action: int, class_id: int) -> bool:
        return (not self.actions or action in self.actions) and (not self.classes or class_id in self.classes)

    def picks(self, matches: int) -> bool:
        """Tell whether the request that brings the count of matches to `matches` is picked."""
        return matches % self.every == 0 and (self.times is None or matches // self.every <= self.times)


@dataclass(frozen=True, slots=True)
class Quirks:
    """Ways in which real ONUs misbehave."""

    slow: Trigger | None = None
    delay_ticks: int = 0
    missing_answers: Trigger | None = None
    """These requests are carried out, and their answers are lost."""
    silent: bool = False
    always_ok: bool = False
    wrong_data_sync: DataSyncFault | None = None
    unknown_classes: tuple[int, ...] = ()
    extra_classes: tuple[int, ...] = ()
    """Vendor classes that turn up in the upload."""
    omcc_version: int | None = None


NO_QUIRKS = Quirks()


class AttributeSize(NamedTuple):
    """The size of one attribute of a vendor's class."""

    class_id: int
    attribute_index: int
    size_bytes: int


@dataclass(frozen=True)
class OnuProfile:
    """A model of ONU.

    With `records`, the MIB is that upload, and the fields from `vendor_id` to `ip_host` are not used.
    """

    name: str = "bridge"
    description: str = ""
    vendor_id: str | None = None
    """By default the first four bytes of the serial number."""
    hardware_version: str | None = None
    """By default made from the name and the MIB, since managers file an upload under it."""
    equipment_id: str = "ponemu"
    omcc_version: int = 0xB4
    software_versions: tuple[str, str] = ("1.0.0", "0.9.0")
    ethernet_unis: tuple[int, ...] = (0x0101,)
    veips: tuple[int, ...] = ()
    tconts: int = 4
    queues_per_tcont: int = 8
    queues_per_uni: int = 8
    ip_host: bool = True
    records: tuple[bytes, ...] = field(default=(), repr=False)
    amendments: tuple[bytes, ...] = field(default=(), repr=False)
    """Records that change or add to a MIB made from the fields above."""
    hidden_records: tuple[bytes, ...] = field(default=(), repr=False)
    """Entities that exist and are not uploaded."""
    supported_classes: tuple[int, ...] | None = None
    """Those that the OLT may create; by default the whole catalogue."""
    unsupported_classes: tuple[int, ...] = ()
    vendor_classes: tuple[int, ...] = ()
    """Taken as opaque data, like the vendor classes in the MIB."""
    overwritable_classes: tuple[int, ...] = ()
    """A Create of an instance that exists replaces it, as in some real ONUs."""
    window_sections: int = 256
    flash_ticks: int = 0
    quirks: Quirks = NO_QUIRKS
    logical_id: str = ""
    vlan_rules: int = 64
    """The rows in a class 171 table."""
    vendor_sizes: tuple[AttributeSize, ...] = ()

    @cached_property
    def sizes_by_class(self) -> dict[int, dict[int, int]]:
        """For each vendor's class that has sizes, the bytes of each attribute by its bit in a mask."""
        sizes: dict[int, dict[int, int]] = {}
        for class_id, index, size_bytes in self.vendor_sizes:
            sizes.setdefault(class_id, {})[0x10000 >> index] = size_bytes
        return sizes

    @cached_property
    def uni_names(self) -> tuple[tuple[int, int], ...]:
        """Class and instance by UNI index: Ethernet UNIs in order, then VEIPs."""
        names = {divmod(HEAD.unpack_from(record)[0], 0x10000) for record in self.records + self.amendments}
        if not self.records:
            names |= {(int(Me.ETHERNET_UNI), instance) for instance in self.ethernet_unis}
            names |= {(int(Me.VEIP), instance) for instance in self.veips}
        return tuple(sorted(name for name in names if name[0] in (Me.ETHERNET_UNI, Me.VEIP)))
