"""A served lab in a thread of its own, so that it keeps answering while the software under test blocks."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from threading import Thread, current_thread
from typing import TypeVar

from ...lab.event_loop import new_event_loop
from ...lab.serving import ServerSettings
from ...lab.session import Network
from ...protocol.json_types import JsonObject
from ..login.account import DEFAULT_USER
from .server import Server

_Result = TypeVar("_Result")


class Background:
    """A server and its thread: the `ServerThread` of a `Lab` that has listeners."""

    def __init__(self, network: Network, settings: ServerSettings) -> None:
        self.server = Server(
            network,
            seed=settings.seed,
            link=settings.link,
            history=settings.history,
            token=settings.token,
            speed=settings.speed,
            user=DEFAULT_USER,
            password=None,
            allow_unauthenticated=False,
            allowed_hosts=(),
            paused=True,
            netconf_settings=settings.netconf,
            state=None,
            snmp_settings=None,
            attachments=(),
            service_plan=None,
            assignment=None,
            **settings.addresses,
        )
        self.session = self.server.session
        self._settle = False
        self._thread = Thread(target=self._run, name="ponemu", daemon=True)
        self._loop: asyncio.AbstractEventLoop
        self._leaving = asyncio.Event()
        self._started: Future[None] = Future()
        self._error: BaseException | None = None

    def start(self, settle: bool) -> None:
        self._settle = settle
        self._thread.start()
        try:
            self._started.result()
        except BaseException:
            self.server.session.interrupted = True
            raise

    def stop(self) -> None:
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._leaving.set)
            self._thread.join()
        error = self._error
        self._error = None
        if error:
            raise error

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def describe(self) -> JsonObject:
        return self.server.describe()

    def submit(self, call: Coroutine[object, None, _Result]) -> Future[_Result]:
        return asyncio.run_coroutine_threadsafe(call, self._loop)

    def call(self, function: Callable[[], _Result]) -> _Result:
        if current_thread() is self._thread or not self.is_running:
            return function()

        async def call() -> _Result:
            return function()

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
        async with self.server:
            if self._settle:
                await session.run()
            session.paused = False
            session.pacer.anchor(session.engine.now)
            self._started.set_result(None)
            if not session.interrupted:
                await self._leaving.wait()
