"""The OLT's copy of an ONU's MIB, and the MIB data sync value that goes with it."""

from collections.abc import Sequence

from ...protocol.omci.codes import RAISES_DATA_SYNC, Me, MessageType, Result, next_count
from ...protocol.omci.contents import Mask, SetOutcome, read
from ...protocol.omci.message import Message
from ...protocol.omci.mib import Mib

_MAX_EARLY_CHANGES = 256
_EDITS = (MessageType.CREATE, MessageType.DELETE, MessageType.SET, MessageType.SET_TABLE)


class MibCopy:
    """Keeps an upload as its records until somebody looks at the MIB, which for most ONUs nobody does."""

    __slots__ = ("_changes", "_mib", "_records", "data_sync", "instances", "valid")

    def __init__(self) -> None:
        self._records: Sequence[bytes] = ()
        self._changes: tuple[Message, ...] = ()
        self._mib: Mib | None = None
        self.data_sync = self.instances = 0
        self.valid = False

    @property
    def mib(self) -> Mib:
        if self._mib is None:
            self._mib, self._records = Mib.from_upload(self._records), ()
        if self.valid:
            for change in self._changes:
                self._mib.apply(change)
            self._changes = ()
        if self._mib.get(Me.ONU_DATA, 0, "mib_data_sync", self.data_sync) != self.data_sync:
            self._mib.set(Me.ONU_DATA, 0, mib_data_sync=self.data_sync)
        return self._mib

    def begin_upload(self) -> None:
        self.valid, self._changes = False, ()

    def load(self, records: Sequence[bytes]) -> None:
        self._records, self._mib, self.valid = records, None, True
        self.instances = len({record[:4] for record in records})

    def changed(self, notification: Message) -> None:
        """Takes an attribute value change. One that comes during an upload is newer than the snapshot."""
        self._changes = (*self._changes[-_MAX_EARLY_CHANGES:], notification)
        if self.valid and len(self._changes) > 8:
            _ = self.mib

    def follow(self, request: Message, answer: Message) -> None:
        """Does to the copy what the answer says that the request did to the ONU."""
        result, refused = answer.result, 0
        if request.action == MessageType.SET and result == Result.ATTRIBUTES_FAILED:
            outcome = read(SetOutcome, answer)
            refused = outcome.unsupported_mask | outcome.failed_mask
            if not refused or not read(Mask, request).mask & ~refused:
                return
        elif result != Result.SUCCESS:
            return
        if request.action == MessageType.MIB_RESET:
            self.data_sync, self.valid = 0, False
        elif request.action in RAISES_DATA_SYNC:
            sets_counter = request[1:4] == (MessageType.SET, Me.ONU_DATA, 0) and request.contents[:1] >= b"\x80"
            self.data_sync = next_count(int.from_bytes(request.contents[2:3]) if sets_counter else self.data_sync)
            if request.action in _EDITS:
                self.mib.apply(request, refused)
