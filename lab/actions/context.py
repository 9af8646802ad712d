"""What an action may use to do its work."""

from collections.abc import Awaitable, Callable
from typing import Any, TypeVar, cast

from ...olt.management import ManagedOlt, ManagedOnu, ManagedPort
from ...protocol.errors import ActionError, NotFoundError
from ..engine import CommandResult, Engine
from ..events import EventHistory
from ..transport.links import MemoryLink

_State = TypeVar("_State")


class ActionContext:
    """The PON as actions reach it: the engine, the ONUs' commands, the events, and state that outlasts one action.

    It belongs to one run. A reset makes a new one, which drops that state.
    """

    def __init__(
        self,
        engine: Engine,
        link: MemoryLink,
        events: EventHistory,
        flush: Callable[[], Awaitable[None]],
        wake: Callable[[], None],
    ) -> None:
        self.engine = engine
        self.link = link
        self.events = events
        self.on_unplug: list[Callable[[int], object]] = []
        """Called with a drop that has been removed, so that the next ONU on it inherits nothing."""
        self._flush = flush
        self.wake = wake
        self._states: dict[object, object] = {}
        self.new_records: list[ManagedOnu] = []
        """Those that `onu_at_olt` has made for the present action."""

    @property
    def olt(self) -> ManagedOlt:
        return self.engine.olt

    def port_of(self, serial: str) -> ManagedPort:
        """Return the port to which a configured ONU is connected."""
        return self.olt.ports[self.engine.onus[self.engine.drop(serial)].drop.port]

    def onu_at_olt(self, serial: str) -> ManagedOnu:
        """Return the OLT's record of a configured ONU, made now if the OLT has not heard it yet."""
        onu = self.engine.onus[self.engine.drop(serial)]
        port = self.olt.ports[onu.drop.port]
        record = port.find_onu(onu.onu.serial)
        if record is None:
            record = port.onu(onu.onu.serial)
            self.new_records.append(record)
        return record

    def forget_new_records(self) -> None:
        """Take back what `onu_at_olt` has taught the OLT, for an action that must change nothing."""
        while self.new_records:
            self.new_records.pop().delete()

    def state(self, make: Callable[["ActionContext"], _State]) -> _State:
        """Return the state that a family of actions shares. `make` builds it on first use, and is also its key."""
        if make not in self._states:
            self._states[make] = make(self)
        return cast(_State, self._states[make])

    async def command(self, serial: str, name: str, /, **arguments: object) -> Any:
        """Have an ONU carry out one of its host's commands at the present time, and return the result."""
        results: list[CommandResult] = []
        self.engine.command(self.engine.drop(serial), name, arguments, results.append)
        await self._flush()
        if not results:
            raise ActionError(f"{serial}: the lab was reset")
        result = results[0]
        if "error" in result:
            error_type = NotFoundError if result.get("missing") else ActionError
            raise error_type(f"{serial}: {result['error']}")
        return result.get("value")

    def post(self, serial: str, name: str, /, **arguments: object) -> None:
        """Send a `command` without waiting for its result. Timers and listeners cannot wait."""
        self.engine.command(self.engine.drop(serial), name, arguments)
        self.wake()
