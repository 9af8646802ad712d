"""Actions that give a subscriber a service, take it away, and tell how it is."""

from typing import Annotated, ClassVar, Literal, cast

from pydantic import Field, model_validator

from ...olt.management import BEST_EFFORT, Part, Service, TrafficDescriptor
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


class Provision(OnuAction):
    """Gives an ONU an Ethernet service. The OLT keeps it, and provisions it again whenever the ONU has lost it."""

    do: Literal["provision"] = "provision"
    vlan: Vid | None = Field(None, description="The VLAN on the PON and at the NNI; by default frames are untagged")
    s_vlan: Vid | None = Field(None, description="An outer VLAN that the OLT adds")
    s_tpid: Literal[0x88A8, 0x8100, 0x9100] = Field(S_TAG, description="That outer tag's TPID")
    customer_vlan: VidOrZero | None = Field(None, description="At the UNI; 0 is a priority tag. By default untagged")
    priority: int = Field(0, ge=0, le=7, description="Given to untagged frames")
    uni: UniIndex | None = Field(None, description="From 0: Ethernet UNIs, then VEIPs. By default a VEIP, else 0")
    uni_instance: Word | None = Field(None, description="The UNI's OMCI instance, used even if the ONU lacks it")
    tcont_type: int | None = Field(None, ge=1, le=5, description="By default it follows from the rates")
    fixed_mbps: Rate = Field(0, description="Upstream bandwidth that is set aside, used or not")
    assured_mbps: Rate = Field(0, description="Upstream bandwidth that is there on demand")
    max_mbps: Rate | None = Field(None, description="The upstream limit; by default the guarantees, or else none")
    gem_ports: int = Field(1, ge=1, le=8, description="The priorities are spread over so many GEM ports and queues")
    encrypted: bool = Field(False, description="Encrypt the GEM ports")
    multicast_vlan: Vid | None = Field(None, description="Deliver the streams of this VLAN that the subscriber joins")
    omit: Part | None = Field(None, description="A fault: leave out this part")

    @model_validator(mode="after")
    def _check(self) -> "Provision":
        kind = self.tcont_type or 0
        if self.uni is not None and self.uni_instance is not None:
            raise key_error("uni_instance", "give either this or uni")
        if self.omit and self.omit.startswith("multicast") and self.multicast_vlan is None:
            raise key_error("omit", "only a service with a multicast_vlan has this part")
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
