"""The two ways for steps to reach the ONUs: a call in memory, or datagrams."""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from time import monotonic
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from ...olt.udp import SILENCE_LIMIT_S, Busy, OltService
from ...onu.host.host import Host
from ...onu.host.udp import OnuService
from ...protocol.errors import LinkError, WireError
from ...protocol.link.datagrams import Reply, Step, decode_reply, encode_step
from ..engine import Attachment, Engine
from ..topology import Topology
from .attach import attach_request, requested_drops, welcome

if TYPE_CHECKING:
    from .untrusted import UntrustedHost

_MAX_DISCARD_EVENTS_PER_S = 100
_MAX_EMPTY_HOSTS = 64
_EMPTY_HOST_TIMEOUT_S = 10
_LOOPBACK_OF_WILDCARD = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def make_host(plan: Topology, drops: Iterable[int], seed: int, kind: type[Host] = Host) -> Host:
    """Return a host that plays the ONUs of these drops."""
    host = kind(seed)
    for drop in drops:
        host.add(drop, plan.onus[drop].drop.port, plan.onus[drop].onu)
    return host


def own_drops(plan: Topology) -> list[int]:
    """Return the drops that are not left to other programs."""
    return [drop for drop, onu in enumerate(plan.onus) if not onu.external]


async def host_onus(
    plan: Topology,
    host: str,
    port: int,
    *,
    drops: Sequence[int] | None = None,
    token: str | None = None,
    timeout_s: float = 10.0,
    attached: Callable[[], object] = lambda: None,
) -> None:
    """Play ONUs for an OLT in another process, until that has finished. Raise `LinkError` if it is absent."""
    from .untrusted import GuardedHost

    drops = own_drops(plan) if drops is None else drops

    def handle_welcome(answer: Mapping[str, object]) -> Host:
        attached()
        seed = answer.get("seed")
        return make_host(plan, drops, seed if isinstance(seed, int) else plan.seed, GuardedHost)

    await OnuService(attach_request(plan, drops, token), handle_welcome, timeout_s).run(host, port)


class MemoryLink:
    """Reaches this process's ONUs by calls. It may also listen, for ONUs that other programs play."""

    _calls_host = True

    def __init__(self, engine: Engine, changed: Callable[[], None]) -> None:
        self.engine = engine
        self.host: Host | None = None
        """The host of this process's own ONUs."""
        self.local: Attachment | None = None
        """That host's attachment."""
        self.address: tuple[str, int] | None = None
        """Where it listens."""
        self.discarded = 0
        self._changed = changed
        self._service: OltService[Attachment] | None = None
        self._untrusted: WeakKeyDictionary[Attachment, UntrustedHost] = WeakKeyDictionary()
        self._discards_since_s = 0.0
        self._discard_events = 0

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
        """Go on with a new engine. Hosts in other processes attach again by themselves."""
        if self._service:
            for attachment in self.engine.attachments:
                self._service.drop(attachment)
        self.engine = engine
        if self.host:
            await self.plug_in_onus()

    async def close(self) -> None:
        if self._service:
            self._service.close()

    async def exchange(self, steps: list[tuple[Attachment, Step]]) -> list[Reply | None]:
        """Return each host's reply to its step, or None for a host that has gone."""
        answers = [self._send(attachment, step) for attachment, step in steps]  # all hosts work at the same time
        replies: list[Reply | None] = []
        for (attachment, step), answer in zip(steps, answers, strict=True):
            if answer is None or isinstance(answer, Reply):
                replies.append(answer)
            else:
                replies.append(self._read(attachment, step, await answer))
        return replies

    def _send(self, attachment: Attachment, step: Step) -> "Reply | asyncio.Future[bytes | None] | None":
        """Return the reply of the host in memory, or the future of a remote one's."""
        peer = self._service.peer_of.get(attachment) if self._service else None
        if peer:
            peer.timeout_s = SILENCE_LIMIT_S + len(attachment.drops) / 1000
            return peer.exchange(encode_step(step))
        if self.host and attachment is self.local and self._calls_host:
            return self.host.step(step)
        return None

    def _read(self, attachment: Attachment, step: Step, message: bytes | None) -> Reply | None:
        """Decode a reply that came over UDP, and validate it unless it is from this process."""
        assert self._service
        if message is None:
            peer = self._service.peer_of.get(attachment)
            self._service.drop(attachment)
            if peer and peer.failures.last and (attachment is self.local or peer.failures.is_too_long):
                raise LinkError(f"the link to the ONUs has failed: {peer.failures}")
            return None
        try:
            reply = decode_reply(message)
        except WireError as error:
            self._discard(error.cause)
            return Reply(attachment.deadline)
        if attachment is self.local:
            return reply
        if attachment not in self._untrusted:
            from .untrusted import UntrustedHost  # most runs have no such host, and start quicker without

            self._untrusted[attachment] = UntrustedHost(self._port_of, self._discard)
        return self._untrusted[attachment].validate(step, reply, len(attachment.drops))

    def _port_of(self, serial: str) -> int | None:
        drop = self.engine.drop_of.get(serial)
        return None if drop is None else self.engine.onus[drop].drop.port

    def _admit(self, request: Mapping[str, object]) -> tuple[Attachment, dict[str, object]]:
        """Grant an Attach request, or raise `LinkError`, or `Busy` if the host should try again."""
        engine = self.engine
        drops = requested_drops(request, engine)
        for drop in drops:
            if drop in engine.holder:
                taken = f"{engine.onus[drop].drop.name} already has a host"
                if engine.holder[drop] is self.local:
                    raise LinkError(f"{taken}; mark it `external: true` in the network file")
                raise Busy(taken)
        if not drops:
            self._make_room_for_empty_host()
        attachment = engine.attach(drops)
        self._changed()
        return attachment, welcome(request, drops, engine)

    def _make_room_for_empty_host(self) -> None:
        """A host without ONUs gets no steps, so only its own Attaches show that it is still there."""
        assert self._service
        empty = [one for one in self.engine.attachments if not one.drops and one is not self.local]
        if len(empty) < _MAX_EMPTY_HOSTS:
            return
        for peer in filter(None, map(self._service.peer_of.get, empty)):
            if monotonic() - peer.heard_s >= _EMPTY_HOST_TIMEOUT_S:
                self._service.give_up(peer.seat)
                return
        raise LinkError(f"{_MAX_EMPTY_HOSTS} hosts without ONUs are attached already")

    def _left(self, attachment: Attachment) -> None:
        self.engine.detach(attachment)
        self._changed()

    def _discard(self, cause: str) -> None:
        """Count something unusable from the link. A flood of it is counted in full, but makes only some events."""
        self.discarded += 1
        if monotonic() - self._discards_since_s > 1:
            self._discards_since_s = monotonic()
            self._discard_events = 0
        self._discard_events += 1
        if self._discard_events <= _MAX_DISCARD_EVENTS_PER_S:
            self.engine.log.discard("link", cause)


class UdpLink(MemoryLink):
    """Reaches this process's ONUs over a loopback socket, as it does any other host's."""

    _calls_host = False
    _task: "asyncio.Task[None] | None" = None
    _token: str | None = None

    async def open(self, listen: tuple[str, int] | None, token: str | None, hosts_onus: bool) -> None:
        self._token = token
        await super().open(listen or ("127.0.0.1", 0), token, hosts_onus)

    async def plug_in_onus(self) -> None:
        await self._stop_host()
        assert self.address
        plan = self.engine.plan
        drops = own_drops(plan)
        host = make_host(plan, drops, plan.seed)
        self.host = host
        self.local = None
        welcomed = asyncio.Event()

        def handle_welcome(_: Mapping[str, object]) -> Host:
            self.local = self.engine.holder[drops[0]] if drops else self.engine.attachments[-1]
            welcomed.set()
            return host

        service = OnuService(attach_request(plan, drops, self._token), handle_welcome, float("inf"))
        address, port = self.address
        self._task = asyncio.create_task(service.run(_LOOPBACK_OF_WILDCARD.get(address, address), port))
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
