"""The calls that make T-CONTs, GEM ports, flows and multicast groups, and that pass packets."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from ...olt.management import Flow, ManagedOlt, ManagedOnu, ManagedPort, Meter, Rewrite, TrafficDescriptor
from ...protocol.errors import ActionError
from ...protocol.json_types import JsonObject
from .classifiers import flow_rewrite_of, group_rewrite_of, match_of, trap_match_of
from .messages import MAX_FRAME_BYTES, Message, frame_of, pb, require_nni, tech_profile
from .onus import onu_with_id
from .outbox import Outbox
from .rpc import RpcError, Status

MAX_FLOWS = 131072
MAX_GROUPS = 4096
MAX_GROUP_MEMBERS = 256
MAX_METERS_PER_ONU = 256

_TRAP_PRECEDENCE = 2**32
"""In a real OLT a trap is an access control rule, which comes before every flow."""
_UP = tech_profile.UPSTREAM
_DOWN = tech_profile.DOWNSTREAM
_DIRECTIONS = {_UP: (_UP,), _DOWN: (_DOWN,), tech_profile.BIDIRECTIONAL: (_UP, _DOWN)}

_MeterKey = tuple[int, int]
"""UNI and tech profile."""


@dataclass(slots=True, eq=False)
class _ClientFlow(Flow):
    """A flow with the fields by which the client recognises a trapped packet."""

    port_no: int = 0
    cookie: int = 0
    tech_profile_id: int = 0


@dataclass(slots=True)
class _Services:
    """What one ONU has beyond the OLT's own records."""

    queues: set[tuple[int, int]] = field(default_factory=set)
    """GEM port and direction."""
    meters: dict[_MeterKey, Meter] = field(default_factory=dict)


class TrafficCalls:
    """The handlers of those calls, and the queues and meters that only OpenOLT knows."""

    def __init__(self, olt: ManagedOlt, outbox: Outbox) -> None:
        self._olt = olt
        self._switch = olt.switch
        self._outbox = outbox
        self._services: WeakKeyDictionary[ManagedOnu, _Services] = WeakKeyDictionary()
        self._group_rewrites: dict[int, Rewrite] = {}

    def _addressed(self, request: Message) -> tuple[ManagedOnu, _Services]:
        onu = onu_with_id(self._olt, request.intf_id, request.onu_id)
        return onu, self._services.setdefault(onu, _Services())

    # Schedulers and queues

    def create_traffic_schedulers(self, request: Message) -> None:
        onu, services = self._addressed(request)
        port = self._olt.port(onu.port_index)
        upstream = {one.alloc_id: _descriptor(port, one) for one in request.traffic_scheds if _UP in _directions(one)}
        meters = {
            (request.uni_id, one.tech_profile_id): _meter(one.traffic_shaping_info)
            for one in request.traffic_scheds
            if _DOWN in _directions(one)
        }
        if len(services.meters.keys() | meters.keys()) > MAX_METERS_PER_ONU:
            raise RpcError(Status.RESOURCE_EXHAUSTED, f"an ONU has at most {MAX_METERS_PER_ONU} downstream schedulers")
        for alloc_id in upstream:
            _require_free("Alloc-ID", alloc_id, port.alloc_ids, port.alloc_id_owner(alloc_id), onu)
        _add_tconts(onu, upstream)
        for key, meter in meters.items():
            self._set_meter(onu, services, key, meter)

    def remove_traffic_schedulers(self, request: Message) -> None:
        onu, services = self._addressed(request)
        for scheduler, directions in [(one, _directions(one)) for one in request.traffic_scheds]:
            if _UP in directions:
                onu.remove_tcont(scheduler.alloc_id)
            if _DOWN in directions:
                self._set_meter(onu, services, (request.uni_id, scheduler.tech_profile_id), None)

    def _set_meter(self, onu: ManagedOnu, services: _Services, key: _MeterKey, meter: Meter | None) -> None:
        if meter:
            services.meters[key] = meter
        else:
            services.meters.pop(key, None)
        for flow in self._flows_of(onu):
            if not flow.upstream and (flow.uni, flow.tech_profile_id) == key:
                flow.meter = meter

    def create_traffic_queues(self, request: Message) -> None:
        onu, services = self._addressed(request)
        queues = _queues(request)
        _require_gem_ports(self._olt.port(onu.port_index), onu, (port_id for port_id, _ in queues))
        for queue in request.traffic_queues:
            onu.add_gem_port(queue.gemport_id, queue.aes_encryption)
        services.queues.update(queues)

    def remove_traffic_queues(self, request: Message) -> None:
        """VOLTHA also removes queues that it never made."""
        onu, services = self._addressed(request)
        queues = _queues(request)
        services.queues.difference_update(queues)
        self._free_unused(onu, (port_id for port_id, _ in queues))

    def _free_unused(self, onu: ManagedOnu, port_ids: Iterable[int]) -> None:
        used = {port_id for port_id, _ in self._services.get(onu, _Services()).queues}
        used.update(port_id for flow in self._switch.flows_of(onu) for port_id in flow.gem_ports)
        for port_id in port_ids:
            if port_id not in used:
                onu.remove_gem_port(port_id)

    # Flows

    def flow_add(self, request: Message) -> None:
        if request.flow_id in self._switch.flows:
            raise RpcError(Status.ALREADY_EXISTS, f"flow {request.flow_id} exists")
        if len(self._switch.flows) >= MAX_FLOWS:
            raise RpcError(Status.RESOURCE_EXHAUSTED, f"the OLT holds at most {MAX_FLOWS} flows")
        flow, onu = self._flow_of(request)
        flow.check(has_onu=onu is not None)
        if onu:
            _require_gem_ports(self._olt.port(onu.port_index), onu, flow.gem_ports)
            for port_id in flow.gem_ports:
                if port_id not in onu.gem_ports:
                    onu.add_gem_port(port_id, request.gemport_to_aes.get(port_id, False))
            if not flow.upstream and onu in self._services:
                flow.meter = self._services[onu].meters.get((flow.uni or 0, flow.tech_profile_id))
        self._switch.add_flow(flow, onu)

    def _flow_of(self, request: Message) -> tuple[_ClientFlow, ManagedOnu | None]:
        kind = request.flow_type
        trap = request.action.cmd.trap_to_host
        if kind not in ("upstream", "downstream", "multicast"):
            raise RpcError(Status.INVALID_ARGUMENT, "flow_type is upstream, downstream or multicast")
        if request.network_intf_id != -1:
            require_nni(request.network_intf_id)
        rewrite = flow_rewrite_of(request.action)
        match = trap_match_of(request.classifier) if trap else match_of(request.classifier)
        if request.replicate_flow and request.pbit_to_gemport:  # the map's priorities replace the classifier's
            match = match._replace(outer_priority=None)
        route = {}
        onu = None
        if kind == "multicast":
            if request.group_id not in self._switch.groups:
                raise RpcError(Status.FAILED_PRECONDITION, f"there is no multicast group {request.group_id}")
            rewrite = self._group_rewrites.get(request.group_id, rewrite)
            route = {"group_id": request.group_id}
        elif kind == "upstream" or not trap:
            onu = onu_with_id(self._olt, request.access_intf_id, request.onu_id)
            route = self._subscriber_route(request)
        flow = _ClientFlow(
            request.flow_id,
            upstream=kind == "upstream",
            match=match,
            rewrite=rewrite,
            priority=request.priority + (_TRAP_PRECEDENCE if trap else 0),
            maps_nni_priority=True,
            trap=trap,
            uni=max(request.uni_id, 0),
            port_no=request.port_no,
            cookie=request.cookie,
            tech_profile_id=request.tech_profile_id,
            **route,
        )
        return flow, onu

    def _subscriber_route(self, request: Message) -> JsonObject:
        by_priority = dict(sorted(request.pbit_to_gemport.items())) if request.replicate_flow else {}
        if max(by_priority, default=0) > 7:
            raise RpcError(Status.INVALID_ARGUMENT, "pbit_to_gemport has a priority above 7")
        if not by_priority and request.gemport_id <= 0:
            raise RpcError(Status.INVALID_ARGUMENT, "the flow needs gemport_id, or replicate_flow and pbit_to_gemport")
        return {"gem_by_priority": by_priority, "gem_port": None if by_priority else request.gemport_id}

    def flow_remove(self, request: Message) -> None:
        flow = self._switch.remove_flow(request.flow_id)
        if onu := self._switch.onu_of(flow):
            self._free_unused(onu, flow.gem_ports)

    def _flows_of(self, onu: ManagedOnu) -> list[_ClientFlow]:
        return [flow for flow in self._switch.flows_of(onu) if isinstance(flow, _ClientFlow)]

    # Multicast

    def perform_group_operation(self, request: Message) -> None:
        groups = self._switch.groups
        group_id = request.group_id
        named = [_member(self._olt.port(member.interface_id), member) for member in request.members]
        if request.command not in pb.Group.GroupMembersCommand.values():
            raise RpcError(Status.INVALID_ARGUMENT, f"there is no group command {request.command}")
        if group_id not in groups and request.command == pb.Group.REMOVE_MEMBERS:
            raise RpcError(Status.NOT_FOUND, f"there is no multicast group {group_id}")
        members = [] if request.command == pb.Group.SET_MEMBERS else groups.get(group_id, ())
        members = [member for member in members if member not in named]
        if request.command != pb.Group.REMOVE_MEMBERS:
            members += named
        if len(members) > MAX_GROUP_MEMBERS or (group_id not in groups and len(groups) >= MAX_GROUPS):
            raise RpcError(
                Status.RESOURCE_EXHAUSTED, f"the limit is {MAX_GROUPS} groups of {MAX_GROUP_MEMBERS} members"
            )
        if request.HasField("action"):
            self._group_rewrites[group_id] = group_rewrite_of(request.action)
            for flow in self._flows_to(group_id):
                flow.rewrite = self._group_rewrites[group_id]
        self._switch.set_group(group_id, members)

    def delete_group(self, request: Message) -> None:
        """Its flows stay, and lead nowhere."""
        self._switch.remove_group(request.group_id)
        self._group_rewrites.pop(request.group_id, None)

    def _flows_to(self, group_id: int) -> list[Flow]:
        return [flow for flow in self._switch.flows.values() if flow.group_id == group_id]

    # Packets

    def onu_packet_out(self, request: Message) -> None:
        onu = onu_with_id(self._olt, request.intf_id, request.onu_id)
        frame = frame_of(request)
        flows = [flow for flow in self._flows_of(onu) if request.port_no in (0, flow.port_no)]
        port_id = request.gemport_id
        if not port_id:
            port_id = next((found for flow in flows if (found := flow.gem_port_for(frame))), None)
        if port_id is None:
            raise RpcError(Status.NOT_FOUND, f"{onu.name} has no flow, and so no GEM port, for port {request.port_no}")
        if port_id not in onu.gem_ports:
            raise RpcError(Status.FAILED_PRECONDITION, f"{onu.name} has no GEM port {port_id}")
        self._switch.send_to_onu(onu, port_id, frame)

    def uplink_packet_out(self, request: Message) -> None:
        require_nni(request.intf_id)
        self._switch.send_to_nni(frame_of(request))

    def trapped(self, flow: Flow, onu: ManagedOnu | None, port_id: int | None, frame: bytes) -> None:
        packet = pb.PacketIndication(intf_type="nni", flow_id=flow.flow_id & 0xFFFFFFFF, pkt=frame)
        if onu:
            packet.intf_type = "pon"
            packet.intf_id = onu.port_index
            packet.onu_id = onu.onu_id or 0
            packet.gemport_id = port_id
        if isinstance(flow, _ClientFlow):
            packet.uni_id = flow.uni or 0
            packet.port_no = flow.port_no
            packet.cookie = flow.cookie
        self._outbox.send(pb.Indication(pkt_ind=packet))


def _directions(item: Message) -> tuple[int, ...]:
    if item.direction not in _DIRECTIONS:
        raise RpcError(Status.INVALID_ARGUMENT, f"there is no direction {item.direction}")
    return _DIRECTIONS[item.direction]


def _queues(request: Message) -> list[tuple[int, int]]:
    return [(queue.gemport_id, direction) for queue in request.traffic_queues for direction in _directions(queue)]


def _descriptor(port: ManagedPort, scheduler: Message) -> TrafficDescriptor:
    """Convert a scheduler's rates, which come in kbit/s. With none at all, the T-CONT is not shaped."""
    rates = scheduler.traffic_shaping_info
    max_mbps = max(rates.pir, rates.gir + rates.cir) / 1000 or port.settings.optics.up.rate_mbps
    best_effort = scheduler.scheduler.additional_bw != tech_profile.AdditionalBW_NA
    return TrafficDescriptor(rates.gir / 1000, rates.cir / 1000, max_mbps, best_effort)


def _meter(rates: Message) -> Meter | None:
    """Make a downstream meter. Bursts come in kilobits, as in the OpenFlow meter that they are from."""
    return Meter(rates.pir / 1000, max(rates.pbs * 125, MAX_FRAME_BYTES)) if rates.pir else None


def _add_tconts(onu: ManagedOnu, descriptors: dict[int, TrafficDescriptor]) -> None:
    """Add all of these T-CONTs, or none."""
    undo: list[tuple[int, TrafficDescriptor | None]] = []
    try:
        for alloc_id, descriptor in descriptors.items():
            before = onu.tconts.get(alloc_id)
            onu.add_tcont(alloc_id, descriptor)
            undo.append((alloc_id, before))
    except ActionError as error:
        for alloc_id, before in reversed(undo):
            if before:
                onu.add_tcont(alloc_id, before)
            else:
                onu.remove_tcont(alloc_id)
        raise RpcError(Status.RESOURCE_EXHAUSTED, str(error)) from None


def _require_free(what: str, number: int, valid: range, owner: ManagedOnu | None, onu: ManagedOnu | None) -> None:
    if number not in valid:
        raise RpcError(Status.OUT_OF_RANGE, f"{what} {number} is not within {valid[0]} to {valid[-1]}")
    if owner and owner is not onu:
        raise RpcError(Status.FAILED_PRECONDITION, f"{what} {number} belongs to {owner.name}")


def _require_gem_ports(port: ManagedPort, onu: ManagedOnu, port_ids: Iterable[int]) -> None:
    for port_id in port_ids:
        _require_free("GEM port", port_id, port.gem_port_ids, port.gem_port_owner(port_id), onu)


def _member(port: ManagedPort, member: Message) -> tuple[int, int]:
    if member.interface_type != pb.GroupMember.PON:
        raise RpcError(Status.INVALID_ARGUMENT, "a group's members are of interface_type PON")
    _require_free("GEM port", member.gem_port_id, port.gem_port_ids, port.gem_port_owner(member.gem_port_id), None)
    return port.index, member.gem_port_id
