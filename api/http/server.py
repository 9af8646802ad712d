"""uvicorn inside our own event loop, on a socket that is already open."""

import asyncio
import logging
import socket
from collections.abc import Generator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

MAX_CONNECTIONS = 512


class HttpServer(uvicorn.Server):
    """Serves an application for the length of an `async with` block."""

    def __init__(self, app: ASGIApp, listener: socket.socket) -> None:
        config = uvicorn.Config(
            app,
            http="h11",
            ws="none",
            lifespan="off",
            interface="asgi3",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            limit_concurrency=MAX_CONNECTIONS,
            timeout_keep_alive=60,
        )
        super().__init__(config)
        self._listener = listener
        self._task: asyncio.Task[None]

    @contextmanager
    def capture_signals(self) -> Generator[None]:
        """Leave signals to whoever owns the process."""
        yield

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
