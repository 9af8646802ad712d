"""What all the parts of one ONU share: its settings, its time, and its ways out to the host."""

from collections import defaultdict
from enum import StrEnum
from typing import NamedTuple

from ..protocol.alarms import AlarmSet
from ..protocol.link.light import Burst
from ..protocol.serials import format_serial
from ..protocol.sim.clock import Scheduler
from ..protocol.sim.events import Event, EventEmitter
from ..protocol.sim.rng import CompactRng
from .settings import OnuSettings

_NO_FAULTS: frozenset[str] = frozenset()


class Fault(StrEnum):
    """A fault that the lab can inject into an ONU."""

    TRANSMITTER = "transmitter"
    """It sends no light."""
    ROGUE = "rogue"
    """It transmits out of turn."""
    IGNORES_DISABLE = "ignores-disable"
    """It does not obey an emergency stop."""
    STUCK_ATTENUATOR = "stuck-attenuator"
    """It acknowledges each attenuation level, and keeps its power. TWDM and PtP WDM only."""
    EQUIPMENT = "equipment"
    """It reports a physical equipment error. G-PON only."""


class Outbox(NamedTuple):
    """Where a host gathers what its ONUs put out."""

    bursts: list[Burst]
    events: list[Event]


class HostSignals:
    """Flags that an ONU raises, and that its host clears at the end of the step."""

    __slots__ = ("changed", "control_waiting", "wants_poll", "wants_profiles")

    def __init__(self) -> None:
        self.changed = True
        """Its status, or what it listens for, may have changed."""
        self.wants_poll = False
        """The polls that the OLT skips would now go differently, so it should make a real one."""
        self.control_waiting = False
        """A PLOAM or OMCI message waits that the OLT has not been told of."""
        self.wants_profiles = False
        """PtP WDM only: it waits for the profiles, which the OLT repeats in skipped frames."""


class Environment:
    """The surroundings of one ONU. It has no behaviour and refers to no part, so any part may hold it."""

    __slots__ = (
        "alarms", "bursts", "counted", "drop", "faults", "log", "port", "rng", "scheduler", "settings", "signals",
    )  # fmt: skip

    def __init__(self, settings: OnuSettings, seed: int, drop: int, port: int, outbox: Outbox) -> None:
        self.settings = settings
        self.drop = drop
        self.port = port
        self.scheduler = Scheduler()
        self.rng = CompactRng(seed, "onu", drop)
        self.log = EventEmitter(outbox.events, self.scheduler, "onu", port, format_serial(settings.serial))
        self.alarms = AlarmSet(self.log)
        self.bursts = outbox.bursts
        self.signals = HostSignals()
        self.counted: defaultdict[str, int] = defaultdict(int)
        """Running totals, under the members of `Counted` and the names of PLOAM messages."""
        self.faults = _NO_FAULTS
        """The values of `Fault` that are present."""
