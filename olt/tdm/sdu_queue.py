"""The OMCI messages and Ethernet frames that wait to go down one channel."""

from collections import deque

from ...protocol.tc.framing import Fragment, Framing
from ...protocol.tc.gem import Segmenter

_MAX_FRAME_BACKLOG_BYTES = 4 * 2**20
_MAX_OMCI_BACKLOG_BYTES = 2 * _MAX_FRAME_BACKLOG_BYTES
"""Higher, so that a flood of frames cannot keep OMCI out."""


class SduQueue:
    """SDUs with their GEM ports. OMCI goes before users' frames."""

    def __init__(self) -> None:
        self._omci: deque[tuple[int, bytes]] = deque()
        self._frames: deque[tuple[int, bytes]] = deque()
        self._backlog_bytes = 0
        self._segmenter = Segmenter()

    def __bool__(self) -> bool:
        return bool(self._backlog_bytes or self._segmenter.pending_bytes)

    def add(self, port_id: int, sdu: bytes, is_omci: bool) -> bool:
        """Queue an SDU. Return False if the queue is full."""
        if self._backlog_bytes > (_MAX_OMCI_BACKLOG_BYTES if is_omci else _MAX_FRAME_BACKLOG_BYTES):
            return False
        if sdu:
            self._backlog_bytes += len(sdu)
            queue = self._omci if is_omci else self._frames
            queue.append((port_id, sdu))
        return True

    def take(self, room_bytes: int, framing: Framing) -> list[Fragment]:
        """Return the GEM frames that fit, cutting the last SDU if need be."""
        return self._segmenter.take(self._next, room_bytes, framing)

    def _next(self) -> tuple[int, bytes] | None:
        queue = self._omci or self._frames
        if not queue:
            return None
        port_id, sdu = queue.popleft()
        self._backlog_bytes -= len(sdu)
        return port_id, sdu
