"""`Session`: one emulated PON with its clock, link and scenario. `Lab`, `AsyncLab`, servers and tools all drive one."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import closing
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Literal, Self

from ..olt.management import ManagedOlt
from ..protocol.errors import ConfigError, PonemuError, SettingsError
from ..protocol.link.datagrams import Kind, Reply, Step, datagrams, encode_reply, encode_step
from ..protocol.sim.clock import NEVER, next_frame, to_seconds
from .actions.base import Action, Pending, apply_logged
from .actions.context import ActionContext
from .actions.hardware import AddOnu
from .arguments import Duration, as_in_a_file, ticks_of
from .config import load_network
from .config.values import choose
from .convergence import CHECK_INTERVAL, Convergence
from .engine import Attachment, Engine
from .events import EventHistory, Listener
from .formats import FORMAT_VERSION
from .names.doubts import doubts_about, refuse
from .names.vocabulary import Vocabulary
from .pace import Pacer
from .plan import Plan, ScenarioStep
from .results import onu_row, onu_rows, port_rows
from .saving.network_file import network_file
from .saving.recording import Recording
from .scenario.expectations import Expectation, check_expectation
from .scenario.player import ScenarioPlayer
from .transport.links import MemoryLink, UdpLink
from .types import EventDict, OnuRow, PortRow, RunResult
from .waiting import ClockRunner, Condition, Waiter

if TYPE_CHECKING:
    from .service_plans.subscriptions import Subscriptions

Network = Plan | Mapping[str, object] | str | PathLike[str] | None
"""A network file's path, a shipped network's name, or the file's contents. None is the demo."""

DatagramTap = Callable[[int, bool, bytes, int], None]
"""Takes the time in ticks, whether the datagram goes down, its bytes, and the number of the ONU host."""

_YIELD_INTERVAL_S = 0.005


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
        self.plan = network if isinstance(network, Plan) else load_network(as_in_a_file(network), seed=seed)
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
        self.after_order: list[Callable[[], object]] = []
        """Called when a user's action has been applied, before the user is told so."""
        self.on_progress: Callable[[], object] | None = None
        """Called every few milliseconds of wall time while emulated time runs."""
        self._listen = listen
        self._token = token
        self._hosts_onus = hosts_onus
        self._decides_activation = decides_activation
        self._manages_omci = manages_omci
        self._step_lock = asyncio.Lock()
        self._at_work = 0
        """How many steps and actions are under way."""
        self._yielded_s = monotonic()
        self._state: Literal["new", "open", "closed"] = "new"
        self.engine = Engine(self.plan, decides_activation, manages_omci)
        self.link = UdpLink(self.engine, self.wake) if uses_udp else MemoryLink(self.engine, self.wake)
        self._prepare_actions()

    def _prepare_actions(self) -> None:
        """Give the present engine its action context, its scenario and its recording."""
        self.olt.wake_by(self._handle_order)
        to_be_added = [step.added for step in self.plan.scenario if step.added]
        self.vocabulary = Vocabulary(self.plan.ports, [*self.plan.onus, *to_be_added], self.engine)
        if self._listen:
            self.history.subscribe(self.vocabulary.learn_from, until_reset=True)
        self.recording = Recording(self.plan)
        if not (self._hosts_onus and self._decides_activation and self._manages_omci):
            self.recording.give_up("another program manages or plays its ONUs, and a scenario cannot do that part")
        self.context = ActionContext(self.engine, self.link, self.history, self.flush, self.wake)
        self.scenario = ScenarioPlayer(self.plan.scenario, self.engine, self.history, self.begin, self._record_step)
        self.subscriptions = self._start_service_plan()

    def _start_service_plan(self) -> "Subscriptions | None":
        if self.plan.service_plan is None:
            return None
        from .service_plans.subscriptions import Subscriptions
        from .subscribers.planned import PlannedHosts

        subscriptions = Subscriptions(self.plan.service_plan, self.plan.onus)
        PlannedHosts(self.context, subscriptions)
        return subscriptions

    def _record_step(self, step: ScenarioStep) -> None:
        self.recording.add_step(step)

    def _handle_order(self) -> None:
        """Wake the clock for an order to the OLT. One that comes from no action and no step cannot be replayed."""
        if not self._at_work:
            self.recording.give_up("management software has given the OLT orders, which a scenario cannot repeat")
        self.wake()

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

    async def reset(self, plan: Plan | None = None) -> None:
        """Start again from time zero, with a new engine. To management software, the OLT has rebooted.

        `plan` replaces the network. That is only for a session without management software, which knows the old ports.
        """
        await self.start()
        async with self._step_lock:
            self.plan = plan or self.plan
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
    def is_closed(self) -> bool:
        return self._state == "closed"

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

    async def saved(self, folder: Path | None = None) -> str:
        """Return a network file that replays the run so far. `folder` is where it will lie, if that is known."""
        if self._state == "open":
            await self.settle()
        return network_file(self.recording, self.scenario.unreached, self.engine, folder)

    def subscribe(self, listener: Listener, until_reset: bool = False) -> Callable[[], None]:
        """Call the listener with each event, in order. Return the function that ends this."""
        return self.history.subscribe(listener, until_reset)

    # Actions and expectations

    async def begin(self, action: Action) -> object:
        """Apply an action between two steps. Return its result, or a `Pending` if that takes emulated time."""
        await self.settle()
        try:
            return await self._apply(action)
        finally:
            await self.settle()
            self.wake()

    async def _apply(self, action: Action) -> object:
        self._at_work += 1
        try:
            outcome = await apply_logged(action, self.context)
        finally:
            self._at_work -= 1
        if isinstance(action, AddOnu):
            engine = self.engine
            self.vocabulary.add_onu(engine.onus[engine.drops()[-1]])
        return outcome

    async def order(self, action: Action) -> object:
        """`begin` an action that comes from a user and not from the scenario: check its names, and record it."""
        refuse(doubts_about(self.vocabulary, action), SettingsError)
        await self.start()
        await self.settle()
        try:
            with self.recording.of(action, self.engine.now) as entry:
                entry.outcome = await self._apply(action)
            for callback in self.after_order:
                callback()
            return entry.outcome
        finally:
            await self.settle()
            self.wake()

    async def do(self, action: Action, waiter: Waiter | None = None) -> object:
        """Carry out an action, and return its result once it has one."""
        outcome = await self.order(action)
        if not isinstance(outcome, Pending):
            return outcome
        waiter = waiter or ClockRunner(self)
        await waiter.wait(self.engine.now + outcome.within, outcome.done)
        return outcome.conclude()

    async def expect(self, expectation: Expectation, within: int = 0, waiter: Waiter | None = None) -> str | None:
        """Check an expectation until it holds or `within` ticks have passed. Return what is then still wrong."""
        await self.start()
        doubts = list(doubts_about(self.vocabulary, expectation))
        may_be_added_meanwhile = within and self.real_pace
        refuse((doubt for doubt in doubts if doubt.key != "onu" or not may_be_added_meanwhile), ConfigError)
        with closing(ClockRunner(self)) as own_waiter:
            failure = await self._check_until(expectation, self.engine.now + within, waiter or own_waiter)
        if doubts:
            refuse(doubts_about(self.vocabulary, expectation), ConfigError)
        return failure

    async def _check_until(self, expectation: Expectation, until: int, waiter: Waiter) -> str | None:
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

    async def run(self, duration: Duration | None = None) -> RunResult:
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
        began_s = monotonic()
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
            if self.scenario.due <= engine.now:
                await self.settle()
            if self.recording.pending:
                self.recording.conclude(engine.now)
            if self.scenario.due <= engine.now or self.scenario.pending:
                await self.scenario.play()
            if monotonic() - self._yielded_s > _YIELD_INTERVAL_S:
                await self._yield_to_other_tasks(began_s)

    def next_due(self) -> int:
        """Return the next time at which the engine or the scenario has work. It may be the present."""
        return min(self.engine.next_time(), self.scenario.next_time())

    async def flush(self) -> None:
        """Take a step in which no time passes. It hands commands and changes of light to the ONUs."""
        await self._step(self.engine.now)

    async def settle(self) -> None:
        """Flush until the present moment has no work left, so that an action finds the same PON whoever gives it."""
        await self.flush()
        while self.engine.next_time() <= self.engine.now:
            await self.flush()

    async def _step(self, target: int) -> None:
        """Take one step towards `target`. It stops short if something is due sooner."""
        async with self._step_lock:
            engine = self.engine
            now = max(engine.now, min(target, engine.next_time(), self.scenario.due))
            self._at_work += 1
            try:
                steps = engine.begin(now)
                replies = await self.link.exchange(steps) if steps else []
                for (attachment, _), reply in zip(steps, replies, strict=True):
                    if reply is None:
                        engine.detach(attachment)
                    else:
                        engine.finish(attachment, reply)
                self.history.publish(engine.release())
            finally:
                self._at_work -= 1
            if self.datagram_taps:
                self.tap_datagrams(steps, replies)

    async def _yield_to_other_tasks(self, run_began_s: float) -> None:
        """The pause before a run kept nobody waiting, and so is not made up for."""
        if self.on_progress:
            self.on_progress()
        held_s = monotonic() - max(self._yielded_s, run_began_s) if self.real_pace else 0.0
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
