"""VLAN rules as OMCI provisions them: extended tagging (class 171) and the tagging filter (class 84)."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from construct import BitsInteger

from ..codec.records import Record, field, reserved
from . import frames
from .frames import C_TAG, Tag

# The special codes of a rule's priorities, VIDs and number of tags to remove.
ANY_PRIORITY = 8
DEFAULT_RULE = 14
NO_TAG = 15
COPY_INNER_PRIORITY = 8
COPY_OUTER_PRIORITY = 9
PRIORITY_FROM_DSCP = 10
ANY_VID = 4096
COPY_INNER_VID = 4096
COPY_OUTER_VID = 4097
DROP = 3

# The TPID and DEI codes. "The set TPID" is the input TPID in a filter, and the output TPID in a treatment.
COPY_INNER_TPID = 0
COPY_OUTER_TPID = 1
TPID_8100 = 4
SET_TPID_DEI_0 = 6
SET_TPID_DEI_1 = 7

ETHERTYPES = {1: (frames.IPV4,), 2: frames.PPPOE, 3: (frames.ARP,), 4: (frames.IPV6,), 5: (frames.EAPOL,)}
_ETHERTYPE_NAMES = {1: "IPv4", 2: "PPPoE", 3: "ARP", 4: "IPv6", 5: "EAPOL"}
DHCP_VERSIONS = {1: 4, 2: 6}
_INPUT = "the input TPID"
_OUTPUT = "the output TPID"
_FILTER_TPIDS = {4: "TPID 0x8100", 5: _INPUT, 6: f"{_INPUT}, DEI 0", 7: f"{_INPUT}, DEI 1"}
_TREATMENT_TPIDS = {
    0: "TPID of the inner tag",
    1: "TPID of the outer tag",
    2: _OUTPUT,
    3: _OUTPUT,
    4: "TPID 0x8100",
    6: _OUTPUT,
    7: f"{_OUTPUT}, DEI 1",
}


class TagSpec(NamedTuple):
    """The three codes with which a rule filters or makes one tag."""

    priority: int
    vid: int
    tpid: int


class TaggingRule(Record, name="extended VLAN tagging rule"):
    """One row of class 171, attribute 6. It describes the upstream direction; the defaults pass untagged frames."""

    filter_outer_priority: int = field(BitsInteger(4), "0-7; 8 any; 14 default rule; 15 no such tag", default=NO_TAG)
    filter_outer_vid: int = field(BitsInteger(13), "4096 is any", default=ANY_VID)
    filter_outer_tpid: int = field(BitsInteger(3), "TPID and DEI to match", default=0, values=_FILTER_TPIDS)
    _after_outer_filter: None = reserved(12)
    filter_inner_priority: int = field(BitsInteger(4), "0-7; 8 any; 14 default rule; 15 no such tag", default=NO_TAG)
    filter_inner_vid: int = field(BitsInteger(13), "4096 is any", default=ANY_VID)
    filter_inner_tpid: int = field(BitsInteger(3), "TPID and DEI to match", default=0, values=_FILTER_TPIDS)
    filter_criteria: int = field(BitsInteger(8), "Extended criteria", default=0, values={1: "DHCPv4", 2: "DHCPv6"})
    filter_ethertype: int = field(BitsInteger(4), "0 is any", default=0, values=_ETHERTYPE_NAMES)
    tags_to_remove: int = field(BitsInteger(2), "3 drops the frame", default=0)
    _before_outer_treatment: None = reserved(10)
    outer_priority: int = field(BitsInteger(4), "0-7; 8, 9 copy inner, outer; 10 by DSCP; 15 no tag", default=NO_TAG)
    outer_vid: int = field(BitsInteger(13), "4096, 4097 copy inner, outer", default=0)
    outer_tpid: int = field(BitsInteger(3), "TPID and DEI of the new tag", default=0, values=_TREATMENT_TPIDS)
    _before_inner_treatment: None = reserved(12)
    inner_priority: int = field(BitsInteger(4), "0-7; 8, 9 copy inner, outer; 10 by DSCP; 15 no tag", default=NO_TAG)
    inner_vid: int = field(BitsInteger(13), "4096, 4097 copy inner, outer", default=0)
    inner_tpid: int = field(BitsInteger(3), "TPID and DEI of the new tag", default=0, values=_TREATMENT_TPIDS)

    @property
    def filters(self) -> tuple[TagSpec, ...]:
        """One for each tag of the frames that the rule is for, outermost first."""
        outer = TagSpec(self.filter_outer_priority, self.filter_outer_vid, self.filter_outer_tpid)
        inner = TagSpec(self.filter_inner_priority, self.filter_inner_vid, self.filter_inner_tpid)
        return tuple(spec for spec in (outer, inner) if spec.priority != NO_TAG)

    @property
    def treatments(self) -> tuple[TagSpec, ...]:
        """One for each tag that the rule adds, outermost first."""
        outer = TagSpec(self.outer_priority, self.outer_vid, self.outer_tpid)
        inner = TagSpec(self.inner_priority, self.inner_vid, self.inner_tpid)
        return tuple(spec for spec in (outer, inner) if spec.priority != NO_TAG)

    @property
    def is_default(self) -> bool:
        """Whether it is the rule of last resort for tagged frames."""
        return DEFAULT_RULE in (self.filter_outer_priority, self.filter_inner_priority)

    def describe(self) -> str:
        """Return the rule in words, such as `untagged: add VID 100, priority 0, TPID 0x8100`."""
        return f"{self._describe_match()}: {self._describe_action()}"

    def _describe_match(self) -> str:
        match = ("untagged", "one tag", "two tags")[len(self.filters)]
        if self.is_default:
            match = f"any other frame with {match}"
        elif self.filters:
            match += f" ({' / '.join(map(_filter_in_words, self.filters))})"
        if self.filter_ethertype:
            match += f", {_ETHERTYPE_NAMES.get(self.filter_ethertype, 'an unknown EtherType')}"
        if self.filter_criteria:
            version = DHCP_VERSIONS.get(self.filter_criteria)
            match += f", DHCPv{version}" if version else ", unknown criteria"
        return match

    def _describe_action(self) -> str:
        if self.tags_to_remove == DROP:
            return "drop"
        steps = []
        removed = min(self.tags_to_remove, len(self.filters))
        if removed == 2:
            steps.append("remove both")
        elif removed == 1:
            steps.append("remove it" if len(self.filters) == 1 else "remove the outer")
        steps += [f"add {_treatment_in_words(spec)}" for spec in self.treatments]
        return "; ".join(steps) or "pass"


def _filter_in_words(spec: TagSpec) -> str:
    words = ["any VID" if spec.vid == ANY_VID else f"VID {spec.vid}"]
    if spec.priority < ANY_PRIORITY:
        words.append(f"priority {spec.priority}")
    if spec.tpid in _FILTER_TPIDS:
        words.append(_FILTER_TPIDS[spec.tpid])
    return ", ".join(words)


def _treatment_in_words(spec: TagSpec) -> str:
    vid = {COPY_INNER_VID: "of the inner tag", COPY_OUTER_VID: "of the outer tag"}.get(spec.vid, spec.vid)
    priority = {
        COPY_INNER_PRIORITY: "of the inner tag",
        COPY_OUTER_PRIORITY: "of the outer tag",
        PRIORITY_FROM_DSCP: "by DSCP",
    }.get(spec.priority, spec.priority)
    return f"VID {vid}, priority {priority}, {_TREATMENT_TPIDS.get(spec.tpid, 'a reserved TPID code')}"


DEFAULT_ROWS = tuple(
    bytes.fromhex(key + "000f0000000f0000") for key in ("f8000000f8000000", "f8000000e8000000", "e8000000e8000000")
)
"""What creating a class 171 instance installs: frames with no, one and two tags pass."""


def priority_by_dscp(mapping: bytes, frame: bytes) -> int | None:
    """Look a frame's DSCP up in a map of 64 three-bit priorities. Return None if it is not IP."""
    header = frames.ip(frame)
    if header is None:
        return None
    return (int.from_bytes(mapping) >> (3 * (63 - header.dscp))) & 7


_UNTAGGED_PASSES = DEFAULT_ROWS[0]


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

    Upstream, the first rule that matches decides, with the default rules last. Downstream has no rules of its own: a
    frame that an upstream rule could have produced gets back the tags that the rule removed.
    """

    __slots__ = ("_dscp_map", "_input_tpid", "_invertible", "_output_tpid", "_rules", "_tpids", "downstream_mode")

    def __init__(
        self,
        rows: Iterable[bytes],
        input_tpid: int = C_TAG,
        output_tpid: int = C_TAG,
        downstream_mode: int = 0,
        dscp_map: bytes = bytes(24),
    ) -> None:
        self._input_tpid = input_tpid or C_TAG
        self._output_tpid = output_tpid or C_TAG
        self._tpids = (*frames.TPIDS, self._input_tpid, self._output_tpid)
        self.downstream_mode = downstream_mode
        self._dscp_map = dscp_map
        parsed = [TaggingRule.unpack(row) for row in sorted(rows) if len(row) >= TaggingRule.size]
        parsed.sort(key=_is_last_resort)
        self._rules = [
            _Rule(row, row.filters, min(row.tags_to_remove, len(row.filters)), row.treatments) for row in parsed
        ]
        self._invertible = [
            rule
            for rule in self._rules
            if not rule.row.is_default and rule.row.tags_to_remove != DROP and rule.row.pack() != _UNTAGGED_PASSES
        ]
        if downstream_mode == _INVERSE_MODE:
            # Where untagged and priority-tagged frames share a VLAN, replies come untagged: the latter's rules go last.
            self._invertible.sort(key=lambda rule: [spec.vid for spec in rule.filters] == [0])

    def upstream(self, frame: bytes) -> Tagged:
        """Tag a frame that comes from the subscriber. One that no rule matches is dropped."""
        tags = frames.tags(frame, self._tpids)[:2]
        for rule in self._rules:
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
            for rule in self._invertible:
                if _could_produce(rule, tags, match):
                    restored = self._removed_tags(rule, tags, match)
                    return Tagged(frames.retag(frame, len(rule.treatments), restored), rule.row)
        passes = mode.passes_unmatched
        if self.downstream_mode == _INVERSE_MODE:  # only what the table lets up unchanged also comes down
            passes = self.upstream(frame).frame == frame
        return Tagged(frame if passes else None, None)

    def _selects(self, rule: _Rule, tags: Sequence[Tag], frame: bytes) -> bool:
        row = rule.row
        if row.is_default:
            return True
        if row.filter_ethertype and frames.ethertype(frame) not in ETHERTYPES.get(row.filter_ethertype, ()):
            return False
        if row.filter_criteria and frames.dhcp_version(frame) != DHCP_VERSIONS.get(row.filter_criteria, 0):
            return False
        return all(
            _fits(spec, tag, _BOTH) and self._fits_tpid(spec, tag) for spec, tag in zip(rule.filters, tags, strict=True)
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


def _is_last_resort(row: TaggingRule) -> bool:
    """Return whether a row is a default rule. That for untagged frames is known only by its filter, 8 bytes long."""
    return row.is_default or row.pack()[:8] == _UNTAGGED_PASSES[:8]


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


# The bits of a TCI that a filter compares.
_VID = 0x0FFF
_PRIORITY = 0xE000
_TCI = 0xFFFF

_TaggedAction = Literal["pass", "drop", "listed", "blocked", "known"]
"""What becomes of tagged frames. `VlanFilter.describe` says each in words."""


class _Operation(NamedTuple):
    """What a forward operation code means."""

    tagged: _TaggedAction
    mask: int
    untagged_pass: bool


# The action, the bits compared, the codes with which untagged frames pass, and those with which they are dropped.
_OPERATION_CODES: tuple[tuple[_TaggedAction, int, list[int], list[int]], ...] = (
    ("pass", 0, [0x00], [0x02, 0x15]),
    ("drop", 0, [0x01], []),
    ("listed", _VID, [0x03, 0x0F, 0x1C], [0x04, 0x10, 0x1D]),
    ("listed", _PRIORITY, [0x07, 0x11, 0x1E], [0x08, 0x12, 0x1F]),
    ("listed", _TCI, [0x0B, 0x13, 0x20], [0x0C, 0x14, 0x21]),
    ("blocked", _VID, [0x05], [0x06]),
    ("blocked", _PRIORITY, [0x09], [0x0A]),
    ("blocked", _TCI, [0x0D], [0x0E]),
    ("known", _VID, [0x16], [0x17]),
    ("known", _PRIORITY, [0x18], [0x19]),
    ("known", _TCI, [0x1A], [0x1B]),
)
_OPERATIONS = {
    code: _Operation(tagged, mask, untagged_pass=code in passing)
    for tagged, mask, passing, dropping in _OPERATION_CODES
    for code in passing + dropping
}
_UNDEFINED_OPERATION = _Operation("drop", 0, untagged_pass=False)


class VlanFilter:
    """One VLAN tagging filter entity, applied to frames. It looks at the outermost tag."""

    __slots__ = ("_beyond_count", "_mask", "_tagged", "_untagged_pass", "listed", "operation")

    def __init__(self, filter_list: bytes, operation: int, count: int) -> None:
        self.operation = operation
        self._tagged, self._mask, self._untagged_pass = _OPERATIONS.get(operation, _UNDEFINED_OPERATION)
        tcis = [int.from_bytes(filter_list[at : at + 2]) for at in range(0, len(filter_list) - 1, 2)]
        self.listed = tuple(tci & self._mask for tci in tcis[:count])
        self._beyond_count = tuple(tci & self._mask for tci in tcis[count:] if tci)

    def passes(self, frame: bytes, *, egress: bool, flooded: bool = False) -> bool:
        """Return whether a frame passes.

        `egress` is from the bridge out through the filter's port; `flooded`, to an address that it has not learnt.
        """
        tags = frames.tags(frame)
        if not tags:
            return self._untagged_pass
        listed = (tags[0].tci & self._mask) in self.listed
        if self._tagged == "blocked":
            return not (egress and listed)
        if self._tagged == "known":
            return not egress or (listed and not flooded)
        return listed if self._tagged == "listed" else self._tagged == "pass"

    def describe(self) -> str:
        """Return the filter in words, with the entries that the count leaves out: those are easily overlooked."""
        if self.operation not in _OPERATIONS:
            return f"forward operation 0x{self.operation:02x} is undefined: all frames are dropped"
        listed = self._in_words(self.listed)
        tagged = {
            "pass": "tagged frames pass",
            "drop": "tagged frames are dropped",
            "listed": f"only {listed} may pass",
            "blocked": f"{listed} may not leave the bridge",
            "known": f"only {listed} may leave the bridge, to learnt addresses",
        }[self._tagged]
        words = f"{tagged}; untagged frames {'pass' if self._untagged_pass else 'are dropped'}"
        if self._mask and self._beyond_count:
            words += f"; ignored beyond the count of {len(self.listed)}: {self._in_words(self._beyond_count)}"
        return words

    def _in_words(self, tcis: Sequence[int]) -> str:
        if self._mask == _VID:
            name = "VID"
            shown = [str(tci) for tci in tcis]
        elif self._mask == _PRIORITY:
            name = "priority"
            shown = [str(Tag.from_tci(tci).priority) for tci in tcis]
        else:
            name = "TCI"
            shown = [f"0x{tci:04x}" for tci in tcis]
        return f"{name} {', '.join(shown)}" if shown else f"no {name}"
