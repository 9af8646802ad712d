"""VLAN rules as OMCI provisions them: extended tagging (class 171) and the tagging filter (class 84)."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from construct import BitsInteger

from .. import ethernet
from ..codec.records import Record, field, reserved
from . import C_TAG, Tag

ANY_PRIORITY, DEFAULT_RULE, NO_TAG = 8, 14, 15
COPY_INNER_PRIORITY, COPY_OUTER_PRIORITY, PRIORITY_FROM_DSCP = 8, 9, 10
ANY_VID = COPY_INNER_VID = 4096
COPY_OUTER_VID = 4097
DROP = 3

_ETHERTYPES = {
    1: ("IPv4", (ethernet.IPV4,)),
    2: ("PPPoE", ethernet.PPPOE),
    3: ("ARP", (ethernet.ARP,)),
    4: ("IPv6", (ethernet.IPV6,)),
    5: ("EAPOL", (ethernet.EAPOL,)),
}
_DHCP_VERSIONS = {1: 4, 2: 6}
_INPUT, _OUTPUT = "the input TPID", "the output TPID"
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
    filter_ethertype: int = field(
        BitsInteger(4), "0 is any", default=0, values={code: name for code, (name, _) in _ETHERTYPES.items()}
    )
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
        """Whether it is a tagged frames' rule of last resort."""
        return DEFAULT_RULE in (self.filter_outer_priority, self.filter_inner_priority)

    def describe(self) -> str:
        """The rule in words, such as `untagged: add VID 100, priority 0, TPID 0x8100`."""
        count = len(self.filters)
        subject = ("untagged", "one tag", "two tags")[count]
        if self.is_default:
            subject = f"any other frame with {subject}"
        elif count:
            subject += f" ({' / '.join(map(_filter_in_words, self.filters))})"
        if self.filter_ethertype:
            subject += f", {_ETHERTYPES.get(self.filter_ethertype, ('an unknown EtherType',))[0]}"
        if self.filter_criteria:
            version = _DHCP_VERSIONS.get(self.filter_criteria)
            subject += f", DHCPv{version}" if version else ", unknown criteria"
        if self.tags_to_remove == DROP:
            return f"{subject}: drop"
        removed = min(self.tags_to_remove, count)
        steps = [("remove it" if count == 1 else ("remove the outer", "remove both")[removed - 1])] if removed else []
        steps += [f"add {_treatment_in_words(spec)}" for spec in self.treatments]
        return f"{subject}: {'; '.join(steps) or 'pass'}"


def _filter_in_words(spec: TagSpec) -> str:
    words = ["any VID" if spec.vid == ANY_VID else f"VID {spec.vid}"]
    words += [f"priority {spec.priority}"] if spec.priority < ANY_PRIORITY else []
    words += [_FILTER_TPIDS[spec.tpid]] if spec.tpid in _FILTER_TPIDS else []
    return ", ".join(words)


def _treatment_in_words(spec: TagSpec) -> str:
    vid = {COPY_INNER_VID: "of the inner tag", COPY_OUTER_VID: "of the outer tag"}.get(spec.vid, spec.vid)
    priority = {8: "of the inner tag", 9: "of the outer tag", 10: "by DSCP"}.get(spec.priority, spec.priority)
    return f"VID {vid}, priority {priority}, {_TREATMENT_TPIDS.get(spec.tpid, 'a reserved TPID code')}"


DEFAULT_ROWS = tuple(
    bytes.fromhex(key + "000f0000000f0000") for key in ("f8000000f8000000", "f8000000e8000000", "e8000000e8000000")
)
"""What creating a class 171 instance installs: frames with no, one and two tags pass."""


def priority_by_dscp(mapping: bytes, frame: bytes) -> int | None:
    """Looks a frame up in a map of 64 three-bit priorities. None if it is not IP."""
    header = ethernet.ip(frame)
    return None if header is None else int.from_bytes(mapping) >> 189 - 3 * header.dscp & 7


class Tagged(NamedTuple):
    """The frame after tagging, or None if it is dropped, and the rule that decided, if one did."""

    frame: bytes | None
    rule: TaggingRule | None


class _Rule(NamedTuple):
    row: TaggingRule
    filters: tuple[TagSpec, ...]
    removed: int
    treatments: tuple[TagSpec, ...]


class Tagging:
    """A class 171 table at work."""

    __slots__ = ("_dscp_map", "_input_tpid", "_invertible", "_output_tpid", "_rules", "_tpids", "downstream_mode")

    def __init__(
        self,
        rows: Iterable[bytes],
        input_tpid: int = C_TAG,
        output_tpid: int = C_TAG,
        downstream_mode: int = 0,
        dscp_map: bytes = bytes(24),
    ) -> None:
        self._input_tpid, self._output_tpid = input_tpid or C_TAG, output_tpid or C_TAG
        self._tpids = (*ethernet.TPIDS, self._input_tpid, self._output_tpid)
        self.downstream_mode, self._dscp_map = downstream_mode, dscp_map
        parsed = [TaggingRule.unpack(row) for row in sorted(rows) if len(row) >= TaggingRule.size]
        parsed.sort(key=lambda row: row.is_default or row.pack()[:8] == DEFAULT_ROWS[0][:8])
        self._rules = [
            _Rule(row, row.filters, min(row.tags_to_remove, len(row.filters)), row.treatments) for row in parsed
        ]
        self._invertible = [
            rule
            for rule in self._rules
            if not rule.row.is_default and rule.row.tags_to_remove != DROP and rule.row.pack() != DEFAULT_ROWS[0]
        ]
        if downstream_mode == 0:  # where untagged and priority-tagged frames share a VLAN, replies come untagged
            self._invertible.sort(key=lambda rule: [spec.vid for spec in rule.filters] == [0])

    def upstream(self, frame: bytes) -> Tagged:
        tags = ethernet.tags(frame, self._tpids)[:2]
        for row, filters, removed, treatments in self._rules:
            if len(filters) == len(tags) and self._selects(row, filters, tags, frame):
                if row.tags_to_remove == DROP:
                    return Tagged(None, row)
                return Tagged(ethernet.retag(frame, removed, [self._make(t, tags, frame) for t in treatments]), row)
        return Tagged(None, None)

    def downstream(self, frame: bytes) -> Tagged:
        mode = self.downstream_mode
        if mode == 1 or mode >= 8:
            return Tagged(frame if mode == 1 else None, None)
        tags = ethernet.tags(frame, self._tpids)
        # Mode 0 leaves the match to the ONU. Like most, ours falls back on the VID: networks re-mark priorities.
        for by_vid, by_priority in ((True, True), (True, False)) if mode == 0 else [(mode % 3 != 1, mode % 3 != 0)]:
            for rule in self._invertible:
                restored = self._restore(rule, tags, by_vid, by_priority)
                if restored is not None:
                    return Tagged(ethernet.retag(frame, len(rule.treatments), restored), rule.row)
        if mode == 0:  # what the table would not let up unchanged does not come down
            passed = self.upstream(frame)
            return Tagged(frame if passed.frame == frame else None, None)
        return Tagged(frame if mode <= 4 else None, None)

    def _selects(self, row: TaggingRule, filters: Sequence[TagSpec], tags: Sequence[Tag], frame: bytes) -> bool:
        if row.is_default:
            return True
        if row.filter_ethertype and ethernet.ethertype(frame) not in _ETHERTYPES.get(row.filter_ethertype, ("", ()))[1]:
            return False
        if row.filter_criteria and ethernet.dhcp_version(frame) != _DHCP_VERSIONS.get(row.filter_criteria, 0):
            return False
        return all(
            _fits(spec, tag, True, True)
            and (spec.tpid < 4 or tag.tpid == (C_TAG if spec.tpid == 4 else self._input_tpid))
            and (spec.tpid < 6 or tag.dei == spec.tpid & 1)
            for spec, tag in zip(filters, tags, strict=True)
        )

    def _make(self, spec: TagSpec, received: Sequence[Tag], frame: bytes) -> Tag:
        outer, inner = (received[0], received[-1]) if received else (Tag(0), Tag(0))
        priority = spec.priority
        if priority == PRIORITY_FROM_DSCP:
            priority = priority_by_dscp(self._dscp_map, frame) or 0
        elif priority >= COPY_INNER_PRIORITY:
            priority = (outer if priority == COPY_OUTER_PRIORITY else inner).priority
        vid = spec.vid if spec.vid < COPY_INNER_VID else (outer if spec.vid == COPY_OUTER_VID else inner).vid
        source = outer if spec.tpid & 1 else inner
        tpid = source.tpid if spec.tpid < 2 else C_TAG if spec.tpid == 4 else self._output_tpid
        return Tag(vid, priority, source.dei if spec.tpid < 4 else int(spec.tpid == 7), tpid)

    def _restore(self, rule: _Rule, tags: Sequence[Tag], by_vid: bool, by_priority: bool) -> list[Tag] | None:
        """The tags that the rule took off, if `tags` could have come out of it."""
        _, filters, removed, treatments = rule
        made = [_resolved(spec, filters) for spec in treatments] + list(filters[removed:])
        if len(tags) < len(made) or (len(tags) > len(made) and len(filters) < 2):
            return None
        if not all(_fits(spec, tag, by_vid, by_priority) for spec, tag in zip(made, tags, strict=False)):
            return None
        restored = []
        for place, spec in enumerate(filters[:removed]):
            # A value that the filter leaves open comes from the tag it was copied to, else from the tag in its place.
            inner = place == len(filters) - 1
            added = list(zip(treatments, tags, strict=False))
            successor = added[max(0, len(added) - removed + place)][1] if added else Tag(0)
            vid_code, priority_code = (
                (COPY_INNER_VID, COPY_INNER_PRIORITY) if inner else (COPY_OUTER_VID, COPY_OUTER_PRIORITY)
            )
            vid = next((tag.vid for how, tag in added if how.vid == vid_code), successor.vid)
            priority = next((tag.priority for how, tag in added if how.priority == priority_code), successor.priority)
            if spec.vid < ANY_VID and (by_vid or not added):
                vid = spec.vid
            if spec.priority < ANY_PRIORITY and (by_priority or not added):
                priority = spec.priority
            dei = spec.tpid & 1 if spec.tpid >= 6 else successor.dei
            restored.append(Tag(vid, priority, dei, C_TAG if spec.tpid == 4 else self._input_tpid))
        return restored


def _fits(spec: TagSpec, tag: Tag, by_vid: bool, by_priority: bool) -> bool:
    return (not by_vid or spec.vid >= ANY_VID or spec.vid == tag.vid) and (
        not by_priority or spec.priority >= ANY_PRIORITY or spec.priority == tag.priority
    )


def _resolved(treatment: TagSpec, filters: Sequence[TagSpec]) -> TagSpec:
    """What is known of a tag that a treatment adds, as a filter."""
    outer, inner = (filters[0], filters[-1]) if filters else (TagSpec(0, 0, 0),) * 2
    priorities = {COPY_INNER_PRIORITY: inner.priority, COPY_OUTER_PRIORITY: outer.priority}
    vids = {COPY_INNER_VID: inner.vid, COPY_OUTER_VID: outer.vid}
    return TagSpec(priorities.get(treatment.priority, treatment.priority), vids.get(treatment.vid, treatment.vid), 0)


_Tagged = Literal["pass", "drop", "listed", "blocked", "known"]
_VID, _PRIORITY, _TCI = 0x0FFF, 0xE000, 0xFFFF
_OPERATIONS: dict[int, tuple[_Tagged, int, bool]] = {
    0x00: ("pass", 0, True),
    0x01: ("drop", 0, True),
    0x02: ("pass", 0, False),
    0x15: ("pass", 0, False),
}
_FAMILIES: tuple[tuple[_Tagged, int, int], ...] = (
    ("listed", 0x03, 4),
    ("blocked", 0x05, 4),
    ("listed", 0x0F, 2),
    ("known", 0x16, 2),
    ("listed", 0x1C, 2),
)
_OPERATIONS |= {
    first + step * place + (not untagged): (tagged, mask, untagged)
    for tagged, first, step in _FAMILIES
    for place, mask in enumerate((_VID, _PRIORITY, _TCI))
    for untagged in (True, False)
}


class VlanFilter:
    """A class 84 instance at work. It looks at the outermost tag."""

    __slots__ = ("_beyond_count", "_mask", "_tagged", "_untagged_pass", "listed", "operation")

    def __init__(self, filter_list: bytes, operation: int, count: int) -> None:
        self.operation = operation
        self._tagged, self._mask, self._untagged_pass = _OPERATIONS.get(operation, ("drop", 0, False))
        tcis = [int.from_bytes(filter_list[at : at + 2]) for at in range(0, len(filter_list) - 1, 2)]
        self.listed = tuple(tci & self._mask for tci in tcis[:count])
        self._beyond_count = tuple(tci & self._mask for tci in tcis[count:] if tci)

    def passes(self, frame: bytes, *, egress: bool, flooded: bool = False) -> bool:
        """`egress` is from the bridge out through the filter's port; `flooded`, to an address it has not learnt."""
        tags = ethernet.tags(frame)
        if not tags:
            return self._untagged_pass
        listed = tags[0].tci & self._mask in self.listed
        if self._tagged == "blocked":
            return not (egress and listed)
        if self._tagged == "known":
            return not egress or (listed and not flooded)
        return listed if self._tagged == "listed" else self._tagged == "pass"

    def describe(self) -> str:
        """The filter in words. It tells of entries that the count leaves out, since those are easily overlooked."""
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

    def _in_words(self, values: Sequence[int]) -> str:
        name = {_VID: "VID", _PRIORITY: "priority"}.get(self._mask, "TCI")
        shown = (f"0x{v:04x}" if name == "TCI" else str(v >> 13 if name == "priority" else v) for v in values)
        return f"{name} {', '.join(shown)}" if values else f"no {name}"
