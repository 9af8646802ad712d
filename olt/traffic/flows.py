"""A flow: which frames it takes, how it changes their tags, and where they go."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...protocol import ethernet
from ...protocol.errors import ActionError
from ...protocol.ethernet import C_TAG, Tag
from ...protocol.sim.clock import SECOND
from ..context import OnuContext


class Match(NamedTuple):
    """A classifier, in which None takes anything. A lone tag is the outer one. Addresses are bytes."""

    tags: int | None = None
    outer_vid: int | None = None
    outer_priority: int | None = None
    outer_tpid: int | None = None
    inner_vid: int | None = None
    inner_priority: int | None = None
    inner_tpid: int | None = None
    ethertype: int | None = None
    destination_mac: bytes | None = None
    source_mac: bytes | None = None
    ip_protocol: int | None = None
    source_ip: bytes | None = None
    destination_ip: bytes | None = None
    source_port: int | None = None
    destination_port: int | None = None
    tagged: bool | None = None
    """Whether it has any tag, for a classifier that does not count them."""

    @classmethod
    def of(cls, frame: bytes) -> "Match":
        """Return what a frame holds in each field, with None where it has no such field."""
        tags = ethernet.tags(frame)
        outer = tags[0] if tags else None
        inner = tags[1] if len(tags) > 1 else None
        header = ethernet.ip(frame)
        source_port, destination_port = ethernet.ports(frame) or (None, None)
        return cls(
            tags=min(len(tags), 2),
            outer_vid=outer.vid if outer else None,
            outer_priority=outer.priority if outer else None,
            outer_tpid=outer.tpid if outer else None,
            inner_vid=inner.vid if inner else None,
            inner_priority=inner.priority if inner else None,
            inner_tpid=inner.tpid if inner else None,
            ethertype=ethernet.ethertype(frame),
            destination_mac=frame[:6],
            source_mac=frame[6:12],
            ip_protocol=header.protocol if header else None,
            source_ip=header.source if header else None,
            destination_ip=header.destination if header else None,
            source_port=source_port,
            destination_port=destination_port,
            tagged=bool(tags),
        )

    def takes(self, found: "Match") -> bool:
        return all(wanted is None or wanted == value for wanted, value in zip(self, found, strict=True))

    def describe(self) -> str:
        words = []
        for name, value in self._asdict().items():
            if isinstance(value, bytes):
                value = ".".join(map(str, value)) if len(value) == 4 else value.hex(":")
            elif value is not None and name.endswith(("tpid", "ethertype")):
                value = f"0x{value:04x}"
            if isinstance(value, bool):
                words.append("tagged" if value else "untagged")
            elif value is not None:
                words.append(f"{name.replace('_', ' ')} {value}")
        return ", ".join(words) or "any frame"


class TagChange(NamedTuple):
    """New values for a tag. None keeps the old one; in a pushed tag, that of the tag it is put on."""

    vid: int | None = None
    priority: int | None = None
    tpid: int | None = None
    vid_from: int | None = None
    """Copy the VID from this tag of the frame as it was received, 0 being the outer one. Without that tag it is 0."""
    priority_from: int | None = None

    def applied_to(self, tag: Tag, received: Sequence[Tag]) -> Tag:
        vid = self.vid if self.vid_from is None else _tag_at(received, self.vid_from).vid
        priority = self.priority if self.priority_from is None else _tag_at(received, self.priority_from).priority
        values = {"vid": vid, "priority": priority, "tpid": self.tpid}
        return tag._replace(**{name: value for name, value in values.items() if value is not None})


def _tag_at(tags: Sequence[Tag], place: int) -> Tag:
    return tags[place] if place < len(tags) else Tag(0)


class Rewrite(NamedTuple):
    """A flow's tag operations: pop, then change the tags that are left, then push. `push` is given outermost first."""

    pop_outer: bool = False
    pop_inner: bool = False
    outer: TagChange | None = None
    inner: TagChange | None = None
    push: tuple[TagChange, ...] = ()

    def applied_to(self, frame: bytes) -> bytes:
        received = ethernet.tags(frame)
        popped = (self.pop_outer, self.pop_inner)
        tags = [tag for place, tag in enumerate(received) if place > 1 or not popped[place]]
        for place, change in enumerate((self.outer, self.inner)):
            if change is not None and place < len(tags):
                tags[place] = change.applied_to(tags[place], received)
        for change in reversed(self.push):
            tags.insert(0, change.applied_to(tags[0]._replace(tpid=C_TAG) if tags else Tag(0), received))
        return ethernet.retag(frame, len(received), tags)


class Meter:
    """A token bucket that drops what exceeds a rate. Flows that hold the same meter share the rate."""

    __slots__ = ("_bytes", "_since", "burst_bytes", "mbps")

    def __init__(self, mbps: float, burst_bytes: int = 65536) -> None:
        self.mbps = mbps
        self.burst_bytes = burst_bytes
        self._bytes = float(burst_bytes)
        self._since = 0

    def available_bytes(self, now: int) -> float:
        return min(self.burst_bytes, self._bytes + (now - self._since) * self.mbps * 1e6 / 8 / SECOND)

    def take(self, now: int, size: int) -> None:
        self._bytes = self.available_bytes(now) - size
        self._since = now


@dataclass(slots=True)
class Count:
    """Frames and their size, without FCS."""

    frames: int = 0
    octets: int = 0
    multicast: int = 0
    broadcast: int = 0
    dropped: int = 0

    def add(self, frame: bytes) -> None:
        self.frames += 1
        self.octets += len(frame)
        if frame[:6] == ethernet.BROADCAST:
            self.broadcast += 1
        elif frame and frame[0] & 1:
            self.multicast += 1


@dataclass(slots=True, eq=False)
class Flow:
    """A forwarding rule. Upstream it takes frames from `onu`, on its GEM ports if it names any. Downstream it takes
    them from the NNI.

    Of the flows that match, the highest `priority` wins. Downstream several may share it: the frame then goes where
    its destination was learnt, or else to all of them.
    """

    flow_id: int
    upstream: bool
    gem_port: int | None = None
    gem_by_priority: Mapping[int, int] | None = None
    """Chooses the GEM port by the priority of the outer tag on the PON; `gem_port` serves those left out."""
    maps_nni_priority: bool = False
    """Downstream, `gem_by_priority` goes by the outer tag at the NNI instead."""
    match: Match = field(default_factory=Match)
    rewrite: Rewrite = field(default_factory=Rewrite)
    priority: int = 0
    trap: bool = False
    """The frame goes to the host, as it came, and no further."""
    group_id: int | None = None
    """Downstream: the frame goes to the members of a multicast group."""
    snooped: bool = False
    """Downstream: takes only IP multicast, and of the streams only those that a host behind `onu` has joined."""
    uni: int | None = None
    """The UNI that it serves, if management software has said so. The switch does not look at it."""
    meter: Meter | None = None
    count: Count = field(default_factory=Count)
    onu: OnuContext | None = field(default=None, init=False)
    """Set by the switch."""

    def check(self, has_onu: bool) -> None:
        """Raise `ActionError` unless the flow is complete and its values fit their fields."""
        if not 0 <= self.flow_id < 2**64:
            raise ActionError(f"a flow's ID has 64 bits, which {self.flow_id} exceeds")
        if self.upstream and not has_onu:
            raise ActionError("an upstream flow needs an ONU")
        if not (self.upstream or self.trap or self.group_id is not None or (has_onu and self.gem_ports)):
            raise ActionError("a downstream flow needs an ONU and a GEM port, a multicast group, or a trap")
        for change in (self.rewrite.outer, self.rewrite.inner, *self.rewrite.push):
            if change and any((value or 0) >> bits for value, bits in zip(change[:3], (12, 3, 16), strict=True)):
                raise ActionError("a tag has a VID of 0 to 4095, a priority of 0 to 7 and a TPID of 16 bits")

    @property
    def gem_ports(self) -> tuple[int, ...]:
        mapped = tuple(self.gem_by_priority.values()) if self.gem_by_priority else ()
        return mapped if self.gem_port is None else (self.gem_port, *mapped)

    def gem_port_for(self, frame: bytes) -> int | None:
        if not self.gem_by_priority:
            return self.gem_port
        tags = ethernet.tags(frame)
        return self.gem_by_priority.get(tags[0].priority if tags else 0, self.gem_port)

    def describe(self) -> str:
        return f"OLT flow {self.flow_id:#x} ({self.match.describe()})"
