"""One port of the OLT, as far as the fuzzer needs it. No other module of the fuzzer touches the OLT."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

from ...olt.management import OPERATING as OPERATING_AT_OLT
from ...olt.management import Bwmap, Layer, ManagedOlt, ManagedOnu, OnuState, PortDiagnostics
from ...protocol.serials import parse_serial
from ...protocol.tc.ploam import Direction

__all__ = ["OPERATING_AT_OLT", "Booking", "Layer", "MessageTap", "OltOnu", "OltPort", "OnuState", "Schedule"]

MessageTap = Callable[[Layer, Direction, str | None, bytes], Iterable[bytes]]
"""Takes a message with its CRC or MIC, and its ONU if the OLT knows that. Returns what goes on in its place."""

_MAY_MOVE = ("counters", "bad PLOAM messages", "bad OMCI messages")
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

    def __init__(self, onu: ManagedOnu, diagnostics: PortDiagnostics) -> None:
        self._onu = onu
        self._diagnostics = diagnostics

    @property
    def state(self) -> OnuState:
        return self._onu.state

    @property
    def onu_id(self) -> int | None:
        return self._onu.onu_id

    @property
    def eqd_bits(self) -> int | None:
        return self._onu.eqd_bits

    @property
    def channel(self) -> int | None:
        return self._onu.channel

    @property
    def activations(self) -> int:
        return self._onu.activations

    @property
    def in_service(self) -> bool:
        return self._onu.in_service

    @property
    def omcc_up(self) -> bool:
        return self._onu.in_service

    @property
    def alarms(self) -> frozenset[str]:
        return frozenset(self._onu.defects)

    @property
    def has_manager(self) -> bool:
        return self._onu.omci is not None

    @property
    def omci_settled(self) -> bool:
        """Whether the OLT's OMCI manager has nothing left to do."""
        omci = self._onu.omci
        return omci is not None and omci.settled

    @property
    def mib_synced(self) -> bool:
        omci = self._onu.omci
        return omci is not None and omci.synced

    def mib_entities(self) -> list[tuple[int, int]]:
        """List the class and instance of each entity in the OLT's copy of the MIB."""
        omci = self._onu.omci
        return list(omci.mib) if omci else []

    def log_forged(self, layer: Layer, name: str, data: bytes) -> None:
        """Log an upstream message that the ONU did not send, so that a capture holds it."""
        self._diagnostics.log_event(self._onu, layer, direction="up", name=name, hex=data.hex(), forged=True)

    def snapshot(self) -> dict[str, object]:
        """Copy, by name, all the state that a message with a bad CRC or MIC must leave alone."""
        everything = self._diagnostics.snapshot(self._onu)
        state: dict[str, object] = {name: value for name, value in everything.items() if name not in _MAY_MOVE}
        state["accepted messages"] = self._onu.counters["omci_received"], self._onu.counters["ploam_received"]
        return state


class OltPort:
    """One port of the OLT. ONUs are named by their serial numbers."""

    def __init__(self, olt: ManagedOlt, index: int) -> None:
        self._port = olt.ports[index]
        self._diagnostics = self._port.diagnostics
        self.index = index
        self.standard = self._port.standard
        self.ploams = self._diagnostics.ploam_set
        self.manages_omci = self._port.settings.omci.enabled
        wavelengths = self._port.settings.wavelengths
        self.channels = wavelengths.plan.channels if wavelengths else 0
        """0 unless the port has several wavelength channels."""

    def _find(self, serial: str | None) -> ManagedOnu | None:
        return self._port.find_onu(_serial_bytes(serial)) if serial else None

    def onu(self, serial: str | None) -> OltOnu | None:
        """Return what the OLT knows of this ONU, or None if it has never heard it."""
        found = self._find(serial)
        return OltOnu(found, self._diagnostics) if found else None

    def state_of(self, serial: str) -> OnuState | None:
        found = self._find(serial)
        return found.state if found else None

    @property
    def first_alloc_id(self) -> int:
        """The lowest Alloc-ID that a T-CONT can get."""
        return self._port.alloc_ids.start

    def alloc_ids_in_use(self) -> list[int]:
        return self._port.alloc_ids_in_use

    def gem_ports_in_use(self) -> list[int]:
        return self._port.gem_ports_in_use

    @property
    def memory_root(self) -> object:
        """The object from which all of the port's state can be reached."""
        return self._diagnostics.memory_root

    def set_tap(self, tap: MessageTap) -> None:
        """Pass every PLOAM and OMCI message through `tap`, just before it is sent or verified."""
        self._diagnostics.set_tap(
            lambda layer, direction, onu, data: tap(layer, direction, onu.name if onu else None, data)
        )

    def inject(self, layer: Layer, direction: Direction, serial: str | None, data: bytes) -> None:
        """Send or receive any bytes as a whole message, past the tap."""
        self._diagnostics.inject(layer, direction, self._find(serial), data)

    def serial_in(self, direction: Direction, data: bytes) -> str | None:
        """Return the serial number that a PLOAM message holds, if any."""
        return self._diagnostics.serial_in(data, direction)

    def add_mic(self, layer: Layer, direction: Direction, serial: str | None, message: bytes) -> bytes:
        """Append the CRC or MIC, under the keys that the OLT has for this ONU."""
        return self._diagnostics.add_mic(layer, direction, self._find(serial), message)

    def deactivate_all(self) -> None:
        self._port.deactivate_all()

    def watch_schedule(self, listener: Callable[[Schedule], None]) -> None:
        """Call the listener for each downstream frame that holds grants. A PtP port has none."""

        def report(bwmap: Bwmap) -> None:
            listener(Schedule(bwmap.channel, bwmap.frame.counter, bwmap.sent_at, _bookings(bwmap)))

        self._diagnostics.watch_bwmaps(report)


def _bookings(bwmap: Bwmap) -> list[Booking]:
    """Work out from a frame's grants when their bursts arrive, without trusting the OLT's own sums."""
    bookings = [Booking(begin, end, is_quiet_window=True) for begin, end, _ in bwmap.quiet_windows]
    for grant in bwmap.frame.grants:
        upstream = bwmap.upstreams.get(grant.ticks_per_bit)  # the grant that opens the AMCC has no rate
        if not upstream or any(grant in grants for _, _, grants in bwmap.quiet_windows):
            continue
        profile = upstream.profiles[grant.profile]
        start = bwmap.sent_at + bwmap.teqd_ticks + grant.start_ticks
        lead = (profile.preamble_bits + 8 * len(profile.delimiter)) * grant.ticks_per_bit
        bookings.append(Booking(start - lead, start + bwmap.framing.burst_ticks(grant), is_quiet_window=False))
    return bookings
