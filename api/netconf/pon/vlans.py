"""Sub-interfaces, forwarders and classifiers, in the terms of the OLT's switch."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ....olt.management import Match, Rewrite, TagChange
from ....protocol import ethernet
from ..store.errors import RpcError
from ..store.model import CLASSIFIERS, INTERFACES, LINKS, POLICIES, POLICY_PROFILES
from ..store.tree import Node
from ..store.values import numbers_in
from .view import View, is_enabled

MAX_FLOWS = 8192
"""For one v-ANI. A rule makes a flow for each VLAN and priority that it lists."""
PRIORITIES = range(8)
_TPIDS = {"c-vlan": ethernet.C_TAG, "s-vlan": ethernet.S_TAG}
_ETHERTYPES = {"any": (None,), "ipv4": (ethernet.IPV4,), "ipv6": (ethernet.IPV6,), "pppoe": tuple(ethernet.PPPOE)}
_LOWEST_RULE_PRIORITY = 65535

TrafficClasses = tuple[int, ...]
"""The class of each of the eight priorities."""


class TagEdit(NamedTuple):
    """An `ingress-rewrite` or `egress-rewrite`."""

    pops: int = 0
    pushes: tuple[TagChange, ...] = ()
    """The outermost first."""

    def then(self, second: "TagEdit") -> "TagEdit":
        kept = self.pushes[second.pops :]
        return TagEdit(self.pops + max(second.pops - len(self.pushes), 0), second.pushes + kept)

    def as_rewrite(self) -> Rewrite:
        return Rewrite(pop_outer=self.pops > 0, pop_inner=self.pops > 1, push=self.pushes)


class Rule(NamedTuple):
    """One kind of frame that a sub-interface takes."""

    match: Match
    precedence: int
    """The higher wins, as among flows."""
    edit: TagEdit


class SubInterface(NamedTuple):
    """What a VLAN sub-interface does with frames."""

    name: str
    rules: tuple[Rule, ...]
    egress: TagEdit
    ingress_classes: TrafficClasses | None
    egress_classes: TrafficClasses | None


def read_sub_interface(view: View, node: Node) -> SubInterface:
    rules: list[Rule] = []
    for rule in node.all("inline-frame-processing/ingress-rule/rule"):
        precedence = _LOWEST_RULE_PRIORITY - (rule.number("priority") or _LOWEST_RULE_PRIORITY)
        edit = _tag_edit(rule.find("ingress-rewrite"))
        for match in _matches(rule.find("flexible-match/match-criteria")):
            rules.append(Rule(match, precedence, edit))
            check_flow_count(len(rules), node.key)
    return SubInterface(
        node.key,
        tuple(rules),
        _tag_edit(node.find("inline-frame-processing/egress-rewrite")),
        _traffic_classes(view, node.text("ingress-qos-policy-profile")),
        _traffic_classes(view, node.text("egress-qos-policy-profile")),
    )


def check_flow_count(count: int, interface: str) -> None:
    if count > MAX_FLOWS:
        raise RpcError("resource-denied", f"this would take more than {MAX_FLOWS} flows", INTERFACES.path(interface))


def plan_network_side(view: View, forwarder: Node) -> tuple[SubInterface, ...]:
    """Return a forwarder's sub-interfaces on the uplink: any Ethernet interface that is no ONU's."""
    sides = []
    for name in forwarder.texts("ports/port/sub-interface"):
        node = view.interface(name)
        lower = view.interface(node and node.text("subif-lower-layer/interface"))
        is_ethernet = lower is not None and lower.text("type") in ("ethernetCsmacd", "ieee8023adLag")
        is_up = is_enabled(node) and is_enabled(lower)
        if node and lower and is_ethernet and is_up and not view.referring_keys(lower.key, LINKS):
            sides.append(read_sub_interface(view, node))
    return tuple(sides)


def _matches(criteria: Node | None) -> Iterator[Match]:
    if criteria is None:
        yield Match()
        return
    tags = {tag.key: tag for tag in criteria.all("tag")}
    kind = criteria.text("ethernet-frame-type") or "any"
    ethertypes = _ETHERTYPES.get(kind) or (int(kind, 0),)
    counts: Sequence[int | None] = (None,)
    if criteria.find("untagged"):
        counts = (0,)
    elif tags:
        counts = (2,) if "1" in tags else (1, 2) if tags["0"].text("dot1q-tag/tag-type") == "any" else (None,)
    for values in product(counts, *_tag_values(tags.get("0")), *_tag_values(tags.get("1")), ethertypes):
        yield Match(*values)  # pyright: ignore[reportArgumentType]


def _tag_values(tag: Node | None) -> tuple[Sequence[int | None], ...]:
    """Return the VIDs, the priorities and the TPIDs that a tag may have; None is any."""
    if tag is None:
        return (None,), (None,), (None,)
    vlan = tag.text("dot1q-tag/vlan-id") or "any"
    vids = {"any": (None,), "priority-tagged": (0,)}.get(vlan) or numbers_in(vlan)
    pbit = tag.text("dot1q-tag/pbit") or "any"
    priorities = (None,) if pbit == "any" else numbers_in(pbit)
    return vids, (None,) if len(priorities) == len(PRIORITIES) else priorities, (_tpid(tag),)


def _tpid(tag: Node) -> int | None:
    kind = tag.text("dot1q-tag/tag-type") or "any"
    return None if kind == "any" else _TPIDS.get(kind) or int(kind, 0)


def _tag_edit(rewrite: Node | None) -> TagEdit:
    if rewrite is None:
        return TagEdit()
    pushes = sorted(rewrite.all("push-tag"), key=lambda tag: tag.key)
    return TagEdit(rewrite.number("pop-tags") or 0, tuple(map(_pushed_tag, pushes)))


def _pushed_tag(tag: Node) -> TagChange:
    vlan = tag.text("dot1q-tag/vlan-id") or "0"
    copies_vid = not vlan.isdecimal()
    return TagChange(
        vid=None if copies_vid else int(vlan),
        priority=tag.number("dot1q-tag/write-pbit") or 0,
        tpid=_tpid(tag),
        vid_from=(tag.number("dot1q-tag/vlan-id-from-tag-index-or-discard") or 0) if copies_vid else None,
        priority_from=0 if tag.find("dot1q-tag/pbit-marking-index") else tag.number("dot1q-tag/pbit-from-tag-index"),
    )


def _traffic_classes(view: View, profile_name: str | None) -> TrafficClasses | None:
    """Within a policy the first classifier that fits counts, and a later policy overrides an earlier."""
    profile = view.entry(POLICY_PROFILES, profile_name)
    classes: dict[int, int] = {}
    for policy_name in profile.texts("policy-list/name") if profile else ():
        policy = view.entry(POLICIES, policy_name)
        for classifier_name in reversed(policy.texts("classifiers/name")) if policy else ():
            classifier = view.entry(CLASSIFIERS, classifier_name)
            traffic_class = classifier and classifier.number("classifier-action-entry-cfg/scheduling-traffic-class")
            if classifier and traffic_class is not None:
                classes |= dict.fromkeys(_classified_priorities(classifier), traffic_class)
    return tuple(classes.get(priority, 0) for priority in PRIORITIES) if classes else None


def _classified_priorities(classifier: Node) -> Sequence[int]:
    listed = classifier.text("match-criteria/tag/in-pbit-list")
    listed = listed or classifier.text("match-criteria/pbit-marking-list/pbit-value")
    if listed:
        return numbers_in(listed)
    return (0,) if classifier.find("match-criteria/untagged") else PRIORITIES
