"""A mutation as plain data, and how one is drawn from the declaration of a record."""

from collections.abc import Mapping, Sequence
from functools import cache
from random import Random
from typing import NamedTuple

from ....protocol.codec.fields import Field
from ....protocol.codec.records import Record

Hints = Mapping[str, Sequence[int]]
"""Values that mean something in the network, such as its serial numbers, by how the names of fields end."""

NO_HINTS: Hints = {}


class Edit(NamedTuple):
    """New bits for a stretch of a message, counted from the most significant bit of its first byte."""

    offset_bits: int
    width_bits: int
    value: int


class Mutation(NamedTuple):
    """A change of a message's length and bits, and a note that describes it."""

    edits: tuple[Edit, ...] = ()
    size: int | None = None
    """The bytes are first cut, or padded with zeros, to this length."""
    note: str = ""

    def apply(self, data: bytes) -> bytes:
        """Return the mutated bytes. An edit that lies beyond the end is left out."""
        if self.size is not None:
            data = data[: self.size].ljust(self.size, b"\0")
        word = int.from_bytes(data)
        for offset, width, value in self.edits:
            shift = 8 * len(data) - offset - width
            if shift >= 0:
                mask = ((1 << width) - 1) << shift
                word = (word & ~mask) | ((value << shift) & mask)
        return word.to_bytes(len(data))

    def then(self, other: "Mutation") -> "Mutation":
        size = self.size if other.size is None else other.size
        return Mutation(self.edits + other.edits, size, ", ".join(filter(None, (self.note, other.note))))


class FieldSpan(NamedTuple):
    """A field at its place in a message, with the codes that have names."""

    name: str
    offset_bits: int
    width_bits: int
    codes: tuple[int, ...] = ()

    def read(self, data: bytes) -> int:
        shift = 8 * len(data) - self.offset_bits - self.width_bits
        return int.from_bytes(data) >> shift & (1 << self.width_bits) - 1 if shift >= 0 else 0

    def set_to(self, value: int) -> Mutation:
        value &= (1 << self.width_bits) - 1
        shown = f"{value:#x}" if value < 2**64 else f"{value:#x}"[:18] + "..."
        return Mutation((Edit(self.offset_bits, self.width_bits, value),), None, f"{self.name}={shown}")


@cache
def spans_of(record: type[Record], at_bytes: int = 0) -> tuple[FieldSpan, ...]:
    """Return the fields of a record that begins at this byte, with its reserved bits."""
    return tuple(
        FieldSpan(_name(item), 8 * at_bytes + item.offset_bits, item.width_bits, tuple(item.values))
        for item in record.fields
    )


def _name(item: Field) -> str:
    return "reserved" if item.kind == "reserved" else item.name


def hinted(hints: Hints, name: str) -> Sequence[int]:
    return next((values for ending, values in hints.items() if name.endswith(ending)), ())


def draw_value(rng: Random, span: FieldSpan, present: int, hints: Hints = NO_HINTS) -> int:
    """Draw a boundary, a named code or its neighbour, a hint, a near miss or any value; never the present one."""
    width = span.width_bits
    kind = rng.randrange(8)
    top = (1 << width) - 1
    half = 1 << width - 1
    known = span.codes or hinted(hints, span.name)
    if kind < 3 and known:
        value = rng.choice(known) + rng.choice((0, 0, 0, 1, -1))
    elif kind < 5:
        value = rng.choice((0, 1, 2, top, top - 1, half, half - 1))
    elif kind == 5:
        value = present + rng.choice((1, -1, 2, -2, 16))
    elif kind == 6:
        value = present ^ 1 << rng.randrange(width)
    else:
        value = rng.getrandbits(rng.randint(1, width))
    value &= top
    return value ^ 1 if value == present else value


def mutate_field(rng: Random, spans: Sequence[FieldSpan], data: bytes, hints: Hints = NO_HINTS) -> Mutation:
    span = rng.choice(spans)
    return span.set_to(draw_value(rng, span, span.read(data), hints))


def overwrite_bytes(rng: Random, data: bytes, start: int = 0) -> Mutation:
    """Overwrite a run of bytes whatever they mean, which also reaches padding."""
    if start >= len(data):
        return Mutation()
    at = rng.randrange(start, len(data))
    width = 8 * rng.randint(1, min(len(data) - at, 32))
    return FieldSpan(f"bytes[{at}:]", 8 * at, width).set_to(rng.choice((0, -1, rng.getrandbits(width))))


def resize(rng: Random, data: bytes, *boundaries: int) -> Mutation:
    """Draw another length, mostly near the present one or one of the boundaries."""
    near = rng.choice((len(data), *boundaries)) + rng.choice((-4, -1, 0, 1, 4))
    size = max(0, near) if rng.random() < 0.7 else rng.randrange(2 * len(data) + 1)
    if size == len(data):
        size += 1
    return Mutation((), size, f"length={size}")


def plausible(rng: Random, record: type[Record], hints: Hints = NO_HINTS) -> bytes:
    """Draw a record such as a peer might send: its fields hold hints, named codes and defaults."""
    word = 0
    for item in record.fields:
        known = () if item.kind == "reserved" else hinted(hints, item.name) or tuple(item.values)
        if item.kind == "reserved":
            value = 0
        elif known and (item.default is ... or not item.values or rng.random() < 0.5):
            value = rng.choice(known)
        elif item.default is ...:
            value = rng.getrandbits(rng.randint(1, item.width_bits))
        else:
            value = int.from_bytes(item.default) if isinstance(item.default, bytes) else item.default or 0
        word = word << item.width_bits | value & (1 << item.width_bits) - 1
    return word.to_bytes(record.size)


def corrupt(message: bytes) -> bytes:
    """Return the same message with a CRC or MIC that cannot be right."""
    return message[:-1] + bytes([message[-1] ^ 0x5A])
