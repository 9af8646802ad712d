"""PLOAM messages in the terms that all standards share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import IntEnum
from typing import Literal, NamedTuple, TypeVar

from construct import Bytes

from ..codec.records import FieldValue, Record, field
from ..errors import WireError

Direction = Literal["down", "up"]
MessageTypes = Mapping[int, type[Record]]
Body = TypeVar("Body", bound=Record)


def code_names(codes: type[IntEnum]) -> dict[int, str]:
    """Return the `values` of a field that holds one of these codes."""
    return {code.value: code.name.lower().replace("_", " ") for code in codes}


def serial_field(doc: str = "Serial number: 4 vendor letters, then 4 bytes") -> FieldValue:
    """Declare a serial number field."""
    return field(Bytes(8), doc, default=bytes(8), secret=True)


class Ploam(NamedTuple):
    """A decoded PLOAM message."""

    onu_id: int
    body: Record
    """The data octets; its class tells the type, and `body.wire_name` is the standard's name for it."""
    seq: int = 0
    """XGTC only."""


class PloamSet(ABC):
    """One standard's PLOAM messages: the record for each message type, and their header and integrity check.

    The check is called the MIC throughout, although G-PON's is a CRC-8.
    """

    size: int
    header: type[Record]
    mic_bytes: int
    broadcast_onu_id: int

    def __init__(self, down: MessageTypes, up: MessageTypes) -> None:
        self.types: Mapping[Direction, MessageTypes] = {"down": down, "up": up}
        # A body also stands for the records that it extends: all its bases but `Record` and `object`.
        self._type_ids = {
            direction: {base: type_id for type_id, body in bodies.items() for base in body.__mro__[:-2]}
            for direction, bodies in self.types.items()
        }

    def type_id(self, body: type[Record], direction: Direction) -> int:
        """Return the message type of a body of this standard, or of a shorter one that it extends."""
        try:
            return self._type_ids[direction][body]
        except KeyError:
            raise ValueError(f"{body.__name__} is no {direction}stream message of this standard") from None

    def variant(self, body: type[Body], direction: Direction) -> type[Body]:
        """Return the class to which this standard decodes the message: `body` itself, or one that adds fields."""
        found = self.types[direction][self.type_id(body, direction)]
        assert issubclass(found, body)
        return found

    def _body_type(self, data: bytes, type_at: int, direction: Direction) -> type[Record]:
        if len(data) != self.size:
            raise WireError("ploam", "bad-length")
        body = self.types[direction].get(data[type_at])
        if body is None:
            raise WireError("ploam", "unknown-type")
        return body

    @abstractmethod
    def encode(self, message: Ploam, direction: Direction, key: bytes | None = None) -> bytes:
        """Return the whole message with its MIC. `key` None is the default key; G-PON uses no key."""

    @abstractmethod
    def decode(self, data: bytes, direction: Direction) -> Ploam:
        """Decode a message without verifying its MIC. Raise `WireError` for a wrong length or an unknown type."""

    def name_of(self, data: bytes, direction: Direction) -> str:
        """Return the standard's name for a message, or `Unknown`."""
        try:
            return self.decode(data, direction).body.wire_name
        except WireError:
            return "Unknown"

    @abstractmethod
    def address(self, data: bytes) -> int:
        """Return the ONU-ID of a whole message, whatever its type."""

    @abstractmethod
    def add_mic(self, unchecked: bytes, direction: Direction, key: bytes | None = None) -> bytes:
        """Append the MIC to the octets before it."""

    @abstractmethod
    def uses_default_key(self, data: bytes, direction: Direction) -> bool:
        """Return whether this message's address and type call for the default key, not the ONU's PLOAM_IK."""

    def verify(self, data: bytes, direction: Direction, key: bytes | None = None) -> bool:
        """Return whether a message has the right length and MIC."""
        return len(data) == self.size and self.add_mic(data[: -self.mic_bytes], direction, key) == data
