"""The management information base, as an ONU holds it and as an OLT keeps a copy of it.

Thousands of ONUs have nearly the same MIB, so a `Mib` holds only its differences from a shared, frozen `MibBase`. Both
keep an entity under one number, its key: `class_id << 16 | instance`.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from weakref import WeakValueDictionary

from .catalog import Attribute, AttributeValue, Value, entity_class, find_class
from .codes import MessageType
from .defaults import COMPANIONS, Values, default_values
from .message import Message
from .tables import split_rows, write_rows
from .upload import BASELINE_VALUES_BYTES, HEAD, Entity, Opaque, Snapshot, absorb, records_of, refreshed
from .values import split_create, split_values


class MibBase:
    """The entities in an upload, and its records, which are uploaded again just as they are.

    The entities in `hidden` records exist, and are never uploaded.
    """

    __slots__ = ("__weakref__", "by_class", "entities", "records", "sequences")

    def __init__(self, records: Iterable[bytes] = (), hidden: Iterable[bytes] = ()) -> None:
        self.records = tuple(records)
        self.entities: dict[int, Entity] = {}
        self.sequences: dict[int, list[int]] = {}
        """Where each entity's records are in `records`."""
        self.by_class: dict[int, list[int]] = {}
        for record in hidden:
            key, _ = HEAD.unpack_from(record)
            self.entities[key] = absorb(self.entities.get(key), record)
            self.sequences[key] = []
        for sequence, record in enumerate(self.records):
            key, _ = HEAD.unpack_from(record)
            self.entities[key] = absorb(self.entities.get(key), record)
            self.sequences.setdefault(key, []).append(sequence)
        for key in sorted(self.entities):
            self.by_class.setdefault(key >> 16, []).append(key & 0xFFFF)


_EMPTY = MibBase()
_bases_by_shape: "WeakValueDictionary[bytes, MibBase]" = WeakValueDictionary()


@lru_cache(maxsize=2048)
def _interned(values: Values) -> Values:
    """Return the one tuple that stands for all equal ones, so that ONUs which are provisioned alike share it."""
    return values


class Mib:
    """Entities by class and instance. Attributes are named by catalogue key, or by index from 1.

    Reading what is absent gives None or the default. Writing to an absent entity is a `KeyError`, and a key or value
    that the class cannot have is a `ValueError`. Access rules are the agent's business, not the MIB's.
    """

    __slots__ = ("_base", "_changes", "revision")

    def __init__(self, base: MibBase = _EMPTY) -> None:
        self._base = base
        self._changes: dict[int, Entity | None] = {}
        """The entities that differ from the base's. None marks a deleted one."""
        self.revision = 0
        """Rises with every change."""

    @classmethod
    def from_upload(cls, records: Iterable[bytes]) -> "Mib":
        """Return the MIB that these records describe. Uploads with the same entities and masks share their memory."""
        records = [record for record in records if len(record) >= HEAD.size]
        shape = b"".join([record[: HEAD.size] for record in records])
        base = _bases_by_shape.get(shape)
        if base is None:
            base = MibBase(records)
            _bases_by_shape[shape] = base
        mib = cls(base)
        for record, base_record in zip(records, base.records, strict=True):
            if record == base_record:
                continue
            key, _ = HEAD.unpack_from(record)
            if key not in mib._changes:
                for sequence in base.sequences[key]:
                    mib._changes[key] = absorb(mib._changes.get(key), records[sequence])
        return mib

    def copy(self) -> "Mib":
        copy = Mib(self._base)
        copy._changes = dict(self._changes)
        copy.revision = self.revision
        return copy

    def entity(self, class_id: int, instance: int) -> Entity | None:
        """Return an entity's raw values in index order, or an `Opaque`. Equal entities compare equal."""
        key = class_id << 16 | instance
        return self._changes[key] if key in self._changes else self._base.entities.get(key)

    def __contains__(self, name: tuple[int, int]) -> bool:
        return self.entity(*name) is not None

    def __iter__(self) -> Iterator[tuple[int, int]]:
        """Yield the class and instance of each entity, in order."""
        entities = self._base.entities | self._changes
        return (divmod(key, 0x10000) for key in sorted(entities) if entities[key] is not None)

    def __len__(self) -> int:
        count = len(self._base.entities)
        for key, entity in self._changes.items():
            if key in self._base.entities:
                count -= 1
            if entity is not None:
                count += 1
        return count

    def instances(self, class_id: int) -> list[int]:
        """Return a class's instance numbers in ascending order."""
        shared = self._base.by_class.get(class_id, ())
        changed = {key & 0xFFFF: entity for key, entity in self._changes.items() if key >> 16 == class_id}
        if not changed:
            return list(shared)
        deleted = {instance for instance, entity in changed.items() if entity is None}
        return sorted({*shared, *changed} - deleted)

    def raw(self, class_id: int, instance: int, key: str | int) -> bytes | None:
        """Return an attribute's bytes."""
        index = entity_class(class_id).attribute(key).index
        entity = self.entity(class_id, instance)
        return None if entity is None or isinstance(entity, Opaque) else entity[index - 1]

    def get(self, class_id: int, instance: int, key: str | int, default: Value | None = None) -> AttributeValue:
        """Return an attribute as a number, text or bytes, by its kind."""
        attribute = entity_class(class_id).attribute(key)
        entity = self.entity(class_id, instance)
        raw = None if entity is None or isinstance(entity, Opaque) else entity[attribute.index - 1]
        return default if raw is None else attribute.decode(raw)

    def read(self, class_id: int, instance: int) -> dict[str, AttributeValue]:
        """Return every known value by key, and a table as its rows joined. An absent or opaque entity has none."""
        entity = self.entity(class_id, instance)
        if entity is None or isinstance(entity, Opaque):
            return {}
        pairs = zip(entity_class(class_id).attributes, entity, strict=True)
        return {attribute.key: attribute.decode(raw) for attribute, raw in pairs if raw is not None}

    def rows(self, class_id: int, instance: int, key: str | int) -> list[bytes]:
        """Return the rows of a table attribute."""
        return split_rows(self.raw(class_id, instance, key) or b"", entity_class(class_id).attribute(key).size)

    def opaque(self, class_id: int, instance: int) -> tuple[tuple[int, bytes], ...]:
        """Return the mask and bytes of each record of a vendor's entity."""
        entity = self.entity(class_id, instance)
        return entity.parts if isinstance(entity, Opaque) else ()

    def put(self, class_id: int, instance: int, entity: Entity | None) -> None:
        """Store a whole entity, or with None remove it."""
        key = class_id << 16 | instance
        if entity == self._base.entities.get(key):
            self._changes.pop(key, None)
        else:
            self._changes[key] = entity if entity is None or isinstance(entity, Opaque) else _interned(entity)
        self.revision += 1

    def create(self, class_id: int, instance: int, /, **values: Value) -> None:
        """Create an entity with the usual defaults, and the entities that an ONU creates along with it."""
        self._create(class_id, instance, _encoded(class_id, values))

    def _create(self, class_id: int, instance: int, values: Iterable[tuple[Attribute, bytes]]) -> None:
        self.put(class_id, instance, _replaced(default_values(class_id), values))
        for companion in COMPANIONS.get(class_id, ()):
            self.put(companion, instance, default_values(companion))

    def delete(self, class_id: int, instance: int) -> None:
        """Delete an entity, and those that were created along with it."""
        for each in (class_id, *COMPANIONS.get(class_id, ())):
            self.put(each, instance, None)

    def set(self, class_id: int, instance: int, /, **values: Value) -> None:
        """Store values. A table is replaced whole; `write` changes one row by row."""
        self.put(class_id, instance, _replaced(self._values(class_id, instance), _encoded(class_id, values)))

    def write(self, class_id: int, instance: int, values: Iterable[tuple[Attribute, bytes]]) -> None:
        """Store raw values as a Set does: the rows given for a table add, replace or delete."""
        old = self._values(class_id, instance)
        new = list(old)
        for attribute, raw in values:
            position = attribute.index - 1
            if attribute.is_table:
                table = old[position]
                if table is None:  # tables are not uploaded
                    table = default_values(class_id)[position]
                raw = write_rows(class_id, attribute.index, attribute.size, table or b"", raw)
            new[position] = raw
        self.put(class_id, instance, tuple(new))

    def _values(self, class_id: int, instance: int) -> Values:
        entity = self.entity(class_id, instance)
        if entity is None or isinstance(entity, Opaque):
            raise KeyError(f"no entity {class_id}/{instance:#06x} of known layout")
        return entity

    def apply(self, message: Message, skip_mask: int = 0) -> None:
        """Apply a Create, Delete, Set or Set table that succeeded, or an attribute value change.

        `skip_mask` names attributes that the ONU refused. Other messages, and values for an absent entity, change
        nothing; neither is MIB data sync raised.
        """
        action = message.action
        class_id = message.class_id
        instance = message.instance
        contents = message.contents
        layout = find_class(class_id)
        entity = self.entity(class_id, instance)
        mask = int.from_bytes(contents[:2])
        data = contents[2:]
        if action == MessageType.DELETE:
            self.delete(class_id, instance)
        elif action == MessageType.CREATE:
            if layout is None:
                self.put(class_id, instance, Opaque(()).with_part(0, _unpadded(contents, message)))
            else:
                self._create(class_id, instance, split_create(layout, contents))
        elif isinstance(entity, Opaque):
            if action == MessageType.SET:
                self.put(class_id, instance, entity.with_part(mask, _unpadded(data, message)))
        elif layout is not None and entity is not None:
            attributes = layout.masked(mask)
            if action == MessageType.SET:
                values = split_values(attributes, data)
            elif action == MessageType.SET_TABLE:
                values = [(attribute, data) for attribute in attributes[:1] if attribute.is_table]
            elif action == MessageType.ATTRIBUTE_VALUE_CHANGE:
                values = split_values([attribute for attribute in attributes if not attribute.is_table], data)
            else:
                return
            accepted = [(attribute, raw) for attribute, raw in values if not attribute.bit & skip_mask]
            self.write(class_id, instance, accepted)

    def snapshot(self) -> Snapshot:
        """Return the records of a baseline upload of the MIB as it is now."""
        base = self._base
        patches: dict[int, bytes] = {}  # by sequence number; empty for the record of a deleted entity
        added: list[bytes] = []
        for key in sorted(self._changes):
            entity = self._changes[key]
            if key in base.sequences:
                for sequence in base.sequences[key]:
                    patches[sequence] = b"" if entity is None else refreshed(base.records[sequence], entity)
            elif entity is not None:
                added += records_of(key, entity)
        patches.update(enumerate(added, len(base.records)))
        count = len(base.records) + len(added)
        if all(patches.values()):
            return Snapshot(base.records, patches, count)
        # A deletion renumbers the records after it, so the base's list cannot be shared.
        records = (patches[sequence] if sequence in patches else base.records[sequence] for sequence in range(count))
        kept = [record for record in records if record]
        return Snapshot(kept, {}, len(kept))


def _unpadded(data: bytes, message: Message) -> bytes:
    """Give opaque values from a baseline message the length that they have in an upload, if they fit it."""
    return data if message.extended else data.rstrip(b"\0").ljust(BASELINE_VALUES_BYTES, b"\0")


def _encoded(class_id: int, values: Mapping[str, Value]) -> list[tuple[Attribute, bytes]]:
    layout = entity_class(class_id)
    encoded = []
    for key, value in values.items():
        attribute = layout.attribute(key)
        encoded.append((attribute, attribute.encode(value)))
    return encoded


def _replaced(old: Values, values: Iterable[tuple[Attribute, bytes]]) -> Values:
    new = list(old)
    for attribute, raw in values:
        new[attribute.index - 1] = raw
    return tuple(new)
