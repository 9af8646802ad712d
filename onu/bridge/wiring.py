"""The MIB, indexed for the data path. Pointers may dangle: they are followed only when a frame needs them."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ...protocol import ethernet
from ...protocol.ethernet.tagging import Tagged, Tagging
from ...protocol.ethernet.vlan import simple_tagging_rows
from ...protocol.ethernet.vlan_filter import VlanFilter
from ...protocol.omci.catalog import entity_class
from ...protocol.omci.codes import NULL_POINTER, Me
from ...protocol.omci.mib import Mib
from ...protocol.omci.tables import split_rows
from ...protocol.omci.upload import Opaque
from ...protocol.omci.vlan_tables import ENHANCED_RULE_TABLE, RULE_TABLE
from .route import Ref

Values = Mapping[str, Any]
"""An entity's decoded attributes by key. The catalogue decides the type of each."""

# The bits of a GEM port's direction.
UPSTREAM = 1
DOWNSTREAM = 2

UNI_CLASSES = (Me.ETHERNET_UNI, Me.VEIP)
PORT_ENDS = {1: Me.ETHERNET_UNI, 3: Me.MAPPER, 5: Me.GEM_INTERWORKING, 6: Me.MULTICAST_GEM_INTERWORKING, 11: Me.VEIP}
MAPPER_ENDS = {1: Me.ETHERNET_UNI, 7: Me.VEIP}
MAPPER_POINTERS = tuple(f"interwork_tp_pointer_for_pbit_priority_{priority}" for priority in range(8))
_TAGGING_PLACES = {
    0: Me.BRIDGE_PORT,
    1: Me.MAPPER,
    2: Me.ETHERNET_UNI,
    5: Me.GEM_INTERWORKING,
    6: Me.MULTICAST_GEM_INTERWORKING,
    10: Me.VEIP,
}
_SIMPLE_TAGGING_PLACES = {2: Me.MAPPER, 3: Me.BRIDGE_PORT, 5: Me.GEM_INTERWORKING, 10: Me.ETHERNET_UNI, 11: Me.VEIP}


def read(mib: Mib, class_id: int, instance: int) -> Values | None:
    """Return an entity's values, with tables as lists of rows. An attribute that the ONU lacks reads as zero."""
    entity = mib.entity(class_id, instance)
    return None if entity is None or isinstance(entity, Opaque) else _decoded(class_id, entity)


@lru_cache(maxsize=2048)
def _decoded(class_id: int, raws: tuple[bytes | None, ...]) -> Values:
    """Decode an entity. The cache lets ONUs that are provisioned alike share the result."""
    return {
        item.key: split_rows(raw or b"", item.size) if item.is_table else item.decode(raw or bytes(item.size))
        for item, raw in zip(entity_class(class_id).attributes, raws, strict=True)
    }


class Wiring:
    """The entities of the data path and the pointers between them, for one state of the MIB."""

    __slots__ = ("_mib", "_values", "filters", "gem_ports", "members", "pointing_at", "taggings", "unis")

    def __init__(self, mib: Mib) -> None:
        self._mib = mib
        self._values: dict[tuple[Me, int], Values | None] = {}
        self.unis: list[Ref] = [Ref(kind, instance) for kind in UNI_CLASSES for instance, _ in self.every(kind)]
        self.gem_ports = {values["port_id"]: instance for instance, values in self.every(Me.GEM_PORT)}
        self.members: defaultdict[int, list[int]] = defaultdict(list)
        """The ports of each bridge."""
        self.pointing_at: defaultdict[Ref, list[Ref]] = defaultdict(list)
        """The next entities on the way to the bridge."""
        self.filters = {
            instance: VlanFilter(values["vlan_filter_list"], values["forward_operation"], values["number_of_entries"])
            for instance, values in self.every(Me.VLAN_FILTER)
        }
        self.taggings: dict[Ref, tuple[Ref, Tagging]] = {}
        """By the place where it applies: the entity that tags, and its rules."""
        self._index_pointers()
        self._index_taggings()

    def get(self, class_id: Me, instance: int) -> Values | None:
        ref = class_id, instance
        if ref not in self._values:
            self._values[ref] = read(self._mib, class_id, instance)
        return self._values[ref]

    def every(self, class_id: Me) -> list[tuple[int, Values]]:
        found = ((instance, self.get(class_id, instance)) for instance in self._mib.instances(class_id))
        return [(instance, values) for instance, values in found if values is not None]

    def end_of(self, port: int) -> Ref | None:
        """Return what a bridge port leads to, if that is something that carries Ethernet here."""
        values = self.get(Me.BRIDGE_PORT, port)
        kind = PORT_ENDS.get(values["tp_type"]) if values else None
        return Ref(kind, values["tp_pointer"]) if values and kind else None

    def _index_pointers(self) -> None:
        for port, values in self.every(Me.BRIDGE_PORT):
            if end := self.end_of(port):
                self.members[values["bridge_id_pointer"]].append(port)
                self.pointing_at[end].append(Ref(Me.BRIDGE_PORT, port))
        for mapper, values in self.every(Me.MAPPER):
            for pointer in sorted({values[key] for key in MAPPER_POINTERS} - {NULL_POINTER}):
                self.pointing_at[Ref(Me.GEM_INTERWORKING, pointer)].append(Ref(Me.MAPPER, mapper))
            if kind := MAPPER_ENDS.get(values["tp_type"]):
                self.pointing_at[Ref(kind, values["tp_pointer"])].append(Ref(Me.MAPPER, mapper))
        for kind in (Me.GEM_INTERWORKING, Me.MULTICAST_GEM_INTERWORKING):
            for instance, values in self.every(kind):
                gem_port = values["gem_port_network_ctp_connectivity_pointer"]
                self.pointing_at[Ref(Me.GEM_PORT, gem_port)].append(Ref(kind, instance))

    def _index_taggings(self) -> None:
        for instance, values in self.every(Me.VLAN_TAGGING):
            kind = _SIMPLE_TAGGING_PLACES.get(values["association_type"])
            place = Ref(kind, values["associated_me_pointer"]) if kind else Ref(Me.ETHERNET_UNI, instance)
            self.taggings[place] = Ref(Me.VLAN_TAGGING, instance), _SimpleTagging(values)
        for instance, values in self.every(Me.EXTENDED_VLAN_TAGGING):
            if kind := _TAGGING_PLACES.get(values["association_type"]):
                enhanced = bool(values["enhanced_mode"])
                tagging = Tagging(
                    values[ENHANCED_RULE_TABLE if enhanced else RULE_TABLE],
                    values["input_tpid"],
                    values["output_tpid"],
                    values["downstream_mode"],
                    values["dscp_to_pbit_mapping"],
                    enhanced,
                )
                place = Ref(kind, values["associated_me_pointer"])
                self.taggings[place] = Ref(Me.EXTENDED_VLAN_TAGGING, instance), tagging


class _SimpleTagging(Tagging):
    """Class 78, which came before 171: it sets or adds a tag upstream, and may strip one downstream."""

    __slots__ = ("_strips",)

    def __init__(self, values: Values) -> None:
        mode = values["upstream_vlan_tagging_operation_mode"]
        super().__init__(simple_tagging_rows(mode, values["upstream_vlan_tag_tci_value"]))
        self._strips = values["downstream_vlan_tagging_operation_mode"] == 1

    def downstream(self, frame: bytes) -> Tagged:
        return Tagged(ethernet.retag(frame, len(ethernet.tags(frame)[:1])) if self._strips else frame, None)
