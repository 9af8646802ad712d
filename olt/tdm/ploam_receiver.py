"""Verifies the PLOAM messages of ONUs in operation, and hands each to its transaction or to the port."""

from collections.abc import Callable

from ...protocol.codec.records import Record
from ...protocol.errors import WireError
from ..context import OnuCallback, OnuContext
from ..ploam.codec import PloamCodec
from ..ploam.errors import PloamErrors
from ..states import OPERATING
from .burst_receiver import PendingBurst
from .termination import TdmTermination
from .transactions import PolledTransactions

MessageHandler = Callable[[TdmTermination, OnuContext, Record, PendingBurst | None], object]


class PloamReceiver:
    """A TDM port's upstream PLOAM, outside quiet windows."""

    def __init__(
        self,
        codec: PloamCodec,
        transactions: PolledTransactions,
        errors: PloamErrors,
        on_message: MessageHandler,
        on_unknown_type: OnuCallback,
    ) -> None:
        """`on_message` gets each intact message that settles no request."""
        self._codec = codec
        self._transactions = transactions
        self._errors = errors
        self._on_message = on_message
        self._on_unknown_type = on_unknown_type

    def receive(self, termination: TdmTermination, pending: PendingBurst, data: bytes, more_queued: bool) -> None:
        """Take the message of a granted burst."""
        onu = pending.onu
        request = self._transactions.open_request(onu)
        for passed in self._codec.pass_upstream(onu, data):
            self.accept(termination, onu, passed, pending)
        if request and request is self._transactions.open_request(onu):
            self._transactions.count_fruitless_poll(onu, pending.granted_at, more_queued)

    def accept(self, termination: TdmTermination, onu: OnuContext, data: bytes, pending: PendingBurst | None) -> None:
        """Take a message past the tap. `pending` is None if it was injected."""
        if onu.state not in OPERATING:
            return
        try:
            message = self._codec.decode(onu, data)
        except WireError as error:
            self._reject(onu, error.cause)
            return
        if message.onu_id != onu.onu_id:
            self._reject(onu, "wrong-onu-id")
            return
        self._errors.reset(onu)
        onu.counters["ploam_received"] += 1
        if not self._transactions.settle(onu, message):
            self._on_message(termination, onu, message.body, pending)

    def _reject(self, onu: OnuContext, cause: str) -> None:
        onu.log.discard("ploam", cause)
        if cause == "unknown-type":
            self._on_unknown_type(onu)
        else:
            self._errors.count(onu)
