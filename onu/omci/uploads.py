"""MIB upload and alarm audit, and the snapshots from which these and tables are fetched piece by piece."""

from typing import TYPE_CHECKING, Any

from ...protocol.omci.codes import MessageType
from ...protocol.omci.contents import AlarmMode, AlarmReport, read
from ...protocol.omci.message import EXTENDED_CONTENTS_BYTES, Message
from ...protocol.omci.upload import Snapshot, extended_contents
from ...protocol.sim.clock import SECOND, Scheduler
from . import equipment

if TYPE_CHECKING:
    from .agent import OmciAgent

_LIFETIME = 60 * SECOND
_MAX_SNAPSHOTS = 32


class Snapshots:
    """Each lasts for a minute after its last use. No timer runs for that: the next request clears up."""

    __slots__ = ("_kept", "_scheduler")

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._kept: dict[object, list[Any]] = {}

    def keep(self, name: object, snapshot: object) -> None:
        self._kept.pop(name, None)
        if len(self._kept) >= _MAX_SNAPSHOTS:
            del self._kept[min(self._kept, key=lambda other: self._kept[other][0])]
        self._kept[name] = [self._scheduler.now, snapshot]

    def find(self, name: object) -> Any:
        entry, now = self._kept.get(name), self._scheduler.now
        if entry is None or now - entry[0] > _LIFETIME:
            return None
        entry[0] = now
        return entry[1]

    def expire(self) -> None:
        if self._kept:
            oldest = self._scheduler.now - _LIFETIME
            self._kept = {name: entry for name, entry in self._kept.items() if entry[0] >= oldest}

    def clear(self) -> None:
        self._kept = {}


def _sequence(request: Message) -> int:
    return int.from_bytes(request.contents[:2])


def upload(agent: "OmciAgent", request: Message) -> bytes:
    equipment.note_levels(agent)
    if not agent.profile.records:
        equipment.note_uptime(agent, agent.mib)
    snapshot = agent.mib.snapshot()
    if unknown := agent.quirks.unknown_classes:
        records = [record for record in snapshot if int.from_bytes(record[:2]) not in unknown]
        snapshot = Snapshot(records, {}, len(records))
    agent.snapshots.keep(MessageType.MIB_UPLOAD, snapshot)
    count = len(extended_contents(snapshot)) if request.extended else snapshot.count
    agent.snapshots.keep(MessageType.MIB_UPLOAD_NEXT, None)
    return min(count, 0xFFFF).to_bytes(2)


def upload_next(agent: "OmciAgent", request: Message) -> bytes:
    snapshot, sequence = agent.snapshots.find(MessageType.MIB_UPLOAD), _sequence(request)
    if snapshot is None:
        return b""
    if not request.extended:
        return snapshot.record(sequence)
    # The packed messages are an ONU's own and take kilobytes, so they go as soon as the last is fetched.
    messages = agent.snapshots.find(MessageType.MIB_UPLOAD_NEXT) or extended_contents(snapshot)
    agent.snapshots.keep(MessageType.MIB_UPLOAD_NEXT, messages if sequence + 1 < len(messages) else None)
    return messages[sequence] if sequence < len(messages) else b""


def audit(agent: "OmciAgent", request: Message) -> bytes:
    reports = agent.alarms.audit(skip_arc=read(AlarmMode, request).mode == 1)
    agent.snapshots.keep(MessageType.GET_ALL_ALARMS, reports)
    return len(reports).to_bytes(2)


def audit_next(agent: "OmciAgent", request: Message) -> bytes:
    reports = agent.snapshots.find(MessageType.GET_ALL_ALARMS) or []
    count = EXTENDED_CONTENTS_BYTES // AlarmReport.size if request.extended else 1
    return b"".join(reports[_sequence(request) * count :][:count])
