"""Where the fuzzer's messages enter the traffic towards outside software, knowing only what the OLT knows."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from time import monotonic
from typing import Any

from ....lab.engine import Engine
from ....olt.line import OnuContext
from ....olt.port import Layer, Port
from ....protocol.link.light import Downstream
from ....protocol.tc.ploam import Direction
from ..coverage import Pair
from ..mutators.mutation import spoil
from ..mutators.omci import omci_name
from ..mutators.ploam import ploam_name
from ..steps import HISTORY, Alter, Stream

Decide = Callable[[str | None, bytes], Alter | None]
"""Gets a message's name and its bytes without the check. None lets it pass."""

_OMCI_CHECK_BYTES = 4


class Tap:
    """It alters what goes in one direction, and only what concerns the victim."""

    def __init__(self, engine: Engine, direction: Direction) -> None:
        self._engine = engine
        self.direction: Direction = direction
        self.victim = ""
        self.ambush: tuple[Stream, Decide] | None = None
        self.muted = False
        self.pairs: set[Pair] = set()
        self.asked: dict[str, bytes] = {}
        """The latest OMCI request to each ONU."""
        self.passed = 0
        """How many messages of its own the victim has sent to a manager."""
        self.active_s = monotonic()
        self._held: dict[Stream, Any] = {}
        self._history: dict[Stream, deque[Any]] = defaultdict(lambda: deque(maxlen=HISTORY))
        for port in engine.olt.ports:
            port.tap = self._message
        if direction == "down":
            engine.tap_frame = self._frame

    def aim_at(self, serial: str) -> None:
        self.victim, self.passed, self.drop = serial, 0, self._engine.drop(serial)
        self.port: Port[Any] = self._engine.olt.ports[self._engine.onus[self.drop].drop.port]
        self._history.clear()

    @property
    def line(self) -> OnuContext | None:
        return self._engine.line(self.drop)

    def stand_down(self) -> None:
        self.muted, self.ambush = False, None
        self._held.clear()

    def name_of(self, layer: Layer, data: bytes) -> str:
        direction = self.direction
        return omci_name(direction, data) if layer == "omci" else ploam_name(self.port.ploams, direction, data)

    def send(self, layer: Layer, message: bytes, spoilt: bool) -> None:
        line = self.line
        if layer == "ploam" or (line and line.in_service):
            self.port.inject(layer, self.direction, line, self._forged(layer, message, spoilt))

    def _forged(self, layer: Layer, message: bytes, spoilt: bool) -> bytes:
        """Adds the check that the receiver expects, and notes what it is about to get."""
        port, line, direction = self.port, self.line, self.direction
        state = self._engine.status[self.drop].state
        if layer == "omci":
            sealed = port.add_omci_mic(line, message, direction)
        else:
            message = message.ljust(port.ploams.size, b"\0")[: port.ploams.size - port.ploams.mic_bytes]
            keys = getattr(line, "keys", None)
            key = keys.ploam_ik if keys and not port.ploams.uses_default_key(message, direction) else None
            sealed = port.ploams.add_mic(message, direction, key)
        sealed, name = spoil(sealed) if spoilt else sealed, self.name_of(layer, message)
        if direction == "up" and line:
            line.log.emit(layer, direction=direction, name=name, hex=sealed.hex(), forged=True)
            self.pairs.add(Pair(port.standard.value, "olt", line.phase.value, layer, name))
        elif not spoilt:
            self.pairs.add(Pair(port.standard.value, "onu", state.value, layer, name))
        return sealed

    def _message(
        self, port: Port[Any], layer: Layer, direction: Direction, line: OnuContext | None, data: bytes
    ) -> Iterable[bytes]:
        if line and layer == "omci":
            if direction == "down":
                self.asked[line.name] = data
                if not self.victim:  # a manager may care for only some ONUs
                    self.aim_at(line.name)
            if line.name == self.victim:
                self.active_s = monotonic()
        concerns_victim = self.victim and port is self.port and (line is None or line.name == self.victim)
        if direction != self.direction or not concerns_victim or (layer == "ploam" and direction == "up"):
            return (data,)
        if layer == "ploam" and self.muted:
            return ()
        message = data[: -(port.ploams.mic_bytes if layer == "ploam" else _OMCI_CHECK_BYTES)]

        def mutated(step: Alter) -> bytes:
            return self._forged(layer, step.mutation.apply(message), step.spoilt)

        passing = self._pass(layer, self.name_of(layer, data), data, message, mutated)
        self.passed += direction == "up"
        return passing

    def _frame(self, frame: Downstream) -> list[Downstream]:
        if not self.victim or frame.port != self.port.index:
            return [frame]
        return self._pass(
            "frame", None, frame, frame.data, lambda step: frame._replace(data=step.mutation.apply(frame.data))
        )

    def _pass(
        self, layer: Stream, name: str | None, item: Any, message: bytes, mutated: Callable[[Alter], Any]
    ) -> list[Any]:
        history, passing = self._history[layer], [item]
        overtaken = [self._held.pop(layer)] if layer in self._held else []
        if self.ambush and self.ambush[0] == layer and (step := self.ambush[1](name, message)):
            self.ambush, passing = None, outcome(step, item, history, mutated)
            if step.effect == "reorder":
                self._held[layer] = item
        history.append(item)
        return passing + overtaken


def outcome(step: Alter, item: Any, history: deque[Any], mutated: Callable[[Alter], Any]) -> list[Any]:
    if step.effect == "mutate":
        return [mutated(step)]
    earlier = [history[-min(step.back, len(history))]] if history else []
    return {"repeat": [item, item], "replay": [*earlier, item]}.get(step.effect, [])
