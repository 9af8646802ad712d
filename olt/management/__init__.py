"""The one door to the OLT: everything that reads it or gives it orders goes through here.

    ManagedOlt ─┬─ ManagedPort ─┬─ ManagedOnu ── ManagedOmci
                │               └─ PortDiagnostics
                └─ ManagedSwitch

These objects hold no copy of the OLT's state, so a change through one interface shows in all others at once. They show
only what a real OLT could know: what it was told, and what it measured. The plant's truth comes from `lab`.

An order takes effect in the next frame, and wakes whoever drives the OLT. One that cannot be carried out raises
`ActionError`, or `NotFoundError` if it names something that does not exist, and changes nothing. Any number of
`OltListener`s hear what happens. One of them is the `Roster`, with the operator's own records of ONUs: see `roster`.

A new management interface is a package in `api` that takes a `ManagedOlt` (`session.olt`), translates its protocol's
requests into these calls, and adds a listener for its notifications. `api/omci_udp.py` is the smallest example. What an
interface lacks here is added here, for all of them.
"""

from ..identity import OltIdentity
from ..omci.omcc import Job
from ..omci.optics import OpticalReadings
from ..omci.service import BEST_EFFORT, GemPort, OnuSide, Part, Service, ServiceInstance
from ..omci.upgrade import Upgrade
from ..settings import PortSettings
from ..states import OPERATING, OnuState
from ..tap import Layer
from ..tdm.mean_frame import MeanBurst
from ..termination import ChannelState
from ..traffic.dba import TcontStats
from ..traffic.descriptor import TrafficDescriptor
from ..traffic.flows import Count, Flow, Match, Meter, Rewrite, TagChange
from ..traffic.switch import Counters
from ..wavelength.handover import Outcome
from ..wavelength.tuning_time import protection_refusal
from .diagnostics import Bwmap, MessageTap, PortDiagnostics
from .listener import OltListener
from .olt import REBOOT_TICKS, ManagedOlt
from .omci import ManagedOmci
from .onu import COUNTERS, ManagedOnu
from .port import ManagedPort
from .roster.autofind import FoundOnu
from .roster.history import DownCause, History
from .roster.profiles import Profiles
from .roster.records import (
    MAX_DESCRIPTION_CHARACTERS,
    Configuration,
    NativeVlan,
    OnuRecord,
    Profile,
    Refusal,
    RosterError,
    ServicePort,
    check_description,
)
from .roster.roster import Roster
from .roster.service_ports import MAX_SERVICE_PORT_INDEX
from .status import ChannelBandwidth, ChannelStatus, StandingAlarm
from .switch import Delivery, Forwarding, ManagedSwitch

__all__ = [
    "BEST_EFFORT",
    "COUNTERS",
    "MAX_DESCRIPTION_CHARACTERS",
    "MAX_SERVICE_PORT_INDEX",
    "OPERATING",
    "REBOOT_TICKS",
    "Bwmap",
    "ChannelBandwidth",
    "ChannelState",
    "ChannelStatus",
    "Configuration",
    "Count",
    "Counters",
    "Delivery",
    "DownCause",
    "Flow",
    "Forwarding",
    "FoundOnu",
    "GemPort",
    "History",
    "Job",
    "Layer",
    "ManagedOlt",
    "ManagedOmci",
    "ManagedOnu",
    "ManagedPort",
    "ManagedSwitch",
    "Match",
    "MeanBurst",
    "MessageTap",
    "Meter",
    "NativeVlan",
    "OltIdentity",
    "OltListener",
    "OnuRecord",
    "OnuSide",
    "OnuState",
    "OpticalReadings",
    "Outcome",
    "Part",
    "PortDiagnostics",
    "PortSettings",
    "Profile",
    "Profiles",
    "Refusal",
    "Rewrite",
    "Roster",
    "RosterError",
    "Service",
    "ServiceInstance",
    "ServicePort",
    "StandingAlarm",
    "TagChange",
    "TcontStats",
    "TrafficDescriptor",
    "Upgrade",
    "check_description",
    "protection_refusal",
]
