"""The one stream of happenings that logs, counters, captures and expectations all read."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from ..codec.tuples import quickly
from .clock import Scheduler, to_seconds

Side = Literal["olt", "onu", "odn"]


class Event(NamedTuple):
    """One happening. `fields` holds JSON values only, and is never changed."""

    ticks: int
    port: int | None
    onu: str | None
    side: Side
    event: str
    fields: Mapping[str, Any]

    @property
    def t(self) -> float:
        """Emulated seconds."""
        return to_seconds(self.ticks)

    def as_dict(self) -> dict[str, Any]:
        """The event as one line of an event log holds it."""
        return {"t": self.t, "port": self.port, "onu": self.onu, "side": self.side, "event": self.event, **self.fields}


class EventEmitter:
    """Where one node writes its events, stamped with its own time and name."""

    __slots__ = ("_scheduler", "_sink", "alarms", "onu", "port", "side")

    def __init__(
        self, sink: list[Event], scheduler: Scheduler, side: Side, port: int | None = None, onu: str | None = None
    ) -> None:
        self._sink = sink
        self._scheduler = scheduler
        self.side: Side = side
        self.port = port
        self.onu = onu
        self.alarms: tuple[str, ...] = ()

    def about(self, port: int | None, onu: str | None = None) -> "EventEmitter":
        """A log of the same node for one port or ONU, with alarms of its own."""
        return EventEmitter(self._sink, self._scheduler, self.side, port, onu)

    def emit(self, event: str, /, **fields: Any) -> None:
        self._sink.append(quickly(Event, (self._scheduler.now, self.port, self.onu, self.side, event, fields)))

    def discard(self, layer: str, cause: str) -> None:
        """Something from the wire was unusable. `cause` is a fixed word such as `bad-mic`, fit for counting."""
        self.emit("discarded", layer=layer, cause=cause)

    def alarm(self, name: str, raised: bool, /, **fields: Any) -> None:
        """Raises or clears an alarm; only a change makes an event."""
        if raised != (name in self.alarms):
            self.alarms = (*self.alarms, name) if raised else tuple(other for other in self.alarms if other != name)
            self.emit("alarm", name=name, raised=raised, **fields)
