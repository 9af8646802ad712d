"""Joins the OLT, the plant and the hosts of the ONUs, a step at a time. It knows no socket and no wall clock."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from itertools import islice
from operator import attrgetter

from ..odn.plant import Plant
from ..olt.management import ManagedOlt, ManagedOnu
from ..olt.olt import Olt
from ..protocol import pmd
from ..protocol.errors import NotFoundError, WireError
from ..protocol.json_types import JsonObject
from ..protocol.link.datagrams import Command, Reply, Step
from ..protocol.link.light import Burst, Downstream, Light
from ..protocol.serials import format_serial, parse_serial
from ..protocol.sim.clock import FRAME, NEVER, SECOND, Scheduler, next_frame
from ..protocol.sim.events import Event, EventEmitter
from .config.scalars import suggestion
from .onu_plan import OnuPlan
from .status import DETACHED, Status, read_status
from .topology import Topology

CommandResult = JsonObject
"""`{"value": ...}` or `{"error": text}`."""
ResultCallback = Callable[[CommandResult], None]

MAX_BURSTS_PER_DROP = 256
MAX_SUGGESTED_SERIALS = 1000

_TIME = attrgetter("ticks")
_TIME_AND_ONU = attrgetter("ticks", "onu")
_TIME_AND_SIDE = attrgetter("ticks", "side")
_NOT_ATTACHED = {"error": "no host is attached to that ONU's drop"}
_NO_RESULT = {"error": "the ONU's host gave no result"}


class Attachment:
    """An ONU host that is attached to the link, and the drops whose ONUs it plays."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.drops: set[int] = set()
        self.ports: set[int] = set()
        self.deadline = NEVER
        """When it next needs a step."""
        self.commands: list[tuple[Command, ResultCallback | None]] = []
        """Those that wait for the next step."""
        self.callbacks: list[ResultCallback | None] = []
        """For the commands of the step that is under way."""


class Engine:
    """The OLT, the plant and the drops of one run, which move through emulated time together.

    A step has two halves. `begin` advances the OLT and the plant, and gives what each host is to be sent. `finish`
    takes a host's reply. The caller carries them in between, and then collects the events with `release`.
    """

    def __init__(self, plan: Topology, decides_activation: bool = True, manages_omci: bool = True) -> None:
        self.plan = plan
        self.now = 0
        self._own_events: list[Event] = []
        """Those of the OLT and the plant, until `release`."""
        self._onu_events: list[Event] = []
        self.scheduler = Scheduler()
        """The OLT's, on which the lab's own timers run too, such as those of subscribers and flapping fibres."""
        self.hosts_log = EventEmitter(self._own_events, self.scheduler, "olt")
        """For the hosts that the lab plays behind the NNI and the UNIs."""
        ports = [port.olt for port in plan.ports]
        self._olt = Olt(ports, plan.seed, self.scheduler, self._own_events, decides_activation, manages_omci)
        self.olt = ManagedOlt(self._olt, plan.identity)
        self.plant = Plant([(port.olt.standard, port.head) for port in plan.ports], plan.seed, self._own_events)
        for index, port in enumerate(plan.ports):
            if not port.olt.standard.spec.tdm and port.olt.wavelengths:
                self.plant.payload_penalty_db[index] = pmd.AMCC_KINDS[port.olt.wavelengths.amcc].payload_penalty_db
        self.log = EventEmitter(self._own_events, self.plant.scheduler, "odn")
        self.onus: list[OnuPlan] = []
        self.status: list[Status] = []
        self.drop_of: dict[str, int] = {}
        """By serial number. Of ONUs with the same one, it has the first."""
        self.removed: set[int] = set()
        self.layout_changes = 0
        """How often a drop has been added or removed."""
        self._present: dict[int, None] = {}
        """The drops that are not removed, in the order in which they were added."""
        self.attachments: list[Attachment] = []
        self.holder: dict[int, Attachment] = {}
        """By drop."""
        self.tap_frame: Callable[[Downstream], Iterable[Downstream]] | None = None
        self.tap_burst: Callable[[Burst], Iterable[Burst]] | None = None
        self.attachments_made = 0
        self._has_commands = False
        for onu in plan.onus:
            self.add_drop(onu)

    def add_drop(self, onu: OnuPlan) -> int:
        """Connect an ONU's fibre, and return the number of its drop. No host plays it yet."""
        drop = self._spare_drop(onu.drop.port)
        if drop is None:
            drop = self.plant.add_drop(onu.drop)
            self.onus.append(onu)
            self.status.append(DETACHED)
        else:
            self.removed.remove(drop)
            self.plant.replace_drop(drop, onu.drop)
            self.onus[drop] = onu
        self._present[drop] = None
        self.layout_changes += 1
        self.drop_of.setdefault(onu.drop.name, drop)
        return drop

    def _spare_drop(self, port: int) -> int | None:
        """Return a removed drop of this port. The file's own are not used again: other hosts know them by number."""
        added = (drop for drop in self.removed if drop >= len(self.plan.onus))
        return min((drop for drop in added if self.onus[drop].drop.port == port), default=None)

    def remove_drop(self, drop: int) -> None:
        self.removed.add(drop)
        del self._present[drop]
        self.layout_changes += 1
        self._vacate(drop)
        name = self.onus[drop].drop.name
        if self.drop_of.get(name) == drop:
            del self.drop_of[name]

    def drops(self) -> list[int]:
        return list(self._present)

    def drops_named(self, serial: str) -> list[int]:
        """Return the drops of this serial number: more than one while it is duplicated."""
        return [drop for drop in self.drops() if self.onus[drop].drop.name == serial]

    def drop(self, serial: str) -> int:
        """Return the drop of a serial number in any spelling, or raise `NotFoundError`."""
        try:
            return self.drop_of[serial if serial in self.drop_of else format_serial(parse_serial(serial))]
        except (KeyError, ValueError, TypeError):
            hint = suggestion(serial, islice(self.drop_of, MAX_SUGGESTED_SERIALS))
            raise NotFoundError(f"there is no ONU {serial!r}{hint}") from None

    def onu_at_olt(self, drop: int) -> ManagedOnu | None:
        """Return what the OLT knows under this ONU's serial number, if it has heard it."""
        onu = self.onus[drop]
        return self.olt.ports[onu.drop.port].find_onu(onu.onu.serial)

    # Hosts

    def attach(self, drops: Iterable[int]) -> Attachment:
        attachment = Attachment(self.attachments_made)
        self.attachments_made += 1
        self.attachments.append(attachment)
        self.assign_drops(attachment, drops)
        self.log.emit("link", attached=True, onus=len(attachment.drops))
        return attachment

    def assign_drops(self, attachment: Attachment, drops: Iterable[int]) -> None:
        for drop in drops:
            self.holder[drop] = attachment
            attachment.drops.add(drop)
            attachment.ports.add(self.onus[drop].drop.port)
            self.plant.refresh([drop])

    def detach(self, attachment: Attachment) -> None:
        """Take a host away. Its ONUs go dark, and its open commands fail."""
        if attachment not in self.attachments:
            return
        self.attachments.remove(attachment)
        self.log.emit("link", attached=False, onus=len(attachment.drops))
        for drop in sorted(attachment.drops):
            self._vacate(drop)
        unsent = [callback for _, callback in attachment.commands]
        for callback in attachment.callbacks + unsent:
            if callback:
                callback(_NOT_ATTACHED)
        attachment.callbacks.clear()

    def _vacate(self, drop: int) -> None:
        if attachment := self.holder.pop(drop, None):
            attachment.drops.discard(drop)
        self.status[drop] = DETACHED
        onu = self.onu_at_olt(drop)
        if onu and onu.onu_id is not None:
            self._olt.handle_poll_request(onu.port_index, onu.onu_id)

    def command(self, drop: int, name: str, arguments: JsonObject, callback: ResultCallback | None = None) -> None:
        """Queue a command for an ONU. It is sent in a step of its own, at the present time."""
        if attachment := self.holder.get(drop):
            attachment.commands.append((Command(drop, name, arguments), callback))
            self._has_commands = True
        elif callback:
            callback(_NOT_ATTACHED)

    # Steps

    def next_time(self) -> int:
        """Return the present time if something is still to be passed on, else the next frame with any work."""
        if self._has_commands or self._olt.has_laser_changes or self.plant.has_news:
            return self.now
        soonest = self.now + FRAME
        if self._olt.wants_next_frame:
            return soonest
        held = self._own_events or self._onu_events
        due = min(self._olt.deadline, self.plant.deadline, held[0].ticks if held else NEVER)
        for attachment in self.attachments:
            due = min(due, attachment.deadline)
        return max(soonest, next_frame(due))

    def begin(self, now: int) -> list[tuple[Attachment, Step]]:
        """Move to `now`, which is no later than `next_time`, and return the step for each host that it concerns."""
        plant = self.plant
        frames = []
        moved = now > self.now
        if moved:
            self.now = now
            frames = self._olt.advance(now, plant.deliver(now))
            if self.tap_frame:
                frames = [tapped for frame in frames for tapped in self.tap_frame(frame)]
        if self._olt.has_laser_changes:
            for change in self._olt.take_laser_changes():
                plant.set_laser(*change)
        lights: list[Light] = plant.take_lights() if plant.has_news else []
        steps = []
        self._has_commands = False
        for attachment in self.attachments:
            drops = attachment.drops
            own_lights = [light for light in lights if light.drop in drops] if lights else lights
            own_frames = [frame for frame in frames if frame.port in attachment.ports]
            if own_frames or own_lights or attachment.commands or (moved and attachment.deadline <= now):
                damages = [one for at, frame in enumerate(own_frames) for one in plant.damage(at, frame, drops)]
                commands = [command for command, _ in attachment.commands]
                attachment.callbacks = [callback for _, callback in attachment.commands]
                attachment.commands = []
                steps.append((attachment, Step(now, own_lights, own_frames, damages, commands)))
        return steps

    def finish(self, attachment: Attachment, reply: Reply) -> None:
        """Take a host's reply. Whatever it says of drops that are not its own is ignored."""
        drops = attachment.drops
        attachment.deadline = reply.deadline_ticks
        if reply.bursts:
            bursts = [(header, data) for header, data in reply.bursts if header.drop in drops]
            del bursts[MAX_BURSTS_PER_DROP * len(drops) :]
            if len(bursts) < len(reply.bursts):
                self.log.discard("link", "foreign-burst")
            if self.tap_burst:
                bursts = [tapped for burst in bursts for tapped in self.tap_burst(burst)]
            self.plant.launch(bursts)
        for request in reply.poll_requests:
            if request.drop in drops:
                self._olt.handle_poll_request(self.onus[request.drop].drop.port, request.onu_id)
        earliest = self.now - FRAME
        latest = self.now + SECOND // 100
        self._onu_events += [
            event if earliest <= event.ticks <= latest else event._replace(ticks=self.now)
            for event in reply.events
            if self.drop_of.get(event.onu or "") in drops
        ]
        for drop, reported in reply.status:
            try:
                if drop in drops:
                    self.status[drop] = read_status(reported)
            except WireError as error:
                self.log.discard(error.layer, error.cause)
        callbacks = attachment.callbacks
        attachment.callbacks = []
        for index, callback in enumerate(callbacks):
            if callback:
                callback(reply.results[index] if index < len(reply.results) else _NO_RESULT)

    def release(self, everything: bool = False) -> list[Event]:
        """Return the events up to the present, in order. Those of an ONU lie ahead by the delay of its fibre."""
        own = self._own_events
        ahead = self._onu_events
        if not own and not ahead:
            return []
        ahead.sort(key=_TIME_AND_ONU)
        count = len(ahead) if everything else bisect_right(ahead, self.now, key=_TIME)
        released = sorted(own + ahead[:count], key=_TIME_AND_SIDE)  # odn, olt, onu
        own.clear()
        del ahead[:count]
        self.olt.announce(released)
        return released
