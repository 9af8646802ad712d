"""Gather from a MIB what decides which of a subscriber's frames pass: a UNI's tagging, and its bridge's filters."""

from collections.abc import Iterator
from typing import NamedTuple

from ..ethernet import C_TAG
from ..ethernet.tagging import Tagging
from ..ethernet.vlan import DEFAULT_ROWS, simple_tagging_rows
from ..ethernet.vlan_filter import VlanFilter
from .codes import Me
from .mib import Mib
from .pointers import pointers

RULE_TABLE = "received_frame_vlan_tagging_operation_table"
ENHANCED_RULE_TABLE = "enhanced_received_frame_classification_and_processing_table"
_UNI_CLASSES = (Me.ETHERNET_UNI, Me.VEIP)
_NETWORK_CLASSES = (Me.MAPPER, Me.GEM_INTERWORKING)
_DSCP_MAP_BYTES = 24
_FILTER_LIST_BYTES = 24

Name = tuple[int, int]
"""A class and an instance."""


class FilterSettings(NamedTuple):
    """The attributes of a class 84 entity, under their keys."""

    vlan_filter_list: bytes
    forward_operation: int
    number_of_entries: int

    def vlan_filter(self) -> VlanFilter:
        return VlanFilter(*self)


class VlanTables(NamedTuple):
    """The VLAN handling between one UNI and the PON."""

    entity: Name | None = None
    """The entity that tags. None if the MIB has none, or does not show its rules."""
    place: Name | None = None
    """What that entity acts on, if that is known."""
    rows: tuple[bytes, ...] = DEFAULT_ROWS
    input_tpid: int = C_TAG
    output_tpid: int = C_TAG
    downstream_mode: int = 0
    dscp_map: bytes = bytes(_DSCP_MAP_BYTES)
    enhanced: bool = False
    user_filter: FilterSettings | None = None
    """That of the UNI's bridge port."""
    network_filters: tuple[FilterSettings | None, ...] = (None,)
    """That of each bridge port to the PON, with None for a port that has none. A frame needs to pass only one."""

    def tagging(self) -> Tagging:
        return Tagging(self.rows, self.input_tpid, self.output_tpid, self.downstream_mode, self.dscp_map, self.enhanced)


def filter_settings(mib: Mib, instance: int) -> FilterSettings | None:
    """Return a class 84 entity's settings, or None if it is absent or its forward operation is unknown."""
    values = mib.read(Me.VLAN_FILTER, instance)
    if "forward_operation" not in values:
        return None
    listed = values.get("vlan_filter_list", bytes(_FILTER_LIST_BYTES))
    count = values.get("number_of_entries", (len(listed.rstrip(b"\0")) + 1) // 2)
    return FilterSettings(listed, values["forward_operation"], count)


def attached_to(mib: Mib, class_id: int, instance: int) -> Name | None:
    """Return the entity that a tagging, filter or bridge port acts on; for a bridge port, what that leads to."""
    for pointer in pointers(mib, class_id, instance):
        if pointer.key in ("associated_me_pointer", "tp_pointer", "instance"):
            target = pointer.target_class_id, pointer.target_instance
            if pointer.target_class_id == Me.BRIDGE_PORT:
                return attached_to(mib, *target) or target
            return target
    return None


def _taggings(mib: Mib) -> Iterator[VlanTables]:
    for instance in mib.instances(Me.EXTENDED_VLAN_TAGGING):
        entity = int(Me.EXTENDED_VLAN_TAGGING), instance
        values = mib.read(*entity)
        enhanced = bool(values.get("enhanced_mode"))
        table = ENHANCED_RULE_TABLE if enhanced else RULE_TABLE
        if table in values:
            yield VlanTables(
                entity,
                attached_to(mib, *entity),
                tuple(mib.rows(*entity, table)),
                values.get("input_tpid", C_TAG),
                values.get("output_tpid", C_TAG),
                values.get("downstream_mode", 0),
                values.get("dscp_to_pbit_mapping", bytes(_DSCP_MAP_BYTES)),
                enhanced,
            )
    for instance in mib.instances(Me.VLAN_TAGGING):
        entity = int(Me.VLAN_TAGGING), instance
        values = mib.read(*entity)
        mode = values.get("upstream_vlan_tagging_operation_mode", 0)
        rows = simple_tagging_rows(mode, values.get("upstream_vlan_tag_tci_value", 0))
        yield VlanTables(entity, attached_to(mib, *entity) or (int(Me.ETHERNET_UNI), instance), rows)


class _Bridges:
    """Which bridge ports lead to a UNI, and which filters stand on each bridge's way to the PON."""

    def __init__(self, mib: Mib) -> None:
        self._mib = mib
        self._filters = {each: filter_settings(mib, each) for each in mib.instances(Me.VLAN_FILTER)}
        self._uni_ports: dict[Name | None, int] = {}
        self._network_filters: dict[int, dict[FilterSettings | None, None]] = {}
        unplaced = dict(self._filters)
        for port in mib.instances(Me.BRIDGE_PORT):
            end = attached_to(mib, Me.BRIDGE_PORT, port)
            if end and end[0] in _NETWORK_CLASSES:
                self._network_filters.setdefault(self._bridge_of(port), {})[self._filters.get(port)] = None
            elif end:
                unplaced.pop(port, None)
                if end[0] in _UNI_CLASSES:
                    self._uni_ports[end] = port
        self._all_network_filters = tuple(dict.fromkeys(filter(None, unplaced.values())))

    def _bridge_of(self, port: int) -> int:
        return self._mib.get(Me.BRIDGE_PORT, port, "bridge_id_pointer", 0)

    def has(self, uni: Name | None) -> bool:
        return uni in self._uni_ports

    def with_filters(self, tables: VlanTables) -> VlanTables:
        """Add the filters of the UNI's bridge. Without the bridge ports, each filter is taken to face the PON."""
        port = self._uni_ports.get(tables.place)
        if port is None:
            return tables._replace(network_filters=self._all_network_filters or (None,))
        network_filters = tuple(self._network_filters.get(self._bridge_of(port), self._all_network_filters))
        return tables._replace(user_filter=self._filters.get(port), network_filters=network_filters or (None,))


def vlan_tables(mib: Mib) -> list[VlanTables]:
    """Return the tables of each UNI that has any. The MIB may be partial, as a dump is."""
    bridges = _Bridges(mib)
    not_a_subscribers = (Me.IP_HOST, Me.MULTICAST_GEM_INTERWORKING)
    found = [each for each in _taggings(mib) if each.place is None or each.place[0] not in not_a_subscribers]
    found = [each for each in found if bridges.has(each.place)] or found
    if found:
        return [bridges.with_filters(each) for each in found]
    only_filters = bridges.with_filters(VlanTables())
    return [only_filters] if any(only_filters.network_filters) else []
