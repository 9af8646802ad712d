"""One client's session: the hellos, then a reply for each request, with notifications in between."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Literal

from lxml import etree

from ..login import ssh
from .framing import Framer, FramingError
from .notifications import Subscription
from .pon.reports import timestamp
from .store import namespaces as ns
from .store.errors import RpcError
from .store.text import Element, child_named, escape, name_of, parse, path_element, split_name

BASE_1_0 = "urn:ietf:params:netconf:base:1.0"
BASE_1_1 = "urn:ietf:params:netconf:base:1.1"
HELLO_TIMEOUT_S = 30
IDLE_TIMEOUT_S = 3600
"""For a session without a subscription."""

Ending = Literal["closed", "killed", "dropped", "timeout", "bad-hello", "other"]
Execute = Callable[["ClientSession", Element], Awaitable[str]]
"""Carries out an operation, and returns the content of its reply."""


class ClientSession:
    """Requests are answered in their order. A client that does not read its replies holds up only itself."""

    def __init__(self, process: ssh.Process, session_id: int) -> None:
        self._process = process
        self._framer = Framer()
        self._sender: asyncio.Task[None] | None = None
        self.session_id = session_id
        self.user: str = process.get_extra_info("username")
        self.host: str = process.get_extra_info("peername", ("",))[0]
        self.login_time = timestamp()
        self.counts: Counter[str] = Counter()
        self.subscription: Subscription | None = None
        self.ending: Ending | None = None
        self.killed_by: int | None = None

    async def greet(self, capabilities: Sequence[str]) -> bool:
        """Exchange the hellos, and return whether the client's was valid."""
        listed = "".join(f"<capability>{escape(capability)}</capability>" for capability in capabilities)
        own = f"<capabilities>{listed}</capabilities><session-id>{self.session_id}</session-id>"
        await self._send(f'<hello xmlns="{ns.BASE}">{own}</hello>')
        try:
            async with asyncio.timeout(HELLO_TIMEOUT_S):
                hello = parse(await self._receive() or b"")
        except (RpcError, FramingError, TimeoutError):
            return False
        offered = {(element.text or "").strip() for element in hello.iter("{*}capability")}
        self._framer.is_chunked = BASE_1_1 in offered
        is_hello = name_of(hello) == "hello" and child_named(hello, "session-id") is None
        return is_hello and not offered.isdisjoint((BASE_1_0, BASE_1_1, ns.BASE))  # as clients of RFC 4741 write 1.0

    async def serve(self, execute: Execute) -> None:
        try:
            while not self.ending and (message := await self._receive()) is not None and not self.ending:
                await self._send(await self._answer(message, execute))
                if self.subscription and not self._sender:
                    self._sender = asyncio.create_task(self._send_notifications(self.subscription))
                await asyncio.sleep(0)  # requests may have queued up, and the clock must have its turn
        except FramingError as error:
            self.ending = "other"
            await self._send(_reply(None, _error(RpcError("malformed-message", str(error), layer="rpc"))))
        finally:
            if self._sender:
                self._sender.cancel()

    def abort(self, ending: Ending) -> None:
        """End the session without waiting for the client to read."""
        self.ending = self.ending or ending
        self._process.channel.abort()

    async def _receive(self) -> bytes | None:
        while (message := self._framer.take()) is None:
            data = await ssh.read(self._process, None if self.subscription else IDLE_TIMEOUT_S)
            if not data:
                return None
            self._framer.feed(data)
        return message

    async def _send(self, message: str) -> None:
        self._process.stdout.write(self._framer.frame(message.encode()))
        await self._process.stdout.drain()

    async def _answer(self, message: bytes, execute: Execute) -> str:
        rpc = None
        try:
            rpc = parse(message)
            operation = _operation_in(rpc)
        except RpcError as error:
            self.counts.update(("in_bad_rpcs", "out_rpc_errors"))
            return _reply(rpc, _error(error))
        self.counts["in_rpcs"] += 1
        try:
            return _reply(rpc, await execute(self, operation))
        except RpcError as error:
            self.counts["out_rpc_errors"] += 1
            return _reply(rpc, _error(error))

    async def _send_notifications(self, subscription: Subscription) -> None:
        with suppress(*ssh.CONNECTION_ERRORS):
            async for message in subscription.messages():
                self.counts["out_notifications"] += 1
                await self._send(message)
        self.subscription = None
        self._sender = None


def _operation_in(rpc: Element) -> Element:
    if split_name(rpc.tag) != (ns.BASE, "rpc"):
        message = f"a request is an rpc element of the namespace {ns.BASE}"
        raise RpcError("unknown-element", message, layer="rpc", bad_element=name_of(rpc))
    if "message-id" not in rpc.attrib:
        message = "an rpc needs a message-id"
        raise RpcError("missing-attribute", message, layer="rpc", bad_attribute="message-id", bad_element="rpc")
    if len(rpc) != 1:
        raise RpcError("bad-element", "an rpc holds one operation", layer="rpc", bad_element="rpc")
    return rpc[0]


def _reply(rpc: Element | None, content: str) -> str:
    """A reply repeats all attributes of its request."""
    envelope = etree.Element(f"{{{ns.BASE}}}rpc-reply", nsmap={None: ns.BASE})  # pyright: ignore[reportArgumentType]
    envelope.attrib.update({} if rpc is None else dict(rpc.items()))
    return f"{etree.tostring(envelope, encoding='unicode').removesuffix('/>')}>{content}</rpc-reply>"


def _error(error: RpcError) -> str:
    parts = [
        f"<error-type>{error.layer}</error-type><error-tag>{error.tag}</error-tag><error-severity>error</error-severity>"
    ]
    if error.app_tag:
        parts.append(f"<error-app-tag>{escape(error.app_tag)}</error-app-tag>")
    if error.path:
        parts.append(path_element("error-path", error.path))
    parts.append(f'<error-message xml:lang="en">{escape(error.message)}</error-message>')
    if error.info:
        info = {name.replace("_", "-"): escape(text) for name, text in error.info.items()}
        parts += ("<error-info>", *(f"<{name}>{text}</{name}>" for name, text in info.items()), "</error-info>")
    return f"<rpc-error>{''.join(parts)}</rpc-error>"
