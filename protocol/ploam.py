"""PLOAM messages in the terms that all standards share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Literal, NamedTuple

from .wire import Record

Direction = Literal["down", "up"]


class Ploam(NamedTuple):
    onu_id: int
    body: Record
    """The data octets; its class tells the type, and `body.wire_name` is the standard's name for it."""
    seq: int = 0
    """XGTC only."""


class PloamSet(ABC):
    """One standard's messages."""

    size: int
    header: type[Record]
    check_bytes: int
    types: Mapping[Direction, Mapping[int, type[Record]]]

    @abstractmethod
    def encode(self, message: Ploam, direction: Direction, key: bytes | None = None) -> bytes:
        """The whole message with its CRC or MIC. No key is the default key; G-PON has none."""

    @abstractmethod
    def decode(self, data: bytes, direction: Direction) -> Ploam:
        """Does not look at the check. Raises `WireError("ploam", "unknown-type" or "bad-length")`."""

    @abstractmethod
    def seal(self, unchecked: bytes, direction: Direction, key: bytes | None = None) -> bytes:
        """Appends the CRC or MIC to the octets before it."""

    @abstractmethod
    def uses_default_key(self, data: bytes, direction: Direction) -> bool:
        """Whether this message's address and type call for the default key instead of the ONU's PLOAM_IK."""

    def is_intact(self, data: bytes, direction: Direction, key: bytes | None = None) -> bool:
        return len(data) == self.size and self.seal(data[: -self.check_bytes], direction, key) == data
