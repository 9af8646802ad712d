"""Joins hosts' wires to the UNIs and the NNI."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from time import monotonic

from ...lab.engine import CommandResult
from ...lab.session import Session
from ...protocol import ethernet
from ...protocol.errors import ConfigError
from ...protocol.sim.events import Event
from .attachment import Attachment, Place, Tap, Udp
from .sockets import DatagramWire, StreamWire
from .tap import TapWire
from .wire import Receiver, Wire

MAX_ATTACHMENTS = 512
MAX_FRAME_BYTES = 9216
MAX_FRAMES_PER_STEP = 1024
"""From all hosts together. More are dropped, so that a flood cannot pile up while the emulator is busy."""
_MIN_FRAME_BYTES = 60
_MAX_DISCARD_EVENTS_PER_S = 100


class PatchPanel:
    """A host's frame enters as `inject` would send it, and it gets each frame that leaves the PON at its place."""

    def __init__(self, session: Session, attachments: Sequence[Attachment]) -> None:
        """Raise `ConfigError` for a place that the network lacks."""
        _check(session, attachments)
        self.wires: dict[str, str] = {}
        """Where each place's host finds its wire, once that is open."""
        self._session = session
        self._attachments = attachments
        self._plugged: dict[str | None, list[tuple[Place, Wire]]] = {}
        """By ONU; None is the NNI."""
        self._stack = ExitStack()
        self._step_ticks = 0
        self._frames_in_step = 0
        self._second_began_s = 0.0
        self._discards = 0

    async def start(self) -> None:
        for attachment in self._attachments:
            place = attachment.place
            wire = _make_wire(attachment, partial(self._from_host, place))
            self.wires[str(place)] = await wire.open()
            self._stack.callback(wire.close)
            self._plugged.setdefault(place.onu, []).append((place, wire))
        self._stack.callback(self._session.subscribe(self._to_hosts))

    def stop(self) -> None:
        self._stack.close()

    def _from_host(self, place: Place, frame: bytes) -> None:
        session = self._session
        engine = session.engine
        if engine.now != self._step_ticks:
            self._step_ticks = engine.now
            self._frames_in_step = 0
        self._frames_in_step += 1
        if session.paused:
            return
        if self._frames_in_step > MAX_FRAMES_PER_STEP:
            self._discard("too-many")
            return
        if not ethernet.HEADER_BYTES <= len(frame) <= MAX_FRAME_BYTES:
            self._discard("bad-length")
            return
        frame = frame.ljust(_MIN_FRAME_BYTES, b"\0")  # as the host's network card would
        if place.vlan:
            frame = ethernet.retag(frame, add=[ethernet.Tag(place.vlan)])
        session.recording.give_up("real hosts have sent frames, which a scenario cannot repeat")
        if place.onu is None:
            session.olt.switch.receive_from_nni(frame)
        elif (drop := engine.drop_of.get(place.onu)) is None:
            self._discard("unknown-onu")
        else:
            engine.command(drop, "inject", {"uni": place.uni, "frame": frame.hex(), "count": 1}, self._check_result)
            session.wake()

    def _check_result(self, result: CommandResult) -> None:
        if "error" in result:
            self._discard("refused-by-onu")

    def _discard(self, cause: str) -> None:
        if monotonic() - self._second_began_s > 1:
            self._second_began_s = monotonic()
            self._discards = 0
        self._discards += 1
        if self._discards <= _MAX_DISCARD_EVENTS_PER_S:
            self._session.engine.log.about(None).discard("host", cause)
            self._session.wake()  # so that the event is published

    def _to_hosts(self, event: Event) -> None:
        if event.event != "frame" or event.fields["at"] == "host":
            return
        for place, wire in self._plugged.get(event.onu if event.fields["at"] == "uni" else None, ()):
            if place.uni not in (None, event.fields.get("uni")):
                continue
            frame = bytes.fromhex(event.fields["hex"])
            if place.vlan is None:
                wire.send(frame)
            elif (tags := ethernet.tags(frame)) and tags[0].vid == place.vlan:
                wire.send(ethernet.retag(frame, remove=1))


def _make_wire(attachment: Attachment, receive: Receiver) -> Wire:
    where = attachment.wire
    if isinstance(where, Udp):
        return DatagramWire(where, receive)
    if isinstance(where, Tap):
        return TapWire(where, receive)
    return StreamWire(where, receive)


def _check(session: Session, attachments: Sequence[Attachment]) -> None:
    if len(attachments) > MAX_ATTACHMENTS:
        raise ConfigError(f"--attach: there can be {MAX_ATTACHMENTS} hosts")
    plan = session.plan
    onus = {onu.drop.name: onu for onu in (*plan.onus, *(step.added for step in plan.scenario if step.added))}
    places = [attachment.place for attachment in attachments]
    for place in places:
        if places.count(place) > 1:
            raise ConfigError(f"--attach: {place} is given twice")
        if place.onu is None:
            continue
        if place.onu not in onus:
            raise ConfigError(f"--attach: the network has no ONU {place.onu}")
        onu = onus[place.onu].onu
        if not onu.standard.spec.tdm:
            raise ConfigError(f"--attach: {place.onu} is a PtP WDM ONU, which carries no Ethernet frames")
        unis = len(onu.profile.uni_names)
        if place.uni is not None and place.uni >= unis:
            raise ConfigError(f"--attach: {place.onu} has no UNI {place.uni}: it has {unis}, numbered from 0")
