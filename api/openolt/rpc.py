"""The interface between the OpenOLT service and whichever gRPC server carries it: bytes in, bytes or a status out."""

from collections import deque
from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import Protocol

SERVICE = "openolt.Openolt"
STREAM_METHOD = "EnableIndication"
MAX_REQUEST_BYTES = 65536
MAX_STREAM_BACKLOG = 32768


class Status(IntEnum):
    """gRPC's status codes, so that the service need not import a gRPC library."""

    INVALID_ARGUMENT = 3
    NOT_FOUND = 5
    ALREADY_EXISTS = 6
    RESOURCE_EXHAUSTED = 8
    FAILED_PRECONDITION = 9
    ABORTED = 10
    OUT_OF_RANGE = 11
    UNIMPLEMENTED = 12
    INTERNAL = 13
    UNAVAILABLE = 14


class RpcError(Exception):
    """Ends a call with a status. Whoever raises it has changed nothing."""

    def __init__(self, status: Status, text: str) -> None:
        super().__init__(text)
        self.status = status
        self.text = text


class Stream:
    """One client's indications on their way out. `notify` tells the transport that there is something to do."""

    __slots__ = ("backlog", "ending", "notify")

    def __init__(self, notify: Callable[[], object]) -> None:
        self.notify = notify
        self.backlog: deque[bytes] = deque()
        self.ending: RpcError | None = None

    def send(self, message: bytes) -> bool:
        """Queue an indication. Return False if the client is too far behind to take it."""
        backlog = self.backlog
        if len(backlog) >= MAX_STREAM_BACKLOG:
            return False
        backlog.append(message)
        if len(backlog) == 1:
            self.notify()
        return True

    def end(self, status: Status, text: str) -> None:
        """End the stream with a status. What is still in the backlog is not sent."""
        self.ending = RpcError(status, text)
        self.notify()


class Service(Protocol):
    """What a gRPC server serves. It is called on the event loop only."""

    @property
    def methods(self) -> Mapping[str, Callable[[bytes], bytes]]:
        """The unary methods by name. They raise nothing but `RpcError`."""
        ...

    def attach(self, stream: Stream) -> None: ...

    def detach(self, stream: Stream) -> None: ...


class Listener(Protocol):
    """One listening socket, from `open` to `close`."""

    async def open(self, address: str) -> int:
        """Listen, and return the port number. Raises `OSError` if the address cannot be had."""
        ...

    async def close(self) -> None: ...
