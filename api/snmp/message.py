"""SNMP v2c messages, by RFC 1901 and RFC 3416."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from ...protocol.errors import WireError
from . import ber
from .ber import Oid, Value

_VERSION_2C = 1

NO_SUCH_OBJECT = Value(0x80, b"")
NO_SUCH_INSTANCE = Value(0x81, b"")
END_OF_MIB_VIEW = Value(0x82, b"")

Binding = tuple[Oid, Value]


class Pdu(IntEnum):
    """The tags of the protocol data units."""

    GET = 0xA0
    GET_NEXT = 0xA1
    RESPONSE = 0xA2
    SET = 0xA3
    GET_BULK = 0xA5
    TRAP = 0xA7


class Status(IntEnum):
    """The values of error-status that this agent gives."""

    NO_ERROR = 0
    TOO_BIG = 1
    NO_ACCESS = 6
    WRONG_TYPE = 7
    WRONG_VALUE = 10
    NO_CREATION = 11
    INCONSISTENT_VALUE = 12
    UNDO_FAILED = 15
    NOT_WRITABLE = 17


class Request(NamedTuple):
    """What a manager asks. The two counts have a meaning only in GETBULK."""

    community: bytes
    pdu: Pdu
    request_id: int
    non_repeaters: int
    max_repetitions: int
    bindings: list[Binding]


def parse_request(datagram: bytes) -> Request:
    """Raise `WireError` for anything but a v2c request."""
    (message,) = _fields(datagram, ber.SEQUENCE)
    version, community, pdu = _fields(message.contents, ber.INTEGER, ber.OCTET_STRING, None)
    if ber.read_integer(version.contents) != _VERSION_2C:
        raise WireError("snmp", "wrong-version")
    if pdu.tag not in (Pdu.GET, Pdu.GET_NEXT, Pdu.GET_BULK, Pdu.SET):
        raise WireError("snmp", "no-request")
    *numbers, listed = _fields(pdu.contents, ber.INTEGER, ber.INTEGER, ber.INTEGER, ber.SEQUENCE)
    request_id, non_repeaters, max_repetitions = (ber.read_integer(number.contents) for number in numbers)
    bindings = [_parse_binding(binding) for binding in ber.unpack(listed.contents)]
    return Request(community.contents, Pdu(pdu.tag), request_id, non_repeaters, max_repetitions, bindings)


def _parse_binding(binding: Value) -> Binding:
    if binding.tag != ber.SEQUENCE:
        raise WireError("snmp", "bad-structure")
    name, value = _fields(binding.contents, ber.OBJECT_IDENTIFIER, None)
    return ber.read_oid(name.contents), value


def _fields(contents: bytes, *tags: int | None) -> list[Value]:
    """Return the elements of a sequence, which must have these tags. None takes any."""
    values = ber.unpack(contents)
    if len(values) != len(tags) or any(tag not in (None, one.tag) for tag, one in zip(tags, values, strict=True)):
        raise WireError("snmp", "bad-structure")
    return values


def pack_binding(oid: Oid, value: Value) -> bytes:
    return ber.pack(ber.SEQUENCE, ber.object_identifier(oid).pack() + value.pack())


def pack_message(
    community: bytes,
    pdu: Pdu,
    request_id: int,
    packed_bindings: Iterable[bytes],
    status: Status = Status.NO_ERROR,
    error_index: int = 0,
) -> bytes:
    numbers = b"".join(ber.integer(number).pack() for number in (request_id, status, error_index))
    unit = ber.pack(pdu, numbers + ber.pack(ber.SEQUENCE, b"".join(packed_bindings)))
    return ber.pack(ber.SEQUENCE, ber.integer(_VERSION_2C).pack() + ber.octets(community).pack() + unit)
