"""The few ASN.1 types of SNMP, in the basic encoding rules. A value is kept as its tag and contents."""

from functools import lru_cache
from typing import NamedTuple

from ...protocol.errors import WireError

INTEGER = 0x02
OCTET_STRING = 0x04
OBJECT_IDENTIFIER = 0x06
SEQUENCE = 0x30
COUNTER32 = 0x41
GAUGE32 = 0x42
TIME_TICKS = 0x43
COUNTER64 = 0x46
MAX_ARCS = 128
"""Of an OID, by RFC 2578."""

Oid = tuple[int, ...]


class Value(NamedTuple):
    """One element."""

    tag: int
    contents: bytes

    def pack(self) -> bytes:
        return pack(self.tag, self.contents)


def pack(tag: int, contents: bytes) -> bytes:
    length = len(contents)
    if length < 0x80:
        return bytes((tag, length)) + contents
    size = (length.bit_length() + 7) // 8
    return bytes((tag, 0x80 | size)) + length.to_bytes(size) + contents


def _number(tag: int, number: int) -> Value:
    size = (number if number >= 0 else ~number).bit_length() // 8 + 1
    return Value(tag, number.to_bytes(size, signed=True))


def integer(number: int) -> Value:
    """An INTEGER has 32 bits, so a larger number wraps, as a PON port's ifIndex does in real agents."""
    return _number(INTEGER, (number + 2**31) % 2**32 - 2**31)


def counter32(number: int) -> Value:
    return _number(COUNTER32, number % 2**32)


def counter64(number: int) -> Value:
    return _number(COUNTER64, number % 2**64)


def gauge32(number: int) -> Value:
    return _number(GAUGE32, min(number, 2**32 - 1))


def time_ticks(seconds: float) -> Value:
    return _number(TIME_TICKS, int(seconds * 100) % 2**32)


def octets(data: bytes) -> Value:
    return Value(OCTET_STRING, data)


def text(string: str) -> Value:
    """Clients print these, so what could steer a terminal is replaced."""
    return octets("".join(character if character.isprintable() else "_" for character in string).encode())


def object_identifier(oid: Oid) -> Value:
    return Value(OBJECT_IDENTIFIER, b"".join(map(_arc, (40 * oid[0] + oid[1], *oid[2:]))))


@lru_cache(maxsize=4096)
def _arc(number: int) -> bytes:
    septets = [number & 0x7F]
    while number := number >> 7:
        septets.append(0x80 | number & 0x7F)
    return bytes(reversed(septets))


# Reading. Whatever is malformed raises `WireError`.


def unpack(data: bytes) -> list[Value]:
    """Split a row of elements."""
    values = []
    at = 0
    while at < len(data):
        if at + 2 > len(data):
            raise WireError("snmp", "truncated")
        tag = data[at]
        length = data[at + 1]
        at += 2
        if tag & 0x1F == 0x1F or length == 0x80:  # SNMP has neither long tags nor open lengths
            raise WireError("snmp", "bad-encoding")
        if length > 0x80:
            size = length & 0x7F
            length = int.from_bytes(data[at : at + size])
            at += size
        if at + length > len(data):
            raise WireError("snmp", "truncated")
        values.append(Value(tag, data[at : at + length]))
        at += length
    return values


def read_integer(contents: bytes) -> int:
    number = int.from_bytes(contents, signed=True)
    if not contents or not -(2**31) <= number < 2**31:
        raise WireError("snmp", "bad-integer")
    return number


def read_oid(contents: bytes) -> Oid:
    arcs = []
    arc = 0
    for byte in contents:
        arc = arc << 7 | byte & 0x7F
        if arc >= 2**32:
            raise WireError("snmp", "bad-oid")
        if byte < 0x80:
            arcs.append(arc)
            arc = 0
    if not 0 < len(arcs) < MAX_ARCS or contents[-1] >= 0x80:
        raise WireError("snmp", "bad-oid")
    first = min(arcs[0] // 40, 2)
    return (first, arcs[0] - 40 * first, *arcs[1:])
