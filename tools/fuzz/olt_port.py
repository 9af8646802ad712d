"""One port of the OLT with its ONUs named by serial number, as steps name them."""

from collections.abc import Callable, Iterable
from functools import cache

from ...olt.management import Layer, ManagedOlt, ManagedOnu, OnuState
from ...protocol.serials import parse_serial
from ...protocol.tc.ploam import Direction

MessageTap = Callable[[Layer, Direction, str | None, bytes], Iterable[bytes]]
"""Takes a message with its CRC or MIC, and its ONU if the OLT knows that. Returns what goes on in its place."""

_serial_bytes = cache(parse_serial)


class OltPort:
    """A port, the facts about it that the fuzzer asks for most, and its test access."""

    def __init__(self, olt: ManagedOlt, index: int) -> None:
        self.index = index
        self.managed = olt.ports[index]
        self.diagnostics = self.managed.diagnostics
        self.standard = self.managed.standard
        self.ploams = self.diagnostics.ploam_set
        wavelengths = self.managed.settings.wavelengths
        self.channels = wavelengths.plan.channels if wavelengths else 0
        """0 unless the port has several wavelength channels."""

    def onu(self, serial: str | None) -> ManagedOnu | None:
        """Return what the OLT knows of this ONU, or None if it has never heard it."""
        return self.managed.find_onu(_serial_bytes(serial)) if serial else None

    def state_of(self, serial: str) -> OnuState | None:
        onu = self.onu(serial)
        return onu.state if onu else None

    def set_tap(self, tap: MessageTap) -> None:
        """Pass every PLOAM and OMCI message through `tap`, just before it is sent or verified."""
        self.diagnostics.set_tap(
            lambda layer, direction, onu, data: tap(layer, direction, onu.name if onu else None, data)
        )

    def inject(self, layer: Layer, direction: Direction, serial: str | None, data: bytes) -> None:
        """Send or receive any bytes as a whole message, past the tap."""
        self.diagnostics.inject(layer, direction, self.onu(serial), data)

    def add_mic(self, layer: Layer, direction: Direction, serial: str | None, message: bytes) -> bytes:
        """Append the CRC or MIC, under the keys that the OLT has for this ONU."""
        return self.diagnostics.add_mic(layer, direction, self.onu(serial), message)

    def log_forged(self, onu: ManagedOnu, layer: Layer, name: str, data: bytes) -> None:
        """Log an upstream message that the ONU did not send, so that a capture holds it."""
        self.diagnostics.log_event(onu, layer, direction="up", name=name, hex=data.hex(), forged=True)
