"""One HTTP connection, which knows for how long the server has been waiting for its client."""

from time import monotonic
from typing import Literal

import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

Awaited = Literal["headers", "body", "reading", "next request"]


class Connection(H11Protocol):
    """uvicorn's protocol has a deadline only for silence after an answer. With this, the server can set the others."""

    awaited: Awaited | None = None
    """What the client has yet to do; None while it is the server's turn."""
    awaited_since_s = 0.0
    _has_new_bytes = True

    def data_received(self, data: bytes) -> None:
        self._has_new_bytes = True
        super().data_received(data)

    def on_response_complete(self) -> None:
        self._has_new_bytes = False
        self.awaited = None
        super().on_response_complete()

    def look(self) -> None:
        """Bring `awaited` up to date. Bytes that trickle in do not start its time afresh."""
        awaited = self._awaited_now()
        if awaited != self.awaited:
            self.awaited = awaited
            self.awaited_since_s = monotonic()

    def _awaited_now(self) -> Awaited | None:
        if self.transport.get_write_buffer_size():
            return "reading"
        if self.cycle is None or self.cycle.response_complete:
            return "headers" if self._has_new_bytes else "next request"
        return "body" if self.conn.their_state is h11.SEND_BODY else None

    def cut_off(self) -> None:
        """Close at once, and free the connection's place. A polite close would wait for the client to read."""
        self.connections.discard(self)
        self.transport.abort()
