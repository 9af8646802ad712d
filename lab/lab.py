"""`Lab` and `AsyncLab`, the public faces of a `Session`. They read a caller's arguments, and hold nothing else."""

import asyncio
from collections.abc import Callable, Coroutine, Mapping
from typing import TYPE_CHECKING, Literal, Self, SupportsBytes, TypeVar, cast

from ..protocol.errors import PonemuError
from ..protocol.sim.events import Event
from .actions.base import parse_action
from .config.reading import model_from_data
from .event_loop import new_event_loop
from .scenario.expectations import Expectation, ExpectationError
from .session import Network, Session, ticks_of
from .traffic.packets import layers
from .types import EventDict, OnuRow, PortRow, RunResult

if TYPE_CHECKING:
    from scapy.packet import Packet

    from .signatures.calls import AsyncDo, AsyncExpect, Do, Expect

_Result = TypeVar("_Result")

_MAX_FRAMES = 20_000


def _unchanged(method: object) -> object:
    return method


# These decorators give `do` and `expect` their generated signatures. At run time they do nothing.
_typed_do = cast("Callable[[object], Do]", _unchanged)
_typed_expect = cast("Callable[[object], Expect]", _unchanged)
_typed_async_do = cast("Callable[[object], AsyncDo]", _unchanged)
_typed_async_expect = cast("Callable[[object], AsyncExpect]", _unchanged)


class _LabView:
    """The members that only read, which `Lab` and `AsyncLab` have in common."""

    _session: Session

    @property
    def now_s(self) -> float:
        """Emulated seconds."""
        return self._session.now_s

    @property
    def warnings(self) -> list[str]:
        """The physical limits that the network breaks."""
        return self._session.warnings

    @property
    def failures(self) -> list[str]:
        """The scenario's failed expectations and refused actions."""
        return self._session.failures

    def onus(self) -> list[OnuRow]:
        """Return every ONU's row of the result."""
        return self._session.onus()

    def onu(self, serial: str) -> OnuRow:
        """Return one ONU's row of the result."""
        return self._session.onu(serial)

    def ports(self) -> list[PortRow]:
        """Return every port's row of the result."""
        return self._session.ports()

    def events(self, event: str | None = None, **fields: object) -> list[EventDict]:
        """Return the latest `history` events, or those of them that have this name and these fields."""
        return self._session.events(event, **fields)


class AsyncLab(_LabView):
    """An emulated PON for asyncio programs. Time passes only inside its calls. See docs/reference/python.md."""

    def __init__(
        self,
        network: Network = None,
        *,
        seed: int | None = None,
        link: Literal["memory", "udp"] = "memory",
        pace: Literal["fast", "real"] = "fast",
        history: int = 100_000,
        listen: tuple[str, int] | None = None,
        token: str | None = None,
        hosts_onus: bool = True,
        decides_activation: bool = True,
        manages_omci: bool = True,
    ) -> None:
        self._session = Session(
            network,
            seed=seed,
            link=link,
            pace=pace,
            history=history,
            listen=listen,
            token=token,
            hosts_onus=hosts_onus,
            decides_activation=decides_activation,
            manages_omci=manages_omci,
        )

    @classmethod
    def _around(cls, session: Session) -> Self:
        """Return a lab that drives a session which exists already, such as a server's."""
        lab = cls.__new__(cls)
        lab._session = session
        return lab

    async def __aenter__(self) -> Self:
        await self._session.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Close the lab's sockets. It can still be read afterwards."""
        await self._session.close()

    def subscribe(self, listener: Callable[[Event], object], until_reset: bool = False) -> Callable[[], None]:
        """Call the listener with each event, in order. Return the function that ends this.

        With `until_reset`, it also ends when a client of the lab's server resets the lab.
        """
        return self._session.subscribe(listener, until_reset)

    async def run(self, duration: str | None = None) -> RunResult:
        """Run for a time, or else through the scenario and on until the PON has converged. Return the result."""
        return await self._session.run(duration)

    async def run_until(self, condition: Callable[[], object], within: str = "60s") -> None:
        """Run until the condition, which is tried after every step, holds. Else raise `ExpectationError`."""
        await self._session.run_to(self._session.engine.now + ticks_of(within), condition)
        if not condition():
            raise ExpectationError(f"the condition did not come to hold within {within}; it is now {self.now_s:g} s")

    @_typed_async_do
    async def do(self, action: str | Mapping[str, object], /, **fields: object) -> object:
        """Carry out an action and return its result. Raise `ActionError` if it is refused."""
        return await self._session.do(parse_action(_as_dict(action, fields)))

    @_typed_async_expect
    async def expect(self, within: str | None = None, **expectation: object) -> None:
        """Raise `ExpectationError` unless this holds now, or comes to hold `within` a time."""
        await _expect(self._session, within, expectation)

    async def inject(self, frame: SupportsBytes, onu: str | None = None, uni: int | None = None) -> None:
        """Send bytes or a scapy packet into an ONU's UNI or, without an ONU, into the NNI."""
        await self.do("inject", hex=bytes(frame), onu=onu, uni=uni)

    async def frames(self, onu: str | None = None, uni: int | None = None) -> list[bytes]:
        """Return the frames that have left an ONU's UNIs or, without an ONU, the NNI."""
        received = await self.do("frames", onu=onu, uni=uni, last=_MAX_FRAMES)
        return [bytes.fromhex(frame["hex"]) for frame in received["frames"]]

    async def packets(self, onu: str | None = None, uni: int | None = None) -> "list[Packet]":
        """Return the same as `frames`, as scapy packets."""
        return [layers().Ether(frame) for frame in await self.frames(onu, uni)]


class Lab(_LabView):
    """An emulated PON for programs without an event loop.

    Time passes only inside its calls. See docs/reference/python.md.
    """

    def __init__(
        self,
        network: Network = None,
        *,
        seed: int | None = None,
        link: Literal["memory", "udp"] = "memory",
        pace: Literal["fast", "real"] = "fast",
        history: int = 100_000,
    ) -> None:
        self._session = Session(network, seed=seed, link=link, pace=pace, history=history)
        self._runner = asyncio.Runner(loop_factory=new_event_loop) if self._session.needs_loop else None

    @property
    def _async(self) -> AsyncLab:
        return AsyncLab._around(self._session)

    def _drive(self, call: Coroutine[object, None, _Result]) -> _Result:
        """Run a coroutine of the session to its end."""
        if self._runner is None:
            return _run_without_loop(call)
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
        self._drive(self._session.close())
        if runner := self._runner:
            self._runner = None
            runner.close()

    def subscribe(self, listener: Callable[[Event], object]) -> Callable[[], None]:
        """Call the listener with each event, in order. Return the function that ends this."""
        return self._session.subscribe(listener)

    def run(self, duration: str | None = None) -> RunResult:
        """Run for a time, or else through the scenario and on until the PON has converged. Return the result."""
        return self._drive(self._session.run(duration))

    def run_until(self, condition: Callable[[], object], within: str = "60s") -> None:
        """Run until the condition, which is tried after every step, holds. Else raise `ExpectationError`."""
        self._drive(self._async.run_until(condition, within))

    @_typed_do
    def do(self, action: str | Mapping[str, object], /, **fields: object) -> object:
        """Carry out an action and return its result. Raise `ActionError` if it is refused."""
        return self._drive(self._async.do(_as_dict(action, fields)))

    @_typed_expect
    def expect(self, within: str | None = None, **expectation: object) -> None:
        """Raise `ExpectationError` unless this holds now, or comes to hold `within` a time."""
        self._drive(_expect(self._session, within, expectation))

    def inject(self, frame: SupportsBytes, onu: str | None = None, uni: int | None = None) -> None:
        """Send bytes or a scapy packet into an ONU's UNI or, without an ONU, into the NNI."""
        self._drive(self._async.inject(frame, onu, uni))

    def frames(self, onu: str | None = None, uni: int | None = None) -> list[bytes]:
        """Return the frames that have left an ONU's UNIs or, without an ONU, the NNI."""
        return self._drive(self._async.frames(onu, uni))

    def packets(self, onu: str | None = None, uni: int | None = None) -> "list[Packet]":
        """Return the same as `frames`, as scapy packets."""
        return self._drive(self._async.packets(onu, uni))


def _as_dict(action: str | Mapping[str, object], fields: Mapping[str, object]) -> dict[str, object]:
    return {"do": action, **fields} if isinstance(action, str) else {**action, **fields}


async def _expect(session: Session, within: str | None, keys: Mapping[str, object]) -> None:
    expectation = model_from_data(keys, Expectation, "expect")
    failure = await session.expect(expectation, ticks_of(within) if within else 0)
    if failure:
        raise ExpectationError(f"at {session.now_s:g} s: {failure}")


def _run_without_loop(call: Coroutine[object, None, _Result]) -> _Result:
    """Run a coroutine that never waits for anything. This also works inside a running event loop."""
    try:
        while True:
            call.send(None)
    except StopIteration as stop:
        return stop.value


def _is_loop_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
