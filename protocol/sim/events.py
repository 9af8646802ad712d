"""The one stream of events that logs, counters, captures and expectations all read."""

from typing import Literal, NamedTuple

from ..json_types import JsonObject
from .clock import Scheduler, to_seconds

Side = Literal["olt", "onu", "odn"]


class Event(NamedTuple):
    """Something that happened at one node. `fields` holds JSON values only, and is never changed."""

    ticks: int
    port: int | None
    onu: str | None
    side: Side
    event: str
    fields: JsonObject

    @property
    def t(self) -> float:
        """Emulated seconds."""
        return to_seconds(self.ticks)

    def as_dict(self) -> JsonObject:
        """Return the event as one line of an event log holds it."""
        return {"t": self.t, "port": self.port, "onu": self.onu, "side": self.side, "event": self.event, **self.fields}


class EventEmitter:
    """Where one node writes its events, stamped with its own time and name."""

    __slots__ = ("_scheduler", "_sink", "onu", "port", "side")

    def __init__(
        self, sink: list[Event], scheduler: Scheduler, side: Side, port: int | None = None, onu: str | None = None
    ) -> None:
        self._sink = sink
        self._scheduler = scheduler
        self.side: Side = side
        self.port = port
        self.onu = onu

    def about(self, port: int | None, onu: str | None = None) -> "EventEmitter":
        """Return an emitter of the same node whose events are about one port or ONU."""
        return EventEmitter(self._sink, self._scheduler, self.side, port, onu)

    def emit(self, event: str, /, **fields: object) -> None:
        """Record an event. Its kind and fields must be listed in `event_fields.py`."""
        self._sink.append(Event(self._scheduler.now, self.port, self.onu, self.side, event, fields))

    def discard(self, layer: str, cause: str) -> None:
        """Report unusable input from the wire. `cause` is a fixed word such as `bad-mic`, fit for counting."""
        self.emit("discarded", layer=layer, cause=cause)
