"""`Lab`: the same PON as `AsyncLab`, for programs and tests without an event loop."""

import asyncio
from collections.abc import Callable, Coroutine, Mapping
from typing import Any, Literal, Self, SupportsBytes, TypeVar

from ..protocol.errors import PonemuError
from ..protocol.sim.events import Event
from .runner import AsyncLab, Network

_Result = TypeVar("_Result")


def new_event_loop() -> asyncio.AbstractEventLoop:
    """uvloop's, where that exists."""
    try:
        import uvloop
    except ImportError:
        return asyncio.new_event_loop()
    return uvloop.new_event_loop()


class Lab:
    """An emulated PON. Time passes only inside its calls. See docs/python.md."""

    def __init__(
        self,
        network: Network = None,
        *,
        seed: int | None = None,
        link: Literal["memory", "udp"] = "memory",
        pace: Literal["fast", "real"] = "fast",
        history: int = 100_000,
    ) -> None:
        self._lab = AsyncLab(network, seed=seed, link=link, pace=pace, history=history)
        self._runner = asyncio.Runner(loop_factory=new_event_loop) if self._lab.needs_loop else None

    def _drive(self, call: Coroutine[Any, Any, _Result]) -> _Result:
        if self._runner is None:  # in memory nothing ever waits, so no loop is needed; it works inside one, too
            try:
                while True:
                    call.send(None)
            except StopIteration as stop:
                return stop.value
        try:
            asyncio.get_running_loop()
        except RuntimeError:
            pass
        else:
            call.close()
            raise PonemuError("inside an event loop, use AsyncLab for the UDP link or the real pace")
        return self._runner.run(call)

    def __enter__(self) -> Self:
        self._drive(self._lab.start())
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._drive(self._lab.close())
        if runner := self._runner:
            self._runner = None
            runner.close()

    @property
    def now_s(self) -> float:
        """Emulated seconds."""
        return self._lab.now_s

    @property
    def warnings(self) -> list[str]:
        """The physical limits that the network breaks."""
        return self._lab.warnings

    @property
    def failures(self) -> list[str]:
        """The scenario's failed expectations and refused actions."""
        return self._lab.failures

    def onus(self) -> list[dict[str, Any]]:
        return self._lab.onus()

    def onu(self, serial: str) -> dict[str, Any]:
        return self._lab.onu(serial)

    def ports(self) -> list[dict[str, Any]]:
        return self._lab.ports()

    def events(self, event: str | None = None, **fields: Any) -> list[dict[str, Any]]:
        """The latest `history` events, or those of them that have this name and these fields."""
        return self._lab.events(event, **fields)

    def subscribe(self, listener: Callable[[Event], object]) -> Callable[[], None]:
        """Calls the listener with each event, in order. Returns the function that ends this."""
        return self._lab.subscribe(listener)

    def do(self, action: str | Mapping[str, Any], /, **fields: Any) -> Any:
        """Carries out an action and returns its result. Raises `ActionError` if it is refused."""
        return self._drive(self._lab.do(action, **fields))

    def inject(self, frame: SupportsBytes, onu: str | None = None, uni: int | None = None) -> None:
        """Sends bytes or a scapy packet into an ONU's UNI or, without an ONU, into the NNI."""
        self._drive(self._lab.inject(frame, onu, uni))

    def frames(self, onu: str | None = None, uni: int | None = None) -> list[bytes]:
        """The frames that have left an ONU's UNIs or, without an ONU, the NNI."""
        return self._drive(self._lab.frames(onu, uni))

    def packets(self, onu: str | None = None, uni: int | None = None) -> list[Any]:
        """The same as scapy packets."""
        return self._drive(self._lab.packets(onu, uni))

    def expect(self, within: str | None = None, **expectation: Any) -> None:
        """Raises `ExpectationError` unless this holds now, or comes to hold `within` a time."""
        self._drive(self._lab.expect(within, **expectation))

    def run(self, duration: str | None = None) -> dict[str, Any]:
        """Runs for a time, or else through the scenario and on until the PON has settled. Returns the result."""
        return self._drive(self._lab.run(duration))

    def run_until(self, condition: Callable[[], object], within: str = "60s") -> None:
        """Runs until the condition, which is tried after every step, holds. Else raises `ExpectationError`."""
        self._drive(self._lab.run_until(condition, within))
