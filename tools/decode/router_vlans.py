"""Work out which VLAN a router must send for each service, by passing frames through an ONU's tables."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ...protocol import ethernet
from ...protocol.ethernet import C_TAG, Tag
from ...protocol.ethernet.vlan import (
    ANY_PRIORITY,
    ANY_VID,
    DEFAULT_ROWS,
    DROP,
    ETHERTYPE_NAMES,
    ETHERTYPES,
    SET_TPID_DEI_1,
    TPID_8100,
    TaggingRule,
    TagSpec,
)
from ...protocol.omci.vlan_tables import VlanTables

MAX_RULES = 64
_MAX_LISTED_VIDS = 96
_OTHER_ETHERTYPE = 0x88B6
"""For local experiments, so that no rule names it."""
_PRIORITIES = range(8)


class RouterVlan(NamedTuple):
    """One way for a router's frames to reach the network. Tags are outermost first, and None is any VID."""

    router_vlans: tuple[int | None, ...]
    network_vlans: tuple[int | None, ...]
    priority: int | None
    """The priority that the router must give, if 0 will not do."""
    only: str | None
    """The protocol, if the rule is for one."""
    passes: bool
    """False if a rule makes these frames and no filter lets them through."""


class Routes(NamedTuple):
    """What a UNI's tables let a router do."""

    ways: list[RouterVlan]
    unreachable_vlans: list[int]
    """Those that a filter allows and no rule leads to."""


class _Prober:
    """Passes frames upstream through one UNI's tables."""

    def __init__(self, tables: VlanTables) -> None:
        self._tables = tables
        self.tagging = tables.tagging()
        self._user_filter = tables.user_filter and tables.user_filter.vlan_filter()
        self._network_filters = [each and each.vlan_filter() for each in tables.network_filters[:_MAX_LISTED_VIDS]]
        filters = filter(None, (self._user_filter, *self._network_filters))
        self.listed_vids = list(dict.fromkeys(vid for each in filters for vid in each.allowed_vids))[:_MAX_LISTED_VIDS]
        named = {spec.vid for rule in self.tagging.rules for spec in (*rule.filters, *rule.treatments)}
        self._other_vid = next(
            (vid for vid in range(4094, 0, -1) if vid not in named and vid not in self.listed_vids), 1
        )
        """Stands for every VID that nothing names."""

    def ways(self, rule: TaggingRule) -> Iterator[RouterVlan]:
        """Yield what becomes of the frames that this rule takes."""
        is_open = any(spec.vid >= ANY_VID for spec in rule.filters) or rule.is_default
        other = self._way(rule, self._other_vid)
        if other:
            yield other
        if is_open and len(rule.filters) == 1 and not (other and other.passes and None not in other.network_vlans):
            ways = (self._way(rule, vid) for vid in self.listed_vids)
            yield from (way for way in ways if way and way.passes)

    def _way(self, rule: TaggingRule, open_vid: int) -> RouterVlan | None:
        """Try the rule's frames with each priority, until one passes."""
        blocked = None
        ethertype = ETHERTYPES.get(rule.filter_ethertype, (_OTHER_ETHERTYPE,))[0]
        for priority in _PRIORITIES if rule.filters else (0,):
            tags = [self._tag(spec, rule.is_default, open_vid, priority) for spec in rule.filters]
            frame, chosen = self.tagging.upstream(
                ethernet.retag(bytes(12) + ethertype.to_bytes(2) + bytes(46), 0, tags)
            )
            if frame is None or chosen != rule:
                continue
            made = ethernet.tags(frame, (*ethernet.TPIDS, self._tables.input_tpid, self._tables.output_tpid))
            way = RouterVlan(
                self._vids(tags),
                self._vids(made),
                (tags[0].priority or None) if tags else None,
                ETHERTYPE_NAMES.get(rule.filter_ethertype),
                self._passes(frame),
            )
            if way.passes:
                return way
            blocked = blocked or way
        return blocked

    def _tag(self, spec: TagSpec, is_default: bool, open_vid: int, open_priority: int) -> Tag:
        return Tag(
            open_vid if is_default or spec.vid >= ANY_VID else spec.vid,
            spec.priority if spec.priority < ANY_PRIORITY else open_priority,
            int(spec.tpid == SET_TPID_DEI_1),
            self._tables.input_tpid or C_TAG if spec.tpid > TPID_8100 else C_TAG,
        )

    def _vids(self, tags: Sequence[Tag]) -> tuple[int | None, ...]:
        return tuple(None if tag.vid == self._other_vid else tag.vid for tag in tags)

    def _passes(self, frame: bytes) -> bool:
        if self._user_filter and not self._user_filter.passes(frame, egress=False):
            return False
        return any(each is None or each.passes(frame, egress=True) for each in self._network_filters)


def routes(tables: VlanTables) -> Routes:
    """Return the ways that the OLT's own rules make, and then those that the predefined rules leave open."""
    prober = _Prober(tables)
    made: list[RouterVlan] = []
    left_open: list[RouterVlan] = []
    rules = (rule for rule in prober.tagging.rules if rule.tags_to_remove != DROP and not rule.filter_criteria)
    for rule in islice(rules, MAX_RULES):
        changes_nothing = not rule.treatments and not rule.tags_to_remove
        if rule.pack() in DEFAULT_ROWS or (rule.is_default and changes_nothing):
            left_open += (way for way in prober.ways(rule) if way.passes and len(way.router_vlans) < 2)
        else:
            is_meant_to_pass = bool(rule.filters) or not changes_nothing
            made += (
                way for way in prober.ways(rule) if way.passes or (is_meant_to_pass and None not in way.network_vlans)
            )
    served = {way.network_vlans for way in made if way.passes}
    is_filtered = None not in tables.network_filters or tables.user_filter
    # Without a filter the predefined rules pass everything, which says nothing of the services.
    if is_filtered or not served:
        made += (way for way in left_open if way.network_vlans not in served)
    ways = sorted(dict.fromkeys(made), key=lambda way: not way.passes)
    reached = {way.network_vlans[:1] for way in ways if way.passes}
    return Routes(ways, [vid for vid in prober.listed_vids if (vid,) not in reached and (None,) not in reached])
