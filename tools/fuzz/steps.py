"""The steps of which a script consists. Each still makes sense when others are taken away, so scripts can shrink.

Findings store these classes. Where a field has an alias, that is its key in the file.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal, assert_never

from pydantic import BeforeValidator, Field, PlainSerializer

from ...lab.config.values import Hex, Serial
from ...olt.management import Layer, OnuState
from ...onu.states import State
from ...protocol.sim.clock import FRAME, SECOND
from ...protocol.tc.ploam import Direction
from .mutators.faults import ActionData
from .mutators.mutation import Edit, Mutation

Stream = Literal["ploam", "omci", "frame"]
"""An upstream `frame` is a burst."""
Effect = Literal["mutate", "drop", "repeat", "reorder", "replay"]

FRAMES_PER_S = SECOND // FRAME
HISTORY = 32
"""How many earlier messages of a stream can be replayed."""
_MAX_BYTES = 2**18

_Frames = Annotated[int, Field(ge=0, le=600 * FRAMES_PER_S)]
_BadMic = Annotated[bool, Field(alias="spoilt")]
_Count = Annotated[int, Field(ge=0, le=10**9)]
_Bits = Annotated[int, Field(ge=0, le=8 * _MAX_BYTES)]
_Value = Annotated[int, BeforeValidator(lambda text: int(str(text), 16)), PlainSerializer(lambda value: f"{value:#x}")]


@dataclass(frozen=True, slots=True)
class Act:
    """Apply an action, as a scenario does. A refusal changes nothing."""

    action: ActionData
    step: Literal["act"] = "act"


@dataclass(frozen=True, slots=True)
class Wait:
    """Let frames pass; fewer, if the ONU comes to be as described."""

    frames: _Frames
    onu: Serial | None = None
    state: State | None = None
    olt_state: Annotated[OnuState | None, Field(alias="phase")] = None
    until: Literal["in-service", "synced"] | None = None
    step: Literal["wait"] = "wait"


@dataclass(frozen=True, slots=True)
class Mute:
    """Drop the OLT's own PLOAM messages, which keeps an ONU in a state that would last a few frames."""

    on: bool
    step: Literal["mute"] = "mute"


@dataclass(frozen=True, slots=True)
class Send:
    """Send a message of the fuzzer's own. It gets its CRC or MIC as it is sent."""

    layer: Layer
    direction: Direction
    onu: Serial
    hex: Annotated[Hex, Field(max_length=_MAX_BYTES)]
    bad_mic: _BadMic = False
    """It gets a wrong CRC or MIC."""
    flood: tuple[_Bits, _Bits] | None = None
    """Offset and width in bits of a field that counts up while the message is sent again and again."""
    same_frame: Annotated[bool, Field(alias="hurried")] = False
    """No time passes, so that it shares its frame with the next message."""
    after: _Count = 0
    """With an external manager: not before the ONU has sent so many messages of its own."""
    note: str = ""
    step: Literal["send"] = "send"


@dataclass(frozen=True, slots=True)
class Alter:
    """Alter the next message of this name that passes within so many frames."""

    layer: Stream
    direction: Direction
    onu: Serial | None
    frames: _Frames
    name: str | None = None
    """A frame or burst is named by its length, such as `38 bytes`."""
    effect: Effect = "mutate"
    edits: tuple[tuple[_Bits, _Bits, _Value], ...] = ()
    size: Annotated[int, Field(ge=0, le=_MAX_BYTES)] | None = None
    bad_mic: _BadMic = False
    """It gets a wrong CRC or MIC."""
    back: Annotated[int, Field(ge=1, le=HISTORY)] = 1
    """Which earlier message is replayed before it."""
    after: _Count = 0
    """With an external manager: not before the ONU has sent so many messages of its own."""
    note: str = ""
    step: Literal["alter"] = "alter"

    @property
    def mutation(self) -> Mutation:
        return Mutation(tuple(Edit(*edit) for edit in self.edits), self.size)


@dataclass(frozen=True, slots=True)
class Recover:
    """End all faults. Every ONU that was in service at the start has to return."""

    step: Literal["recover"] = "recover"


@dataclass(frozen=True, slots=True)
class Compare:
    """Play the steps so far on a second PON, without the actions that were refused or only read. Nothing may differ."""

    step: Literal["compare"] = "compare"


Step = Annotated[Act | Wait | Mute | Send | Alter | Recover | Compare, Field(discriminator="step")]


def onu_of(step: Step) -> object:
    """Return the serial number that a step names, or None."""
    return step.action.get("onu") if isinstance(step, Act) else getattr(step, "onu", None)


def count_cases(steps: Iterable[Step]) -> int:
    return sum(isinstance(step, Send | Alter) for step in steps)


def describe(step: Step) -> str:
    """Put a step into one line of words."""
    match step:
        case Act():
            return " ".join(str(value) if key == "do" else f"{key}={value}" for key, value in step.action.items())
        case Wait():
            if awaited := step.state or step.olt_state or step.until:
                return f"wait until {step.onu} is {awaited}, for up to {step.frames} frames"
            return f"wait {step.frames} frames"
        case Mute():
            return f"{'drop' if step.on else 'stop dropping'} the OLT's own PLOAM messages"
        case Send():
            verb = "flood with" if step.flood else "send"
            way = "to" if step.direction == "down" else "as from"
            remark = ", with a bad check" if step.bad_mic else ""
            return f"{verb} {step.layer.upper()} {step.note} {way} {step.onu}{remark}: {step.hex.hex()}"
        case Alter():
            return _describe_alter(step)
        case Recover():
            return "end all faults, and wait for the ONUs to return"
        case Compare():
            return "compare with a run without the actions that were refused or only read"
        case _:
            assert_never(step)


def _describe_alter(step: Alter) -> str:
    words = [f"{step.effect} the next {step.direction}stream"]
    if step.layer == "frame":
        words.append("frame" if step.direction == "down" else "burst")
    else:
        words.append(step.layer.upper())
    if step.name:
        words.append(f"of {step.name}" if step.layer == "frame" else step.name)
    if step.onu:
        words.append(f"of {step.onu}")
    remarks = [step.note] if step.note else []
    if step.bad_mic:
        remarks.append("bad check")
    if remarks:
        words.append(f"({', '.join(remarks)})")
    return " ".join(words)
