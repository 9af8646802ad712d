"""Wire bytes as a tree of named parts, each tied to the bits it came from. The decoder and the web page show these."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..codec.fields import Field
from ..codec.records import Record
from ..json_types import JsonObject


class Part(NamedTuple):
    """A field, or a group of them. Offsets count from the first bit of the bytes that were explained."""

    name: str
    offset_bits: int
    width_bits: int
    value: int | bool | bytes | str | None = None
    """None in a group."""
    meaning: str = ""
    """What the value stands for: a code's name, a serial number as text, the verdict on a check."""
    doc: str = ""
    children: Sequence["Part"] = ()
    secret: bool = False
    """Also set on a check from which a secret could be worked out."""
    problem: str = ""
    """What is wrong with this part, if anything."""

    def walk(self) -> Iterator["Part"]:
        """Yield this part and all below it, in wire order."""
        yield self
        for child in self.children:
            yield from child.walk()

    def find(self, name: str) -> "Part":
        """Return the first part with this name, or raise `KeyError`."""
        for part in self.walk():
            if part.name == name:
                return part
        raise KeyError(name)

    def to_json(self, *, mask_secrets: bool = False) -> JsonObject:
        """Return the tree as JSON, with bytes in hex. A masked part has no value and no meaning."""
        result = self._asdict() | {"children": [child.to_json(mask_secrets=mask_secrets) for child in self.children]}
        if self.secret and mask_secrets:
            result |= {"value": None, "meaning": ""}
        elif isinstance(self.value, bytes):
            result["value"] = self.value.hex()
        return result


def summary(record: type[Record]) -> str:
    """Return what a record is for: the first paragraph of its docstring, on one line."""
    return " ".join((record.__doc__ or "").split("\n\n")[0].split())


def _field_part(record: Record, field: Field, at: int) -> Part:
    value = getattr(record, field.name)
    meaning = field.values.get(value, "")
    return Part(
        field.name, 8 * at + field.offset_bits, field.width_bits, value, meaning, field.doc, secret=field.secret
    )


def record_part(record: Record, at: int = 0) -> Part:
    """Return the part of a decoded record that lies at byte `at`, with a child for each field that is not reserved."""
    children = [_field_part(record, field, at) for field in record.fields if field.kind != "reserved"]
    return Part(record.wire_name, 8 * at, 8 * record.size, doc=summary(type(record)), children=children)


def bytes_part(
    name: str,
    data: bytes,
    start: int,
    end: int,
    doc: str = "",
    *,
    meaning: str = "",
    secret: bool = False,
    problem: str = "",
) -> Part:
    """Return the part whose value is `data[start:end]`."""
    value = data[start:end]
    return Part(name, 8 * start, 8 * len(value), value, meaning, doc, secret=secret, problem=problem)


def group_part(name: str, children: Sequence[Part], doc: str = "", *, meaning: str = "") -> Part:
    """Return the part that spans its children, of which there must be at least one."""
    start = children[0].offset_bits
    end = children[-1].offset_bits + children[-1].width_bits
    return Part(name, start, end - start, meaning=meaning, doc=doc, children=children)


def shifted(part: Part, by_bytes: int) -> Part:
    """Move a tree's offsets, for a message that was explained alone and lies inside something larger."""
    children = [shifted(child, by_bytes) for child in part.children]
    return part._replace(offset_bits=part.offset_bits + 8 * by_bytes, children=children)
