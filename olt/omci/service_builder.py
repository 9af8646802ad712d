"""Fits a service to the MIB that an ONU uploaded: which entities to use, and the requests that make them.

UNI ── bridge port ── bridge ── bridge port ── 802.1p mapper ── GEM interworking ── GEM port ── T-CONT
 └─ extended tagging               └─ VLAN filter
"""

from collections.abc import Collection, Iterator, Sequence
from struct import pack
from typing import NamedTuple

from ...protocol.ethernet import C_TAG
from ...protocol.ethernet.vlan import ANY_PRIORITY, COPY_INNER_PRIORITY, TaggingRule
from ...protocol.omci import requests
from ...protocol.omci.catalog import Value
from ...protocol.omci.codes import NULL_POINTER, Me
from ...protocol.omci.message import Message
from ...protocol.omci.mib import Mib
from ...protocol.omci.vlan_tables import FilterSettings
from ...protocol.standards import Standard
from ..bearers import MULTICAST_GEM_PORT
from .omcc import OmciError
from .service import Entity, Part, Service, ServiceInstance

# Attribute values, as G.988 codes them
_TP_TYPES = {Me.ETHERNET_UNI: 1, Me.MAPPER: 3, Me.MULTICAST_GEM_INTERWORKING: 6, Me.VEIP: 11}
_ASSOCIATION_TYPES = {Me.ETHERNET_UNI: 2, Me.VEIP: 10}
_RATE_CONTROLLED = 1
_DOWNSTREAM_ONLY = 2
_BIDIRECTIONAL = 3
_INTERWORK_WITH_MAPPER = 5
_PASS_ONLY_UNTAGGED = 0x01
_PASS_ONLY_LISTED_VLANS = 0x10
_MAX_FILTERED_VLANS = 12
_TPID_8100 = 4
_STRIP_TAG = b"\x01\0\0"
_REPLACE_VID = b"\x04"
_WRITE_ROW = 0x4000
_FIRST_UPSTREAM_QUEUE = 0x8000

_RULES_TABLE = "received_frame_vlan_tagging_operation_table"
_RULE_FILTER_BYTES = 8
_DELETE_RULE = b"\xff" * 8
_ALL_STREAMS = bytes([224, 0, 1, 0, 239, 255, 255, 255])
"""The first and last group address."""
_PRIORITY_POINTERS = [f"interwork_tp_pointer_for_pbit_priority_{priority}" for priority in range(8)]
_FIRST_ANI_BRIDGE_PORT = 0x2000


class Edit(NamedTuple):
    """One step in building a service."""

    part: Part | None
    entity: Entity
    request: Message | None
    """None where the entity is there already."""
    undo: Message | None = None
    shared: bool = False
    """The entity stays for as long as any service uses it."""


def choose_uni(mib: Mib, service: Service) -> Entity:
    ethernet = [(int(Me.ETHERNET_UNI), instance) for instance in mib.instances(Me.ETHERNET_UNI)]
    virtual = [(int(Me.VEIP), instance) for instance in mib.instances(Me.VEIP)]
    unis = ethernet + virtual
    if service.uni_instance is not None:
        named = ((class_id, instance) for class_id, instance in unis if instance == service.uni_instance)
        return next(named, (int(Me.ETHERNET_UNI), service.uni_instance))
    if not unis:
        raise OmciError("the ONU uploaded no Ethernet UNI and no VEIP")
    if service.uni is None:
        return (virtual or ethernet)[0]
    if not 0 <= service.uni < len(unis):
        raise OmciError(f"the ONU has no UNI {service.uni}: it has {len(unis)}, numbered from 0")
    return unis[service.uni]


def choose_tcont(mib: Mib, standard: Standard, taken: Collection[int]) -> int:
    """Return a T-CONT that no GEM port uses. Some ONUs upload an Alloc-ID in unused ones, which are chosen last."""
    used = {mib.get(Me.GEM_PORT, port, "tcont_pointer") for port in mib.instances(Me.GEM_PORT)}
    free = [tcont for tcont in mib.instances(Me.T_CONT) if tcont not in taken and tcont not in used]
    if not free:
        raise OmciError(f"the ONU has no free T-CONT among its {len(mib.instances(Me.T_CONT))}")
    unassigned = (NULL_POINTER, standard.spec.unassigned_tcont_alloc_id)
    return min(free, key=lambda tcont: (mib.get(Me.T_CONT, tcont, "alloc_id") not in unassigned, tcont))


class ServiceBuilder:
    """Yields a service's edits one by one. Each must reach `mib` before the next is asked for."""

    def __init__(self, mib: Mib, instance: ServiceInstance, standard: Standard) -> None:
        assert instance.uni is not None
        self._mib = mib
        self._instance = instance
        self._service = instance.service
        self._spec = standard.spec
        self._uni = instance.uni
        self._uni_class, self._uni_instance = instance.uni
        self._chosen: list[Entity] = []
        """Instance numbers that are spoken for, though their entities may not exist yet."""

    def __iter__(self) -> Iterator[Edit]:
        gal = next(iter(self._mib.instances(Me.GAL_ETHERNET_PROFILE)), 1)
        uni_port = self._uni_port()
        bridge = self._mib.get(Me.BRIDGE_PORT, uni_port, "bridge_id_pointer", self._free(Me.BRIDGE, self._uni_instance))
        yield from self._user_side(bridge, uni_port, gal)
        yield from self._network_side(bridge, gal)
        yield from self._tagging()
        if self._service.multicast_vlan is not None:
            yield from self._multicast_path(bridge, gal)
            yield from self._multicast_rules(uni_port, self._service.multicast_vlan)

    def _uni_port(self) -> int:
        return self._find(Me.BRIDGE_PORT, tp_type=_TP_TYPES[Me(self._uni_class)], tp_pointer=self._uni_instance)

    def _user_side(self, bridge: int, uni_port: int, gal: int) -> Iterator[Edit]:
        if self._mib.get(*self._uni, "administrative_state") != 0:
            yield Edit(None, self._uni, requests.set_values(*self._uni, administrative_state=0))
        yield self._share("gal-profile", Me.GAL_ETHERNET_PROFILE, gal, maximum_gem_payload_size=4095)
        yield self._share(
            "bridge",
            Me.BRIDGE,
            bridge,
            learning_ind=1,
            priority=0x8000,
            max_age=20 * 256,  # the times are in 1/256 s
            hello_time=2 * 256,
            forward_delay=15 * 256,
        )
        yield self._share("uni-port", Me.BRIDGE_PORT, uni_port, **self._bridge_port(bridge, self._uni))

    def _network_side(self, bridge: int, gal: int) -> Iterator[Edit]:
        yield from self._assign_tconts()
        yield from self._ani_port(bridge, gal, self._instance.port_ids, self._vlan_filter())

    def _assign_tconts(self) -> Iterator[Edit]:
        for alloc_id, tcont in self._instance.tconts.items():
            assign = requests.set_values(Me.T_CONT, tcont, alloc_id=alloc_id)
            release = requests.set_values(Me.T_CONT, tcont, alloc_id=self._spec.unassigned_tcont_alloc_id)
            yield Edit("t-cont", (Me.T_CONT, tcont), assign, release, shared=self._service.onu_side is not None)

    def _ani_port(
        self, bridge: int, gal: int, port_ids: Sequence[int], vlan_filter: FilterSettings | None
    ) -> Iterator[Edit]:
        """Join the bridge to these GEM ports, through a filter and a mapper that spreads the priorities over them."""
        service = self._service
        interworking = {port_id: self._free(Me.GEM_INTERWORKING, port_id) for port_id in port_ids}
        mapper = self._free(Me.MAPPER, port_ids[0])
        port = self._free(Me.BRIDGE_PORT, _FIRST_ANI_BRIDGE_PORT + (service.vlan or 0))
        yield self._create(
            "mapper",
            Me.MAPPER,
            mapper,
            tp_pointer=NULL_POINTER,
            **dict.fromkeys(_PRIORITY_POINTERS, NULL_POINTER),
            unmarked_frame_option=1,
            default_pbit_assumption=service.priority,
        )
        yield self._create("ani-port", Me.BRIDGE_PORT, port, **self._bridge_port(bridge, (Me.MAPPER, mapper)))
        if vlan_filter:
            yield self._create("vlan-filter", Me.VLAN_FILTER, port, **vlan_filter._asdict())
        yield from self._gem_ports(interworking, mapper, gal)
        spread = [port_ids[priority * len(port_ids) // 8] for priority in range(8)]
        by_priority = service.onu_side.by_priority if service.onu_side else spread
        pointers = {key: interworking[port_id] for key, port_id in zip(_PRIORITY_POINTERS, by_priority, strict=True)}
        yield Edit("mapper", (Me.MAPPER, mapper), requests.set_values(Me.MAPPER, mapper, **pointers))

    def _vlan_filter(self) -> FilterSettings | None:
        service = self._service
        vlans = (service.vlan,) if service.vlan else ()
        if service.onu_side:
            vlans = service.onu_side.vlans
        if vlans is None or len(vlans) > _MAX_FILTERED_VLANS:
            return None
        operation = _PASS_ONLY_LISTED_VLANS if vlans else _PASS_ONLY_UNTAGGED
        return FilterSettings(b"".join(vlan.to_bytes(2) for vlan in vlans), operation, len(vlans))

    def _gem_ports(self, interworking: dict[int, int], mapper: int, gal: int) -> Iterator[Edit]:
        """The GEM port of the highest priorities gets the best queue. If the queues run out, the last is shared."""
        rate_controlled = self._mib.get(Me.ONU_G, 0, "traffic_management_option") == _RATE_CONTROLLED
        down_queues = self._queues(self._uni_instance, upstream=False) or [NULL_POINTER]
        by_id = {gem.port_id: gem for gem in self._instance.gem_ports}
        for rank, (port_id, alloc_id, encrypted) in enumerate(by_id[port_id] for port_id in reversed(interworking)):
            tcont = NULL_POINTER if alloc_id is None else self._instance.tconts[alloc_id]
            up_queues = [] if rate_controlled else self._queues(tcont, upstream=True)
            up_queues = up_queues or [tcont]
            has_key_ring = encrypted and self._spec.tc_layer == "xgtc"  # G-PON says it by PLOAM
            gem_port = self._free(Me.GEM_PORT, port_id)
            yield self._create(
                "gem-port",
                Me.GEM_PORT,
                gem_port,
                port_id=port_id,
                tcont_pointer=tcont,
                direction=_DOWNSTREAM_ONLY if alloc_id is None else _BIDIRECTIONAL,
                traffic_management_pointer_for_upstream=up_queues[min(rank, len(up_queues) - 1)],
                priority_queue_pointer_for_downstream=down_queues[min(rank, len(down_queues) - 1)],
                encryption_key_ring=int(has_key_ring),
                traffic_descriptor_profile_pointer_for_upstream=NULL_POINTER,
                traffic_descriptor_profile_pointer_for_downstream=NULL_POINTER,
            )
            yield self._create(
                "gem-interworking",
                Me.GEM_INTERWORKING,
                interworking[port_id],
                gem_port_network_ctp_connectivity_pointer=gem_port,
                interworking_option=_INTERWORK_WITH_MAPPER,
                service_profile_pointer=mapper,
                gal_profile_pointer=gal,
            )

    def _tagging_entity(self, **values: Value) -> Edit:
        association = {
            "association_type": _ASSOCIATION_TYPES[Me(self._uni_class)],
            "associated_me_pointer": self._uni_instance,
        }
        entity = (Me.EXTENDED_VLAN_TAGGING, self._find(Me.EXTENDED_VLAN_TAGGING, **association))
        return self._share("tagging", *entity, **association, **values)

    def _tagging(self) -> Iterator[Edit]:
        creation = self._tagging_entity()
        entity = creation.entity
        yield creation
        side = self._service.onu_side
        tpid = side.output_tpid if side else C_TAG
        yield Edit(
            "tagging", entity, requests.set_values(*entity, input_tpid=C_TAG, output_tpid=tpid, downstream_mode=0)
        )
        for row in side.tagging_rules if side else (self._tagging_rule().pack(),):
            yield self._write_rule(entity, row)

    def _write_rule(self, entity: Entity, row: bytes) -> Edit:
        row_filter = row[:_RULE_FILTER_BYTES]
        replaced = (old for old in self._mib.rows(*entity, _RULES_TABLE) if old.startswith(row_filter))
        earlier_row = next(replaced, row_filter + _DELETE_RULE)
        write = requests.set_values(*entity, **{_RULES_TABLE: row})
        restore = requests.set_values(*entity, **{_RULES_TABLE: earlier_row})
        return Edit("tagging", entity, write, restore)

    def _tagging_rule(self) -> TaggingRule:
        service = self._service
        if service.vlan is None:
            if service.customer_vlan is None:
                return TaggingRule()
            return TaggingRule(
                filter_inner_priority=ANY_PRIORITY, filter_inner_vid=service.customer_vlan, tags_to_remove=1
            )
        if service.customer_vlan is None:
            return TaggingRule(inner_priority=service.priority, inner_vid=service.vlan, inner_tpid=_TPID_8100)
        return TaggingRule(
            filter_inner_priority=ANY_PRIORITY,
            filter_inner_vid=service.customer_vlan,
            tags_to_remove=1,
            inner_priority=COPY_INNER_PRIORITY,
            inner_vid=service.vlan,
            inner_tpid=_TPID_8100,
        )

    def _multicast_path(self, bridge: int, gal: int) -> Iterator[Edit]:
        gem_port = self._find(Me.GEM_PORT, port_id=MULTICAST_GEM_PORT)
        yield self._share(
            "multicast-gem-port",
            Me.GEM_PORT,
            gem_port,
            port_id=MULTICAST_GEM_PORT,
            direction=_DOWNSTREAM_ONLY,
            tcont_pointer=NULL_POINTER,
            traffic_management_pointer_for_upstream=NULL_POINTER,
            priority_queue_pointer_for_downstream=NULL_POINTER,
            traffic_descriptor_profile_pointer_for_upstream=NULL_POINTER,
            traffic_descriptor_profile_pointer_for_downstream=NULL_POINTER,
        )
        interworking = self._find(Me.MULTICAST_GEM_INTERWORKING, gem_port_network_ctp_connectivity_pointer=gem_port)
        point = (Me.MULTICAST_GEM_INTERWORKING, interworking)
        yield self._share(
            "multicast-interworking",
            *point,
            gal_profile_pointer=gal,
            gem_port_network_ctp_connectivity_pointer=gem_port,
        )
        addresses = pack(">HH", MULTICAST_GEM_PORT, 0) + _ALL_STREAMS
        yield Edit("multicast-interworking", point, requests.set_values(*point, ipv4_multicast_address_table=addresses))
        tp_type = _TP_TYPES[Me.MULTICAST_GEM_INTERWORKING]
        port = self._find(Me.BRIDGE_PORT, tp_pointer=interworking, tp_type=tp_type, bridge_id_pointer=bridge)
        yield self._share("multicast-port", Me.BRIDGE_PORT, port, **self._bridge_port(bridge, point))

    def _multicast_rules(self, uni_port: int, vlan: int) -> Iterator[Edit]:
        profile = self._free(Me.MULTICAST_PROFILE, uni_port)
        customer_vlan = self._service.customer_vlan
        yield self._create(
            "multicast-profile",
            Me.MULTICAST_PROFILE,
            profile,
            igmp_version=3,
            immediate_leave=1,
            downstream_igmp_and_multicast_tci=_STRIP_TAG
            if customer_vlan is None
            else _REPLACE_VID + customer_vlan.to_bytes(2),
        )
        allowed = pack(">HHH4x8s6x", _WRITE_ROW, MULTICAST_GEM_PORT, vlan, _ALL_STREAMS)
        allow = requests.set_values(Me.MULTICAST_PROFILE, profile, dynamic_access_control_list_table=allowed)
        yield Edit("multicast-profile", (Me.MULTICAST_PROFILE, profile), allow)
        yield self._create(
            "multicast-subscriber", Me.MULTICAST_SUBSCRIBER, uni_port, multicast_operations_profile_pointer=profile
        )

    def _create(self, part: Part, class_id: int, instance: int, /, **values: Value) -> Edit:
        create = requests.create(class_id, instance, **values)
        return Edit(part, (class_id, instance), create, requests.delete(class_id, instance))

    def _share(self, part: Part, class_id: int, instance: int, /, **values: Value) -> Edit:
        """Use an entity that other services may use too, creating it if it is not there."""
        create = None if (class_id, instance) in self._mib else requests.create(class_id, instance, **values)
        return Edit(part, (class_id, instance), create, requests.delete(class_id, instance), shared=True)

    def _bridge_port(self, bridge: int, point: Entity) -> dict[str, int]:
        """Return the attributes of a new port that joins a termination point to a bridge."""
        ports = (self._mib.read(Me.BRIDGE_PORT, port) for port in self._mib.instances(Me.BRIDGE_PORT))
        taken = {port.get("port_num") for port in ports if port.get("bridge_id_pointer") == bridge}
        class_id, instance = point
        return {
            "bridge_id_pointer": bridge,
            "port_path_cost": 1,
            "tp_type": _TP_TYPES[Me(class_id)],
            "tp_pointer": instance,
            "port_num": next((number for number in range(1, 255) if number not in taken), 255),
        }

    def _queues(self, port: int, upstream: bool) -> list[int]:
        """Return the queues of a T-CONT or UNI, the highest priority first."""
        related = (
            (self._mib.get(Me.PRIORITY_QUEUE, queue, "related_port", 0), queue)
            for queue in self._mib.instances(Me.PRIORITY_QUEUE)
            if (queue >= _FIRST_UPSTREAM_QUEUE) == upstream
        )
        return [queue for port_and_priority, queue in sorted(related) if port_and_priority >> 16 == port]

    def _find(self, class_id: int, **values: int) -> int:
        """Return the instance that has these values, or else a free one."""
        for instance in self._mib.instances(class_id):
            if values.items() <= self._mib.read(class_id, instance).items():
                return instance
        is_multicast = class_id in (Me.GEM_PORT, Me.MULTICAST_GEM_INTERWORKING)
        return self._free(class_id, MULTICAST_GEM_PORT if is_multicast else self._uni_instance)

    def _free(self, class_id: int, instance: int) -> int:
        """Take the first free instance number from this one on."""
        while (
            instance in (0, NULL_POINTER) or (class_id, instance) in self._mib or (class_id, instance) in self._chosen
        ):
            instance = instance % 0xFFFE + 1
        self._chosen.append((class_id, instance))
        return instance
