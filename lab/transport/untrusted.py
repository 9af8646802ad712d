"""Checks what a peer in another process says over the link, so that all behind it may trust its form."""

import re
from collections.abc import Callable, Sequence
from heapq import heappop, heappush
from types import UnionType
from typing import Any

from ...onu.host.commands.base import parameters_of
from ...onu.host.host import Host
from ...protocol.errors import WireError
from ...protocol.link.datagrams import MAX_MESSAGE_BYTES, Command, Reply, Step
from ...protocol.link.light import Burst
from ...protocol.sim.clock import FRAME, NEVER, SECOND
from ...protocol.sim.events import Event

MAX_BURSTS_PER_DROP = 256
MAX_EVENT_CHARACTERS = 40_000
_MAX_NOTE_CHARACTERS = 1000
_DEEPEST = 12
_LATEST_STEP = 2**62
_MAX_OVERDUE = 60 * SECOND
_HEX = re.compile(r"[0-9A-Fa-f]{0,32768}")


def _is_plain(value: Any, depth: int = _DEEPEST) -> bool:
    """Whether it can be printed, added up and written as JSON."""
    if isinstance(value, str):
        return value.isprintable()
    if isinstance(value, dict | list):
        items = (*value, *value.values()) if isinstance(value, dict) else value
        return depth > 0 and all(_is_plain(item, depth - 1) for item in items)
    return value is None or abs(value) <= 2**64


def _fits(value: Any, shape: Any) -> bool:
    """A shape is a type, a test, `[shape]` for a list, a dictionary of required keys, or a tuple of alternatives."""
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(key in value and _fits(value[key], one) for key, one in shape.items())
    if isinstance(shape, list):
        return isinstance(value, list) and all(_fits(item, shape[0]) for item in value)
    if isinstance(shape, tuple):
        return any(_fits(value, alternative) for alternative in shape)
    if isinstance(shape, type | UnionType):
        return isinstance(value, shape)
    return value is None if shape is None else shape(value)


def _hex(value: Any) -> bool:
    return isinstance(value, str) and not len(value) % 2 and bool(_HEX.fullmatch(value))


def _between(least: float, most: float, kind: Any = int) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, kind) and least <= value <= most


def _one_of(*words: str) -> Callable[[Any], bool]:
    return lambda value: value in words


def _some(shape: Any) -> Callable[[Any], bool]:
    return lambda value: bool(value) and _fits(value, shape)


def _each_value(shape: Any) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, dict) and _fits(list(value.values()), [shape])


_Number = int | float
_UINT16 = _between(0, 0xFFFF)
_MESSAGE = {"direction": _one_of("down", "up"), "hex": _hex}
_COMMON_KEYS = frozenset(("id", "t", "port", "onu", "side", "event"))
_EVENTS: dict[str, Any] = {
    **dict.fromkeys(("ploam", "omci"), _MESSAGE | {"name": str}),
    **dict.fromkeys(("amcc", "client"), _MESSAGE),
    **{name: {"from": str, "to": str} for name in ("state", "substate")},
    "frame": {"at": _one_of("uni"), "uni": int, "hex": _hex},
    "alarm": {"name": str, "raised": bool},
    "discarded": {"layer": str, "cause": str},
    # No ONU may speak for the OLT or the lab.
    **dict.fromkeys(("disabled", "port", "olt", "link", "reset", "action", "refused", "expectation"), ()),
}
_ROUTE = {
    "hops": _some([{"entity": str, "class_id": int, "instance": int | None, "note": str}]),
    "hex": _hex,
    "uni": int | None,
}
_ROUTES = _some(
    [(_ROUTE | {"alloc_id": None}, _ROUTE | {"alloc_id": _UINT16, "gem_port": _UINT16, "alloc_id_held": bool})]
)
_RESULTS: dict[str, Any] = {
    "find_uni": _UINT16,
    "inspect": {"counters": _each_value(_Number)},
    "offered_loads": _each_value({"offered_mbps": _Number, "carried_mbps": _Number}),
    "read_client": str,
    "read_mib": {"entities": [{"pointers": [{"class_id": int, "dangling": bool}]}]},
    "trace_down": _ROUTES,
    "trace_up": _ROUTES,
}


def _trigger(value: Any) -> bool:
    shape = {"actions": [int], "classes": [int], "every": _between(1, 2**64), "times": int | None}
    return value is None or (_fits(value, shape) and len(value) == len(shape))


_QUIRKS: dict[str, Any] = {
    **dict.fromkeys(("slow", "missing_answers"), _trigger),
    **dict.fromkeys(("silent", "always_ok"), bool),
    **dict.fromkeys(("unknown_classes", "extra_classes"), lambda value: _fits(value, [_UINT16]) and len(value) < 1000),
    "delay_ticks": _between(0, _LATEST_STEP // 2),
    "wrong_data_sync": str | None,
    "omcc_version": (None, _between(0, 0xFF)),
}
_ARGUMENTS: dict[str, Any] = {
    **dict.fromkeys(("frame", "data"), _hex),
    "count": _between(1, 10_000),
    "mbps": _between(0, 100_000, _Number),
    "ghz_per_s": _between(-1000, 1000, _Number),
    "changes": lambda value: isinstance(value, dict) and all(_fits(value[key], _QUIRKS.get(key, ())) for key in value),
}
"""By name, where a parameter's annotation does not say enough."""


class UntrustedHost:
    """Takes out of a host's Replies what is malformed or too much."""

    def __init__(self, port_of: Callable[[str], int | None], discard: Callable[[str], None]) -> None:
        self._port_of, self._discard = port_of, discard
        self._under_way: list[tuple[int, int]] = []
        """A heap of the bursts' ends and sizes."""
        self._bytes_under_way = 0

    def validate(self, step: Step, reply: Reply, drops: int) -> Reply:
        asked = zip(step.commands, reply.results, strict=False)
        return reply._replace(
            bursts=self._kept(reply.bursts, lambda burst: self._has_room(burst, step.ticks, drops), "too-many-bursts"),
            events=self._kept(reply.events, self._is_event, "bad-event"),
            status=self._kept(reply.status, lambda row: _is_status(row[1]), "bad-status"),
            results=[_result(command.name, result) for command, result in asked],
        )

    def _kept(self, items: Sequence[Any], is_good: Callable[[Any], bool], cause: str) -> Sequence[Any]:
        good = list(filter(is_good, items))
        if len(good) < len(items):
            self._discard(cause)
        return good

    def _has_room(self, burst: Burst, now: int, drops: int) -> bool:
        (header, data), under_way = burst, self._under_way
        while under_way and under_way[0][0] <= now:
            self._bytes_under_way -= heappop(under_way)[1]
        if len(under_way) >= MAX_BURSTS_PER_DROP * drops or self._bytes_under_way + len(data) > MAX_MESSAGE_BYTES:
            return False
        end = header.launch_ticks + header.duration_ticks
        heappush(under_way, (end if end <= now + 10 * SECOND else now, len(data)))  # the plant refuses a later one
        self._bytes_under_way += len(data)
        return True

    def _is_event(self, event: Event) -> bool:
        named = [event.event, event.fields]
        return (
            event.port == self._port_of(event.onu or "")
            and _COMMON_KEYS.isdisjoint(event.fields)
            and _fits(event.fields, _EVENTS.get(event.event, dict))
            and _is_plain(named)
            and len(repr(named)) <= MAX_EVENT_CHARACTERS
        )


def _is_status(status: dict[str, Any]) -> bool:
    return _is_plain(status) and len(str(status.get("note"))) <= _MAX_NOTE_CHARACTERS


def _result(name: str, result: dict[str, Any]) -> dict[str, Any]:
    if "error" in result:
        return result | {"error": "".join(filter(str.isprintable, str(result["error"])[:_MAX_NOTE_CHARACTERS]))}
    if _is_plain(result) and _fits(result.get("value"), _RESULTS.get(name, object)):
        return result
    return {"error": f"the ONU's host gave a malformed result for {name}"}


class GuardedHost(Host):
    """A host for an OLT in another process. It refuses a Step that no OLT would send."""

    _last_ticks, _deadline_ticks = 0, NEVER

    def step(self, step: Step) -> Reply:
        latest = min(_LATEST_STEP, self._deadline_ticks + _MAX_OVERDUE)
        if step.ticks % FRAME or not self._last_ticks <= step.ticks <= latest:
            raise WireError("link", "bad-time")
        reply = super().step(step)
        self._last_ticks, self._deadline_ticks = step.ticks, reply.deadline_ticks
        return reply

    def _run(self, command: Command) -> dict[str, Any]:
        if (wrong := _wrong_argument(command)) is not None:
            return {"error": f"the argument {wrong[:40]!r} of {command.name} is unknown, missing or malformed"}
        return super()._run(command)


def _wrong_argument(command: Command) -> str | None:
    if (parameters := parameters_of(command.name)) is None:
        return None  # the host says so itself
    for name, value in command.arguments.items():
        shape = _ARGUMENTS.get(name, parameters[name].annotation) if name in parameters else ()
        if not (_is_plain(value) and _fits(value, shape)):
            return name
    required = (name for name, parameter in parameters.items() if parameter.default is parameter.empty)
    return next((name for name in required if name not in command.arguments), None)
