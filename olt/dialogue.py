"""PLOAM messages that need an answer: one open request for each ONU, sent again until it is answered."""

from collections.abc import Callable
from dataclasses import dataclass

from ..protocol.codec.records import Record
from ..protocol.sim.clock import NEVER
from ..protocol.tc.ploam import Ploam

POLLS_PER_ATTEMPT = 4
"""Polls come two or more frames apart, so this outlasts the 750 µs that an ONU has to answer."""


@dataclass(slots=True)
class Request:
    body: Record | Callable[[], Record]
    """A function, if the message depends on when it is sent."""
    answered: Callable[["Request", Ploam], bool]
    """Sees each upstream message, and says whether it settles the request."""
    then: Callable[[], object] | None = None
    failed: Callable[[], object] | None = None
    """By default the port raises its alarm for a missing answer."""
    copies: int = 1
    answers: int = 1
    """How many upstream messages to expect for each copy."""
    attempts: int = 3
    sent: bytes = b""
    sent_at: int = NEVER
    polls_left: float = POLLS_PER_ATTEMPT
