"""In combined mode: the sub-interfaces of a UNI, as the rows that the OLT writes into the ONU's tagging table."""

from collections.abc import Sequence
from typing import NamedTuple

from ....olt.management import Match, TagChange
from ....protocol import ethernet
from ....protocol.ethernet import vlan
from ....protocol.ethernet.vlan import TaggingRule, TagSpec
from .vlans import Rule

_ETHERTYPE_CODES = {ethertype: code for code, ethertypes in vlan.ETHERTYPES.items() for ethertype in ethertypes}
_NO_FILTER = TagSpec(vlan.NO_TAG, vlan.ANY_VID, 0)
_NO_TREATMENT = TagSpec(vlan.NO_TAG, 0, 0)
_FILTER_BYTES = 8


class Tagging(NamedTuple):
    """What an ONU does with the frames of one UNI, on their way to one set of GEM ports."""

    rows: tuple[bytes, ...]
    vlans: tuple[int, ...] | None
    """As in `OnuSide`."""
    output_tpid: int
    customer_vlan: int | None
    """That of the first rule, by which the service is shown."""


def tagging_of(rules: Sequence[Rule]) -> Tagging:
    """The ONU undoes each rule for the downstream, so a UNI's `egress-rewrite` is not needed."""
    rows: dict[bytes, bytes] = {}
    outer_vids: list[int | None] = []
    for rule in sorted(rules, key=lambda rule: -rule.precedence):
        for tags in _tag_counts(rule.match):
            row = _row(rule, tags).pack()
            rows.setdefault(row[:_FILTER_BYTES], row)
            outer_vids.append(_outer_vid_on_pon(rule, tags))
    vlans = tuple(dict.fromkeys(vid for vid in outer_vids if vid))
    if not all(outer_vids):
        vlans = () if set(outer_vids) == {None} else None
    tpids = (tag.tpid for rule in rules for tag in rule.edit.pushes if tag.tpid and tag.tpid != ethernet.C_TAG)
    return Tagging(tuple(rows.values()), vlans, next(tpids, ethernet.C_TAG), rules[0].match.outer_vid)


def _tag_counts(match: Match) -> tuple[int, ...]:
    """A row is for frames with a certain number of tags."""
    if match.tags is not None:
        return (match.tags,)
    return (0, 1, 2) if match.outer_tpid is None else (1,)


def _outer_vid_on_pon(rule: Rule, tags: int) -> int | None:
    """Return None if the frame leaves untagged, and 0 if its VID is not known beforehand."""
    left = [rule.match.outer_vid, rule.match.inner_vid][:tags][rule.edit.pops :]
    vids = [*(tag.vid for tag in rule.edit.pushes), *left]
    return (vids[0] or 0) if vids else None


def _row(rule: Rule, tags: int) -> TaggingRule:
    """In a row, a lone tag is the inner one."""
    match = rule.match
    filters = [_filter(match.outer_priority, match.outer_vid), _filter(match.inner_priority, match.inner_vid)][:tags]
    outer_filter, inner_filter = [_NO_FILTER, _NO_FILTER, *filters][-2:]
    outer, inner = [_NO_TREATMENT, _NO_TREATMENT, *(_treatment(tag, tags) for tag in rule.edit.pushes)][-2:]
    return TaggingRule(
        filter_outer_priority=outer_filter.priority,
        filter_outer_vid=outer_filter.vid,
        filter_inner_priority=inner_filter.priority,
        filter_inner_vid=inner_filter.vid,
        filter_ethertype=_ETHERTYPE_CODES.get(match.ethertype or 0, 0),
        tags_to_remove=min(rule.edit.pops, tags),
        outer_priority=outer.priority,
        outer_vid=outer.vid,
        outer_tpid=outer.tpid,
        inner_priority=inner.priority,
        inner_vid=inner.vid,
        inner_tpid=inner.tpid,
    )


def _filter(priority: int | None, vid: int | None) -> TagSpec:
    return TagSpec(vlan.ANY_PRIORITY if priority is None else priority, vlan.ANY_VID if vid is None else vid, 0)


def _treatment(tag: TagChange, received_tags: int) -> TagSpec:
    def code(value: int | None, source: int | None, copy_inner: int, copy_outer: int) -> int:
        if source is None:
            return value or 0
        if source >= received_tags:
            return 0
        return copy_inner if source == received_tags - 1 else copy_outer

    return TagSpec(
        code(tag.priority, tag.priority_from, vlan.COPY_INNER_PRIORITY, vlan.COPY_OUTER_PRIORITY),
        code(tag.vid, tag.vid_from, vlan.COPY_INNER_VID, vlan.COPY_OUTER_VID),
        vlan.TPID_8100 if tag.tpid == ethernet.C_TAG else vlan.SET_TPID_DEI_0,
    )
