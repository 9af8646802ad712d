"""Give the entities of a dump the form of messages, so that they are masked and explained as a capture's are."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...lab.dumps import Dump
from ...protocol.omci.catalog import entity_class, find_class
from ...protocol.omci.codes import MessageType
from ...protocol.omci.message import EXTENDED_CONTENTS_BYTES, Message
from ...protocol.omci.mib import Mib
from ...protocol.omci.tables import split_rows
from ...protocol.omci.upload import Entity, Opaque
from .secrets import Masker

_MASK_BYTES = 2


class DumpedEntity(NamedTuple):
    """One entity of a dump, after masking."""

    class_id: int
    instance: int
    messages: list[Message]
    """A Set for each attribute that the dump holds, and for each row of a table."""
    masked: bool


def _parts(class_id: int, entity: Entity) -> Iterator[tuple[int, bytes]]:
    if isinstance(entity, Opaque):
        yield from entity.parts
        return
    for attribute, raw in zip(entity_class(class_id).attributes, entity, strict=True):
        if raw is not None:
            yield from ((attribute.bit, row) for row in split_rows(raw, attribute.size))


def _sets(class_id: int, instance: int, entity: Entity) -> list[Message]:
    contents = (mask.to_bytes(_MASK_BYTES) + data for mask, data in _parts(class_id, entity))
    return [
        Message(0, MessageType.SET, class_id, instance, each[:EXTENDED_CONTENTS_BYTES], extended=True)
        for each in contents
    ]


def dumped_entities(dump: Dump, masker: Masker | None) -> list[DumpedEntity]:
    entities = [DumpedEntity(*name, _sets(*name, entity), masked=False) for name, entity in dump.entities()]
    if masker is None:
        return entities
    for entity in entities:  # a dump has no order, so a copy of a secret may come before the secret
        _masked(entity, masker)
    return [_masked(entity, masker) for entity in entities]


def _masked(entity: DumpedEntity, masker: Masker) -> DumpedEntity:
    messages = [each._replace(contents=masker.omci_contents(each, keep_serials=False)) for each in entity.messages]
    return entity._replace(messages=messages, masked=messages != entity.messages)


def add_to_mib(mib: Mib, entities: Iterable[DumpedEntity]) -> None:
    """Put the entities into a MIB, in place of any that it has of the same names."""
    for class_id, instance, messages, _ in entities:
        parts: dict[int, list[bytes]] = {}
        for message in messages:
            parts.setdefault(int.from_bytes(message.contents[:_MASK_BYTES]), []).append(message.contents[_MASK_BYTES:])
        values = {mask: b"".join(rows) for mask, rows in parts.items()}
        if layout := find_class(class_id):
            mib.put(class_id, instance, tuple(values.get(attribute.bit) for attribute in layout.attributes))
        else:
            mib.put(class_id, instance, Opaque(tuple(values.items())))
