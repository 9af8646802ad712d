"""PLOAM messages in the terms that all standards share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import IntEnum
from typing import Any, Literal, NamedTuple, TypeVar

from construct import Bytes

from ..codec.records import Record, field
from ..errors import WireError

Direction = Literal["down", "up"]
MessageTypes = Mapping[int, type[Record]]
Body = TypeVar("Body", bound=Record)


def code_names(codes: type[IntEnum]) -> dict[int, str]:
    """The `values` of a field that holds one of these codes."""
    return {code.value: code.name.lower().replace("_", " ") for code in codes}


def serial_field(doc: str = "Serial number: 4 vendor letters, then 4 bytes") -> Any:
    return field(Bytes(8), doc, default=bytes(8), secret=True)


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
    mic_bytes: int
    broadcast_onu_id: int

    def __init__(self, down: MessageTypes, up: MessageTypes) -> None:
        self.types: Mapping[Direction, MessageTypes] = {"down": down, "up": up}
        self._type_ids = {
            direction: {base: type_id for type_id, body in bodies.items() for base in body.__mro__[:-2]}
            for direction, bodies in self.types.items()
        }

    def type_id(self, body: type[Record], direction: Direction) -> int:
        """The message type of a body of this standard, or of a shorter one that it extends."""
        try:
            return self._type_ids[direction][body]
        except KeyError:
            raise ValueError(f"{body.__name__} is no {direction}stream message of this standard") from None

    def variant(self, body: type[Body], direction: Direction) -> type[Body]:
        """The class that this standard decodes the message to: `body` itself, or one that adds fields."""
        return self.types[direction][self.type_id(body, direction)]  # pyright: ignore[reportReturnType]

    def _body_type(self, data: bytes, type_at: int, direction: Direction) -> type[Record]:
        if len(data) != self.size:
            raise WireError("ploam", "bad-length")
        body = self.types[direction].get(data[type_at])
        if body is None:
            raise WireError("ploam", "unknown-type")
        return body

    @abstractmethod
    def encode(self, message: Ploam, direction: Direction, key: bytes | None = None) -> bytes:
        """The whole message with its CRC or MIC. No key is the default key; G-PON has none."""

    @abstractmethod
    def decode(self, data: bytes, direction: Direction) -> Ploam:
        """Does not look at the check. Raises `WireError("ploam", "unknown-type" or "bad-length")`."""

    @abstractmethod
    def address(self, data: bytes) -> int:
        """The ONU-ID of a whole message, whatever its type."""

    @abstractmethod
    def add_mic(self, unchecked: bytes, direction: Direction, key: bytes | None = None) -> bytes:
        """Appends the CRC or MIC to the octets before it."""

    @abstractmethod
    def uses_default_key(self, data: bytes, direction: Direction) -> bool:
        """Whether this message's address and type call for the default key instead of the ONU's PLOAM_IK."""

    def verify(self, data: bytes, direction: Direction, key: bytes | None = None) -> bool:
        return len(data) == self.size and self.add_mic(data[: -self.mic_bytes], direction, key) == data
