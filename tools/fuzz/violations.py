"""What an oracle reports."""

from collections.abc import Callable
from typing import Literal, NamedTuple

Oracle = Literal[
    "exception",
    "hang",
    "memory",
    "overlap",
    "ungranted",
    "bad-check",
    "refused-omci",
    "recovery",
    "refused-action",
    "stale-alarm",
    "lost-burst",
    "unexplained",
    "health",
    "silence",
    "exit",
]
"""The last three judge external software."""


class Violation(NamedTuple):
    """Something that must hold whatever arrives, and did not."""

    oracle: Oracle
    signature: str
    """Equal for violations that are taken to have one cause."""
    text: str
    trace: str = ""

    def has_cause_of(self, other: "Violation") -> bool:
        return self.oracle == other.oracle and self.signature == other.signature


Report = Callable[[Violation], None]


def printable(text: str) -> str:
    """Escape control characters. A text may hold bytes from the wire, which neither XML nor a terminal should get."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
