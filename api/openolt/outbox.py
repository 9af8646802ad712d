"""The one indication stream, and what is kept for the client while there is none."""

from collections.abc import Iterable

from .messages import Message
from .rpc import MAX_STREAM_BACKLOG, Status, Stream

_MAX_KEPT = MAX_STREAM_BACKLOG // 4


class Outbox:
    """Sends indications, and keeps those that a client must not miss until the next one attaches."""

    def __init__(self) -> None:
        self.stream: Stream | None = None
        self._kept: list[bytes] | None = []
        """None once an indication has been lost."""

    def send(self, indication: Message) -> None:
        """Send an indication, or drop it if there is no stream. It is for what every new stream is told anyway."""
        if self.stream and not self.stream.send(indication.SerializeToString()):
            self.end(Status.RESOURCE_EXHAUSTED, f"the client is {MAX_STREAM_BACKLOG} indications behind")
            self._kept = None

    def send_or_keep(self, indication: Message) -> None:
        if self.stream:
            self.send(indication)
        elif self._kept is not None and len(self._kept) < _MAX_KEPT:
            self._kept.append(indication.SerializeToString())
        else:
            self._kept = None

    def attach(self, stream: Stream, greeting: Iterable[Message]) -> bool:
        """Make this the stream, and send it what was kept. Return whether that was all that it missed."""
        self.end(Status.ABORTED, "a newer EnableIndication call has taken over")
        self.stream = stream
        for indication in greeting:
            self.send(indication)
        kept = self._kept
        self._kept = []
        for message in kept or ():
            stream.send(message)
        return kept is not None

    def detach(self, stream: Stream) -> None:
        if stream is self.stream:
            self.stream = None
            if stream.backlog:
                self._kept = None

    def end(self, status: Status, text: str) -> None:
        if stream := self.stream:
            self.detach(stream)
            stream.end(status, text)
