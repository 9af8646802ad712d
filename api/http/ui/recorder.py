"""What the web page can look back on. Every store is bounded, and a reset empties them all."""

from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ....lab.actions.context import ActionContext
from ....odn.interference import Flight
from ....protocol.json_types import JsonObject
from ....protocol.link.light import Lane, Reception
from ....protocol.omci.catalog import class_name
from ....protocol.sim.clock import MILLISECOND, from_seconds
from ....protocol.sim.events import Event
from .passages import Passage, Passages


class Numbered(NamedTuple):
    """An event with its place in the run and, for one ONU's message, its way along the fibre."""

    number: int
    event: Event
    passage: Passage | None = None


_ALL_ONUS_EVENTS = 80_000
_ALL_PORTS_BURSTS = 24_000
_JOURNAL_EVENTS = 2000
_BROADCASTS = 200
_MOMENTS = 600
_MAX_BURSTS_IN_MOMENT = 1024
_LASER_SETTINGS = 60
_BURSTS_AFTER_LAST_MOMENT = 64
_BURSTS_AFTER_MOMENT = 6
_BROADCASTS_BEFORE_STATE = 16
_WINDOWS = ("quiet_window", "amcc_window")
_MESSAGES = ("ploam", "omci", "amcc")
_ROUTINE = (*_MESSAGES, "frame", "substate", "key_switched", "discovered", "in_service", "out_of_service")


class SeenBurst(NamedTuple):
    """A burst at the OLT. The times are those of the preamble's first bit, the data's first, and the last."""

    begin: int
    arrival: int
    end: int
    onu: str
    channel: int
    power_dbm: float
    fec: int
    outcome: str


@dataclass(slots=True)
class Moment:
    """A time worth looking at: a quiet window, or a period in which bursts were lost outside one."""

    purpose: str
    channel: int
    asked: int
    begin: int
    end: int
    bursts: list[SeenBurst] = field(default_factory=list)
    lost: int = 0
    listed: bool = False
    after: list[SeenBurst] = field(default_factory=list)
    """The first bursts to follow it."""


class UpstreamRecorder:
    """The latest bursts of one port; and for longer, the moments at which it heard a new ONU or lost a burst."""

    def __init__(self, size: int) -> None:
        self.latest: deque[SeenBurst] = deque(maxlen=size)
        self.windows: deque[Moment] = deque(maxlen=64)
        self.moments: deque[Moment] = deque()
        self._room = size
        """For the moments' own bursts."""
        self._windows_end = 0

    def open_window(self, event: Event) -> None:
        fields = event.fields
        begin = from_seconds(fields["start_s"]) if "start_s" in fields else event.ticks
        end = begin + from_seconds(fields["duration_s"])
        self.windows.append(Moment(fields.get("purpose", "AMCC"), fields.get("channel", 0), event.ticks, begin, end))
        self._windows_end = max(self._windows_end, end)
        if fields.get("purpose") == "rogue search":  # here darkness is news too
            self._list(self.windows[-1])

    def note(self, burst: SeenBurst, lane: int) -> None:
        self.latest.append(burst)
        lost = not burst.outcome.startswith("received")
        moment = self._window_of(burst, lane) if burst.arrival <= self._windows_end else None
        if moment or lost:
            self._add(burst, moment or self._loss_period_of(burst), lost)
        elif self.moments and len(after := self.moments[-1].after) < _BURSTS_AFTER_LAST_MOMENT:
            after.append(burst)

    def _add(self, burst: SeenBurst, moment: Moment, lost: bool) -> None:
        if len(moment.bursts) < _MAX_BURSTS_IN_MOMENT:
            moment.bursts.append(burst)
            if lost:
                moment.lost += 1
            self._room -= 1
            self._list(moment)

    def _list(self, moment: Moment) -> None:
        moments = self.moments
        if not moment.listed:
            if moments:
                del moments[-1].after[_BURSTS_AFTER_MOMENT:]
            moment.listed = True
            moments.append(moment)
        while len(moments) > _MOMENTS or (self._room < 0 and len(moments) > 1):
            oldest = moments.popleft()
            self._room += len(oldest.bursts)
            oldest.bursts.clear()
            oldest.listed = False
            oldest.lost = 0

    def _window_of(self, burst: SeenBurst, lane: int) -> Moment | None:
        for window in reversed(self.windows):
            fits = window.channel == burst.channel and (window.purpose == "AMCC") == (lane == Lane.AMCC)
            if fits and window.begin <= burst.arrival <= window.end:
                return window
        return None

    def _loss_period_of(self, burst: SeenBurst) -> Moment:
        last = self.moments[-1] if self.moments else None
        if last and last.purpose == "loss" and last.channel == burst.channel and burst.begin < last.begin + MILLISECOND:
            last.end = max(last.end, burst.end)
            return last
        return Moment("loss", burst.channel, burst.begin, burst.begin, burst.end)


def _outcome(flight: Flight, reception: Reception | None, overload_dbm: float) -> str:
    if reception is None:
        return "too weak"
    if reception.data == flight.data:
        return "received"
    if not flight.data:
        return "light without data"
    if flight.crowded:
        return "too close behind another"
    via = flight.via
    rivals = (other.via is not via and other.via.channel == via.channel for other in flight.overlaps or ())
    if any(rivals):
        return "collided"
    if reception.data is not None:
        return "received with bit errors"
    return "too strong" if reception.power_dbm > overload_dbm else "unreadable"


class Recorder:
    """One run's latest events, numbered from 1, and bursts. `ActionContext.state` makes one for each run."""

    def __init__(self, context: ActionContext) -> None:
        self.count = 0
        self._engine = context.engine
        self._passages = Passages(context.engine)
        per_onu = min(2000, max(16, _ALL_ONUS_EVENTS // max(1, len(context.engine.plan.onus))))
        self._of_onu: defaultdict[str, deque[Numbered]] = defaultdict(lambda: deque(maxlen=per_onu))
        self._broadcasts: defaultdict[int | None, deque[Numbered]] = defaultdict(lambda: deque(maxlen=_BROADCASTS))
        self._state_changed: dict[str, int] = {}
        self.journal: deque[Numbered] = deque(maxlen=_JOURNAL_EVENTS)
        self.lasers: dict[int, deque[tuple[int, int]]] = {}
        """By drop: when a burst first had each new frequency, in MHz."""
        upstreams = context.engine.plant.upstreams
        self.upstreams = [UpstreamRecorder(min(3000, max(16, _ALL_PORTS_BURSTS // len(upstreams)))) for _ in upstreams]
        for upstream, record in zip(upstreams, self.upstreams, strict=True):
            upstream.watch = partial(self._handle_burst, record, upstream.overload_dbm)
            upstream.watch_launch = self._passages.note_launch
        context.events.subscribe(self._handle_event, until_reset=True)
        context.on_unplug.append(lambda drop: self.lasers.pop(drop, None))
        context.on_unplug.append(self._passages.forget)

    def story(self, serial: str, port: int, after: int) -> list[JsonObject]:
        """Return an ONU's events and its port's broadcasts, in order."""
        stores = self._of_onu.get(serial, ()), self._broadcasts.get(port, ())
        merged = {entry.number: entry for store in stores for entry in store if entry.number > after}
        return [as_json(self._as_heard(serial, merged[number])) for number in sorted(merged)]

    def _as_heard(self, serial: str, entry: Numbered) -> Numbered:
        """Give a broadcast the time at which it reaches one ONU."""
        if entry.event.onu:
            return entry
        return entry._replace(passage=self._passages.downstream(self._engine.drop(serial), entry.event, "received"))

    def _handle_event(self, event: Event) -> None:
        port = event.port
        serial = event.onu
        name = event.event
        if name in _WINDOWS and event.side == "olt" and port is not None:
            self.upstreams[port].open_window(event)
            return
        self.count += 1
        entry = Numbered(self.count, event, self._passages.of(event) if name in _MESSAGES else None)
        if name not in _ROUTINE:
            self.journal.append(entry)
        if serial is None:
            if name in _MESSAGES:
                self._broadcasts[port].append(entry)
        elif name != "frame":
            if name == "state":
                self._keep_broadcasts(serial, event)
            self._of_onu[serial].append(entry)

    def _keep_broadcasts(self, serial: str, change: Event) -> None:
        """Keep with an ONU the broadcasts that it heard while it woke up, however many follow."""
        since = self._state_changed.get(serial, 0)
        self._state_changed[serial] = self.count
        if change.fields.get("from") in ("O1", "O2", "O3", "O2-3"):
            drop = self._engine.drop_of.get(serial)
            own = None, drop is not None and self._engine.status[drop].channel
            sent = self._broadcasts[change.port]
            heard = [entry for entry in sent if entry.number > since and entry.event.fields.get("channel") in own]
            self._of_onu[serial].extend(heard[-_BROADCASTS_BEFORE_STATE:])

    def _handle_burst(
        self, record: UpstreamRecorder, overload_dbm: float, flight: Flight, reception: Reception | None
    ) -> None:
        header = flight.header
        via = flight.via
        if header.frequency_mhz:
            settings = self.lasers.get(header.drop)
            if settings is None:
                settings = deque(maxlen=_LASER_SETTINGS)
                self.lasers[header.drop] = settings
            if not settings or settings[-1][1] != header.frequency_mhz:
                settings.append((header.launch_ticks, header.frequency_mhz))
        outcome = _outcome(flight, reception, overload_dbm)
        self._passages.note_outcome(header, outcome)
        if header.lane != Lane.CLIENT:
            times = flight.begin, flight.arrival, flight.end
            power_dbm = via.levels_dbm[via.channel]
            record.note(SeenBurst(*times, via.name, via.channel, power_dbm, header.fec, outcome), header.lane)


def as_json(entry: Numbered) -> JsonObject:
    number, event, passage = entry
    line = {**event.as_dict(), "n": number, "passage": passage and passage.as_json()}
    if event.event == "omci":
        with suppress(KeyError, TypeError, ValueError):  # an ONU's host may be anyone's program
            line["about"] = class_name(int(line["hex"][8:12], 16))
    return line
