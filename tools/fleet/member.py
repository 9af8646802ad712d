"""Keep one OLT of a fleet running. Where it runs is Ray's decision."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import Any

import ray
from ray.exceptions import ActorUnavailableError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from ...protocol.errors import LinkError, PonemuError
from ...protocol.json_types import JsonObject
from .actor import OltActor, Started
from .request import FleetRequest
from .template import Template

_POLL_INTERVAL_S = 1.0
_SILENT_AFTER_S = 10.0
_LOST_AFTER_S = 60.0
_PLACEMENT_TIMEOUT_S = 30.0
_PORT_TIMEOUT_S = 10.0
"""How long a restarted OLT waits for a port that it had been given at random, before it takes another."""
_MIN_BACKOFF_S = 0.25
_MAX_BACKOFF_S = 10.0
_STOP_TIMEOUT_S = 10.0
_MAX_FAILED_FIRST_STARTS = 3

_Actor: Any = ray.remote(OltActor)


class Member:
    """The supervisor of one OLT.

    It replaces a lost actor itself. Ray could restart it, but on any node; a new actor can ask for the node that has
    its addresses.
    """

    def __init__(
        self, index: int, request: FleetRequest, template: "ray.ObjectRef[Template]", notify: Callable[[str], object]
    ) -> None:
        self.index = index
        self.state = "starting"
        self.why: str | None = None
        self.boots = 0
        self.started: Started | None = None
        self.figures: JsonObject = {}
        self.failures: dict[str, None] = {}
        self.refusals: dict[str, None] = {}
        self._request = request
        self._template = template
        self._notify = lambda text: notify(f"OLT {index}: {text}")
        self._actor: Any = None

    async def supervise(self) -> None:
        """Keep the OLT up until cancelled. Raises `PonemuError` if it never comes up at all."""
        backoff_s = _MIN_BACKOFF_S
        failed_starts = 0
        while True:
            began_s = monotonic()
            try:
                await self._start()
                await self._watch()
            except (RayError, TimeoutError) as error:
                why = _cause(error)
                failed_starts = failed_starts + 1
                if not self.boots and (isinstance(error, RayTaskError) or failed_starts >= _MAX_FAILED_FIRST_STARTS):
                    raise LinkError(f"OLT {self.index} cannot start: {why}") from None
                if why != self.why:
                    self._notify(f"{why}; restarting it")
                self.state = "restarting"
                self.why = why
                self.figures = {}
            ray.kill(self._actor)
            backoff_s = _MIN_BACKOFF_S if monotonic() - began_s > _LOST_AFTER_S else min(2 * backoff_s, _MAX_BACKOFF_S)
            await asyncio.sleep(backoff_s)

    async def stop(self) -> None:
        if self._actor is not None:
            if self.state == "up":
                with suppress(RayError, TimeoutError):
                    self._update_status(await asyncio.wait_for(self._actor.status.remote(), _STOP_TIMEOUT_S))
                    await asyncio.wait_for(self._actor.stop.remote(), _STOP_TIMEOUT_S)
            ray.kill(self._actor)
        self.state = "stopped"
        self.why = None

    async def _start(self) -> None:
        old = self.started
        strategy = (
            NodeAffinitySchedulingStrategy(old.node_id, soft=True, _spill_on_unavailable=True) if old else "SPREAD"
        )
        self._actor = _Actor.options(**self._request.resources, scheduling_strategy=strategy).remote()
        await self._await_placement()
        new = await self._listen(old.ports if old else {})
        self.started = new
        self.boots += 1
        self._update_status(await asyncio.wait_for(self._actor.status.remote(), _LOST_AFTER_S))
        if old:
            same = new.addresses == old.addresses
            self._notify("back on " + ("its old addresses" if same else ", ".join(new.addresses.values())))

    async def _await_placement(self) -> None:
        """Wait for Ray to place the actor. There is no limit, since the cluster may grow."""
        try:
            await asyncio.wait_for(self._actor.ping.remote(), _PLACEMENT_TIMEOUT_S)
        except TimeoutError:
            memory_mb = self._request.resources["memory"] / 1e6
            cpus = self._request.resources["num_cpus"]
            self.why = f"waiting for a Ray node with {memory_mb:.0f} MB and {cpus:g} CPUs free"
            self._notify(self.why)
            await self._actor.ping.remote()

    async def _listen(self, old_ports: dict[str, int]) -> Started:
        """Start the OLT, on the ports that it had before if they come free in time."""
        requested = self._request.listeners_of(self.index)
        as_before = {name: (host, port or old_ports.get(name, 0)) for name, (host, port) in requested.items()}
        wanted = as_before
        until_s = None
        while True:
            try:
                return await self._actor.start.remote(self._template, self.index, wanted, self._request.options)
            except RayTaskError as error:
                if wanted == requested or not isinstance(error.cause, LinkError):
                    raise
                until_s = until_s or monotonic() + _PORT_TIMEOUT_S
                if monotonic() > until_s:  # give up the port that the refusal names, or else all
                    taken = {name: requested[name] for name in wanted if f":{wanted[name][1]}:" in str(error.cause)}
                    wanted = requested if wanted | taken == wanted else wanted | taken
            await asyncio.sleep(_POLL_INTERVAL_S)

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_POLL_INTERVAL_S)
            asked = self._actor.status.remote()
            try:
                figures = await asyncio.wait_for(asked, _SILENT_AFTER_S)
            except TimeoutError:
                self.state = "silent"
                self.why = f"no answer for {_SILENT_AFTER_S:g} s"
                figures = await asyncio.wait_for(self._actor.status.remote(), _LOST_AFTER_S - _SILENT_AFTER_S)
            self._update_status(figures)

    def _update_status(self, figures: JsonObject) -> None:
        for known, key in (self.failures, "failures"), (self.refusals, "refusals"):
            for text in figures.pop(key):
                if text not in known:
                    known[text] = None
                    self._notify(f"failed: {text}")
        self.state = "up"
        self.why = None
        self.figures = figures


def _cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return f"no answer for {_LOST_AFTER_S:g} s"
    if isinstance(error, RayTaskError):
        return str(error.cause) if isinstance(error.cause, PonemuError) else repr(error.cause)
    if isinstance(error, ActorUnavailableError):
        return "lost (the connection to it broke)"
    said = str(error).strip().splitlines() or [type(error).__name__]
    return f"lost ({said[-1].partition('. ')[0].strip(' .')})"
