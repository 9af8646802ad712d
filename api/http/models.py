"""The shapes of the answers, for OpenAPI. Answers are not checked against them at run time, but by the tests."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, with_config

from ...lab.types import OnuRow, PortRow
from ...protocol.json_types import JsonObject
from ...protocol.sim.events import Side


class Problem(BaseModel):
    """A refusal."""

    detail: str = Field(description="What is wrong, in plain words")


class Clock(BaseModel):
    """Emulated time, and how it runs."""

    t: float = Field(description="Emulated seconds")
    paused: bool
    speed: float = Field(description="Emulated seconds for each second of wall time")
    lag_s: float = Field(description="How far the emulator is behind the wall clock")


class Health(Clock):
    """The clock, and the network in a few numbers."""

    status: Literal["ok", "lagging"] = Field(description="`lagging` from a lag of 1 s")
    version: str
    network: str
    seed: int
    resets: int
    ports: int
    onus: int
    in_service: int
    last_event_id: int
    listeners: JsonObject
    warnings: list[str] = Field(description="The physical limits that the network breaks")
    failures: list[str] = Field(description="The scenario's failed expectations and refused actions")


def _described_as(row: type) -> ConfigDict:
    """Configure a subclass of a result row to have the row's descriptions of its keys, which are not inherited."""

    def describe(schema: JsonObject) -> None:
        documented = with_config(ConfigDict(use_attribute_docstrings=True))(row)
        for key, field in TypeAdapter(documented).json_schema()["properties"].items():
            if "description" in field:
                schema["properties"][key]["description"] = field["description"]

    return ConfigDict(extra="allow", json_schema_extra=describe)


@with_config(_described_as(PortRow))
class Port(PortRow):
    """A PON port."""


@with_config(_described_as(OnuRow))
class Onu(OnuRow):
    """An ONU: its true state and levels, beside what the OLT has measured of it."""


class Pointer(BaseModel):
    """An attribute that names another entity."""

    key: str = Field(description="The attribute that points")
    class_id: int | None
    instance: int
    dangling: bool = Field(description="Whether its target is missing")


class Entity(BaseModel):
    """A managed entity."""

    class_id: int
    instance: int
    name: str
    attributes: JsonObject
    alarms: list[str]
    pointers: list[Pointer]


class Mib(BaseModel):
    """An ONU's MIB, or the OLT's copy of it."""

    side: Literal["olt", "onu"]
    mib_data_sync: int | None
    entities: list[Entity]


class Alarm(BaseModel):
    """An alarm that stands at the OLT."""

    port: int
    onu: str | None = Field(description="Null for an alarm of the port")
    name: str


class Counters(BaseModel):
    """What both ends have counted for one ONU."""

    olt: dict[str, int] = Field(description="What the OLT has counted for this ONU")
    onu: JsonObject = Field(description="What the ONU has counted")


class Discards(BaseModel):
    """How often something was unusable on arrival, for one cause."""

    layer: str
    cause: str
    count: int


class Totals(BaseModel):
    """Counts for the whole network."""

    ports: list[dict[str, int]] = Field(description="`port`, and the OLT's counters summed over its ONUs")
    events: dict[str, int] = Field(description="By name, since the server started")
    discarded: list[Discards]


class Event(BaseModel):
    """An event. Each kind has further fields."""

    model_config = ConfigDict(extra="allow")

    id: int
    t: float
    port: int | None
    onu: str | None
    side: Side
    event: str


class EventPage(BaseModel):
    """Some events, and where the next page begins."""

    events: list[Event]
    last_id: int = Field(description="Give this as `after` to go on")
    lost: int = Field(description="How many events after `after` are no longer kept, wanted or not")
    more: bool = Field(description="Whether `limit` cut the page short")
    warnings: list[str] = Field(description="Names in the query that no event can have")


class Stepped(Clock):
    """The clock after a step."""

    events: list[Event] = Field(description="The messages at which it stopped; none if the time ran out")


class Outcome(BaseModel):
    """An action that has been carried out, or has begun."""

    t: float
    result: Any = Field(description="What the action returns, if anything")


class Verdict(BaseModel):
    """Whether an expectation was met."""

    t: float
    passed: bool
    failure: str | None


class CaptureState(BaseModel):
    """What the capture holds."""

    link: bool = Field(description="Whether the link's datagrams are kept, as well as OMCI")
    packets: int
    dropped: int = Field(description="Older packets that no longer fit")
