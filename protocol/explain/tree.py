"""Wire bytes as a tree of named parts, each tied to the bits it came from. The decoder and the web page show these."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..codec.records import Field, Record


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
        """This part and all below it, in wire order."""
        yield self
        for child in self.children:
            yield from child.walk()

    def find(self, name: str) -> "Part":
        for part in self.walk():
            if part.name == name:
                return part
        raise KeyError(name)

    def to_json(self, *, mask_secrets: bool = False) -> dict[str, Any]:
        """Bytes become hex. A masked part has no value and no meaning."""
        result = self._asdict() | {"children": [child.to_json(mask_secrets=mask_secrets) for child in self.children]}
        if self.secret and mask_secrets:
            result |= {"value": None, "meaning": ""}
        elif isinstance(self.value, bytes):
            result["value"] = self.value.hex()
        return result


def summary(record: type[Record]) -> str:
    """What a record is for, in one line."""
    return " ".join((record.__doc__ or "").split("\n\n")[0].split())


def _field_part(place: Field, value: Any, at: int) -> Part:
    meaning = place.values.get(value, "")
    return Part(place.name, 8 * at + place.offset_bits, place.width_bits, value, meaning, place.doc, (), place.secret)


def record_part(record: Record, at: int = 0) -> Part:
    """A decoded record that lies at byte `at`, with a child for each field that is not reserved."""
    fields = [
        _field_part(place, getattr(record, place.name), at) for place in record.fields if place.kind != "reserved"
    ]
    return Part(record.wire_name, 8 * at, 8 * record.size, doc=summary(type(record)), children=fields)


def bytes_part(name: str, data: bytes, start: int, end: int, doc: str = "", **more: Any) -> Part:
    value = data[start:end]
    return Part(name, 8 * start, 8 * len(value), value, doc=doc, **more)


def group_part(name: str, children: Sequence[Part], doc: str = "", **more: Any) -> Part:
    """Spans its children, of which there must be at least one."""
    start, end = children[0].offset_bits, children[-1].offset_bits + children[-1].width_bits
    return Part(name, start, end - start, doc=doc, children=children, **more)


def shifted(part: Part, by_bytes: int) -> Part:
    """For a message that was explained alone and lies inside something larger."""
    children = [shifted(child, by_bytes) for child in part.children]
    return part._replace(offset_bits=part.offset_bits + 8 * by_bytes, children=children)
