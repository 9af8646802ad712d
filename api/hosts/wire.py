"""What every kind of wire does."""

from collections.abc import Callable
from typing import Protocol

MAX_UNSENT_BYTES = 2**20
"""For a host that does not read. Beyond this its frames are dropped, as a switch's would be."""

Receiver = Callable[[bytes], object]


class Wire(Protocol):
    """Carries frames to a host, and gives those from it to a `Receiver`."""

    async def open(self) -> str:
        """Return where the host finds it, as `--attach` would say that. Raise `LinkError` if it cannot be opened."""
        ...

    def send(self, frame: bytes) -> None:
        """Never waits: a frame that the host cannot take is lost."""
        ...

    def close(self) -> None: ...
