"""Follows the MIB's pointers with a frame, from a UNI up to a T-CONT or from a GEM port down to the UNIs.

A walk changes nothing, so a trace takes the very steps that a real frame takes.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from ...protocol import ethernet
from ...protocol.ethernet.vlan import TaggingRule, priority_by_dscp
from ...protocol.omci.codes import NULL_POINTER, Me
from ...protocol.standards import Standard
from .learning import Addresses
from .multicast import Snooper
from .route import Dropped, Exit, Meter, Ref, Route
from .wiring import DOWNSTREAM, MAPPER_ENDS, MAPPER_POINTERS, UNI_CLASSES, UPSTREAM, Values, Wiring

_Way = TypeVar("_Way")
_SERVICE_PROFILES = {1: Me.BRIDGE, 5: Me.MAPPER}
_BROADCAST_OPTION = 6
_RATE_CONTROLLED = 1
_UPSTREAM_QUEUE_BIT = 0x8000


class Walk:
    """One frame's walk. Flooding forks it, so it ends with several routes, at least one."""

    __slots__ = ("_addresses", "_has_link", "_port_id", "_routes", "_snooper", "_standard", "_wiring")

    def __init__(
        self,
        wiring: Wiring,
        addresses: Addresses,
        snooper: Snooper,
        has_link: Callable[[int], bool],
        standard: Standard,
    ) -> None:
        self._wiring = wiring
        self._addresses = addresses
        self._snooper = snooper
        self._standard = standard
        self._has_link = has_link
        self._routes: list[Route] = []
        self._port_id = NULL_POINTER

    def upstream(self, uni_index: int, frame: bytes) -> list[Route]:
        self._follow(Route(frame), [uni_index], self._from_uni)
        return self._routes

    def downstream(self, port_id: int, frame: bytes) -> list[Route]:
        self._port_id = port_id
        self._follow(Route(frame), [port_id], self._from_gem_port)
        return self._routes

    def _follow(self, route: Route, ways: Sequence[_Way], step: Callable[[Route, _Way], None]) -> None:
        for way in ways:
            branch = route.fork() if len(ways) > 1 else route
            try:
                step(branch, way)
            except Dropped:
                self._routes.append(branch)

    def _require(self, route: Route, class_id: Me, instance: int) -> Values:
        values = self._wiring.get(class_id, instance)
        if values is None:
            raise route.drop(class_id, instance, "missing-entity", "does not exist")
        return values

    # The subscriber's side

    def _from_uni(self, route: Route, uni_index: int) -> None:
        wiring = self._wiring
        if not 0 <= uni_index < len(wiring.unis):
            raise route.drop(Me.ETHERNET_UNI, None, "missing-entity", f"the ONU has no UNI {uni_index}")
        uni = wiring.unis[uni_index]
        self._check_uni(route, uni)
        route.passes(*uni)
        if uni not in wiring.pointing_at:
            raise route.drop(
                Me.BRIDGE_PORT, None, "missing-entity", "none points to this UNI" + self._dangling_bridge_ports()
            )
        kind, instance = wiring.pointing_at[uni][0]
        subscriber = self._subscriber(kind, instance)
        retagged = subscriber is not None and self._snooper.upstream(wiring, route, instance, subscriber)
        if not retagged:
            self._tag(route, uni, True)
        if kind == Me.MAPPER:
            self._through_mapper(route, instance)
        else:
            self._into_bridge(route, instance, True, tags=not retagged)

    def _dangling_bridge_ports(self) -> str:
        """Name the bridge ports that point to a missing UNI, which is the usual reason that a real UNI has none."""
        wiring = self._wiring
        return "".join(
            f"; 0x{sources[0].instance:04x} points to {kind.value}/0x{instance:04x}, which does not exist"
            for (kind, instance), sources in wiring.pointing_at.items()
            if kind in UNI_CLASSES and not wiring.get(kind, instance)
        )

    def _subscriber(self, kind: Me, instance: int) -> Values | None:
        values = self._wiring.get(Me.MULTICAST_SUBSCRIBER, instance)
        return values if values and values["me_type"] == (kind == Me.MAPPER) else None

    def _to_uni(self, route: Route, uni: Ref, through: Ref, upstream: bool) -> None:
        subscriber = None if upstream else self._subscriber(*through)
        if not (
            subscriber and self._snooper.downstream(self._wiring, route, through.instance, subscriber, self._port_id)
        ):
            if through.class_id == Me.BRIDGE_PORT:
                self._tag(route, through, False)
            self._tag(route, uni, False)
        self._check_uni(route, uni)
        route.passes(*uni)
        route.uni = self._wiring.unis.index(uni)
        self._routes.append(route)

    def _check_uni(self, route: Route, uni: Ref) -> None:
        values = self._require(route, *uni)
        instance = uni.instance
        for ref in ((Me.ONU_G, 0), (Me.CIRCUIT_PACK, 0x100 | instance >> 8), (Me.UNI_G, instance), uni):
            if (other := self._wiring.get(*ref)) and other["administrative_state"] == 1:
                raise route.drop(*ref, "locked", "is administratively locked")
        if not self._has_link(self._wiring.unis.index(uni)):
            raise route.drop(*uni, "link-down", "has no link")
        if uni.class_id == Me.ETHERNET_UNI:
            frame = route.frame
            size = len(frame) + ethernet.FCS_BYTES
            max_size = values["max_frame_size"]
            if 0 < max_size < size - 4 * len(ethernet.tags(frame)[:2]):
                raise route.drop(*uni, "too-long", f"{size} bytes exceed the maximum frame size of {max_size}")
            if values["pppoe_filter"] and ethernet.ethertype(frame) not in ethernet.PPPOE:
                raise route.drop(*uni, "not-pppoe", "passes only PPPoE")

    def _tag(self, route: Route, place: Ref, upstream: bool) -> None:
        if place not in self._wiring.taggings:
            return
        ref, tagging = self._wiring.taggings[place]
        frame, rule = tagging.upstream(route.frame) if upstream else tagging.downstream(route.frame)
        if rule is None:
            note = (
                "no rule matches" if upstream else f"no rule is inverted in downstream mode {tagging.downstream_mode}"
            )
        elif upstream or tagging.is_downstream_rule(rule):
            note = rule.describe
        else:
            note = partial(_describe_inverse, rule)
        if frame is None:
            raise route.drop(*ref, "vlan-tagging", note)
        route.frame = frame
        route.passes(*ref, note)

    # The bridge

    def _into_bridge(self, route: Route, port: int, upstream: bool, tags: bool = True) -> None:
        if tags:
            self._tag(route, Ref(Me.BRIDGE_PORT, port), upstream)
        values = self._require(route, Me.BRIDGE_PORT, port)
        route.passes(Me.BRIDGE_PORT, port)
        self._meter(route, (port, "in"), values["inbound_td_pointer"])
        self._filter(route, port, upstream, egress=False, flooded=False)
        bridge = values["bridge_id_pointer"]
        profile = self._require(route, Me.BRIDGE, bridge)
        members = self._wiring.members[bridge]
        unis = [member for member in members if self._faces_uni(member)]
        if profile["learning_ind"]:
            if upstream:
                self._check_learning_depth(route, Ref(Me.BRIDGE_PORT, port), bridge, [port])
                self._check_learning_depth(route, Ref(Me.BRIDGE, bridge), bridge, unis)
            if self._sends_upstream(port) or upstream:
                route.effects.append(partial(self._addresses.learn, bridge, profile, port, route.frame))
        ways = unis
        if upstream:
            ways = [member for member in members if self._sends_upstream(member)]
            if not ways:
                raise route.drop(Me.BRIDGE_PORT, None, "missing-entity", f"bridge 0x{bridge:04x} has none to the PON")
            ways += [member for member in unis if member != port and profile["port_bridging_ind"]]
        elif not ways:
            raise route.drop(Me.BRIDGE_PORT, None, "missing-entity", f"bridge 0x{bridge:04x} has none to a UNI")
        learnt = self._addresses.port_for(bridge, route.frame) if profile["learning_ind"] else None
        if learnt is not None:
            if learnt not in ways:
                note = f"the destination was learnt on port 0x{learnt:04x}, on the side that the frame came from"
                raise route.drop(Me.BRIDGE, bridge, "same-side", note)
            ways = [learnt]
        elif not upstream and profile["unknown_mac_address_discard"] and not ethernet.is_multicast(route.frame):
            raise route.drop(Me.BRIDGE, bridge, "unknown-address", "discards frames to addresses it has not learnt")
        route.passes(Me.BRIDGE, bridge, "floods" if learnt is None else "knows the destination")
        self._follow(route, ways, partial(self._out_of_bridge, upstream=upstream, flooded=learnt is None))

    def _check_learning_depth(self, route: Route, owner: Ref, bridge: int, ports: list[int]) -> None:
        depth = self._require(route, *owner)["mac_learning_depth"]
        if self._addresses.exceeds_depth(depth, bridge, ports, route.frame):
            raise route.drop(*owner, "learning-depth", f"has learnt its limit of {depth} addresses")

    def _faces_uni(self, port: int) -> bool:
        end = self._wiring.end_of(port)
        return end is not None and end.class_id in UNI_CLASSES

    def _sends_upstream(self, port: int) -> bool:
        end = self._wiring.end_of(port)
        if end is None or end.class_id != Me.GEM_INTERWORKING:
            return end is not None and end.class_id == Me.MAPPER
        values = self._wiring.get(*end)
        return not values or values["interworking_option"] != _BROADCAST_OPTION

    def _out_of_bridge(self, route: Route, port: int, upstream: bool, flooded: bool) -> None:
        values = self._require(route, Me.BRIDGE_PORT, port)
        end = self._wiring.end_of(port)
        assert end is not None
        self._filter(route, port, upstream, egress=True, flooded=flooded)
        self._meter(route, (port, "out"), values["outbound_td_pointer"])
        route.passes(Me.BRIDGE_PORT, port)
        if end.class_id in UNI_CLASSES:
            self._to_uni(route, end, Ref(Me.BRIDGE_PORT, port), upstream)
            return
        self._tag(route, Ref(Me.BRIDGE_PORT, port), True)
        if end.class_id == Me.MAPPER:
            self._through_mapper(route, end.instance)
        else:
            self._to_gem_port(route, end.instance)

    def _filter(self, route: Route, port: int, upstream: bool, egress: bool, flooded: bool) -> None:
        vlan_filter = self._wiring.filters.get(port)
        if vlan_filter is None:
            return
        if vlan_filter.passes(route.frame, egress=egress, flooded=flooded):
            route.passes(Me.VLAN_FILTER, port, vlan_filter.describe)
            return
        note = vlan_filter.describe()
        if upstream and all(hop.class_id not in (Me.EXTENDED_VLAN_TAGGING, Me.VLAN_TAGGING) for hop in route.hops):
            note += "; no extended VLAN tagging (171) came before it"
        raise route.drop(Me.VLAN_FILTER, port, "vlan-filter", note)

    def _meter(self, route: Route, place: object, descriptor: int) -> None:
        values = self._wiring.get(Me.TRAFFIC_DESCRIPTOR, descriptor)
        if values and values["pir"]:
            route.meters.append(Meter(place, descriptor))
            route.passes(Me.TRAFFIC_DESCRIPTOR, descriptor, f"allows {values['pir'] * 8e-6:g} Mbit/s")

    # The PON's side

    def _through_mapper(self, route: Route, mapper: int) -> None:
        values = self._require(route, Me.MAPPER, mapper)
        self._tag(route, Ref(Me.MAPPER, mapper), True)
        tags = ethernet.tags(route.frame)
        priority = tags[0].priority if tags else None
        if priority is None and values["unmarked_frame_option"] == 0:
            priority = priority_by_dscp(values["dscp_to_pbit_mapping"], route.frame)
        if priority is None:
            priority = values["default_pbit_assumption"] & 7
        pointer = values[MAPPER_POINTERS[priority]]
        if pointer == NULL_POINTER:
            raise route.drop(Me.MAPPER, mapper, "unmapped-priority", f"maps priority {priority} to no GEM port")
        route.passes(Me.MAPPER, mapper, f"priority {priority}")
        self._to_gem_port(route, pointer)

    def _interworking(self, route: Route, kind: Me, instance: int, upstream: bool) -> Values:
        values = self._require(route, kind, instance)
        option = values["interworking_option"]
        if kind == Me.GEM_INTERWORKING and option != _BROADCAST_OPTION:
            if option not in _SERVICE_PROFILES:
                raise route.drop(kind, instance, "interworking", f"interworking option {option} carries no Ethernet")
            # Real OLTs point to any mapper of the ONU here, so only its existence counts.
            self._require(route, _SERVICE_PROFILES[option], values["service_profile_pointer"])
        if values["gal_profile_pointer"] not in (0, NULL_POINTER):
            self._require(route, Me.GAL_ETHERNET_PROFILE, values["gal_profile_pointer"])
        route.passes(kind, instance)
        self._tag(route, Ref(kind, instance), upstream)
        return values

    def _gem_port(self, route: Route, instance: int, upstream: bool) -> Values:
        values = self._require(route, Me.GEM_PORT, instance)
        way = "upstream" if upstream else "downstream"
        if not values["direction"] & (UPSTREAM if upstream else DOWNSTREAM):
            raise route.drop(Me.GEM_PORT, instance, "direction", f"direction {values['direction']} is not {way}")
        self._meter(route, (instance, way), values[f"traffic_descriptor_profile_pointer_for_{way}"])
        route.passes(Me.GEM_PORT, instance, f"GEM port {values['port_id']}")
        return values

    def _to_gem_port(self, route: Route, interworking: int) -> None:
        interworking_values = self._interworking(route, Me.GEM_INTERWORKING, interworking, True)
        instance = interworking_values["gem_port_network_ctp_connectivity_pointer"]
        values = self._gem_port(route, instance, True)
        tcont = values["tcont_pointer"]
        queue = self._queue(route, values["traffic_management_pointer_for_upstream"], tcont)
        alloc_id = self._require(route, Me.T_CONT, tcont)["alloc_id"]
        if alloc_id in (NULL_POINTER, self._standard.spec.unassigned_tcont_alloc_id):
            raise route.drop(Me.T_CONT, tcont, "no-alloc-id", "has no Alloc-ID")
        route.passes(Me.T_CONT, tcont, f"Alloc-ID {alloc_id}")
        route.exit = Exit(instance, values["port_id"], queue, tcont, alloc_id)
        self._routes.append(route)

    def _queue(self, route: Route, pointer: int, tcont: int) -> int | None:
        """Return the priority queue, if any. Like real ONUs, tolerate a pointer that names no upstream queue."""
        onu = self._wiring.get(Me.ONU_G, 0)
        rate_controlled = onu is not None and onu["traffic_management_option"] == _RATE_CONTROLLED
        if rate_controlled or pointer == NULL_POINTER or not pointer & _UPSTREAM_QUEUE_BIT:
            return None
        owner, priority = divmod(self._require(route, Me.PRIORITY_QUEUE, pointer)["related_port"], 0x10000)
        remark = "" if owner == tcont else f"; it belongs to T-CONT 0x{owner:04x}, but the GEM port's pointer counts"
        route.passes(Me.PRIORITY_QUEUE, pointer, f"priority {priority}{remark}")
        return pointer

    def _from_gem_port(self, route: Route, port_id: int) -> None:
        instance = self._wiring.gem_ports.get(port_id)
        if instance is None:
            raise route.drop(Me.GEM_PORT, None, "missing-entity", f"none has GEM port {port_id}")
        self._gem_port(route, instance, False)
        ways = self._wiring.pointing_at.get(Ref(Me.GEM_PORT, instance))
        if not ways:
            one_way = self._require(route, Me.GEM_PORT, instance)["direction"] == DOWNSTREAM
            kind = Me.MULTICAST_GEM_INTERWORKING if one_way else Me.GEM_INTERWORKING
            raise route.drop(kind, None, "missing-entity", "none points to this GEM port")
        self._follow(route, ways, self._from_interworking)

    def _from_interworking(self, route: Route, ref: Ref) -> None:
        values = self._interworking(route, *ref, False)
        if ref.class_id == Me.MULTICAST_GEM_INTERWORKING:
            self._check_group(route, ref, values)
        ways = self._wiring.pointing_at.get(ref)
        if not ways and _SERVICE_PROFILES.get(values["interworking_option"]) == Me.MAPPER:
            ways = [Ref(Me.MAPPER, values["service_profile_pointer"])]
        self._onwards_down(route, ways, "this interworking TP")

    def _check_group(self, route: Route, ref: Ref, values: Values) -> None:
        group = ethernet.group(route.frame)
        rows = values["ipv4_multicast_address_table"]
        if group and len(group) == 4 and rows and not any(row[4:8] <= group <= row[8:12] for row in rows):
            raise route.drop(*ref, "multicast", "the group is not in its address table")

    def _onwards_down(self, route: Route, ways: Sequence[Ref] | None, origin: str) -> None:
        if not ways:
            raise route.drop(Me.BRIDGE_PORT, None, "missing-entity", f"none points to {origin}")
        self._follow(route, ways, self._down_through)

    def _down_through(self, route: Route, ref: Ref) -> None:
        if ref.class_id == Me.BRIDGE_PORT:
            self._into_bridge(route, ref.instance, False)
            return
        values = self._require(route, *ref)
        route.passes(*ref)
        self._tag(route, ref, False)
        if kind := MAPPER_ENDS.get(values["tp_type"]):
            self._to_uni(route, Ref(kind, values["tp_pointer"]), ref, False)
        else:
            self._onwards_down(route, self._wiring.pointing_at.get(ref), "this mapper")


def _describe_inverse(rule: TaggingRule) -> str:
    return f"the inverse of [{rule.describe()}]"
