"""Where faults and the fuzzer get at a port's PLOAM and OMCI messages."""

from collections.abc import Callable, Iterable
from typing import Literal

from ..protocol.tc.ploam import Direction
from .context import OnuContext

Layer = Literal["ploam", "omci"]


class TapPoint:
    """Every message passes here with its CRC or MIC: just before it is sent, or just before it is verified."""

    def __init__(self) -> None:
        self.tap: Callable[[Layer, Direction, OnuContext | None, bytes], Iterable[bytes]] | None = None

    def pass_through(self, layer: Layer, direction: Direction, onu: OnuContext | None, data: bytes) -> Iterable[bytes]:
        """Return what goes on in place of a message. `onu` is None for a broadcast or an unregistered ONU."""
        return self.tap(layer, direction, onu, data) if self.tap else (data,)
