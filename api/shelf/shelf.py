"""Slots, name and time of day."""

from datetime import datetime, timedelta
from typing import NamedTuple

from ...lab.session import Session
from ...olt.management import ManagedOlt, ManagedPort, OltListener, OnuRecord, Roster
from ...protocol import pmd
from ...protocol.sim.clock import to_seconds
from ..server.state import StateStore
from .onu_status import OnuStatus
from .optics import OpticsReader

PORTS_PER_BOARD = 16
NO_DESCRIPTION = "ONT_NO_DESCRIPTION"
CONTROL_SLOT = 0
"""It holds the NNI. The PON boards follow it."""


class Place(NamedTuple):
    """Where a PON port is in the one frame."""

    slot: int
    port: int

    def __str__(self) -> str:
        return f"0/{self.slot}/{self.port}"


class Module(NamedTuple):
    """What a port's transceiver says of itself. With its laser off it has no launch power."""

    temperature_c: float
    supply_v: float
    bias_ma: float
    tx_dbm: float | None


def place_of(port_index: int) -> Place:
    board, port = divmod(port_index, PORTS_PER_BOARD)
    return Place(CONTROL_SLOT + 1 + board, port)


def module_of(port: ManagedPort) -> Module:
    if not port.enabled:
        return Module(pmd.TEMPERATURE_C, pmd.SUPPLY_V, 0.0, None)
    launch_dbm = port.settings.launch_dbm
    return Module(pmd.TEMPERATURE_C, pmd.SUPPLY_V, pmd.laser_bias_ma(launch_dbm), launch_dbm)


class Shelf(OltListener):
    """One served OLT. Its calendar starts at the wall clock's time, and then follows emulated time."""

    def __init__(self, session: Session, roster: Roster, state: StateStore) -> None:
        self.roster = roster
        self.state = state
        self.optics = OpticsReader(session, roster)
        self._session = session
        self._booted_ticks = 0
        self._time_zero = datetime.now().astimezone()
        session.olt.add_listener(self)
        session.on_reset.append(self._restart_calendar)

    @property
    def olt(self) -> ManagedOlt:
        return self._session.olt

    @property
    def model(self) -> str:
        return self.roster.settings.model

    @property
    def name(self) -> str:
        return self.roster.name or self.model

    # Slots

    @property
    def slots(self) -> range:
        """Those with a PON board."""
        return range(CONTROL_SLOT + 1, place_of(len(self.olt.ports) - 1).slot + 1)

    def ports_in(self, slot: int) -> list[ManagedPort]:
        first = (slot - CONTROL_SLOT - 1) * PORTS_PER_BOARD
        return self.olt.ports[first : first + PORTS_PER_BOARD] if slot in self.slots else []

    # ONUs

    def status(self, record: OnuRecord) -> OnuStatus:
        return OnuStatus(record, self.roster)

    def statuses(self, port: ManagedPort) -> list[OnuStatus]:
        return [self.status(record) for record in self.roster.on_port(port.index)]

    def is_up(self, port: ManagedPort) -> bool:
        """A PON port has no link of its own, so it is up while it has an ONU in service."""
        return any(onu.in_service for onu in port.onus_with_id)

    # Time

    @property
    def uptime_s(self) -> float:
        return self.seconds_since(self._booted_ticks)

    def seconds_since(self, ticks: int) -> float:
        return to_seconds(self.olt.now_ticks - ticks)

    def time_of(self, ticks: int | None) -> datetime | None:
        return None if ticks is None else self._time_zero + timedelta(seconds=to_seconds(ticks))

    def running_changed(self, running: bool) -> None:
        self._booted_ticks = self.olt.now_ticks

    def _restart_calendar(self) -> None:
        self._time_zero = datetime.now().astimezone()
