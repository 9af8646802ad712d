"""Fuzzes outside software. It only ever listens, and so talks only to peers that have connected to it."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from itertools import count, takewhile
from typing import Any, NamedTuple, Self

from ....api.serving import Server
from ....api.sockets import Address, address_text
from ....lab.event_loop import new_event_loop
from ....lab.transport.capture import Capture, RingCapture
from ....protocol.errors import ConfigError, LinkError, PonemuError
from ....protocol.sim.events import Event
from ....protocol.sim.rng import generator
from ....protocol.standards import Standard
from ..campaign import Tally
from ..coverage import Pair, reachable
from ..findings import Finding, Interface, shrink_steps
from ..internal.batch import BatchResult
from ..internal.oracles import Breach
from ..steps import Alter, Send, Step
from ..target import Subject
from .generator import ManagerCases, OnuCases
from .harness import ManagerPlayer, OnuPlayer, Player
from .software import Software

MAX_SHRINK_TRIALS = 80
_MAX_EMPTY_BATCHES = 50
_POLL_S = 0.01
_ARGUMENTS = {"omci-udp": "omci_udp", "openolt": "openolt", "link": "listen"}


@dataclass(frozen=True, slots=True)
class Setup:
    interface: Interface
    address: Address
    software: Software
    token: str | None = None
    allow_unauthenticated: bool = False
    wait_s: float = 30.0
    settle_s: float = 0.1
    announce: Callable[[str], object] = id


class Trial(NamedTuple):
    breach: Breach | None
    victim: str
    steps: tuple[Step, ...]
    pairs: frozenset[Pair]


class Session:
    """Where the software can be restarted, each trial has it fresh, and a fresh PON at the same address."""

    def __init__(self, subject: Subject, seed: int, setup: Setup) -> None:
        self.subject, self.seed, self.setup = subject, seed, setup
        self.is_onu = setup.interface == "link"
        self.candidates = [onu.drop.name for onu in subject.plan.onus if onu.external == self.is_onu]
        if not self.candidates:
            lack = "no ONU with `external: true` for yours to play" if self.is_onu else "no ONU that ponemu plays"
            raise ConfigError(f"the network has {lack}")
        self.stopped = False
        self.captures: dict[str, bytes] = {}
        """By a finding's name."""
        self._software, self._address = setup.software, setup.address
        self._capture: Capture = RingCapture()
        self._listener: Callable[[Event], object] = self._capture.event
        self._runner = asyncio.Runner(loop_factory=new_event_loop)
        self._stack = AsyncExitStack()
        self._player: Player

    def __enter__(self) -> Self:
        try:
            self._runner.run(self._open())
        except BaseException:
            self.__exit__()
            raise
        self.setup.announce(self._software.address)
        return self

    def __exit__(self, *_: object) -> None:
        self._software.stop()
        with self._runner:
            self._runner.run(self._stack.aclose())

    def stop(self) -> None:
        self.stopped = True

    def batches(self, cases: int, size: int, covered: set[Pair]) -> Iterator[BatchResult]:
        """Software that cannot be restarted is of no more use after a finding."""
        first = self._trial(self.candidates[0] if self.is_onu else None, lambda player: player.play_all(()))
        if first.breach:
            raise PonemuError(f"before anything was mutated, {first.breach.text}\n{first.breach.trace}".rstrip())
        victims = self.candidates = [one for one in self.candidates if self.is_onu or one in self._player.tap.asked]
        ports, empty = {onu.drop.name: onu.drop.port for onu in self.subject.plan.onus}, 0
        for number in takewhile(lambda _: not self.stopped, count()):
            random = generator(self.seed, "fuzz", self.setup.interface, number)

            def explore(player: Player, random: Any = random, most: int = min(size, cases)) -> Awaitable[None]:
                if self.is_onu:
                    return OnuCases(player, random, most).explore(covered)
                return ManagerCases(player, random, most).explore(self._software.can_restart)

            breach, victim, steps, pairs = self._trial(victims[number % len(victims)], explore)
            found = breach and Finding(
                breach, self.subject, ports[victim], (victim,), self.seed, steps, self.setup.interface
            )
            if found and found.name not in self.captures:
                self._keep_capture(found)
            made = sum(isinstance(step, Send | Alter) for step in steps)
            cases, empty = cases - made, 0 if made else empty + 1
            if empty >= _MAX_EMPTY_BATCHES:
                raise PonemuError(f"the program has ended {empty} times in a row before anything could be mutated")
            yield BatchResult(made, pairs, (found,) if found else ())
            if cases <= 0 or (found and not self._software.can_restart):
                return

    def replay(self, finding: Finding, capture: Capture | None, listener: Callable[[Event], object]) -> Breach | None:
        self._capture, self._listener = capture or self._capture, listener
        return self._trial(finding.onus[0], lambda player: player.play_all(finding.steps)).breach

    def shrink(self, finding: Finding) -> Finding:
        trials = iter(range(MAX_SHRINK_TRIALS))

        def shows(steps: tuple[Step, ...]) -> bool:
            nonlocal finding
            if not steps or self.stopped or next(trials, None) is None:
                return False
            try:
                trial = self._trial(finding.onus[0], lambda player: player.play_all(steps))
            except PonemuError:  # the next batch reports it, once this finding has been saved
                return False
            if trial.breach is None or not finding.is_shown_by(trial.breach):
                return False
            finding = replace(finding, breach=trial.breach, steps=trial.steps)
            self._keep_capture(finding)
            return True

        if not self._software.can_restart:
            return finding
        if shows(finding.steps) or shows(finding.steps):
            shrink_steps(finding.steps, shows, keep_last=False)
        elif not self.stopped:
            text = f"{finding.breach.text} (it did not show again in two replays)"
            finding = replace(finding, breach=finding.breach._replace(text=text))
        return finding

    def _keep_capture(self, finding: Finding) -> None:
        assert isinstance(self._capture, RingCapture)
        self.captures[finding.name] = self._capture.to_bytes()

    async def _open(self) -> None:
        """The server is paused, so that its own clock leaves the time to the player."""
        setup, argument = self.setup, _ARGUMENTS[self.setup.interface]
        listener: dict[str, Any] = {argument: self._address}
        server = Server(
            replace(self.subject.plan, seed=self.seed),
            **listener,
            token=setup.token,
            allow_unauthenticated=setup.allow_unauthenticated,
            paused=True,
        )
        self._player = (
            OnuPlayer(server.lab) if self.is_onu else ManagerPlayer(server.lab, setup.settle_s, self._software.is_busy)
        )
        server.lab.subscribe(lambda event: self._listener(event))
        if self.is_onu:
            server.lab.datagram_taps.append(lambda *datagram: self._capture.datagram(*datagram))
        await self._stack.enter_async_context(server)
        host, port = self._address = server.addresses[argument]
        self._software.address = address_text({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port)
        await self._player.prepare()

    async def _restart(self) -> None:
        """An ONU knocks until the link is open, and the old one must not get in. A manager may ask only once."""
        self._software.stop()
        await self._stack.aclose()
        for _ in range(3):  # a transport frees its port in a later turn of the loop
            await asyncio.sleep(0.001)
        if self.is_onu:
            await self._software.reset()
        await self._open()
        if not self.is_onu:
            await self._software.reset()
        self._software.start()

    def _trial(self, victim: str | None, play: Callable[[Player], Awaitable[None]]) -> Trial:
        return self._runner.run(self._try(victim, play))

    async def _try(self, victim: str | None, play: Callable[[Player], Awaitable[None]]) -> Trial:
        software = self._software
        if software.can_restart:
            if isinstance(self._capture, RingCapture):
                self._capture.clear()
            await self._restart()
        player = self._player
        player.script = []

        async def judged() -> Breach | None:
            if amiss := await player.connect(victim, self.setup.wait_s):
                raise LinkError(f"{software.address}: {amiss}")
            await play(player)
            return await player.conclude() or await self._health(player)

        work = asyncio.create_task(judged())
        while not work.done() and not software.has_ended and not self.stopped:
            await asyncio.wait([work], timeout=_POLL_S)
        work.cancel()
        await asyncio.wait([work])
        if self.stopped and work.cancelled():
            return Trial(None, player.tap.victim, tuple(player.script), frozenset(player.tap.pairs))
        crash = await software.crash(not work.cancelled() and bool(work.exception() or work.result()))
        breach = crash or (None if work.cancelled() else work.result())
        if not player.connected and not crash:
            raise LinkError(f"{software.address}: the program ended without having connected")
        if self.is_onu and not breach and work.cancelled():
            breach = Breach("silence", "silence", "the program ended with status 0")
        return Trial(breach, player.tap.victim, tuple(player.script), frozenset(player.tap.pairs))

    async def _health(self, player: Player) -> Breach | None:
        """The PON goes on answering meanwhile, since the command may ask the manager to use it."""
        asking = asyncio.create_task(self._software.ill_health())
        try:
            while not asking.done():
                await player.idle()
            return asking.result()
        finally:
            asking.cancel()
            await asyncio.wait([asking])


class SessionTally(Tally):
    """It counts only the pairs of state and message that the software's side has."""

    def __init__(self, session: Session) -> None:
        super().__init__(session.subject)
        self._session = session
        self._review_standards()

    def _review_standards(self) -> None:
        """The first batch shows which ONUs a manager cares for."""
        plan, victims = self._session.subject.plan, set(self._session.candidates)
        ports = [plan.ports[onu.drop.port] for onu in plan.onus if onu.drop.name in victims]
        self.standards = list(dict.fromkeys(port.olt.standard for port in ports))

    def add(self, result: BatchResult) -> list[Finding]:
        self._review_standards()
        new = [self._session.shrink(finding) for finding in result.findings if finding.name not in self.findings]
        self.findings |= {finding.name: finding for finding in new}
        super().add(result)
        return new

    def coverage(self, *standards: Standard) -> dict[str, Any]:
        aims = self._aims(standards or self.standards)
        reached = len(self.pairs.intersection(aims))
        return {"reached": reached, "reachable": len(aims), "percent": 1000 * reached // len(aims) / 10}

    def as_dict(self) -> dict[str, Any]:
        result = super().as_dict()
        result["coverage"]["missing"] = [one._asdict() for one in self._aims(self.standards) if one not in self.pairs]
        return {"interface": self._session.setup.interface} | result

    def _aims(self, standards: Iterable[Standard]) -> list[Pair]:
        side = ("onu",) if self._session.is_onu else ("olt", "serving", "omci")
        return [pair for standard in standards for pair in reachable(standard) if pair[1 : 1 + len(side)] == side]
