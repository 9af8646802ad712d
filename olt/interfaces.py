"""What the OMCI manager, the switch and management software may know and ask of one ONU's line."""

from typing import NamedTuple, Protocol

from ..protocol.sim.clock import Scheduler
from ..protocol.sim.events import EventEmitter
from ..protocol.standards import Standard


class TrafficDescriptor(NamedTuple):
    """A T-CONT's upstream bandwidth. Types 1 to 5 are the usual combinations of these."""

    fixed_mbps: float = 0.0
    assured_mbps: float = 0.0
    max_mbps: float = 0.0
    best_effort: bool = True
    """What it may have beyond its guarantees is best effort, else non-assured."""


class Line(Protocol):
    """An ONU as the OLT knows it. T-CONTs and GEM ports outlive a re-ranging: the line signals them again."""

    serial: bytes
    standard: Standard
    port_index: int
    onu_id: int | None
    channel: int | None
    scheduler: Scheduler
    log: EventEmitter

    @property
    def in_service(self) -> bool: ...

    def send_omci(self, message: bytes) -> None:
        """Sends a message given without its CRC or MIC. Dropped while the OMCC is down."""
        ...

    def repair_omcc(self) -> None:
        """The ONU has stopped answering OMCI."""

    def deactivate(self, reason: str) -> None: ...

    def free_alloc_id(self) -> int: ...

    def free_gem_port(self) -> int: ...

    def add_tcont(self, alloc_id: int, contract: TrafficDescriptor) -> None:
        """Also changes a contract. Raises `ActionError` if the ID is another's or the guarantees do not fit."""
        ...

    def remove_tcont(self, alloc_id: int) -> None: ...

    def add_gem_port(self, port_id: int, encrypted: bool) -> None: ...

    def remove_gem_port(self, port_id: int) -> None: ...

    def send_frame(self, port_id: int, frame: bytes) -> None:
        """Queues an Ethernet frame, given without FCS, for a GEM port of this ONU."""
        ...
