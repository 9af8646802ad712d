"""What every dialect of log offers."""

from abc import ABC, abstractmethod
from typing import ClassVar

from ..raw import RawMessage, ReadReport, Suspects


class Dialect(ABC):
    """Reads the lines of one kind of log. It is offered every line of the input, so it must refuse others quickly."""

    name: ClassVar[str]

    def __init__(self, report: ReadReport, suspects: Suspects) -> None:
        self._report = report
        self._suspects = suspects

    @abstractmethod
    def take(self, text: str, number: int) -> list[RawMessage] | None:
        """Return the messages that this line completes, or None if the line is not of this dialect."""

    def finish(self) -> list[RawMessage]:
        """Return the messages that the end of the input completes."""
        return []
