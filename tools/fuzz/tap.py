"""Where the fuzzer gets at a port's messages, frames and bursts on their way."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from ...olt.management import Layer
from ...protocol.link.light import Downstream
from ...protocol.omci.message import MIC_BYTES
from ...protocol.tc.ploam import Direction
from .coverage import Pair
from .mutators.omci import omci_name
from .mutators.ploam import ploam_name
from .olt_port import OltPort
from .steps import HISTORY, Alter, Stream

_Item = TypeVar("_Item")

Decide = Callable[[str | None, bytes], Alter | None]
"""Takes a message's name and its bytes without the CRC or MIC. Returns what to do to it, or None to let it pass."""


class Intercept(NamedTuple):
    """A request to alter the next message, frame or burst of one stream."""

    layer: Stream
    direction: Direction
    onu: str | None
    """None for that of any ONU."""
    decide: Decide


class _Buffer(Generic[_Item]):
    """What a tap remembers of one stream in one direction."""

    def __init__(self) -> None:
        self.history: deque[_Item] = deque(maxlen=HISTORY)
        self.held: dict[str | None, _Item] = {}
        """By ONU, an item that waits to be overtaken by the next."""

    def pass_on(
        self, item: _Item, serial: str | None, step: Alter | None, mutate: Callable[[Alter], _Item]
    ) -> list[_Item]:
        """Return what goes on in place of an item, to which `step` is done."""
        overtaken = [self.held.pop(serial)] if serial in self.held else []
        passing: list[_Item] = []
        if step is None:
            passing = [item]
        elif step.effect == "mutate":
            passing = [mutate(step)]
        elif step.effect == "repeat":
            passing = [item, item]
        elif step.effect == "replay" and self.history:
            passing = [self.history[-min(step.back, len(self.history))], item]
        elif step.effect == "replay":
            passing = [item]
        elif step.effect == "reorder":
            self.held[serial] = item
        self.history.append(item)
        return passing + overtaken


class Tap:
    """Carries out an `Intercept` on a port's traffic. A subclass feeds it that traffic, and records the coverage."""

    def __init__(self, port: OltPort) -> None:
        self.port = port
        self.intercept: Intercept | None = None
        """It becomes None again once it has altered something."""
        self.muted = False
        """The OLT's own PLOAM messages are dropped."""
        self.pairs: set[Pair] = set()
        self._buffers: dict[tuple[Stream, Direction], _Buffer[bytes]] = defaultdict(_Buffer)
        self._frames: _Buffer[Downstream] = _Buffer()

    def stop_interfering(self) -> None:
        """Let everything pass from now on. What is being held back is lost."""
        self.muted = False
        self.intercept = None
        for buffer in (*self._buffers.values(), self._frames):
            buffer.held.clear()

    def name_of(self, layer: Layer, direction: Direction, data: bytes) -> str:
        return omci_name(direction, data) if layer == "omci" else ploam_name(self.port.ploams, direction, data)

    def _fitted(self, layer: Layer, message: bytes) -> bytes:
        """Pad or cut a PLOAM message to the one length that a frame can carry. OMCI may have any."""
        if layer == "omci":
            return message
        size = self.port.ploams.size - self.port.ploams.mic_bytes
        return message.ljust(size, b"\0")[:size]

    def _decide(
        self, layer: Stream, direction: Direction, serial: str | None, name: str | None, data: bytes
    ) -> Alter | None:
        """Offer something that passes to the intercept, and return what that wants done to it."""
        intercept = self.intercept
        if intercept is None or intercept.layer != layer or intercept.direction != direction:
            return None
        if intercept.onu not in (None, serial):
            return None
        step = intercept.decide(name, data)
        if step:
            self.intercept = None
        return step

    def _pass_message(
        self,
        layer: Layer,
        direction: Direction,
        serial: str | None,
        data: bytes,
        add_mic: Callable[[bytes, bool], bytes],
    ) -> list[bytes]:
        """Return what goes on in place of a message. `add_mic` takes the mutated bytes, and whether to corrupt it."""
        mic_bytes = self.port.ploams.mic_bytes if layer == "ploam" else MIC_BYTES
        message = data[:-mic_bytes]
        step = self._decide(layer, direction, serial, self.name_of(layer, direction, data), message)
        return self._buffers[layer, direction].pass_on(
            data, serial, step, lambda step: add_mic(step.mutation.apply(message), step.bad_mic)
        )

    def _pass_frame(self, frame: Downstream, name: str | None) -> list[Downstream]:
        """Return what goes on in place of a downstream frame."""
        step = self._decide("frame", "down", None, name, frame.data)
        return self._frames.pass_on(
            frame, None, step, lambda step: frame._replace(data=step.mutation.apply(frame.data))
        )
