"""What every dialect of dump offers."""

import re
from abc import ABC, abstractmethod
from typing import ClassVar

from .dump import Dump


class Dialect(ABC):
    """Reads one stretch of lines into a `Dump`."""

    name: ClassVar[str]
    sign: ClassVar[re.Pattern[str]]
    """Matches the lines that only this dialect has. From the first on, it is offered every line."""

    def __init__(self, dump: Dump) -> None:
        self._dump = dump

    @abstractmethod
    def take(self, line: str, may_be_cut: bool) -> bool:
        """Read a line, and return whether it belongs to the dump.

        The line is not blank, and has no spaces at its ends. It `may_be_cut` if it is the last and has no line end.
        """

    @abstractmethod
    def finish(self) -> bool:
        """Store what is still open. Return whether the lines were a dump after all."""
