"""What the parts of an ONU may know of each other, where they must not import each other."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from ..protocol.sim.clock import Scheduler
from ..protocol.sim.events import EventEmitter
from ..protocol.standards import Standard
from ..protocol.tc.framing import Fragment
from ..protocol.tc.ploam import Direction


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


class Keys(Protocol):
    """The keys of a standard, as the PLOAM channel, the OMCC and the downstream use them."""

    master_key: bytes | None
    """The master session key of a mutual authentication, if one has succeeded."""

    @property
    def ploam_ik(self) -> bytes | None:
        """The PLOAM integrity key, or None if the ONU has none of its own."""
        ...

    def add_omci_mic(self, message: bytes, direction: Direction) -> bytes:
        """Append the MIC, which in G-PON is a CRC."""
        ...

    def decrypt(self, fragment: Fragment, counter: int) -> bytes:
        """Return the clear payload of a downstream GEM frame. Raise `WireError` if its key is missing."""
        ...

    def clear(self) -> None: ...


class Device(Protocol):
    """The ONU as its OMCI agent sees it."""

    serial: bytes
    standard: Standard
    scheduler: Scheduler
    log: EventEmitter
    pre_shared_key: bytes | None

    def random_octets(self, count: int) -> bytes: ...

    def set_master_key(self, key: bytes | None) -> None: ...

    def readings(self) -> Readings: ...

    def counters(self) -> Mapping[str, int]:
        """Return the running totals of the PON side, by the names in `onu.counters`."""
        ...

    def known_channels(self) -> Sequence[KnownChannel]: ...

    def send_omci(self, message: bytes) -> None:
        """Queue a message that is given without its MIC. It is dropped while the OMCC is down."""
        ...

    def reboot(self) -> None:
        """Restart, once what is queued has had time to leave."""
        ...

    def mib_changed(self) -> None:
        """Take note of a change that may alter the data path."""
        ...


class BridgeDevice(Protocol):
    """The ONU as its bridge sees it."""

    standard: Standard
    scheduler: Scheduler
    log: EventEmitter

    def request_grant(self) -> None:
        """Ask the OLT for a poll, since an empty upstream queue has got something to send."""
        ...
