"""What management software reads of a port, as plain records."""

from typing import NamedTuple

from ..termination import ChannelState
from ..traffic.dba import TcontStats


class StandingAlarm(NamedTuple):
    """An alarm that is raised now."""

    onu: str | None
    """The ONU's serial number; None for an alarm of the port or of one of its channels."""
    name: str


class ChannelStatus(NamedTuple):
    """One wavelength channel of a TWDM or PtP WDM port."""

    channel: int
    state: ChannelState
    onus: tuple[str, ...]
    """The serial numbers of those that it serves."""
    down_ghz: float
    up_ghz: float
    discovery_upstream_s: float
    """The upstream time that discovery has cost so far."""
    rate_class: int | None
    """PtP WDM only."""


class ChannelBandwidth(NamedTuple):
    """How the upstream of one channel of a TDM port is shared."""

    channel: int
    capacity_mbps: float
    tconts: list[tuple[str, int, TcontStats]]
    """The serial number, Alloc-ID and figures of each T-CONT that is granted."""
