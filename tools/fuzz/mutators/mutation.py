"""A mutation as plain data, and how one is drawn from the declaration of a record."""

from collections.abc import Mapping, Sequence
from functools import cache
from random import Random
from typing import NamedTuple

from ....protocol.codec.records import Field, Record

Hints = Mapping[str, Sequence[int]]
"""Values that mean something in the network, such as its serial numbers, by how the names of fields end."""

NO_HINTS: Hints = {}


class Edit(NamedTuple):
    """Overwrites bits, counted from the most significant of the first byte."""

    offset_bits: int
    width_bits: int
    value: int


class Mutation(NamedTuple):
    edits: tuple[Edit, ...] = ()
    size: int | None = None
    """The bytes are first cut, or padded with zeros, to this length."""
    note: str = ""

    def apply(self, data: bytes) -> bytes:
        """An edit that lies beyond the end is left out."""
        if self.size is not None:
            data = data[: self.size].ljust(self.size, b"\0")
        word = int.from_bytes(data)
        for offset, width, value in self.edits:
            if (shift := 8 * len(data) - offset - width) >= 0:
                word ^= ((word >> shift ^ value) & (1 << width) - 1) << shift
        return word.to_bytes(len(data))

    def then(self, other: "Mutation") -> "Mutation":
        size = self.size if other.size is None else other.size
        return Mutation(self.edits + other.edits, size, ", ".join(filter(None, (self.note, other.note))))


class Spot(NamedTuple):
    """A field where it lies in a message."""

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
def spots_of(record: type[Record], at_bytes: int = 0) -> tuple[Spot, ...]:
    """Reserved bits included."""
    return tuple(
        Spot(_name(item), 8 * at_bytes + item.offset_bits, item.width_bits, tuple(item.values))
        for item in record.fields
    )


def _name(item: Field) -> str:
    return "reserved" if item.kind == "reserved" else item.name


def hinted(hints: Hints, name: str) -> Sequence[int]:
    return next((values for ending, values in hints.items() if name.endswith(ending)), ())


def draw_value(random: Random, spot: Spot, present: int, hints: Hints = NO_HINTS) -> int:
    """A boundary, a named code or its neighbour, a hint, a near miss or any value; never the present one."""
    width, kind = spot.width_bits, random.randrange(8)
    top, half = (1 << width) - 1, 1 << width - 1
    if kind < 3 and (known := spot.codes or hinted(hints, spot.name)):
        value = random.choice(known) + random.choice((0, 0, 0, 1, -1))
    elif kind < 5:
        value = random.choice((0, 1, 2, top, top - 1, half, half - 1))
    elif kind == 5:
        value = present + random.choice((1, -1, 2, -2, 16))
    elif kind == 6:
        value = present ^ 1 << random.randrange(width)
    else:
        value = random.getrandbits(random.randint(1, width))
    value &= top
    return value ^ 1 if value == present else value


def mutate_field(random: Random, spots: Sequence[Spot], data: bytes, hints: Hints = NO_HINTS) -> Mutation:
    spot = random.choice(spots)
    return spot.set_to(draw_value(random, spot, spot.read(data), hints))


def scribble(random: Random, data: bytes, start: int = 0) -> Mutation:
    """Overwrites a run of bytes whatever they mean, which also reaches padding."""
    if start >= len(data):
        return Mutation()
    at = random.randrange(start, len(data))
    width = 8 * random.randint(1, min(len(data) - at, 32))
    return Spot(f"bytes[{at}:]", 8 * at, width).set_to(random.choice((0, -1, random.getrandbits(width))))


def resize(random: Random, data: bytes, *boundaries: int) -> Mutation:
    near = random.choice((len(data), *boundaries)) + random.choice((-4, -1, 0, 1, 4))
    size = max(0, near) if random.random() < 0.7 else random.randrange(2 * len(data) + 1)
    size += size == len(data)
    return Mutation((), size, f"length={size}")


def plausible(random: Random, record: type[Record], hints: Hints = NO_HINTS) -> bytes:
    """A record such as a peer might send: its fields hold hints, named codes and defaults."""
    word = 0
    for item in record.fields:
        known = () if item.kind == "reserved" else hinted(hints, item.name) or tuple(item.values)
        if item.kind == "reserved":
            value = 0
        elif known and (item.default is ... or not item.values or random.random() < 0.5):
            value = random.choice(known)
        elif item.default is ...:
            value = random.getrandbits(random.randint(1, item.width_bits))
        else:
            value = int.from_bytes(item.default) if item.kind == "bytes" else item.default
        word = word << item.width_bits | value & (1 << item.width_bits) - 1
    return word.to_bytes(record.size)


def spoil(sealed: bytes) -> bytes:
    """The same message with a check that cannot be right."""
    return sealed[:-1] + bytes([sealed[-1] ^ 0x5A])
