"""The messages of TR-451's southbound interface. They have a dozen fields, so no generated code is needed."""

from enum import IntEnum
from typing import NamedTuple

_PACKAGE = "tr451_vomci_sbi_service.v1"
HELLO_SERVICE = f"{_PACKAGE}.VomciHelloSbi"
MESSAGE_SERVICE = f"{_PACKAGE}.VomciMessageSbi"
HELLO = "HelloVomci"
LISTEN = "ListenForVomciRx"
TRANSMIT = "VomciTx"
MAX_MESSAGE_BYTES = 8192

# Protocol Buffers' wire types
_VARINT = 0
_BYTES = 2
_FIXED_SIZES = {1: 8, 5: 4}
_MAX_VARINT_BYTES = 10

# The fields of VomciMessage
_REQUEST_ID = 1
_ERROR = 2
_OMCI_PACKET = 3

_Fields = dict[int, int | bytes]


class ErrorCode(IntEnum):
    GENERAL = 0
    NO_ROUTE = 1
    NO_RESPONSE = 2
    UNSUPPORTED = 3


class Header(NamedTuple):
    """An ONU's address."""

    olt_name: str
    termination: str
    onu_id: int


class Request(NamedTuple):
    """A `VomciMessage` from a function."""

    request_id: int | bytes | None
    header: Header | None
    """None if it is no OMCI packet."""
    omci: bytes
    is_error: bool


def pack_hello(endpoint_name: str) -> bytes:
    return _pack({1: _pack({1: endpoint_name.encode()})})


def pack_omci(header: Header, omci: bytes, request_id: int | bytes | None = None) -> bytes:
    address = _pack({1: header.olt_name.encode(), 2: header.termination.encode(), 3: header.onu_id})
    return _pack({_REQUEST_ID: request_id, _OMCI_PACKET: _pack({1: address, 3: omci})})


def pack_error(code: ErrorCode, text: str, request_id: int | bytes | None) -> bytes:
    return _pack({_REQUEST_ID: request_id, _ERROR: _pack({1: int(code), 2: text.encode()})})


def parse(data: bytes) -> Request:
    """Raises `ValueError`."""
    message = _unpack(data)
    if _OMCI_PACKET not in message:
        return Request(message.get(_REQUEST_ID), None, b"", _ERROR in message)
    packet = _unpack(_bytes_in(message, _OMCI_PACKET))
    address = _unpack(_bytes_in(packet, 1))
    onu_id = address.get(3, 0)
    if not isinstance(onu_id, int):
        raise ValueError("the ONU-ID is no number")
    header = Header(_bytes_in(address, 1).decode(), _bytes_in(address, 2).decode(), onu_id)
    return Request(message.get(_REQUEST_ID), header, _bytes_in(packet, 3), False)


def _bytes_in(fields: _Fields, number: int) -> bytes:
    value = fields.get(number, b"")
    if not isinstance(value, bytes):
        raise ValueError(f"field {number} has the wrong type")
    return value


def _pack(fields: dict[int, int | bytes | None]) -> bytes:
    packed = b""
    for number, value in fields.items():
        if isinstance(value, bytes):
            packed += _varint(number << 3 | _BYTES) + _varint(len(value)) + value
        elif value is not None:
            packed += _varint(number << 3 | _VARINT) + _varint(value)
    return packed


def _varint(number: int) -> bytes:
    groups = bytearray()
    while number > 0x7F:
        groups.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes((*groups, number))


def _unpack(data: bytes) -> _Fields:
    fields: _Fields = {}
    place = 0
    while place < len(data):
        key, place = _read_varint(data, place)
        number, wire_type = divmod(key, 8)
        if wire_type == _VARINT:
            fields[number], place = _read_varint(data, place)
            continue
        size = _FIXED_SIZES.get(wire_type)
        if wire_type == _BYTES:
            size, place = _read_varint(data, place)
        if size is None or place + size > len(data):
            raise ValueError(f"field {number} is cut off, or of an unknown type")
        fields[number] = data[place : place + size]
        place += size
    return fields


def _read_varint(data: bytes, start: int) -> tuple[int, int]:
    """Return the number, and the place after it."""
    number = 0
    for count, byte in enumerate(data[start : start + _MAX_VARINT_BYTES]):
        number |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return number, start + count + 1
    raise ValueError("a number is cut off or too long")
