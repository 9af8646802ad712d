"""The campaign against the user's software, and the replaying and shrinking of its findings."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from functools import partial
from random import Random
from typing import NamedTuple, Self

from ....api.server.server import Server
from ....api.server.sockets import Address, address_text
from ....lab.event_loop import new_event_loop
from ....lab.transport.capture import Capture, RingCapture
from ....olt.management import OnuState
from ....protocol.errors import ConfigError, LinkError, PonemuError
from ....protocol.json_types import JsonObject
from ....protocol.sim.events import Event
from ....protocol.sim.rng import generator
from ....protocol.standards import Standard
from ..campaign import BatchResult, Campaign
from ..coverage import Pair, reachable
from ..findings import Finding, Interface, Steps, shrink_steps
from ..steps import count_cases
from ..target import Target
from ..violations import Violation
from .generator import ManagerGenerator, OnuGenerator
from .harness import ExternalHarness, ManagerHarness, OnuHarness
from .software import Software

MAX_SHRINK_TRIALS = 80
_MAX_EMPTY_BATCHES = 50
_POLL_S = 0.01
_SERVER_ARGUMENTS = {"omci-udp": "omci_udp", "vomci": "vomci", "openolt": "openolt", "link": "listen"}
_LOOPBACK_FOR_WILDCARD = {"0.0.0.0": "127.0.0.1", "::": "::1"}

_Play = Callable[[ExternalHarness], Awaitable[None]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Setup:
    """Where the user's software connects, and how it is run."""

    interface: Interface
    address: Address
    software: Software
    token: str | None
    allow_unauthenticated: bool
    wait_s: float
    """How long it may take to connect."""
    settle_s: float
    """How long a manager may take to react to a message."""
    announce: Callable[[str], object]
    """Called with the address, once the fuzzer listens there."""


class _Trial(NamedTuple):
    """The outcome of playing one script."""

    violation: Violation | None
    victim: str
    steps: Steps
    pairs: frozenset[Pair]


class ExternalCampaign(Campaign):
    """Listens for the software while it is entered.

    If the software can be restarted, each trial has it fresh, and a fresh PON at the same address.
    """

    def __init__(self, target: Target, seed: int, setup: Setup, batch_cases: int = 200) -> None:
        self.interface = setup.interface
        self._target = target
        self._seed = seed
        self._setup = setup
        self._batch_cases = batch_cases
        self._is_onu = setup.interface == "link"
        self._victims = {onu.drop.name: onu.drop.port for onu in target.plan.onus if onu.external == self._is_onu}
        """Their ports, by serial number."""
        if not self._victims:
            lack = "no ONU with `external: true` for yours to play" if self._is_onu else "no ONU that ponemu plays"
            raise ConfigError(f"the network has {lack}")
        self._stopped = False
        self._captures: dict[str, bytes] = {}
        """By a finding's name."""
        self._software = setup.software
        self._address = setup.address
        self._ring = RingCapture()
        self._capture: Capture = self._ring
        self._listener: Callable[[Event], object] = self._ring.event
        self._runner = asyncio.Runner(loop_factory=new_event_loop)
        self._stack = AsyncExitStack()
        self._harness: ExternalHarness

    def __enter__(self) -> Self:
        try:
            self._runner.run(self._open())
        except BaseException:
            self.__exit__()
            raise
        self._setup.announce(self._software.address)
        return self

    def __exit__(self, *_: object) -> None:
        self._software.stop()
        with self._runner:
            self._runner.run(self._stack.aclose())

    def stop(self) -> None:
        self._stopped = True

    @property
    def standards(self) -> list[Standard]:
        return list(dict.fromkeys(self._target.plan.ports[port].olt.standard for port in self._victims.values()))

    def goals(self, standard: Standard) -> Sequence[Pair]:
        """Return the pairs of the software's side. A manager gets only OMCI, from ONUs that are in service."""
        if self._is_onu:
            return [pair for pair in reachable(standard) if pair.side == "onu"]
        to_manager = Pair(standard.value, "olt", OnuState.SERVING.value, "omci", "")
        return [pair for pair in reachable(standard) if pair.has_receiver_of(to_manager)]

    def batches(self, cases: int, covered: set[Pair]) -> Iterator[BatchResult]:
        """Make the cases, with the victims taking turns. A finding ends it if the software cannot be restarted."""
        self._check_unmutated()
        victims = list(self._victims)
        number = 0
        empty_batches = 0
        while not self._stopped:
            rng = generator(self._seed, "fuzz", self._setup.interface, number)
            explore = partial(self._explore, rng, min(self._batch_cases, cases), covered)
            trial = self._trial(victims[number % len(victims)], explore)
            findings = self._findings_of(trial)
            made = count_cases(trial.steps)
            cases -= made
            number += 1
            empty_batches = 0 if made else empty_batches + 1
            if empty_batches >= _MAX_EMPTY_BATCHES:
                raise PonemuError(
                    f"the program has ended {empty_batches} times in a row before anything could be mutated"
                )
            yield BatchResult(made, trial.pairs, findings)
            if cases <= 0 or (findings and not self._software.can_restart):
                return

    def _check_unmutated(self) -> None:
        """Make sure that the software passes without any case. This also shows which ONUs a manager cares for."""
        victim = next(iter(self._victims)) if self._is_onu else None
        violation = self._trial(victim, lambda harness: harness.play_all(())).violation
        if violation:
            raise PonemuError(f"before anything was mutated, {violation.text}\n{violation.trace}".rstrip())
        if not self._is_onu:
            asked = self._harness.tap.last_requests
            self._victims = {serial: port for serial, port in self._victims.items() if serial in asked}

    async def _explore(self, rng: Random, cases: int, covered: set[Pair], harness: ExternalHarness) -> None:
        if isinstance(harness, OnuHarness):
            await OnuGenerator(harness, rng, cases, covered).explore()
        else:
            assert isinstance(harness, ManagerHarness)
            await ManagerGenerator(harness, rng, cases, self._software.can_restart).explore()

    def _findings_of(self, trial: _Trial) -> tuple[Finding, ...]:
        """Return the trial's finding, if it has one, and keep the capture of the first with each cause."""
        if trial.violation is None:
            return ()
        port = self._victims[trial.victim]
        finding = Finding(trial.violation, self._target, port, (trial.victim,), self._seed, trial.steps, self.interface)
        if finding.name not in self._captures:
            self._captures[finding.name] = self._ring.to_bytes()
        return (finding,)

    def capture(self, finding: Finding) -> bytes:
        return self._captures[finding.name]

    def replay(
        self, finding: Finding, capture: Capture | None, listener: Callable[[Event], object]
    ) -> Violation | None:
        """Play a finding's steps against the software, and return what the oracles report."""
        self._capture = capture or self._ring
        self._listener = listener
        return self._trial(finding.onus[0], lambda harness: harness.play_all(finding.steps)).violation

    def shrink(self, finding: Finding) -> Finding:
        trials = 0

        def shows(steps: Steps) -> bool:
            """Whether these steps have the finding's violation. If so, they become the finding."""
            nonlocal finding, trials
            if not steps or self._stopped or trials >= MAX_SHRINK_TRIALS:
                return False
            trials += 1
            try:
                trial = self._trial(finding.onus[0], lambda harness: harness.play_all(steps))
            except PonemuError:  # the next batch reports it, once this finding has been saved
                return False
            if trial.violation is None or not finding.is_shown_by(trial.violation):
                return False
            finding = replace(finding, violation=trial.violation, steps=trial.steps)
            self._captures[finding.name] = self._ring.to_bytes()
            return True

        if not self._software.can_restart:
            return finding
        if any(shows(finding.steps) for _ in range(2)):
            shrink_steps(finding.steps, shows, keep_last=False)
        elif not self._stopped:
            text = f"{finding.violation.text} (it did not show again in two replays)"
            finding = replace(finding, violation=finding.violation._replace(text=text))
        return finding

    async def _open(self) -> None:
        """Start a server. It is paused, so that its own clock leaves the time to the harness."""
        setup = self._setup
        argument = _SERVER_ARGUMENTS[setup.interface]
        listener: JsonObject = {argument: self._address}
        server = Server(
            replace(self._target.plan, seed=self._seed),
            **listener,
            token=setup.token,
            allow_unauthenticated=setup.allow_unauthenticated,
            paused=True,
        )
        session = server.session
        session.subscribe(lambda event: self._listener(event))
        if self._is_onu:
            self._harness = OnuHarness(session)
            session.datagram_taps.append(lambda *datagram: self._capture.datagram(*datagram))
        else:
            self._harness = ManagerHarness(session, setup.settle_s, self._software.is_busy)
        await self._stack.enter_async_context(server)
        self._address = server.addresses[argument]
        host, port = self._address
        self._software.address = address_text(_LOOPBACK_FOR_WILDCARD.get(host, host), port)
        await self._harness.prepare()

    async def _restart(self) -> None:
        """Restart the server and the software.

        An ONU is reset while the link is closed, since the old one keeps trying to attach and must not get in. A
        manager is reset once the server is open, since it may ask only once.
        """
        self._software.stop()
        await self._stack.aclose()
        for _ in range(3):  # a transport frees its port in a later turn of the loop
            await asyncio.sleep(0.001)
        if self._is_onu:
            await self._software.reset()
        await self._open()
        if not self._is_onu:
            await self._software.reset()
        self._software.start()

    def _trial(self, victim: str | None, play: _Play) -> _Trial:
        return self._runner.run(self._run_trial(victim, play))

    async def _run_trial(self, victim: str | None, play: _Play) -> _Trial:
        """Play a script while watching the software's process. Its end, or a signal, cuts the script short."""
        software = self._software
        if software.can_restart:
            self._ring.clear()
            await self._restart()
        harness = self._harness
        harness.script = []
        work = asyncio.create_task(self._play_and_judge(harness, victim, play))
        while not work.done() and not software.has_ended and not self._stopped:
            await asyncio.wait([work], timeout=_POLL_S)
        work.cancel()
        await asyncio.wait([work])
        was_stopped = self._stopped and work.cancelled()
        violation = None if was_stopped else await self._verdict(harness, work)
        return _Trial(violation, harness.tap.victim, tuple(harness.script), frozenset(harness.tap.pairs))

    async def _play_and_judge(self, harness: ExternalHarness, victim: str | None, play: _Play) -> Violation | None:
        if amiss := await harness.connect(victim, self._setup.wait_s):
            raise LinkError(f"{self._software.address}: {amiss}")
        await play(harness)
        return await harness.conclude() or await self._check_health(harness)

    async def _verdict(self, harness: ExternalHarness, work: asyncio.Task[Violation | None]) -> Violation | None:
        """Return a trial's violation. A crash comes first, since it explains any other symptom."""
        went_wrong = not work.cancelled() and bool(work.exception() or work.result())
        if crash := await self._software.check_exit(is_likely=went_wrong):
            return crash
        violation = None if work.cancelled() else work.result()
        if not harness.connected:
            raise LinkError(f"{self._software.address}: the program ended without having connected")
        if self._is_onu and work.cancelled():
            return Violation("silence", "silence", "the program ended with status 0")
        return violation

    async def _check_health(self, harness: ExternalHarness) -> Violation | None:
        """Run the health command. The PON goes on answering, since the command may have the manager use it."""
        check = asyncio.create_task(self._software.check_health())
        try:
            while not check.done():
                await harness.idle()
            return check.result()
        finally:
            check.cancel()
            await asyncio.wait([check])
