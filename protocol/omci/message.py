"""An OMCI message in either format. Its CRC or MIC is added and checked elsewhere."""

from struct import Struct
from typing import NamedTuple

from construct import BitsInteger, Flag

from ..codec.records import Record, field, reserved
from ..errors import WireError
from .codes import ACTION_NAMES, NOTIFICATIONS, WITHOUT_RESULT

BASELINE, EXTENDED = 0x0A, 0x0B
BASELINE_CONTENTS_BYTES = 32
EXTENDED_CONTENTS_BYTES = 1966
HIGH_PRIORITY = 0x8000
TRAILER = b"\x00\x00\x00\x28"


class Header(Record, name="OMCI"):
    """Begins every OMCI message."""

    tid: int = field(BitsInteger(16), "Transaction identifier; in a baseline message the top bit is the priority")
    _destination: None = reserved(1)
    ack_request: bool = field(Flag, "An answer is wanted", default=False)
    ack: bool = field(Flag, "This is an answer", default=False)
    action: int = field(BitsInteger(5), "Message type", values=ACTION_NAMES)
    device_id: int = field(
        BitsInteger(8), "Message format", default=BASELINE, values={BASELINE: "baseline", EXTENDED: "extended"}
    )
    class_id: int = field(BitsInteger(16), "Managed-entity class")
    instance: int = field(BitsInteger(16), "Managed-entity instance")


class ExtendedHeader(Header):
    """Begins an extended message."""

    _spare: None = reserved(5)
    length: int = field(BitsInteger(11), "Bytes of contents")


class Trailer(Record, name="OMCI trailer"):
    """Follows the contents of a baseline message."""

    _spare: None = reserved(16)
    length: int = field(BitsInteger(16), "Bytes before the trailer", default=40)


# The records above, as `struct` sees them; a test holds the two equal.
_HEADER = Struct(">HBBHH")
_BASELINE = Struct(">HBBHH32s4s")
_EXTENDED_HEADER = Struct(">HBBHHH")


class Message(NamedTuple):
    tid: int
    action: int
    class_id: int
    instance: int
    contents: bytes = b""
    extended: bool = False
    ack_request: bool = False
    ack: bool = False

    @property
    def upstream(self) -> bool:
        return self.ack or self.action in NOTIFICATIONS

    @property
    def high_priority(self) -> bool:
        return self.tid >= HIGH_PRIORITY and not self.extended

    @property
    def name(self) -> str:
        return _name(self.action, self.ack)

    @property
    def result(self) -> int | None:
        """The result code of an answer that has one."""
        if self.ack and self.contents and self.action not in WITHOUT_RESULT:
            return self.contents[0] & 0x0F
        return None

    def pack(self) -> bytes:
        type_byte = self.action | self.ack_request << 6 | self.ack << 5
        return _pack(self.tid, type_byte, self.class_id, self.instance, self.contents, self.extended)

    def pack_as(self, tid: int, extended: bool = False) -> bytes:
        """This request under the given transaction identifier and format."""
        return _pack(tid, self.action | self.ack_request << 6, self.class_id, self.instance, self.contents, extended)

    def reply(self, contents: bytes) -> bytes:
        """The packed answer to this request."""
        return _pack(self.tid, self.action | 0x20, self.class_id, self.instance, contents, self.extended)


def _pack(tid: int, type_byte: int, class_id: int, instance: int, contents: bytes, extended: bool) -> bytes:
    if len(contents) > (EXTENDED_CONTENTS_BYTES if extended else BASELINE_CONTENTS_BYTES):
        raise ValueError(f"{len(contents)} bytes do not fit one {'extended' if extended else 'baseline'} message")
    if extended:
        return _EXTENDED_HEADER.pack(tid, type_byte, EXTENDED, class_id, instance, len(contents)) + contents
    return _BASELINE.pack(tid, type_byte, BASELINE, class_id, instance, contents, TRAILER)


def parse(data: bytes) -> Message:
    """Reads a message with or without its trailer and check. Anything else is a `WireError`."""
    if len(data) < 10:
        raise WireError("omci", "too-short")
    tid, type_byte, device_id, class_id, instance = _HEADER.unpack_from(data)
    if device_id == BASELINE:
        length, contents = BASELINE_CONTENTS_BYTES, data[8:40]
    elif device_id == EXTENDED:
        length = (data[8] & 7) << 8 | data[9]
        contents = data[10 : 10 + length]
        if length > EXTENDED_CONTENTS_BYTES:
            raise WireError("omci", "too-long")
    else:
        raise WireError("omci", "unknown-format")
    if len(contents) < length:
        raise WireError("omci", "too-short")
    extended, ack_request, ack = device_id == EXTENDED, type_byte & 0x40 != 0, type_byte & 0x20 != 0
    return tuple.__new__(Message, (tid, type_byte & 0x1F, class_id, instance, contents, extended, ack_request, ack))


def _name(action: int, ack: bool) -> str:
    return (ACTION_NAMES.get(action) or f"Type {action}") + (" response" if ack else "")


_NAMES = [_name(bits & 0x1F, bits >= 0x20) for bits in range(0x40)]


def name_of(data: bytes) -> str:
    """The name of a packed message, such as `Get` or `Get response`, without parsing it."""
    return _NAMES[data[2] & 0x3F] if len(data) > 2 else "Malformed"
