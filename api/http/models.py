"""The shapes of the answers. They describe; the tests hold the answers to them."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ...protocol.sim.events import Side
from ...protocol.standards import Standard


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, in plain words")


class Clock(BaseModel):
    t: float = Field(description="Emulated seconds")
    paused: bool
    speed: float = Field(description="Emulated seconds for each second of wall time")
    lag_s: float = Field(description="How far the emulator is behind the wall clock")


class Health(Clock):
    status: Literal["ok", "lagging"] = Field(description="`lagging` from a lag of 1 s")
    version: str
    network: str
    seed: int
    resets: int
    ports: int
    onus: int
    in_service: int
    last_event_id: int
    listeners: dict[str, Any]
    warnings: list[str] = Field(description="The physical limits that the network breaks")
    failures: list[str] = Field(description="The scenario's failed expectations and refused actions")


class Port(BaseModel):
    model_config = ConfigDict(extra="allow")

    port: int
    standard: Standard
    odn_class: str = Field(alias="class")
    enabled: bool
    alarms: list[str]


class Onu(BaseModel):
    model_config = ConfigDict(extra="allow")

    serial: str
    port: int
    onu_id: int | None
    channel: int | None
    state: str = Field(description="`off`, or `O1` to `O9`")
    substate: str | None
    in_service: bool
    why: str | None = Field(description="Why it is not in service")
    eqd_bits: int | None = Field(description="As the OLT measured it")
    distance_km: float | None = Field(description="As the OLT measured it")
    power_mode: int | None
    tx_dbm: float | None
    olt_rx_dbm: float | None
    onu_rx_dbm: float | None
    tx_offset_ghz: float | None
    mib_synced: bool
    mib_instances: int
    alarms: list[str]


class Pointer(BaseModel):
    key: str = Field(description="The attribute that points")
    class_id: int | None
    instance: int
    dangling: bool = Field(description="Whether its target is missing")


class Entity(BaseModel):
    class_id: int
    instance: int
    name: str
    attributes: dict[str, Any]
    alarms: list[str]
    pointers: list[Pointer]


class Mib(BaseModel):
    side: Literal["olt", "onu"]
    mib_data_sync: int | None
    entities: list[Entity]


class Alarm(BaseModel):
    port: int
    onu: str | None = Field(description="Null for an alarm of the port")
    name: str


class Counters(BaseModel):
    olt: dict[str, int] = Field(description="What the OLT has counted for this ONU")
    onu: dict[str, Any] = Field(description="What the ONU has counted")


class Discards(BaseModel):
    layer: str
    cause: str
    count: int


class Totals(BaseModel):
    ports: list[dict[str, int]] = Field(description="`port`, and the OLT's counters summed over its ONUs")
    events: dict[str, int] = Field(description="By name, since the server started")
    discarded: list[Discards]


class Event(BaseModel):
    """Each kind of event has further fields."""

    model_config = ConfigDict(extra="allow")

    id: int
    t: float
    port: int | None
    onu: str | None
    side: Side
    event: str


class EventPage(BaseModel):
    events: list[Event]
    last_id: int = Field(description="Give this as `after` to go on")
    lost: int = Field(description="How many events after `after` are no longer kept, wanted or not")
    more: bool = Field(description="Whether `limit` cut the page short")


class Stepped(Clock):
    events: list[Event] = Field(description="The messages at which it stopped; none if the time ran out")


class Outcome(BaseModel):
    t: float
    result: Any = Field(description="What the action returns, if anything")


class Verdict(BaseModel):
    t: float
    passed: bool
    failure: str | None


class CaptureState(BaseModel):
    link: bool = Field(description="Whether the link's datagrams are kept, as well as OMCI")
    packets: int
    dropped: int = Field(description="Older packets that no longer fit")
