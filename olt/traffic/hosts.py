"""What the switch learns from upstream frames: where hosts are, and which multicast groups they have joined."""

from ...protocol import ethernet
from ..context import OnuContext

MAX_ADDRESSES = 65536
MAX_JOINS_PER_ONU = 1024


class Hosts:
    """The MAC address table, and the IGMP and MLD memberships behind each ONU."""

    def __init__(self) -> None:
        self._places: dict[tuple[int | None, bytes], tuple[OnuContext, int]] = {}
        """The ONU and GEM port of each outer VLAN and address."""
        self._joins: dict[OnuContext, dict[tuple[bytes, bytes], None]] = {}
        """For each ONU, the groups and the hosts that have joined them."""

    def learn(self, onu: OnuContext, port_id: int, frame: bytes) -> None:
        """Take a frame as it leaves by the NNI."""
        source = frame[6:12]
        if not ethernet.is_multicast(source):
            key = (_outer_vid(frame), source)
            self._places.pop(key, None)  # the dict's order is that of last use
            self._places[key] = (onu, port_id)
            if len(self._places) > MAX_ADDRESSES:
                del self._places[next(iter(self._places))]
        for group, joins, _ in ethernet.memberships(frame):
            joined = self._joins.setdefault(onu, {})
            if not joins:
                joined.pop((group, source), None)
            elif len(joined) < MAX_JOINS_PER_ONU:
                joined[group, source] = None

    def place_of_destination(self, frame: bytes) -> tuple[OnuContext, int] | None:
        return self._places.get((_outer_vid(frame), frame[:6]))

    def groups(self, onu: OnuContext) -> list[bytes]:
        return sorted({group for group, _ in self._joins.get(onu, ())})

    def forget_joins(self, onu: OnuContext) -> None:
        self._joins.pop(onu, None)


def _outer_vid(frame: bytes) -> int | None:
    tags = ethernet.tags(frame)
    return tags[0].vid if tags else None
