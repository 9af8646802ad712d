"""Reads all that hangs on one v-ANI into an `OnuPlan`.

v-ANI ── olt-v-enet ── sub-interface ── forwarder ── sub-interface ── uplink
  │          │ link table
 ani        UNI ── sub-interface            (combined mode only)
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ....olt.management import BEST_EFFORT, TrafficDescriptor
from ..store.checks import must
from ..store.errors import RpcError
from ..store.model import COMPONENTS, DESCRIPTORS, FORWARDERS, GEM_PORTS, INTERFACES, LINKS, TCONTS
from ..store.tree import Node
from .channels import Channels, Termination
from .onu_side import tagging_of
from .plans import FlowPlan, GemPortPlan, OnuPlan, ServicePlan, TcontPlan
from .view import View, is_enabled
from .vlans import PRIORITIES, Rule, SubInterface, TrafficClasses, check_flow_count, read_sub_interface

MAX_TAGGING_ROWS = 256
"""For one service of an ONU in combined mode."""
_LONGEST_SECRET_BYTES = 36
_BITS_PER_MBIT = 1e6

NetworkSide = Callable[[str], tuple[SubInterface, ...]]
"""Returns a forwarder's sub-interfaces on the uplink."""


class _Line(NamedTuple):
    """One Ethernet interface of a subscriber, as both ends see it."""

    at_olt: Node
    olt_sub_interfaces: list[Node]
    uni: Node | None
    uni_sub_interfaces: list[Node]


def plan_onu(view: View, node: Node, channels: Channels, network_side: NetworkSide) -> OnuPlan | None:
    """Return None for a v-ANI without a partition, which is only stored."""
    _check_pairs(view, node)
    partition = view.interface(node.text("v-ani/channel-partition"))
    if partition is None:
        return None
    terminations, preferred, protecting = _terminations_of(node, channels.in_partition(partition.key))
    serial, secret = _credentials(node, partition, terminations[0] if terminations else None)
    ani = _linked(view, node)
    enets = view.referrers(node.key, INTERFACES, "olt-v-enet/lower-layer-interface")
    lines = [_read_line(view, enet) for enet in enets]
    tconts = [_read_tcont(view, tcont) for owner in (node, ani) if owner for tcont in _tconts_of(view, owner)]
    bearers = _Bearers(view, node, lines, {tcont.name for tcont in tconts})
    working = [line for line in lines if is_enabled(line.at_olt)]
    flows: dict[FlowPlan, None] = {}
    for flow in (flow for line in working for flow in _flows(view, line, bearers, network_side)):
        flows[flow] = None
        check_flow_count(len(flows), node.key)
    return OnuPlan(
        name=node.key,
        description=node.text("description") or node.key,
        group=partition.text("channel-partition/channel-group-ref") or "",
        partition=partition.key,
        port=terminations[0].port if terminations else None,
        is_enabled=is_enabled(node),
        serial=serial,
        secret=secret,
        onu_id=node.number("v-ani/onu-id"),
        channels=tuple(one.channel for one in terminations if one.channel and one.is_enabled),
        has_preference=preferred is not None and preferred.is_enabled,
        protection=tuple(one.channel for one in (protecting, preferred) if protecting and one and one.channel),
        tconts=tuple(tconts),
        gem_ports=bearers.all,
        flows=tuple(flows),
        services=tuple(plan for line in working for plan in _services(view, line, lines.index(line), bearers)),
        has_onu_side=ani is not None or any(line.uni for line in lines),
        ani_component=ani and ani.text("hardware-component/port-layer-if"),
        management=node.text("v-ani/expected-onu-management-mode") or node.text("v-ani/planned-onu-management-mode"),
        endpoint=node.text("v-ani/vomci-onu/vomci-function/remote-endpoint")
        or node.text("v-ani/vomci-onu/vomci-func-remote-endpoint-name"),
        notifiable_defects=tuple(node.texts("v-ani/notifiable-defect")),
    )


# The ONU itself


def _check_pairs(view: View, node: Node) -> None:
    path = INTERFACES.path(node.key)
    names = node.texts("v-ani/preferred-channel-pair") + node.texts("v-ani/protection-channel-pair")
    must(len(set(names)) == len(names), "the preferred and the protection channel pair are the same", path)
    partition = node.text("v-ani/channel-partition")
    for name in names:
        pair = view.interface(name)
        is_within = pair is not None and pair.text("channel-pair/channel-partition-ref") == partition
        must(is_within and partition is not None, "a channel pair of the v-ANI is not in its partition", path)


def _terminations_of(
    node: Node, of_partition: list[Termination]
) -> tuple[list[Termination], Termination | None, Termination | None]:
    """Return those of the ONU's port with the preferred one first, then that one, and the protecting one."""
    preferred, protecting = (
        next((one for one in of_partition if one.pair == node.text(f"v-ani/{role}-channel-pair")), None)
        for role in ("preferred", "protection")
    )
    ordered = sorted(of_partition, key=lambda one: one is not preferred)
    on_port = [one for one in ordered if one.port == ordered[0].port]
    return on_port, preferred, protecting if protecting in on_port else None


def _credentials(node: Node, partition: Node, termination: Termination | None) -> tuple[bytes | None, bytes | None]:
    """Return the serial number and the secret, as far as the partition's method of authentication uses them."""
    method = partition.text("channel-partition/authentication-method")
    serial_text = node.text("v-ani/expected-serial-number")
    serial = serial_text[:4].encode() + bytes.fromhex(serial_text[4:]) if serial_text else None
    secret_text = node.text("v-ani/expected-registration-id")
    if not secret_text or (serial and method not in ("registration-id", "as-per-v-ani-expected")):
        return serial, None
    try:
        secret = bytes.fromhex(secret_text).rstrip(b"\0")
    except ValueError:
        secret = secret_text.encode()
    size = termination.standard.spec.secret_bytes if termination and termination.standard else _LONGEST_SECRET_BYTES
    if len(secret) > size:
        raise RpcError("invalid-value", f"a registration ID has up to {size} bytes here", INTERFACES.path(node.key))
    return None if method == "registration-id" else serial, secret.ljust(size, b"\0")


def _linked(view: View, interface: Node) -> Node | None:
    """Return the ONU's interface that the link table joins to one of the OLT's, in either direction."""
    for key in view.referring_keys(interface.key, LINKS):
        link = view.entry(LINKS, key)
        other = key if key != interface.key else link and link.text("to-interface")
        if found := view.interface(other):
            return found
    return None


def _read_line(view: View, at_olt: Node) -> _Line:
    uni = _linked(view, at_olt)
    return _Line(at_olt, _sub_interfaces(view, at_olt), uni, _sub_interfaces(view, uni) if uni else [])


def _sub_interfaces(view: View, lower: Node) -> list[Node]:
    return view.referrers(lower.key, INTERFACES, "subif-lower-layer/interface")


# T-CONTs and GEM ports


def _tconts_of(view: View, owner: Node) -> list[Node]:
    return view.referrers(owner.key, TCONTS, "interface-reference")


def _read_tcont(view: View, node: Node) -> TcontPlan:
    descriptor = BEST_EFFORT
    if profile := view.entry(DESCRIPTORS, node.text("traffic-descriptor-profile-ref")):
        rates = (
            (profile.number(f"{kind}-bandwidth") or 0) / _BITS_PER_MBIT for kind in ("fixed", "assured", "maximum")
        )
        is_best_effort = profile.text("additional-bw-eligibility-indicator") != "non-assured-sharing"
        descriptor = TrafficDescriptor(*rates, best_effort=is_best_effort)
    return TcontPlan(node.key, node.number("alloc-id"), descriptor)


class _Bearers:
    """An ONU's GEM ports. Each names the v-ANI, either end of a line, or a sub-interface at either end."""

    def __init__(self, view: View, v_ani: Node, lines: Sequence[_Line], tconts: set[str]) -> None:
        self._view = view
        self._tconts = tconts
        self._v_ani = v_ani
        self._by_interface = {v_ani.key: self._read(v_ani, v_ani)}
        for line in lines:
            for node in (line.at_olt, *line.olt_sub_interfaces, line.uni, *line.uni_sub_interfaces):
                if node:
                    self._by_interface[node.key] = self._read(node, line.at_olt)
        self.all = tuple(gem for gems in self._by_interface.values() for gem in gems)

    def _read(self, interface: Node, owner: Node) -> list[GemPortPlan]:
        return [
            GemPortPlan(
                node.key,
                node.number("gemport-id"),
                node.text("tcont-ref") if node.text("tcont-ref") in self._tconts else None,
                node.number("traffic-class") or 0,
                "true" in (node.text("downstream-aes-indicator"), node.text("upstream-aes-indicator")),
                owner.key,
            )
            for node in self._view.referrers(interface.key, GEM_PORTS, "interface")
        ]

    def of(self, line: _Line, sub_interface: Node) -> list[GemPortPlan]:
        """Return those that a sub-interface may use, the lowest traffic class first."""
        of_line = [gem for gem in self.all if gem.interface == line.at_olt.key]
        gems = self._by_interface[sub_interface.key] or of_line or self._by_interface[self._v_ani.key]
        return sorted(gems, key=lambda gem: gem.traffic_class)


def _by_priority(gems: Sequence[GemPortPlan], classes: TrafficClasses | None) -> tuple[str, ...]:
    """A class without a GEM port takes that of the next lower one. Without a policy, the class is the priority."""
    return tuple(
        next((gem for gem in reversed(gems) if gem.traffic_class <= traffic_class), gems[0]).name
        for traffic_class in classes or PRIORITIES
    )


# Services


def _flows(view: View, line: _Line, bearers: _Bearers, network_side: NetworkSide) -> Iterator[FlowPlan]:
    for node in filter(is_enabled, line.olt_sub_interfaces):
        gems = bearers.of(line, node)
        user = read_sub_interface(view, node)
        forwarders = view.referring_keys(node.key, FORWARDERS) if gems else []
        for network in (side for forwarder in forwarders for side in network_side(forwarder)):
            up = tuple(gem.name for gem in gems)
            down = _by_priority(gems, user.egress_classes or network.ingress_classes or user.ingress_classes)
            for upstream, source, sink, gem_ports in (True, user, network, up), (False, network, user, down):
                for rule in source.rules:
                    edit = rule.edit.then(sink.egress)
                    must(edit.pops <= 2, "a frame would lose more than two tags", INTERFACES.path(node.key))
                    yield FlowPlan(upstream, rule.match, edit.as_rewrite(), rule.precedence, gem_ports)


def _services(view: View, line: _Line, place: int, bearers: _Bearers) -> Iterator[ServicePlan]:
    """In an ONU, a GEM port belongs to one mapper. So sub-interfaces that share one make one service, by the first's
    policy.
    """
    if line.uni is None or not is_enabled(line.uni):
        return
    sharing: dict[tuple[str, ...], list[Rule]] = {}
    usable: dict[str, GemPortPlan] = {}
    for node in filter(is_enabled, line.uni_sub_interfaces):
        sub_interface = read_sub_interface(view, node)
        gems = bearers.of(line, node)
        if gems and sub_interface.rules:
            usable |= {gem.name: gem for gem in gems}
            by_priority = _by_priority([gem for gem in gems if gem.tcont] or gems, sub_interface.ingress_classes)
            by_priority = next((other for other in sharing if set(other) & set(by_priority)), by_priority)
            sharing.setdefault(by_priority, []).extend(sub_interface.rules)
    unmapped = usable.keys() - {name for by_priority in sharing for name in by_priority}
    for by_priority, rules in sharing.items():
        if len(rules) > MAX_TAGGING_ROWS:
            message = f"this would take more than {MAX_TAGGING_ROWS} tagging rules in the ONU"
            raise RpcError("resource-denied", message, INTERFACES.path(line.uni.key))
        names = tuple(name for name in usable if name in by_priority or name in unmapped)
        unmapped = set()
        yield ServicePlan(_uni_index(view, line.uni, place), tagging_of(rules), names, by_priority)


def _uni_index(view: View, uni: Node, place: int) -> int | None:
    """A UNI is at its component's position, or else at that of its line. A virtual one is the ONU's VEIP."""
    if uni.text("type") in ("onu-v-enet", "onu-v-vrefpoint"):
        return None
    component = view.entry(COMPONENTS, uni.text("hardware-component/port-layer-if"))
    position = component and component.number("parent-rel-pos")
    return position - 1 if position else place
