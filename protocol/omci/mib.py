"""The management information base, as an ONU holds it and as an OLT mirrors it.

Thousands of ONUs have nearly the same MIB, so a `Mib` holds only its differences from a shared, frozen `MibBase`.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

from .catalog import Attribute, Value, entity_class, find_class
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

    __slots__ = ("__weakref__", "by_class", "entities", "places", "records")

    def __init__(self, records: Iterable[bytes] = (), hidden: Iterable[bytes] = ()) -> None:
        self.records = tuple(records)
        self.entities: dict[int, Entity] = {}
        self.places: dict[int, list[int]] = {}
        self.by_class: dict[int, list[int]] = {}
        for record in hidden:
            key = HEAD.unpack_from(record)[0]
            self.entities[key] = absorb(self.entities.get(key), record)
            self.places[key] = []
        for place, record in enumerate(self.records):
            key = HEAD.unpack_from(record)[0]
            self.entities[key] = absorb(self.entities.get(key), record)
            self.places.setdefault(key, []).append(place)
        for key in sorted(self.entities):
            self.by_class.setdefault(key >> 16, []).append(key & 0xFFFF)


_EMPTY = MibBase()
_bases_by_shape: "WeakValueDictionary[bytes, MibBase]" = WeakValueDictionary()


@lru_cache(maxsize=2048)
def _shared(values: Values) -> Values:
    """ONUs that are provisioned alike end up with one tuple among them."""
    return values


class Mib:
    """Entities by class and instance. Attributes are named by catalogue key, or by index from 1.

    Reading what is absent gives None or the default. Writing to an absent entity is a `KeyError`, and a key or value
    that the class cannot have is a `ValueError`. Access rules are the agent's business, not the MIB's.
    """

    __slots__ = ("_base", "_own", "revision")

    def __init__(self, base: MibBase = _EMPTY) -> None:
        self._base = base
        self._own: dict[int, Entity | None] = {}
        self.revision = 0
        """Rises with every change."""

    @classmethod
    def from_upload(cls, records: Iterable[bytes]) -> "Mib":
        """The MIB that these records describe. Uploads with the same entities and masks share their memory."""
        records = [record for record in records if len(record) >= HEAD.size]
        shape = b"".join([record[: HEAD.size] for record in records])
        base = _bases_by_shape.get(shape)
        if base is None:
            base = _bases_by_shape[shape] = MibBase(records)
        mib = cls(base)
        for record, usual in zip(records, base.records, strict=True):
            if record != usual and (key := HEAD.unpack_from(record)[0]) not in mib._own:
                for place in base.places[key]:
                    mib._own[key] = absorb(mib._own.get(key), records[place])
        return mib

    def copy(self) -> "Mib":
        twin = Mib(self._base)
        twin._own, twin.revision = dict(self._own), self.revision
        return twin

    def entity(self, class_id: int, instance: int) -> Entity | None:
        """The raw values in index order, or an `Opaque`. Equal entities compare equal."""
        key = class_id << 16 | instance
        return self._own[key] if key in self._own else self._base.entities.get(key)

    def __contains__(self, name: tuple[int, int]) -> bool:
        return self.entity(*name) is not None

    def __iter__(self) -> Iterator[tuple[int, int]]:
        """Class and instance of each entity, in order."""
        entities = self._base.entities | self._own
        return (divmod(key, 0x10000) for key in sorted(entities) if entities[key] is not None)

    def __len__(self) -> int:
        shared = self._base.entities
        return len(shared) + sum((entity is not None) - (key in shared) for key, entity in self._own.items())

    def instances(self, class_id: int) -> list[int]:
        """In ascending order."""
        shared = self._base.by_class.get(class_id, ())
        own = {key & 0xFFFF: entity for key, entity in self._own.items() if key >> 16 == class_id}
        if not own:
            return list(shared)
        return sorted(instance for instance in {*shared, *own} if own.get(instance, ()) is not None)

    def raw(self, class_id: int, instance: int, key: str | int) -> bytes | None:
        index, entity = entity_class(class_id).attribute(key).index, self.entity(class_id, instance)
        return None if entity is None or isinstance(entity, Opaque) else entity[index - 1]

    def get(self, class_id: int, instance: int, key: str | int, default: Any = None) -> Any:
        """A number, text or bytes, by the attribute's kind."""
        attribute, entity = entity_class(class_id).attribute(key), self.entity(class_id, instance)
        raw = None if entity is None or isinstance(entity, Opaque) else entity[attribute.index - 1]
        return default if raw is None else attribute.decode(raw)

    def read(self, class_id: int, instance: int) -> dict[str, Any]:
        """Every value that is known, by key; a table is its rows joined. Empty for an absent or opaque entity."""
        entity = self.entity(class_id, instance)
        if entity is None or isinstance(entity, Opaque):
            return {}
        pairs = zip(entity_class(class_id).attributes, entity, strict=True)
        return {attribute.key: attribute.decode(raw) for attribute, raw in pairs if raw is not None}

    def rows(self, class_id: int, instance: int, key: str | int) -> list[bytes]:
        return split_rows(self.raw(class_id, instance, key) or b"", entity_class(class_id).attribute(key).size)

    def opaque(self, class_id: int, instance: int) -> tuple[tuple[int, bytes], ...]:
        """The mask and bytes of each record of a vendor's entity."""
        entity = self.entity(class_id, instance)
        return entity.parts if isinstance(entity, Opaque) else ()

    def put(self, class_id: int, instance: int, entity: Entity | None) -> None:
        """Stores a whole entity, or with None removes it."""
        key = class_id << 16 | instance
        if entity == self._base.entities.get(key):
            self._own.pop(key, None)
        else:
            self._own[key] = entity if entity is None or isinstance(entity, Opaque) else _shared(entity)
        self.revision += 1

    def create(self, class_id: int, instance: int, /, **values: Value) -> None:
        """Makes an entity with the usual defaults, and the entities that an ONU makes along with it."""
        self._create(class_id, instance, _encoded(class_id, values))

    def _create(self, class_id: int, instance: int, values: Iterable[tuple[Attribute, bytes]]) -> None:
        self.put(class_id, instance, _with(default_values(class_id), values))
        for companion in COMPANIONS.get(class_id, ()):
            self.put(companion, instance, default_values(companion))

    def delete(self, class_id: int, instance: int) -> None:
        for each in (class_id, *COMPANIONS.get(class_id, ())):
            self.put(each, instance, None)

    def set(self, class_id: int, instance: int, /, **values: Value) -> None:
        """Stores values. A table is replaced whole; `write` is what changes one row by row."""
        self.put(class_id, instance, _with(self._values(class_id, instance), _encoded(class_id, values)))

    def write(self, class_id: int, instance: int, values: Iterable[tuple[Attribute, bytes]]) -> None:
        """Stores raw values as a Set does: the rows given for a table add, replace or delete."""
        old = self._values(class_id, instance)
        new = list(old)
        for attribute, raw in values:
            place = attribute.index - 1
            if attribute.is_table:
                table = old[place]
                table = default_values(class_id)[place] if table is None else table
                raw = write_rows(class_id, attribute.index, attribute.size, table or b"", raw)
            new[place] = raw
        self.put(class_id, instance, tuple(new))

    def _values(self, class_id: int, instance: int) -> Values:
        entity = self.entity(class_id, instance)
        if entity is None or isinstance(entity, Opaque):
            raise KeyError(f"no entity {class_id}/{instance:#06x} of known layout")
        return entity

    def apply(self, message: Message, skip_mask: int = 0) -> None:
        """Mirrors a Create, Delete, Set or Set table that succeeded, or an attribute value change.

        `skip_mask` names attributes that the ONU refused. Other messages, and values for an absent entity, change
        nothing; neither is MIB data sync raised.
        """
        _, action, class_id, instance, contents, *_ = message
        layout, entity = find_class(class_id), self.entity(class_id, instance)
        mask, data = int.from_bytes(contents[:2]), contents[2:]
        if action == MessageType.DELETE:
            self.delete(class_id, instance)
        elif action == MessageType.CREATE:
            if layout is None:
                self.put(class_id, instance, Opaque(((0, _unpadded(contents, message)),)))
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
            self.write(class_id, instance, [item for item in values if not item[0].bit & skip_mask])

    def snapshot(self) -> Snapshot:
        """The records of a baseline upload of the MIB as it is now."""
        base = self._base
        patches: dict[int, bytes] = {}
        added: list[bytes] = []
        for key in sorted(self._own):
            entity = self._own[key]
            if key in base.places:
                for place in base.places[key]:
                    patches[place] = b"" if entity is None else refreshed(base.records[place], entity)
            elif entity is not None:
                added += records_of(key, entity)
        patches.update(enumerate(added, len(base.records)))
        count = len(base.records) + len(added)
        if all(patches.values()):
            return Snapshot(base.records, patches, count)
        kept = [
            record for place in range(count) if (record := patches[place] if place in patches else base.records[place])
        ]
        return Snapshot(kept, {}, len(kept))


def _unpadded(data: bytes, message: Message) -> bytes:
    """Opaque values from a baseline message take the length that they have in an upload, if they can."""
    return data if message.extended else data.rstrip(b"\0").ljust(BASELINE_VALUES_BYTES, b"\0")


def _encoded(class_id: int, values: Mapping[str, Value]) -> list[tuple[Attribute, bytes]]:
    layout = entity_class(class_id)
    return [(attribute := layout.attribute(key), attribute.encode(value)) for key, value in values.items()]


def _with(old: Values, values: Iterable[tuple[Attribute, bytes]]) -> Values:
    new = list(old)
    for attribute, raw in values:
        new[attribute.index - 1] = raw
    return tuple(new)
