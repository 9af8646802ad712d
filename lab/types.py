"""The shapes of what a lab returns. At run time all are plain dicts, which hold only what JSON can.

`ponemu.lab` exports each of them. The HTTP API's models and the keys of an expectation derive from them too.
"""

from typing import TYPE_CHECKING, Literal, NotRequired

from typing_extensions import TypedDict  # pydantic cannot read typing's own before Python 3.12

from ..protocol.json_types import JsonObject
from ..protocol.sim.events import Side

if TYPE_CHECKING:
    from .signatures.events import EventFields
else:
    EventFields = TypedDict

# The result of a run


class OnuRow(TypedDict):
    """An ONU: its true state and levels, beside what the OLT has measured of it."""

    serial: str
    """Its serial number"""
    port: int
    """The number of its PON port"""
    onu_id: int | None
    """The ONU-ID that it holds"""
    channel: int | None
    """The wavelength channel that it is tuned to, from 1"""
    state: str
    """`off`, or `O1` to `O9`"""
    substate: str | None
    """Such as `O5.1`, where the standard has substates"""
    in_service: bool
    """It is operating, and the OLT has admitted it"""
    why: str | None
    """Why it is not in service"""
    eqd_bits: int | None
    """The equalization delay, as the OLT measured it"""
    distance_km: float | None
    """As the OLT measured it"""
    power_mode: int | None
    """Its power levelling mode"""
    tx_dbm: float | None
    """Its true launch power"""
    olt_rx_dbm: float | None
    """The true level of its light at the OLT"""
    onu_rx_dbm: float | None
    """The true level of the OLT's light at the ONU"""
    tx_offset_ghz: float | None
    """Its laser's true offset from the centre of its channel"""
    power_saving: str | None
    """`doze`, `cyclic` or `watchful`, while the OLT knows it to save power"""
    mib_synced: bool
    """The OLT holds a current copy of its MIB"""
    mib_instances: int
    """How many distinct instances the last MIB upload had"""
    alarms: list[str]
    """The alarms that the OLT has raised for it"""


class ChannelRow(TypedDict):
    """A channel termination of a TWDM or PtP WDM port."""

    channel: int
    state: str
    onus: int
    down_ghz: float
    up_ghz: float
    discovery_upstream_s: NotRequired[float]
    """TWDM only"""
    onu: NotRequired[str | None]
    """PtP WDM only: the ONU that holds the channel"""
    rate_class: NotRequired[int]
    """PtP WDM only"""


_PortIdentity = TypedDict("_PortIdentity", {"port": int, "standard": str, "class": str})


class PortRow(_PortIdentity):
    """A PON port. `class` is its ODN class."""

    enabled: bool
    alarms: list[str]
    waiting_serials: list[str]
    """The ONUs that it has heard, and not admitted"""
    discovery_upstream_s: float
    """The upstream time that discovery has taken"""
    active_side: NotRequired[str]
    """Type B protection only: `working` or `spare`"""
    discovery: NotRequired[str]
    """TWDM only: how uncalibrated ONUs announce themselves"""
    amcc: NotRequired[str]
    """PtP WDM only: the kind of management channel"""
    amcc_bits_per_s: NotRequired[float]
    payload_penalty_db: NotRequired[float]
    channels: NotRequired[list[ChannelRow]]
    """TWDM and PtP WDM only"""


class AlarmRow(TypedDict):
    """An alarm that stands at the OLT."""

    port: int
    onu: str | None
    """None for an alarm of the port"""
    name: str


class RunResult(TypedDict):
    """What `run` returns, and `ponemu run --json` prints."""

    version: int
    emulated_s: float
    onus: list[OnuRow]
    ports: list[PortRow]


class EventDict(EventFields):
    """An event as one line of an event log holds it. Each kind of event has further keys.

    Type checkers allow the keys of all kinds on any event, and refuse the keys that no event has.
    """

    t: float
    """Emulated seconds"""
    port: int | None
    onu: str | None
    side: Side
    event: str


# The results of actions: equipment and wavelengths


class AddedOnu(TypedDict):
    """The result of `add_onu`."""

    serial: str


class SoftwareStatus(TypedDict):
    """An ONU's software images, and the upgrade since its last boot."""

    stage: Literal["idle", "downloading", "failed", "downloaded", "activated", "committed"]
    image_bytes: int
    """Of the download that is under way"""
    received_bytes: int
    active_image: int | None
    committed_image: int | None


class OnuInspection(TypedDict):
    """What an ONU knows of itself."""

    alarms: list[str]
    counters: dict[str, int]
    readings: JsonObject
    """What its transceiver measures, such as `rx_dbm` and `temperature_c`"""
    software: SoftwareStatus
    unis_unlocked: list[bool]
    """Whether OMCI has left each UNI unlocked"""


class OltInspection(TypedDict):
    """What the OLT has counted for an ONU."""

    counters: dict[str, int]


class Inspection(TypedDict):
    """The result of `inspect`."""

    onu: OnuInspection
    olt: OltInspection


class Moves(TypedDict):
    """The result of `balance` and `empty_channels`."""

    moves: int
    """How many handovers were begun"""


class RateChange(TypedDict):
    """The result of `change_rate`."""

    outcome: str | None
    reasons: list[str]
    rate_class: int | None
    """The class that the link is left at"""


class ClientDelivery(TypedDict):
    """The result of `send_client`."""

    delivered: bool
    hex: str | None
    """What arrived"""
    bit_errors: int | None


class ClientBytes(TypedDict):
    """The result of `read_client`."""

    hex: str


# OMCI and services


class OmciResult(TypedDict):
    """The result code of an OMCI response."""

    result: int | None
    meaning: str | None


class OmciValues(OmciResult):
    """The result of `omci_get`."""

    values: JsonObject
    """By attribute: numbers, text, hex for bytes, or a list of rows for a table"""


class OmciResponse(OmciResult):
    """The result of `omci`."""

    name: str | None
    hex: str | None
    """The whole response; None if there was none"""
    why: NotRequired[str]
    """Why there was none"""
    values: NotRequired[JsonObject]
    """The attributes in the response to a Get"""


class AuditResult(TypedDict):
    """The result of `audit`."""

    resynchronised: bool
    data_sync: int
    alarms: list[str]


class UpgradeResult(TypedDict):
    """The result of `upgrade`."""

    stage: str
    image: int
    """The instance of the software image that was written"""
    version: str | None
    repeated_windows: int


class MibPointer(TypedDict):
    """An attribute that names another managed entity."""

    key: str
    """The attribute that points"""
    class_id: int | None
    instance: int
    dangling: bool
    """Whether its target is missing"""


class MibEntity(TypedDict):
    """A managed entity."""

    class_id: int
    instance: int
    name: str
    attributes: JsonObject
    alarms: list[str]
    pointers: list[MibPointer]


class MibDataSync(TypedDict):
    """The result of `desync_mib`."""

    mib_data_sync: int


class MibContents(MibDataSync):
    """The result of `onu_mib`."""

    entities: list[MibEntity]


class EntityId(TypedDict):
    """Names a managed entity."""

    class_id: int
    instance: int


class Bandwidth(TypedDict):
    """A T-CONT's traffic descriptor."""

    fixed_mbps: float
    assured_mbps: float
    max_mbps: float
    best_effort: bool


class ServiceStatus(TypedDict):
    """The result of `provision`: one service, and how it stands."""

    vlan: int | None
    s_vlan: int | None
    customer_vlan: int | None
    multicast_vlan: int | None
    state: Literal["pending", "active", "broken", "removed"]
    problems: list[str]
    uni: EntityId | None
    alloc_id: int | None
    gem_ports: list[int]
    contract: Bandwidth


class LoadedVlanRules(ServiceStatus):
    """The result of `load_vlan_rules`: the service, and what was taken from the dump."""

    instance: int | None
    rules: int
    filters: int
    warnings: list[str]


class RemovedServices(TypedDict):
    """The result of `deprovision`."""

    removed: list[ServiceStatus]


class ServiceList(TypedDict):
    """The result of `services`."""

    services: list[ServiceStatus]
    dangling: list[str]
    """Each pointer in the MIB that leads nowhere, in words"""


# Traffic and subscribers


class FrameSummary(TypedDict):
    """The result of `inject`: an Ethernet frame."""

    vlans: list[int]
    """From the outer tag inwards"""
    priorities: list[int]
    size: int
    """In bytes, with tags and FCS"""
    hex: str


class ReceivedFrame(FrameSummary):
    """A frame that has left the PON."""

    t: float
    uni: int | None


class FrameList(TypedDict):
    """The result of `frames`."""

    count: int
    """Of all that match, listed or not"""
    frames: list[ReceivedFrame]


class TraceHop(TypedDict):
    """One stage on a frame's way: a managed entity, the PON, or the OLT's switch."""

    entity: str
    class_id: int | None
    instance: int | None
    tags: str
    note: str


class TraceArrival(FrameSummary):
    """A traced frame where it would leave."""

    at: str
    uni: NotRequired[int]


class TraceResult(TypedDict):
    """The result of `trace`."""

    delivered: bool
    why: str | None
    dropped_by: TraceHop | None
    hops: list[TraceHop]
    arrivals: list[TraceArrival]


class LoadStatus(TypedDict):
    """A load that is offered at a UNI, and what has become of it."""

    uni: int
    alloc_id: int | None
    offered_mbps: float
    carried_mbps: float
    offered_bytes: int
    carried_bytes: int
    dropped_bytes: int
    queued_bytes: int


class TcontStatus(TypedDict):
    """A T-CONT as the OLT's DBA sees it."""

    alloc_id: int
    type: int
    backlog_bytes: int
    granted_mbps: float


class ThroughputResult(TypedDict):
    """The result of `throughput`."""

    offered_mbps: float
    carried_mbps: float
    loads: dict[str, LoadStatus]
    """By name"""
    tconts: list[TcontStatus]


class SubscriberStatus(TypedDict):
    """The result of `add_subscriber`: how far a subscriber's host has got."""

    mac: str
    eapol: str | None
    """The supplicant's state, if it has one"""
    dhcp: str | None
    """The DHCP client's state, if it has one"""
    address: str | None
    groups: dict[str, int]
    """The joined groups, and how many frames each has brought"""


class SubscriberRow(SubscriberStatus):
    """An item of the result of `subscribers`."""

    onu: str
    name: str
    uni: int


class LeaseRow(TypedDict):
    """An item of the result of `leases`."""

    mac: str
    address: str
    vlans: list[int]
    expires_s: float


class FrameDelay(TypedDict):
    """How long frames have waited for an ONU to wake."""

    frames: int
    mean_s: float
    max_s: float


class PowerReport(TypedDict):
    """The result of `power_report`: an ONU's totals for its time in operation."""

    state: str
    """Its power management state, such as `ActiveHeld`, `SleepAware` or `Asleep`"""
    olt_state: str | None
    """The OLT's for it: `AwakeForced`, `AwakeFree`, `LowPower` or `Alerted`"""
    seconds: dict[str, float]
    """The time in each state that it has been in"""
    cycles: int
    energy_j: float
    saved_j: float
    """What it would have used more, had it stayed awake"""
    upstream_delay: FrameDelay
    """Of each frame that woke it. Those that followed waited less"""
    downstream_delay: FrameDelay
    """Of each frame that the OLT held for it"""
