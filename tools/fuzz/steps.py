"""The steps of which a script consists. Each still makes sense when others are taken away, so scripts can shrink."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer

from ...lab.config.values import Hex, Serial
from ...olt.line import OnuState
from ...onu.states import State
from ...protocol.tc.ploam import Direction
from .mutators.mutation import Edit, Mutation

Stream = Literal["ploam", "omci", "frame"]
"""An upstream `frame` is a burst."""
Effect = Literal["mutate", "drop", "repeat", "reorder", "replay"]

HISTORY = 32
"""How many earlier messages of a stream can be replayed."""
_MAX_BYTES = 2**18

_Frames = Annotated[int, Field(ge=0, le=8000 * 600)]
_Count = Annotated[int, Field(ge=0, le=10**9)]
_Bits = Annotated[int, Field(ge=0, le=8 * _MAX_BYTES)]
_Value = Annotated[int, BeforeValidator(lambda text: int(str(text), 16)), PlainSerializer(lambda value: f"{value:#x}")]


@dataclass(frozen=True, slots=True)
class Act:
    """An action, as in a scenario. A refusal changes nothing."""

    action: dict[str, Any]
    step: Literal["act"] = "act"


@dataclass(frozen=True, slots=True)
class Wait:
    """Lets frames pass; fewer, if the ONU comes to be as described."""

    frames: _Frames
    onu: Serial | None = None
    state: State | None = None
    phase: OnuState | None = None
    until: Literal["in-service", "synced"] | None = None
    step: Literal["wait"] = "wait"


@dataclass(frozen=True, slots=True)
class Mute:
    """Drops the OLT's own PLOAM messages, which keeps an ONU in a state that would last a few frames."""

    on: bool
    step: Literal["mute"] = "mute"


@dataclass(frozen=True, slots=True)
class Send:
    """A message of the fuzzer's own, which gets its CRC or MIC as it is sent."""

    layer: Literal["ploam", "omci"]
    direction: Direction
    onu: Serial
    hex: Annotated[Hex, Field(max_length=_MAX_BYTES)]
    spoilt: bool = False
    flood: tuple[_Bits, _Bits] | None = None
    """Offset and width in bits of a field that counts up while the message is sent again and again."""
    hurried: bool = False
    """No time passes, so that it shares its frame with the next message."""
    after: _Count = 0
    """With an outside manager: not before the ONU has sent so many messages of its own."""
    note: str = ""
    step: Literal["send"] = "send"


@dataclass(frozen=True, slots=True)
class Alter:
    """Does something to the next message of this name that passes within so many frames."""

    layer: Stream
    direction: Direction
    onu: Serial | None
    frames: _Frames
    name: str | None = None
    """A frame or burst is named by its length, such as `38 bytes`."""
    effect: Effect = "mutate"
    edits: tuple[tuple[_Bits, _Bits, _Value], ...] = ()
    size: Annotated[int, Field(ge=0, le=_MAX_BYTES)] | None = None
    spoilt: bool = False
    back: Annotated[int, Field(ge=1, le=HISTORY)] = 1
    """Which earlier message is replayed before it."""
    after: _Count = 0
    """With an outside manager: not before the ONU has sent so many messages of its own."""
    note: str = ""
    step: Literal["alter"] = "alter"

    @property
    def mutation(self) -> Mutation:
        return Mutation(tuple(Edit(*edit) for edit in self.edits), self.size)


@dataclass(frozen=True, slots=True)
class Recover:
    """Ends all faults. Every ONU that was in service at the start has to return."""

    step: Literal["recover"] = "recover"


Step = Annotated[Act | Wait | Mute | Send | Alter | Recover, Field(discriminator="step")]


def describe(step: Step) -> str:
    match step:
        case Act(action):
            return " ".join(str(value) if key == "do" else f"{key}={value}" for key, value in action.items())
        case Wait(frames, onu, state, phase, until):
            aim = state or phase or until
            return f"wait until {onu} is {aim}, for up to {frames} frames" if aim else f"wait {frames} frames"
        case Mute(on):
            return f"{'drop' if on else 'stop dropping'} the OLT's own PLOAM messages"
        case Send(layer, direction, onu, data, spoilt, flood, note=note):
            verb, way = "flood with" if flood else "send", "to" if direction == "down" else "as from"
            return f"{verb} {layer.upper()} {note} {way} {onu}{', with a bad check' * spoilt}: {data.hex()}"
        case Alter(layer, direction, onu, _, name, effect):
            kind = layer.upper() if layer != "frame" else "frame" if direction == "down" else "burst"
            what = f"{kind}{' of' * (layer == 'frame')} {name}" if name else kind
            how = ", ".join(filter(None, (step.note, "bad check" * step.spoilt)))
            return f"{effect} the next {direction}stream {what}" + f" of {onu}" * bool(onu) + f" ({how})" * bool(how)
    return "end all faults, and wait for the ONUs to return"
