"""The types of the pytest fixtures, for annotating a test's arguments. The fixtures are in `api/pytest_plugin.py`."""

from typing import Protocol, Unpack

from .lab import AsyncLab, Lab
from .serving import Listeners
from .session import Network


class PonFixture(Protocol):
    """The fixtures `pon` and `shared_pon`, which start a `Lab` and see to it that it is closed."""

    def __call__(
        self,
        network: Network = None,
        *,
        settle: bool = True,
        seed: int | None = None,
        speed: float = 1.0,
        **listeners: Unpack[Listeners],
    ) -> Lab: ...


class AsyncPonFixture(Protocol):
    """The fixture `async_pon`, which starts an `AsyncLab` that is closed when the test ends."""

    async def __call__(
        self,
        network: Network = None,
        *,
        settle: bool = True,
        seed: int | None = None,
        speed: float = 1.0,
        **listeners: Unpack[Listeners],
    ) -> AsyncLab: ...
