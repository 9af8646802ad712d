"""Plays steps on one port with the oracles watching. Exploring, shrinking and replaying all go through here."""

import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....lab.actions.base import parse_action
from ....lab.lab import Lab
from ....lab.plan import Plan
from ....lab.results import OnuView
from ....lab.transport.capture import Capture
from ....olt.line import OnuContext, OnuState
from ....olt.port import Port
from ....onu.onu import Onu
from ....onu.states import OPERATING, State
from ....protocol.errors import ActionError
from ....protocol.link import datagrams as link
from ....protocol.sim.clock import FRAME, SECOND
from ....protocol.standards import Standard
from ....protocol.tc.ploam import Direction
from ..mutators.faults import remedies
from ..mutators.mutation import Spot
from ..steps import Act, Alter, Mute, Recover, Send, Step, Stream, Wait
from . import resources
from .oracles import Breach, spy
from .resources import Hang, census, watchdog
from .tap import LIVE, Ambush, Wiretap

FRAMES_PER_S = SECOND // FRAME
RECOVERY_S = 180
_STEADY_S = 2
_MAX_RECOVERY_STEPS = 150_000
_DELIVERY_FRAMES = 8
_AMCC_SLOWNESS = 80
_MAX_WAIT_STEPS = 300
_FLOOD_ROUNDS = (12, 48, 256, 1024, 2816, 256)
"""The last begins beyond the 4,096 entries of the largest store that a field can fill."""
_ROOT = Path(__file__).resolve().parents[3]


class _Breached(Exception):
    """Leaves the steps, since an oracle has spoken."""


class Rig(Lab):
    def __init__(self, plan: Plan, capture: Capture | None = None) -> None:
        super().__init__(plan, history=0)
        self.__enter__()
        self.engine, host = self._session.engine, self._session.link.host
        assert host is not None
        self.port: Port[Any] = self.engine.olt.ports[0]
        wavelengths = self.port.settings.wavelengths
        self.channels = wavelengths.plan.channels if wavelengths else 0
        self.point_to_point = self.port.standard is Standard.PTP_WDM
        self.slowness = _AMCC_SLOWNESS if self.point_to_point else 1
        """How many frames a message takes."""
        self.script: list[Step] = []
        self.breach: Breach | None = None
        self.units: dict[str, Onu] = {}
        self.able: list[str] = []
        """The ONUs that came into service before anything was done to them."""
        self.engine_steps = 0
        self._host, self._beats = host, 0
        if capture:
            self._session.datagram_taps.append(capture.datagram)
            spy(host, "step", self._capture_last_step)

    def _capture_last_step(self, take: Callable[[link.Step], link.Reply], step: link.Step) -> link.Reply:
        try:
            return take(step)
        except BaseException:
            self._session.tap_datagrams([(self.engine.attachments[0], step)], [None])
            raise

    @contextmanager
    def judging(self) -> Iterator[None]:
        """Everything is done inside this. Afterwards `breach` tells what went wrong, if anything."""
        try:
            with watchdog(lambda: (self.engine.now, self._beats)):
                yield
        except _Breached:
            pass
        except (Exception, Hang) as error:
            self._report(_breach_of(error))

    def _report(self, breach: Breach) -> None:
        self.breach = self.breach or breach

    def bring_up(self) -> None:
        self._drive(self._session.flush())
        self.units = {onu.drop.name: self._host.onu(drop) for drop, onu in enumerate(self.engine.onus)}
        self.wiretap = Wiretap(self.engine, list(self.units.values()), self._report)
        self._run(20 * FRAMES_PER_S, lambda: all(map(self._has_arrived, self.units)))
        self.able = [serial for serial in self.units if self.is_synced(serial)]

    def _has_arrived(self, serial: str) -> bool:
        line = self.line(serial)
        return self.is_synced(serial) or (line is not None and line.phase is OnuState.WAITING)

    # Looking

    def line(self, serial: str) -> OnuContext | None:
        return self.port.lines.get(self.units[serial].serial)

    def phase(self, serial: str) -> OnuState | None:
        return line.phase if (line := self.line(serial)) else None

    def is_heard(self, serial: str) -> bool:
        """Whether the OLT would take a message from this ONU outside a quiet window."""
        return (phase := self.phase(serial)) in LIVE or (phase is not None and self.point_to_point)

    def in_service(self, serial: str) -> bool:
        onu, line = self.units[serial], self.line(serial)
        return onu.state in OPERATING and line is not None and line.in_service and line.phase is OnuState.SERVING

    def is_synced(self, serial: str) -> bool:
        manager = line.manager if (line := self.line(serial)) and self.in_service(serial) else None
        return manager is not None and manager.settled and (manager.synced or not self.port.settings.omci.enabled)

    # Steps

    def play_all(self, steps: Iterable[Step]) -> Breach | None:
        with self.judging():
            self.bring_up()
            for step in steps:
                self.play(step)
        return self.breach

    def play(self, step: Step) -> None:
        if isinstance(step, Alter):
            where = step.layer, step.direction, step.onu
            self.intercept(*where, step.frames, lambda name, _: step if step.name in (None, name) else None)
            return
        self.script.append(step)
        self._beats += 1
        match step:
            case Send(flood=None):
                self._send(step, step.hex)
            case Send():
                self._flood(step)
            case Wait():
                self._run(step.frames, self._awaited(step))
            case Act(action):
                self._act(action)
            case Mute(on):
                self.wiretap.muted = on
            case Recover():
                self._recover()
        if self.breach:
            raise _Breached

    def wait(self, step: Wait) -> None:
        """Gives up early on a port that is busy, and puts in the script how long it did wait."""
        awaited, began, last = self._awaited(step), self.engine.now, self.engine_steps + _MAX_WAIT_STEPS
        self.script.append(step)
        self._run(step.frames, lambda: self.engine_steps >= last or awaited())
        if self.engine_steps >= last:
            self.script[-1] = replace(step, frames=(self.engine.now - began) // FRAME)

    def intercept(
        self,
        layer: Stream,
        direction: Direction,
        onu: str | None,
        frames: int,
        decide: Callable[[str, bytes], Alter | None],
    ) -> bool:
        """Whether a message came. The script gets what was decided, or else the wait."""
        wiretap, script = self.wiretap, self.script

        def noted(name: str, message: bytes) -> Alter | None:
            if step := decide(name, message):
                script[-1] = step
            return step

        script.append(Wait(frames))
        wiretap.ambush = Ambush(layer, direction, onu, noted)
        self._run(frames, lambda: wiretap.ambush is None)
        wiretap.ambush = None
        return isinstance(script[-1], Alter)

    def _run(self, frames: int, condition: Callable[[], object] = bool) -> None:
        def is_over() -> object:
            self.engine_steps += 1
            return self.breach or condition()

        self._drive(self._session.run_to(self.engine.now + frames * FRAME, is_over))
        if self.breach:
            raise _Breached

    def _awaited(self, step: Wait) -> Callable[[], object]:
        serial = step.onu
        if serial is None:
            return bool
        if step.until:
            return lambda: (self.is_synced if step.until == "synced" else self.in_service)(serial)
        onu = self.units[serial]
        return lambda: step.state in (None, onu.state) and step.phase in (None, self.phase(serial))

    def _act(self, action: dict[str, Any]) -> None:
        with suppress(ActionError):
            self._drive(self._session.begin(parse_action(action)))

    def _send(self, step: Send, message: bytes) -> None:
        onu, line, wiretap = self.units[step.onu], self.line(step.onu), self.wiretap
        sealed = wiretap.seal(step.layer, step.direction, onu, message, step.spoilt)
        if step.direction == "up":
            if self.is_heard(step.onu):
                with wiretap.at_olt(step.layer, line, sealed):
                    self.port.inject(step.layer, "up", line, sealed)
            self._run(not step.hurried)
            return
        astray = step.layer == "ploam" and line is not None and (line.channel or 0) != onu.receiver.channel
        heard = wiretap.heard
        self.port.inject(step.layer, "down", None if astray else line, sealed)
        self._run(0 if step.hurried else _DELIVERY_FRAMES * self.slowness, lambda: wiretap.heard != heard)

    def _flood(self, step: Send) -> None:
        """Goes on only for as long as the receiver's memory grows with each round."""
        assert step.flood is not None
        spot, sent = Spot("", *step.flood), 0
        roots = [self.units[step.onu]] if step.direction == "down" else [self.port]
        before = census(roots, self.wiretap)
        growth = before
        for count in _FLOOD_ROUNDS:
            for _ in range(count):
                message = spot.set_to(spot.read(step.hex) + sent).apply(step.hex)
                sent += 1
                if step.layer == "omci" and (tid := int.from_bytes(step.hex[:2])):  # else it would be a repeat
                    message = ((tid + sent) % 0xFFFF + 1).to_bytes(2) + message[2:]
                self._send(step, message)
            after = census(roots, self.wiretap)
            if after.total() - before.total() < count // 2:
                return
            growth, before = after - before, after
        owner = growth.most_common(1)[0][0]
        self._report(Breach("memory", owner, f"{owner} still grows with each message after {sent:,} of them"))

    def _recover(self) -> None:
        self.wiretap.stand_down()
        self._run(FRAMES_PER_S // 10)  # what the fuzzer has sent takes its effect
        for order in remedies(list(self.units), 0, self.channels):
            self._act(order)
        first_step = self.engine_steps
        for second in range(0, RECOVERY_S, _STEADY_S):
            if second < 6 * _STEADY_S:
                self._undo_orders()
            activations = self._standing()
            for serial in filter(self.is_synced, self.able):
                self._act({"do": "audit", "onu": serial})
            self._run(_STEADY_S * FRAMES_PER_S, lambda: self.engine_steps - first_step > _MAX_RECOVERY_STEPS)
            if self.engine_steps - first_step > _MAX_RECOVERY_STEPS:
                text = f"the port is still busy {_MAX_RECOVERY_STEPS:,} frames after the last fault"
                return self._report(Breach("hang", "busy", text))
            if None not in activations and activations == self._standing():
                return None
        serial = next((serial for serial in self.able if not self.is_synced(serial)), self.able[0])
        why = OnuView(self.engine, self.engine.drop(serial)).why() or "does not stay in service"
        where = f"{self.units[serial].state} with its line {self.phase(serial) or 'unknown'}"
        text = f"{RECOVERY_S} s after the last fault {serial} is in {where}: {why}"
        signature = f"{self.port.standard} {'not synchronised' if self.in_service(serial) else 'out of service'}"
        return self._report(Breach("recovery", signature, text))

    def _standing(self) -> list[int | None]:
        return [line.activations if (line := self.line(one)) and self.is_synced(one) else None for one in self.able]

    def _undo_orders(self) -> None:
        """What an operator has to do, since by the standards an ONU that obeyed a valid order stays as it is."""
        for serial, onu in self.units.items():
            line = self.line(serial)
            if onu.state is State.O7 or (line and line.phase is OnuState.DISABLED):
                self._act({"do": "enable", "onu": serial})
            elif onu.state in OPERATING and (line is None or line.onu_id != onu.onu_id):
                self._act({"do": "power_off", "onu": serial, "gasp": False})
                self._act({"do": "power_on", "onu": serial})


def _breach_of(error: BaseException) -> Breach:
    frames = traceback.extract_tb(error.__traceback__)
    inside = [(frame, Path(frame.filename).resolve()) for frame in frames]
    places = [(frame, path.relative_to(_ROOT).as_posix()) for frame, path in inside if path.is_relative_to(_ROOT)]
    places = [(frame, path) for frame, path in places if "site-packages" not in path]
    if isinstance(error, Hang):
        places = [(frame, path) for frame, path in places if not path.startswith("tools/fuzz")] or places
    trace = "\n".join(f"{path}:{frame.lineno} in {frame.name}" for frame, path in places[-12:])
    place = f"{places[-1][0].name} ({places[-1][1]})"
    if isinstance(error, Hang):
        return Breach("hang", "loop", f"no progress in {resources.HANG_S:g} s of processor time, in {place}", trace)
    kind = type(error).__name__
    return Breach("exception", f"{kind} in {place}", f"{kind} in {place}: {str(error)[:300]}", trace)
