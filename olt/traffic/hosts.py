"""What the switch learns from upstream frames: where hosts are, and which multicast groups they have joined."""

from ...protocol import ethernet
from ..interfaces import Line

MAX_ADDRESSES = 65536
MAX_JOINS_PER_LINE = 1024


class Hosts:
    def __init__(self) -> None:
        self._places: dict[tuple[int | None, bytes], tuple[Line, int]] = {}
        self._joins: dict[Line, dict[tuple[bytes, bytes], None]] = {}

    def learn(self, line: Line, port_id: int, frame: bytes) -> None:
        """Takes a frame as it leaves by the NNI."""
        source = frame[6:12]
        if not ethernet.is_multicast(source):
            key = (_outer_vid(frame), source)
            self._places.pop(key, None)  # the dict's order is that of last use
            self._places[key] = (line, port_id)
            if len(self._places) > MAX_ADDRESSES:
                del self._places[next(iter(self._places))]
        for group, joins, _ in ethernet.memberships(frame):
            joined = self._joins.setdefault(line, {})
            if not joins:
                joined.pop((group, source), None)
            elif len(joined) < MAX_JOINS_PER_LINE:
                joined[group, source] = None

    def place_of_destination(self, frame: bytes) -> tuple[Line, int] | None:
        return self._places.get((_outer_vid(frame), frame[:6]))

    def groups(self, line: Line) -> list[bytes]:
        return sorted({group for group, _ in self._joins.get(line, ())})

    def forget_joins(self, line: Line) -> None:
        self._joins.pop(line, None)


def _outer_vid(frame: bytes) -> int | None:
    tags = ethernet.tags(frame)
    return tags[0].vid if tags else None
