"""Watching an ONU from outside: a hook around what it receives, and a snapshot of its state."""

from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import is_dataclass
from enum import Enum

from ..protocol.alarms import AlarmSet
from ..protocol.omci.mib import Mib
from ..protocol.sim.clock import Scheduler, Timer
from ..protocol.tc.framing import DownFrame

_NOT_STATE = frozenset({"counted", "_meter", "_counted_until", "_errors", "message", "model", "observer"})
"""The counters, the PLOAM message being handled, the model that ONUs share, and the hook itself."""


class OnuObserver:
    """What an ONU calls once it is set as `Onu.observer`. Override the methods that you need.

    The ONU handles each input inside the context that is returned, so an observer can compare its state before and
    after. The contexts of a frame's messages lie inside that of the frame.
    """

    def receiving_frame(self, frame: DownFrame, arrival_ticks: int) -> AbstractContextManager[None]:
        """Surround the handling of a decoded downstream frame, or of the parts of it that concern the ONU."""
        return nullcontext()

    def receiving_ploam(self, data: bytes) -> AbstractContextManager[None]:
        """Surround the handling of a PLOAM message, whose address and CRC or MIC are not yet checked."""
        return nullcontext()

    def receiving_omci(self, data: bytes) -> AbstractContextManager[None]:
        """Surround the handling of an OMCI message, whose CRC or MIC is not yet checked."""
        return nullcontext()

    def sending_omci(self, message: bytes) -> None:
        """Take note of an OMCI message, without its CRC or MIC, that the agent is about to queue."""


def snapshot_of(onu: object) -> dict[str, object]:
    """Copy the attributes of an ONU and of all its parts, each under its dotted path.

    The attributes are found by inspection, so that state which is added later is covered too.
    """
    snapshot: dict[str, object] = {}
    seen = {id(onu)}
    pending = deque([("", onu)])
    while pending:
        prefix, part = pending.popleft()
        for name, value in _attributes(part):
            if name in _NOT_STATE:
                continue
            if not _is_part(value):
                snapshot[prefix + name] = _comparable(value)
            elif id(value) not in seen:
                seen.add(id(value))
                pending.append((f"{prefix}{name}.", value))
    return snapshot


def _attributes(part: object) -> Iterator[tuple[str, object]]:
    yield from getattr(part, "__dict__", {}).items()
    for kind in type(part).__mro__:
        for name in getattr(kind, "__slots__", ()):
            yield name, getattr(part, name, None)


def _is_part(value: object) -> bool:
    """Tell whether a value is a mutable object of this package."""
    is_ours = type(value).__module__.startswith(f"{__package__}.")
    return is_ours and not isinstance(value, tuple | Enum) and not is_dataclass(value)


def _comparable(value: object) -> object:
    match value:
        case list() | dict() | set() | bytearray() | deque():
            return value.copy()
        case Timer():
            return value.due
        case Scheduler():
            return value.deadline
        case AlarmSet():
            return value.standing
        case Mib():
            return value, value.revision
        case _:
            return value
