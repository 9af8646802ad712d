"""The two ways for steps to reach the ONUs: a call in memory, or datagrams."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import groupby
from time import monotonic
from typing import Any
from weakref import WeakKeyDictionary
from zlib import crc32

from ...olt.udp import SILENCE_LIMIT_S, Busy, OltService
from ...onu.host.host import Host
from ...onu.host.udp import OnuService
from ...protocol.errors import LinkError, NotFoundError, WireError
from ...protocol.link.datagrams import Reply, Step, decode_reply, encode_step
from ...protocol.link.light import STANDARD_CODES
from ..engine import Attachment, Engine
from ..topology import Topology
from .untrusted import GuardedHost, UntrustedHost

_MAX_DISCARD_EVENTS_PER_S = 100
_MAX_LISTED_DROPS = 128
_MAX_EMPTY_HOSTS = 64


def make_host(plan: Topology, drops: Iterable[int], seed: int, kind: type[Host] = Host) -> Host:
    host = kind(seed)
    for drop in drops:
        host.add(drop, plan.onus[drop].drop.port, plan.onus[drop].onu)
    return host


def own_drops(plan: Topology) -> list[int]:
    return [drop for drop, onu in enumerate(plan.onus) if not onu.external]


def attach_request(plan: Topology, drops: Sequence[int], token: str | None) -> dict[str, Any]:
    runs = [[drop for _, drop in run] for _, run in groupby(enumerate(drops), lambda pair: pair[1] - pair[0])]
    request = {"drops": [[run[0], run[-1]] for run in runs], "network": _fingerprint(plan)}
    return request | ({"token": token} if token else {})


def _fingerprint(plan: Topology) -> int:
    """Tells whether two processes have read the same ONUs."""
    return crc32(repr([(onu.drop.port, onu.drop.name, onu.onu.standard.value) for onu in plan.onus]).encode())


async def host_onus(
    plan: Topology,
    host: str,
    port: int,
    *,
    drops: Sequence[int] | None = None,
    token: str | None = None,
    patience_s: float = 10.0,
    attached: Callable[[], object] = lambda: None,
) -> None:
    """Plays ONUs for an OLT in another process, until that has finished. Raises `LinkError` if it is absent."""
    drops = own_drops(plan) if drops is None else drops

    def welcomed(welcome: dict[str, Any]) -> Host:
        attached()
        return make_host(plan, drops, seed if isinstance(seed := welcome.get("seed"), int) else plan.seed, GuardedHost)

    await OnuService(attach_request(plan, drops, token), welcomed, patience_s).run(host, port)


class MemoryLink:
    """It may also listen, for ONUs that other programs play."""

    _calls_host = True

    def __init__(self, engine: Engine, changed: Callable[[], None]) -> None:
        self.engine = engine
        self.host: Host | None = None
        self.local: Attachment | None = None
        self.address: tuple[str, int] | None = None
        self.discarded = 0
        self._changed = changed
        self._service: OltService[Attachment] | None = None
        self._untrusted: WeakKeyDictionary[Attachment, UntrustedHost] = WeakKeyDictionary()
        self._discards_since_s, self._discard_events = 0.0, 0

    async def open(self, listen: tuple[str, int] | None, token: str | None, hosts_onus: bool) -> None:
        if listen:
            self._service = OltService(self._admit, self._left, self._discard, token)
            self.address = await self._service.listen(*listen)
        if hosts_onus:
            await self.plug_in_onus()

    async def plug_in_onus(self) -> None:
        plan = self.engine.plan
        self.host = make_host(plan, own_drops(plan), plan.seed)
        self.local = self.engine.attach(own_drops(plan))

    async def restart(self, engine: Engine) -> None:
        """Hosts in other processes attach again by themselves."""
        for attachment in self.engine.attachments if self._service else ():
            self._service.drop(attachment)  # pyright: ignore[reportOptionalMemberAccess]
        self.engine = engine
        if self.host:
            await self.plug_in_onus()

    async def close(self) -> None:
        if self._service:
            self._service.close()

    async def exchange(self, steps: list[tuple[Attachment, Step]]) -> list[Reply | None]:
        """A reply for each step; None for a host that has gone."""
        awaited = [self._start(attachment, step) for attachment, step in steps]
        return [
            answer if answer is None or isinstance(answer, Reply) else self._read(attachment, step, await answer)
            for (attachment, step), answer in zip(steps, awaited, strict=True)
        ]

    def _start(self, attachment: Attachment, step: Step) -> "Reply | asyncio.Future[bytes | None] | None":
        if self._service and (peer := self._service.peer_of.get(attachment)):
            peer.patience_s = SILENCE_LIMIT_S + len(attachment.drops) / 1000
            return peer.exchange(encode_step(step))
        return self.host.step(step) if self.host and attachment is self.local and self._calls_host else None

    def _read(self, attachment: Attachment, step: Step, message: bytes | None) -> Reply | None:
        assert self._service
        if message is None:
            self._service.drop(attachment)
            return None
        try:
            reply = decode_reply(message)
        except WireError as error:
            self._discard(error.cause)
            return Reply(attachment.deadline)
        return (
            reply
            if attachment is self.local
            else self._untrusted[attachment].validate(step, reply, len(attachment.drops))
        )

    def _port_of(self, serial: str) -> int | None:
        drop = self.engine.drop_of.get(serial)
        return None if drop is None else self.engine.onus[drop].drop.port

    def _admit(self, request: dict[str, Any]) -> tuple[Attachment, dict[str, Any]]:
        engine = self.engine
        if "network" in request and request["network"] != _fingerprint(engine.plan):
            raise LinkError("its network file has other ONUs or ports than this one")
        drops = self._requested_drops(request)
        if taken := [drop for drop in drops if drop in engine.holder]:
            here = engine.holder[taken[0]] is self.local
            advice = "; mark it `external: true` in the network file" * here
            raise (LinkError if here else Busy)(f"{engine.onus[taken[0]].drop.name} already has a host{advice}")
        if not drops and sum(not other.drops for other in engine.attachments) >= _MAX_EMPTY_HOSTS:
            raise LinkError(f"{_MAX_EMPTY_HOSTS} hosts without ONUs are attached already")
        attachment = engine.attach(drops)
        self._untrusted[attachment] = UntrustedHost(self._port_of, self._discard)
        self._changed()
        listed = [
            {
                "drop": drop,
                "serial": (onu := engine.onus[drop]).drop.name,
                "port": onu.drop.port,
                "standard": STANDARD_CODES[onu.onu.standard],
                "ticks_per_bit": onu.onu.optics.up.ticks_per_bit,
                "launch_dbm": onu.onu.launch_dbm,
            }
            for drop in (drops if "serials" in request else ())
        ]
        return attachment, {"seed": engine.plan.seed, "ticks": engine.now, "drops": listed}

    def _requested_drops(self, request: dict[str, Any]) -> list[int]:
        engine, serials, runs = self.engine, request.get("serials", []), request.get("drops", [])
        try:
            if not isinstance(serials, list) or len(serials) > _MAX_LISTED_DROPS:
                raise LinkError(f"`serials` must be a list of at most {_MAX_LISTED_DROPS} serial numbers")
            drops, after = {engine.drop(str(serial)[:40]) for serial in serials}, 0
            for first, last in runs:
                if not (type(first) is type(last) is int and after <= first <= last < len(engine.onus)):
                    raise ValueError
                drops.update(range(first, after := last + 1))
        except NotFoundError as error:
            raise LinkError(str(error)) from None
        except (TypeError, ValueError):
            raise LinkError(f"`drops` must list rising [first, last] pairs below {len(engine.onus)}") from None
        if not drops and "network" not in request:
            raise LinkError("the Attach names no ONU")
        return sorted(drops - engine.removed)

    def _left(self, attachment: Attachment) -> None:
        self.engine.detach(attachment)
        self._changed()

    def _discard(self, cause: str) -> None:
        """A flood is counted, but does not flood the events."""
        self.discarded += 1
        if monotonic() - self._discards_since_s > 1:
            self._discards_since_s, self._discard_events = monotonic(), 0
        self._discard_events += 1
        if self._discard_events <= _MAX_DISCARD_EVENTS_PER_S:
            self.engine.log.discard("link", cause)


class UdpLink(MemoryLink):
    """This process's ONUs attach over a socket, as any other host's would."""

    _calls_host = False
    _task: "asyncio.Task[None] | None" = None
    _token: str | None = None

    async def open(self, listen: tuple[str, int] | None, token: str | None, hosts_onus: bool) -> None:
        self._token = token
        await super().open(listen or ("127.0.0.1", 0), token, hosts_onus)

    async def plug_in_onus(self) -> None:
        await self._stop_host()
        assert self.address
        plan, welcomed = self.engine.plan, asyncio.Event()
        drops, self.local = own_drops(plan), None
        host = self.host = make_host(plan, drops, plan.seed)

        def welcome(_: dict[str, Any]) -> Host:
            self.local = self.engine.holder[drops[0]] if drops else self.engine.attachments[-1]
            welcomed.set()
            return host

        service = OnuService(attach_request(plan, drops, self._token), welcome, float("inf"))
        address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.address[0], self.address[0])
        self._task = asyncio.create_task(service.run(address, self.address[1]))
        self._task.add_done_callback(lambda _: welcomed.set())
        await welcomed.wait()
        self._raise_host_failure()

    def _read(self, attachment: Attachment, step: Step, message: bytes | None) -> Reply | None:
        if message is None:
            self._raise_host_failure()
        return super()._read(attachment, step, message)

    def _raise_host_failure(self) -> None:
        if self._task and self._task.done() and not self._task.cancelled():
            self._task.result()

    async def _stop_host(self) -> None:
        if self._task and not self._task.done():
            self._task.cancel()
            with suppress(asyncio.CancelledError):
                await self._task

    async def close(self) -> None:
        await super().close()
        await self._stop_host()
