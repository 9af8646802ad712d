"""Keeps the rows' service ports and the OLT's services the same, whichever of the two is changed."""

from collections.abc import Callable, Collection, Iterable
from itertools import count

from ....protocol.errors import ActionError
from ....protocol.ethernet import C_TAG
from ...omci.service import Service
from ..omci import ManagedOmci
from ..onu import ManagedOnu
from .records import NativeVlan, OnuRecord, RosterError, ServicePort

MAX_SERVICE_PORT_INDEX = 2**17 - 1


class ServicePorts:
    """The service ports of all rows. `vlans` are the network's, if it declares any."""

    def __init__(
        self, onu_of: Callable[[OnuRecord], ManagedOnu], changed: Callable[[], object], vlans: Collection[int] = ()
    ) -> None:
        self._onu_of = onu_of
        self._changed = changed
        self._vlans = vlans
        self._owners: dict[int, OnuRecord] = {}
        self._lowest_free = 0
        """No index below this is free."""
        self._is_ordering = False

    def all(self) -> list[tuple[OnuRecord, ServicePort]]:
        return [found for index in sorted(self._owners) if (found := self.find(index))]

    def find(self, index: int) -> tuple[OnuRecord, ServicePort] | None:
        record = self._owners.get(index)
        return (record, next(port for port in record.service_ports if port.index == index)) if record else None

    def free_index(self) -> int:
        while self._lowest_free in self._owners:
            self._lowest_free += 1
        return self._lowest_free

    def is_up(self, record: OnuRecord, port: ServicePort) -> bool:
        """Whether the ONU is in service, and has taken all that this service port needs."""
        onu = self._onu_of(record)
        omci = onu.omci
        if not (onu.in_service and omci):
            return False
        active = [one.service for one in omci.instances if omci.service_status(one)["state"] == "active"]
        return all(service in active for service in _services_of(port, record))

    # Orders

    def add(self, record: OnuRecord, port: ServicePort) -> None:
        self.check_indices([port])
        if self._vlans and port.vlan not in self._vlans:
            raise RosterError("no-vlan", f"the network declares no VLAN {port.vlan}")
        for other in record.service_ports:
            if other.user_vlan == port.user_vlan:
                raise RosterError("service-port-exists", f"service port {other.index} has that user VLAN", other.index)
        self._change(record, (*record.service_ports, port), record.native_vlans)

    def remove(self, record: OnuRecord, ports: Collection[ServicePort]) -> None:
        self._change(record, tuple(port for port in record.service_ports if port not in ports), record.native_vlans)

    def set_native_vlan(self, record: OnuRecord, uni: int, native: NativeVlan) -> None:
        """Have a UNI's untagged frames take the service port whose user VLAN this is, now or once there is one."""
        self._change(record, record.service_ports, record.native_vlans | {uni: native})

    def _change(self, record: OnuRecord, ports: tuple[ServicePort, ...], natives: dict[int, NativeVlan]) -> None:
        ports_before = record.service_ports
        natives_before = record.native_vlans
        self.assign(record, ports)
        record.native_vlans = natives
        try:
            self.provision(record)
        except ActionError:
            self.assign(record, ports_before)
            record.native_vlans = natives_before
            self.provision(record)
            raise
        self._changed()

    # For the roster

    def check_indices(self, ports: Iterable[ServicePort]) -> None:
        """Raise `ActionError` unless each of some new service ports has an index of its own."""
        seen = set()
        for port in ports:
            if not 0 <= port.index <= MAX_SERVICE_PORT_INDEX:
                raise ActionError(f"service ports have the indices 0 to {MAX_SERVICE_PORT_INDEX}")
            if port.index in self._owners or port.index in seen:
                raise RosterError("service-port-exists", f"there is a service port {port.index} already", port.index)
            seen.add(port.index)

    def assign(self, record: OnuRecord, ports: tuple[ServicePort, ...]) -> None:
        """Give a row its service ports, without any order to the OLT."""
        for port in record.service_ports:
            self._owners.pop(port.index, None)
            self._lowest_free = min(self._lowest_free, port.index)
        record.service_ports = ports
        self._owners.update((port.index, record) for port in ports)

    def provision(self, record: OnuRecord) -> None:
        """Order what the OLT lacks of a row's service ports, and withdraw what it has beyond them."""
        wanted = [service for port in record.service_ports for service in _services_of(port, record)]
        omci = self._onu_of(record).omci
        if omci is None:
            if wanted:
                raise ActionError("OMCI is left to other management software, so this OLT provisions nothing")
            return
        self._is_ordering = True
        try:
            while unwanted := next((service for service in _ordered(omci) if service not in wanted), None):
                omci.deprovision(unwanted.vlan or 0, unwanted.uni)
            for service in wanted:
                if service not in _ordered(omci):
                    omci.provision(service)
        finally:
            self._is_ordering = False

    def follow(self, record: OnuRecord) -> None:
        """Drop the service ports whose services another interface has removed, and adopt the services that it added."""
        omci = self._onu_of(record).omci
        if self._is_ordering or omci is None:
            return
        ordered = _ordered(omci)
        kept = [port for port in record.service_ports if all(one in ordered for one in _services_of(port, record))]
        self.assign(record, tuple(kept))
        claimed = [service for port in kept for service in _services_of(port, record)]
        for service in ordered:
            if service not in claimed:
                self.assign(record, (*record.service_ports, self._adopt(service, record.service_ports)))
        self._changed()

    def _adopt(self, service: Service, others: Iterable[ServicePort]) -> ServicePort:
        taken = {port.gem_index for port in others}
        gem_index = next(index for index in count(1) if index not in taken)
        vlan = service.s_vlan or service.nni_vlan or service.vlan
        return ServicePort(self.free_index(), vlan, service.vlan, gem_index, adopted=service)


def _ordered(omci: ManagedOmci) -> list[Service]:
    return [instance.service for instance in omci.instances]


def _services_of(port: ServicePort, record: OnuRecord) -> list[Service]:
    """A service port is untagged at each UNI whose native VLAN it has. Without one, it is tagged at the first UNI."""
    if port.adopted:
        return [port.adopted]
    if port.user_vlan is None:
        return [Service(s_vlan=port.vlan, s_tpid=C_TAG)]
    nni_vlan = None if port.vlan == port.user_vlan else port.vlan
    untagged = [
        Service(port.user_vlan, nni_vlan=nni_vlan, uni=uni, priority=native.priority)
        for uni, native in sorted(record.native_vlans.items())
        if native.vlan == port.user_vlan
    ]
    return untagged or [Service(port.user_vlan, nni_vlan=nni_vlan, customer_vlan=port.user_vlan)]
