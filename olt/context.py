"""What the OLT knows about one ONU, and where the parts of a port keep what only they need to know."""

from collections import Counter
from collections.abc import Callable, Collection
from typing import Protocol, TypeVar

from ..protocol.alarms import Alarm, AlarmSet
from ..protocol.serials import format_serial
from ..protocol.sim.clock import NEVER, SECOND, Scheduler
from ..protocol.sim.events import EventEmitter
from ..protocol.standards import Standard
from ..protocol.tc.sleep import SleepMode
from ..protocol.xgtc.security import Keys
from .states import TRANSITIONS, OnuState, Trigger
from .traffic.descriptor import TrafficDescriptor

HOLD_OFF_TICKS = SECOND
"""How long a deactivated ONU is ignored in discovery, unless the caller says otherwise."""
WHY_SILENT = "has stopped answering the OLT"
WHY_DYING_GASP = "lost power (dying gasp)"

_Value = TypeVar("_Value")


class OnuContext:
    """The facts about one serial number that several parts of a port share. All of them come from the receiver.

    It lasts until the ONU is deleted, so its ONU-ID, T-CONTs, GEM ports and counters outlive any loss of the ONU.
    """

    __slots__ = (
        "_on_timeout",
        "activations",
        "alarms",
        "authenticated",
        "burst_profile",
        "channel",
        "counters",
        "deleted",
        "distance_km",
        "drift_bits",
        "epoch",
        "eqd_bits",
        "error_ratio",
        "expected_secrets",
        "gem_ports",
        "granted_alloc_ids",
        "heard_at",
        "heard_on_channel",
        "in_service",
        "keys",
        "log",
        "master_key",
        "measurement_outdated",
        "missed_in_a_row",
        "name",
        "omci_port",
        "onu_id",
        "ploam_seq",
        "port_index",
        "retry_at",
        "rx_dbm",
        "scheduler",
        "secret",
        "serial",
        "sleep_mode",
        "standard",
        "state",
        "steady_from",
        "tconts",
        "ticks_per_bit",
        "timer",
        "unproven",
        "why",
    )

    def __init__(
        self, serial: bytes, standard: Standard, port_index: int, scheduler: Scheduler, log: EventEmitter
    ) -> None:
        # Who it is
        self.serial = serial
        self.name = format_serial(serial)
        self.standard = standard
        self.port_index = port_index
        self.onu_id: int | None = None
        self.channel: int | None = None
        """Where it was last activated or heard; None on a port with only one."""
        self.heard_at = -NEVER
        """When it last answered discovery."""
        self.heard_on_channel: int | None = None
        """The channel that it listened to when it last answered discovery, admitted or not."""
        self.secret: bytes | None = None
        """The password or registration ID that it last sent."""
        self.expected_secrets: Collection[bytes] | None = None
        """Those that management software accepts of it, if the software decides on activation and cares."""

        # How it stands
        self.scheduler = scheduler
        self.log = log.about(port_index, self.name)
        self.alarms = AlarmSet(self.log)
        self.counters: Counter[str] = Counter()
        self.state = OnuState.ABSENT
        self.deleted = False
        """The port has forgotten it. If the serial number is heard again, it gets a new context."""
        self.why: str | None = None
        """Why it is not in service, as a phrase that follows its name."""
        self.authenticated = False
        self.unproven = False
        """It has yet to pass mutual authentication, and until then gets no key and carries no frames."""
        self.sleep_mode: SleepMode | None = None
        """Set while it may be in a low-power state, so that it need not answer and may not hear."""
        self.in_service = False
        """Its OMCC is up."""
        self.activations = 0
        self.missed_in_a_row = 0
        """Bursts or, in PtP WDM, polls that it has not answered."""
        self.retry_at = 0
        """Its answers to discovery are ignored until then."""
        self.epoch = 0
        """Rises whenever the ONU is lost or released, so that what was queued for it before is dropped."""
        self.timer = scheduler.timer(self._time_out)
        """Guards the present state; see `start_timer`."""
        self._on_timeout: Callable[[OnuContext], object] | None = None

        # What was measured
        self.drift_bits = 0
        """How late its burst was when it was last found out of its place; negative if early."""
        self.eqd_bits: int | None = None
        self.distance_km: float | None = None
        self.rx_dbm: float | None = None
        self.error_ratio = 0.0
        """Upstream, before FEC."""
        self.steady_from = 0
        """Bursts granted before this time say nothing of the present delay or power."""
        self.measurement_outdated = False
        """An order has taken effect, so the next steady burst is evaluated even if it looks like the last."""

        # What it was assigned
        self.keys: Keys | None = None
        """The keys that follow from its registration ID; G-PON has none."""
        self.master_key: bytes | None = None
        """The master session key of its mutual authentication."""
        self.ploam_seq = 0
        self.tconts: dict[int, TrafficDescriptor] = {}
        self.gem_ports: dict[int, bool] = {}
        """Whether each is encrypted."""

        # How its bursts are granted, on a TDM port
        self.ticks_per_bit = 0
        self.burst_profile = 0
        self.omci_port: int | None = None
        self.granted_alloc_ids: tuple[int, ...] = ()
        """The T-CONTs that it has acknowledged."""

    @property
    def is_missed(self) -> bool:
        """Whether its signal was lost, and has not come back."""
        return Alarm.LOSi in self.alarms or Alarm.LOBi in self.alarms

    def transition(self, trigger: Trigger) -> None:
        """Move to the state that `states.TRANSITIONS` gives. A pair that it lacks is a bug in the caller."""
        try:
            self.state = TRANSITIONS[self.state, trigger]
        except KeyError:
            raise RuntimeError(f"{trigger.name} cannot happen to an ONU that is {self.state}") from None

    def start_timer(self, delay_ticks: int, action: Callable[["OnuContext"], object]) -> None:
        """Call `action` with this ONU after a delay, in place of whatever the timer was waiting for."""
        self._on_timeout = action
        self.timer.start(delay_ticks)

    def next_ploam_seq(self) -> int:
        """Return the sequence number for the next PLOAM message to this ONU: 1 to 255, then 1 again."""
        self.ploam_seq = self.ploam_seq % 255 + 1
        return self.ploam_seq

    def suspend_measuring(self) -> None:
        """Ignore its timing and power until `TdmTermination.measure_again`, since an order is about to change them."""
        self.steady_from = NEVER

    def _time_out(self) -> None:
        if self._on_timeout:
            self._on_timeout(self)


class Deactivate(Protocol):
    """`Port.deactivate`, for a part that may have to give an ONU up."""

    def __call__(self, onu: OnuContext, why: str, hold_off_ticks: int = HOLD_OFF_TICKS) -> None: ...


OnuCallback = Callable[[OnuContext], object]


class OnuTables:
    """Empties the tables in which a port's parts keep their state for each ONU, so that no part has to be told to."""

    def __init__(self) -> None:
        self._per_activation: list[Callable[[OnuContext, None], object]] = []
        self._lasting: list[Callable[[OnuContext, None], object]] = []
        self._readers: dict[str, Callable[[OnuContext], object]] = {}

    def per_activation(self, name: str, table: dict[OnuContext, _Value]) -> dict[OnuContext, _Value]:
        """Register a table whose entry for an ONU goes when the ONU is released, and return it."""
        self._per_activation.append(table.pop)
        return self.lasting(name, table)

    def lasting(self, name: str, table: dict[OnuContext, _Value]) -> dict[OnuContext, _Value]:
        """Register a table whose entry for an ONU goes when the ONU is deleted, and return it."""
        self._lasting.append(table.pop)
        self._readers[name] = table.get
        return table

    def release(self, onu: OnuContext) -> None:
        for remove in self._per_activation:
            remove(onu, None)

    def delete(self, onu: OnuContext) -> None:
        for remove in self._lasting:
            remove(onu, None)

    def entries(self, onu: OnuContext) -> dict[str, object]:
        """Return what each table holds for an ONU, by the table's name."""
        return {name: read(onu) for name, read in self._readers.items()}
