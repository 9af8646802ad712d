"""What the tree says of one ONU, as plain values. T-CONTs and GEM ports go by name, since IDs may be left open."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ....olt.management import Match, Rewrite, TrafficDescriptor
from ....protocol.serials import format_serial
from ..store.model import GEM_PORTS, INTERFACES, TCONTS
from ..store.tree import Path, Step
from .onu_side import Tagging

IdKind = Literal["ONU-ID", "Alloc-ID", "GEM port"]


class Claim(NamedTuple):
    """Something that only one v-ANI, T-CONT or GEM port of a channel group may have."""

    group: str
    kind: IdKind | Literal["serial number", "registration ID"]
    value: int | bytes

    def __str__(self) -> str:
        if isinstance(self.value, int):
            return f"{self.kind} {self.value}"
        return f"{self.kind} {format_serial(self.value)}" if self.kind == "serial number" else f"this {self.kind}"


class TcontPlan(NamedTuple):
    """A T-CONT. Without an Alloc-ID, the OLT chooses one."""

    name: str
    alloc_id: int | None
    descriptor: TrafficDescriptor


class GemPortPlan(NamedTuple):
    """A GEM port. Without a Port-ID, the OLT chooses one."""

    name: str
    port_id: int | None
    tcont: str | None
    traffic_class: int
    is_encrypted: bool
    interface: str
    """The `olt-v-enet`, or else the v-ANI, whose frames it carries."""


class FlowPlan(NamedTuple):
    """A rule of one of a forwarder's ports, on its way to another."""

    upstream: bool
    match: Match
    rewrite: Rewrite
    precedence: int
    gem_ports: tuple[str, ...]
    """Upstream, those that it takes frames from; downstream, the one for each priority."""


class ServicePlan(NamedTuple):
    """The ONU's side, in combined mode."""

    uni: int | None
    tagging: Tagging
    gem_ports: tuple[str, ...]
    by_priority: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class OnuPlan:
    """A v-ANI that is attached to a channel partition."""

    name: str
    description: str
    group: str
    partition: str
    port: int | None
    """None while the partition has no termination that the OLT has a port for."""
    is_enabled: bool
    serial: bytes | None
    secret: bytes | None
    """Its registration ID or password, padded, if that is checked. Without a serial number it identifies the ONU."""
    onu_id: int | None
    channels: tuple[int, ...]
    """Where a tunable ONU may work; the preferred one first."""
    has_preference: bool
    protection: tuple[int, ...]
    tconts: tuple[TcontPlan, ...]
    gem_ports: tuple[GemPortPlan, ...]
    flows: tuple[FlowPlan, ...]
    services: tuple[ServicePlan, ...]
    has_onu_side: bool
    """Whether an `ani` or a UNI is linked to it."""
    ani_component: str | None
    management: str | None
    """`use-vomci` or `use-eomci`, if the configuration says so."""
    endpoint: str | None
    notifiable_defects: tuple[str, ...]

    @property
    def path(self) -> Path:
        return INTERFACES.path(self.name)

    def claims(self) -> Iterator[tuple[Claim, Path]]:
        """Yield each with the node that makes it."""
        if self.serial:
            yield Claim(self.group, "serial number", self.serial), self.path
        elif self.secret:
            yield Claim(self.group, "registration ID", self.secret), self.path
        if self.onu_id is not None:
            yield Claim(self.group, "ONU-ID", self.onu_id), self.path
        for tcont in self.tconts:
            if tcont.alloc_id is not None:
                path = (*TCONTS.path(tcont.name), Step(TCONTS.namespace, "alloc-id"))
                yield Claim(self.group, "Alloc-ID", tcont.alloc_id), path
        for gem in self.gem_ports:
            if gem.port_id is not None:
                path = (*GEM_PORTS.path(gem.name), Step(GEM_PORTS.namespace, "gemport-id"))
                yield Claim(self.group, "GEM port", gem.port_id), path
