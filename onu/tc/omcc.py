"""The ONU management and control channel (OMCC), which carries OMCI between the TC layer and the agent."""

from ...protocol.omci.message import EXTENDED_HEADER_BYTES, HIGH_PRIORITY, MIC_BYTES, name_of
from ..counters import Counted
from ..environment import Environment
from ..interfaces import Keys
from ..omci.agent import OmciAgent
from .ploam import BAD_MIC

_MAX_QUEUED = 256
_MIN_MESSAGE_BYTES = EXTENDED_HEADER_BYTES + MIC_BYTES


class Omcc:
    """Verifies the messages for the agent, and queues those from it."""

    __slots__ = ("_agent", "_env", "_keys", "port_id", "queue")

    def __init__(self, env: Environment, keys: Keys, agent: OmciAgent) -> None:
        self._env = env
        self._keys = keys
        self._agent = agent
        self.port_id: int | None = None
        """Its GEM port, or None while it is down."""
        self.queue: list[bytes] = []
        """Upstream messages, without their MICs."""

    @property
    def up(self) -> bool:
        return self.port_id is not None

    def configure(self, port_id: int | None) -> None:
        """Bring the channel up on a GEM port, move it to another, or take it down with None."""
        was_up = self.up
        self.port_id = port_id
        if self.up == was_up:
            return
        self.queue.clear()
        self._env.signals.changed = True
        if self.up:
            self._agent.link_up()
        else:
            self._agent.link_down()

    def receive(self, data: bytes) -> None:
        message = data[:-MIC_BYTES]
        if len(data) >= _MIN_MESSAGE_BYTES and self._keys.add_omci_mic(message, "down") == data:
            self._agent.receive(message)
        else:
            self._env.counted[Counted.OMCI_CHECK_ERRORS] += 1
            self._env.log.discard("omci", BAD_MIC)

    def send(self, message: bytes) -> None:
        """Queue a message, unless the channel is down. One of high priority overtakes those of low priority."""
        if self.port_id is None:
            return
        queue = self.queue
        if len(queue) >= _MAX_QUEUED:
            self._env.log.discard("omci", "queue-full")
        elif queue and _has_high_priority(message):
            queue.insert(sum(map(_has_high_priority, queue)), message)
        else:
            queue.append(message)
        self._env.signals.control_waiting = True

    def take_next(self) -> tuple[int, bytes] | None:
        """Take the next message as it leaves. Return its GEM port, and its bytes with the MIC."""
        if not self.queue or self.port_id is None:
            return None
        data = self._keys.add_omci_mic(self.queue.pop(0), "up")
        self._env.log.emit("omci", direction="up", name=name_of(data), hex=data.hex())
        return self.port_id, data


def _has_high_priority(message: bytes) -> bool:
    return bool(int.from_bytes(message[:2]) & HIGH_PRIORITY)
