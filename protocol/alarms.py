"""The defects and alarms of the TC layer, and the set of those that stand at one node.

Each value is the name in `alarm` events. An `i` marks what the OLT detects about one ONU. The alarms that an ONU
reports over OMCI are not here: the catalogue of managed entities names those.
"""

from collections.abc import Iterator
from enum import StrEnum

from .sim.events import EventEmitter


class Alarm(StrEnum):
    """A defect that the OLT or an ONU can detect. docs/design/activation.md says when each is raised."""

    # At either end
    LOS = "LOS"
    """Loss of signal: at the OLT, no ONU of a channel answers; at an ONU, there is no light."""
    TF = "TF"
    """Transmitter failure."""

    # At the OLT, about one ONU
    LOSi = "LOSi"
    """Loss of signal."""
    LOBi = "LOBi"
    """Loss of burst: what XG-PON and its successors call a lost ONU."""
    LOFi = "LOFi"
    """Loss of frame: its bursts are noticed, but cannot be read."""
    DGi = "DGi"
    """Dying gasp."""
    DOWi = "DOWi"
    """Drift of window."""
    TIWi = "TIWi"
    """Transmission interference warning."""
    SDi = "SDi"
    """Signal degraded."""
    SFi = "SFi"
    """Signal fail."""
    SUFi = "SUFi"
    """Start-up failure: it cannot be ranged."""
    LOAi = "LOAi"
    """Loss of acknowledgement."""
    LOAMi = "LOAMi"
    """Loss of PLOAM."""
    LOPCi = "LOPCi"
    """Loss of PLOAM channel."""
    LOKi = "LOKi"
    """Loss of key synchronisation."""
    LOOCi = "LOOCi"
    """Loss of OMCI channel."""
    DFi = "DFi"
    """Disable failure: it still answers after an emergency stop."""
    TIA = "TIA"
    """Transmission interference alarm: light out of turn. It stands at the port until the rogue ONU is found."""
    RDIi = "RDIi"
    """Remote defect indication."""
    LCDGi = "LCDGi"
    """Loss of GEM channel delineation."""
    PEEi = "PEEi"
    """Physical equipment error."""
    MISi = "MISi"
    """Link mismatch: its PST message differs from the OLT's."""
    MEMi = "MEMi"
    """Message error: a PLOAM message of an unknown type."""
    DOTXi = "DOTXi"
    """Drift of transmitter wavelength."""
    ALRFi = "ALRFi"
    """Attenuation level request failure."""
    AUTHENTICATION_FAILED = "authentication failed"
    DUPLICATE_SERIAL = "duplicate serial"
    OMCC_LINK_ERROR = "OMCC link error"
    """It has stopped answering OMCI."""

    # At an ONU
    LOF = "LOF"
    """Loss of frame."""
    LODS = "LODS"
    """Loss of downstream synchronisation."""
    SF = "SF"
    """Signal fail."""
    SD = "SD"
    """Signal degraded."""
    RDI = "RDI"
    """Remote defect indication."""
    LCDG = "LCDG"
    """Loss of GEM channel delineation."""
    PEE = "PEE"
    """Physical equipment error at the OLT."""
    MIS = "MIS"
    """Link mismatch."""
    MEM = "MEM"
    """Message error."""
    SUF = "SUF"
    """Start-up failure: timer TO1 has expired."""
    DACT = "DACT"
    """Deactivated by the OLT."""
    DIS = "DIS"
    """Disabled by the OLT (emergency stop)."""


class AlarmSet:
    """The alarms that stand at one port, channel or ONU, in the order in which they were raised.

    Only a change makes an event, so callers state the present condition without remembering the last.
    """

    __slots__ = ("_channel", "_log", "standing")

    def __init__(self, log: EventEmitter, channel: int = 0) -> None:
        """`channel` is added to the events, unless it is 0."""
        self._log = log
        self._channel = channel
        self.standing: tuple[Alarm, ...] = ()

    def __contains__(self, alarm: Alarm) -> bool:
        return alarm in self.standing

    def __iter__(self) -> Iterator[Alarm]:
        return iter(self.standing)

    def __len__(self) -> int:
        return len(self.standing)

    def set(self, alarm: Alarm, raised: bool = True) -> None:
        """Raise or clear an alarm."""
        if raised == (alarm in self.standing):
            return
        if raised:
            self.standing += (alarm,)
        else:
            self.standing = tuple(other for other in self.standing if other is not alarm)
        if self._channel:
            self._log.emit("alarm", name=alarm.value, raised=raised, channel=self._channel)
        else:
            self._log.emit("alarm", name=alarm.value, raised=raised)

    def clear(self, *alarms: Alarm) -> None:
        """Clear these alarms, in this order."""
        for alarm in alarms:
            self.set(alarm, False)
