"""Between entities and the records of a MIB upload. A record is class, instance and mask, then values."""

from collections.abc import Iterable, Iterator, Sequence
from struct import Struct
from typing import NamedTuple

from .catalog import EntityClass, entity_class, find_class
from .codes import Me
from .defaults import Values
from .message import EXTENDED_CONTENTS_BYTES
from .values import fill_messages, split_values

HEAD = Struct(">IH")
"""An entity's key, which is its class above its instance, and the mask."""
BASELINE_VALUES_BYTES = 26
_NEVER_UPLOADED = (Me.OMCI, Me.CLASS_DESCRIPTION, Me.ATTRIBUTE_DESCRIPTION)


class Opaque(NamedTuple):
    """An entity whose layout is unknown: the mask and bytes of each record or Set. Mask 0 holds its Create."""

    parts: tuple[tuple[int, bytes], ...]

    def with_part(self, mask: int, data: bytes) -> "Opaque":
        return Opaque(tuple((dict(self.parts) | {mask: data}).items()))


Entity = Values | Opaque


def absorb(entity: Entity | None, record: bytes) -> Entity:
    """An entity after one more of its records has come."""
    key, mask = HEAD.unpack_from(record)
    layout = find_class(key >> 16)
    if layout is None:
        return (entity if isinstance(entity, Opaque) else Opaque(())).with_part(mask, record[HEAD.size :])
    values: list = [None] * len(layout.attributes) if entity is None else list(entity)
    for attribute, raw in split_values(layout.masked(mask), record[HEAD.size :]):
        values[attribute.index - 1] = raw
    return tuple(values)


def records_of(key: int, entity: Entity) -> list[bytes]:
    """Packs an entity the usual way: greedily, and without tables or PM counters."""
    if isinstance(entity, Opaque):
        parts = [(mask, data) for mask, data in entity.parts if mask and len(data) <= BASELINE_VALUES_BYTES]
    elif key >> 16 in _NEVER_UPLOADED:
        return []
    else:
        layout = entity_class(key >> 16)
        attributes = layout.attributes[1:2] if layout.is_pm else layout.attributes
        values = ((item, entity[item.index - 1]) for item in attributes if item.readable and not item.is_table)
        parts = fill_messages(((item, raw) for item, raw in values if raw is not None), BASELINE_VALUES_BYTES)
    return [HEAD.pack(key, mask) + data for mask, data in parts or [(0, b"")]]


def refreshed(record: bytes, entity: Entity) -> bytes:
    """A record with the same mask and the entity's present values. Bytes that we cannot read stay as they are."""
    key, mask = HEAD.unpack_from(record)
    head, data, layout = record[: HEAD.size], record[HEAD.size :], find_class(key >> 16)
    if isinstance(entity, Opaque):
        return head + dict(entity.parts).get(mask, data)[: max(len(data), BASELINE_VALUES_BYTES)]
    assert layout is not None
    fresh = b"".join(
        (entity[attribute.index - 1] or b"")[: len(old)].ljust(len(old), b"\0")
        for attribute, old in split_values(layout.masked(mask), data)
    )
    return head + fresh + data[len(fresh) :]


def for_baseline(record: bytes) -> list[bytes]:
    """Splits a record that came in an extended upload. One of unknown layout that is too long has to be left out."""
    if len(record) <= HEAD.size + BASELINE_VALUES_BYTES:
        return [record]
    key, mask = HEAD.unpack_from(record)
    layout = find_class(key >> 16)
    values = split_values(layout.masked(mask), record[HEAD.size :]) if layout else []
    parts = fill_messages((item for item in values if len(item[1]) <= BASELINE_VALUES_BYTES), BASELINE_VALUES_BYTES)
    return [HEAD.pack(key, mask) + data for mask, data in parts]


def _exact_size(layout: EntityClass | None, mask: int) -> int | None:
    return None if layout is None or mask & ~layout.mask else sum(item.size for item in layout.masked(mask))


def _joined(records: Iterable[bytes]) -> Iterator[tuple[int, int, bytes]]:
    """Takes the padding off records, and joins those of one entity that follow each other in index order."""
    held: tuple[int, int, bytes] | None = None
    may_grow = False
    for record in records:
        key, mask = HEAD.unpack_from(record)
        size = _exact_size(find_class(key >> 16), mask)
        data = record[HEAD.size :][:size]
        exact = len(data) == size and mask != 0
        if held and may_grow and exact and held[0] == key and mask < held[1] & -held[1]:
            held = key, held[1] | mask, held[2] + data
        else:
            if held:
                yield held
            held, may_grow = (key, mask, data), exact
    if held:
        yield held


def extended_contents(records: Iterable[bytes]) -> list[bytes]:
    """The contents of each answer of an extended upload."""
    messages = [b""]
    for key, mask, data in _joined(records):
        item = len(data).to_bytes(2) + HEAD.pack(key, mask) + data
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
        """Empty beyond the last."""
        if sequence >= self.count:
            return b""
        return self._patches.get(sequence) or self._shared[sequence]

    def __iter__(self) -> Iterator[bytes]:
        return map(self.record, range(self.count))
