"""Values that an ONU refuses. Pointers are never among them: an OLT may point at what it has yet to create."""

from collections.abc import Container, Iterable

from ...protocol.omci.catalog import Attribute
from ...protocol.omci.codes import Me
from ...protocol.omci.defaults import default_values
from ...protocol.omci.mib import Mib
from ...protocol.omci.tables import write_rows
from ...protocol.standards import Standard

MAX_ENTITIES = 8192
MAX_ROWS = 1024
_BOOLEAN = range(2)
_IN_ANY_CLASS: dict[str, Container[int]] = {"administrative_state": _BOOLEAN, "arc": _BOOLEAN}
_LEGAL: dict[int, dict[str, Container[int]]] = {
    Me.BRIDGE: dict.fromkeys(
        ("spanning_tree_ind", "learning_ind", "port_bridging_ind", "unknown_mac_address_discard"), _BOOLEAN
    ),
    Me.BRIDGE_PORT: {"tp_type": range(1, 14)},
    Me.VLAN_FILTER: {"forward_operation": range(0x22), "number_of_entries": range(13)},
    Me.MAPPER: {"unmarked_frame_option": _BOOLEAN, "default_pbit_assumption": range(8)},
    Me.EXTENDED_VLAN_TAGGING: {"association_type": range(13), "downstream_mode": range(9), "enhanced_mode": _BOOLEAN},
    Me.ONU2_G: {"current_connectivity_mode": range(8)},
    Me.T_CONT: {"policy": range(3)},
    Me.ANI_G: {"sf_threshold": range(3, 9), "sd_threshold": range(4, 11)},
    Me.GEM_INTERWORKING: {"interworking_option": range(8)},
    Me.GEM_PORT: {"direction": range(1, 4), "encryption_key_ring": range(4)},
    Me.TRAFFIC_SCHEDULER: {"policy": range(3)},
}


def illegal_mask(
    mib: Mib, standard: Standard, class_id: int, instance: int, values: Iterable[tuple[Attribute, bytes]]
) -> int:
    """Return the mask of those of the values that cannot be taken."""
    mask = 0
    legal = _LEGAL.get(class_id, _IN_ANY_CLASS)
    numbers: dict[str, tuple[int, int]] = {}  # the attribute's bit, and its new value
    for attribute, raw in values:
        key = attribute.key
        if attribute.is_table:
            if _overflows(mib, class_id, instance, attribute, raw):
                mask |= attribute.bit
        elif allowed := legal.get(key) or _IN_ANY_CLASS.get(key):
            if raw[0] in allowed:
                numbers[key] = attribute.bit, raw[0]
            else:
                mask |= attribute.bit
        elif class_id == Me.GEM_PORT and key == "port_id" and int.from_bytes(raw) > _max_port_id(standard):
            mask |= attribute.bit
    if class_id == Me.ANI_G:  # signal degrade has to come before signal fail
        fail_bit, fail = numbers.get("sf_threshold") or (0, mib.get(class_id, instance, "sf_threshold", 0))
        degrade_bit, degrade = numbers.get("sd_threshold") or (0, mib.get(class_id, instance, "sd_threshold", 0))
        if degrade <= fail:
            mask |= fail_bit | degrade_bit
    return mask


def _max_port_id(standard: Standard) -> int:
    return {"gtc": 4095, "xgtc": 65534}[standard.spec.tc_layer]


def _overflows(mib: Mib, class_id: int, instance: int, attribute: Attribute, written: bytes) -> bool:
    old = mib.raw(class_id, instance, attribute.index)
    old = (default_values(class_id)[attribute.index - 1] or b"") if old is None else old
    new = write_rows(class_id, attribute.index, attribute.size, old, written)
    max_rows = (class_id == Me.EXTENDED_VLAN_TAGGING and mib.get(class_id, instance, 2)) or MAX_ROWS
    return len(new) > max(len(old), max_rows * attribute.size)
