"""Convert between entities and the records of a MIB upload (G.988 clauses A.3.16 and I.1.3.2).

A record is class, instance and mask, then the values that the mask selects.
"""

from collections.abc import Iterable, Iterator, Sequence
from struct import Struct
from typing import NamedTuple

from .catalog import Attribute, EntityClass, entity_class, find_class
from .codes import Me
from .defaults import Values
from .message import EXTENDED_CONTENTS_BYTES
from .values import fill_messages, split_values

HEAD = Struct(">IH")
"""An entity's key, which is `class_id << 16 | instance`, and the mask."""
BASELINE_VALUES_BYTES = 26
_NEVER_UPLOADED = (Me.OMCI, Me.CLASS_DESCRIPTION, Me.ATTRIBUTE_DESCRIPTION)


class Opaque(NamedTuple):
    """An entity whose layout is unknown: the mask and bytes of each record or Set. Mask 0 holds its Create."""

    parts: tuple[tuple[int, bytes], ...]

    def with_part(self, mask: int, data: bytes) -> "Opaque":
        """Return a copy in which `data` is the part with this mask."""
        return Opaque(tuple((dict(self.parts) | {mask: data}).items()))


Entity = Values | Opaque


def absorb(entity: Entity | None, record: bytes) -> Entity:
    """Return an entity, or a new one for None, with the values of one more record."""
    key, mask = HEAD.unpack_from(record)
    layout = find_class(key >> 16)
    if layout is None:
        opaque = entity if isinstance(entity, Opaque) else Opaque(())
        return opaque.with_part(mask, record[HEAD.size :])
    values: list = [None] * len(layout.attributes) if entity is None else list(entity)
    for attribute, raw in split_values(layout.masked(mask), record[HEAD.size :]):
        values[attribute.index - 1] = raw
    return tuple(values)


def records_of(key: int, entity: Entity) -> list[bytes]:
    """Pack an entity into baseline records the usual way: greedily, and without tables or PM counters."""
    class_id = key >> 16
    if isinstance(entity, Opaque):
        parts = [(mask, data) for mask, data in entity.parts if mask and len(data) <= BASELINE_VALUES_BYTES]
    elif class_id in _NEVER_UPLOADED:
        return []
    else:
        parts = fill_messages(_uploaded_values(entity_class(class_id), entity), BASELINE_VALUES_BYTES)
    if not parts:
        return [HEAD.pack(key, 0)]
    return [HEAD.pack(key, mask) + data for mask, data in parts]


def _uploaded_values(layout: EntityClass, values: Values) -> Iterator[tuple[Attribute, bytes]]:
    # Of a PM entity only the second attribute is uploaded: its threshold pointer, or its control block.
    attributes = layout.attributes[1:2] if layout.is_pm else layout.attributes
    for attribute in attributes:
        raw = values[attribute.index - 1]
        if raw is not None and attribute.readable and not attribute.is_table:
            yield attribute, raw


def refreshed(record: bytes, entity: Entity) -> bytes:
    """Return a record with the same mask and the entity's present values. Bytes of unknown layout are kept."""
    key, mask = HEAD.unpack_from(record)
    head = record[: HEAD.size]
    data = record[HEAD.size :]
    layout = find_class(key >> 16)
    if isinstance(entity, Opaque):
        return head + dict(entity.parts).get(mask, data)[: max(len(data), BASELINE_VALUES_BYTES)]
    assert layout is not None
    fresh = b"".join(
        (entity[attribute.index - 1] or b"")[: len(old)].ljust(len(old), b"\0")
        for attribute, old in split_values(layout.masked(mask), data)
    )
    return head + fresh + data[len(fresh) :]


def for_baseline(record: bytes) -> list[bytes]:
    """Split a record of an extended upload into baseline ones. What is too long and cannot be split is left out."""
    if len(record) <= HEAD.size + BASELINE_VALUES_BYTES:
        return [record]
    key, mask = HEAD.unpack_from(record)
    layout = find_class(key >> 16)
    if layout is None:
        return []
    values = split_values(layout.masked(mask), record[HEAD.size :])
    fitting = [(attribute, raw) for attribute, raw in values if len(raw) <= BASELINE_VALUES_BYTES]
    return [HEAD.pack(key, mask) + data for mask, data in fill_messages(fitting, BASELINE_VALUES_BYTES)]


def _values_bytes(layout: EntityClass | None, mask: int) -> int | None:
    """Return the size of the values that a mask selects, or None if the catalogue lacks any of them."""
    if layout is None or mask & ~layout.mask:
        return None
    return sum(attribute.size for attribute in layout.masked(mask))


class _Record(NamedTuple):
    """A record of an upload, taken apart."""

    key: int
    mask: int
    data: bytes
    joinable: bool
    """`data` is exactly the values that `mask` selects, so other values can follow it."""

    def is_continued_by(self, other: "_Record") -> bool:
        lowest_bit = self.mask & -self.mask
        return self.joinable and other.joinable and other.key == self.key and other.mask < lowest_bit


def _joined(records: Iterable[bytes]) -> list[_Record]:
    """Take the padding off records, and join those of one entity that follow each other in index order."""
    joined: list[_Record] = []
    for packed in records:
        key, mask = HEAD.unpack_from(packed)
        size = _values_bytes(find_class(key >> 16), mask)
        data = packed[HEAD.size :][:size]
        record = _Record(key, mask, data, len(data) == size and mask != 0)
        if joined and joined[-1].is_continued_by(record):
            earlier = joined.pop()
            record = _Record(key, earlier.mask | mask, earlier.data + data, True)
        joined.append(record)
    return joined


def extended_contents(records: Iterable[bytes]) -> list[bytes]:
    """Return the contents of each response of an extended upload."""
    messages = [b""]
    for record in _joined(records):
        item = len(record.data).to_bytes(2) + HEAD.pack(record.key, record.mask) + record.data
        if len(messages[-1]) + len(item) > EXTENDED_CONTENTS_BYTES:
            messages.append(b"")
        messages[-1] += item
    return messages


class Snapshot:
    """The records of an upload, as a list that many ONUs share and one ONU's differences from it."""

    __slots__ = ("_patches", "_shared", "count")

    def __init__(self, shared: Sequence[bytes], patches: dict[int, bytes], count: int) -> None:
        self._shared = shared
        self._patches = patches
        self.count = count

    def record(self, sequence: int) -> bytes:
        """Return the record with this sequence number, or no bytes beyond the last."""
        if sequence >= self.count:
            return b""
        return self._patches.get(sequence) or self._shared[sequence]

    def __iter__(self) -> Iterator[bytes]:
        return map(self.record, range(self.count))
