"""IGMP and MLD snooping at a UNI, under the rules of classes 309 and 310."""

from functools import partial
from ipaddress import ip_address
from typing import NamedTuple

from construct import BitsInteger, Bytes

from ...protocol import ethernet
from ...protocol.codec.records import Record, field, reserved
from ...protocol.ethernet import Membership, Tag
from ...protocol.omci.codes import NULL_POINTER, Me
from ...protocol.sim.clock import SECOND, Scheduler
from .route import Route
from .wiring import Values, Wiring

_MAX_MEMBERS = 1024
_MAX_SOURCES = 64
_UNTAGGED = 4096
_ANY_TAGGED = 4097
_PROFILE = "multicast_operations_profile_pointer"


class _Access(Record, name="multicast access control row"):
    """A row of an access control list: a range of groups, and where they come from."""

    _set_control: None = reserved(2)
    part: int = field(BitsInteger(3), "0 is this layout; the others add previews and IPv6 prefixes")
    _test: None = reserved(1)
    key: int = field(BitsInteger(10), "Joins the parts of a row")
    port_id: int = field(BitsInteger(16), "The GEM port that carries the groups")
    vid: int = field(BitsInteger(16), "The groups' VLAN on the PON")
    source: bytes = field(Bytes(4), "Zero is any")
    first: bytes = field(Bytes(4), "First group of the range")
    last: bytes = field(Bytes(4), "Last group of the range")
    bytes_per_s: int = field(BitsInteger(32), "What one group is taken to need")


class _Package(Record, name="multicast service package row"):
    """A row of a subscriber's service package table."""

    _control: None = reserved(16)
    vid: int = field(BitsInteger(16), "On the UNI; 4096 untagged, 4097 any tag, 65535 anything")
    max_groups: int = field(BitsInteger(16), "0 is no limit")
    max_bytes_per_s: int = field(BitsInteger(32), "0 is no limit")
    profile: int = field(BitsInteger(16), "A multicast operations profile")


class _Member(NamedTuple):
    """One station's membership of one group."""

    sources: tuple[bytes, ...]
    expiry: int
    package: _Package
    bytes_per_s: int


def _packages(subscriber: Values) -> list[_Package]:
    rows = [_Package.unpack(row) for row in subscriber["multicast_service_package_table"]]
    max_groups = subscriber["max_simultaneous_groups"]
    max_bytes_per_s = subscriber["max_multicast_bandwidth"]
    return rows or [
        _Package(vid=NULL_POINTER, max_groups=max_groups, max_bytes_per_s=max_bytes_per_s, profile=subscriber[_PROFILE])
    ]


def _rows_for(table: list[bytes], group: bytes) -> list[_Access]:
    """Return the rows that cover a group. Part 2 of a row holds the first 12 bytes of its IPv6 groups."""
    parts = [(_Access.unpack(row), row) for row in table]
    prefixes = {access.key: row[2:14] for access, row in parts if access.part == 2 and any(row[2:14])}
    return [
        access
        for access, _ in parts
        if access.part == 0
        and prefixes.get(access.key, b"") == group[:-4]
        and access.first <= group[-4:] <= access.last
    ]


def _carries(row: _Access, port_id: int, frame: bytes, source: bytes) -> bool:
    tags = ethernet.tags(frame)
    return (
        row.port_id in (0, NULL_POINTER, port_id)
        and (row.vid in (0, NULL_POINTER) or (bool(tags) and tags[0].vid == row.vid))
        and (not any(row.source) or row.source == source[-4:])
    )


def _with_tci(frame: bytes, operation: int, tci: int) -> bytes:
    """Retag a frame: operation 1 adds a tag, 2 replaces the TCI and 3 the VID. An untagged frame gets the tag."""
    tags = ethernet.tags(frame)
    new = Tag.from_tci(tci)
    if operation == 1 or not tags:
        return ethernet.retag(frame, 0, [new])
    return ethernet.retag(frame, 1, [new if operation == 2 else tags[0]._replace(vid=new.vid)])


class Snooper:
    """Follows the joins and leaves at all UNIs, and passes only the groups that are wanted.

    `upstream` and `downstream` return whether they have done the tagging, which then takes the place of class 171's.
    """

    __slots__ = ("_members", "_scheduler", "joins", "over_bandwidth")

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._members: dict[tuple[int, bytes], dict[bytes, _Member]] = {}
        """By subscriber and group, then by the listener's MAC address."""
        self.joins: dict[int, int] = {}
        self.over_bandwidth: dict[int, int] = {}

    def upstream(self, wiring: Wiring, route: Route, instance: int, subscriber: Values) -> bool:
        reports = ethernet.memberships(route.frame)
        if not reports:
            return False
        tags = ethernet.tags(route.frame)
        vids = (tags[0].vid, _ANY_TAGGED, NULL_POINTER) if tags else (_UNTAGGED, NULL_POINTER)
        package = next((package for package in _packages(subscriber) if package.vid in vids), None)
        if package is None:
            raise route.drop(Me.MULTICAST_SUBSCRIBER, instance, "multicast", "no service package is for this VLAN")
        profile = self._profile(wiring, route, package)
        refusals = [self._refusal(route, instance, subscriber, package, profile, report) for report in reports]
        for report, refusal in zip(reports, refusals, strict=True):
            if refusal is None:
                apply = partial(self._apply_report, instance, subscriber, package, profile, route.frame[6:12], report)
                route.effects.append(apply)
        refusal = refusals[0]
        if refusal and all(refusals) and not profile["unauthorized_join_request_behaviour"]:
            kind, note = refusal
            raise route.drop(kind, package.profile if kind == Me.MULTICAST_PROFILE else instance, "multicast", note)
        operation = profile["upstream_igmp_tag_control"]
        retags = operation in (1, 2, 3)
        if retags:
            route.frame = _with_tci(route.frame, operation, profile["upstream_igmp_tci"])
        heard = (f"{'joins' if report.joins else 'leaves'} {ip_address(report.group)}" for report in reports)
        route.passes(Me.MULTICAST_PROFILE, package.profile, ", ".join(heard))
        return retags

    def downstream(self, wiring: Wiring, route: Route, instance: int, subscriber: Values, port_id: int) -> bool:
        header = ethernet.ip(route.frame) if ethernet.is_multicast(route.frame) else None
        if header is None:
            return False
        group = ethernet.group(route.frame)
        if group is not None:
            package = self._admitted(wiring, route, instance, subscriber, port_id, group, header.source)
        elif header.protocol == ethernet.IGMP or (header.protocol == ethernet.ICMPV6 and header.payload[:1] == b"\x82"):
            package = _packages(subscriber)[0]
        else:
            return False
        control = self._profile(wiring, route, package)["downstream_igmp_and_multicast_tci"]
        operation = control[0]
        tci = int.from_bytes(control[1:])
        # Operation 1 strips the tag, 2 to 4 retag as 1 to 3 do upstream, and 5 to 7 do so with the package's VID.
        if operation >= 5 and package.vid < _UNTAGGED:
            tci = tci & 0xF000 | package.vid
        if operation == 1 or (operation in (6, 7) and package.vid == _UNTAGGED):
            route.frame = ethernet.retag(route.frame, len(ethernet.tags(route.frame)[:1]))
        elif 2 <= operation <= 7 and not (operation == 5 and package.vid == _UNTAGGED):
            route.frame = _with_tci(route.frame, (operation - 2) % 3 + 1, tci)
        route.passes(Me.MULTICAST_PROFILE, package.profile, f"{ip_address(group)} is wanted" if group else "a query")
        return 1 <= operation <= 7

    def groups(self, instance: int) -> dict[bytes, int]:
        """Return the groups that a subscriber is in, with the bytes per second imputed to each."""
        return {
            group: listeners[0].bytes_per_s
            for owner, group in self._members
            if owner == instance and (listeners := self._listeners(instance, group))
        }

    def keep_only(self, wiring: Wiring) -> None:
        self._members = {
            (instance, group): known
            for (instance, group), known in self._members.items()
            if wiring.get(Me.MULTICAST_SUBSCRIBER, instance)
        }

    def _listeners(self, instance: int, group: bytes) -> list[_Member]:
        now = self._scheduler.now
        return [member for member in self._members.get((instance, group), {}).values() if member.expiry > now]

    @staticmethod
    def _profile(wiring: Wiring, route: Route, package: _Package) -> Values:
        profile = wiring.get(Me.MULTICAST_PROFILE, package.profile)
        if profile is None:
            raise route.drop(Me.MULTICAST_PROFILE, package.profile, "missing-entity", "does not exist")
        return profile

    def _admitted(
        self, wiring: Wiring, route: Route, instance: int, subscriber: Values, port_id: int, group: bytes, source: bytes
    ) -> _Package:
        for package in _packages(subscriber):
            static = self._profile(wiring, route, package)["static_access_control_list_table"]
            if any(_carries(row, port_id, route.frame, source) for row in _rows_for(static, group)):
                return package
        listeners = [
            member for member in self._listeners(instance, group) if not member.sources or source in member.sources
        ]
        if not listeners:
            raise route.drop(Me.MULTICAST_SUBSCRIBER, instance, "not-joined", f"nobody has joined {ip_address(group)}")
        package = listeners[0].package
        table = self._profile(wiring, route, package)["dynamic_access_control_list_table"]
        if table and not any(_carries(row, port_id, route.frame, source) for row in _rows_for(table, group)):
            note = f"the access list has {ip_address(group)} on another GEM port or VLAN, or from another source"
            raise route.drop(Me.MULTICAST_PROFILE, package.profile, "multicast", note)
        return package

    def _exceeded_limit(self, instance: int, package: _Package, group: bytes, bytes_per_s: int) -> str | None:
        groups = self.groups(instance)
        if group in groups:
            return None
        if 0 < package.max_groups <= len(groups):
            return "groups"
        return "bandwidth" if 0 < package.max_bytes_per_s < sum(groups.values()) + bytes_per_s else None

    def _refusal(
        self, route: Route, instance: int, subscriber: Values, package: _Package, profile: Values, report: Membership
    ) -> tuple[Me, str] | None:
        if not report.joins:
            return None
        table = profile["dynamic_access_control_list_table"]
        rows = _rows_for(table, report.group)
        if table and not rows and not _rows_for(profile["static_access_control_list_table"], report.group):
            return Me.MULTICAST_PROFILE, f"{ip_address(report.group)} is not on the access list"
        limit = self._exceeded_limit(instance, package, report.group, rows[0].bytes_per_s if rows else 0)
        if limit == "groups":
            return Me.MULTICAST_SUBSCRIBER, f"the limit of {package.max_groups} groups is reached"
        if limit == "bandwidth":
            route.effects.append(partial(_count, self.over_bandwidth, instance))
            if subscriber["bandwidth_enforcement"]:
                return Me.MULTICAST_SUBSCRIBER, f"the limit of {package.max_bytes_per_s} bytes per second is reached"
        return None

    def _apply_report(
        self, instance: int, subscriber: Values, package: _Package, profile: Values, mac: bytes, report: Membership
    ) -> None:
        now = self._scheduler.now
        key = (instance, report.group)
        known = self._members.get(key, {}).get(mac)
        if known and known.expiry <= now:
            known = None
        if report.joins:
            self._join(instance, subscriber, package, profile, mac, report, known)
        elif known:
            self._leave(self._members[key], mac, profile, report)

    def _leave(self, members: dict[bytes, _Member], mac: bytes, profile: Values, report: Membership) -> None:
        """Drop the sources that the report names, or end the membership after the last member queries."""
        known = members[mac]
        if report.sources and not known.sources:
            return
        others = tuple(source for source in known.sources if source not in report.sources)
        if report.sources and others:
            members[mac] = known._replace(sources=others)
            return
        tenths = (
            0 if profile["immediate_leave"] else _robustness(profile) * (profile["last_member_query_interval"] or 10)
        )
        members[mac] = known._replace(expiry=min(known.expiry, self._scheduler.now + tenths * SECOND // 10))

    def _join(
        self,
        instance: int,
        subscriber: Values,
        package: _Package,
        profile: Values,
        mac: bytes,
        report: Membership,
        known: _Member | None,
    ) -> None:
        rows = _rows_for(profile["dynamic_access_control_list_table"], report.group)
        bytes_per_s = rows[0].bytes_per_s if rows else 0
        limit = self._exceeded_limit(instance, package, report.group, bytes_per_s)  # an earlier record may have used it
        if limit == "groups" or (limit and subscriber["bandwidth_enforcement"]) or not (known or self._has_room()):
            return
        tenths = 10 * _robustness(profile) * (profile["query_interval"] or 125) + (
            profile["query_max_response_time"] or 100
        )
        sources = (
            tuple(dict.fromkeys((*known.sources, *report.sources))) if known and report.sources else report.sources
        )
        member = _Member(sources[-_MAX_SOURCES:], self._scheduler.now + tenths * SECOND // 10, package, bytes_per_s)
        self._members.setdefault((instance, report.group), {})[mac] = member
        _count(self.joins, instance)

    def _has_room(self) -> bool:
        now = self._scheduler.now
        living = {
            key: {mac: member for mac, member in known.items() if member.expiry > now}
            for key, known in self._members.items()
        }
        self._members = {key: known for key, known in living.items() if known}
        return sum(map(len, self._members.values())) < _MAX_MEMBERS


def _robustness(profile: Values) -> int:
    return profile["robustness"] or 2


def _count(counts: dict[int, int], instance: int) -> None:
    counts[instance] = counts.get(instance, 0) + 1
