"""Which attribute points at which class: for finding dangling pointers, and for drawing a MIB."""

from typing import NamedTuple

from .catalog import find_class
from .codes import NULL_POINTER, Me
from .mib import Mib


class _Target(NamedTuple):
    classes: tuple[int, ...] = ()
    chosen_by: str = ""
    """The attribute whose value selects the class from `choices`."""
    choices: tuple[tuple[int, int], ...] = ()
    zero_is_null: bool = False


def _to(*classes: int) -> _Target:
    return _Target(classes)


def _maybe(*classes: int) -> _Target:
    return _Target(classes, zero_is_null=True)


def _by(key: str, choices: dict[int, int]) -> _Target:
    return _Target((), key, tuple(choices.items()))


BRIDGE_PORT_TYPES = {1: 11, 2: 14, 3: 130, 4: 134, 5: 266, 6: 281, 7: 98, 9: 286, 11: 329, 12: 162, 13: 418}
TAGGING_ASSOCIATIONS = {0: 47, 1: 130, 2: 11, 3: 134, 4: 98, 5: 266, 6: 281, 7: 162, 9: 286, 10: 329, 11: 333, 12: 418}
_INTERWORKING = {
    "gem_port_network_ctp_connectivity_pointer": _to(Me.GEM_PORT),
    "service_profile_pointer": _by("interworking_option", {0: 21, 1: 45, 5: 130}),
    "gal_profile_pointer": _maybe(Me.GAL_ETHERNET_PROFILE),
}
_TARGETS: dict[int, dict[str, _Target]] = {
    Me.BRIDGE_PORT: {
        "bridge_id_pointer": _to(Me.BRIDGE),
        "tp_pointer": _by("tp_type", BRIDGE_PORT_TYPES),
        "outbound_td_pointer": _maybe(Me.TRAFFIC_DESCRIPTOR),
        "inbound_td_pointer": _maybe(Me.TRAFFIC_DESCRIPTOR),
    },
    Me.VLAN_TAGGING: {
        "associated_me_pointer": _by("association_type", {1: 134, 2: 130, 3: 47, 5: 266, 6: 281, 10: 11, 11: 329})
    },
    Me.MAPPER: {
        "tp_pointer": _by("tp_type", {1: 11, 2: 134, 3: 286, 4: 98, 6: 162, 7: 329}),
        **{f"interwork_tp_pointer_for_pbit_priority_{bit}": _to(Me.GEM_INTERWORKING) for bit in range(8)},
    },
    136: {"ip_host_pointer": _to(Me.IP_HOST, Me.IPV6_HOST)},
    137: {"security_pointer": _maybe(148), "address_pointer": _maybe(157)},
    139: {
        "user_protocol_pointer": _to(153, 155),
        "pptp_pointer": _to(Me.POTS_UNI),
        "voip_media_profile_pointer": _to(142),
    },
    142: {"voice_service_profile_pointer": _to(58), "rtp_profile_pointer": _to(143)},
    150: {
        "proxy_server_address_pointer": _maybe(157),
        "outbound_proxy_address_pointer": _maybe(157),
        "tcp_udp_pointer": _maybe(136),
    },
    153: {"sip_agent_pointer": _to(150), "pptp_pointer": _to(Me.POTS_UNI)},
    Me.EXTENDED_VLAN_TAGGING: {"associated_me_pointer": _by("association_type", TAGGING_ASSOCIATIONS)},
    Me.GEM_INTERWORKING: _INTERWORKING,
    Me.GEM_PORT: {
        "tcont_pointer": _to(Me.T_CONT),
        "traffic_management_pointer_for_upstream": _to(Me.PRIORITY_QUEUE, Me.T_CONT),
        "traffic_descriptor_profile_pointer_for_upstream": _maybe(Me.TRAFFIC_DESCRIPTOR),
        "priority_queue_pointer_for_downstream": _maybe(Me.PRIORITY_QUEUE),
        "traffic_descriptor_profile_pointer_for_downstream": _maybe(Me.TRAFFIC_DESCRIPTOR),
    },
    Me.PRIORITY_QUEUE: {"traffic_scheduler_pointer": _maybe(Me.TRAFFIC_SCHEDULER)},
    Me.TRAFFIC_SCHEDULER: {
        "tcont_pointer": _maybe(Me.T_CONT),
        "traffic_scheduler_pointer": _maybe(Me.TRAFFIC_SCHEDULER),
    },
    Me.MULTICAST_GEM_INTERWORKING: {key: _INTERWORKING[key] for key in _INTERWORKING if "service" not in key},
    Me.MULTICAST_SUBSCRIBER: {"multicast_operations_profile_pointer": _maybe(Me.MULTICAST_PROFILE)},
    Me.VEIP: {"tcp_udp_pointer": _maybe(136)},
}
_UPSTREAM_ONLY = ("tcont_pointer", "traffic_management_pointer_for_upstream")

IMPLICIT_PARENTS: dict[int, tuple[int, ...]] = {
    **dict.fromkeys((24, 89, 296), (11,)),
    **dict.fromkeys((46, 51), (45,)),
    **dict.fromkeys((48, 49, 50, 52, 79, 84, 321, 322), (47,)),
    **dict.fromkeys((310, 311), (47, 130)),
    **dict.fromkeys((267, 341), (268,)),
    **dict.fromkeys((312, 344, 345, 346, 454), (263,)),
    **dict.fromkeys(range(444, 453), (443,)),
    135: (134,),
    276: (266,),
    453: (263, 443),
}
"""Entities that belong to another by having its instance number."""


class Pointer(NamedTuple):
    class_id: int
    instance: int
    key: str
    """The attribute, or `instance` where the link is the instance number itself."""
    target_class_id: int
    target_instance: int
    dangling: bool


def pointers(mib: Mib, class_id: int, instance: int) -> list[Pointer]:
    """Where one entity points. Null pointers, and those that its settings leave unused, are left out."""
    values = mib.read(class_id, instance)
    links = [("instance", IMPLICIT_PARENTS[class_id], instance)] if class_id in IMPLICIT_PARENTS else []
    for key, target in _TARGETS.get(class_id, {}).items():
        value = values.get(key, NULL_POINTER)
        classes = target.classes or tuple(to for code, to in target.choices if code == values.get(target.chosen_by))
        unused = class_id == Me.GEM_PORT and values.get("direction") == 2 and key in _UPSTREAM_ONLY
        if (
            classes
            and not unused
            and value != NULL_POINTER
            and (value or not target.zero_is_null or (classes[0], 0) in mib)
        ):
            links.append((key, classes, value))
    if block := values.get("control_block"):
        links.append(("control_block", (int.from_bytes(block[2:4]),), int.from_bytes(block[4:6])))
    elif (layout := find_class(class_id)) and layout.is_pm:
        key = layout.attributes[1].key
        if values.get(key, 0) not in (0, NULL_POINTER) and "64" not in key:
            links.append((key, (Me.THRESHOLD_DATA_1,), values[key]))
    found = []
    for key, classes, value in links:
        present = [each for each in classes if (each, value) in mib]
        found.append(Pointer(class_id, instance, key, int((present or classes)[0]), value, not present))
    return found


def dangling_pointers(mib: Mib) -> list[Pointer]:
    return [pointer for name in mib for pointer in pointers(mib, *name) if pointer.dangling]
