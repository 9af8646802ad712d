"""What a new entity holds before anything is set, and which entities come and go with it."""

from functools import cache

from .catalog import Value, entity_class
from .codes import NULL_POINTER, Me

Values = tuple[bytes | None, ...]
"""An entity's raw values in index order. None stands for an attribute that it lacks, or that is not known."""

# Three extended VLAN tagging rules, by which frames with two tags, one or none pass unchanged.
_DEFAULT_TAGGING_TABLE = b"".join(
    bytes.fromhex(filters + "000f0000000f0000")
    for filters in ("e8000000e8000000", "f8000000e8000000", "f8000000f8000000")
)
_NONZERO_DEFAULTS: dict[int, dict[str, Value]] = {
    Me.ETHERNET_UNI: {"sensed_type": 47, "configuration_ind": 3, "max_frame_size": 1518, "bridged_or_ip_ind": 2},
    Me.BRIDGE_PORT: {"outbound_td_pointer": NULL_POINTER, "inbound_td_pointer": NULL_POINTER},
    Me.BRIDGE_PORT_DESIGNATION: {"port_state": 3},
    Me.OLT_G: {"olt_vendor_id": " " * 4, "equipment_id": " " * 20, "version": " " * 14},
    Me.EXTENDED_VLAN_TAGGING: {
        "received_frame_vlan_tagging_operation_table_max_size": 64,
        "input_tpid": 0x8100,
        "output_tpid": 0x8100,
        "received_frame_vlan_tagging_operation_table": _DEFAULT_TAGGING_TABLE,
    },
    Me.T_CONT: {"alloc_id": NULL_POINTER, "deprecated": 1, "policy": 1},
    Me.ANI_G: {
        "sr_indication": 1,
        "gem_block_length": 48,
        "sf_threshold": 5,
        "sd_threshold": 9,
        "lower_optical_threshold": 0xFF,
        "upper_optical_threshold": 0xFF,
        "onu_response_time": 35000,
        "lower_transmit_power_threshold": 0x81,
        "upper_transmit_power_threshold": 0x81,
    },
    Me.PRIORITY_QUEUE: {"weight": 1, "packet_drop_max_p": 0xFFFF, "queue_drop_w_q": 9},
    Me.MULTICAST_PROFILE: {"last_member_query_interval": 10},
    Me.VEIP: {"tcp_udp_pointer": NULL_POINTER, "iana_assigned_port": 0xFFFF},
}

COMPANIONS: dict[int, tuple[int, ...]] = {
    Me.BRIDGE: (Me.BRIDGE_CONFIGURATION,),
    Me.BRIDGE_PORT: (
        Me.BRIDGE_PORT_DESIGNATION,
        Me.BRIDGE_PORT_FILTER_TABLE,
        Me.BRIDGE_PORT_BRIDGE_TABLE,
        Me.BRIDGE_PORT_PREASSIGNED_FILTER,
    ),
}
"""An ONU makes and deletes these by itself, under the same instance number."""


@cache
def default_values(class_id: int) -> Values:
    """Return the raw values of a new entity."""
    given = _NONZERO_DEFAULTS.get(class_id, {})
    return tuple(item.encode(given.get(item.key, b"")) for item in entity_class(class_id).attributes)
