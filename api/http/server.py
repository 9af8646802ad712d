"""uvicorn inside our own event loop, on a socket that is already open."""

import asyncio
import logging
import socket
from collections.abc import Generator
from contextlib import contextmanager
from time import monotonic

import uvicorn
from starlette.types import ASGIApp

from .connection import Connection

MAX_CONNECTIONS = 512
HEADERS_TIMEOUT_S = 10
KEEP_ALIVE_S = 60

_SPARE_CONNECTIONS = 32
_CROWDED_TIMEOUT_S = 0.5
"""Once the spare connections are in use, a client that has kept the server waiting this long may lose its place."""


class HttpServer(uvicorn.Server):
    """Serves an application for the length of an `async with` block."""

    def __init__(self, app: ASGIApp, listener: socket.socket) -> None:
        config = uvicorn.Config(
            app,
            http=Connection,
            ws="none",
            lifespan="off",
            interface="asgi3",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            limit_concurrency=MAX_CONNECTIONS,
            timeout_keep_alive=KEEP_ALIVE_S,
        )
        super().__init__(config)
        self._listener = listener
        self._task: asyncio.Task[None]

    @contextmanager
    def capture_signals(self) -> Generator[None]:
        """Leave signals to whoever owns the process."""
        yield

    async def on_tick(self, counter: int) -> bool:
        """uvicorn calls this ten times a second."""
        self._close_stalled_connections()
        return await super().on_tick(counter)

    def _close_stalled_connections(self) -> None:
        """Hold clients to the deadline for headers, and keep places free by closing those that have idled longest."""
        connections = [one for one in self.server_state.connections if isinstance(one, Connection)]
        for connection in connections:
            connection.look()
        for connection in sorted((one for one in connections if one.awaited), key=lambda one: one.awaited_since_s):
            waited_s = monotonic() - connection.awaited_since_s
            is_late = connection.awaited == "headers" and waited_s > HEADERS_TIMEOUT_S
            is_crowded = len(self.server_state.connections) > MAX_CONNECTIONS - _SPARE_CONNECTIONS
            if is_late or (is_crowded and waited_s > _CROWDED_TIMEOUT_S):
                connection.cut_off()

    async def __aenter__(self) -> None:
        logging.getLogger("uvicorn.error").setLevel(logging.ERROR)  # a bad request is answered, not logged
        self._task = asyncio.create_task(self.serve([self._listener]))
        while not self.started and not self._task.done():
            await asyncio.sleep(0.001)
        if self._task.done():
            self._task.result()

    async def __aexit__(self, *_: object) -> None:
        self.should_exit = True
        while not (await asyncio.wait([self._task], timeout=0.5))[0]:
            for connection in list(self.server_state.connections):  # clients that have stopped reading or writing
                connection.transport.abort()
        self._task.result()
