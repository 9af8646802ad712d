"""MIB upload and alarm audit, and the snapshots from which these and tables are fetched piece by piece."""

from collections.abc import Hashable
from typing import TypeVar

from ...protocol.omci.codes import MessageType
from ...protocol.omci.contents import AlarmMode, AlarmReport, read
from ...protocol.omci.message import EXTENDED_CONTENTS_BYTES, Message
from ...protocol.omci.upload import Snapshot, extended_contents
from ...protocol.sim.clock import SECOND, Scheduler
from .alarms import Alarms
from .equipment import Equipment
from .store import MibStore

_LIFETIME = 60 * SECOND
_MAX_SNAPSHOTS = 32


_Content = TypeVar("_Content")


class _Kept:
    """A snapshot, and when the OLT last used it."""

    __slots__ = ("content", "last_used_at")

    def __init__(self, now: int, content: object) -> None:
        self.last_used_at = now
        self.content = content


class Snapshots:
    """What the OLT is fetching in pieces. Each lasts for a minute after its last use.

    No timer runs for that: the next request clears up.
    """

    __slots__ = ("_kept", "_scheduler")

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._kept: dict[Hashable, _Kept] = {}

    def keep(self, name: Hashable, content: object) -> None:
        self._kept.pop(name, None)
        if len(self._kept) >= _MAX_SNAPSHOTS:
            del self._kept[min(self._kept, key=lambda other: self._kept[other].last_used_at)]
        self._kept[name] = _Kept(self._scheduler.now, content)

    def find(self, name: Hashable, kind: type[_Content]) -> _Content | None:
        kept = self._kept.get(name)
        now = self._scheduler.now
        if kept is None or now - kept.last_used_at > _LIFETIME:
            return None
        kept.last_used_at = now
        return kept.content if isinstance(kept.content, kind) else None

    def expire(self) -> None:
        if self._kept:
            oldest = self._scheduler.now - _LIFETIME
            self._kept = {name: kept for name, kept in self._kept.items() if kept.last_used_at >= oldest}

    def clear(self) -> None:
        self._kept = {}


def _sequence(request: Message) -> int:
    return int.from_bytes(request.contents[:2])


class Uploads:
    """Handles MIB upload and the alarm audit. Each takes a snapshot, which the OLT then fetches in pieces."""

    __slots__ = ("_alarms", "_equipment", "_snapshots", "_store")

    def __init__(self, store: MibStore, snapshots: Snapshots, alarms: Alarms, equipment: Equipment) -> None:
        self._store = store
        self._snapshots = snapshots
        self._alarms = alarms
        self._equipment = equipment

    def upload(self, request: Message) -> bytes:
        self._equipment.update_levels()
        if not self._store.profile.records:
            self._equipment.update_uptime(self._store.mib)
        snapshot = self._store.mib.snapshot()
        if unknown := self._store.quirks.unknown_classes:
            records = [record for record in snapshot if int.from_bytes(record[:2]) not in unknown]
            snapshot = Snapshot(records, {}, len(records))
        self._snapshots.keep(MessageType.MIB_UPLOAD, snapshot)
        count = len(extended_contents(snapshot)) if request.extended else snapshot.count
        self._snapshots.keep(MessageType.MIB_UPLOAD_NEXT, None)
        return min(count, 0xFFFF).to_bytes(2)

    def upload_next(self, request: Message) -> bytes:
        snapshot = self._snapshots.find(MessageType.MIB_UPLOAD, Snapshot)
        sequence = _sequence(request)
        if snapshot is None:
            return b""
        if not request.extended:
            return snapshot.record(sequence)
        # The packed messages are an ONU's own and take kilobytes, so they go as soon as the last is fetched.
        messages = self._snapshots.find(MessageType.MIB_UPLOAD_NEXT, list) or extended_contents(snapshot)
        self._snapshots.keep(MessageType.MIB_UPLOAD_NEXT, messages if sequence + 1 < len(messages) else None)
        return messages[sequence] if sequence < len(messages) else b""

    def audit(self, request: Message) -> bytes:
        reports = self._alarms.audit(skip_arc=read(AlarmMode, request).mode == 1)
        self._snapshots.keep(MessageType.GET_ALL_ALARMS, reports)
        return len(reports).to_bytes(2)

    def audit_next(self, request: Message) -> bytes:
        reports = self._snapshots.find(MessageType.GET_ALL_ALARMS, list) or []
        count = EXTENDED_CONTENTS_BYTES // AlarmReport.size if request.extended else 1
        return b"".join(reports[_sequence(request) * count :][:count])
