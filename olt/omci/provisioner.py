"""Keeps one ONU's services: sets them up in the OLT at once, and in the ONU whenever it can be reached."""

from ...protocol.errors import ActionError, NotFoundError
from ...protocol.json_types import JsonObject
from ...protocol.omci.message import Message
from ...protocol.omci.mib import Mib
from ...protocol.omci.pointers import Pointer, pointers
from ..bearers import Bearers
from ..context import OnuContext
from ..traffic.switch import Switch
from .mib_copy import MibCopy
from .omcc import OmciError, Steps
from .procedures import ask, entity_name, failure
from .service import Entity, OnuSide, Service, ServiceInstance
from .service_builder import ServiceBuilder, choose_tcont, choose_uni
from .table_builder import TableBuilder

MAX_SERVICES = 64


class Provisioner:
    """One ONU's services. `add` and `remove` change the OLT's side, and leave the ONU's side to `work`."""

    __slots__ = ("_all", "_bearers", "_mib_copy", "_onu", "_shared", "_switch")

    def __init__(self, onu: OnuContext, bearers: Bearers, switch: Switch, mib_copy: MibCopy) -> None:
        self._onu = onu
        self._bearers = bearers
        self._switch = switch
        self._mib_copy = mib_copy
        self._all: list[ServiceInstance] = []
        """With those that are withdrawn but still in the ONU."""
        self._shared: dict[Entity, Message] = {}
        """How to delete the entities that we made and that several services may use."""

    @property
    def instances(self) -> list[ServiceInstance]:
        return [instance for instance in self._all if not instance.withdrawn]

    # The OLT's side

    def add(self, service: Service) -> ServiceInstance:
        """Add a service. On its UNI it replaces one with the same VLAN or, if it has whole tables, all."""
        if service.onu_side:
            return self._add_onu_side(service, service.onu_side)
        on_same_uni = [instance for instance in self.instances if self._same_uni(instance.service, service)]
        replaced = [one for one in on_same_uni if service.tables or one.service.vlan == service.vlan]
        old = replaced[0] if replaced else None
        if old and len(replaced) == 1 and old.service == service and not self._problems(old):
            return old
        _require_own(replaced)
        self._check(service, [other.service for other in on_same_uni if other not in replaced], old)
        instance = self._reserve(service, old)
        for flow in instance.flows(self._switch.free_flow_id):
            self._switch.add_flow(flow, self._onu)
            instance.flow_ids += (flow.flow_id,)
        for other in replaced:
            self._withdraw(other)
            if other is not old:  # whose T-CONT goes on
                self._bearers.remove_tcont(self._onu, other.alloc_id)
        self._all.append(instance)
        return instance

    def _add_onu_side(self, service: Service, side: OnuSide) -> ServiceInstance:
        """It is never refused: what the ONU turns out to lack shows among its problems."""
        alloc_id = next((gem.alloc_id for gem in side.gem_ports if gem.alloc_id is not None), 0)
        self._all.append(ServiceInstance(service, alloc_id, tuple(gem.port_id for gem in side.gem_ports)))
        return self._all[-1]

    def _reserve(self, service: Service, replaced: ServiceInstance | None) -> ServiceInstance:
        """Set a T-CONT and GEM ports aside: all of them or, on `ActionError`, none."""
        bearers = self._bearers
        alloc_id = replaced.alloc_id if replaced else bearers.alloc_ids.free_id()
        bearers.add_tcont(self._onu, alloc_id, service.descriptor)
        port_ids: list[int] = []
        try:
            for _ in range(service.gem_ports):
                port_id = bearers.gem_ports.free_id()
                bearers.add_gem_port(self._onu, port_id, service.encrypted)
                port_ids.append(port_id)
        except ActionError:
            for port_id in port_ids:
                bearers.remove_gem_port(self._onu, port_id)
            if replaced:
                bearers.add_tcont(self._onu, alloc_id, replaced.service.descriptor)
            else:
                bearers.remove_tcont(self._onu, alloc_id)
            raise
        return ServiceInstance(service, alloc_id, tuple(port_ids))

    def remove(self, vlan: int | None, uni: int | None) -> list[ServiceInstance]:
        """Remove the services with this VLAN and on this UNI; None stands for any, and VLAN 0 for untagged."""
        chosen = [instance for instance in self.instances if vlan in (None, instance.service.vlan or 0)]
        if uni is not None:
            chosen = [instance for instance in chosen if self._same_uni(instance.service, Service(uni=uni))]
        if not chosen:
            with_vlan = {None: "", 0: " without a VLAN"}.get(vlan, f" with VLAN {vlan}")
            on_uni = "" if uni is None else f" on UNI {uni}"
            raise NotFoundError(f"the ONU has no service{with_vlan}{on_uni}")
        _require_own(chosen)
        for instance in chosen:
            self._withdraw(instance)
            self._bearers.remove_tcont(self._onu, instance.alloc_id)
        return chosen

    def _withdraw(self, instance: ServiceInstance) -> None:
        instance.withdrawn = True
        for flow_id in instance.flow_ids:
            if flow_id in self._switch.flows:
                self._switch.remove_flow(flow_id)
        for port_id in instance.port_ids:
            self._bearers.remove_gem_port(self._onu, port_id)

    def _check(self, service: Service, on_same_uni: list[Service], replaced: ServiceInstance | None) -> None:
        others = [instance for instance in self.instances if instance is not replaced]
        if len(others) >= MAX_SERVICES:
            raise ActionError(f"an ONU can have {MAX_SERVICES} services")
        for other in on_same_uni:
            if other.customer_vlan == service.customer_vlan:
                kinds = {None: "untagged frames", 0: "priority-tagged frames"}
                frames = kinds.get(other.customer_vlan, f"frames with VLAN {other.customer_vlan}")
                goal = f"VLAN {other.vlan}" if other.vlan else "the untagged service"
                raise ActionError(
                    f"this UNI's {frames} already go to {goal}: "
                    "deprovision that service, or give another uni or customer_vlan"
                )
            if other.multicast_vlan and service.multicast_vlan:
                owner = f"the service on VLAN {other.vlan}" if other.vlan else "the untagged service"
                raise ActionError(f"this UNI already has multicast, with {owner}")
        if not self._mib_copy.valid:
            return
        try:
            choose_uni(self._mib_copy.mib, service)
            if replaced is None and not any(instance.withdrawn for instance in self._all):  # else one comes free
                self._check_free_tcont(others)
        except OmciError as error:
            raise ActionError(str(error)) from None

    def _check_free_tcont(self, others: list[ServiceInstance]) -> None:
        """Raise `OmciError` unless the ONU has a T-CONT left once the services that wait have had theirs."""
        taken = [tcont for instance in others for tcont in instance.tconts.values()]
        waiting = sum(not instance.applied and not instance.tconts for instance in others)
        for _ in range(waiting + 1):
            taken.append(choose_tcont(self._mib_copy.mib, self._onu.standard, taken))

    def _same_uni(self, one: Service, other: Service) -> bool:
        """Compare the UNIs that the MIB gives two services or, without a MIB, what the services name."""
        if self._mib_copy.valid:
            try:
                return choose_uni(self._mib_copy.mib, one) == choose_uni(self._mib_copy.mib, other)
            except OmciError:
                pass
        return (one.uni or 0) == (other.uni or 0) and one.uni_instance == other.uni_instance

    # The ONU's side

    @property
    def has_work(self) -> bool:
        return any(instance.withdrawn or not instance.applied for instance in self._all)

    def handle_mib_reset(self) -> None:
        self._all = self.instances
        self._shared.clear()
        for instance in self._all:
            instance.mark_unapplied()

    def work(self) -> Steps[None]:
        """Take one withdrawn service out of the ONU, or else put one new service in."""
        if instance := next((one for one in self._all if one.withdrawn), None):
            yield from self._take_out(instance)
            self._all.remove(instance)
        else:
            instance = next(one for one in self._all if not one.applied)
            try:
                yield from self._put_in(instance)
            except OmciError as error:
                instance.problems += (str(error),)
            instance.applied = True
            if instance.withdrawn:  # meanwhile
                return
        status = self.status(instance)
        self._onu.log.emit("service", vlan=status["vlan"], state=status["state"], problems=status["problems"])

    def _put_in(self, instance: ServiceInstance) -> Steps[None]:
        """Like a real OLT, it carries on after a refused request."""
        mib = self._mib_copy.mib
        omitted = instance.service.omit
        instance.problems = (f"{omitted} was left out",) if omitted else ()
        instance.uni = choose_uni(mib, instance.service)
        in_use = {alloc_id: tcont for other in self._all for alloc_id, tcont in other.tconts.items()}
        for alloc_id in instance.alloc_ids:
            if alloc_id not in in_use:
                in_use[alloc_id] = choose_tcont(mib, self._onu.standard, in_use.values())
            instance.tconts[alloc_id] = in_use[alloc_id]
        builder = TableBuilder if instance.service.tables else ServiceBuilder
        for edit in builder(mib, instance, self._onu.standard):
            if edit.entity not in instance.entities:
                instance.entities += (edit.entity,)
            if edit.request is None or (omitted and edit.part == omitted):
                continue
            answer = yield from ask(edit.request)
            if problem := failure(edit.request, answer):
                instance.problems += (problem,)
            elif edit.undo and edit.shared:
                self._shared[edit.entity] = edit.undo
            elif edit.undo:
                instance.undo.append(edit.undo)

    def _take_out(self, instance: ServiceInstance) -> Steps[None]:
        in_use = {entity for other in self._all if other is not instance for entity in other.entities}
        unused = [entity for entity in self._shared if entity not in in_use]
        deletions = [self._shared.pop(entity) for entity in reversed(unused)]
        for request in [*reversed(instance.undo), *deletions]:
            yield from ask(request)

    # Status

    def status(self, instance: ServiceInstance) -> JsonObject:
        service = instance.service
        problems = self._problems(instance)
        descriptor = service.descriptor
        if service.onu_side:
            descriptor = self._onu.tconts.get(instance.alloc_id, descriptor)
        uni = None
        if instance.uni:
            class_id, uni_instance = instance.uni
            uni = {"class_id": class_id, "instance": uni_instance}
        return {
            "vlan": service.vlan,
            "s_vlan": service.s_vlan,
            "customer_vlan": service.customer_vlan,
            "multicast_vlan": service.multicast_vlan,
            "state": _state(instance, problems),
            "problems": problems,
            "uni": uni,
            "alloc_id": instance.alloc_id,
            "gem_ports": list(instance.port_ids),
            "contract": descriptor._asdict(),
        }

    def _problems(self, instance: ServiceInstance) -> list[str]:
        if not instance.applied or instance.withdrawn:
            return []
        mib = self._mib_copy.mib
        found = list(instance.problems)
        for entity in instance.entities:
            if entity not in mib:
                found.append(f"{entity_name(*entity)} does not exist")
            elif entity != instance.uni:
                found += _dangling_in(mib, entity)
        return found


def _require_own(instances: list[ServiceInstance]) -> None:
    if any(instance.service.onu_side for instance in instances):
        raise ActionError("this service is part of the configuration that was given by NETCONF; change it there")


def _state(instance: ServiceInstance, problems: list[str]) -> str:
    if instance.withdrawn:
        return "removed"
    if not instance.applied:
        return "pending"
    return "broken" if problems else "active"


def dangling(mib: Mib) -> list[str]:
    """Describe each pointer in a MIB that leads nowhere."""
    return [text for entity in mib for text in _dangling_in(mib, entity)]


def _dangling_in(mib: Mib, entity: Entity) -> list[str]:
    return [_describe_dangling(pointer) for pointer in pointers(mib, *entity) if pointer.dangling]


def _describe_dangling(pointer: Pointer) -> str:
    source = entity_name(pointer.class_id, pointer.instance)
    target = entity_name(pointer.target_class_id, pointer.target_instance)
    return f"dangling pointer: {pointer.key} of {source} names {target}, which does not exist"
