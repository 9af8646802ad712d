"""The addresses that the bridges have learnt, separately for each VLAN."""

from ...protocol import ethernet
from ...protocol.sim.clock import SECOND, Scheduler
from .wiring import Values

_MAX_ADDRESSES = 1024
_DEFAULT_AGEING_S = 300


def _vid(frame: bytes) -> int:
    tags = ethernet.tags(frame)
    return tags[0].vid if tags else 0


class Addresses:
    """The forwarding tables of all the ONU's bridges. An entry ages out when its sender is silent."""

    __slots__ = ("_learnt", "_scheduler")

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._learnt: dict[tuple[int, int, bytes], tuple[int, int]] = {}
        """Port and expiry, by bridge, VID and address; the longest unheard comes first."""

    def port_for(self, bridge: int, frame: bytes) -> int | None:
        """Return the port where the frame's destination was last heard."""
        port, expiry = self._learnt.get((bridge, _vid(frame), frame[:6]), (None, 0))
        return port if expiry > self._scheduler.now else None

    def exceeds_depth(self, depth: int, bridge: int, ports: list[int], frame: bytes) -> bool:
        """Tell whether the sender is new to these ports, and they know `depth` addresses already. 0 is no limit."""
        if not depth:
            return False
        now = self._scheduler.now
        known = {
            address
            for (owner, _, address), (port, expiry) in self._learnt.items()
            if owner == bridge and port in ports and expiry > now
        }
        return len(known) >= depth and frame[6:12] not in known

    def learn(self, bridge: int, profile: Values, port: int, frame: bytes) -> None:
        if frame[6] & 1:  # a group address is no station's
            return
        key = bridge, _vid(frame), frame[6:12]
        self._learnt.pop(key, None)
        if len(self._learnt) >= _MAX_ADDRESSES:
            del self._learnt[next(iter(self._learnt))]
        ageing_s = profile["dynamic_filtering_ageing_time"] or _DEFAULT_AGEING_S
        self._learnt[key] = port, self._scheduler.now + ageing_s * SECOND

    def keep_only(self, members: dict[int, list[int]]) -> None:
        """Forget the addresses of ports that have left their bridge."""
        self._learnt = {
            (bridge, vid, address): (port, expiry)
            for (bridge, vid, address), (port, expiry) in self._learnt.items()
            if port in members.get(bridge, ())
        }
