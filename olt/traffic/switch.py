"""The OLT's switch between the GEM ports and the NNI. A frame passes only where a flow says so."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import Literal, NamedTuple, TypeVar

from ...protocol import ethernet
from ...protocol.errors import ActionError, NotFoundError
from ...protocol.serials import format_serial
from ...protocol.sim.clock import Scheduler
from ...protocol.sim.events import EventEmitter
from ..context import OnuContext
from .flows import Count, Flow, Match
from .hosts import Hosts

_Key = TypeVar("_Key")


class Output(NamedTuple):
    """One copy of a frame. `onu` and `port_id` are where it goes on the PON, or else where it came from."""

    to: Literal["nni", "host", "pon"]
    frame: bytes
    onu: OnuContext | None
    port_id: int | None
    flow: Flow


class Verdict(NamedTuple):
    """What the switch does with a frame. If it drops it, `cause` is a fixed word and `dropped` a sentence."""

    outputs: Sequence[Output] = ()
    cause: str | None = None
    dropped: str | None = None

    @property
    def steps(self) -> list[str]:
        return [
            f"{flow.describe()}: {ethernet.summary(frame)} to "
            + {"nni": "the NNI", "host": "the host", "pon": f"GEM port {port_id}"}[to]
            for to, frame, _, port_id, flow in self.outputs
        ]


@dataclass(slots=True)
class Counters:
    """What one interface has received and sent, as the OLT sees it."""

    received: Count = field(default_factory=Count)
    sent: Count = field(default_factory=Count)


_RUNT = Verdict((), "runt", "the frame is shorter than an Ethernet header")


class Switch:
    """The OLT's flows and multicast groups, and the counters of its interfaces."""

    def __init__(
        self,
        scheduler: Scheduler,
        log: EventEmitter,
        to_pon: Callable[[OnuContext, int, bytes], object],
        to_nni: Callable[[bytes], object],
        to_host: Callable[[Flow, OnuContext | None, int | None, bytes], object],
    ) -> None:
        self._scheduler = scheduler
        self._log = log
        self._to_pon = to_pon
        self._to_nni = to_nni
        self._to_host = to_host
        self.nni = Counters()
        self.pon: defaultdict[int, Counters] = defaultdict(Counters)
        self.gem: defaultdict[tuple[int, int], Counters] = defaultdict(Counters)
        """By PON port and Port-ID."""
        self.hosts = Hosts()
        self.watchers: list[Callable[[OnuContext], object]] = []
        """Called with an ONU that has gained or lost a flow."""
        self._flows: dict[int, Flow] = {}
        self._of_onu: dict[OnuContext, dict[int, Flow]] = {}
        self._downstream: dict[tuple[int | None, int | None], dict[int, Flow]] = {}
        self._groups: dict[int, tuple[tuple[int, int], ...]] = {}
        self._own_flow_id = 2**64

    @property
    def flows(self) -> Mapping[int, Flow]:
        return self._flows

    @property
    def groups(self) -> Mapping[int, tuple[tuple[int, int], ...]]:
        return self._groups

    def free_flow_id(self) -> int:
        """Return an unused ID, counting down from the top so as to avoid those that management software chooses."""
        self._own_flow_id -= 1
        while self._own_flow_id in self._flows:
            self._own_flow_id -= 1
        return self._own_flow_id

    def add_flow(self, flow: Flow, onu: OnuContext | None = None) -> None:
        if flow.flow_id in self._flows:
            raise ActionError(f"flow {flow.flow_id} exists")
        flow.check(has_onu=onu is not None)
        flow.onu = onu
        self._flows[flow.flow_id] = flow
        if flow.onu is not None:
            self._of_onu.setdefault(flow.onu, {})[flow.flow_id] = flow
        if not flow.upstream:
            self._downstream.setdefault((flow.match.outer_vid, flow.match.inner_vid), {})[flow.flow_id] = flow
        self._tell_watchers(flow)

    def remove_flow(self, flow_id: int) -> Flow:
        flow = self._flows.pop(flow_id, None)
        if flow is None:
            raise NotFoundError(f"there is no flow {flow_id}")
        if flow.onu is not None and _unlist(self._of_onu, flow.onu, flow_id):
            self.hosts.forget_joins(flow.onu)
        if not flow.upstream:
            _unlist(self._downstream, (flow.match.outer_vid, flow.match.inner_vid), flow_id)
        self._tell_watchers(flow)
        return flow

    def _tell_watchers(self, flow: Flow) -> None:
        if flow.onu is not None:
            for watcher in self.watchers:
                watcher(flow.onu)

    def flows_of(self, onu: OnuContext) -> list[Flow]:
        return list(self._of_onu.get(onu, {}).values())

    def remove_flows_of(self, onu: OnuContext) -> None:
        for flow in self.flows_of(onu):
            self.remove_flow(flow.flow_id)

    def set_group(self, group_id: int, members: Iterable[tuple[int, int]]) -> None:
        """Set a group's members: PON ports with a multicast Port-ID. Each gets frames while an ONU on it has a flow."""
        self._groups[group_id] = tuple(dict.fromkeys(members))

    def remove_group(self, group_id: int) -> None:
        if self._groups.pop(group_id, None) is None:
            raise NotFoundError(f"there is no multicast group {group_id}")

    def restart(self, keep_flows: bool) -> None:
        """Forget the counters and the hosts that were learnt, and perhaps the flows and groups too."""
        if not keep_flows:
            for table in (self._flows, self._of_onu, self._downstream, self._groups):
                table.clear()
        self.pon.clear()
        self.gem.clear()
        self.hosts = Hosts()
        self.nni = Counters()

    def from_pon(self, onu: OnuContext, port_id: int, frame: bytes) -> None:
        counts = (self.pon[onu.port_index].received, self.gem[onu.port_index, port_id].received)
        self._carry_out(self.trace_up(onu, port_id, frame), frame, counts, onu.log)

    def from_nni(self, frame: bytes) -> None:
        self._carry_out(self.trace_down(frame), frame, (self.nni.received,), self._log)

    def send_to_nni(self, frame: bytes) -> None:
        """Send a frame without looking at the flows."""
        self.nni.sent.add(frame)
        self._to_nni(frame)

    def send_to_pon(self, onu: OnuContext, port_id: int, frame: bytes) -> None:
        """Send a frame without looking at the flows."""
        self.pon[onu.port_index].sent.add(frame)
        self.gem[onu.port_index, port_id].sent.add(frame)
        self._to_pon(onu, port_id, frame)

    def trace_up(self, onu: OnuContext, port_id: int, frame: bytes) -> Verdict:
        """Return what `from_pon` would do, changing nothing."""
        if len(frame) < ethernet.HEADER_BYTES:
            return _RUNT
        found = Match.of(frame)
        flows = [
            flow
            for flow in self.flows_of(onu)
            if flow.upstream and port_id in (flow.gem_ports or (port_id,)) and flow.match.takes(found)
        ]
        if not flows:
            return Verdict((), "no-flow", f"no OLT flow takes {_a_frame(frame)} from GEM port {port_id}")
        flow = max(flows, key=lambda flow: (flow.priority, flow.trap))
        if flow.trap:
            return Verdict([Output("host", frame, onu, port_id, flow)])
        return self._over_rate(flow, frame) or Verdict(
            [Output("nni", flow.rewrite.applied_to(frame), onu, port_id, flow)]
        )

    def trace_down(self, frame: bytes) -> Verdict:
        """Return what `from_nni` would do, changing nothing."""
        if len(frame) < ethernet.HEADER_BYTES:
            return _RUNT
        outputs: dict[Hashable, Output] = {}
        refusal = Verdict((), "no-flow", f"no OLT flow takes {_a_frame(frame)} from the NNI")
        for flow in self._downstream_flows(frame):
            if flow.trap:
                return Verdict([Output("host", frame, None, None, flow)])
            verdict = self._over_rate(flow, frame) or self._deliveries(flow, frame)
            if verdict.cause:
                refusal = verdict
            for output in verdict.outputs:
                assert output.onu is not None
                # All ONUs of a channel hear a GEM port, so one copy serves them.
                outputs.setdefault((output.onu.port_index, output.onu.channel, output.port_id, output.frame), output)
        return Verdict(list(outputs.values())) if outputs else refusal

    def _downstream_flows(self, frame: bytes) -> list[Flow]:
        found = Match.of(frame)
        outer = found.outer_vid
        inner = found.inner_vid
        ip_multicast = ethernet.group(frame) is not None or found.ip_protocol == ethernet.IGMP
        flows = [
            flow
            for key in dict.fromkeys(((outer, inner), (outer, None), (None, inner), (None, None)))
            for flow in self._downstream.get(key, {}).values()
            if flow.match.takes(found) and (ip_multicast or not flow.snooped)
        ]
        if len(flows) > 1:
            best = max((flow.priority, flow.trap) for flow in flows)
            flows = [flow for flow in flows if (flow.priority, flow.trap) == best]
            if place := self.hosts.place_of_destination(frame):
                onu, port_id = place
                own = [flow for flow in flows if flow.onu is onu]
                return [flow for flow in own if port_id in flow.gem_ports] or own or flows
        return flows

    def _deliveries(self, flow: Flow, received: bytes) -> Verdict:
        frame = flow.rewrite.applied_to(received)
        if flow.group_id is not None:
            outputs = [
                Output("pon", frame, onu, port_id, flow)
                for port_index, port_id in self._groups.get(flow.group_id, ())
                for onu in self._of_onu
                if onu.port_index == port_index and onu.in_service
            ]
            if outputs:
                return Verdict(outputs)
            return Verdict((), "no-member", f"multicast group {flow.group_id} has no member with an ONU in service")
        assert flow.onu is not None
        group = ethernet.group(frame) if flow.snooped else None
        if group is not None and group not in self.hosts.groups(flow.onu):
            return Verdict((), "not-joined", f"the OLT has seen no join for {ip_address(group)}")
        port_id = flow.gem_port_for(received if flow.maps_nni_priority else frame)
        if port_id is None:
            return Verdict((), "no-gem-port", f"{flow.describe()} has no GEM port for the frame's priority")
        if not flow.onu.in_service:
            return Verdict((), "onu-down", f"{format_serial(flow.onu.serial)} is not in service")
        return Verdict([Output("pon", frame, flow.onu, port_id, flow)])

    def _over_rate(self, flow: Flow, frame: bytes) -> Verdict | None:
        if flow.meter is None or flow.meter.available_bytes(self._scheduler.now) >= len(frame):
            return None
        return Verdict((), "over-rate", f"{flow.describe()} is limited to {flow.meter.mbps:g} Mbit/s")

    def _carry_out(self, verdict: Verdict, received: bytes, counts: Iterable[Count], log: EventEmitter) -> None:
        for count in counts:
            count.add(received)
            if verdict.cause:
                count.dropped += 1
        if verdict.cause:
            log.discard("switch", verdict.cause)
        for flow in dict.fromkeys(output.flow for output in verdict.outputs):
            flow.count.add(received)
            if flow.meter and not flow.trap:
                flow.meter.take(self._scheduler.now, len(received))
        for to, frame, onu, port_id, flow in verdict.outputs:
            if to == "host":
                self._to_host(flow, onu, port_id, frame)
                continue
            assert onu is not None and port_id is not None
            if to == "pon":
                self.send_to_pon(onu, port_id, frame)
            else:
                self.hosts.learn(onu, port_id, frame)
                self.send_to_nni(frame)


def _unlist(index: dict[_Key, dict[int, Flow]], key: _Key, flow_id: int) -> bool:
    """Remove a flow from an index, and return whether it was the last under its key."""
    del index[key][flow_id]
    if not index[key]:
        del index[key]
    return key not in index


def _a_frame(frame: bytes) -> str:
    return f"a frame with {ethernet.summary(frame)}" if ethernet.tags(frame) else "an untagged frame"
