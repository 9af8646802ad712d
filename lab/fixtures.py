"""The types of the pytest fixtures, for annotating a test's arguments. The fixtures are in `api/pytest_plugin.py`."""

from typing import Protocol

from ..protocol.json_types import JsonObject
from .lab import AsyncLab, Lab
from .session import Network


class FixtureLab(Lab):
    """What a type checker sees of the lab that `pon` returns."""

    addresses: JsonObject
    """Where its listeners are. It has this only if one was asked for."""


class AsyncFixtureLab(AsyncLab):
    """The same for `async_pon`."""

    addresses: JsonObject
    """Where its listeners are. It has this only if one was asked for."""


class PonFixture(Protocol):
    """The fixture `pon`, which starts a `Lab` that is closed when the test ends."""

    def __call__(
        self,
        network: Network = None,
        *,
        settle: bool = True,
        seed: int | None = None,
        http: bool = False,
        openolt: bool = False,
        omci_udp: bool = False,
        listen: bool = False,
        speed: float = 1.0,
    ) -> FixtureLab: ...


class AsyncPonFixture(Protocol):
    """The fixture `async_pon`, which starts an `AsyncLab` that is closed when the test ends."""

    async def __call__(
        self,
        network: Network = None,
        *,
        settle: bool = True,
        seed: int | None = None,
        http: bool = False,
        openolt: bool = False,
        omci_udp: bool = False,
        listen: bool = False,
        speed: float = 1.0,
    ) -> AsyncFixtureLab: ...
