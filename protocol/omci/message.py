"""An OMCI message in the baseline or the extended format (G.988 clause 11.2), and the sizes of its parts.

    baseline:  header (8) | contents (32)              | trailer (4) | MIC (4)
    extended:  header (8) | length (2) | contents (0 to 1966)        | MIC (4)

The TC layer adds and verifies the MIC, which in G-PON is a CRC-32. Everywhere else a message is without it.
"""

from struct import Struct
from typing import NamedTuple

from construct import BitsInteger, Flag

from ..codec.records import Record, field, reserved
from ..errors import WireError
from .codes import ACTION_NAMES, NOTIFICATIONS, WITHOUT_RESULT

# The device identifier, which is the fourth byte, tells the format.
BASELINE = 0x0A
EXTENDED = 0x0B

# The bits of the third byte.
ACK_REQUEST_BIT = 0x40
ACK_BIT = 0x20
MESSAGE_TYPE_MASK = 0x1F

HIGH_PRIORITY = 0x8000
"""The top bit of a baseline message's transaction identifier."""

HEADER_BYTES = 8
MIC_BYTES = 4
TRAILER = b"\x00\x00\x00\x28"

BASELINE_CONTENTS_BYTES = 32
BASELINE_BYTES_WITHOUT_TRAILER = HEADER_BYTES + BASELINE_CONTENTS_BYTES  # 40
BASELINE_BYTES_WITHOUT_MIC = BASELINE_BYTES_WITHOUT_TRAILER + len(TRAILER)  # 44
BASELINE_BYTES = BASELINE_BYTES_WITHOUT_MIC + MIC_BYTES  # 48

EXTENDED_HEADER_BYTES = HEADER_BYTES + 2
EXTENDED_CONTENTS_BYTES = 1966
"""The most that an extended message holds."""
MAX_MESSAGE_BYTES = EXTENDED_HEADER_BYTES + EXTENDED_CONTENTS_BYTES + MIC_BYTES  # 1980


class Header(Record, name="OMCI"):
    """Begins every OMCI message."""

    tid: int = field(BitsInteger(16), "Transaction identifier; in a baseline message the top bit is the priority")
    _destination: None = reserved(1)
    ack_request: bool = field(Flag, "Whether an answer is wanted", default=False)
    ack: bool = field(Flag, "Whether this is an answer", default=False)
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
    length: int = field(BitsInteger(16), "Bytes before the trailer", default=BASELINE_BYTES_WITHOUT_TRAILER)


# The records above, as `struct` sees them; a test holds the two equal.
_HEADER = Struct(">HBBHH")
_BASELINE = Struct(">HBBHH32s4s")
_EXTENDED_HEADER = Struct(">HBBHHH")


class Message(NamedTuple):
    """A decoded OMCI message. `action` is its `MessageType`; `contents.py` gives the layout of `contents`."""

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
        """Whether the ONU sends it: it is a response or a notification."""
        return self.ack or self.action in NOTIFICATIONS

    @property
    def high_priority(self) -> bool:
        return self.tid >= HIGH_PRIORITY and not self.extended

    @property
    def name(self) -> str:
        """The name in events, such as `Get` or `Get response`."""
        return _name(self.action, self.ack)

    @property
    def result(self) -> int | None:
        """The result code of an answer that has one."""
        if self.ack and self.contents and self.action not in WITHOUT_RESULT:
            return self.contents[0] & 0x0F
        return None

    def pack(self) -> bytes:
        """Return the message's bytes, without the MIC."""
        type_byte = self.action
        if self.ack_request:
            type_byte |= ACK_REQUEST_BIT
        if self.ack:
            type_byte |= ACK_BIT
        return _pack(self.tid, type_byte, self.class_id, self.instance, self.contents, self.extended)

    def pack_as(self, tid: int, extended: bool = False) -> bytes:
        """Pack this request under the given transaction identifier and format."""
        type_byte = self.action | ACK_REQUEST_BIT if self.ack_request else self.action
        return _pack(tid, type_byte, self.class_id, self.instance, self.contents, extended)

    def reply(self, contents: bytes) -> bytes:
        """Pack the response to this request."""
        return _pack(self.tid, self.action | ACK_BIT, self.class_id, self.instance, contents, self.extended)


def _pack(tid: int, type_byte: int, class_id: int, instance: int, contents: bytes, extended: bool) -> bytes:
    if len(contents) > (EXTENDED_CONTENTS_BYTES if extended else BASELINE_CONTENTS_BYTES):
        raise ValueError(f"{len(contents)} bytes do not fit one {'extended' if extended else 'baseline'} message")
    if extended:
        return _EXTENDED_HEADER.pack(tid, type_byte, EXTENDED, class_id, instance, len(contents)) + contents
    return _BASELINE.pack(tid, type_byte, BASELINE, class_id, instance, contents, TRAILER)


def parse(data: bytes) -> Message:
    """Decode a message, with or without its trailer and MIC. Raise `WireError` for anything else."""
    if len(data) < EXTENDED_HEADER_BYTES:
        raise WireError("omci", "too-short")
    tid, type_byte, device_id, class_id, instance = _HEADER.unpack_from(data)
    if device_id == BASELINE:
        length = BASELINE_CONTENTS_BYTES
        contents = data[HEADER_BYTES:BASELINE_BYTES_WITHOUT_TRAILER]
    elif device_id == EXTENDED:
        length = extended_length(data)
        if length > EXTENDED_CONTENTS_BYTES:
            raise WireError("omci", "too-long")
        contents = data[EXTENDED_HEADER_BYTES : EXTENDED_HEADER_BYTES + length]
    else:
        raise WireError("omci", "unknown-format")
    if len(contents) < length:
        raise WireError("omci", "too-short")
    action = type_byte & MESSAGE_TYPE_MASK
    extended = device_id == EXTENDED
    ack_request = type_byte & ACK_REQUEST_BIT != 0
    ack = type_byte & ACK_BIT != 0
    return Message(tid, action, class_id, instance, contents, extended, ack_request, ack)


def extended_length(data: bytes) -> int:
    """Return the bytes of contents that the header of a packed extended message announces."""
    return int.from_bytes(data[HEADER_BYTES:EXTENDED_HEADER_BYTES]) & 0x7FF


def without_mic(data: bytes) -> bytes:
    """Return a message from management software as the OLT takes it: with its trailer, and without its MIC.

    OMCI stacks differ in whether they append the two. Only the length is checked, since judging the rest is the ONU's
    job. A wrong length raises `ValueError`, with a text for the user.
    """
    size = len(data)
    if size >= EXTENDED_HEADER_BYTES and data[3] == EXTENDED:
        length = extended_length(data)
        end = EXTENDED_HEADER_BYTES + length
        if length > EXTENDED_CONTENTS_BYTES or size not in (end, end + MIC_BYTES):
            raise ValueError(f"an extended OMCI message of {size} bytes has no {length} of contents")
        return data[:end]
    if size == BASELINE_BYTES_WITHOUT_TRAILER:
        return data + TRAILER
    if size in (BASELINE_BYTES_WITHOUT_MIC, BASELINE_BYTES):
        return data[:BASELINE_BYTES_WITHOUT_MIC]
    raise ValueError(f"a baseline OMCI message has 40, 44 or 48 bytes, not {size}")


def requests_ack(data: bytes) -> bool:
    """Return whether a packed message asks for a response, without parsing it."""
    return len(data) > 2 and data[2] & ACK_REQUEST_BIT != 0


def is_response(data: bytes) -> bool:
    """Return whether a packed message is a response, without parsing it."""
    return len(data) > 2 and data[2] & ACK_BIT != 0


def _name(action: int, ack: bool) -> str:
    return (ACTION_NAMES.get(action) or f"Type {action}") + (" response" if ack else "")


_NAMES = [_name(bits & MESSAGE_TYPE_MASK, bits & ACK_BIT != 0) for bits in range(0x100)]


def name_of(data: bytes) -> str:
    """Return the name of a packed message, such as `Get` or `Get response`, without parsing it."""
    return _NAMES[data[2]] if len(data) > 2 else "Malformed"
