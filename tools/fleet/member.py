"""Keeps one OLT of a fleet running. Where it runs is Ray's decision."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import Any

import ray
from ray.exceptions import ActorUnavailableError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from ...protocol.errors import LinkError, PonemuError
from .actor import OltActor, Started
from .request import Order

_ASK_EVERY_S = 1.0
_SILENT_AFTER_S, _LOST_AFTER_S = 10.0, 60.0
_PLACE_PATIENCE_S = 30.0
_PORT_PATIENCE_S = 10.0
"""How long a restarted OLT waits for a port that it had been given at random, before it takes another."""
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 10.0
_STOP_PATIENCE_S = 10.0
_MAX_FAILED_FIRST_STARTS = 3

_Actor: Any = ray.remote(OltActor)


class Member:
    """Ray could restart the actor itself, but anywhere; a new actor can ask for the node that has its addresses."""

    def __init__(self, index: int, order: Order, template: Any, tell: Callable[[str], object]) -> None:
        self.index = index
        self.state = "starting"
        self.why: str | None = None
        self.boots = 0
        self.started: Started | None = None
        self.figures: dict[str, Any] = {}
        self.failures: dict[str, None] = {}
        self.refusals: dict[str, None] = {}
        self._order, self._template = order, template
        self._tell = lambda text: tell(f"OLT {index}: {text}")
        self._actor: Any = None

    async def keep(self) -> None:
        """Ends only by cancellation, or by raising `PonemuError` if the OLT never comes up at all."""
        pause_s, failed_starts = _FIRST_PAUSE_S, 0
        while True:
            began_s = monotonic()
            try:
                await self._start()
                await self._watch()
            except (RayError, TimeoutError) as error:
                why, failed_starts = _cause(error), failed_starts + 1
                if not self.boots and (isinstance(error, RayTaskError) or failed_starts >= _MAX_FAILED_FIRST_STARTS):
                    raise LinkError(f"OLT {self.index} cannot start: {why}") from None
                if why != self.why:
                    self._tell(f"{why}; restarting it")
                self.state, self.why, self.figures = "restarting", why, {}
            ray.kill(self._actor)
            pause_s = _FIRST_PAUSE_S if monotonic() - began_s > _LOST_AFTER_S else min(2 * pause_s, _LONGEST_PAUSE_S)
            await asyncio.sleep(pause_s)

    async def stop(self) -> None:
        if self._actor is not None:
            if self.state == "up":
                with suppress(RayError, TimeoutError):
                    self._note(await asyncio.wait_for(self._actor.status.remote(), _STOP_PATIENCE_S))
                    await asyncio.wait_for(self._actor.stop.remote(), _STOP_PATIENCE_S)
            ray.kill(self._actor)
        self.state, self.why = "stopped", None

    async def _start(self) -> None:
        old = self.started
        strategy = (
            NodeAffinitySchedulingStrategy(old.node_id, soft=True, _spill_on_unavailable=True) if old else "SPREAD"
        )
        self._actor = _Actor.options(**self._order.needs, scheduling_strategy=strategy).remote()
        await self._await_place()
        self.started = new = await self._listen(old.ports if old else {})
        self.boots += 1
        self._note(await asyncio.wait_for(self._actor.status.remote(), _LOST_AFTER_S))
        if old:
            same = new.addresses == old.addresses
            self._tell("back on " + ("its old addresses" if same else ", ".join(new.addresses.values())))

    async def _await_place(self) -> None:
        """Without a limit, since the cluster may grow."""
        try:
            await asyncio.wait_for(self._actor.exist.remote(), _PLACE_PATIENCE_S)
        except TimeoutError:
            needs = self._order.needs
            self.why = f"waiting for a Ray node with {needs['memory'] / 1e6:.0f} MB and {needs['num_cpus']:g} CPUs free"
            self._tell(self.why)
            await self._actor.exist.remote()

    async def _listen(self, old_ports: dict[str, int]) -> Started:
        ordered = self._order.listeners_of(self.index)
        as_before = {name: (host, port or old_ports.get(name, 0)) for name, (host, port) in ordered.items()}
        wanted, until_s = as_before, None
        while True:
            try:
                return await self._actor.start.remote(self._template, self.index, wanted, self._order.options)
            except RayTaskError as error:
                if wanted == ordered or not isinstance(error.cause, LinkError):
                    raise
                until_s = until_s or monotonic() + _PORT_PATIENCE_S
                if monotonic() > until_s:  # give up the port that the refusal names, or else all
                    taken = {name: ordered[name] for name in wanted if f":{wanted[name][1]}:" in str(error.cause)}
                    wanted = ordered if wanted | taken == wanted else wanted | taken
            await asyncio.sleep(_ASK_EVERY_S)

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_ASK_EVERY_S)
            asked = self._actor.status.remote()
            try:
                figures = await asyncio.wait_for(asked, _SILENT_AFTER_S)
            except TimeoutError:
                self.state, self.why = "silent", f"no answer for {_SILENT_AFTER_S:g} s"
                figures = await asyncio.wait_for(self._actor.status.remote(), _LOST_AFTER_S - _SILENT_AFTER_S)
            self._note(figures)

    def _note(self, figures: dict[str, Any]) -> None:
        for known, key in (self.failures, "failures"), (self.refusals, "refusals"):
            for text in figures.pop(key):
                if text not in known:
                    known[text] = None
                    self._tell(f"failed: {text}")
        self.state, self.why, self.figures = "up", None, figures


def _cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return f"no answer for {_LOST_AFTER_S:g} s"
    if isinstance(error, RayTaskError):
        return str(error.cause) if isinstance(error.cause, PonemuError) else repr(error.cause)
    if isinstance(error, ActorUnavailableError):
        return "lost (the connection to it broke)"
    said = str(error).strip().splitlines() or [type(error).__name__]
    return f"lost ({said[-1].partition('. ')[0].strip(' .')})"
