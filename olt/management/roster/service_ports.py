"""Keeps the rows' service ports and the OLT's services the same, whichever of the two is changed."""

from collections.abc import Callable, Collection, Iterable
from itertools import count

from ....protocol.errors import ActionError
from ....protocol.ethernet import C_TAG
from ...omci.service import Service
from ...traffic.flows import Flow
from ..olt import ManagedOlt
from ..omci import ManagedOmci
from ..onu import ManagedOnu
from .records import NativeVlan, OnuRecord, RosterError, ServicePort

MAX_SERVICE_PORT_INDEX = 2**17 - 1


class ServicePorts:
    """The service ports of all rows. `vlans` are the network's, if it declares any."""

    def __init__(self, olt: ManagedOlt, changed: Callable[[], object], vlans: Collection[int] = ()) -> None:
        self._olt = olt
        self.shows_flows = not (olt.decides_activation and olt.manages_omci)
        """Other software provisions the ONUs, so the service ports can only show its flows."""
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
        if port.is_flow or not (onu.in_service and omci):
            return onu.in_service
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
        if self.shows_flows:
            raise ActionError("other management software provisions the ONUs")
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
        omci = self._onu_of(record).omci
        if self.shows_flows or omci is None:
            if not all(port.is_flow for port in record.service_ports):
                raise ActionError("it has service ports, but other management software provisions the ONUs")
            self.follow(record)
            return
        self.assign(record, tuple(port for port in record.service_ports if not port.is_flow))  # of an earlier run
        wanted = [service for port in record.service_ports for service in _services_of(port, record)]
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
        if self.shows_flows:
            self._follow_flows(record)
        if self.shows_flows or self._is_ordering or omci is None:
            return
        ordered = _ordered(omci)
        kept = [port for port in record.service_ports if all(one in ordered for one in _services_of(port, record))]
        self.assign(record, tuple(kept))
        claimed = [service for port in kept for service in _services_of(port, record)]
        for service in ordered:
            if service not in claimed:
                adopted = self._new_port(
                    record, service.s_vlan or service.nni_vlan or service.vlan, service.vlan, service
                )
                self.assign(record, (*record.service_ports, adopted))
        self._changed()

    def _follow_flows(self, record: OnuRecord) -> None:
        flows = self._olt.switch.flows_of(self._onu_of(record))
        vlans = dict.fromkeys(_vlans_of(flow) for flow in flows if flow.upstream and not flow.trap)
        kept = tuple(port for port in record.service_ports if (port.vlan, port.user_vlan) in vlans)
        self.assign(record, kept)
        for pair in vlans:
            if not any(pair == (port.vlan, port.user_vlan) for port in kept):
                self.assign(record, (*record.service_ports, self._new_port(record, *pair)))

    def _new_port(
        self, record: OnuRecord, vlan: int | None, user_vlan: int | None, adopted: Service | None = None
    ) -> ServicePort:
        taken = {port.gem_index for port in record.service_ports}
        gem_index = next(index for index in count(1) if index not in taken)
        return ServicePort(self.free_index(), vlan, user_vlan, gem_index, adopted=adopted, is_flow=adopted is None)

    def _onu_of(self, record: OnuRecord) -> ManagedOnu:
        return self._olt.ports[record.port_index].onu(record.serial)


def _vlans_of(flow: Flow) -> tuple[int | None, int | None]:
    """Return an upstream flow's outer VLAN at the NNI, and on the PON."""
    match = flow.match
    rewrite = flow.rewrite
    changed = (change.vid for change in (*rewrite.push, rewrite.outer) if change and change.vid is not None)
    return next(changed, match.inner_vid if rewrite.pop_outer else match.outer_vid), match.outer_vid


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
