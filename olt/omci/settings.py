"""How an OLT manages its ONUs over OMCI."""

from dataclasses import dataclass
from typing import NamedTuple

from ...protocol.tc.sleep import SleepIntervals, SleepMode


class PowerSaving(NamedTuple):
    """The mode that a port's ONUs are given, and its intervals."""

    mode: SleepMode
    intervals: SleepIntervals


@dataclass(frozen=True, slots=True)
class OmciSettings:
    """The `omci` keys of a port."""

    enabled: bool = True
    """Off, the OLT sends only what it is told to: no reset, upload or audit."""
    extended: bool = False
    """Use extended messages with ONUs whose OMCC version has them."""
    timeout_s: float = 1.0
    retries: int = 3
    audit_interval_s: float = 60.0
    """How often MIB data sync is read; 0 is never."""
    recovery_interval_s: float = 10.0
    """How long after a failed synchronisation the OLT tries again."""
    omcc_versions: tuple[int, ...] | None = None
    """If given, an ONU that reports another is deactivated."""
    # If one of these lists is given, an ONU that reports a value outside it stays in O5 without service.
    software_versions: tuple[str, ...] | None = None
    hardware_versions: tuple[str, ...] | None = None
    equipment_ids: tuple[str, ...] | None = None
    logical_ids: tuple[str, ...] | None = None
    power_saving: PowerSaving | None = None
    """The port's own, which is set in each ONU after a MIB reset."""
