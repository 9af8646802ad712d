"""When each message left and arrived, or why it was lost. An event has only the time at which it was made."""

from collections import defaultdict, deque
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from ....lab.engine import Engine
from ....lab.results import OnuView
from ....odn.interference import Arrival
from ....onu.states import OPERATING, State
from ....protocol.json_types import JsonObject
from ....protocol.link.light import BurstHeader, Lane
from ....protocol.sim.clock import FRAME, to_seconds
from ....protocol.sim.events import Event

_LAUNCHES_KEPT = 24
"""For each ONU: more than it can have on their way at once."""
_SUPERFRAME_MASK = 0xFFFF


@dataclass(slots=True)
class Passage:
    """A message's way along the fibre."""

    sent: int
    arrival: int
    outcome: str | None
    """`received`, or why not. None while its burst is on its way."""
    granted: int | None = None
    """When the frame with its burst's grant left the OLT."""

    def as_json(self) -> JsonObject:
        times = {"sent": self.sent, "arrival": self.arrival, "granted": self.granted}
        return {key: to_seconds(ticks) for key, ticks in times.items() if ticks is not None} | {"outcome": self.outcome}


class _Launch(NamedTuple):
    header: BurstHeader
    data: bytes
    passage: Passage


class Passages:
    """Ties an ONU's messages to the bursts that carry them, and the OLT's to the light that the ONU has."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._launches: defaultdict[int, deque[_Launch]] = defaultdict(lambda: deque(maxlen=_LAUNCHES_KEPT))

    def note_launch(self, header: BurstHeader, data: bytes, via: Arrival) -> None:
        if data and header.lane != Lane.CLIENT:
            outcome = "fibre cut" if via.levels_dbm[via.channel] == -inf else None
            passage = Passage(header.launch_ticks, header.launch_ticks + via.delay_ticks, outcome)
            self._launches[header.drop].append(_Launch(header, data, passage))

    def note_outcome(self, header: BurstHeader, outcome: str) -> None:
        for launch in reversed(self._launches.get(header.drop, ())):
            if launch.header is header:
                launch.passage.outcome = outcome
                return

    def forget(self, drop: int) -> None:
        self._launches.pop(drop, None)

    def of(self, message: Event) -> Passage | None:
        """Follow a message to or from one ONU. Call it as the event is published."""
        drop = self._engine.drop_of.get(message.onu or "")
        if drop is None:
            return None
        if message.side == "onu":
            return self._upstream(drop, message)
        return self.downstream(drop, message, self._why_deaf(drop) or "received")

    def downstream(self, drop: int, message: Event, outcome: str) -> Passage:
        return Passage(message.ticks, message.ticks + self._engine.plant.downstream_delay_ticks(drop), outcome)

    def _why_deaf(self, drop: int) -> str | None:
        plant = self._engine.plant
        state = self._engine.status[drop].state
        if state is State.OFF:
            return "the ONU is off"
        if plant.faults.cuts and plant.faults.cut_at(drop, plant.path(drop)):
            return "fibre cut"
        if state in OPERATING or OnuView(self._engine, drop).can_synchronise:
            return None
        return "light out of range"

    def _upstream(self, drop: int, message: Event) -> Passage | None:
        try:
            content = bytes.fromhex(message.fields["hex"])
        except (KeyError, TypeError, ValueError):  # an ONU's host may be anyone's program
            return None
        launches = [launch for launch in self._launches.get(drop, ()) if launch.header.launch_ticks >= message.ticks]
        if self._engine.onus[drop].onu.standard.spec.tdm:
            # The ONU made the message when the frame with the grant reached it.
            frame = round((message.ticks - self._engine.plant.downstream_delay_ticks(drop)) / FRAME)
            launches = [launch for launch in launches if launch.header.superframe == frame & _SUPERFRAME_MASK]
            for launch in launches:
                launch.passage.granted = frame * FRAME
        if not launches:
            return None
        # A message in fragments is whole in no burst, and begins in the first.
        return next((launch for launch in launches if content in launch.data), launches[0]).passage
