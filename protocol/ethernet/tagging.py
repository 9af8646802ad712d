"""Extended VLAN tagging (G.988 clause 9.3.13): apply a table of rules to frames, in both directions."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from . import frames
from .frames import C_TAG, Tag
from .vlan import (
    ANY_PRIORITY,
    ANY_VID,
    BOTH_WAYS,
    COPY_INNER_PRIORITY,
    COPY_INNER_TPID,
    COPY_INNER_VID,
    COPY_OUTER_PRIORITY,
    COPY_OUTER_TPID,
    COPY_OUTER_VID,
    DEFAULT_ROWS,
    DHCP_VERSIONS,
    DOWNSTREAM_ONLY,
    DROP,
    ENHANCED_ROW_BYTES,
    ETHERTYPES,
    KEY_BYTES,
    PRIORITY_FROM_DSCP,
    SET_TPID_DEI_0,
    SET_TPID_DEI_1,
    TPID_8100,
    UPSTREAM_ONLY,
    EnhancedRule,
    TaggingRule,
    TagSpec,
    priority_by_dscp,
)

_UNTAGGED_PASSES = DEFAULT_ROWS[0]
_PREDEFINED_KEYS = {row[:KEY_BYTES] for row in DEFAULT_ROWS}


class Tagged(NamedTuple):
    """The frame after tagging, or None if it is dropped, and the rule that decided, if one did."""

    frame: bytes | None
    rule: TaggingRule | None


class _Rule(NamedTuple):
    """A row, with what each frame needs of it worked out once."""

    row: TaggingRule
    filters: tuple[TagSpec, ...]
    removed: int
    treatments: tuple[TagSpec, ...]
    direction: int


class _Match(NamedTuple):
    """Which parts of a tag must agree with a rule."""

    by_vid: bool
    by_priority: bool


class _DownstreamMode(NamedTuple):
    """The matches to try against the inverse of each rule, in order, and the fate of a frame that none finds."""

    matches: tuple[_Match, ...]
    passes_unmatched: bool


_BOTH = _Match(by_vid=True, by_priority=True)
_VID_ONLY = _Match(by_vid=True, by_priority=False)
_PRIORITY_ONLY = _Match(by_vid=False, by_priority=True)

_INVERSE_MODE = 0
_DROP_ALL = _DownstreamMode((), passes_unmatched=False)
_DOWNSTREAM_MODES = {
    # Mode 0 leaves the match to the ONU. Like most, ours falls back on the VID, since networks re-mark priorities.
    _INVERSE_MODE: _DownstreamMode((_BOTH, _VID_ONLY), passes_unmatched=False),
    1: _DownstreamMode((), passes_unmatched=True),
    2: _DownstreamMode((_BOTH,), passes_unmatched=True),
    3: _DownstreamMode((_VID_ONLY,), passes_unmatched=True),
    4: _DownstreamMode((_PRIORITY_ONLY,), passes_unmatched=True),
    5: _DownstreamMode((_BOTH,), passes_unmatched=False),
    6: _DownstreamMode((_VID_ONLY,), passes_unmatched=False),
    7: _DownstreamMode((_PRIORITY_ONLY,), passes_unmatched=False),
    8: _DROP_ALL,
}


class Tagging:
    """The table of one extended VLAN tagging entity, applied to frames.

    Upstream, the first rule that matches decides, with the default rules last. Downstream, a frame that an upstream
    rule could have produced gets back the tags that the rule removed. In `enhanced` mode the rows are those of the
    enhanced table, where the OLT numbers the rules and may give one to a single direction.
    """

    __slots__ = (
        "_downstream_rules",
        "_dscp_map",
        "_input_tpid",
        "_is_enhanced",
        "_output_tpid",
        "_rules",
        "_tpids",
        "downstream_mode",
    )

    def __init__(
        self,
        rows: Iterable[bytes],
        input_tpid: int = C_TAG,
        output_tpid: int = C_TAG,
        downstream_mode: int = 0,
        dscp_map: bytes = bytes(24),
        enhanced: bool = False,
    ) -> None:
        self._input_tpid = input_tpid or C_TAG
        self._output_tpid = output_tpid or C_TAG
        self._tpids = (*frames.TPIDS, self._input_tpid, self._output_tpid)
        self.downstream_mode = downstream_mode
        self._dscp_map = dscp_map
        self._is_enhanced = enhanced
        rules = _enhanced_rules(rows) if enhanced else _ordinary_rules(rows)
        self._rules = [rule for rule in rules if rule.direction in (BOTH_WAYS, UPSTREAM_ONLY)]
        self._downstream_rules = [rule for rule in rules if rule.direction == DOWNSTREAM_ONLY or _has_inverse(rule)]
        if downstream_mode == _INVERSE_MODE and not enhanced:
            # Where untagged and priority-tagged frames share a VLAN, replies come untagged: the latter's rules go last.
            self._downstream_rules.sort(key=lambda rule: [spec.vid for spec in rule.filters] == [0])

    @property
    def rules(self) -> list[TaggingRule]:
        """The upstream rules, in the order in which they are tried."""
        return [rule.row for rule in self._rules]

    def is_downstream_rule(self, row: TaggingRule) -> bool:
        """Whether a rule that `downstream` returned was applied as it stands, and not inverted."""
        return any(rule.row is row and rule.direction == DOWNSTREAM_ONLY for rule in self._downstream_rules)

    def upstream(self, frame: bytes) -> Tagged:
        """Tag a frame that comes from the subscriber. One that no rule matches is dropped."""
        return self._by_first_match(self._rules, frame)

    def _by_first_match(self, rules: Iterable[_Rule], frame: bytes) -> Tagged:
        tags = frames.tags(frame, self._tpids)[:2]
        for rule in rules:
            if len(rule.filters) == len(tags) and self._selects(rule, tags, frame):
                if rule.row.tags_to_remove == DROP:
                    return Tagged(None, rule.row)
                added = [self._new_tag(treatment, tags, frame) for treatment in rule.treatments]
                return Tagged(frames.retag(frame, rule.removed, added), rule.row)
        return Tagged(None, None)

    def downstream(self, frame: bytes) -> Tagged:
        """Undo the tagging of a frame that goes to the subscriber, as the downstream mode says."""
        mode = _DOWNSTREAM_MODES.get(self.downstream_mode, _DROP_ALL)
        tags = frames.tags(frame, self._tpids)
        for match in mode.matches:
            for rule in self._downstream_rules:
                if rule.direction == DOWNSTREAM_ONLY:
                    if not rule.row.is_default and (tagged := self._by_first_match([rule], frame)).rule:
                        return tagged
                elif _could_produce(rule, tags, match):
                    restored = self._removed_tags(rule, tags, match)
                    return Tagged(frames.retag(frame, len(rule.treatments), restored), rule.row)
        tagged = self._by_first_match(_of_direction(self._downstream_rules, DOWNSTREAM_ONLY), frame)
        if tagged.rule or (self._is_enhanced and not self._rules and not self._downstream_rules):
            return tagged
        passes = mode.passes_unmatched
        if self.downstream_mode == _INVERSE_MODE:  # only what the table lets up unchanged also comes down
            passes = self._by_first_match(_of_direction(self._rules, BOTH_WAYS), frame).frame == frame
        return Tagged(frame if passes else None, None)

    def _selects(self, rule: _Rule, tags: Sequence[Tag], frame: bytes) -> bool:
        row = rule.row
        if row.filter_ethertype and frames.ethertype(frame) not in ETHERTYPES.get(row.filter_ethertype, ()):
            return False
        if row.filter_criteria and frames.dhcp_version(frame) != DHCP_VERSIONS.get(row.filter_criteria, 0):
            return False
        return all(
            (row.is_default or _fits(spec, tag, _BOTH)) and self._fits_tpid(spec, tag)
            for spec, tag in zip(rule.filters, tags, strict=True)
        )

    def _fits_tpid(self, spec: TagSpec, tag: Tag) -> bool:
        if spec.tpid < TPID_8100:
            return True
        if tag.tpid != self._filter_tpid(spec):
            return False
        return spec.tpid < SET_TPID_DEI_0 or tag.dei == _stated_dei(spec)

    def _filter_tpid(self, spec: TagSpec) -> int:
        return C_TAG if spec.tpid == TPID_8100 else self._input_tpid

    def _new_tag(self, treatment: TagSpec, received: Sequence[Tag], frame: bytes) -> Tag:
        """Return the tag that a treatment adds to a frame with the `received` tags."""
        outer = received[0] if received else Tag(0)
        inner = received[-1] if received else Tag(0)

        priority = treatment.priority
        if priority == PRIORITY_FROM_DSCP:
            priority = priority_by_dscp(self._dscp_map, frame) or 0
        elif priority == COPY_OUTER_PRIORITY:
            priority = outer.priority
        elif priority >= COPY_INNER_PRIORITY:
            priority = inner.priority

        vid = treatment.vid
        if vid == COPY_OUTER_VID:
            vid = outer.vid
        elif vid >= COPY_INNER_VID:
            vid = inner.vid

        source = outer if treatment.tpid % 2 else inner  # of the codes that copy, the odd ones copy the outer tag
        if treatment.tpid in (COPY_INNER_TPID, COPY_OUTER_TPID):
            tpid = source.tpid
        elif treatment.tpid == TPID_8100:
            tpid = C_TAG
        else:
            tpid = self._output_tpid
        dei = source.dei if treatment.tpid < TPID_8100 else _stated_dei(treatment)
        return Tag(vid, priority, dei, tpid)

    def _removed_tags(self, rule: _Rule, tags: Sequence[Tag], match: _Match) -> list[Tag]:
        """Return the tags that a rule took off the frame that now has `tags`.

        A value that the filter leaves open comes from the tag to which it was copied, else from the one in its place.
        """
        added = list(zip(rule.treatments, tags, strict=False))
        restored = []
        for position, spec in enumerate(rule.filters[: rule.removed]):
            is_inner = position == len(rule.filters) - 1
            copy_vid = COPY_INNER_VID if is_inner else COPY_OUTER_VID
            copy_priority = COPY_INNER_PRIORITY if is_inner else COPY_OUTER_PRIORITY
            successor = tags[max(0, len(added) - rule.removed + position)] if added else Tag(0)

            if spec.vid < ANY_VID and (match.by_vid or not added):
                vid = spec.vid
            else:
                vid = next((tag.vid for treatment, tag in added if treatment.vid == copy_vid), successor.vid)
            if spec.priority < ANY_PRIORITY and (match.by_priority or not added):
                priority = spec.priority
            else:
                copies = (tag.priority for treatment, tag in added if treatment.priority == copy_priority)
                priority = next(copies, successor.priority)
            dei = _stated_dei(spec) if spec.tpid >= SET_TPID_DEI_0 else successor.dei
            restored.append(Tag(vid, priority, dei, self._filter_tpid(spec)))
        return restored


def _prepared(row: TaggingRule, direction: int) -> _Rule:
    return _Rule(row, row.filters, min(row.tags_to_remove, len(row.filters)), row.treatments, direction)


def _ordinary_rules(rows: Iterable[bytes]) -> list[_Rule]:
    """Sort rows by their keys, but with the OLT's catch-all rules after the others, and the predefined three last."""
    parsed = {row: TaggingRule.unpack(row) for row in rows if len(row) >= TaggingRule.size}
    in_order = sorted(parsed, key=lambda row: (row[:KEY_BYTES] in _PREDEFINED_KEYS, parsed[row].is_default, row))
    return [_prepared(parsed[row], BOTH_WAYS) for row in in_order]


def _enhanced_rules(rows: Iterable[bytes]) -> list[_Rule]:
    """Sort rows by their row keys, but with the catch-all rules last."""
    parsed = [EnhancedRule.unpack(row) for row in rows if len(row) >= ENHANCED_ROW_BYTES]
    parsed.sort(key=lambda each: (each.rule.is_default, each.key))
    return [_prepared(each.rule, each.direction) for each in parsed]


def _of_direction(rules: Iterable[_Rule], direction: int) -> Iterable[_Rule]:
    return (rule for rule in rules if rule.direction == direction)


def _has_inverse(rule: _Rule) -> bool:
    row = rule.row
    is_plain = not row.is_default and row.tags_to_remove != DROP and row.pack() != _UNTAGGED_PASSES
    return is_plain and rule.direction == BOTH_WAYS


def _stated_dei(spec: TagSpec) -> int:
    return 1 if spec.tpid == SET_TPID_DEI_1 else 0


def _fits(spec: TagSpec, tag: Tag, match: _Match) -> bool:
    vid_differs = spec.vid < ANY_VID and spec.vid != tag.vid
    priority_differs = spec.priority < ANY_PRIORITY and spec.priority != tag.priority
    return not (match.by_vid and vid_differs) and not (match.by_priority and priority_differs)


def _could_produce(rule: _Rule, tags: Sequence[Tag], match: _Match) -> bool:
    """Return whether a frame with these tags could have come out of a rule."""
    produced = [_as_filter(treatment, rule.filters) for treatment in rule.treatments]
    produced += rule.filters[rule.removed :]
    if len(tags) < len(produced):
        return False
    if len(tags) > len(produced) and len(rule.filters) < 2:  # only a rule for two tags takes frames with more
        return False
    return all(_fits(spec, tag, match) for spec, tag in zip(produced, tags, strict=False))


def _as_filter(treatment: TagSpec, filters: Sequence[TagSpec]) -> TagSpec:
    """Return what is known of the tag that a treatment adds, as a filter."""
    outer = filters[0] if filters else TagSpec(0, 0, 0)
    inner = filters[-1] if filters else TagSpec(0, 0, 0)
    priorities = {COPY_INNER_PRIORITY: inner.priority, COPY_OUTER_PRIORITY: outer.priority}
    vids = {COPY_INNER_VID: inner.vid, COPY_OUTER_VID: outer.vid}
    return TagSpec(priorities.get(treatment.priority, treatment.priority), vids.get(treatment.vid, treatment.vid), 0)
