"""Turns a port's PLOAM messages into bytes and back, with the CRC or MIC that each needs."""

from collections.abc import Callable, Iterable

from ...protocol.codec.records import Record
from ...protocol.errors import WireError
from ...protocol.ploam_sets import ploam_set
from ...protocol.sim.events import EventEmitter
from ...protocol.standards import Standard
from ...protocol.tc.ploam import Direction, Ploam
from ..context import OnuContext
from ..tap import TapPoint
from .queue import Outgoing


class PloamCodec:
    """One standard's messages, with each ONU's integrity key and the port's tap."""

    def __init__(self, standard: Standard, tap_point: TapPoint, log: EventEmitter) -> None:
        self.messages = ploam_set(standard)
        self.broadcast_id = self.messages.broadcast_onu_id
        self._tap_point = tap_point
        self._log = log

    def integrity_key(self, onu: OnuContext | None, data: bytes, direction: Direction) -> bytes | None:
        """Return the ONU's PLOAM_IK, or None if this message goes under the default key."""
        if onu and onu.keys and not self.messages.uses_default_key(data, direction):
            return onu.keys.ploam_ik
        return None

    def encode(self, message: Outgoing, next_broadcast_seq: Callable[[], int]) -> tuple[bytes, list[bytes]]:
        """Return a message's bytes, and the messages that the tap lets go in its place."""
        body = message.body
        if body is None:
            return b"", []
        if isinstance(body, bytes):
            return body, self._whole([body])
        onu = message.onu
        if not message.seq:
            message.seq = onu.next_ploam_seq() if onu and message.address == onu.onu_id else next_broadcast_seq()
        contents = body if isinstance(body, Record) else body()
        data = self.messages.encode(Ploam(message.address, contents, message.seq), "down")
        if key := self.integrity_key(onu, data, "down"):
            data = self.messages.add_mic(data[: -self.messages.mic_bytes], "down", key)
        return data, self._whole(self._tap_point.pass_through("ploam", "down", onu, data))

    def _whole(self, messages: Iterable[bytes]) -> list[bytes]:
        return [data for data in messages if len(data) == self.messages.size]

    def pass_upstream(self, onu: OnuContext | None, data: bytes) -> Iterable[bytes]:
        """Return the messages that the tap lets arrive in place of this one."""
        return self._tap_point.pass_through("ploam", "up", onu, data)

    def decode(self, onu: OnuContext | None, data: bytes) -> Ploam:
        """Verify an upstream message under the ONU's key, and decode it. Raises `WireError`."""
        if not self.messages.verify(data, "up", self.integrity_key(onu, data, "up")):
            raise WireError("ploam", "bad-check")
        return self.messages.decode(data, "up")

    def decode_unkeyed(self, data: bytes, onu: OnuContext | None = None) -> list[Ploam]:
        """Tap and decode the message of an ONU that has no keys yet. What is unusable is logged."""
        decoded = []
        for passed in self.pass_upstream(onu, data):
            try:
                decoded.append(self.decode(None, passed))
            except WireError as error:
                self._log.discard("ploam", error.cause)
        return decoded

    def name_of(self, data: bytes, direction: Direction = "down") -> str:
        return self.messages.name_of(data, direction)
