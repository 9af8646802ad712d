"""`Lab` and `AsyncLab`, the public faces of a `Session`. They wait, each in its way, for what `Calls` does."""

import asyncio
from collections.abc import Callable, Coroutine, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Literal, Self, SupportsBytes, TypeVar, Unpack, cast

from ..protocol.errors import ConfigError, PonemuError
from ..protocol.json_types import JsonObject
from ..protocol.sim.events import Event
from .arguments import Duration
from .calls import Calls, run_without_loop
from .display import lab_html, summary
from .event_loop import new_event_loop
from .serving import Listeners, ManagementListeners, ServerSettings, Where, addresses_of, netconf_settings_of
from .session import Network, Session
from .traffic.packets import layers
from .types import AlarmRow, EventDict, OnuRow, PortRow, RunResult

if TYPE_CHECKING:
    from scapy.packet import Packet

    from .signatures.calls import AsyncDo, AsyncExpect, Do, Expect

_Result = TypeVar("_Result")


def _unchanged(method: object) -> object:
    return method


# These decorators give `do` and `expect` their generated signatures. At run time they do nothing.
_typed_do = cast("Callable[[object], Do]", _unchanged)
_typed_expect = cast("Callable[[object], Expect]", _unchanged)
_typed_async_do = cast("Callable[[object], AsyncDo]", _unchanged)
_typed_async_expect = cast("Callable[[object], AsyncExpect]", _unchanged)


class _LabView:
    """The members that only read, which `Lab` and `AsyncLab` have in common."""

    _calls: Calls

    @classmethod
    def _of(cls, calls: Calls) -> Self:
        """Return another face of a lab that exists already."""
        lab = cls.__new__(cls)
        lab._calls = calls
        return lab

    def __repr__(self) -> str:
        return f"<{self._calls.look(lambda: self._summary(self._session.onus()))}>"

    def _repr_html_(self) -> str:
        """Return the clock, the ports and the ONUs of one moment, for Jupyter."""

        def draw() -> str:
            onus = self._session.onus()
            return lab_html(self._summary(onus), self._session.ports(), onus)

        return self._calls.look(draw)

    def _summary(self, onus: list[OnuRow]) -> str:
        return f"{type(self).__name__} {summary(self._session.plan.name, self.now_s, onus)}"

    @property
    def _session(self) -> Session:
        return self._calls.session

    @property
    def now_s(self) -> float:
        """Emulated seconds."""
        return self._session.now_s

    @property
    def addresses(self) -> JsonObject:
        """Where its listeners are, as `ponemu serve --json` prints it."""
        return self._calls.addresses()

    @property
    def warnings(self) -> list[str]:
        """The physical limits that the network breaks, and what its scenario seems to misspell."""
        return self._session.warnings

    @property
    def failures(self) -> list[str]:
        """The scenario's failed expectations and refused actions."""
        return self._session.failures

    def onus(self) -> list[OnuRow]:
        """Return every ONU's row of the result."""
        return self._calls.look(self._session.onus)

    def onu(self, serial: str) -> OnuRow:
        """Return one ONU's row of the result."""
        return self._calls.look(lambda: self._session.onu(serial))

    def ports(self) -> list[PortRow]:
        """Return every port's row of the result."""
        return self._calls.look(self._session.ports)

    def alarms(self, onu: str | None = None, port: int | None = None) -> list[AlarmRow]:
        """Return the alarms that stand at the OLT, or those of one ONU or port."""
        return self._calls.look(lambda: self._calls.alarms(onu, port))

    def events(self, event: str | None = None, **fields: object) -> list[EventDict]:
        """Return the latest `history` events, or those with this name and these fields. Warn of an unknown name."""
        return self._calls.events(event, fields)


class AsyncLab(_LabView):
    """An emulated PON for asyncio programs. See docs/reference/python.md.

    Time passes only inside its calls, unless it has listeners.
    """

    def __init__(
        self,
        network: Network = None,
        *,
        seed: int | None = None,
        link: Literal["memory", "udp"] = "memory",
        pace: Literal["fast", "real"] = "fast",
        history: int = 100_000,
        listen: Where = None,
        token: str | None = None,
        speed: float = 1.0,
        hosts_onus: bool = True,
        decides_activation: bool = True,
        manages_omci: bool = True,
        **listeners: Unpack[ManagementListeners],
    ) -> None:
        addresses = addresses_of({**listeners, "listen": listen})
        # A lone (host, port) for the link needs no server: its hosts answer only when the caller runs the clock.
        is_link_only = addresses.keys() == {"listen"} and isinstance(listen, tuple | list)
        if speed != 1 or (addresses and not is_link_only):
            if not (hosts_onus and decides_activation and manages_omci):
                raise ConfigError("a lab's listeners decide who activates and manages its ONUs")
            settings = ServerSettings(seed, link, history, token, speed, addresses, netconf_settings_of({**listeners}))
            self._calls = Calls.prepare(network, settings, pace)
            self._calls.start_serving()
        else:
            session = Session(
                network,
                seed=seed,
                link=link,
                pace=pace,
                history=history,
                listen=addresses.get("listen"),
                token=token,
                hosts_onus=hosts_onus,
                decides_activation=decides_activation,
                manages_omci=manages_omci,
            )
            self._calls = Calls(session)

    @classmethod
    def _around(cls, session: Session) -> Self:
        """Return a lab that drives a session which exists already, such as a server's."""
        return cls._of(Calls(session))

    async def _drive(self, call: Coroutine[object, None, _Result]) -> _Result:
        submitted = self._calls.submit(call)
        return await (asyncio.wrap_future(submitted) if submitted else call)

    async def __aenter__(self) -> Self:
        await self._drive(self._session.start())
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Close the lab's sockets. It can still be read afterwards."""
        if self._calls.thread:
            self._calls.stop_serving()
        else:
            await self._drive(self._session.close())

    def subscribe(self, listener: Callable[[Event], object], until_reset: bool = False) -> Callable[[], None]:
        """Call the listener with each event, in order. Return the function that ends this.

        With `until_reset`, it also ends when the lab is reset.
        """
        return self._calls.subscribe(listener, until_reset)

    async def run(self, duration: Duration | None = None) -> RunResult:
        """Run for a time, or else through the scenario and on until the PON has converged. Return the result."""
        return await self._drive(self._calls.run(duration))

    async def run_until(self, condition: Callable[[], object], within: Duration = "60s") -> None:
        """Run until the condition, which is tried after every step, holds. Else raise `ExpectationError`."""
        await self._drive(self._calls.run_until(condition, within))

    async def next_event(self, event: str | None = None, within: Duration = "60s", **fields: object) -> EventDict:
        """Run until the next event with this name and these fields, and return it. Else raise `ExpectationError`.

        The search begins where the last action began, or else where the last wait ended.
        """
        return await self._drive(self._calls.next_event(event, within, fields))

    @_typed_async_do
    async def do(self, action: str | Mapping[str, object], /, **fields: object) -> object:
        """Carry out an action and return its result. Raise `ActionError` if it is refused."""
        return await self._drive(self._calls.do(action, fields))

    @_typed_async_expect
    async def expect(self, within: Duration | None = None, **expectation: object) -> None:
        """Raise `ExpectationError` unless this holds now, or comes to hold `within` a time."""
        await self._drive(self._calls.expect(within, expectation))

    async def reset(self) -> None:
        """Start the network again from time zero. The listeners and the subscriptions stay."""
        await self._drive(self._calls.reset())

    async def save(self, path: str | PathLike[str]) -> None:
        """Write a network file whose scenario repeats all that was done. Raise `ActionError` if none could."""
        await self._drive(self._calls.save(path))

    async def inject(self, frame: SupportsBytes, onu: str | None = None, uni: int | None = None) -> None:
        """Send bytes or a scapy packet into an ONU's UNI or, without an ONU, into the NNI."""
        await self._drive(self._calls.inject(frame, onu, uni))

    async def frames(self, onu: str | None = None, uni: int | None = None) -> list[bytes]:
        """Return the frames that have left an ONU's UNIs or, without an ONU, the NNI."""
        return self._calls.frames(onu, uni)

    async def packets(self, onu: str | None = None, uni: int | None = None) -> "list[Packet]":
        """Return the same as `frames`, as scapy packets."""
        return [layers().Ether(frame) for frame in self._calls.frames(onu, uni)]


class Lab(_LabView):
    """An emulated PON for programs without an event loop. See docs/reference/python.md.

    Time passes only inside its calls, unless it has listeners.
    """

    _runner: asyncio.Runner | None = None

    def __init__(
        self,
        network: Network = None,
        *,
        seed: int | None = None,
        link: Literal["memory", "udp"] = "memory",
        pace: Literal["fast", "real"] = "fast",
        history: int = 100_000,
        token: str | None = None,
        speed: float = 1.0,
        **listeners: Unpack[Listeners],
    ) -> None:
        settings = ServerSettings(
            seed, link, history, token, speed, addresses_of(listeners), netconf_settings_of(listeners)
        )
        self._calls = Calls.prepare(network, settings, pace)
        self._calls.start_serving()
        if self._session.needs_loop and not self._calls.thread:
            self._runner = asyncio.Runner(loop_factory=new_event_loop)

    def _drive(self, call: Coroutine[object, None, _Result]) -> _Result:
        """Run a coroutine of the session to its end."""
        if submitted := self._calls.submit(call):
            try:
                return submitted.result()
            finally:
                submitted.cancel()  # after Ctrl-C, the server's thread must not go on with it
        if self._runner is None:
            return run_without_loop(call)
        if _is_loop_running():
            call.close()
            raise PonemuError("inside an event loop, use AsyncLab for the UDP link or the real pace")
        return self._runner.run(call)

    def __enter__(self) -> Self:
        self._drive(self._session.start())
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the lab's sockets. It can still be read afterwards."""
        if self._calls.thread:
            self._calls.stop_serving()
        else:
            self._drive(self._session.close())
        if runner := self._runner:
            self._runner = None
            runner.close()

    def subscribe(self, listener: Callable[[Event], object]) -> Callable[[], None]:
        """Call the listener with each event, in order. Return the function that ends this."""
        return self._calls.subscribe(listener)

    def run(self, duration: Duration | None = None) -> RunResult:
        """Run for a time, or else through the scenario and on until the PON has converged. Return the result."""
        return self._drive(self._calls.run(duration))

    def run_until(self, condition: Callable[[], object], within: Duration = "60s") -> None:
        """Run until the condition, which is tried after every step, holds. Else raise `ExpectationError`."""
        self._drive(self._calls.run_until(condition, within))

    def next_event(self, event: str | None = None, within: Duration = "60s", **fields: object) -> EventDict:
        """Run until the next event with this name and these fields, and return it. Else raise `ExpectationError`.

        The search begins where the last action began, or else where the last wait ended.
        """
        return self._drive(self._calls.next_event(event, within, fields))

    @_typed_do
    def do(self, action: str | Mapping[str, object], /, **fields: object) -> object:
        """Carry out an action and return its result. Raise `ActionError` if it is refused."""
        return self._drive(self._calls.do(action, fields))

    @_typed_expect
    def expect(self, within: Duration | None = None, **expectation: object) -> None:
        """Raise `ExpectationError` unless this holds now, or comes to hold `within` a time."""
        self._drive(self._calls.expect(within, expectation))

    def reset(self) -> None:
        """Start the network again from time zero. The listeners and the subscriptions stay."""
        self._drive(self._calls.reset())

    def save(self, path: str | PathLike[str]) -> None:
        """Write a network file whose scenario repeats all that was done. Raise `ActionError` if none could."""
        self._drive(self._calls.save(path))

    def inject(self, frame: SupportsBytes, onu: str | None = None, uni: int | None = None) -> None:
        """Send bytes or a scapy packet into an ONU's UNI or, without an ONU, into the NNI."""
        self._drive(self._calls.inject(frame, onu, uni))

    def frames(self, onu: str | None = None, uni: int | None = None) -> list[bytes]:
        """Return the frames that have left an ONU's UNIs or, without an ONU, the NNI."""
        return self._calls.frames(onu, uni)

    def packets(self, onu: str | None = None, uni: int | None = None) -> "list[Packet]":
        """Return the same as `frames`, as scapy packets."""
        return [layers().Ether(frame) for frame in self._calls.frames(onu, uni)]


def _is_loop_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
