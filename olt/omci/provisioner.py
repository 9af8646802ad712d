"""Keeps one ONU's services: sets them up in the OLT at once, and in the ONU whenever it can be reached."""

from typing import Any

from ...protocol.errors import ActionError, NotFoundError
from ...protocol.omci.message import Message
from ...protocol.omci.mib import Mib
from ...protocol.omci.pointers import Pointer, pointers
from ..bearers import Bearers
from ..context import OnuContext
from ..traffic.switch import Switch
from .mib_copy import MibCopy
from .omcc import OmciError, Steps
from .procedures import ask, entity_name, failure
from .service import Service, ServiceInstance
from .service_builder import Entity, ServiceBuilder, choose_tcont, choose_uni

MAX_SERVICES = 64


class Provisioner:
    __slots__ = ("_bearers", "_mib_copy", "_onu", "_orders", "_shared", "_switch")

    def __init__(self, onu: OnuContext, bearers: Bearers, switch: Switch, mib_copy: MibCopy) -> None:
        self._onu, self._switch, self._mib_copy = onu, switch, mib_copy
        self._bearers = bearers
        self._orders: list[ServiceInstance] = []
        self._shared: dict[Entity, Message] = {}
        """How to delete the entities that we made and that several services may use."""

    @property
    def orders(self) -> list[ServiceInstance]:
        return [order for order in self._orders if not order.withdrawn]

    @property
    def has_work(self) -> bool:
        return any(order.withdrawn or not order.applied for order in self._orders)

    def add(self, service: Service) -> ServiceInstance:
        """A service with the same VLAN on the same UNI is replaced."""
        onu = self._onu
        neighbours = [order for order in self.orders if self._same_uni(order.service, service)]
        old = next((order for order in neighbours if order.service.vlan == service.vlan), None)
        if old and old.service == service and not self.problems(old):
            return old
        self._check(service, [order for order in neighbours if order is not old], old)
        alloc_id = old.alloc_id if old else self._bearers.alloc_ids.free_id()
        self._bearers.add_tcont(onu, alloc_id, service.descriptor)
        port_ids: list[int] = []
        try:
            for _ in range(service.gem_ports):
                port_id = self._bearers.gem_ports.free_id()
                self._bearers.add_gem_port(onu, port_id, service.encrypted)
                port_ids.append(port_id)
        except ActionError:
            for port_id in port_ids:
                self._bearers.remove_gem_port(onu, port_id)
            if old:
                self._bearers.add_tcont(onu, alloc_id, old.service.descriptor)
            else:
                self._bearers.remove_tcont(onu, alloc_id)
            raise
        order = ServiceInstance(service, alloc_id, tuple(port_ids))
        for flow in order.flows(self._switch.free_flow_id):
            self._switch.add_flow(flow, onu)
            order.flow_ids += (flow.flow_id,)
        if old:
            self._withdraw(old)
        self._orders.append(order)
        return order

    def remove(self, vlan: int | None, uni: int | None) -> list[ServiceInstance]:
        """None stands for any."""
        chosen = [
            order
            for order in self.orders
            if vlan in (None, order.service.vlan)
            and (uni is None or self._same_uni(order.service, Service(1, uni=uni)))
        ]
        if not chosen:
            where = (f" with VLAN {vlan}" if vlan else "") + (f" on UNI {uni}" if uni is not None else "")
            raise NotFoundError(f"the ONU has no service{where}")
        for order in chosen:
            self._withdraw(order)
            self._bearers.remove_tcont(self._onu, order.alloc_id)
        return chosen

    def forget_onu(self) -> None:
        """The ONU's MIB has been reset."""
        self._orders = self.orders
        self._shared.clear()
        for order in self._orders:
            order.applied, order.uni, order.tcont, order.entities, order.undo = False, None, None, (), []

    def work(self) -> Steps[None]:
        """Takes one withdrawn service out of the ONU, or else puts one new service in."""
        if order := next((order for order in self._orders if order.withdrawn), None):
            yield from self._take_out(order)
            self._orders.remove(order)
        else:
            order = next(order for order in self._orders if not order.applied)
            try:
                yield from self._put_in(order)
            except OmciError as refusal:
                order.problems += (str(refusal),)
            order.applied = True
            if order.withdrawn:
                return
        status = self.status(order)
        self._onu.log.emit("service", **{key: status[key] for key in ("vlan", "state", "problems")})

    def problems(self, order: ServiceInstance) -> list[str]:
        if not order.applied or order.withdrawn:
            return []
        mib = self._mib_copy.mib
        found = list(order.problems)
        for entity in order.entities:
            if entity not in mib:
                found.append(f"{entity_name(*entity)} does not exist")
            elif entity != order.uni:
                found += (describe_dangling(pointer) for pointer in pointers(mib, *entity) if pointer.dangling)
        return found

    def status(self, order: ServiceInstance) -> dict[str, Any]:
        service, problems = order.service, self.problems(order)
        state = "removed" if order.withdrawn else "pending" if not order.applied else "broken" if problems else "active"
        return {
            **{key: getattr(service, key) for key in ("vlan", "s_vlan", "customer_vlan", "multicast_vlan")},
            "state": state,
            "problems": problems,
            "uni": order.uni and {"class_id": order.uni[0], "instance": order.uni[1]},
            "alloc_id": order.alloc_id,
            "gem_ports": list(order.port_ids),
            "contract": service.descriptor._asdict(),
        }

    def _check(self, service: Service, neighbours: list[ServiceInstance], replaced: ServiceInstance | None) -> None:
        others = [order for order in self.orders if order is not replaced]
        if len(others) >= MAX_SERVICES:
            raise ActionError(f"an ONU can have {MAX_SERVICES} services")
        for other in (order.service for order in neighbours):
            if other.customer_vlan == service.customer_vlan:
                frames = f"frames with VLAN {other.customer_vlan}" if other.customer_vlan else "untagged frames"
                raise ActionError(
                    f"this UNI's {frames} already go to VLAN {other.vlan}: "
                    "deprovision that service, or give another uni or customer_vlan"
                )
            if other.multicast_vlan and service.multicast_vlan:
                raise ActionError(f"this UNI already has multicast, with the service on VLAN {other.vlan}")
        if self._mib_copy.valid:
            try:
                choose_uni(self._mib_copy.mib, service)
                if replaced is None and not any(order.withdrawn for order in self._orders):
                    taken: list[int | None] = [order.tcont for order in others]
                    for _ in range(1 + sum(not order.applied and order.tcont is None for order in others)):
                        taken.append(choose_tcont(self._mib_copy.mib, self._onu.standard, taken))
            except OmciError as refusal:
                raise ActionError(str(refusal)) from None

    def _same_uni(self, one: Service, other: Service) -> bool:
        if self._mib_copy.valid:
            try:
                return choose_uni(self._mib_copy.mib, one) == choose_uni(self._mib_copy.mib, other)
            except OmciError:
                pass
        return (one.uni or 0, one.uni_instance) == (other.uni or 0, other.uni_instance)

    def _withdraw(self, order: ServiceInstance) -> None:
        order.withdrawn = True
        for flow_id in order.flow_ids:
            if flow_id in self._switch.flows:
                self._switch.remove_flow(flow_id)
        for port_id in order.port_ids:
            self._bearers.remove_gem_port(self._onu, port_id)

    def _put_in(self, order: ServiceInstance) -> Steps[None]:
        """Like a real OLT it carries on after a refused request."""
        mib, standard, omit = self._mib_copy.mib, self._onu.standard, order.service.omit
        order.problems = (f"{omit} was left out",) if omit else ()
        order.uni = choose_uni(mib, order.service)
        order.tcont = choose_tcont(mib, standard, [other.tcont for other in self._orders])
        for part, entity, request, undo, shared in ServiceBuilder(mib, order, standard):
            if entity not in order.entities:
                order.entities += (entity,)
            if request is None or (omit and part == omit):
                continue
            if problem := failure(request, (yield from ask(request))):
                order.problems += (problem,)
            elif undo and shared:
                self._shared[entity] = undo
            elif undo:
                order.undo.append(undo)

    def _take_out(self, order: ServiceInstance) -> Steps[None]:
        in_use = {entity for other in self._orders if other is not order for entity in other.entities}
        unused = [entity for entity in self._shared if entity not in in_use]
        for request in [*reversed(order.undo), *map(self._shared.pop, reversed(unused))]:
            yield from ask(request)


def describe_dangling(pointer: Pointer) -> str:
    source = entity_name(pointer.class_id, pointer.instance)
    target = entity_name(pointer.target_class_id, pointer.target_instance)
    return f"dangling pointer: {pointer.key} of {source} names {target}, which does not exist"


def dangling(mib: Mib) -> list[str]:
    """Whoever made the entities."""
    return [describe_dangling(pointer) for entity in mib for pointer in pointers(mib, *entity) if pointer.dangling]
