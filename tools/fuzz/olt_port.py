"""One port of the OLT, as far as the fuzzer needs it. No other module of the fuzzer touches the OLT."""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, Literal, NamedTuple

from ...olt.line import OnuContext, OnuState
from ...olt.olt import Olt
from ...olt.port import Port
from ...olt.tdm import TdmPort
from ...olt.termination import Termination
from ...protocol.serials import parse_serial
from ...protocol.tc.framing import DownFrame
from ...protocol.tc.ploam import Direction
from .spy import spy

__all__ = ["OPERATING_AT_OLT", "Booking", "Layer", "MessageTap", "OltOnu", "OltPort", "OnuState", "Schedule"]

Layer = Literal["ploam", "omci"]
MessageTap = Callable[[Layer, Direction, str | None, bytes], Iterable[bytes]]
"""Takes a message with its CRC or MIC, and its ONU if the OLT knows that. Returns what goes on in its place."""

OPERATING_AT_OLT = (OnuState.SERVING, OnuState.SILENT, OnuState.TUNING)
"""In the other states a TDM port hears an ONU only in quiet windows."""
_COUNTERS = frozenset({"counted", "message", "counters", "bad_ploams"})
_serial_bytes = cache(parse_serial)


class Booking(NamedTuple):
    """The time for which a channel termination has reserved its receiver."""

    begin_ticks: int
    end_ticks: int
    is_quiet_window: bool


class Schedule(NamedTuple):
    """What one downstream frame reserves."""

    termination: int
    frame_counter: int
    now_ticks: int
    bookings: list[Booking]


class OltOnu:
    """What the OLT knows of one ONU."""

    def __init__(self, context: OnuContext) -> None:
        self._context = context

    @property
    def state(self) -> OnuState:
        return self._context.phase

    @property
    def onu_id(self) -> int | None:
        return self._context.onu_id

    @property
    def eqd_bits(self) -> int | None:
        return self._context.eqd_bits

    @property
    def channel(self) -> int | None:
        return self._context.channel

    @property
    def activations(self) -> int:
        return self._context.activations

    @property
    def in_service(self) -> bool:
        return self._context.in_service

    @property
    def omcc_up(self) -> bool:
        return self._context.omcc_up

    @property
    def alarms(self) -> frozenset[str]:
        return frozenset(self._context.log.alarms)

    @property
    def has_manager(self) -> bool:
        return self._context.manager is not None

    @property
    def omci_settled(self) -> bool:
        """Whether the OLT's OMCI manager has nothing left to do."""
        return self._context.manager is not None and self._context.manager.settled

    @property
    def mib_synced(self) -> bool:
        return self._context.manager is not None and self._context.manager.synced

    def mib_entities(self) -> list[tuple[int, int]]:
        """List the class and instance of each entity in the OLT's copy of the MIB."""
        return list(self._context.manager.mib) if self._context.manager else []

    def log_forged(self, layer: Layer, name: str, data: bytes) -> None:
        """Log an upstream message that the ONU did not send, so that a capture holds it."""
        self._context.log.emit(layer, direction="up", name=name, hex=data.hex(), forged=True)

    def snapshot(self) -> dict[str, object]:
        """Copy, by name, all the state that a message with a bad CRC or MIC must leave alone."""
        context = self._context
        state: dict[str, object] = {
            name: value.copy() if isinstance(value, list | dict | set) else value
            for name, value in vars(context).items()
            if name not in _COUNTERS
        }
        state["accepted messages"] = context.counters["omci_received"], context.counters["ploam_received"]
        state["timers"] = context.timer.due
        return state


class OltPort:
    """One port of the OLT. ONUs are named by their serial numbers."""

    def __init__(self, olt: Olt, index: int) -> None:
        self._port: Port[Any] = olt.ports[index]
        self.index = index
        self.standard = self._port.standard
        self.ploams = self._port.ploams
        self.manages_omci = self._port.settings.omci.enabled
        wavelengths = self._port.settings.wavelengths
        self.channels = wavelengths.plan.channels if wavelengths else 0
        """0 unless the port has several wavelength channels."""

    def _context(self, serial: str | None) -> OnuContext | None:
        return self._port.lines.get(_serial_bytes(serial)) if serial else None

    def onu(self, serial: str | None) -> OltOnu | None:
        """Return what the OLT knows of this ONU, or None if it has never heard it."""
        context = self._context(serial)
        return OltOnu(context) if context else None

    def state_of(self, serial: str) -> OnuState | None:
        context = self._context(serial)
        return context.phase if context else None

    @property
    def first_alloc_id(self) -> int:
        """The lowest Alloc-ID that a T-CONT can get."""
        return self._port.alloc_ids.start

    def alloc_ids_in_use(self) -> list[int]:
        return list(self._port.alloc_owners)

    def gem_ports_in_use(self) -> list[int]:
        return list(self._port.gem_owners)

    @property
    def memory_root(self) -> object:
        """The object from which all of the port's state can be reached."""
        return self._port

    def set_tap(self, tap: MessageTap) -> None:
        """Pass every PLOAM and OMCI message through `tap`, just before it is sent or verified."""
        self._port.tap = lambda port, layer, direction, line, data: tap(
            layer, direction, line.name if line else None, data
        )

    def inject(self, layer: Layer, direction: Direction, serial: str | None, data: bytes) -> None:
        """Send or receive any bytes as a whole message, past the tap."""
        self._port.inject(layer, direction, self._context(serial), data)

    def serial_in(self, direction: Direction, data: bytes) -> str | None:
        """Return the serial number that a PLOAM message holds, if any."""
        return self._port.sender_of(data, direction)

    def add_mic(self, layer: Layer, direction: Direction, serial: str | None, message: bytes) -> bytes:
        """Append the CRC or MIC, under the keys that the OLT has for this ONU."""
        context = self._context(serial)
        if layer == "omci":
            return self._port.add_omci_mic(context, message, direction)
        keys = getattr(context, "keys", None)
        key = keys.ploam_ik if keys and not self.ploams.uses_default_key(message, direction) else None
        return self.ploams.add_mic(message, direction, key)

    def deactivate_all(self) -> None:
        self._port.deactivate_all()

    def watch_schedule(self, listener: Callable[[Schedule], None]) -> None:
        """Call the listener for each downstream frame that holds grants. A PtP port has none."""
        port = self._port
        if not isinstance(port, TdmPort):
            return

        def encode(index: int, original: Callable[[DownFrame], bytes], frame: DownFrame) -> bytes:
            if frame.grants:
                bookings = _bookings(port, port.terminations[index], frame)
                listener(Schedule(index, frame.counter, port.scheduler.now, bookings))
            return original(frame)

        for index, termination in enumerate(port.terminations):
            spy(termination.framing, "encode_frame", partial(encode, index))


def _bookings(port: TdmPort, termination: Termination, frame: DownFrame) -> list[Booking]:
    """Work out from a frame's grants when their bursts arrive, without trusting the OLT's own sums."""
    now = port.scheduler.now
    timetable = termination.timetable
    windows = [window for window in timetable.windows if window.frame_time == now]
    bookings = [Booking(window.begin, window.end, is_quiet_window=True) for window in windows]
    for grant in frame.grants:
        upstream = port.upstream_at(grant.ticks_per_bit)
        if not upstream or grant is termination.amcc_grant or any(grant in window.grants for window in windows):
            continue
        profile = upstream.profiles[grant.profile]
        start = now + timetable.lag_ticks + grant.start_ticks
        lead = (profile.preamble_bits + 8 * len(profile.delimiter)) * grant.ticks_per_bit
        bookings.append(Booking(start - lead, start + termination.framing.burst_ticks(grant), is_quiet_window=False))
    return bookings
