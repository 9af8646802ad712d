"""Where the fuzzer's messages enter a port's traffic, and where it sees what became of them."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, NamedTuple

from ....lab.engine import Engine
from ....olt.line import OnuContext, OnuState
from ....olt.port import Layer, Port
from ....olt.tdm import TdmPort
from ....onu.onu import Onu
from ....protocol.link.light import Burst, BurstHeader, Downstream
from ....protocol.tc.ploam import Direction
from ..coverage import Pair
from ..mutators.mutation import spoil
from ..mutators.omci import omci_name
from ..mutators.ploam import ploam_name
from ..steps import HISTORY, Alter, Stream
from .oracles import BurstWatch, GrantWatch, RefusalWatch, Report, spy, unmoved

LIVE = (OnuState.SERVING, OnuState.SILENT, OnuState.TUNING)
"""In the other phases a TDM port hears an ONU only in quiet windows."""
_OMCI_CHECK_BYTES = 4
_MAX_REMEMBERED = 64


class Ambush(NamedTuple):
    """Waits for one message. `decide` gets its name and its bytes without the check; None lets it pass."""

    layer: Stream
    direction: Direction
    onu: str | None
    decide: Callable[[str, bytes], Alter | None]


class Wiretap:
    def __init__(self, engine: Engine, onus: list[Onu], report: Report) -> None:
        self._engine, self._onus, self._report = engine, onus, report
        self._port: Port[Any] = engine.olt.ports[0]
        self._by_name = {onu.log.onu: onu for onu in onus}
        self.ambush: Ambush | None = None
        self.muted = False
        self.pairs: set[Pair] = set()
        self.heard = 0
        """How many of the fuzzer's messages have reached an ONU."""
        self.sequence_numbers: deque[int] = deque([1], maxlen=2)
        """Those of the OLT's latest PLOAM messages."""
        self._own: dict[bytes, bool] = {}
        """The fuzzer's latest messages, and whether each is spoilt."""
        self._held: dict[tuple[Stream, Direction, str | None], Any] = {}
        self._history: dict[tuple[Stream, Direction], deque[Any]] = defaultdict(lambda: deque(maxlen=HISTORY))
        self._bursts = [BurstWatch(onu, report) for onu in onus]
        for onu in onus:
            RefusalWatch(onu, report)
            spy(onu, "receive_omci", partial(self._at_onu, onu, "omci"))
            spy(onu, "_receive_ploam", partial(self._at_onu, onu, "ploam"))
        for termination in self._port.terminations if isinstance(self._port, TdmPort) else ():
            GrantWatch(self._port, termination, report)  # pyright: ignore[reportArgumentType]
        self._port.tap, engine.tap_frame, engine.tap_burst = self._message, self._frame, self._burst

    def stand_down(self) -> None:
        self.muted, self.ambush = False, None
        self._held.clear()

    def name_of(self, layer: Layer, direction: Direction, data: bytes) -> str:
        return omci_name(direction, data) if layer == "omci" else ploam_name(self._port.ploams, direction, data)

    def seal(self, layer: Layer, direction: Direction, onu: Onu | None, message: bytes, spoilt: bool) -> bytes:
        """Adds the check that the receiver expects."""
        port: Any = self._port
        line = port.lines.get(onu.serial) if onu else None
        if layer == "omci":
            assert onu is not None
            own = direction == "down" or line is None
            sealed = onu.add_omci_mic(message, direction) if own else port.add_omci_mic(line, message, direction)
        else:
            message = message.ljust(port.ploams.size, b"\0")[: port.ploams.size - port.ploams.mic_bytes]
            if direction == "up":
                keys = getattr(line, "keys", None)
                key = keys.ploam_ik if keys and not port.ploams.uses_default_key(message, direction) else None
            else:
                key = onu.ploam_key(message, direction) if onu else None  # pyright: ignore[reportAttributeAccessIssue]
            sealed = port.ploams.add_mic(message, direction, key)
        sealed = spoil(sealed) if spoilt else sealed
        if len(self._own) >= _MAX_REMEMBERED:
            del self._own[next(iter(self._own))]
        self._own[sealed] = spoilt
        return sealed

    # At the receivers

    def _at_onu(self, onu: Any, layer: Layer, receive: Callable[[bytes], None], data: bytes) -> None:
        spoilt = self._own.get(data)
        if spoilt is None:
            return receive(data)
        self.heard += 1
        if spoilt:
            with unmoved(onu, layer, self._report):
                return receive(data)
        if layer == "omci":
            valid = onu.omcc_up and onu.add_omci_mic(data[:-_OMCI_CHECK_BYTES], "down") == data
        else:
            ploams = onu.ploams
            valid = onu.is_addressed(ploams.address(data)) and ploams.verify(data, "down", onu.ploam_key(data, "down"))
        if valid:
            self.pairs.add(Pair(onu.standard.value, "onu", onu.state.value, layer, self.name_of(layer, "down", data)))
        return receive(data)

    def at_olt(self, layer: Layer, line: OnuContext | None, data: bytes) -> AbstractContextManager[None]:
        """Surrounds the OLT's handling of a message."""
        spoilt = self._own.get(data)
        if line is None or spoilt is None:
            return nullcontext()
        name = self.name_of(layer, "up", data)
        line.log.emit(layer, direction="up", name=name, hex=data.hex(), forged=True)
        if spoilt:
            return unmoved(line, layer, self._report)
        ploams = self._port.ploams
        own = (line.onu_id,) if line.phase in LIVE else (line.onu_id, ploams.broadcast_onu_id)
        if line.omcc_up if layer == "omci" else ploams.address(data) in own:
            self.pairs.add(Pair(self._port.standard.value, "olt", line.phase.value, layer, name))
        return nullcontext()

    # On the way

    def _message(
        self, port: Port[Any], layer: Layer, direction: Direction, line: OnuContext | None, data: bytes
    ) -> Iterable[bytes]:
        if layer == "ploam" and direction == "down":
            if line and port.ploams.header.size > 2:
                self.sequence_numbers.append(data[3])
            if self.muted:
                return ()
        if self.ambush is None and not self._held:
            self._history[layer, direction].append(data)
            return (data,)
        onu = self._by_name.get(line.name if line else port.sender_of(data, direction))
        message = data[: -(port.ploams.mic_bytes if layer == "ploam" else _OMCI_CHECK_BYTES)]

        def mutated(step: Alter) -> bytes:
            return self.seal(layer, direction, onu, step.mutation.apply(message), step.spoilt)

        name, serial = self.name_of(layer, direction, data), onu.log.onu if onu else None
        passing = self._pass(layer, direction, serial, name, data, message, mutated)
        if direction == "down":
            return passing
        return self._watched(layer, port.lines.get(onu.serial) if onu else None, passing)

    def _watched(self, layer: Layer, line: OnuContext | None, passing: list[bytes]) -> Iterator[bytes]:
        for data in passing:
            with self.at_olt(layer, line, data):
                yield data

    def _frame(self, frame: Downstream) -> list[Downstream]:
        def mutated(step: Alter) -> Downstream:
            return frame._replace(data=step.mutation.apply(frame.data))

        return self._pass("frame", "down", None, f"{len(frame.data)} bytes", frame, frame.data, mutated)

    def _burst(self, burst: Burst) -> list[Burst]:
        header, data = burst
        self._bursts[header.drop].launched(burst, self._engine.status[header.drop].state)

        serial = self._onus[header.drop].log.onu
        passing = self._pass(
            "frame", "up", serial, f"{len(data)} bytes", data, data, lambda step: step.mutation.apply(data)
        )
        if passing == [data]:
            return [burst]
        others = [one for one in passing if one != data]  # an earlier burst takes this one's grant
        fields = header.as_dict()
        del fields["length"]
        return [(BurstHeader(**fields, length=len(one)), one) for one in others[:1] or passing]

    def _pass(
        self,
        layer: Stream,
        direction: Direction,
        serial: str | None,
        name: str,
        item: Any,
        message: bytes,
        mutated: Callable[[Alter], Any],
    ) -> list[Any]:
        """What goes on in place of a message, frame or burst."""
        history, ambush, step = self._history[layer, direction], self.ambush, None
        overtaken = [self._held.pop(key)] if self._held and (key := (layer, direction, serial)) in self._held else []
        if ambush and ambush[:2] == (layer, direction) and ambush.onu in (None, serial):
            step = ambush.decide(name, message)
        passing = [item]
        if step:
            self.ambush = None
            if step.effect == "mutate":
                passing = [mutated(step)]
            elif step.effect == "repeat":
                passing = [item, item]
            elif step.effect == "replay" and history:
                passing = [history[-min(step.back, len(history))], item]
            elif step.effect in ("drop", "reorder"):
                passing = []
            if step.effect == "reorder":
                self._held[layer, direction, serial] = item
        history.append(item)
        return passing + overtaken
