"""The one stream of notifications, `NETCONF`, as in RFC 5277. Publishing never waits for a subscriber."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

from .pon.reports import timestamp
from .store import namespaces as ns
from .store.filters import Filter
from .store.text import to_xml
from .store.tree import Builder, Node, root_of

STREAM = "NETCONF"
MAX_BACKLOG = 16384
"""A subscriber that falls so many notifications behind loses its session."""
REPLAYED = 1024
_STREAMS = Builder(ns.STREAMS)


class Notification(NamedTuple):
    """Something that has happened, with its time by the wall clock."""

    time: datetime
    content: Node
    xml: str | None = None
    """The content as it is sent, where a tree cannot hold it."""

    def to_xml(self) -> str:
        content = self.xml or to_xml([self.content])
        time = f"<eventTime>{timestamp(self.time)}</eventTime>"
        return f'<notification xmlns="{ns.NOTIFICATION}">{time}{content}</notification>'


class Subscription:
    """What one session has yet to be sent."""

    def __init__(self, selection: Filter | None, stop: datetime | None, on_overflow: Callable[[], object]) -> None:
        self._selection = selection
        self._stop = stop
        self._on_overflow = on_overflow
        self._backlog: deque[Notification] = deque()
        self._news = asyncio.Event()

    def add(self, notification: Notification) -> None:
        if len(self._backlog) >= MAX_BACKLOG:
            self._on_overflow()
        elif self._stop is None or notification.time <= self._stop:
            self._backlog.append(notification)
            self._news.set()

    def end_replay(self) -> None:
        self._backlog.append(_marker("replayComplete"))

    async def messages(self) -> AsyncIterator[str]:
        """Yield what the filter selects, until the time to stop."""
        while self._backlog or self._stop is None or datetime.now(UTC) < self._stop:
            if self._backlog:
                notification = self._backlog.popleft()
                if self._selects(notification.content):
                    yield notification.to_xml()
                continue
            self._news.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(self._stop and (self._stop - datetime.now(UTC)).total_seconds()):
                    await self._news.wait()
        yield _marker("notificationComplete").to_xml()

    def _selects(self, content: Node) -> bool:
        if self._selection is None or content.step.namespace == ns.STREAMS:
            return True
        return bool(self._selection.select(root_of([content])).children)


class Stream:
    """The subscriptions, and the latest notifications for replay."""

    def __init__(self) -> None:
        self.subscriptions: dict[int, Subscription] = {}
        """By session."""
        self._latest: deque[Notification] = deque(maxlen=REPLAYED)
        self._created = timestamp()

    def publish(self, content: Node, xml: str | None = None) -> None:
        notification = Notification(datetime.now(UTC), content, xml)
        self._latest.append(notification)
        for subscription in list(self.subscriptions.values()):
            subscription.add(notification)

    def subscribe(self, session_id: int, subscription: Subscription, replay_from: datetime | None) -> None:
        if replay_from:
            for notification in self._latest:
                if notification.time >= replay_from:
                    subscription.add(notification)
            subscription.end_replay()
        self.subscriptions[session_id] = subscription

    def state(self) -> Node:
        stream = _STREAMS.entry(
            "stream",
            ("name", STREAM),
            description="All notifications",
            replaySupport=True,
            replayLogCreationTime=self._created,
        )
        return _STREAMS.container("netconf", _STREAMS.container("streams", stream))


def _marker(name: str) -> Notification:
    return Notification(datetime.now(UTC), _STREAMS.container(name))
