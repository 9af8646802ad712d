"""`Session`: one emulated PON with its clock, link and scenario. `Lab`, `AsyncLab`, servers and tools all drive one."""

import asyncio
from collections.abc import Callable, Mapping
from os import PathLike
from time import monotonic
from typing import Literal, Protocol, Self

from ..olt.management import ManagedOlt
from ..protocol.errors import ConfigError, PonemuError
from ..protocol.link.datagrams import Kind, Reply, Step, datagrams, encode_reply, encode_step
from ..protocol.sim.clock import NEVER, next_frame, to_seconds
from .actions.base import Action, Pending, apply_logged
from .actions.context import ActionContext
from .config import load_network
from .config.values import choose, parse_duration
from .convergence import CHECK_INTERVAL, Convergence
from .engine import Attachment, Engine
from .events import EventHistory, Listener
from .formats import FORMAT_VERSION
from .pace import Pacer
from .plan import Plan
from .results import onu_row, onu_rows, port_rows
from .scenario.expectations import Expectation, check_expectation
from .scenario.player import ScenarioPlayer
from .transport.links import MemoryLink, UdpLink
from .types import EventDict, OnuRow, PortRow, RunResult

Network = Plan | Mapping[str, object] | str | PathLike[str] | None
"""A network file's path, a shipped network's name, or the file's contents. None is the demo."""

DatagramTap = Callable[[int, bool, bytes, int], None]
"""Takes the time in ticks, whether the datagram goes down, its bytes, and the number of the ONU host."""

Condition = Callable[[], object]

_YIELD_INTERVAL_S = 0.005


def ticks_of(duration: str) -> int:
    """Read a duration that a caller wrote, such as `2s`."""
    try:
        return parse_duration(duration)
    except ValueError as error:
        raise ConfigError(str(error)) from None


class Waiter(Protocol):
    """How a caller of `Session.do` and `Session.expect` lets emulated time pass.

    By default the caller runs the clock itself. A client of a server shares the clock with others, and so has its own.
    """

    async def wait(self, until: int, done: Condition) -> None:
        """Let time pass until `done` holds, and at most up to `until`."""
        ...

    async def wait_to_recheck(self, expectation: Expectation, until: int, check_took_s: float) -> None:
        """Let time pass between two checks of an expectation, and at most up to `until`."""
        ...

    def count_events(self, expectation: Expectation) -> int:
        """Return how many of the events so far the expectation counts."""
        ...

    def has_given_up(self) -> bool: ...


class Session:
    """One emulated PON, from time zero until it is closed or reset. It is private: users get `Lab` and `AsyncLab`.

    `listen` is where ONUs of other processes may attach, and `token` is what they must show. Without `hosts_onus`,
    this process plays no ONU. `decides_activation` and `manages_omci` are off when management software does that.
    """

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
            uses_udp = choose(link, ("memory", "udp")) == "udp"
            self.real_pace = choose(pace, ("fast", "real")) == "real"
        except ValueError as error:
            raise ConfigError(str(error)) from None
        self.plan = network if isinstance(network, Plan) else load_network(network, seed=seed)
        self.needs_loop = uses_udp or self.real_pace or listen is not None
        """Otherwise no coroutine of this class ever waits, and so they can be run without an event loop."""
        self.pacer = Pacer()
        self.paused = False
        """`serve` holds the clock, and whoever else runs it does so as fast as possible."""
        self.interrupted = False
        """Ends every run after the present step."""
        self.history = EventHistory(history)
        self.datagram_taps: list[DatagramTap] = []
        self.on_reset: list[Callable[[], object]] = []
        self.on_progress: Callable[[], object] | None = None
        """Called every few milliseconds of wall time while emulated time runs."""
        self._listen = listen
        self._token = token
        self._hosts_onus = hosts_onus
        self._decides_activation = decides_activation
        self._manages_omci = manages_omci
        self._step_lock = asyncio.Lock()
        self._yielded_s = monotonic()
        self._state: Literal["new", "open", "closed"] = "new"
        self.engine = Engine(self.plan, decides_activation, manages_omci)
        self.link = UdpLink(self.engine, self.wake) if uses_udp else MemoryLink(self.engine, self.wake)
        self._prepare_actions()

    def _prepare_actions(self) -> None:
        """Give the present engine its action context and its scenario."""
        self.olt.wake_by(self.wake)
        self.context = ActionContext(self.engine, self.link, self.history, self.flush, self.wake)
        self.scenario = ScenarioPlayer(self.plan.scenario, self.engine, self.history, self.begin)

    # Life cycle

    async def start(self) -> None:
        """Open the link and plug in the ONUs, unless that has been done."""
        if self._state == "closed":
            raise PonemuError("this lab has been closed")
        if self._state == "new":
            await self.link.open(self._listen, self._token, self._hosts_onus)
            self._state = "open"
            self.pacer.anchor(0)

    async def close(self) -> None:
        """Publish the events that are still held back, and close the link."""
        if self._state == "open":
            self.history.publish(self.engine.release(everything=True))
            await self.link.close()
        self._state = "closed"

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def await_hosts(self, within_s: float) -> list[str]:
        """Keep time at zero until every drop has a host. Return the ONUs that have none when the wait ends."""
        await self.start()
        engine = self.engine
        until_s = monotonic() + within_s
        while len(engine.holder) < len(engine.onus) and monotonic() < until_s and not self.interrupted:
            await self.pacer.sleep()
        self.pacer.anchor(engine.now)
        return [onu.drop.name for drop, onu in enumerate(engine.onus) if drop not in engine.holder]

    async def reset(self) -> None:
        """Start again from time zero, with a new engine. To management software, the OLT has rebooted."""
        await self.start()
        async with self._step_lock:
            earlier = self.olt
            earlier.shut_down()
            self.history.reset()
            self.engine = Engine(self.plan, self._decides_activation, self._manages_omci)
            self._prepare_actions()
            await self.link.restart(self.engine)
            self.pacer.anchor(0)
            for callback in self.on_reset:
                callback()
            self.olt.take_over(earlier)

    # Reading

    @property
    def olt(self) -> ManagedOlt:
        return self.engine.olt

    @property
    def now_s(self) -> float:
        return to_seconds(self.engine.now)

    @property
    def lag_s(self) -> float:
        """How far emulated time is behind the wall clock."""
        return self.pacer.lag_s(self.engine.now) if self.real_pace and not self.paused else 0.0

    @property
    def warnings(self) -> list[str]:
        return list(self.plan.warnings)

    @property
    def failures(self) -> list[str]:
        return self.scenario.failures + self.scenario.refusals

    def onus(self) -> list[OnuRow]:
        return onu_rows(self.engine)

    def onu(self, serial: str) -> OnuRow:
        return onu_row(self.engine, serial)

    def ports(self) -> list[PortRow]:
        return port_rows(self.engine)

    def result(self) -> RunResult:
        return {"version": FORMAT_VERSION, "emulated_s": self.now_s, "onus": self.onus(), "ports": self.ports()}

    def events(self, event: str | None = None, **fields: object) -> list[EventDict]:
        return self.history.find(event, fields)

    def subscribe(self, listener: Listener, until_reset: bool = False) -> Callable[[], None]:
        """Call the listener with each event, in order. Return the function that ends this."""
        return self.history.subscribe(listener, until_reset)

    # Actions and expectations

    async def begin(self, action: Action) -> object:
        """Apply an action between two steps. Return its result, or a `Pending` if that takes emulated time."""
        await self.flush()
        try:
            return await apply_logged(action, self.context)
        finally:
            await self.flush()
            self.wake()

    async def do(self, action: Action, waiter: Waiter | None = None) -> object:
        """Carry out an action, and return its result once it has one."""
        await self.start()
        outcome = await self.begin(action)
        if not isinstance(outcome, Pending):
            return outcome
        waiter = waiter or _ClockRunner(self)
        await waiter.wait(self.engine.now + outcome.within, outcome.done)
        return outcome.conclude()

    async def expect(self, expectation: Expectation, within: int = 0, waiter: Waiter | None = None) -> str | None:
        """Check an expectation until it holds or `within` ticks have passed. Return what is then still wrong."""
        await self.start()
        waiter = waiter or _ClockRunner(self)
        until = self.engine.now + within
        while True:
            began_s = monotonic()
            failure = await check_expectation(
                expectation, self.engine, waiter.count_events, lambda action: self.do(action, waiter)
            )
            assert not isinstance(failure, Pending)  # `do` has waited for it
            if failure is None or self.engine.now >= until or waiter.has_given_up():
                return failure
            await waiter.wait_to_recheck(expectation, until, monotonic() - began_s)

    def wake(self) -> None:
        """End the clock's sleep. Each order to the OLT and each command to an ONU does so by itself."""
        self.pacer.handle_request()

    # Time

    async def run(self, duration: str | None = None) -> RunResult:
        """Run for a time, or else until the PON has converged. Return the result."""
        if duration is None:
            await self._run_to_convergence()
        else:
            await self.run_to(self.engine.now + ticks_of(duration))
        return self.result()

    async def _run_to_convergence(self) -> None:
        """Run through the scenario, and on until every ONU is in service or plainly will not be."""
        await self.run_to(self.scenario.end)
        await self.run_to(NEVER, lambda: not self.scenario.pending)
        convergence = Convergence(self.engine)
        await self.run_to(self.engine.now + 2 * CHECK_INTERVAL)
        while not convergence.is_over() and not self.interrupted:
            await self.run_to(self.engine.now + CHECK_INTERVAL)

    async def serve(self) -> None:
        """Keep time running, unless `paused`, until `interrupted` or cancelled."""
        await self.start()
        await self.flush()  # even if paused, the ONUs are plugged in
        while not self.interrupted:
            if self.paused:
                await self.pacer.sleep()
                self.pacer.anchor(self.engine.now)
            else:
                await self.run_to(NEVER, lambda: self.paused)

    async def run_to(self, until: int, condition: Condition | None = None) -> None:
        """Run to a time in ticks, or until the condition holds. A reset or an interruption also ends the run."""
        await self.start()
        until = next_frame(until)
        pacer = self.pacer
        engine = self.engine
        while not self.interrupted and engine is self.engine:
            due = self.next_due()
            if due > engine.now and (engine.now >= until or (condition and condition())):
                return
            target = min(due, until)
            follows_wall_clock = self.real_pace and not self.paused
            if follows_wall_clock and target > engine.now and not pacer.allows(target):
                await pacer.sleep(target)
                if engine is not self.engine or self.paused:
                    continue
                target = min(until, pacer.wall_ticks())
            elif follows_wall_clock and pacer.holds_back(target - engine.now):
                await pacer.sleep(engine.now)
                continue
            elif target == NEVER:
                await pacer.sleep()
                continue
            await self._step(target)
            if self.scenario.due <= engine.now or self.scenario.pending:
                await self.scenario.play()
            if monotonic() - self._yielded_s > _YIELD_INTERVAL_S:
                await self._yield_to_other_tasks()

    def next_due(self) -> int:
        """Return the next time at which the engine or the scenario has work. It may be the present."""
        return min(self.engine.next_time(), self.scenario.next_time())

    async def flush(self) -> None:
        """Take a step in which no time passes. It hands commands and changes of light to the ONUs."""
        await self._step(self.engine.now)

    async def _step(self, target: int) -> None:
        """Take one step towards `target`. It stops short if something is due sooner."""
        async with self._step_lock:
            engine = self.engine
            now = max(engine.now, min(target, engine.next_time(), self.scenario.due))
            steps = engine.begin(now)
            replies = await self.link.exchange(steps) if steps else []
            for (attachment, _), reply in zip(steps, replies, strict=True):
                if reply is None:
                    engine.detach(attachment)
                else:
                    engine.finish(attachment, reply)
            self.history.publish(engine.release())
            if self.datagram_taps:
                self.tap_datagrams(steps, replies)

    async def _yield_to_other_tasks(self) -> None:
        if self.on_progress:
            self.on_progress()
        held_s = monotonic() - self._yielded_s if self.real_pace else 0.0
        await self.pacer.yield_to_clients(held_s)
        self._yielded_s = monotonic()

    def tap_datagrams(self, steps: list[tuple[Attachment, Step]], replies: list[Reply | None]) -> None:
        """Give the taps each datagram once, without its session or sequence number, so that captures repeat exactly."""
        for (attachment, step), reply in zip(steps, replies, strict=True):
            down = datagrams(Kind.STEP, encode_step(step))
            up = datagrams(Kind.REPLY, encode_reply(reply)) if reply else []
            for tap in self.datagram_taps:
                for index, datagram in enumerate(down + up):
                    tap(step.ticks, index < len(down), datagram, attachment.number)


class _ClockRunner:
    """The `Waiter` of a caller that runs the clock itself."""

    def __init__(self, session: Session) -> None:
        self._session = session

    async def wait(self, until: int, done: Condition) -> None:
        await self._session.run_to(until, done)

    async def wait_to_recheck(self, expectation: Expectation, until: int, check_took_s: float) -> None:
        session = self._session
        next_check = max(session.engine.now + CHECK_INTERVAL, session.next_due())
        await session.run_to(min(until, next_check))

    def count_events(self, expectation: Expectation) -> int:
        return sum(map(expectation.counts, self._session.history))

    def has_given_up(self) -> bool:
        return self._session.interrupted
