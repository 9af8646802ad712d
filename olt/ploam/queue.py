"""The PLOAM messages that wait to go down one channel."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from ...protocol.codec.records import Record
from ..context import OnuContext

Body = Record | Callable[[], Record]
"""A message's contents, or a function that makes them if they depend on when the message is sent."""

_SHARED_LANE = -1


@dataclass(slots=True)
class Outgoing:
    """A PLOAM message in a queue."""

    address: int
    body: Body | bytes | None
    """Bytes are sent as they are. None sends nothing, and serves to learn when the queue has come this far."""
    onu: OnuContext | None = None
    """The ONU that it is for or about."""
    copies: int = 1
    """How many are still to be sent."""
    on_sent: Callable[[bytes], object] | None = None
    """Gets each copy as it leaves."""
    on_done: Callable[[], object] | None = None
    """Called when the last copy has left."""
    epoch: int | None = None
    """If set, the message is dropped once the ONU's epoch has moved on."""
    seq: int = 0
    """Given to the first copy, and repeated by the others."""

    @property
    def is_stale(self) -> bool:
        return self.onu is not None and self.epoch is not None and self.epoch != self.onu.epoch


class PloamQueue:
    """Lanes of messages, each of which gives one to a frame.

    G-PON has one lane, as a frame has room for one message. XGTC has one for broadcasts and one for each ONU.
    """

    def __init__(self, max_lanes_per_frame: int = 1, first_broadcast_id: int = 0) -> None:
        self._max_lanes = max_lanes_per_frame
        self._first_broadcast_id = first_broadcast_id
        self._lanes: dict[int, deque[Outgoing]] = {}

    def __bool__(self) -> bool:
        return bool(self._lanes)

    def __len__(self) -> int:
        return sum(map(len, self._lanes.values()))

    def add(self, message: Outgoing, urgent: bool = False) -> None:
        shared = self._max_lanes == 1 or message.address >= self._first_broadcast_id
        key = _SHARED_LANE if shared else message.address
        if key not in self._lanes:
            self._lanes[key] = deque()
        if urgent:
            self._lanes[key].appendleft(message)
        else:
            self._lanes[key].append(message)

    def take(self) -> list[Outgoing]:
        """Return the next message of each lane that has its turn, with `copies` lowered by one."""
        taken = []
        for key, lane in list(self._lanes.items())[: self._max_lanes]:
            while lane and lane[0].is_stale:
                lane.popleft()
            if lane:
                message = lane[0]
                taken.append(message)
                message.copies -= 1
                if not message.copies:
                    lane.popleft()
            if not lane:
                del self._lanes[key]
        return taken

    def clear(self) -> None:
        self._lanes.clear()
