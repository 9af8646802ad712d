"""Fits a service to the MIB that an ONU uploaded: which entities to use, and the requests that make them."""

from collections.abc import Collection, Iterator
from struct import pack
from typing import Any, NamedTuple

from ...protocol.ethernet import C_TAG
from ...protocol.ethernet.vlan import ANY_PRIORITY, COPY_INNER_PRIORITY, TaggingRule
from ...protocol.omci import requests
from ...protocol.omci.codes import NULL_POINTER, Me
from ...protocol.omci.message import Message
from ...protocol.omci.mib import Mib
from ...protocol.standards import Standard
from ..bearers import MULTICAST_GEM_PORT
from .omcc import OmciError
from .service import Part, Service, ServiceInstance

Entity = tuple[int, int]
_TP_TYPES = {Me.ETHERNET_UNI: 1, Me.MAPPER: 3, Me.MULTICAST_GEM_INTERWORKING: 6, Me.VEIP: 11}
_ASSOCIATIONS = {Me.ETHERNET_UNI: 2, Me.VEIP: 10}
_RULES = "received_frame_vlan_tagging_operation_table"
_ALL_STREAMS = bytes([224, 0, 1, 0, 239, 255, 255, 255])
_RATE_CONTROLLED = 1


class Edit(NamedTuple):
    """`request` is None where the entity is there already. A `shared` one stays while any service uses it."""

    part: Part | None
    entity: Entity
    request: Message | None
    undo: Message | None = None
    shared: bool = False


def choose_uni(mib: Mib, service: Service) -> Entity:
    ethernet = [(int(Me.ETHERNET_UNI), instance) for instance in mib.instances(Me.ETHERNET_UNI)]
    virtual = [(int(Me.VEIP), instance) for instance in mib.instances(Me.VEIP)]
    unis = ethernet + virtual
    if service.uni_instance is not None:
        named = (uni for uni in unis if uni[1] == service.uni_instance)
        return next(named, (int(Me.ETHERNET_UNI), service.uni_instance))
    if not unis:
        raise OmciError("the ONU uploaded no Ethernet UNI and no VEIP")
    if service.uni is None:
        return (virtual or ethernet)[0]
    if not 0 <= service.uni < len(unis):
        raise OmciError(f"the ONU has no UNI {service.uni}: it has {len(unis)}, numbered from 0")
    return unis[service.uni]


def choose_tcont(mib: Mib, standard: Standard, taken: Collection[int | None]) -> int:
    """Some ONUs upload an Alloc-ID in T-CONTs that nothing uses, so those serve when no unassigned one is left."""
    used = {mib.get(Me.GEM_PORT, port, "tcont_pointer") for port in mib.instances(Me.GEM_PORT)}
    free = [tcont for tcont in mib.instances(Me.T_CONT) if tcont not in taken and tcont not in used]
    if not free:
        raise OmciError(f"the ONU has no free T-CONT among its {len(mib.instances(Me.T_CONT))}")
    unassigned = (NULL_POINTER, 0xFF if standard == Standard.G_PON else None)
    return min(free, key=lambda tcont: (mib.get(Me.T_CONT, tcont, "alloc_id") not in unassigned, tcont))


class ServiceBuilder:
    """Yields edits one by one. Each must reach `mib` before the next is asked for."""

    def __init__(self, mib: Mib, order: ServiceInstance, standard: Standard) -> None:
        assert order.uni is not None and order.tcont is not None
        self._mib, self._order, self._service, self._standard = mib, order, order.service, standard
        self._uni, self._tcont = order.uni, order.tcont
        self._chosen: list[Entity] = []

    def __iter__(self) -> Iterator[Edit]:
        uni_class, uni = self._uni
        gal = (self._mib.instances(Me.GAL_ETHERNET_PROFILE) or [1])[0]
        uni_port = self._find(Me.BRIDGE_PORT, tp_type=_TP_TYPES[Me(uni_class)], tp_pointer=uni)
        bridge = self._mib.get(Me.BRIDGE_PORT, uni_port, "bridge_id_pointer", self._free(Me.BRIDGE, uni))
        if self._mib.get(uni_class, uni, "administrative_state") != 0:
            yield Edit(None, self._uni, requests.set_values(uni_class, uni, administrative_state=0))
        yield self._create("gal-profile", Me.GAL_ETHERNET_PROFILE, gal, True, maximum_gem_payload_size=4095)
        timers = {"max_age": 20 * 256, "hello_time": 2 * 256, "forward_delay": 15 * 256}
        yield self._create("bridge", Me.BRIDGE, bridge, True, learning_ind=1, priority=0x8000, **timers)
        yield self._port("uni-port", uni_port, bridge, self._uni, shared=True)
        yield from self._network_side(bridge, gal)
        yield from self._tagging()
        if self._service.multicast_vlan is not None:
            yield from self._multicast(bridge, uni_port, gal, self._service.multicast_vlan)

    def _network_side(self, bridge: int, gal: int) -> Iterator[Edit]:
        order, service = self._order, self._service
        unassigned = 0xFF if self._standard == Standard.G_PON else NULL_POINTER
        assign, release = (
            requests.set_values(Me.T_CONT, self._tcont, alloc_id=n) for n in (order.alloc_id, unassigned)
        )
        yield Edit("t-cont", (Me.T_CONT, self._tcont), assign, release)
        interworking = {port_id: self._free(Me.GEM_INTERWORKING, port_id) for port_id in order.port_ids}
        mapper, port = self._free(Me.MAPPER, order.port_ids[0]), self._free(Me.BRIDGE_PORT, 0x2000 + service.vlan)
        keys = [f"interwork_tp_pointer_for_pbit_priority_{priority}" for priority in range(8)]
        unmarked = {"unmarked_frame_option": 1, "default_pbit_assumption": service.priority}
        yield self._create(
            "mapper", Me.MAPPER, mapper, **dict.fromkeys(["tp_pointer", *keys], NULL_POINTER), **unmarked
        )
        yield self._port("ani-port", port, bridge, (Me.MAPPER, mapper))
        listed = {"vlan_filter_list": service.vlan.to_bytes(2), "forward_operation": 0x10, "number_of_entries": 1}
        yield self._create("vlan-filter", Me.VLAN_FILTER, port, **listed)
        rate_controlled = self._mib.get(Me.ONU_G, 0, "traffic_management_option") == _RATE_CONTROLLED
        up = ([] if rate_controlled else self._queues(self._tcont, upstream=True)) or [self._tcont]
        down = self._queues(self._uni[1], upstream=False) or [NULL_POINTER]
        for rank, port_id in enumerate(reversed(order.port_ids)):
            gem_port = self._free(Me.GEM_PORT, port_id)
            yield self._gem_port(
                "gem-port",
                gem_port,
                port_id=port_id,
                tcont_pointer=self._tcont,
                direction=3,
                traffic_management_pointer_for_upstream=up[min(rank, len(up) - 1)],
                priority_queue_pointer_for_downstream=down[min(rank, len(down) - 1)],
                encryption_key_ring=int(service.encrypted and self._standard != Standard.G_PON),
            )
            yield self._create(
                "gem-interworking",
                Me.GEM_INTERWORKING,
                interworking[port_id],
                gem_port_network_ctp_connectivity_pointer=gem_port,
                interworking_option=5,
                service_profile_pointer=mapper,
                gal_profile_pointer=gal,
            )
        pointers = {key: interworking[order.port_id_for(priority)] for priority, key in enumerate(keys)}
        yield Edit("mapper", (Me.MAPPER, mapper), requests.set_values(Me.MAPPER, mapper, **pointers))

    def _tagging(self) -> Iterator[Edit]:
        service, tagging = self._service, Me.EXTENDED_VLAN_TAGGING
        association = {"association_type": _ASSOCIATIONS[Me(self._uni[0])], "associated_me_pointer": self._uni[1]}
        entity = (tagging, self._find(tagging, **association))
        yield self._create("tagging", *entity, True, **association)
        yield Edit(
            "tagging", entity, requests.set_values(*entity, input_tpid=C_TAG, output_tpid=C_TAG, downstream_mode=0)
        )
        if service.customer_vlan is None:
            rule = TaggingRule(inner_priority=service.priority, inner_vid=service.vlan, inner_tpid=4)
        else:
            rule = TaggingRule(
                filter_inner_priority=ANY_PRIORITY,
                filter_inner_vid=service.customer_vlan,
                tags_to_remove=1,
                inner_priority=COPY_INNER_PRIORITY,
                inner_vid=service.vlan,
                inner_tpid=4,
            )
        row = rule.pack()
        before = next((old for old in self._mib.rows(*entity, _RULES) if old[:8] == row[:8]), row[:8] + b"\xff" * 8)
        write, restore = (requests.set_values(*entity, **{_RULES: each}) for each in (row, before))
        yield Edit("tagging", entity, write, restore)

    def _multicast(self, bridge: int, uni_port: int, gal: int, vlan: int) -> Iterator[Edit]:
        gem_port = self._find(Me.GEM_PORT, port_id=MULTICAST_GEM_PORT)
        unused = ("tcont_pointer", "traffic_management_pointer_for_upstream", "priority_queue_pointer_for_downstream")
        nowhere: dict[str, Any] = dict.fromkeys(unused, NULL_POINTER)
        yield self._gem_port("multicast-gem-port", gem_port, True, port_id=MULTICAST_GEM_PORT, direction=2, **nowhere)
        link = {"gem_port_network_ctp_connectivity_pointer": gem_port}
        point = (Me.MULTICAST_GEM_INTERWORKING, self._find(Me.MULTICAST_GEM_INTERWORKING, **link))
        yield self._create("multicast-interworking", *point, True, gal_profile_pointer=gal, **link)
        addresses = pack(">HH", MULTICAST_GEM_PORT, 0) + _ALL_STREAMS
        yield Edit("multicast-interworking", point, requests.set_values(*point, ipv4_multicast_address_table=addresses))
        port = self._find(Me.BRIDGE_PORT, tp_pointer=point[1], tp_type=_TP_TYPES[point[0]], bridge_id_pointer=bridge)
        yield self._port("multicast-port", port, bridge, point, shared=True)
        profile = (Me.MULTICAST_PROFILE, self._free(Me.MULTICAST_PROFILE, uni_port))
        customer_vlan = self._service.customer_vlan
        strip_or_translate = b"\x01\0\0" if customer_vlan is None else b"\x04" + customer_vlan.to_bytes(2)
        snooping = {"igmp_version": 3, "immediate_leave": 1, "downstream_igmp_and_multicast_tci": strip_or_translate}
        yield self._create("multicast-profile", *profile, **snooping)
        allowed = pack(">HHH4x8s6x", 0x4000, MULTICAST_GEM_PORT, vlan, _ALL_STREAMS)
        yield Edit(
            "multicast-profile", profile, requests.set_values(*profile, dynamic_access_control_list_table=allowed)
        )
        yield self._create(
            "multicast-subscriber", Me.MULTICAST_SUBSCRIBER, uni_port, multicast_operations_profile_pointer=profile[1]
        )

    def _create(self, part: Part, class_id: int, instance: int, shared: bool = False, /, **values: Any) -> Edit:
        there = shared and (class_id, instance) in self._mib
        request = None if there else requests.create(class_id, instance, **values)
        return Edit(part, (class_id, instance), request, requests.delete(class_id, instance), shared)

    def _gem_port(self, part: Part, instance: int, shared: bool = False, /, **values: Any) -> Edit:
        for direction in ("upstream", "downstream"):
            values[f"traffic_descriptor_profile_pointer_for_{direction}"] = NULL_POINTER
        return self._create(part, Me.GEM_PORT, instance, shared, **values)

    def _port(self, part: Part, instance: int, bridge: int, point: Entity, shared: bool = False) -> Edit:
        siblings = (self._mib.read(Me.BRIDGE_PORT, port) for port in self._mib.instances(Me.BRIDGE_PORT))
        numbers = {port.get("port_num") for port in siblings if port.get("bridge_id_pointer") == bridge}
        number = next((number for number in range(1, 255) if number not in numbers), 255)
        where = {"tp_type": _TP_TYPES[Me(point[0])], "tp_pointer": point[1], "port_num": number}
        return self._create(part, Me.BRIDGE_PORT, instance, shared, bridge_id_pointer=bridge, port_path_cost=1, **where)

    def _queues(self, port: int, upstream: bool) -> list[int]:
        """Those of a T-CONT or UNI, the highest priority first."""
        related = (
            (self._mib.get(Me.PRIORITY_QUEUE, queue, "related_port", 0), queue)
            for queue in self._mib.instances(Me.PRIORITY_QUEUE)
            if (queue >= 0x8000) == upstream
        )
        return [queue for place, queue in sorted(related) if place >> 16 == port]

    def _find(self, class_id: int, **values: int) -> int:
        """The instance that has these values, or else a free one."""
        for instance in self._mib.instances(class_id):
            if values.items() <= self._mib.read(class_id, instance).items():
                return instance
        return self._free(
            class_id, MULTICAST_GEM_PORT if class_id in (Me.GEM_PORT, Me.MULTICAST_GEM_INTERWORKING) else self._uni[1]
        )

    def _free(self, class_id: int, instance: int) -> int:
        while (
            instance in (0, NULL_POINTER) or (class_id, instance) in self._mib or (class_id, instance) in self._chosen
        ):
            instance = instance % 0xFFFE + 1
        self._chosen.append((class_id, instance))
        return instance
