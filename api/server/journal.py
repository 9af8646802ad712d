"""The latest events, numbered, for readers that come and go."""

import asyncio
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from ...protocol.sim.events import Event

MAX_BYTES = 32 * 2**20
_EVENT_BYTES = 480
"""What Python needs for an event, its fields and a short text or two."""
_MAX_COUNTED_NAMES = 1000
_GATHER_S = 0.01


class Page(NamedTuple):
    """The events that one read has found, with their numbers."""

    events: list[tuple[int, Event]]
    last_id: int
    """Where the next page begins: past the events that did not match, too."""
    lost: int
    more: bool


def _size(event: Event) -> int:
    if event.event in ("ploam", "omci") and isinstance(text := event.fields.get("hex"), str):
        return _EVENT_BYTES + len(text)
    return _EVENT_BYTES + 2 * len(repr(event.fields))


class Journal:
    """The latest events of a served lab. Readers hold only a number, so a slow one costs nothing and delays nobody."""

    def __init__(self, max_bytes: int = MAX_BYTES) -> None:
        self.forgotten = 0
        """How many have been dropped, which is also the number before the oldest."""
        self.closed = False
        self.event_counts: Counter[str] = Counter()
        self.discards: Counter[tuple[str, str]] = Counter()
        self._events: list[Event] = []
        self._max_bytes = max_bytes
        self._room = max_bytes
        self._news: asyncio.Event | None = None

    @property
    def last_id(self) -> int:
        return self.forgotten + len(self._events)

    def add(self, event: Event) -> None:
        self._events.append(event)
        self._room -= _size(event)
        if self._room < 0:
            self._make_room()
        # Other programs' ONUs choose these names, so their number is bounded.
        if event.event in self.event_counts or len(self.event_counts) < _MAX_COUNTED_NAMES:
            self.event_counts[event.event[:64]] += 1
        if event.event == "discarded":
            key = str(event.fields.get("layer"))[:64], str(event.fields.get("cause"))[:64]
            if key in self.discards or len(self.discards) < _MAX_COUNTED_NAMES:
                self.discards[key] += 1
        if self._news:
            self._announce()

    def restart(self) -> None:
        """Drop all events. The numbers go on, so that no reader takes the new run for the old."""
        self.forgotten = self.last_id
        self._events = []
        self._room = self._max_bytes
        self.add(Event(0, None, None, "odn", "reset", {}))

    def close(self) -> None:
        self.closed = True
        self._announce()

    def read(self, after: int | None, limit: int, wanted: Callable[[Event], bool]) -> Page:
        """Read from `after` on; from the oldest without it, or if only an earlier server can have given that number."""
        if after is None or after > self.last_id:
            after = self.forgotten
        events = self._events
        found = []
        index = max(0, after - self.forgotten)
        while index < len(events) and len(found) < limit:
            if wanted(event := events[index]):
                found.append((self.forgotten + index + 1, event))
            index += 1
        return Page(found, self.forgotten + index, max(0, self.forgotten - after), index < len(events))

    def before_last(self, count: int, wanted: Callable[[Event], bool]) -> int:
        """Return the number after which just `count` wanted events follow, or all that are kept."""
        index = len(self._events)
        while index and count:
            index -= 1
            if wanted(self._events[index]):
                count -= 1
        return self.forgotten + index

    async def wait(self, after: int, within_s: float) -> bool:
        """Return whether new events came in time. They gather, so a reader wakes at most 100 times a second."""
        if self.last_id <= after and not self.closed:
            self._news = self._news or asyncio.Event()
            try:
                await asyncio.wait_for(self._news.wait(), within_s)
            except TimeoutError:
                return False
        await asyncio.sleep(_GATHER_S)
        return True

    def _announce(self) -> None:
        news = self._news
        self._news = None
        if news:
            news.set()

    def _make_room(self) -> None:
        """Drop the oldest events, a sixteenth at a time, since cutting the front off a list moves the rest."""
        count = 0
        while self._room < self._max_bytes // 16:
            self._room += _size(self._events[count])
            count += 1
        del self._events[:count]
        self.forgotten += count
