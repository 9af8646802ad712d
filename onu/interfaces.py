"""What the OMCI agent and the bridge may know of the ONU around them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from ..protocol.sim.clock import Scheduler
from ..protocol.sim.events import EventEmitter
from ..protocol.standards import Standard


class Readings(NamedTuple):
    """What the transceiver measures of itself."""

    rx_dbm: float | None
    tx_dbm: float
    sensitivity_dbm: float
    overload_dbm: float
    error_ratio: float
    """Downstream, after FEC where that is on."""
    response_ns: int
    supply_v: float
    bias_ma: float
    temperature_c: float


class KnownChannel(NamedTuple):
    """A TWDM channel pair that a Channel_Profile has announced."""

    downstream_id: int
    upstream_id: int
    in_use: bool


class Device(Protocol):
    serial: bytes
    standard: Standard
    scheduler: Scheduler
    log: EventEmitter

    def readings(self) -> Readings: ...

    def counters(self) -> Mapping[str, int]:
        """Running totals of the PON side, by the names in `onu.counters`."""
        ...

    def known_channels(self) -> Sequence[KnownChannel]: ...

    def send_omci(self, message: bytes) -> None:
        """Queues a message given without its CRC or MIC; high priority overtakes. Dropped while the OMCC is down."""
        ...

    def reboot(self) -> None:
        """Restarts, once what is queued has had time to leave."""
        ...

    def mib_changed(self) -> None:
        """The agent calls this after each change that may alter the data path."""
        ...

    def request_grant(self) -> None:
        """The bridge calls this when an empty upstream queue gets something to send."""
        ...
