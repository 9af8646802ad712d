"""The ONU's end of the PLOAM channel: addressing, integrity, and the queue of upstream messages."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from ...protocol.codec.records import Record
from ...protocol.errors import WireError
from ...protocol.ploam_sets import ploam_set
from ...protocol.standards import Standard
from ...protocol.tc.ploam import Direction, Ploam, PloamSet
from ..counters import Counted
from ..environment import Environment
from ..interfaces import Keys

BAD_MIC = "bad-check"
"""The cause in the event of a message whose CRC or MIC is wrong."""
_SEQUENCE_NUMBER_AT = 3
FIRST_BROADCAST_ID = {
    Standard.G_PON: 255,
    Standard.XG_PON: 1023,
    Standard.XGS_PON: 1022,
    Standard.NG_PON2: 1022,
    Standard.PTP_WDM: 1022,
}
"""An ONU takes a message to this ONU-ID, or to a higher one, as a broadcast."""


class UnknownMessage:
    """Stands for an intact message of a type that the standard does not have."""


Body = Record | UnknownMessage


class QueuedPloam(NamedTuple):
    """An upstream message that waits for its turn."""

    body: Record
    seq: int = 0


@lru_cache(maxsize=64)
def verify_and_decode(codec: PloamSet, data: bytes, key: bytes | None = None) -> Ploam | str:
    """Return a downstream message, or why it is unusable. The cache lets all ONUs share the work on a broadcast."""
    if not codec.verify(data, "down", key):
        return BAD_MIC
    try:
        return codec.decode(data, "down")
    except WireError as error:
        return error.cause


class PloamChannel:
    """Picks out and checks the messages for one ONU, and queues and encodes its own. It acts on none of them."""

    __slots__ = (
        "_env", "_first_broadcast_id", "_keys", "_max_queued", "codec", "message", "on_send", "onu_id", "queue",
    )  # fmt: skip

    def __init__(self, env: Environment, keys: Keys, max_queued: int) -> None:
        self._env = env
        self._keys = keys
        self._max_queued = max_queued
        self._first_broadcast_id = FIRST_BROADCAST_ID[env.settings.standard]
        self.codec = ploam_set(env.settings.standard)
        self.onu_id: int | None = None
        self.message = b""
        """The downstream message that is being handled."""
        self.queue: list[QueuedPloam] = []
        self.on_send: Callable[[], None] | None = None
        """Called by `send`, for an ONU that need not wait for a grant."""

    @property
    def directed(self) -> bool:
        """Whether the message that is being handled is for this ONU alone."""
        return self.codec.address(self.message) == self.onu_id

    @property
    def seq(self) -> int:
        """XGTC only: the sequence number of the message that is being handled."""
        return self.message[_SEQUENCE_NUMBER_AT]

    def reset(self) -> None:
        self.onu_id = None
        self.queue.clear()

    def is_addressed(self, address: int) -> bool:
        return address == self.onu_id or address >= self._first_broadcast_id

    def key_for(self, data: bytes, direction: Direction) -> bytes | None:
        """Return the key of a message's MIC, or None for the default key."""
        key = self._keys.ploam_ik
        if key is None or self.codec.uses_default_key(data, direction):
            return None
        return key

    def receive(self, data: bytes) -> Body | None:
        """Return the body of a message, unless it is for another ONU or is damaged."""
        if not self.is_addressed(self.codec.address(data)):
            return None
        counted = self._env.counted
        counted[Counted.PLOAM_DOWN] += 1
        self.message = data
        message = verify_and_decode(self.codec, data, self.key_for(data, "down"))
        if isinstance(message, Ploam):
            counted[message.body.wire_name] += 1
            return message.body
        self._env.log.discard("ploam", message)
        if message == BAD_MIC:
            counted[Counted.PLOAM_CHECK_ERRORS] += 1
            return None
        return UnknownMessage()

    def send(self, body: Record, seq: int = 0) -> None:
        """Queue a message."""
        if len(self.queue) >= self._max_queued:
            self._env.log.discard("ploam", "queue-full")
        else:
            self.queue.append(QueuedPloam(body, seq))
            self._env.signals.control_waiting = True
        if self.on_send:
            self.on_send()

    def take_next(self) -> bytes:
        """Take the first message from the queue, and encode it."""
        body, seq = self.queue.pop(0)
        return self.encode(body, seq)

    def encode(self, body: Record, seq: int = 0) -> bytes:
        """Encode, count and log a message. Call this as it leaves, since the keys may change while it waits."""
        codec = self.codec
        message = Ploam(codec.broadcast_onu_id if self.onu_id is None else self.onu_id, body, seq)
        data = codec.encode(message, "up")
        if key := self.key_for(data, "up"):
            data = codec.encode(message, "up", key)
        self._env.counted[Counted.PLOAM_UP] += 1
        self._env.counted[body.wire_name] += 1
        self._env.log.emit("ploam", direction="up", name=body.wire_name, hex=data.hex())
        return data
