"""One v-ANI in the OLT: orders the difference between what its ONU has and what its layout wants."""

from typing import NamedTuple

from ....olt.management import (
    Flow,
    GemPort,
    ManagedOlt,
    ManagedOnu,
    OnuSide,
    Service,
    ServiceInstance,
    TrafficDescriptor,
)
from .layouts import Layout
from .plans import FlowPlan, ServicePlan

_FlowKey = tuple[FlowPlan, tuple[int, ...]]
"""A flow with the IDs of its GEM ports."""


class Binding(NamedTuple):
    """What cannot change while an ONU is activated."""

    port: int
    serial: bytes
    onu_id: int
    secret: bytes | None
    is_separated: bool


class Installation:
    """An ONU that has been given its ONU-ID, and all that was ordered for it since.

    A change has two steps, since one ONU may take over what another gives up: `release` for all, and then `acquire`.
    """

    def __init__(self, olt: ManagedOlt, binding: Binding) -> None:
        self._olt = olt
        self.binding = binding
        self._tconts: dict[int, TrafficDescriptor] = {}
        self._gem_ports: set[int] = set()
        self._flows: dict[_FlowKey, int] = {}
        self._services: dict[Service, ServiceInstance] = {}
        self._protection: tuple[int, ...] = ()
        self.onu = self._activate()

    def _activate(self) -> ManagedOnu:
        port_index, serial, onu_id, secret, is_separated = self.binding
        port = self._olt.ports[port_index]
        for on_trial in (port.find_onu_by_id(onu_id), port.find_onu(serial)):
            if on_trial and on_trial.onu_id is not None:
                on_trial.delete()
        onu = port.onu(serial)
        onu.expect_secrets(None if secret is None else (secret,))
        if is_separated:
            onu.leave_omci_to_software()
        return port.activate(serial, onu_id)

    def release(self, layout: Layout) -> None:
        """Give up what a layout does not want, and lower the guarantees that it lowers."""
        onu = self.onu
        flows = _flows(layout)
        for key in [key for key in self._flows if key not in flows]:
            self._olt.switch.remove_flow(self._flows.pop(key))
        services = _services(layout)
        for service in [service for service in self._services if service not in services]:
            assert onu.omci
            onu.omci.withdraw(self._services.pop(service))
        for port_id in sorted(self._gem_ports - _gem_ports(layout).keys()):
            self._gem_ports.remove(port_id)
            onu.remove_gem_port(port_id)
        tconts = _tconts(layout)
        for alloc_id, descriptor in list(self._tconts.items()):
            if alloc_id not in tconts:
                del self._tconts[alloc_id]
                onu.remove_tcont(alloc_id)
            elif tconts[alloc_id].guaranteed_mbps < descriptor.guaranteed_mbps:
                self._set_tcont(alloc_id, tconts[alloc_id])

    def acquire(self, layout: Layout) -> None:
        onu = self.onu
        onu.describe(layout.plan.description)
        for alloc_id, descriptor in _tconts(layout).items():
            if self._tconts.get(alloc_id) != descriptor:
                self._set_tcont(alloc_id, descriptor)
        for port_id, is_encrypted in _gem_ports(layout).items():
            onu.add_gem_port(port_id, is_encrypted)
            self._gem_ports.add(port_id)
        for key in _flows(layout):
            if key not in self._flows:
                self._flows[key] = self._add_flow(*key)
        if (omci := onu.omci) and self._olt.ports[layout.port].settings.omci.enabled:
            for service in _services(layout):
                if service not in self._services:
                    self._services[service] = omci.provision(service)
        if layout.plan.protection != self._protection:
            self._protection = layout.plan.protection
            onu.protect_within(self._protection)

    def _set_tcont(self, alloc_id: int, descriptor: TrafficDescriptor) -> None:
        self.onu.add_tcont(alloc_id, descriptor)
        self._tconts[alloc_id] = descriptor

    def _add_flow(self, plan: FlowPlan, port_ids: tuple[int, ...]) -> int:
        switch = self._olt.switch
        several = dict(enumerate(port_ids)) if len(set(port_ids)) > 1 else None
        flow = Flow(
            switch.free_flow_id(),
            plan.upstream,
            port_ids[0],
            several,
            match=plan.match,
            rewrite=plan.rewrite,
            priority=plan.precedence,
        )
        switch.add_flow(flow, self.onu)
        return flow.flow_id


def _tconts(layout: Layout) -> dict[int, TrafficDescriptor]:
    return {layout.ids["Alloc-ID", tcont.name]: tcont.descriptor for tcont in layout.plan.tconts}


def _gem_ports(layout: Layout) -> dict[int, bool]:
    return {layout.ids["GEM port", gem.name]: gem.is_encrypted for gem in layout.plan.gem_ports}


def _port_ids(layout: Layout, names: tuple[str, ...]) -> tuple[int, ...]:
    return tuple(layout.ids["GEM port", name] for name in names)


def _flows(layout: Layout) -> dict[_FlowKey, None]:
    return dict.fromkeys((flow, _port_ids(layout, flow.gem_ports)) for flow in layout.plan.flows)


def _services(layout: Layout) -> list[Service]:
    return [_service(layout, plan) for plan in layout.plan.services]


def _service(layout: Layout, plan: ServicePlan) -> Service:
    ids = layout.ids
    by_name = {gem.name: gem for gem in layout.plan.gem_ports}
    gem_ports = tuple(
        GemPort(ids["GEM port", gem.name], ids["Alloc-ID", gem.tcont] if gem.tcont else None, gem.is_encrypted)
        for gem in map(by_name.__getitem__, plan.gem_ports)
    )
    rows, vlans, output_tpid, customer_vlan = plan.tagging
    side = OnuSide(gem_ports, _port_ids(layout, plan.by_priority), rows, vlans, output_tpid)
    return Service(vlan=vlans[0] if vlans else None, customer_vlan=customer_vlan, uni=plan.uni, onu_side=side)
