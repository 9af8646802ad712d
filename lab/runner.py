"""`AsyncLab`: puts a PON together from a network file and drives it."""

import asyncio
from collections import deque
from collections.abc import Callable, Mapping
from os import PathLike
from time import monotonic
from typing import Any, Literal, Self, SupportsBytes, TypeVar

from ..olt.line import OnuContext
from ..olt.olt import Olt
from ..protocol.errors import ActionError, ConfigError, NotFoundError, PonemuError
from ..protocol.link.datagrams import Kind, Reply, Step, datagrams, encode_reply, encode_step
from ..protocol.sim.clock import FRAME, NEVER, next_frame, to_seconds
from ..protocol.sim.events import Event, EventEmitter
from .actions.base import Action, Pending, parse_action
from .config import load_network
from .config.reading import model_from_data
from .config.values import choose, parse_duration
from .engine import Attachment, Engine
from .expectations import Expectation, ExpectationError, matches
from .links import MemoryLink, UdpLink
from .pace import Pacer
from .packets import layers
from .plan import Plan
from .results import OnuView
from .scenario import Scenario
from .settling import LOOK_EVERY, Settling

Network = Plan | Mapping[str, Any] | str | PathLike[str] | None
DatagramTap = Callable[[int, bool, bytes, int], None]
_State = TypeVar("_State")

_YIELD_EVERY_S = 0.005
_MAX_FRAMES = 20_000


def ticks_of(duration: str) -> int:
    try:
        return parse_duration(duration)
    except ValueError as error:
        raise ConfigError(str(error)) from None


class AsyncLab:
    """An emulated PON for asyncio programs. docs/python.md lists the part of it that is public."""

    def __init__(
        self,
        network: Network = None,
        *,
        seed: int | None = None,
        link: Literal["memory", "udp"] = "memory",
        pace: Literal["fast", "real"] = "fast",
        history: int = 100_000,
        listen: tuple[str, int] | None = None,
        token: str | None = None,
        hosts_onus: bool = True,
        decides_activation: bool = True,
        manages_omci: bool = True,
    ) -> None:
        try:
            link_name, self.real_pace = choose(link, ("memory", "udp")), choose(pace, ("fast", "real")) == "real"
        except ValueError as error:
            raise ConfigError(str(error)) from None
        self.plan = network if isinstance(network, Plan) else load_network(network, seed=seed)
        self.needs_loop = link_name == "udp" or self.real_pace or listen is not None
        self.pacer = Pacer()
        self.paused = self.interrupted = False
        self.datagram_taps: list[DatagramTap] = []
        self.on_reset: list[Callable[[], object]] = []
        self.on_progress: Callable[[], object] | None = None
        """Called every few milliseconds of wall time while emulated time runs."""
        self._roles = decides_activation, manages_omci
        self._opening = listen, token, hosts_onus
        self._history: deque[Event] = deque(maxlen=history)
        self._listeners: list[Callable[[Event], object]] = []
        self._lock = asyncio.Lock()
        self._yielded_s = monotonic()
        self._build()
        self.link = (UdpLink if link_name == "udp" else MemoryLink)(self.engine, self.wake)
        self._state: Literal["new", "open", "closed"] = "new"

    def _build(self) -> None:
        self.engine = Engine(self.plan, *self._roles)
        self.scenario = Scenario(self, self.plan.scenario)
        self._states: dict[Callable[..., Any], Any] = {}
        self._own_listeners: list[Callable[[Event], object]] = [self.scenario.count] * self.scenario.counts_events

    # Life cycle

    async def start(self) -> None:
        if self._state == "closed":
            raise PonemuError("this lab has been closed")
        if self._state == "new":
            await self.link.open(*self._opening)
            self._state = "open"
            self.pacer.anchor(0)

    async def close(self) -> None:
        if self._state == "open":
            self._publish(self.engine.release(everything=True))
            await self.link.close()
        self._state = "closed"

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def await_hosts(self, within_s: float) -> list[str]:
        """Keeps time at zero until every drop has a host. Returns the ONUs that have none when the wait ends."""
        await self.start()
        until_s, engine = monotonic() + within_s, self.engine
        while len(engine.holder) < len(engine.onus) and monotonic() < until_s and not self.interrupted:
            await self.pacer.nap()
        self.pacer.anchor(engine.now)
        return [onu.drop.name for drop, onu in enumerate(engine.onus) if drop not in engine.holder]

    async def reset(self) -> None:
        """Starts again from time zero."""
        await self.start()
        async with self._lock:
            client, boots = self.olt.client, self.olt.boots
            if client:
                client.running_changed(False)
            self._history.clear()
            self._build()
            await self.link.restart(self.engine)
            self.olt.client, self.olt.boots = client, boots + 1
            self.pacer.anchor(0)
            for callback in self.on_reset:
                callback()
            if client:
                client.running_changed(True)

    # Looking

    @property
    def olt(self) -> Olt:
        return self.engine.olt

    @property
    def now_s(self) -> float:
        return to_seconds(self.engine.now)

    @property
    def lag_s(self) -> float:
        return self.pacer.lag_s(self.engine.now) if self.real_pace and not self.paused else 0.0

    @property
    def warnings(self) -> list[str]:
        return list(self.plan.warnings)

    @property
    def failures(self) -> list[str]:
        return self.scenario.failures + self.scenario.refusals

    def onus(self) -> list[dict[str, Any]]:
        return [OnuView(self.engine, drop).row() for drop in self.engine.drops()]

    def onu(self, serial: str) -> dict[str, Any]:
        return OnuView(self.engine, self.engine.drop(serial)).row()

    def ports(self) -> list[dict[str, Any]]:
        return [port.describe() for port in self.olt.ports]

    def result(self) -> dict[str, Any]:
        return {"emulated_s": self.now_s, "onus": self.onus(), "ports": self.ports()}

    def events(self, event: str | None = None, **fields: Any) -> list[dict[str, Any]]:
        lines = (one.as_dict() for one in self._history if event in (None, one.event))
        return [line for line in lines if matches(fields, line)]

    async def inject(self, frame: SupportsBytes, onu: str | None = None, uni: int | None = None) -> None:
        await self.do("inject", hex=bytes(frame), onu=onu, uni=uni)

    async def frames(self, onu: str | None = None, uni: int | None = None) -> list[bytes]:
        received = await self.do("frames", onu=onu, uni=uni, last=_MAX_FRAMES)
        return [bytes.fromhex(frame["hex"]) for frame in received["frames"]]

    async def packets(self, onu: str | None = None, uni: int | None = None) -> list[Any]:
        return [layers().Ether(frame) for frame in await self.frames(onu, uni)]

    def subscribe(self, listener: Callable[[Event], object], until_reset: bool = False) -> Callable[[], None]:
        """Calls the listener with each event, in order. Returns the function that ends this."""
        listeners = self._own_listeners if until_reset else self._listeners
        listeners.append(listener)
        return lambda: listeners.remove(listener) if listener in listeners else None

    def state(self, make: Callable[["AsyncLab"], _State]) -> _State:
        """What a family of actions keeps: made on first use, and dropped by a reset."""
        if make not in self._states:
            self._states[make] = make(self)
        return self._states[make]

    def line(self, serial: str) -> OnuContext:
        """The OLT's record of a configured ONU, made now if the OLT has not heard it yet."""
        onu = self.engine.onus[self.engine.drop(serial)]
        return self.olt.ports[onu.drop.port].line(onu.onu.serial)

    # Acting

    async def do(self, action: str | Mapping[str, Any] | Action, /, **fields: Any) -> Any:
        if not isinstance(action, Action):
            action = parse_action({"do": action, **fields} if isinstance(action, str) else {**action, **fields})
        await self.start()
        outcome = await self.begin(action)
        if not isinstance(outcome, Pending):
            return outcome
        await self.run_to(self.engine.now + outcome.within, outcome.done)
        return outcome.conclude()

    async def begin(self, action: Action) -> Any:
        """Applies an action between two steps, and logs it so that it can be replayed."""
        await self._step(self.engine.now)
        log = self._log_for(action)
        if not action.reads_only:
            log.emit(
                "action", action=action.model_dump(mode="json", by_alias=True, exclude_unset=True) | {"do": action.do}
            )
        try:
            return await action.apply(self)
        except (ActionError, ConfigError) as error:
            if not action.reads_only:
                log.emit("refused", do=action.do, cause=str(error))
            raise
        finally:
            await self._step(self.engine.now)
            self.wake()

    def _log_for(self, action: Action) -> EventEmitter:
        serial, port = getattr(action, "onu", None), getattr(action, "port", None)
        serial = serial if isinstance(serial, str) else None
        drop = self.engine.drop_of.get(serial or "")
        log = self.engine.log.about(port if drop is None else self.engine.onus[drop].drop.port, serial)
        log.side = action.side
        return log

    async def command(self, serial: str, name: str, /, **arguments: Any) -> Any:
        """Has an ONU carry out one of `onu.commands`, at the present time."""
        results: list[dict[str, Any]] = []
        self.engine.command(self.engine.drop(serial), name, arguments, results.append)
        await self._step(self.engine.now)
        if not results or "error" in results[0]:
            kind = NotFoundError if results and results[0].get("missing") else ActionError
            raise kind(f"{serial}: {results[0]['error'] if results else 'the lab was reset'}")
        return results[0].get("value")

    def post(self, serial: str, name: str, /, **arguments: Any) -> None:
        """A `command` whose result nobody waits for; for timers and listeners."""
        self.engine.command(self.engine.drop(serial), name, arguments)
        self.wake()

    def wake(self) -> None:
        """To be called after changing a core directly while the lab is being served."""
        self.pacer.called()

    async def expect(self, within: str | None = None, **expectation: Any) -> None:
        """Raises `ExpectationError` unless this holds now, or comes to hold `within` a time."""
        wanted = model_from_data(expectation, Expectation, "expect")
        await self.start()
        until = self.engine.now + (ticks_of(within) if within else 0)
        while failure := await self._judge(wanted):
            if self.engine.now >= until or self.interrupted:
                raise ExpectationError(f"at {self.now_s:g} s: {failure}")
            await self.run_to(min(until, max(self.engine.now + LOOK_EVERY, self._due())))

    async def _judge(self, wanted: Expectation) -> str | None:
        if wanted.event:
            return wanted.judge_count(sum(map(wanted.counts, self._history)))
        if not wanted.action:
            return self.judge_onus(wanted)
        try:
            return wanted.judge_outcome(await self.do(wanted.action), None)
        except (ActionError, ConfigError) as error:
            return wanted.judge_outcome(None, str(error))

    def judge_onus(self, wanted: Expectation) -> str | None:
        return wanted.judge_onus([self.onu(wanted.onu)] if wanted.onu else self.onus())

    # Time

    async def run(self, duration: str | None = None) -> dict[str, Any]:
        """Runs for a time, or else through the scenario and on until the PON has settled. Returns the result."""
        if duration is not None:
            await self.run_to(self.engine.now + ticks_of(duration))
            return self.result()
        await self.run_to(self.scenario.end)
        await self.run_to(NEVER, lambda: not self.scenario.awaited)
        settling = Settling(self.engine)
        await self.run_to(self.engine.now + 2 * LOOK_EVERY)
        while not settling.is_over() and not self.interrupted:
            await self.run_to(self.engine.now + LOOK_EVERY)
        return self.result()

    async def run_until(self, condition: Callable[[], object], within: str = "60s") -> None:
        """Runs until the condition, which is tried after every step, holds. Else raises `ExpectationError`."""
        await self.run_to(self.engine.now + ticks_of(within), condition)
        if not condition():
            raise ExpectationError(f"the condition did not come to hold within {within}; it is now {self.now_s:g} s")

    async def serve(self) -> None:
        """Keeps time running, unless `paused`, until `interrupted` or cancelled."""
        await self.start()
        await self._step(self.engine.now)  # even if paused, the ONUs are plugged in
        while not self.interrupted:
            if self.paused:
                await self.pacer.nap()
                self.pacer.anchor(self.engine.now)
            else:
                await self.run_to(NEVER, lambda: self.paused)

    async def run_to(self, until: int, condition: Callable[[], object] | None = None) -> None:
        """Runs to a time in ticks, or until the condition holds."""
        await self.start()
        until, pacer, engine = next_frame(until), self.pacer, self.engine
        while not self.interrupted and engine is self.engine:
            due = self._due()
            if due > engine.now and (engine.now >= until or (condition and condition())):
                return
            target = min(due, until)
            if self.real_pace and not self.paused and target > engine.now and not pacer.allows(target):
                await pacer.nap(target)
                if engine is not self.engine or self.paused:
                    continue
                target = min(until, pacer.wall_ticks())
            elif self.real_pace and not self.paused and pacer.holds_back(target - engine.now):
                await pacer.nap(engine.now)
                continue
            elif target == NEVER:
                await pacer.nap()
                continue
            await self._step(target)
            if self.scenario.due <= engine.now or self.scenario.awaited:
                await self.scenario.play()
            if monotonic() - self._yielded_s > _YIELD_EVERY_S:
                if self.on_progress:
                    self.on_progress()
                await pacer.give_way(monotonic() - self._yielded_s if self.real_pace else 0.0)
                self._yielded_s = monotonic()

    def _due(self) -> int:
        scenario = self.scenario
        due = min(self.engine.next_time(), max(scenario.due, self.engine.now))
        if scenario.awaited:
            due = min(due, max(self.engine.now + FRAME, next_frame(min(until for _, _, until in scenario.awaited))))
        return due

    async def _step(self, target: int) -> None:
        """One step towards `target`. It stops short if something is due sooner."""
        async with self._lock:
            engine = self.engine
            now = max(engine.now, min(target, engine.next_time(), self.scenario.due))
            steps = engine.begin(now)
            replies = await self.link.exchange(steps) if steps else []
            for (attachment, _), reply in zip(steps, replies, strict=True):
                engine.detach(attachment) if reply is None else engine.finish(attachment, reply)
            self._publish(engine.release())
            if self.datagram_taps:
                self._tap(steps, replies)

    def _publish(self, events: list[Event]) -> None:
        if events:
            self._history.extend(events)
            if listeners := self._own_listeners + self._listeners:
                for event in events:
                    for listener in listeners:
                        listener(event)

    def _tap(self, steps: list[tuple[Attachment, Step]], replies: list[Reply | None]) -> None:
        """Each datagram once, and without its session or number, so that a capture repeats exactly."""
        for (attachment, step), reply in zip(steps, replies, strict=True):
            down = datagrams(Kind.STEP, encode_step(step))
            up = datagrams(Kind.REPLY, encode_reply(reply)) if reply else []
            for tap in self.datagram_taps:
                for index, datagram in enumerate(down + up):
                    tap(step.ticks, index < len(down), datagram, attachment.number)
