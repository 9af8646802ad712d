"""One rule of extended VLAN tagging (G.988 clause 9.3.13, class 171): its codes, its row, and its meaning in words."""

from typing import NamedTuple

from construct import BitsInteger

from ..codec.records import Record, field, reserved
from . import frames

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

KEY_BYTES = 8
"""A row's filter, by which it is replaced, deleted and sorted."""

# The directions of a rule in the enhanced table. Only the first has an inverse.
BOTH_WAYS = 0
UPSTREAM_ONLY = 1
DOWNSTREAM_ONLY = 2
ENHANCED_ROW_BYTES = 28

# The TPID and DEI codes. "The set TPID" is the input TPID in a filter, and the output TPID in a treatment.
COPY_INNER_TPID = 0
COPY_OUTER_TPID = 1
TPID_8100 = 4
SET_TPID_DEI_0 = 6
SET_TPID_DEI_1 = 7

ETHERTYPES = {1: (frames.IPV4,), 2: frames.PPPOE, 3: (frames.ARP,), 4: (frames.IPV6,), 5: (frames.EAPOL,)}
ETHERTYPE_NAMES = {1: "IPv4", 2: "PPPoE", 3: "ARP", 4: "IPv6", 5: "EAPOL"}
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
    filter_ethertype: int = field(BitsInteger(4), "0 is any", default=0, values=ETHERTYPE_NAMES)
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
            if tpids := [_FILTER_TPIDS[spec.tpid] for spec in self.filters if spec.tpid in _FILTER_TPIDS]:
                match += f" ({' / '.join(tpids)})"
        elif self.filters:
            match += f" ({' / '.join(map(_filter_in_words, self.filters))})"
        if self.filter_ethertype:
            match += f", {ETHERTYPE_NAMES.get(self.filter_ethertype, 'an unknown EtherType')}"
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


class EnhancedRule(NamedTuple):
    """One row of class 171, attribute 10: a word with set control, direction and row key, then a rule, then padding."""

    direction: int
    key: int
    rule: TaggingRule

    @classmethod
    def unpack(cls, row: bytes) -> "EnhancedRule":
        return cls(row[0] >> 4 & 3, int.from_bytes(row[2:4]), TaggingRule.unpack(row[4 : 4 + TaggingRule.size]))

    def describe(self) -> str:
        ways = {BOTH_WAYS: "", UPSTREAM_ONLY: ", upstream only", DOWNSTREAM_ONLY: ", downstream only"}
        return f"row {self.key}{ways.get(self.direction, ', of a reserved direction')}: {self.rule.describe()}"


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


def simple_tagging_rows(mode: int, tci: int) -> tuple[bytes, ...]:
    """Return the rules that do upstream what class 78 does: in mode 1 set the tag, in mode 2 add one, else nothing."""
    if mode not in (1, 2):
        return DEFAULT_ROWS
    tag = frames.Tag.from_tci(tci)
    return tuple(
        TaggingRule(
            filter_outer_priority=outer,
            filter_inner_priority=inner,
            tags_to_remove=int(mode == 1 and inner != NO_TAG),
            inner_priority=tag.priority,
            inner_vid=tag.vid,
            inner_tpid=TPID_8100,
        ).pack()
        for outer, inner in ((NO_TAG, NO_TAG), (NO_TAG, DEFAULT_RULE), (DEFAULT_RULE, DEFAULT_RULE))
    )


def priority_by_dscp(mapping: bytes, frame: bytes) -> int | None:
    """Look a frame's DSCP up in a map of 64 three-bit priorities. Return None if it is not IP."""
    header = frames.ip(frame)
    if header is None:
        return None
    return (int.from_bytes(mapping) >> (3 * (63 - header.dscp))) & 7
