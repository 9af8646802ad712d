"""Which attribute points at which class: for finding dangling pointers, and for drawing a MIB."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .catalog import AttributeValue, find_class
from .codes import NULL_POINTER, Me
from .mib import Mib


class _Target(NamedTuple):
    """What a pointer attribute may point at: one of `classes`, or the class that another attribute selects."""

    classes: tuple[int, ...] = ()
    chosen_by: str = ""
    """The attribute whose value selects the class from `choices`."""
    choices: tuple[tuple[int, int], ...] = ()
    zero_is_null: bool = False


def _to(*classes: int) -> _Target:
    return _Target(classes)


def _optional(*classes: int) -> _Target:
    """Describe a pointer that OLTs leave at zero when it is unused."""
    return _Target(classes, zero_is_null=True)


def _selected_by(key: str, choices: dict[int, int]) -> _Target:
    return _Target(chosen_by=key, choices=tuple(choices.items()))


# The class that each code stands for, in a bridge port's TP type and in extended VLAN tagging's association type.
BRIDGE_PORT_TYPES = {1: 11, 2: 14, 3: 130, 4: 134, 5: 266, 6: 281, 7: 98, 9: 286, 11: 329, 12: 162, 13: 418}
TAGGING_ASSOCIATIONS = {0: 47, 1: 130, 2: 11, 3: 134, 4: 98, 5: 266, 6: 281, 7: 162, 9: 286, 10: 329, 11: 333, 12: 418}
_INTERWORKING = {
    "gem_port_network_ctp_connectivity_pointer": _to(Me.GEM_PORT),
    "service_profile_pointer": _selected_by("interworking_option", {0: 21, 1: 45, 5: 130}),
    "gal_profile_pointer": _optional(Me.GAL_ETHERNET_PROFILE),
}
_TARGETS: dict[int, dict[str, _Target]] = {
    Me.BRIDGE_PORT: {
        "bridge_id_pointer": _to(Me.BRIDGE),
        "tp_pointer": _selected_by("tp_type", BRIDGE_PORT_TYPES),
        "outbound_td_pointer": _optional(Me.TRAFFIC_DESCRIPTOR),
        "inbound_td_pointer": _optional(Me.TRAFFIC_DESCRIPTOR),
    },
    Me.VLAN_TAGGING: {
        "associated_me_pointer": _selected_by(
            "association_type", {1: 134, 2: 130, 3: 47, 5: 266, 6: 281, 10: 11, 11: 329}
        )
    },
    Me.MAPPER: {
        "tp_pointer": _selected_by("tp_type", {1: 11, 2: 134, 3: 286, 4: 98, 6: 162, 7: 329}),
        **{f"interwork_tp_pointer_for_pbit_priority_{bit}": _to(Me.GEM_INTERWORKING) for bit in range(8)},
    },
    136: {"ip_host_pointer": _to(Me.IP_HOST, Me.IPV6_HOST)},
    137: {"security_pointer": _optional(148), "address_pointer": _optional(157)},
    139: {
        "user_protocol_pointer": _to(153, 155),
        "pptp_pointer": _to(Me.POTS_UNI),
        "voip_media_profile_pointer": _to(142),
    },
    142: {"voice_service_profile_pointer": _to(58), "rtp_profile_pointer": _to(143)},
    150: {
        "proxy_server_address_pointer": _optional(157),
        "outbound_proxy_address_pointer": _optional(157),
        "tcp_udp_pointer": _optional(136),
    },
    153: {"sip_agent_pointer": _to(150), "pptp_pointer": _to(Me.POTS_UNI)},
    Me.EXTENDED_VLAN_TAGGING: {"associated_me_pointer": _selected_by("association_type", TAGGING_ASSOCIATIONS)},
    Me.GEM_INTERWORKING: _INTERWORKING,
    Me.GEM_PORT: {
        "tcont_pointer": _to(Me.T_CONT),
        "traffic_management_pointer_for_upstream": _to(Me.PRIORITY_QUEUE, Me.T_CONT),
        "traffic_descriptor_profile_pointer_for_upstream": _optional(Me.TRAFFIC_DESCRIPTOR),
        "priority_queue_pointer_for_downstream": _optional(Me.PRIORITY_QUEUE),
        "traffic_descriptor_profile_pointer_for_downstream": _optional(Me.TRAFFIC_DESCRIPTOR),
    },
    Me.PRIORITY_QUEUE: {"traffic_scheduler_pointer": _optional(Me.TRAFFIC_SCHEDULER)},
    Me.TRAFFIC_SCHEDULER: {
        "tcont_pointer": _optional(Me.T_CONT),
        "traffic_scheduler_pointer": _optional(Me.TRAFFIC_SCHEDULER),
    },
    Me.MULTICAST_GEM_INTERWORKING: {key: _INTERWORKING[key] for key in _INTERWORKING if "service" not in key},
    Me.MULTICAST_SUBSCRIBER: {"multicast_operations_profile_pointer": _optional(Me.MULTICAST_PROFILE)},
    Me.VEIP: {"tcp_udp_pointer": _optional(136)},
}
_DOWNSTREAM_GEM_PORT = 2
_UPSTREAM_ONLY = ("tcont_pointer", "traffic_management_pointer_for_upstream")

IMPLICIT_PARENTS: dict[int, tuple[int, ...]] = {
    **dict.fromkeys((24, 89, 296), (Me.ETHERNET_UNI,)),
    **dict.fromkeys((46, 51), (Me.BRIDGE,)),
    **dict.fromkeys((48, 49, 50, 52, 79, 84, 321, 322), (Me.BRIDGE_PORT,)),
    **dict.fromkeys((310, 311), (Me.BRIDGE_PORT, Me.MAPPER)),
    **dict.fromkeys((267, 341), (Me.GEM_PORT,)),
    **dict.fromkeys((312, 344, 345, 346, 454), (Me.ANI_G,)),
    **dict.fromkeys(range(444, 453), (Me.TWDM_CHANNEL,)),
    135: (Me.IP_HOST,),
    276: (Me.GEM_INTERWORKING,),
    453: (Me.ANI_G, Me.TWDM_CHANNEL),
}
"""The parent classes of entities that belong to another by having its instance number."""


class Pointer(NamedTuple):
    """A link from one entity to another. It is dangling if the other does not exist."""

    class_id: int
    instance: int
    key: str
    """The attribute, or `instance` where the link is the instance number itself."""
    target_class_id: int
    target_instance: int
    dangling: bool


class _Link(NamedTuple):
    """A pointer whose target is yet to be looked up among the classes that it may have."""

    key: str
    classes: tuple[int, ...]
    instance: int


def pointers(mib: Mib, class_id: int, instance: int) -> list[Pointer]:
    """Return where one entity points. Null pointers, and those that its settings leave unused, are left out."""
    values = mib.read(class_id, instance)
    links = []
    if class_id in IMPLICIT_PARENTS:
        links.append(_Link("instance", IMPLICIT_PARENTS[class_id], instance))
    links += _attribute_links(mib, class_id, values)
    links += _monitoring_links(class_id, values)
    found = []
    for link in links:
        present = [candidate for candidate in link.classes if (candidate, link.instance) in mib]
        target_class_id = present[0] if present else link.classes[0]
        found.append(Pointer(class_id, instance, link.key, int(target_class_id), link.instance, dangling=not present))
    return found


def _attribute_links(mib: Mib, class_id: int, values: Mapping[str, AttributeValue]) -> Iterator[_Link]:
    downstream_only = class_id == Me.GEM_PORT and values.get("direction") == _DOWNSTREAM_GEM_PORT
    for key, target in _TARGETS.get(class_id, {}).items():
        value = values.get(key, NULL_POINTER)
        if value == NULL_POINTER or (downstream_only and key in _UPSTREAM_ONLY):
            continue
        selector = values.get(target.chosen_by)
        classes = target.classes or tuple(choice for code, choice in target.choices if code == selector)
        if not classes:
            continue
        if value == 0 and target.zero_is_null and (classes[0], 0) not in mib:
            continue
        yield _Link(key, classes, value)


def _monitoring_links(class_id: int, values: Mapping[str, AttributeValue]) -> Iterator[_Link]:
    """Yield the entity that an extended PM entity watches, or the thresholds of a classical one."""
    control_block = values.get("control_block")
    if control_block:
        parent_class_id = int.from_bytes(control_block[2:4])
        yield _Link("control_block", (parent_class_id,), int.from_bytes(control_block[4:6]))
        return
    layout = find_class(class_id)
    if layout and layout.is_pm:
        key = layout.attributes[1].key
        has_64_bit_thresholds = "64" in key  # those are in another class
        if values.get(key, 0) not in (0, NULL_POINTER) and not has_64_bit_thresholds:
            yield _Link(key, (Me.THRESHOLD_DATA_1,), values[key])


def dangling_pointers(mib: Mib) -> list[Pointer]:
    return [pointer for name in mib for pointer in pointers(mib, *name) if pointer.dangling]
