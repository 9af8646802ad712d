"""Validates what a peer in another process says over the link, so that everything behind it may trust its form."""

from collections.abc import Callable, Mapping, Sequence
from heapq import heappop, heappush
from typing import TypeVar

from ...onu.host.commands.base import parameters_of
from ...onu.host.host import Host
from ...protocol.errors import WireError
from ...protocol.link.datagrams import MAX_MESSAGE_BYTES, Command, Reply, Step
from ...protocol.link.light import Burst
from ...protocol.sim.clock import FRAME, NEVER, SECOND
from ...protocol.sim.events import Event
from ..engine import MAX_BURSTS_PER_DROP, CommandResult
from .schemas import EVENTS, LATEST_STEP, RESERVED_EVENTS, RESULTS, argument_schema, is_plain, is_valid

MAX_EVENT_CHARACTERS = 40_000
_MAX_NOTE_CHARACTERS = 1000
_MAX_OVERDUE = 60 * SECOND
_COMMON_KEYS = frozenset(("id", "t", "port", "onu", "side", "event"))

_Item = TypeVar("_Item")


class UntrustedHost:
    """The OLT's guard against one ONU host: it takes out of the host's Replies what is malformed or too much."""

    def __init__(self, port_of: Callable[[str], int | None], discard: Callable[[str], None]) -> None:
        self._port_of = port_of
        self._discard = discard
        self._in_flight: list[tuple[int, int]] = []
        """A heap of the end time and the size of each burst that is on the fibre."""
        self._bytes_in_flight = 0

    def validate(self, step: Step, reply: Reply, drops: int) -> Reply:
        """Return the usable part of the reply to a step. `drops` is how many ONUs the host plays."""
        answered = zip(step.commands, reply.results, strict=False)
        return reply._replace(
            bursts=self._keep(reply.bursts, lambda burst: self._reserve(burst, step.ticks, drops), "too-many-bursts"),
            events=self._keep(reply.events, self._is_valid_event, "bad-event"),
            status=self._keep(reply.status, _is_valid_status, "bad-status"),
            results=[_validate_result(command.name, result) for command, result in answered],
        )

    def _keep(self, items: Sequence[_Item], is_good: Callable[[_Item], bool], cause: str) -> list[_Item]:
        good = list(filter(is_good, items))
        if len(good) < len(items):
            self._discard(cause)
        return good

    def _reserve(self, burst: Burst, now: int, drops: int) -> bool:
        """Count a burst as in flight, unless the host has too many there already."""
        header, data = burst
        while self._in_flight:
            end, size = self._in_flight[0]
            if end > now:
                break
            heappop(self._in_flight)
            self._bytes_in_flight -= size
        if len(self._in_flight) >= MAX_BURSTS_PER_DROP * drops or self._bytes_in_flight + len(data) > MAX_MESSAGE_BYTES:
            return False
        end = header.launch_ticks + header.duration_ticks
        if end > now + 10 * SECOND:
            end = now  # the plant refuses such a burst
        heappush(self._in_flight, (end, len(data)))
        self._bytes_in_flight += len(data)
        return True

    def _is_valid_event(self, event: Event) -> bool:
        content = [event.event, event.fields]
        return (
            event.port == self._port_of(event.onu or "")
            and event.event not in RESERVED_EVENTS
            and _COMMON_KEYS.isdisjoint(event.fields)
            and is_valid(event.fields, EVENTS.get(event.event, dict))
            and is_plain(content)
            and len(repr(content)) <= MAX_EVENT_CHARACTERS
        )


def _is_valid_status(row: tuple[int, Mapping[str, object]]) -> bool:
    _, status = row
    return is_plain(status) and len(str(status.get("note"))) <= _MAX_NOTE_CHARACTERS


def _validate_result(name: str, result: CommandResult) -> CommandResult:
    if "error" in result:
        text = str(result["error"])[:_MAX_NOTE_CHARACTERS]
        return result | {"error": "".join(filter(str.isprintable, text))}
    if is_plain(result) and is_valid(result.get("value"), RESULTS.get(name, object)):
        return result
    return {"error": f"the ONU's host gave a malformed result for {name}"}


class GuardedHost(Host):
    """An ONU host for an OLT in another process. It refuses a Step that no OLT would send."""

    _last_ticks = 0
    _deadline_ticks = NEVER

    def step(self, step: Step) -> Reply:
        latest = min(LATEST_STEP, self._deadline_ticks + _MAX_OVERDUE)
        if step.ticks % FRAME or not self._last_ticks <= step.ticks <= latest:
            raise WireError("link", "bad-time")
        reply = super().step(step)
        self._last_ticks = step.ticks
        self._deadline_ticks = reply.deadline_ticks
        return reply

    def _run(self, command: Command) -> CommandResult:
        wrong = _wrong_argument(command)
        if wrong is not None:
            return {"error": f"the argument {wrong[:40]!r} of {command.name} is unknown, missing or malformed"}
        return super()._run(command)


def _wrong_argument(command: Command) -> str | None:
    """Return the name of the first argument that is unknown, malformed or missing."""
    parameters = parameters_of(command.name)
    if parameters is None:
        return None  # the host itself refuses an unknown command
    for name, value in command.arguments.items():
        if name not in parameters or not is_plain(value):
            return name
        if not is_valid(value, argument_schema(name, parameters[name].annotation)):
            return name
    required = (name for name, parameter in parameters.items() if parameter.default is parameter.empty)
    return next((name for name in required if name not in command.arguments), None)
