"""One ONU as the OLT knows it: only from what has reached the receiver."""

from collections import Counter
from collections.abc import Callable
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from ..protocol.serials import format_serial
from ..protocol.sim.clock import Timer
from ..protocol.tc.gem import Reassembler
from .interfaces import TrafficDescriptor
from .omci.manager import OmciManager

if TYPE_CHECKING:
    from ..protocol.xgtc.security import Keys
    from .dialogue import Request
    from .port import Port


class OnuState(StrEnum):
    ABSENT = "absent"
    WAITING = "waiting"
    """Heard, but not admitted."""
    RANGING = "ranging"
    SERVING = "serving"
    SILENT = "silent"
    """Its bursts have stopped, and it is being called back."""
    TUNING = "tuning"
    DISABLED = "disabled"


SERVING, TUNING, DISABLED = OnuState.SERVING, OnuState.TUNING, OnuState.DISABLED
"""For the hot paths: looking up a member of an enum is slow."""


class OnuContext:
    """It lasts as long as the OLT remembers the serial number. See `borders.Line` for what others may ask of it."""

    keys: "Keys | None" = None
    opened_in = 0
    """The activation in which the OMCC last came up."""

    def __init__(self, port: "Port", serial: bytes) -> None:
        self.port = port
        self.serial = serial
        self.name = format_serial(serial)
        self.standard = port.standard
        self.port_index = port.index
        self.scheduler = port.scheduler
        self.log = port.log.about(port.index, self.name)
        self.phase = OnuState.ABSENT
        self.onu_id: int | None = None
        self.channel: int | None = None
        self.why: str | None = None
        self.authenticated = False
        self.omcc_up = False
        self.activations = 0
        self.retry_at = 0
        self.eqd_bits: int | None = None
        self.distance_km: float | None = None
        self.rx_dbm: float | None = None
        self.counters: Counter[str] = Counter()
        self.tconts: dict[int, TrafficDescriptor] = {}
        self.gem_ports: dict[int, bool] = {}
        self.manager = OmciManager(self, port.settings.omci, port.olt.switch) if port.olt.manages_omci else None
        self.requests: list[Request] = []
        self.reassembler = Reassembler()
        self.timer: Timer = port.scheduler.timer(self._ring)
        self.held: list[tuple[int, bytes]] = []
        """What waits to go down while the ONU changes channel."""
        self._on_timer: Callable[[Any], object] | None = None

    @property
    def in_service(self) -> bool:
        return self.omcc_up

    @property
    def busy(self) -> bool:
        """Whether the OLT is in the middle of something with it."""
        return bool(self.requests) or self.phase in (OnuState.RANGING, OnuState.SILENT, OnuState.TUNING)

    def after(self, delay: int, action: Callable[[Any], object]) -> None:
        """Sets the line's one timer. The action gets the line."""
        self._on_timer = action
        self.timer.start(delay)

    def _ring(self) -> None:
        if self._on_timer:
            self._on_timer(self)

    def send_omci(self, message: bytes) -> None:
        self.port.send_omci(self, message)

    def repair_omcc(self) -> None:
        self.port.repair_omcc(self)

    def deactivate(self, reason: str) -> None:
        self.port.deactivate(self, reason)

    def free_alloc_id(self) -> int:
        return self.port.free_alloc_id()

    def free_gem_port(self) -> int:
        return self.port.free_gem_port()

    def add_tcont(self, alloc_id: int, contract: TrafficDescriptor) -> None:
        self.port.add_tcont(self, alloc_id, contract)

    def remove_tcont(self, alloc_id: int) -> None:
        self.port.remove_tcont(self, alloc_id)

    def add_gem_port(self, port_id: int, encrypted: bool) -> None:
        self.port.add_gem_port(self, port_id, encrypted)

    def remove_gem_port(self, port_id: int) -> None:
        self.port.remove_gem_port(self, port_id)

    def send_frame(self, port_id: int, frame: bytes) -> None:
        self.port.send_frame(self, port_id, frame)
