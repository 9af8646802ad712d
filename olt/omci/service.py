"""A subscriber's Ethernet service, as an operator orders it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...protocol.errors import ActionError
from ...protocol.ethernet import C_TAG, S_TAG
from ...protocol.omci.message import Message
from ...protocol.omci.vlan_tables import VlanTables
from ..bearers import MULTICAST_GEM_PORT
from ..traffic.descriptor import TrafficDescriptor
from ..traffic.flows import Flow, Match, Rewrite, TagChange
from .table_flows import flows_for_tables

Entity = tuple[int, int]
"""A class and an instance."""
Part = Literal[
    "t-cont",
    "gal-profile",
    "bridge",
    "uni-port",
    "tagging",
    "mapper",
    "ani-port",
    "vlan-filter",
    "gem-port",
    "gem-interworking",
    "multicast-gem-port",
    "multicast-interworking",
    "multicast-port",
    "multicast-profile",
    "multicast-subscriber",
    "flows",
]
"""What can be left out of a service on purpose, to see how it then fails."""
BEST_EFFORT = TrafficDescriptor(max_mbps=10_000)


class GemPort(NamedTuple):
    """A GEM port as the ONU is told of it."""

    port_id: int
    alloc_id: int | None
    """Without a T-CONT it carries only the downstream."""
    encrypted: bool


class OnuSide(NamedTuple):
    """The ONU's side of a service, for management software that sets the T-CONTs, GEM ports and flows up itself."""

    gem_ports: tuple[GemPort, ...]
    """The lowest traffic class first."""
    by_priority: tuple[int, ...]
    """The Port-ID for each of the eight priorities."""
    tagging_rules: tuple[bytes, ...]
    """Rows of the extended tagging table."""
    vlans: tuple[int, ...] | None
    """The outer VLANs on the PON: none for untagged frames, and None for any frame."""
    output_tpid: int = C_TAG


@dataclass(frozen=True, slots=True)
class Service:
    """The VLANs, UNI and bandwidth of one subscriber's service."""

    vlan: int | None = None
    """On the PON, and at the NNI inside `s_vlan`; None is untagged."""
    s_vlan: int | None = None
    s_tpid: int = S_TAG
    customer_vlan: int | None = None
    """At the UNI; None is untagged, and 0 priority-tagged."""
    priority: int = 0
    """Given to untagged frames. Tagged ones keep theirs."""
    uni: int | None = None
    """An index into the Ethernet UNIs and then the VEIPs. None is the first VEIP, or else the first UNI."""
    uni_instance: int | None = None
    """Taken on trust, as an OLT with a fixed template does."""
    descriptor: TrafficDescriptor = BEST_EFFORT
    gem_ports: int = 1
    """The eight priorities are spread over so many GEM ports, each with its own queue."""
    encrypted: bool = False
    multicast_vlan: int | None = None
    omit: Part | None = None
    nni_vlan: int | None = None
    """What the OLT makes of `vlan` at the NNI, if it translates it. Not with `s_vlan`."""
    tables: VlanTables | None = None
    """Another ONU's rules and filters, in place of those that the VLANs give. Each filter takes a GEM port."""
    onu_side: OnuSide | None = None
    """If given, only this and the UNI count, and nothing is set up in the OLT. The VLANs merely name the service."""

    def __post_init__(self) -> None:
        for vid in (self.vlan, self.s_vlan, self.customer_vlan or None, self.multicast_vlan, self.nni_vlan):
            if vid is not None and not 1 <= vid <= 4094:
                raise ActionError(f"a VLAN is 1 to 4094, not {vid}")
        if not (1 <= self.gem_ports <= 8 and 0 <= self.priority <= 7):
            raise ActionError("a service has 1 to 8 GEM ports and a priority of 0 to 7")


@dataclass(slots=True, eq=False)
class ServiceInstance:
    """A service with what the OLT has set aside for it, and how far the ONU has got."""

    service: Service
    alloc_id: int
    port_ids: tuple[int, ...]
    """The one for the lowest priorities first."""
    flow_ids: tuple[int, ...] = ()
    applied: bool = False
    withdrawn: bool = False
    uni: Entity | None = None
    tconts: dict[int, int] = field(default_factory=dict)
    """The ONU's T-CONT for each Alloc-ID."""
    entities: tuple[Entity, ...] = ()
    undo: list[Message] = field(default_factory=list)
    problems: tuple[str, ...] = ()

    def mark_unapplied(self) -> None:
        """Forget what was done in the ONU, whose MIB has been reset."""
        self.applied = False
        self.uni = None
        self.tconts = {}
        self.entities = ()
        self.undo = []

    @property
    def gem_ports(self) -> tuple[GemPort, ...]:
        if self.service.onu_side:
            return self.service.onu_side.gem_ports
        return tuple(GemPort(port_id, self.alloc_id, self.service.encrypted) for port_id in self.port_ids)

    @property
    def alloc_ids(self) -> list[int]:
        return list(dict.fromkeys(gem.alloc_id for gem in self.gem_ports if gem.alloc_id is not None))

    def port_id_for(self, priority: int) -> int:
        return self.port_ids[priority * len(self.port_ids) // 8]

    def flows(self, new_id: Callable[[], int]) -> list[Flow]:
        service = self.service
        if service.omit == "flows":
            return []
        if service.tables:
            return list(flows_for_tables(service.tables, self.port_ids, new_id))
        by_priority = {priority: self.port_id_for(priority) for priority in range(8)} if service.gem_ports > 1 else None
        upstream = Flow(new_id(), upstream=True, gem_port=self.port_ids[0], gem_by_priority=by_priority)
        downstream = Flow(new_id(), upstream=False, gem_port=self.port_ids[0], gem_by_priority=by_priority)
        upstream.match = Match(outer_vid=service.vlan) if service.vlan else Match(tags=0)
        if service.nni_vlan:
            upstream.rewrite = Rewrite(outer=TagChange(service.nni_vlan))
            downstream.match = Match(outer_vid=service.nni_vlan)
            downstream.rewrite = Rewrite(outer=TagChange(service.vlan))
        elif service.s_vlan is None:
            downstream.match = upstream.match
        else:
            upstream.rewrite = Rewrite(push=(TagChange(service.s_vlan, tpid=service.s_tpid),))
            tags = None if service.vlan else 1
            downstream.match = Match(tags=tags, outer_vid=service.s_vlan, inner_vid=service.vlan)
            downstream.rewrite = Rewrite(pop_outer=True)
        if service.multicast_vlan is None:
            return [upstream, downstream]
        streams = Match(tags=1, outer_vid=service.multicast_vlan)
        multicast = Flow(new_id(), upstream=False, gem_port=MULTICAST_GEM_PORT, match=streams, priority=1, snooped=True)
        return [upstream, downstream, multicast]
