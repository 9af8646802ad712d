"""What waits to go down one channel."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..protocol.codec.records import Record
from ..protocol.tc.framing import Fragment, Framing
from ..protocol.tc.gem import Segmenter

if TYPE_CHECKING:
    from .tdm_line import TdmLine

_MAX_QUEUED_BYTES = 4 * 2**20


@dataclass(slots=True)
class Outgoing:
    """A PLOAM message, or with no body a mark in the queue."""

    address: int
    body: Record | bytes | None
    line: "TdmLine | None" = None
    copies: int = 1
    sent: Callable[[bytes, bool], object] | None = None
    """Gets each copy as it leaves, and whether it is the last."""
    epoch: int | None = None
    """Dropped if the line has been given up since."""
    seq: int = 0


class PloamQueue:
    """G-PON sends one message a frame; XGTC one broadcast, and one to each ONU."""

    def __init__(self, most_per_frame: int, first_broadcast_id: int) -> None:
        self._most = most_per_frame
        self._first_broadcast_id = first_broadcast_id
        self._lanes: dict[int, deque[Outgoing]] = {}

    def __bool__(self) -> bool:
        return bool(self._lanes)

    def __len__(self) -> int:
        return sum(map(len, self._lanes.values()))

    def add(self, message: Outgoing, first: bool = False) -> None:
        key = -1 if self._most == 1 or message.address >= self._first_broadcast_id else message.address
        if key not in self._lanes:
            self._lanes[key] = deque()
        self._lanes[key].appendleft(message) if first else self._lanes[key].append(message)

    def take(self) -> list[Outgoing]:
        """This frame's messages. Each has `copies` lowered by one."""
        taken = []
        for key, lane in list(self._lanes.items())[: self._most]:
            while lane and lane[0].line and lane[0].epoch not in (None, lane[0].line.epoch):
                lane.popleft()
            if lane:
                taken.append(message := lane[0])
                message.copies -= 1
                if not message.copies:
                    lane.popleft()
            if not lane:
                del self._lanes[key]
        return taken


class SduQueue:
    """OMCI goes before users' frames."""

    def __init__(self) -> None:
        self._omci: deque[tuple[int, bytes]] = deque()
        self._frames: deque[tuple[int, bytes]] = deque()
        self._bytes = 0
        self._segmenter = Segmenter()

    def __bool__(self) -> bool:
        return bool(self._bytes or self._segmenter.pending_bytes)

    def add(self, port_id: int, sdu: bytes, omci: bool) -> bool:
        if self._bytes > _MAX_QUEUED_BYTES * (2 if omci else 1):
            return False
        if sdu:
            self._bytes += len(sdu)
            (self._omci if omci else self._frames).append((port_id, sdu))
        return True

    def take(self, room_bytes: int, framing: Framing) -> list[Fragment]:
        return self._segmenter.take(self._next, room_bytes, framing)

    def _next(self) -> tuple[int, bytes] | None:
        queue = self._omci or self._frames
        if not queue:
            return None
        self._bytes -= len(queue[0][1])
        return queue.popleft()
