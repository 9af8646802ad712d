"""What the real OpenOLT agent (3.10.5) refuses, although the emulated OLT could do it.

Clients that grew up with BBSim break these rules, and so do BBSim's own bandwidth profiles. So a breach is an event,
and a refusal only where the network file asks for that.
"""

from collections.abc import Callable, Iterator, Mapping

from ...olt.management import ManagedOlt
from ...protocol.standards import Standard
from .classifiers import is_known_trap
from .messages import Message, tech_profile
from .rpc import RpcError, Status

_BYTES_PER_KILOBIT = 125
_G_PON_STEP_BYTES_PER_S = 32_000
_STEP_BYTES_PER_S = 16_000
_GROUP_QUEUES = 4

_Rule = Callable[[ManagedOlt, Message], Iterator[RpcError]]


def _invalid(cause: str) -> RpcError:
    return RpcError(Status.INVALID_ARGUMENT, cause)


def _one_direction_each(items: Message) -> Iterator[RpcError]:
    if any(item.direction == tech_profile.BIDIRECTIONAL for item in items):
        yield _invalid("the direction must be UPSTREAM or DOWNSTREAM")


def _bandwidth_fault(scheduler: Message, step_bytes_per_s: int) -> str | None:
    """Compare an upstream scheduler's rates as the agent does: after rounding them down to its steps."""
    rates = scheduler.traffic_shaping_info
    maximum = rates.pir * _BYTES_PER_KILOBIT // step_bytes_per_s
    guaranteed = (rates.cir + rates.gir) * _BYTES_PER_KILOBIT // step_bytes_per_s
    eligibility = scheduler.scheduler.additional_bw
    if maximum == 0:
        return f"PIR must be at least {step_bytes_per_s // _BYTES_PER_KILOBIT} kbit/s"
    if maximum < guaranteed:
        return "PIR must be at least CIR + GIR"
    if eligibility == tech_profile.AdditionalBW_None:
        return None if maximum == guaranteed else "without additional bandwidth, PIR must equal CIR + GIR"
    if eligibility not in (tech_profile.AdditionalBW_BestEffort, tech_profile.AdditionalBW_NA):
        return "additional_bw must be None, NA or BestEffort"
    if eligibility == tech_profile.AdditionalBW_NA and guaranteed == 0:
        return "non-assured bandwidth needs a CIR or GIR"
    return "with additional bandwidth, PIR must exceed CIR + GIR" if maximum == guaranteed else None


def _new_schedulers(olt: ManagedOlt, request: Message) -> Iterator[RpcError]:
    yield from _one_direction_each(request.traffic_scheds)
    is_g_pon = olt.port(request.intf_id).standard is Standard.G_PON
    for scheduler in request.traffic_scheds:
        cause = _bandwidth_fault(scheduler, _G_PON_STEP_BYTES_PER_S if is_g_pon else _STEP_BYTES_PER_S)
        if cause and scheduler.direction == tech_profile.UPSTREAM:
            yield _invalid(f"Alloc-ID {scheduler.alloc_id}: {cause}")


def _flow(_: ManagedOlt, request: Message) -> Iterator[RpcError]:
    if request.action.cmd.trap_to_host:
        if not is_known_trap(request.classifier):
            yield RpcError(Status.UNIMPLEMENTED, "only EAPOL, DHCP, IGMP, PPPoE discovery and LLDP can be trapped")
    elif request.flow_type != "multicast" and request.network_intf_id < 0:
        yield _invalid("a subscriber's flow needs a network_intf_id")


def _group(olt: ManagedOlt, request: Message) -> Iterator[RpcError]:
    if request.members and request.group_id not in olt.switch.groups:
        yield _invalid(f"group {request.group_id} must first be made without members")
    if any(member.priority >= _GROUP_QUEUES for member in request.members):
        yield _invalid(f"a member's priority must be from 0 to {_GROUP_QUEUES - 1}")


def _onu_packet(_: ManagedOlt, request: Message) -> Iterator[RpcError]:
    if not request.port_no:
        yield _invalid("a packet without a port_no is dropped")


def _uplink_packet(olt: ManagedOlt, _: Message) -> Iterator[RpcError]:
    if not any(flow.upstream and not flow.trap for flow in olt.switch.flows.values()):
        yield RpcError(Status.NOT_FOUND, "a packet to the NNI needs some upstream flow that is no trap")


_RULES: Mapping[str, _Rule] = {
    "CreateTrafficSchedulers": _new_schedulers,
    "RemoveTrafficSchedulers": lambda _, request: _one_direction_each(request.traffic_scheds),
    "CreateTrafficQueues": lambda _, request: _one_direction_each(request.traffic_queues),
    "RemoveTrafficQueues": lambda _, request: _one_direction_each(request.traffic_queues),
    "FlowAdd": _flow,
    "PerformGroupOperation": _group,
    "OnuPacketOut": _onu_packet,
    "UplinkPacketOut": _uplink_packet,
}

Handler = Callable[[Message], Message | None]


def under_agent_rules(olt: ManagedOlt, method: str, handler: Handler, strict: bool) -> Handler:
    """Return a handler that refuses what the agent would if `strict`, and else reports it once it is carried out."""
    rule = _RULES.get(method)
    if rule is None:
        return handler

    def handle(request: Message) -> Message | None:
        objection = next(rule(olt, request), None)
        if objection and strict:
            raise objection
        reply = handler(request)
        if objection:
            olt.log_event("tolerated", call=method, cause=objection.text)
        return reply

    return handle
