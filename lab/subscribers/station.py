"""What the emulated hosts have in common: an address, a cable and a clock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import SupportsBytes

from ...protocol import ethernet
from ...protocol.ethernet import Tag
from ...protocol.sim.clock import Scheduler
from ...protocol.sim.events import EventEmitter
from ...protocol.sim.rng import CompactRng

NO_ADDRESS = "0.0.0.0"
_MIN_BYTES = 60


@dataclass(slots=True)
class Station:
    """One Ethernet host's address, VLAN tags and cable."""

    mac: bytes
    tags: Sequence[Tag]
    scheduler: Scheduler
    log: EventEmitter
    rng: CompactRng
    transmit: Callable[[bytes], None]

    def send(
        self, destination: bytes, ethertype: int, payload: SupportsBytes, tags: Sequence[Tag] | None = None
    ) -> None:
        """Send a frame with the station's own tags, or with these."""
        frame = (destination + self.mac + ethertype.to_bytes(2) + bytes(payload)).ljust(_MIN_BYTES, b"\0")
        self.transmit(ethernet.retag(frame, 0, self.tags if tags is None else tags))

    def hears(self, frame: bytes) -> bool:
        return frame[:6] == self.mac or ethernet.is_multicast(frame)

    def report(self, event: str, **fields: object) -> None:
        self.log.emit(event, mac=self.mac.hex(":"), **fields)
