"""Keeps the frames that leave the PON."""

from collections import deque

from ...protocol.sim.events import Event
from ..actions.context import ActionContext

_MAX_ARRIVALS = 20_000


class Arrivals:
    """The latest `frame` events, from either end. A lab may keep no event history, so this keeps its own."""

    def __init__(self, context: ActionContext) -> None:
        so_far = (event.as_dict() for event in context.events if event.event == "frame")
        self.events = deque(so_far, maxlen=_MAX_ARRIVALS)
        context.events.subscribe(self._handle_event, until_reset=True)

    def _handle_event(self, event: Event) -> None:
        if event.event == "frame":
            self.events.append(event.as_dict())
