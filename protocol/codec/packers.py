"""Writes a record's `__init__`, `pack` and `unpack` from its declared fields, on top of `struct`."""

import struct
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import WireError

if TYPE_CHECKING:
    from .records import Field

GENERATED = ("__init__", "pack", "make", "unpack")
STATIC = ("make", "unpack")
_CODES = {1: "B", 2: "H", 4: "I", 8: "Q"}


class _Item(NamedTuple):
    """One item of the struct, as source code."""

    code: str
    packed: str
    target: str
    loads: list[str]
    misfits: list[str]
    """Conditions under which a value does not fit, beyond those that struct notices."""


def _whole_bytes(fields: Sequence["Field"]) -> Iterator[list["Field"]]:
    group = []
    for field in fields:
        group.append(field)
        if (field.offset_bits + field.width_bits) % 8 == 0:
            yield group
            group = []


def _item(group: list["Field"]) -> _Item:
    start, end = group[0].offset_bits, group[-1].offset_bits + group[-1].width_bits
    size, own = (end - start) // 8, f"self.{group[0].name}"
    if all(field.kind == "reserved" for field in group):
        return _Item(f"{size}x", "", "", [], [])
    if len(group) == 1 and group[0].kind == "bytes":
        return _Item(f"{size}s", own, own, [], [f"len({own}) != {size}"])
    if len(group) == 1 and size in _CODES:
        return _Item(_CODES[size].lower() if group[0].kind == "int" else _CODES[size], own, own, [], [])
    word, parts, misfits = f"word{start}", [], []
    loads = [] if size in _CODES else [f"{word} = number({word})"]
    for name, kind, offset, width, *_ in group:
        shift, mask, own = end - offset - width, (1 << width) - 1, f"self.{name}"
        bits, sign = f"({word} >> {shift} & {mask})", 1 << width - 1
        if kind == "bytes":
            misfit, value, loaded = f"len({own}) != {width // 8}", f"number({own})", f"{bits}.to_bytes({width // 8})"
        elif kind == "int":
            misfit, value, loaded = f"({own} + {sign}) >> {width}", f"({own} & {mask})", f"({bits} ^ {sign}) - {sign}"
        elif kind != "reserved":
            misfit, value, loaded = f"{own} >> {width}", own, bits + " == 1" * (kind == "flag")
        else:
            continue
        misfits.append(misfit)
        parts.append(f"{value} << {shift}")
        loads.append(f"{own} = {loaded}")
    packed = " | ".join(parts)
    if size in _CODES:
        return _Item(_CODES[size], packed, word, loads, misfits)
    return _Item(f"{size}s", f"({packed}).to_bytes({size})", word, loads, misfits)


def generate(record: Any) -> dict[str, Any]:
    fields = [field for field in record.fields if field.kind != "reserved"]
    items = [_item(group) for group in _whole_bytes(record.fields)]
    layout = struct.Struct(">" + "".join(item.code for item in items))
    scope: dict[str, Any] = {f"default_{field.name}": field.default for field in fields}
    scope |= {"new": object.__new__, "record": record, "number": int.from_bytes, "WireError": WireError}
    scope |= {"write": layout.pack, "read": layout.unpack_from, "misfit": struct.error}
    parameters = [one.name if one.default is ... else f"{one.name}=default_{one.name}" for one in fields]
    stores = "; ".join(f"self.{field.name} = {field.name}" for field in fields) or "pass"
    source = f"""
def __init__({", ".join(["self", "*", *parameters] if parameters else ["self"])}):
    {stores}
def make({", ".join(["*", *parameters] if parameters else [])}):
    self = new(record)
    {stores}
    return self
def pack(self):
    try:
        if not ({" or ".join(misfit for item in items for misfit in item.misfits) or "False"}):
            return write({", ".join(item.packed for item in items if item.packed)})
    except misfit:
        pass
    raise ValueError(f"a value does not fit its field in {{self!r}}")
def unpack(data):
    self = new(record)
    try:
        [{", ".join(item.target for item in items if item.target)}] = read(data)
    except misfit:
        raise WireError(record.wire_name, "too-short") from None
    {"; ".join(load for item in items for load in item.loads) or "pass"}
    return self
"""
    exec(source, scope)
    return {name: staticmethod(scope[name]) if name in STATIC else scope[name] for name in GENERATED}
