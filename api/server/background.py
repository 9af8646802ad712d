"""A served lab in a thread of its own, so that it keeps answering while the software under test blocks."""

import asyncio
import inspect
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from functools import partial
from threading import Thread, current_thread
from typing import Any, Self, TypeVar

from ...lab.event_loop import new_event_loop
from ...lab.lab import AsyncLab, Lab
from ...protocol.errors import PonemuError
from ...protocol.json_types import JsonObject
from .server import Server

_Result = TypeVar("_Result")


class Background:
    """A server and its thread. With `settle`, it converges as fast as it can, then follows the wall clock."""

    def __init__(self, server: Server, settle: bool) -> None:
        self.server = server
        self._settle = settle
        self._thread = Thread(target=self._run, name="ponemu", daemon=True)
        self._loop: asyncio.AbstractEventLoop
        self._leaving = asyncio.Event()
        self._started: Future[None] = Future()
        self._error: BaseException | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        try:
            self._started.result()
        except BaseException:
            self.server.session.interrupted = True
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._leaving.set)
            self._thread.join()
        error = self._error
        self._error = None
        if error:
            raise error

    @property
    def is_here(self) -> bool:
        return current_thread() is self._thread

    def submit(self, call: Coroutine[object, None, _Result]) -> Future[_Result]:
        if not self._thread.is_alive() or self.is_here:
            call.close()
            inside = "a condition or listener may look at the lab, but not drive it"
            raise PonemuError(inside if self._thread.is_alive() else "this lab has been closed")
        return asyncio.run_coroutine_threadsafe(call, self._loop)

    def call(self, function: Callable[..., _Result], /, *arguments: object, **options: object) -> _Result:
        """Call a function in the lab's thread, between two steps."""
        if self.is_here or not self._thread.is_alive():
            return function(*arguments, **options)

        async def call() -> _Result:
            return function(*arguments, **options)

        return self.submit(call()).result()

    def _run(self) -> None:
        try:
            with asyncio.Runner(loop_factory=new_event_loop) as runner:
                self._loop = runner.get_loop()
                runner.run(self._serve())
        except BaseException as error:
            self._error = error
            if not self._started.done():
                self._started.set_exception(error)

    async def _serve(self) -> None:
        session = self.server.session
        session.paused = True
        async with self.server:
            if self._settle:
                await session.run()
            session.paused = False
            session.pacer.anchor(session.engine.now)
            self._started.set_result(None)
            if not session.interrupted:
                await self._leaving.wait()


class _Remote:
    """Stands for the served `Session`, or an `AsyncLab` around it, in any other thread."""

    def __init__(self, background: Background, target: object) -> None:
        self._background = background
        self._target = target
        self.addresses = background.server.describe()

    async def close(self) -> None:
        self._background.__exit__()

    def __getattr__(self, name: str) -> Any:
        background = self._background
        value = background.call(getattr, self._target, name)
        if not inspect.iscoroutinefunction(value):
            return partial(background.call, value) if inspect.ismethod(value) else value

        async def relay(*arguments: object, **options: object) -> Any:
            call = value(*arguments, **options)
            return await (call if background.is_here else asyncio.wrap_future(background.submit(call)))

        return relay


class BackgroundLab(Lab):
    """A `Lab` whose calls are carried out in a `Background`'s thread."""

    def __init__(self, background: Background) -> None:
        self._background = background
        self._session: Any = _Remote(background, background.server.session)
        self.addresses: JsonObject = self._session.addresses

    def awaitable(self) -> Any:
        """Return the same lab for asyncio code."""
        return _Remote(self._background, AsyncLab._around(self._background.server.session))

    def close(self) -> None:
        self._background.__exit__()

    def _drive(self, call: Coroutine[object, None, _Result]) -> _Result:
        return self._background.submit(call).result()
