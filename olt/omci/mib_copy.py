"""The OLT's copy of an ONU's MIB, and the MIB data sync value that goes with it."""

from collections.abc import Sequence

from ...protocol.omci.codes import RAISES_DATA_SYNC, Me, MessageType, Result, next_count
from ...protocol.omci.contents import Mask, SetOutcome, read
from ...protocol.omci.message import Message
from ...protocol.omci.mib import Mib

_MAX_EARLY_CHANGES = 256
_MAX_DEFERRED_CHANGES = 8
_ENTITY_ID_BYTES = 4
_EDITS = (MessageType.CREATE, MessageType.DELETE, MessageType.SET, MessageType.SET_TABLE)


class MibCopy:
    """One ONU's MIB at the OLT. An upload stays a list of records until somebody reads it, which saves memory."""

    __slots__ = ("_changes", "_mib", "_records", "data_sync", "instances", "valid")

    def __init__(self) -> None:
        self._records: Sequence[bytes] = ()
        self._changes: tuple[Message, ...] = ()
        self._mib: Mib | None = None
        self.data_sync = 0
        self.instances = 0
        self.valid = False

    @property
    def mib(self) -> Mib:
        return self._build()

    def first_instance(self, class_id: int) -> int | None:
        """Return an instance of a class that the ONU makes itself, without the cost of building the MIB."""
        if self._mib is not None:
            return next(iter(self.mib.instances(class_id)), None)
        prefix = class_id.to_bytes(2)
        found = (int.from_bytes(record[2:_ENTITY_ID_BYTES]) for record in self._records if record.startswith(prefix))
        return min(found, default=None)

    def _build(self) -> Mib:
        if self._mib is None:
            self._mib = Mib.from_upload(self._records)
            self._records = ()
        if self.valid:
            for change in self._changes:
                self._mib.apply(change)
            self._changes = ()
        if self._mib.get(Me.ONU_DATA, 0, "mib_data_sync", self.data_sync) != self.data_sync:
            self._mib.set(Me.ONU_DATA, 0, mib_data_sync=self.data_sync)
        return self._mib

    def begin_upload(self) -> None:
        self.valid = False
        self._changes = ()

    def load(self, records: Sequence[bytes]) -> None:
        self._records = records
        self._mib = None
        self.valid = True
        self.instances = len({record[:_ENTITY_ID_BYTES] for record in records})

    def apply_value_change(self, notification: Message) -> None:
        """Take an attribute value change. One that comes during an upload is newer than the snapshot."""
        self._changes = (*self._changes[-_MAX_EARLY_CHANGES:], notification)
        if self.valid and len(self._changes) > _MAX_DEFERRED_CHANGES:
            self._build()

    def follow(self, request: Message, answer: Message) -> None:
        """Do to the copy what the answer says that the request did to the ONU."""
        result = answer.result
        refused = 0
        if request.action == MessageType.SET and result == Result.ATTRIBUTES_FAILED:
            outcome = read(SetOutcome, answer)
            refused = outcome.unsupported_mask | outcome.failed_mask
            if not refused or not read(Mask, request).mask & ~refused:
                return
        elif result != Result.SUCCESS:
            return
        if request.action == MessageType.MIB_RESET:
            self.data_sync = 0
            self.valid = False
        elif request.action in RAISES_DATA_SYNC:
            count = _data_sync_set_by(request)
            self.data_sync = next_count(self.data_sync if count is None else count)
            if request.action in _EDITS:
                self.mib.apply(request, refused)


def _data_sync_set_by(request: Message) -> int | None:
    """Return the value that a request writes to MIB data sync, if it does. The ONU counts on from there."""
    sets_onu_data = request.action == MessageType.SET and request.class_id == Me.ONU_DATA and request.instance == 0
    has_first_attribute = request.contents[:1] >= b"\x80"
    return int.from_bytes(request.contents[2:3]) if sets_onu_data and has_first_attribute else None
