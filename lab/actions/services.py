"""Actions that give a subscriber a service, take it away, and tell how it is."""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal, Self, cast
from weakref import WeakKeyDictionary

from pydantic import Field, model_validator

from ...olt.management import BEST_EFFORT, ManagedOnu, Part, Service, ServiceInstance, TrafficDescriptor
from ...protocol.errors import ActionError, NotFoundError
from ...protocol.ethernet import S_TAG
from ...protocol.sim.clock import SECOND
from ..config.values import key_error
from ..types import RemovedServices, ServiceList, ServiceStatus
from .base import OnuAction, Pending
from .context import ActionContext
from .omci import Word, manager_of

Vid = Annotated[int, Field(ge=1, le=4094)]
VidOrZero = Annotated[int, Field(ge=0, le=4094)]
UniIndex = Annotated[int, Field(ge=0, le=255)]
Rate = Annotated[float, Field(ge=0, le=10_000)]
_WAIT_FOR_ONU = 10 * SECOND
_NOT_FOR_TYPE = {
    1: ("assured_mbps", "max_mbps"),
    2: ("fixed_mbps", "max_mbps"),
    3: ("fixed_mbps",),
    4: ("fixed_mbps", "assured_mbps"),
}
_NEEDED_BY_TYPE = {1: "fixed_mbps", 2: "assured_mbps", 3: "assured_mbps"}


class _ServiceAction(OnuAction):
    """The keys that concern the OLT's side of a service."""

    vlan: Vid | None = Field(None, description="The VLAN on the PON and at the NNI; by default frames are untagged")
    s_vlan: Vid | None = Field(None, description="An outer VLAN that the OLT adds")
    s_tpid: Literal[0x88A8, 0x8100, 0x9100] = Field(S_TAG, description="That outer tag's TPID")
    tcont_type: int | None = Field(None, ge=1, le=5, description="By default it follows from the rates")
    fixed_mbps: Rate = Field(0, description="Upstream bandwidth that is set aside, used or not")
    assured_mbps: Rate = Field(0, description="Upstream bandwidth that is there on demand")
    max_mbps: Rate | None = Field(None, description="The upstream limit; by default the guarantees, or else none")
    encrypted: bool = Field(False, description="Encrypt the GEM ports")

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        kind = self.tcont_type or 0
        if self.max_mbps is not None and (not self.max_mbps or self.max_mbps < self.fixed_mbps + self.assured_mbps):
            raise key_error("max_mbps", "must be above 0, and at least fixed_mbps plus assured_mbps")
        if kind in _NEEDED_BY_TYPE and not getattr(self, _NEEDED_BY_TYPE[kind]):
            raise key_error("tcont_type", f"type {kind} needs {_NEEDED_BY_TYPE[kind]}")
        for key in _NOT_FOR_TYPE.get(kind, ()):
            if getattr(self, key) and (key != "max_mbps" or self.max_mbps != self.fixed_mbps + self.assured_mbps):
                raise key_error(key, f"a T-CONT of type {kind} has none")
        return self

    def _traffic_descriptor(self) -> TrafficDescriptor:
        guaranteed = self.fixed_mbps + self.assured_mbps
        open_ended = not guaranteed or self.tcont_type in (3, 5)
        maximum = self.max_mbps or (BEST_EFFORT.max_mbps if open_ended else guaranteed)
        non_assured = self.tcont_type == 3 or (self.tcont_type is None and self.assured_mbps and not self.fixed_mbps)
        return TrafficDescriptor(self.fixed_mbps, self.assured_mbps, maximum, best_effort=not non_assured)


class Provision(_ServiceAction):
    """Gives an ONU an Ethernet service. The OLT keeps it, and provisions it again whenever the ONU has lost it."""

    do: Literal["provision"] = "provision"
    customer_vlan: VidOrZero | None = Field(None, description="At the UNI; 0 is a priority tag. By default untagged")
    priority: int = Field(0, ge=0, le=7, description="Given to untagged frames")
    uni: UniIndex | None = Field(None, description="From 0: Ethernet UNIs, then VEIPs. By default a VEIP, else 0")
    uni_instance: Word | None = Field(None, description="The UNI's OMCI instance, used even if the ONU lacks it")
    gem_ports: int = Field(1, ge=1, le=8, description="The priorities are spread over so many GEM ports and queues")
    multicast_vlan: Vid | None = Field(None, description="Deliver the streams of this VLAN that the subscriber joins")
    omit: Part | None = Field(None, description="A fault: leave out this part")

    @model_validator(mode="after")
    def _check(self) -> "Provision":
        if self.uni is not None and self.uni_instance is not None:
            raise key_error("uni_instance", "give either this or uni")
        if self.omit and self.omit.startswith("multicast") and self.multicast_vlan is None:
            raise key_error("omit", "only a service with a multicast_vlan has this part")
        return self

    async def apply(self, context: ActionContext) -> Pending[ServiceStatus]:
        manager = manager_of(context, self.onu)
        settings = {key: value for key, value in self if key in Service.__dataclass_fields__}
        order = manager.provision(Service(**settings, descriptor=self._traffic_descriptor()))
        until = context.engine.now + _WAIT_FOR_ONU
        return Pending(
            lambda: order.applied or order.withdrawn or context.engine.now >= until,
            lambda: cast(ServiceStatus, manager.service_status(order)),
            _WAIT_FOR_ONU,
        )


class Deprovision(OnuAction):
    """Removes an ONU's services, or those with one VLAN or on one UNI."""

    do: Literal["deprovision"] = "deprovision"
    vlan: VidOrZero | None = Field(None, description="0 is the untagged service; by default any")
    uni: UniIndex | None = Field(None, description="By default any")

    async def apply(self, context: ActionContext) -> Pending[RemovedServices]:
        manager = manager_of(context, self.onu)
        orders = manager.deprovision(self.vlan, self.uni)
        removed: RemovedServices = {"removed": [cast(ServiceStatus, manager.service_status(order)) for order in orders]}
        return Pending(lambda: not manager.housekeeping, lambda: removed, 600 * SECOND)


class Services(OnuAction):
    """Tells the state of an ONU's services, and of any pointer in its MIB that leads nowhere."""

    do: Literal["services"] = "services"
    reads_only: ClassVar[bool] = True

    async def apply(self, context: ActionContext) -> ServiceList:
        manager = manager_of(context, self.onu)
        return {"services": cast("list[ServiceStatus]", manager.services), "dangling": manager.dangling_pointers()}


@dataclass(slots=True)
class _OltSide:
    """What `provision_olt` has set up for one ONU."""

    alloc_ids: set[int] = field(default_factory=set)
    gem_port_ids: set[int] = field(default_factory=set)
    flow_ids: list[int] = field(default_factory=list)


def _olt_sides(_: ActionContext) -> WeakKeyDictionary[ManagedOnu, _OltSide]:
    return WeakKeyDictionary()


class ProvisionOlt(_ServiceAction):
    """Sets up only the OLT's side of a service, for an ONU that your own OMCI manager provisions."""

    do: Literal["provision_olt"] = "provision_olt"
    alloc_id: Word = Field(description="The Alloc-ID that your manager gives the T-CONT")
    gem_port_ids: list[Word] = Field(min_length=1, max_length=8, description="The one for the lowest priorities first")

    async def apply(self, context: ActionContext) -> None:
        port = context.port_of(self.onu)
        onu = context.onu_at_olt(self.onu)
        sides = context.state(_olt_sides)
        side = sides.get(onu, _OltSide())
        if port.alloc_id_owner(self.alloc_id) and self.alloc_id not in side.alloc_ids:
            raise ActionError(f"Alloc-ID {self.alloc_id} is in use")
        for port_id in self.gem_port_ids:
            if port_id not in port.gem_port_ids:
                allowed = f"{port.gem_port_ids[0]} to {port.gem_port_ids[-1]}"
                raise ActionError(f"GEM port {port_id} is not valid on port {port.index}; allowed: {allowed}")
            if port.gem_port_owner(port_id) and port_id not in side.gem_port_ids:
                raise ActionError(f"GEM port {port_id} is in use")
        onu.add_tcont(self.alloc_id, self._traffic_descriptor())
        sides[onu] = side
        side.alloc_ids.add(self.alloc_id)
        for port_id in self.gem_port_ids:
            onu.add_gem_port(port_id, self.encrypted)
            side.gem_port_ids.add(port_id)
        service = Service(self.vlan, self.s_vlan, self.s_tpid, gem_ports=len(self.gem_port_ids))
        switch = context.olt.switch
        for flow in ServiceInstance(service, self.alloc_id, tuple(self.gem_port_ids)).flows(switch.free_flow_id):
            switch.add_flow(flow, onu)
            side.flow_ids.append(flow.flow_id)


class DeprovisionOlt(OnuAction):
    """Removes all that `provision_olt` has set up for an ONU."""

    do: Literal["deprovision_olt"] = "deprovision_olt"

    async def apply(self, context: ActionContext) -> None:
        onu = context.onu_at_olt(self.onu)
        side = context.state(_olt_sides).pop(onu, None)
        if side is None:
            raise NotFoundError("provision_olt has set nothing up for this ONU")
        switch = context.olt.switch
        for flow_id in side.flow_ids:
            if flow_id in switch.flows:
                switch.remove_flow(flow_id)
        for port_id in sorted(side.gem_port_ids):
            onu.remove_gem_port(port_id)
        for alloc_id in sorted(side.alloc_ids):
            onu.remove_tcont(alloc_id)
