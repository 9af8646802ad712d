"""Carries OMCI messages between their manager and the OMCC: adds and verifies the CRC or MIC, counts and logs."""

from collections.abc import Callable

from ...protocol.alarms import Alarm
from ...protocol.codec.crc import omci_crc
from ...protocol.omci.message import EXTENDED_HEADER_BYTES, MIC_BYTES, name_of
from ...protocol.standards import Standard
from ...protocol.tc.ploam import Direction
from ...protocol.xgtc.security import DEFAULT_KEY, omci_mic
from ..context import OnuContext, OnuTables
from ..tap import TapPoint

_BAD_MESSAGES_TO_LOOCI = 5


class OmciTransport:
    """One port's end of all its ONUs' OMCCs. While an ONU is out of service, its messages are lost, as on the fibre."""

    def __init__(
        self,
        standard: Standard,
        tables: OnuTables,
        tap_point: TapPoint,
        enqueue: Callable[[OnuContext, bytes], object],
        deliver: Callable[[OnuContext, bytes], object],
    ) -> None:
        """`enqueue` gets downstream messages with their MIC, and `deliver` upstream ones without."""
        self._uses_crc = standard.spec.tc_layer == "gtc"
        self._tap_point = tap_point
        self._enqueue = enqueue
        self._deliver = deliver
        self._bad_in_a_row: dict[OnuContext, int] = tables.per_activation("bad OMCI messages", {})

    def add_mic(self, onu: OnuContext | None, message: bytes, direction: Direction) -> bytes:
        """Append the MIC under the ONU's key or, in G-PON, the CRC."""
        if self._uses_crc:
            return message + omci_crc(message)
        key = onu.keys.omci_ik if onu and onu.keys else DEFAULT_KEY
        return message + omci_mic(key, direction, message)

    def send(self, onu: OnuContext, message: bytes) -> None:
        """Send a message that is given without its MIC."""
        if onu.in_service:
            for data in self._tap_point.pass_through("omci", "down", onu, self.add_mic(onu, message, "down")):
                self._transmit(onu, data)

    def receive(self, onu: OnuContext, data: bytes) -> None:
        for passed in self._tap_point.pass_through("omci", "up", onu, data):
            if onu.in_service:
                self._accept(onu, passed)

    def inject(self, direction: Direction, onu: OnuContext, data: bytes) -> None:
        """Send or receive any bytes as a whole message, past the tap."""
        if not onu.in_service:
            return
        if direction == "down":
            self._transmit(onu, data)
        else:
            self._accept(onu, data)

    def reset(self, onu: OnuContext) -> None:
        """Forget the bad messages of an OMCC that has closed."""
        self._bad_in_a_row.pop(onu, None)

    def _transmit(self, onu: OnuContext, data: bytes) -> None:
        onu.counters["omci_sent"] += 1
        onu.log.emit("omci", direction="down", name=name_of(data), hex=data.hex())
        self._enqueue(onu, data)

    def _accept(self, onu: OnuContext, data: bytes) -> None:
        message = data[:-MIC_BYTES]
        if len(message) < EXTENDED_HEADER_BYTES or self.add_mic(onu, message, "up") != data:
            self._reject(onu)
            return
        onu.counters["omci_received"] += 1
        if self._bad_in_a_row.pop(onu, 0):
            onu.alarms.clear(Alarm.LOOCi)
        self._deliver(onu, message)

    def _reject(self, onu: OnuContext) -> None:
        self._bad_in_a_row[onu] = self._bad_in_a_row.get(onu, 0) + 1
        onu.counters["omci_check_errors"] += 1
        onu.log.discard("omci", "bad-check")
        onu.alarms.set(Alarm.LOOCi, self._bad_in_a_row[onu] >= _BAD_MESSAGES_TO_LOOCI)
