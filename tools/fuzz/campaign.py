"""What a kind of campaign has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...protocol.standards import Standard
from .coverage import Pair
from .findings import Finding, Interface, Kind


class BatchResult(NamedTuple):
    """What one batch of cases has reached and found."""

    cases: int
    pairs: frozenset[Pair]
    findings: tuple[Finding, ...]
    """Not yet shrunk."""


class Campaign(ABC):
    """One way to fuzz a target. It makes the batches and shrinks their findings; `Results` collects both."""

    kind: Kind = "messages"
    interface: Interface | None = None
    """Where external software is attached, if that is what is fuzzed."""

    @property
    @abstractmethod
    def standards(self) -> list[Standard]:
        """The standards of the ports that are fuzzed."""

    @abstractmethod
    def goals(self, standard: Standard) -> Sequence[Pair]:
        """Return the pairs of state and message by which the coverage is measured."""

    @abstractmethod
    def batches(self, cases: int, covered: set[Pair]) -> Iterator[BatchResult]:
        """Make so many cases. `covered` grows between the batches, and the later ones steer away from it."""

    @abstractmethod
    def shrink(self, finding: Finding) -> Finding:
        """Return a finding with the same cause and as few steps as can be found."""

    @abstractmethod
    def capture(self, finding: Finding) -> bytes:
        """Return a pcapng file that shows a shrunk finding."""

    @abstractmethod
    def stop(self) -> None:
        """End the present batch early, if that is possible. It is called from a signal handler."""
