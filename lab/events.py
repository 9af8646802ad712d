"""Keeps a session's latest events, and hands each new one to the listeners."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import cast

from ..protocol.sim.events import Event
from .scenario.matching import matches
from .types import EventDict

Listener = Callable[[Event], object]


class EventHistory:
    """The latest `size` events in order, and the listeners for those to come."""

    def __init__(self, size: int) -> None:
        self._events: deque[Event] = deque(maxlen=size)
        self.published = 0
        """How many events there have been, over all resets."""
        self._listeners: list[Listener] = []
        self._listeners_until_reset: list[Listener] = []

    def __iter__(self) -> Iterator[Event]:
        return iter(self._events)

    def after(self, published: int) -> list[Event]:
        """Return the kept events that followed the first `published`."""
        latest = list(islice(reversed(self._events), self.published - published))
        latest.reverse()
        return latest

    def find(self, name: str | None, fields: Mapping[str, object]) -> list[EventDict]:
        """Return the kept events that have this name, if one is given, and whose fields match."""
        named = (event.as_dict() for event in self._events if name in (None, event.event))
        return cast("list[EventDict]", [event for event in named if matches(fields, event)])

    def subscribe(self, listener: Listener, until_reset: bool = False) -> Callable[[], None]:
        """Call the listener with each event from now on. Return the function that ends this."""
        listeners = self._listeners_until_reset if until_reset else self._listeners
        listeners.append(listener)

        def unsubscribe() -> None:
            if listener in listeners:
                listeners.remove(listener)

        return unsubscribe

    def publish(self, events: list[Event]) -> None:
        """Keep the events, and call the listeners. If one fails, the others still miss nothing."""
        if not events:
            return
        self._events.extend(events)
        self.published += len(events)
        listeners = self._listeners_until_reset + self._listeners  # a copy, since a listener may unsubscribe
        first_error = None
        for event in events if listeners else ():
            for listener in listeners:
                try:
                    listener(event)
                except Exception as error:
                    first_error = first_error or error
        if first_error:
            raise first_error

    def reset(self) -> None:
        """Forget the events, and the listeners that belong to the run that has ended."""
        self._events.clear()
        self._listeners_until_reset = []
