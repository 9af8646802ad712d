"""The OLT's switch as management software sees it: flows, multicast groups, counters, and frames of its own."""

from collections.abc import Callable, Iterable, Mapping
from typing import Literal, NamedTuple

from ..context import OnuContext
from ..traffic.flows import Flow
from ..traffic.switch import Counters, Switch, Verdict
from .onu import ManagedOnu, context_of, live_context_of
from .orders import Doorbell, order


class Delivery(NamedTuple):
    """One copy of a frame that the switch would send."""

    to: Literal["nni", "host", "pon"]
    frame: bytes
    onu: ManagedOnu | None
    gem_port: int | None
    """With `onu`, where it goes on the PON, or else where it came from."""
    description: str


class Forwarding(NamedTuple):
    """What the switch would do with a frame."""

    deliveries: list[Delivery]
    why_dropped: str | None


class ManagedSwitch:
    """A frame passes between the NNI and a GEM port only where a flow says so."""

    def __init__(self, switch: Switch, handle_of: Callable[[OnuContext], ManagedOnu], doorbell: Doorbell) -> None:
        self._switch = switch
        self._handle_of = handle_of
        self._doorbell = doorbell

    # Flows and groups

    @property
    def flows(self) -> Mapping[int, Flow]:
        """By flow ID. A flow's `meter` and `rewrite` may be changed in place."""
        return self._switch.flows

    def flows_of(self, onu: ManagedOnu) -> list[Flow]:
        return self._switch.flows_of(context_of(onu))

    def onu_of(self, flow: Flow) -> ManagedOnu | None:
        return self._handle_of(flow.onu) if flow.onu else None

    def free_flow_id(self) -> int:
        return self._switch.free_flow_id()

    def add_flow(self, flow: Flow, onu: ManagedOnu | None = None) -> None:
        """Add a flow from or to an ONU. Only a downstream trap and a multicast flow have none."""
        self._switch.add_flow(flow, live_context_of(onu) if onu else None)
        if flow.onu:
            self._doorbell.services_ordered(flow.onu)

    def remove_flow(self, flow_id: int) -> Flow:
        flow = self._switch.remove_flow(flow_id)
        if flow.onu:
            self._doorbell.services_ordered(flow.onu)
        return flow

    def watch_flows(self, watcher: Callable[[str], object]) -> None:
        """Call `watcher` at once with the serial number of any ONU that gains or loses a flow, until a reset."""
        self._switch.watchers.append(lambda onu: watcher(onu.name))

    @property
    def groups(self) -> Mapping[int, tuple[tuple[int, int], ...]]:
        """The members of each multicast group: a PON port and a multicast GEM port."""
        return self._switch.groups

    def set_group(self, group_id: int, members: Iterable[tuple[int, int]]) -> None:
        self._switch.set_group(group_id, members)

    def remove_group(self, group_id: int) -> None:
        self._switch.remove_group(group_id)

    # Counters

    def nni_counters(self) -> Counters:
        return self._switch.nni

    def pon_counters(self, port_index: int) -> Counters:
        return self._switch.pon[port_index]

    def gem_port_counters(self, port_index: int, port_id: int) -> Counters:
        return self._switch.gem[port_index, port_id]

    # Frames, given without their FCS

    @order
    def receive_from_nni(self, frame: bytes) -> None:
        """Take a frame from the network, and forward it by the flows."""
        self._switch.from_nni(frame)

    @order
    def send_to_nni(self, frame: bytes) -> None:
        """Send a frame of the host's, past all flows."""
        self._switch.send_to_nni(frame)

    @order
    def send_to_onu(self, onu: ManagedOnu, port_id: int, frame: bytes) -> None:
        """Send a frame of the host's, past all flows."""
        self._switch.send_to_pon(context_of(onu), port_id, frame)

    def trace_upstream(self, onu: ManagedOnu, port_id: int, frame: bytes) -> Forwarding:
        """Tell what would become of a frame from a GEM port. Nothing is sent or counted."""
        return self._forwarding(self._switch.trace_up(context_of(onu), port_id, frame))

    def trace_downstream(self, frame: bytes) -> Forwarding:
        """Tell what would become of a frame from the NNI. Nothing is sent or counted."""
        return self._forwarding(self._switch.trace_down(frame))

    def _forwarding(self, verdict: Verdict) -> Forwarding:
        deliveries = []
        for output, description in zip(verdict.outputs, verdict.steps, strict=True):
            onu = self._handle_of(output.onu) if output.onu else None
            deliveries.append(Delivery(output.to, output.frame, onu, output.port_id, description))
        return Forwarding(deliveries, verdict.dropped)
