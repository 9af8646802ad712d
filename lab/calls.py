"""What each call of `Lab` and `AsyncLab` does. Those two differ only in how they wait for it."""

import warnings
from collections.abc import Callable, Coroutine, Mapping
from concurrent.futures import Future
from contextlib import suppress
from os import PathLike
from pathlib import Path
from threading import get_ident
from typing import Literal, Self, SupportsBytes, TypeVar, cast

from ..protocol.errors import ConfigError, PonemuError, SettingsError
from ..protocol.json_types import JsonObject
from ..protocol.sim.events import Event
from .actions.base import parse_action
from .actions.hardware import AddOnu
from .arguments import Duration, as_in_a_file, ticks_of
from .config.reading import model_from_data
from .config.scalars import fold
from .config.values import canonical_serial, choose
from .names.doubts import doubts_about_events, refuse
from .output_files import OutputFiles
from .results import alarm_rows
from .scenario.expectations import Expectation, ExpectationError
from .scenario.matching import matches
from .serving import ServerSettings, ServerThread, make_server_thread
from .session import Network, Session
from .types import AlarmRow, EventDict, FrameList, RunResult

_Result = TypeVar("_Result")

_MAX_FRAMES = 20_000


class Calls:
    """Reads a caller's arguments and hands them to the session, in the server's thread if there is one."""

    def __init__(self, session: Session, thread: ServerThread | None = None) -> None:
        self.session = session
        self.thread = thread
        self._passed = 0
        """How many of the events so far `next_event` is past."""
        self._calling_back: int | None = None
        """The thread in which a listener or condition runs that must not drive the lab."""
        self._listener_error: Exception | None = None
        """What a listener has raised in the server's thread, until the caller has been told."""

    @classmethod
    def prepare(cls, network: Network, settings: ServerSettings, pace: Literal["fast", "real"] = "fast") -> Self:
        """Plan a lab. If it has listeners, `start_serving` opens them."""
        if not settings.addresses:
            if settings.speed != 1:
                raise ConfigError("speed goes only with a server; without one, time runs as fast as it can")
            return cls(Session(network, seed=settings.seed, link=settings.link, pace=pace, history=settings.history))
        try:
            choose(pace, ("fast", "real"))
        except ValueError as error:
            raise ConfigError(str(error)) from None
        thread = make_server_thread(network, settings)
        return cls(thread.session, thread)

    def start_serving(self, settle: bool = False) -> None:
        if self.thread:
            self.thread.start(settle)
            if settle:
                self._pass_events()

    def stop_serving(self) -> None:
        assert self.thread
        self._refuse_callbacks()
        self.thread.stop()
        self._raise_listener_error()

    # Getting to the session

    def look(self, function: Callable[[], _Result]) -> _Result:
        """Call a function that only reads the session."""
        return self.thread.call(function) if self.thread else function()

    def submit(self, call: Coroutine[object, None, _Result]) -> Future[_Result] | None:
        """Hand a call to the server's thread. Return None if the caller has to run it itself."""
        try:
            self._refuse_callbacks()
            self._raise_listener_error()
        except Exception:
            call.close()
            raise
        return self.thread.submit(call) if self.thread and self.thread.is_running else None

    def _refuse_callbacks(self) -> None:
        if self._calling_back == get_ident():
            raise PonemuError(
                "a listener or condition may look at the lab, but not drive it; "
                "wait with next_event or run_until, and act when that has returned"
            )

    def _raise_listener_error(self) -> None:
        error = self._listener_error
        self._listener_error = None
        if error:
            raise error

    def _call_back(self, function: Callable[..., object], *arguments: object) -> object:
        """Call a user's function in the middle of a step, or of an event loop's run."""
        self._calling_back = get_ident()
        try:
            return function(*arguments)
        finally:
            self._calling_back = None

    # Reading

    def addresses(self) -> JsonObject:
        return self.thread.describe() if self.thread else {}

    def alarms(self, onu: str | None, port: int | None) -> list[AlarmRow]:
        engine = self.session.engine
        serial = None if onu is None else engine.onus[engine.drop(onu)].drop.name
        return [row for row in alarm_rows(engine, port) if serial in (None, row["onu"])]

    def events(self, event: str | None, fields: Mapping[str, object]) -> list[EventDict]:
        wanted = _event_filter(fields)
        for doubt in self.look(lambda: list(doubts_about_events(self.session.vocabulary, event, wanted))):
            warnings.warn(str(doubt), stacklevel=3)  # at the caller of `Lab.events`
        return self.look(lambda: self.session.history.find(event, wanted))

    def frames(self, onu: str | None, uni: int | None) -> list[bytes]:
        """Read the frames without taking a step, so that a condition or a listener may."""
        action = parse_action({"do": "frames", "onu": onu, "uni": uni, "last": _MAX_FRAMES})
        received = cast(FrameList, self.look(lambda: run_without_loop(action.apply(self.session.context))))
        return [bytes.fromhex(frame["hex"]) for frame in received["frames"]]

    def subscribe(self, listener: Callable[[Event], object], until_reset: bool = False) -> Callable[[], None]:
        def notify(event: Event) -> None:
            try:
                self._call_back(listener, event)
            except Exception as error:
                if not self.thread:
                    raise
                self._listener_error = self._listener_error or error  # it must not stop the server's clock

        return self.look(lambda: self.session.subscribe(notify, until_reset))

    # Driving

    def _pass_events(self) -> None:
        self._passed = self.session.history.published

    async def run(self, duration: Duration | None) -> RunResult:
        result = await self.session.run(duration)
        self._pass_events()
        return result

    async def run_until(self, condition: Callable[[], object], within: Duration) -> None:
        session = self.session

        def holds() -> object:
            return self._call_back(condition) if session.needs_loop else condition()

        await session.run_to(session.engine.now + ticks_of(within), holds)
        self._pass_events()
        if not holds():
            raise ExpectationError(
                f"the condition did not come to hold within {as_in_a_file(within)}; it is now {session.now_s:g} s"
            )

    async def do(self, action: str | Mapping[str, object], fields: Mapping[str, object]) -> object:
        given = {"do": action, **fields} if isinstance(action, str) else {**action, **fields}
        parsed = parse_action(as_in_a_file(given))
        if isinstance(parsed, AddOnu) and (path := _profile_path(given)):
            parsed = parsed.with_profile(path)
        if not parsed.reads_only:
            self._pass_events()
        return await self.session.do(parsed)

    async def inject(self, frame: SupportsBytes | bytes, onu: str | None, uni: int | None) -> None:
        if isinstance(frame, int | str):  # `bytes` would make so many zeros of a number
            raise SettingsError(f"a frame is bytes or a scapy packet, not {type(frame).__name__}")
        try:
            data = bytes(frame)
        except (TypeError, ValueError):
            raise SettingsError(f"a frame is bytes or a scapy packet, not {type(frame).__name__}") from None
        await self.do("inject", {"hex": data, "onu": onu, "uni": uni})

    async def expect(self, within: Duration | None, keys: Mapping[str, object]) -> None:
        expectation = model_from_data(as_in_a_file(keys), Expectation, "expect")
        failure = await self.session.expect(expectation, ticks_of(within) if within else 0)
        if within:
            self._pass_events()
        if failure:
            raise ExpectationError(f"at {self.session.now_s:g} s: {failure}")

    async def next_event(self, event: str | None, within: Duration, fields: Mapping[str, object]) -> EventDict:
        session = self.session
        history = session.history
        wanted = _event_filter(fields)
        until = session.engine.now + ticks_of(within)
        refuse(doubts_about_events(session.vocabulary, event, wanted), ConfigError)
        waiting = history.after(self._passed)
        self._passed = history.published - len(waiting)
        found: list[JsonObject] = []

        def examine(candidate: Event) -> None:
            if not found:
                self._passed += 1
                if event in (None, candidate.event) and matches(wanted, candidate.as_dict()):
                    found.append(candidate.as_dict())

        for candidate in waiting:
            examine(candidate)
        if not found:
            unsubscribe = history.subscribe(examine)
            try:
                await session.run_to(until, lambda: found)
            finally:
                unsubscribe()
        if not found:
            which = f"{event or 'further'} event" + (f" with {wanted}" if wanted else "")
            raise ExpectationError(f"no {which} came within {as_in_a_file(within)}; it is now {session.now_s:g} s")
        return cast(EventDict, found[0])

    async def reset(self) -> None:
        self._pass_events()
        await self.session.reset()

    async def save(self, path: str | PathLike[str]) -> None:
        output = OutputFiles().claim(path, kind="network")
        text = await self.session.saved(output.path.absolute().parent)
        output.write(text.encode())


def _event_filter(fields: Mapping[str, object]) -> dict[str, object]:
    """Return the fields to match, with a serial number as events spell it."""
    wanted = dict(fields)
    if isinstance(wanted.get("onu"), str):
        with suppress(ValueError):
            wanted["onu"] = canonical_serial(wanted["onu"])
    return wanted


def _profile_path(add_onu: Mapping[str, object]) -> Path | None:
    """Return the profile of an ONU to be added, if the caller gave it as a path object."""
    for settings in add_onu.values():
        for key, value in settings.items() if isinstance(settings, Mapping) else ():
            if fold(key) == "profile" and isinstance(value, PathLike):
                return Path(value).expanduser().absolute()
    return None


def run_without_loop(call: Coroutine[object, None, _Result]) -> _Result:
    """Run a coroutine that never waits for anything. This also works inside a running event loop."""
    try:
        while True:
            call.send(None)
    except StopIteration as stop:
        return stop.value
