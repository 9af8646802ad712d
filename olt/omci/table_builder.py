"""Builds a service around the VLAN rules and filters of another ONU, such as those in a dump."""

from collections.abc import Iterator

from ...protocol.omci import requests
from ...protocol.omci.codes import Me
from ...protocol.omci.vlan_tables import ENHANCED_RULE_TABLE, RULE_TABLE, VlanTables
from .service_builder import Edit, ServiceBuilder

_WRITE_ROW = 0x40
"""The set control of a row of the enhanced table, in its first byte."""


class TableBuilder(ServiceBuilder):
    """Each filter gets a bridge port to the PON and a GEM port of its own. They share one T-CONT."""

    @property
    def _tables(self) -> VlanTables:
        assert self._service.tables is not None
        return self._service.tables

    def _network_side(self, bridge: int, gal: int) -> Iterator[Edit]:
        yield from self._assign_tconts()
        for vlan_filter, port_id in zip(self._tables.network_filters, self._instance.port_ids, strict=True):
            yield from self._ani_port(bridge, gal, [port_id], vlan_filter)
        if user_filter := self._tables.user_filter:
            yield self._create("vlan-filter", Me.VLAN_FILTER, self._uni_port(), **user_filter._asdict())

    def _tagging(self) -> Iterator[Edit]:
        tables = self._tables
        creation = self._tagging_entity(enhanced_mode=int(tables.enhanced))
        entity = creation.entity
        yield creation
        settings = {key: getattr(tables, key) for key in ("input_tpid", "output_tpid", "downstream_mode")}
        yield Edit("tagging", entity, requests.set_values(*entity, **settings))
        if any(tables.dscp_map):
            yield Edit("tagging", entity, requests.set_values(*entity, dscp_to_pbit_mapping=tables.dscp_map))
        for row in tables.rows:
            value = (
                {ENHANCED_RULE_TABLE: bytes([row[0] & 0x3F | _WRITE_ROW]) + row[1:]}
                if tables.enhanced
                else {RULE_TABLE: row}
            )
            yield Edit("tagging", entity, requests.set_values(*entity, **value))
