"""Attribute values as messages carry them: in index order, without gaps, selected by a mask."""

from collections.abc import Iterable, Mapping

from .catalog import Attribute, AttributeValue, EntityClass, Value

TABLE_SIZE_BYTES = 4


def split_values(
    attributes: Iterable[Attribute], data: bytes, *, table_sizes: bool = False
) -> list[tuple[Attribute, bytes]]:
    """Cut `data` into values, up to the first that is not all there.

    A table takes one row, or with `table_sizes`, as in the answer to a Get, four bytes that give its size.
    """
    values = []
    start = 0
    for attribute in attributes:
        end = start + (TABLE_SIZE_BYTES if table_sizes and attribute.is_table else attribute.size)
        if end > len(data):
            break
        values.append((attribute, data[start:end]))
        start = end
    return values


def split_create(entity_class: EntityClass, contents: bytes) -> list[tuple[Attribute, bytes]]:
    """Cut the contents of a Create into values. Later editions append attributes, so missing ones count as zero."""
    attributes = [attribute for attribute in entity_class.attributes if attribute.set_by_create]
    return split_values(attributes, contents.ljust(sum(attribute.size for attribute in attributes), b"\0"))


def unpack_values(
    entity_class: EntityClass, mask: int, data: bytes, *, table_sizes: bool = False
) -> dict[str, AttributeValue]:
    """Return decoded values by key. With `table_sizes`, a table's value is its size in bytes."""
    return {
        attribute.key: int.from_bytes(raw) if table_sizes and attribute.is_table else attribute.decode(raw)
        for attribute, raw in split_values(entity_class.masked(mask), data, table_sizes=table_sizes)
    }


def pack_values(entity_class: EntityClass, values: Mapping[str, Value]) -> tuple[int, bytes]:
    """Return the mask and the bytes for values given by key."""
    mask = entity_class.mask_of(*values)
    return mask, b"".join(attribute.encode(values[attribute.key]) for attribute in entity_class.masked(mask))


def pack_create(entity_class: EntityClass, values: Mapping[str, Value]) -> bytes:
    """Return the contents of a Create. Attributes that are left out are zero."""
    for key in values:
        if not entity_class.attribute(key).set_by_create:
            raise ValueError(f"{key} of {entity_class.name} is not set by Create")
    return b"".join(item.encode(values.get(item.key, 0)) for item in entity_class.attributes if item.set_by_create)


def fill_messages(values: Iterable[tuple[Attribute, bytes]], room_bytes: int) -> list[tuple[int, bytes]]:
    """Pack whole values greedily, and return the mask and bytes of each message that this takes."""
    parts = []
    mask = 0
    data = b""
    for attribute, raw in values:
        if mask and len(data) + len(raw) > room_bytes:
            parts.append((mask, data))
            mask = 0
            data = b""
        mask |= attribute.bit
        data += raw
    if mask:
        parts.append((mask, data))
    return parts
