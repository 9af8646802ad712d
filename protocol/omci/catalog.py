"""The managed-entity classes and their attributes.

`catalog.json` has one class a line, so that only the classes in use are ever parsed:

    "id": [name, created by, is PM, message types, attributes, alarms, threshold crossing alerts]

An attribute is [key, name, kind, bytes (of one row, for a table), flags]. The flags are R(ead), W(rite), set by
C(reate), o(ptional), attribute v(alue) change and s(ecret). An alarm is [bit, name], and an alert [bit, name,
attribute index, threshold number]. A class known only by name has nothing after the name.
"""

import json
from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

Value = int | str | bytes
"""An attribute's value, as it is given to be encoded."""
AttributeValue: TypeAlias = Any
"""A decoded `Value`. The catalogue says which kind a key has, and a type checker cannot follow that."""

_FIRST_VENDOR_ALARM = 208
_VENDOR_RANGES = (range(240, 256), range(350, 400), range(65280, 65536))
_ALTERNATE_IDS = {426: 425}  # one edition's table gives the 64-bit extended PM this number


class Attribute:
    """One attribute of a class. `bit` is its bit in a mask, and `size` its bytes, or those of one row of a table."""

    __slots__ = (
        "avc",
        "bit",
        "index",
        "is_number",
        "is_table",
        "key",
        "kind",
        "name",
        "optional",
        "readable",
        "secret",
        "set_by_create",
        "size",
        "writable",
    )

    def __init__(self, index: int, key: str, name: str, kind: str, size: int, flags: str) -> None:
        self.index = index
        self.key = key
        self.name = name
        self.kind = kind
        self.size = size
        self.bit = 0x10000 >> index
        self.readable = "R" in flags
        self.writable = "W" in flags
        self.set_by_create = "C" in flags
        self.optional = "o" in flags
        self.avc = "v" in flags
        self.secret = "s" in flags
        self.is_table = kind == "table"
        self.is_number = kind not in ("table", "string", "bytes") and size <= 8

    def decode(self, raw: bytes) -> AttributeValue:
        """Return a number, a text without its trailing zeros, or the bytes themselves."""
        if self.is_number:
            return int.from_bytes(raw, signed=self.kind == "int")
        return raw.rstrip(b"\0").decode("latin-1") if self.kind == "string" else raw

    def encode(self, value: Value) -> bytes:
        """Return a value's bytes, padded with zeros. Raise `ValueError` if it does not fit."""
        try:
            if isinstance(value, int):
                return value.to_bytes(self.size, signed=value < 0 and self.kind == "int")
            raw = value.encode("latin-1") if isinstance(value, str) else bytes(value)
            if self.is_table and len(raw) % self.size == 0:
                return raw
            if not self.is_table and len(raw) <= self.size:
                return raw.ljust(self.size, b"\0")
        except (OverflowError, UnicodeError):
            pass
        room = f"rows of {self.size} bytes" if self.is_table else f"{self.size} bytes"
        raise ValueError(f"{value!r} does not fit {self.key}, which has {room}")

    def __repr__(self) -> str:
        return f"<attribute {self.index} {self.key}>"


class Alert(NamedTuple):
    """A threshold crossing alert of a PM class. Links that the sources do not confirm are None."""

    bit: int
    name: str
    attribute_index: int | None
    threshold: int | None


class EntityClass:
    """A managed entity class whose layout is known: its attributes, message types and alarms."""

    __slots__ = ("actions", "alarms", "alerts", "attributes", "by_key", "created_by", "id", "is_pm", "mask", "name")

    def __init__(self, class_id: int, row: list) -> None:
        name, created_by, is_pm, actions, attributes, alarms, alerts = row
        self.id = class_id
        self.name: str = name
        self.created_by: str = created_by
        self.is_pm = bool(is_pm)
        self.actions: frozenset[int] = frozenset(actions)
        self.attributes = tuple(Attribute(index, *item) for index, item in enumerate(attributes, 1))
        self.by_key: Mapping[str, Attribute] = {attribute.key: attribute for attribute in self.attributes}
        self.mask = sum(attribute.bit for attribute in self.attributes)
        self.alerts = tuple(Alert(*item) for item in alerts)
        self.alarms: Mapping[int, str] = dict(alarms) | {alert.bit: alert.name for alert in self.alerts}

    def attribute(self, key: str | int) -> Attribute:
        """Return an attribute by its key, or by its index from 1. Raise `ValueError` if there is none."""
        if isinstance(key, int) and 1 <= key <= len(self.attributes):
            return self.attributes[key - 1]
        if key not in self.by_key:
            raise ValueError(f"{self.name} has no attribute {key!r}; it has {', '.join(self.by_key)}")
        return self.by_key[str(key)]

    def mask_of(self, *keys: str | int) -> int:
        """Return the attribute mask that selects these."""
        return sum({self.attribute(key).bit for key in keys})

    def masked(self, mask: int) -> tuple[Attribute, ...]:
        """Return the attributes that a mask selects, in index order. Bits beyond the last are ignored."""
        return _masked(self, mask)

    def __repr__(self) -> str:
        return f"<class {self.id} {self.name}>"


@lru_cache(maxsize=4096)
def _masked(entity_class: EntityClass, mask: int) -> tuple[Attribute, ...]:
    return tuple(attribute for attribute in entity_class.attributes if attribute.bit & mask)


@cache
def _lines() -> dict[int, str]:
    """Return each class's line of the catalogue, not yet parsed."""
    lines = Path(__file__).with_name("catalog.json").read_text("utf-8").splitlines()[1:-1]
    return {int(key.strip('"')): row.rstrip(",") for key, row in (line.split(":", 1) for line in lines)}


@cache
def _row(class_id: int) -> list:
    return json.loads(_lines()[class_id])


def _has_layout(line: str) -> bool:
    """Return whether a line lists attributes, without parsing it."""
    return "[[" in line


_loaded: dict[int, EntityClass] = {}


def find_class(class_id: int) -> EntityClass | None:
    """Return a class, or None for a vendor's class and any other whose layout is unknown."""
    found = _loaded.get(class_id)
    if found is None:
        listed_as = _ALTERNATE_IDS.get(class_id, class_id)
        if _has_layout(_lines().get(listed_as, "")):
            found = EntityClass(int(class_id), _row(listed_as))
            _loaded[class_id] = found
    return found


def entity_class(class_id: int) -> EntityClass:
    """Return a class, or raise `ValueError` if its layout is unknown."""
    found = _loaded.get(class_id) or find_class(class_id)
    if found is None:
        raise ValueError(f"the layout of class {class_id} is unknown")
    return found


@cache
def class_ids() -> tuple[int, ...]:
    """Return every class whose layout is known."""
    return tuple(class_id for class_id, line in _lines().items() if _has_layout(line))


def named_class_ids() -> tuple[int, ...]:
    """Return every class whose name is known."""
    return tuple(_lines())


def is_vendor_class(class_id: int) -> bool:
    return any(class_id in ids for ids in _VENDOR_RANGES)


def class_name(class_id: int) -> str:
    listed_as = _ALTERNATE_IDS.get(class_id, class_id)
    if listed_as in _lines():
        name, *_ = _row(listed_as)
        return name
    return f"{'Vendor' if is_vendor_class(class_id) else 'Unknown'} class {class_id}"


def alarm_name(class_id: int, bit: int) -> str:
    found = find_class(class_id)
    name = found.alarms.get(bit) if found else None
    if name:
        return name
    return f"Vendor alarm {bit}" if bit >= _FIRST_VENDOR_ALARM else f"Alarm {bit}"
