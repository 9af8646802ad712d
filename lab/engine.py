"""Joins the OLT, the plant and the hosts of the ONUs, a step at a time. It knows no socket and no wall clock."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from math import isfinite
from operator import itemgetter
from typing import Any, NamedTuple

from ..odn.plant import Plant
from ..olt.line import OnuContext
from ..olt.olt import Olt
from ..onu.states import State
from ..protocol import pmd
from ..protocol.errors import NotFoundError, WireError
from ..protocol.link.datagrams import Command, Reply, Step
from ..protocol.link.light import Burst, Downstream, Light
from ..protocol.serials import format_serial, parse_serial
from ..protocol.sim.clock import FRAME, NEVER, SECOND, next_frame
from ..protocol.sim.events import Event, EventEmitter
from ..protocol.standards import Standard
from .topology import OnuPlan, Topology

Answered = Callable[[dict[str, Any]], None]

_TIME, _TIME_AND_ONU, _TIME_AND_SIDE = itemgetter(0), itemgetter(0, 2), itemgetter(0, 3)
_MAX_BURSTS_PER_DROP = 256
_NOT_ATTACHED = {"error": "no host is attached to that ONU's drop"}


class Status(NamedTuple):
    """An ONU's true state, as its host reports it."""

    state: State = State.OFF
    onu_id: int | None = None
    channel: int | None = None
    power_mode: int | None = None
    tx_dbm: float | None = None
    tx_ghz: float | None = None
    drift_ghz_per_s: float = 0.0
    ticks: int = 0
    note: str | None = None
    busy: bool = False


_STATUS_TYPES: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("onu_id", "channel", "power_mode", "ticks"), (int,)),
    **dict.fromkeys(("tx_dbm", "tx_ghz", "drift_ghz_per_s"), (int, float)),
    **dict.fromkeys(("state", "note"), (str,)),
    "busy": (bool,),
}
_DETACHED = Status(note="has no host attached to its drop")


def _read_status(reported: dict[str, Any]) -> Status:
    """It may come from anyone's program."""
    known = {key: value for key, value in reported.items() if type(value) in _STATUS_TYPES.get(key, ())}
    if any(not isinstance(value, str) and not (abs(value) < 2**63 and isfinite(value)) for value in known.values()):
        raise WireError("link", "bad-status")
    try:
        return Status(State(known.pop("state", None)), **known)
    except ValueError:
        raise WireError("link", "bad-status") from None


class Attachment:
    """A host, and the drops whose ONUs it plays."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.drops: set[int] = set()
        self.ports: set[int] = set()
        self.deadline = NEVER
        self.commands: list[tuple[Command, Answered | None]] = []
        self.asked: list[Answered | None] = []


class Engine:
    def __init__(self, plan: Topology, decides_activation: bool = True, manages_omci: bool = True) -> None:
        self.plan = plan
        self.now = 0
        self._pending: list[Event] = []
        self._of_onus: list[Event] = []
        self.olt = Olt([port.olt for port in plan.ports], plan.seed, self._pending, decides_activation, manages_omci)
        self.plant = Plant([(port.olt.standard, port.head) for port in plan.ports], plan.seed, self._pending)
        for index, port in enumerate(plan.ports):
            if port.olt.standard is Standard.PTP_WDM and port.olt.wavelengths:
                self.plant.payload_penalty_db[index] = pmd.AMCC_KINDS[port.olt.wavelengths.amcc].payload_penalty_db
        self.log = EventEmitter(self._pending, self.plant.scheduler, "odn")
        self.onus: list[OnuPlan] = []
        self.status: list[Status] = []
        self.drop_of: dict[str, int] = {}
        self.removed: set[int] = set()
        self.attachments: list[Attachment] = []
        self.holder: dict[int, Attachment] = {}
        self.tap_frame: Callable[[Downstream], Iterable[Downstream]] | None = None
        self.tap_burst: Callable[[Burst], Iterable[Burst]] | None = None
        self._attached = 0
        self._asking = False
        for onu in plan.onus:
            self.add_drop(onu)

    def add_drop(self, onu: OnuPlan) -> int:
        drop = self.plant.add_drop(onu.drop)
        self.onus.append(onu)
        self.status.append(_DETACHED)
        self.drop_of.setdefault(onu.drop.name, drop)
        return drop

    def remove_drop(self, drop: int) -> None:
        self.removed.add(drop)
        self._vacate(drop)
        if self.drop_of.get(name := self.onus[drop].drop.name) == drop:
            del self.drop_of[name]

    def drops(self) -> list[int]:
        return [drop for drop in range(len(self.onus)) if drop not in self.removed]

    def drops_named(self, serial: str) -> list[int]:
        """More than one while a serial number is duplicated."""
        return [drop for drop in self.drops() if self.onus[drop].drop.name == serial]

    def drop(self, serial: str) -> int:
        try:
            return self.drop_of[serial if serial in self.drop_of else format_serial(parse_serial(serial))]
        except (KeyError, ValueError, TypeError):
            raise NotFoundError(f"there is no ONU {serial!r}") from None

    def line(self, drop: int) -> OnuContext | None:
        """What the OLT knows under this ONU's serial number, if it has heard it."""
        onu = self.onus[drop]
        return self.olt.ports[onu.drop.port].lines.get(onu.onu.serial)

    # Hosts

    def attach(self, drops: Iterable[int]) -> Attachment:
        attachment = Attachment(self._attached)
        self._attached += 1
        self.attachments.append(attachment)
        self.seat(attachment, drops)
        self.log.emit("link", attached=True, onus=len(attachment.drops))
        return attachment

    def seat(self, attachment: Attachment, drops: Iterable[int]) -> None:
        for drop in drops:
            self.holder[drop] = attachment
            attachment.drops.add(drop)
            attachment.ports.add(self.onus[drop].drop.port)
            self.plant.refresh([drop])

    def detach(self, attachment: Attachment) -> None:
        if attachment not in self.attachments:
            return
        self.attachments.remove(attachment)
        self.log.emit("link", attached=False, onus=len(attachment.drops))
        for drop in sorted(attachment.drops):
            self._vacate(drop)
        for answered in (*attachment.asked, *(answered for _, answered in attachment.commands)):
            if answered:
                answered(_NOT_ATTACHED)
        attachment.asked.clear()

    def _vacate(self, drop: int) -> None:
        if attachment := self.holder.pop(drop, None):
            attachment.drops.discard(drop)
        self.status[drop] = _DETACHED
        if (line := self.line(drop)) and line.onu_id is not None:
            line.port.handle_poll_request(line.onu_id)

    def command(self, drop: int, name: str, arguments: dict[str, Any], answered: Answered | None = None) -> None:
        """It reaches the ONU in a step of its own, at the present time."""
        if attachment := self.holder.get(drop):
            attachment.commands.append((Command(drop, name, arguments), answered))
            self._asking = True
        elif answered:
            answered(_NOT_ATTACHED)

    # Steps

    def next_time(self) -> int:
        """The present time if something is still to be passed on, else the next frame in which anything happens."""
        if self._asking or self.olt.lasers or self.plant.has_news:
            return self.now
        soonest = self.now + FRAME
        if self.olt.busy:
            return soonest
        held = self._pending or self._of_onus
        due = min(self.olt.deadline, self.plant.deadline, held[0][0] if held else NEVER)
        for attachment in self.attachments:
            due = min(due, attachment.deadline)
        return max(soonest, next_frame(due))

    def begin(self, now: int) -> list[tuple[Attachment, Step]]:
        """Moves to `now`, which is no later than `next_time`, and gives the step for each host that it concerns."""
        plant, frames, moved = self.plant, [], now > self.now
        if moved:
            self.now = now
            frames = self.olt.advance(now, plant.deliver(now))
            if self.tap_frame:
                frames = [tapped for frame in frames for tapped in self.tap_frame(frame)]
        while self.olt.lasers:
            plant.set_laser(*self.olt.lasers.pop(0))
        lights: list[Light] = plant.take_lights() if plant.has_news else []
        steps, self._asking = [], False
        for attachment in self.attachments:
            drops, ports = attachment.drops, attachment.ports
            own_lights = [light for light in lights if light.drop in drops] if lights else lights
            own_frames = [frame for frame in frames if frame.port in ports]
            if own_frames or own_lights or attachment.commands or (moved and attachment.deadline <= now):
                damages = [one for at, frame in enumerate(own_frames) for one in plant.damage(at, frame, drops)]
                commands = [command for command, _ in attachment.commands]
                attachment.asked = [answered for _, answered in attachment.commands]
                attachment.commands = []
                steps.append((attachment, Step(now, own_lights, own_frames, damages, commands)))
        return steps

    def finish(self, attachment: Attachment, reply: Reply) -> None:
        """A host may speak only for its own drops."""
        drops = attachment.drops
        attachment.deadline = reply.deadline_ticks
        if reply.bursts:
            bursts = [burst for burst in reply.bursts if burst[0].drop in drops][: _MAX_BURSTS_PER_DROP * len(drops)]
            if len(bursts) < len(reply.bursts):
                self.log.discard("link", "foreign-burst")
            self.plant.launch([one for burst in bursts for one in self.tap_burst(burst)] if self.tap_burst else bursts)
        for request in reply.poll_requests:
            if request.drop in drops:
                self.olt.ports[self.onus[request.drop].drop.port].handle_poll_request(request.onu_id)
        earliest, latest = self.now - FRAME, self.now + SECOND // 100
        self._of_onus += [
            event if earliest <= event[0] <= latest else event._replace(ticks=self.now)
            for event in reply.events
            if self.drop_of.get(event[2] or "") in drops
        ]
        for drop, reported in reply.status:
            try:
                if drop in drops:
                    self.status[drop] = _read_status(reported)
            except WireError as error:
                self.log.discard(error.layer, error.cause)
        asked, attachment.asked = attachment.asked, []
        for index, answered in enumerate(asked):
            if answered:
                answered(
                    reply.results[index] if index < len(reply.results) else {"error": "the ONU's host gave no result"}
                )

    def release(self, everything: bool = False) -> list[Event]:
        """The events up to the present, in order. Those of an ONU lie ahead by the delay of its fibre."""
        own, ahead = self._pending, self._of_onus
        if not own and not ahead:
            return []
        ahead.sort(key=_TIME_AND_ONU)
        count = len(ahead) if everything else bisect_right(ahead, self.now, key=_TIME)
        released = sorted(own + ahead[:count], key=_TIME_AND_SIDE)  # odn, olt, onu
        del own[:], ahead[:count]
        return released
