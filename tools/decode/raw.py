"""What the readers produce: raw messages, and a report on the rest of the input."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from ...lab.dumps import Dump
from ...protocol.json_types import JsonObject
from ...protocol.standards import Standard
from ...protocol.tc.ploam import Direction
from . import omci_detection

Layer = Literal["omci", "ploam"]
MAX_WARNINGS = 20
_MAX_NAMED_LINES = 5
_Value = TypeVar("_Value")


@dataclass(slots=True)
class RawMessage:
    """One message's bytes, as far as the input holds them, and what the input says about it."""

    layer: Layer
    data: bytes
    direction: Direction | None = None
    time_s: float | None = None
    unit: str = "line"
    position: int = 0
    """The number of the line or packet, from 1."""
    onu: str | None = None
    port: int | None = None
    standard: Standard | None = None
    emulated: bool = False
    """It comes from a run of ponemu, where a serial number is the ONU's name and no secret."""
    order: int | None = None
    """A stamp to sort by, in logs that keep the two directions apart."""
    notes: tuple[str, ...] = ()
    likely_standard: Standard | None = None
    """The standard to assume where the bytes fit several."""
    of_whole_pon: bool = False
    """The input holds all the ONUs of a PON, so a message without `onu` is a broadcast or a stranger's."""
    timed_from_start: bool = False
    """`time_s` counts from the start of the device or recording, and is worth showing as it is."""
    lacks_values: bool = False
    """It was rebuilt from a log that leaves its values out. Zeros stand for them."""


@dataclass(slots=True)
class ReadReport:
    """How much was read, how much of it held no message, and what was wrong with it."""

    read: Counter[str] = field(default_factory=Counter)
    skipped: Counter[str] = field(default_factory=Counter)
    formats: dict[str, None] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    more_warnings: int = 0
    dump: Dump = field(default_factory=Dump)
    """The entities that the input lists outside any message."""
    states: Counter[str] = field(default_factory=Counter)
    """How often a device's log says that it entered each activation state. The latest is last."""

    def enter_state(self, state: str) -> None:
        self.states[state] = self.states.pop(state, 0) + 1

    def warn(self, text: str) -> None:
        if text in self.warnings:
            return
        if len(self.warnings) < MAX_WARNINGS:
            self.warnings.append(text)
        else:
            self.more_warnings += 1

    def summary(self) -> str:
        parts = [f"skipped {self.skipped[unit]} of {counted(total, unit)}" for unit, total in self.read.items()]
        return ", ".join(parts) or "nothing to read"


class Suspects:
    """The lines of one input that look like a message and gave none. Their text is not kept: it may be secret."""

    def __init__(self) -> None:
        self._first: list[int] = []
        self._count = 0

    def add(self, number: int) -> None:
        self._count += 1
        if len(self._first) < _MAX_NAMED_LINES:
            self._first.append(number)

    def report_to(self, report: ReadReport, name: str) -> None:
        if self._count:
            numbers = ", ".join(map(str, self._first)) + (", ..." if self._count > len(self._first) else "")
            where = f"line{'s' if self._count > 1 else ''} {numbers}"
            report.warn(f"{name}: skipped {counted(self._count, 'line')} that looked like a message ({where})")


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _typed(record: JsonObject, key: str, *kinds: type[_Value]) -> _Value | None:
    """Return the value under `key` if it has one of these types. A bool does not count as a number."""
    value = record.get(key)
    return value if isinstance(value, kinds) and not isinstance(value, bool) else None


def from_event(record: JsonObject) -> RawMessage | None:
    """Return the message in one of ponemu's events, or in a line of `ponemu decode --json`."""
    try:
        data = bytes.fromhex(record["hex"])
    except (KeyError, TypeError, ValueError):
        return None
    named_layer = record.get("event", record.get("layer"))
    layer: Layer
    if named_layer == "omci" and omci_detection.has_device_id(data):
        layer = "omci"
    elif named_layer == "ploam" and omci_detection.has_ploam_length(data):
        layer = "ploam"
    else:
        return None
    time_s = _typed(record, "t", int, float)
    return RawMessage(
        layer,
        data,
        record["direction"] if record.get("direction") in ("down", "up") else None,
        time_s if time_s is not None and 0 <= time_s < 2**63 else None,
        onu=_typed(record, "onu", str),
        port=_typed(record, "port", int),
        emulated="event" in record,
    )
