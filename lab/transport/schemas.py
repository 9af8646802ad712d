"""The JSON that a peer in another process may send in a Step or a Reply, as types that pydantic checks.

Only what the lab itself reads is listed. Further keys are allowed, so that other ONU programs can add their own.
"""

from functools import cache
from types import UnionType
from typing import Annotated, Literal, get_args

from annotated_types import MaxLen, MinLen, Predicate
from pydantic import ConfigDict, Field, StringConstraints, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

LATEST_STEP = 2**62

_MAX_DEPTH = 12


def is_valid(value: object, schema: object) -> bool:
    """Tell whether the value is of this type as it stands, without any conversion."""
    try:
        _adapter(schema).validate_python(value, strict=True)
    except ValidationError:
        return False
    return True


@cache
def _adapter(schema: type) -> TypeAdapter[object]:
    return TypeAdapter(schema)


def is_plain(value: object, depth: int = _MAX_DEPTH) -> bool:
    """Tell whether JSON of any form is safe to print, add up and write out again."""
    if isinstance(value, str):
        return value.isprintable()
    if isinstance(value, dict | list):
        items = (*value, *value.values()) if isinstance(value, dict) else value
        return depth > 0 and all(is_plain(item, depth - 1) for item in items)
    return value is None or (isinstance(value, int | float) and abs(value) <= 2**64)


def _between(least: float, greatest: float) -> Predicate:
    return Predicate(lambda number: least <= number <= greatest)


_Int = int | bool  # true and false pass for 1 and 0
_Number = _Int | float
_Uint16 = Annotated[_Int, _between(0, 0xFFFF)]
_Hex = Annotated[str, StringConstraints(max_length=32768, pattern="^([0-9A-Fa-f]{2})*$")]

# Events


class _Message(TypedDict):
    """A message on the fibre."""

    direction: Literal["down", "up"]
    hex: _Hex


class _NamedMessage(_Message):
    """A PLOAM or OMCI message."""

    name: str


_Transition = TypedDict("_Transition", {"from": str, "to": str})


class _Frame(TypedDict):
    """An Ethernet frame that has left a UNI."""

    at: Literal["uni"]
    uni: _Int
    hex: _Hex


class _Alarm(TypedDict):
    """An alarm that is raised or cleared."""

    name: str
    raised: bool


class _Discarded(TypedDict):
    """Something from the fibre that was unusable."""

    layer: str
    cause: str


EVENTS: dict[str, object] = {
    "ploam": _NamedMessage,
    "omci": _NamedMessage,
    "amcc": _Message,
    "client": _Message,
    "state": _Transition,
    "substate": _Transition,
    "frame": _Frame,
    "alarm": _Alarm,
    "discarded": _Discarded,
}
"""The fields of an ONU's events, by name. Other events may have any."""

RESERVED_EVENTS = frozenset(("disabled", "port", "olt", "link", "reset", "action", "refused", "expectation"))
"""Only the OLT and the lab emit these."""

# The results of commands


class _Hop(TypedDict):
    """One entity on a traced frame's way through an ONU."""

    entity: str
    class_id: _Int
    instance: _Int | None
    note: str


class _Route(TypedDict):
    """A traced frame's way through an ONU."""

    hops: Annotated[list[_Hop], MinLen(1), Field(fail_fast=True)]
    hex: _Hex
    uni: _Int | None


class _RouteWithinOnu(_Route):
    """One that ends at a UNI, or is dropped."""

    alloc_id: None


class _RouteToPon(_Route):
    """One that leaves on a GEM port."""

    alloc_id: _Uint16
    gem_port: _Uint16
    alloc_id_held: bool


class _Inspection(TypedDict):
    """An ONU's own readings."""

    counters: dict[str, _Number]


class _Load(TypedDict):
    """A load that is offered at a UNI."""

    offered_mbps: _Number
    carried_mbps: _Number


class _Pointer(TypedDict):
    """An attribute that names another managed entity."""

    class_id: _Int
    dangling: bool


class _Entity(TypedDict):
    """A managed entity."""

    pointers: Annotated[list[_Pointer], Field(fail_fast=True)]


class _Mib(TypedDict):
    """An ONU's true MIB."""

    entities: Annotated[list[_Entity], Field(fail_fast=True)]


_Routes = Annotated[list[_RouteWithinOnu | _RouteToPon], MinLen(1), Field(fail_fast=True)]

RESULTS: dict[str, object] = {
    "find_uni": _Uint16,
    "inspect": _Inspection,
    "offered_loads": dict[str, _Load],
    "read_client": str,
    "read_mib": _Mib,
    "trace_down": _Routes,
    "trace_up": _Routes,
}
"""By command. Other commands may return anything."""

# The arguments of commands

_Ints = Annotated[list[_Int], Field(fail_fast=True)]
_Classes = Annotated[list[_Uint16], MaxLen(999), Field(fail_fast=True)]


@with_config(ConfigDict(extra="forbid"))
class _Trigger(TypedDict):
    """The requests that a quirk applies to."""

    actions: _Ints
    classes: _Ints
    every: Annotated[_Int, _between(1, 2**64)]
    times: _Int | None


@with_config(ConfigDict(extra="forbid"))
class _QuirkChanges(TypedDict, total=False):
    """The fields of `Quirks` that are to change."""

    slow: _Trigger | None
    missing_answers: _Trigger | None
    silent: bool
    always_ok: bool
    unknown_classes: _Classes
    extra_classes: _Classes
    delay_ticks: Annotated[_Int, _between(0, LATEST_STEP // 2)]
    wrong_data_sync: str | None
    omcc_version: Annotated[_Int, _between(0, 0xFF)] | None


_ARGUMENTS: dict[str, object] = {
    "frame": _Hex,
    "data": _Hex,
    "count": Annotated[_Int, _between(1, 10_000)],
    "mbps": Annotated[_Number, _between(0, 100_000)],
    "ghz_per_s": Annotated[_Number, _between(-1000, 1000)],
    "changes": _QuirkChanges,
}
"""By name, where a parameter's annotation does not say enough."""


def argument_schema(name: str, annotation: type | UnionType) -> object:
    """Return what a command's parameter takes."""
    if name in _ARGUMENTS:
        return _ARGUMENTS[name]
    return annotation | bool if int in (annotation, *get_args(annotation)) else annotation
