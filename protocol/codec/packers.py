"""Generate a record's `__init__`, `make`, `pack` and `unpack` as Python source, on top of `struct`.

Fields are grouped into runs that end on a byte boundary, and each run is one item of the struct. A run of several
fields is a word that is shifted and masked. For a 7-bit reserved field, a flag and a 32-bit number, `pack` comes to:

    return write(self.protection_path << 0, self.eqd_bits)  # write is Struct(">BI").pack
"""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..errors import WireError
from .fields import Field

GENERATED_METHODS = ("__init__", "pack", "make", "unpack")
STATIC_METHODS = ("make", "unpack")
_FORMAT_BY_SIZE = {1: "B", 2: "H", 4: "I", 8: "Q"}

_TEMPLATE = """
def __init__(self, {parameters}):
    {stores}

def make({parameters}):
    self = new(record)
    {stores}
    return self

def pack(self):
    try:
        if not ({overflows}):
            return write({packed})
    except StructError:
        pass
    raise ValueError(f"a value does not fit its field in {{self!r}}")

def unpack(data):
    self = new(record)
    try:
        [{targets}] = read(data)
    except StructError:
        raise WireError(record.wire_name, "too-short") from None
    {loads}
    return self
"""


class _Item(NamedTuple):
    """The source code for one item of the struct."""

    format: str
    packed: str = ""
    """The expression that is packed."""
    target: str = ""
    """The name to which the item is unpacked."""
    loads: Sequence[str] = ()
    """Statements that set the fields from `target`."""
    overflows: Sequence[str] = ()
    """Conditions under which a value does not fit, beyond those that struct notices."""


class _BitField(NamedTuple):
    """The source code for one field within a word."""

    overflow: str
    to_bits: str
    from_bits: str


def _byte_aligned_runs(fields: Sequence[Field]) -> Iterator[list[Field]]:
    run = []
    for field in fields:
        run.append(field)
        if field.end_bits % 8 == 0:
            yield run
            run = []


def _item(run: list[Field]) -> _Item:
    first = run[0]
    size = (run[-1].end_bits - first.offset_bits) // 8
    attribute = f"self.{first.name}"
    if all(field.kind == "reserved" for field in run):
        return _Item(f"{size}x")
    if len(run) == 1 and first.kind == "bytes":
        return _Item(f"{size}s", attribute, attribute, overflows=[f"len({attribute}) != {size}"])
    if len(run) == 1 and size in _FORMAT_BY_SIZE:
        unsigned = _FORMAT_BY_SIZE[size]
        return _Item(unsigned.lower() if first.kind == "int" else unsigned, attribute, attribute)
    return _word_item(run, size)


def _word_item(run: list[Field], size: int) -> _Item:
    word = f"word{run[0].offset_bits}"
    shifted = []
    loads = []
    overflows = []
    for field in run:
        if field.kind == "reserved":
            continue
        shift = run[-1].end_bits - field.end_bits
        code = _bit_field(field, word, shift)
        overflows.append(code.overflow)
        shifted.append(f"{code.to_bits} << {shift}")
        loads.append(f"self.{field.name} = {code.from_bits}")
    packed = " | ".join(shifted)
    if size in _FORMAT_BY_SIZE:
        return _Item(_FORMAT_BY_SIZE[size], packed, word, loads, overflows)
    # struct has no integer of this size, so the word travels as bytes.
    return _Item(f"{size}s", f"({packed}).to_bytes({size})", word, [f"{word} = from_bytes({word})", *loads], overflows)


def _bit_field(field: Field, word: str, shift: int) -> _BitField:
    attribute = f"self.{field.name}"
    width = field.width_bits
    mask = (1 << width) - 1
    bits = f"({word} >> {shift} & {mask})"
    if field.kind == "bytes":
        size = width // 8
        return _BitField(f"len({attribute}) != {size}", f"from_bytes({attribute})", f"{bits}.to_bytes({size})")
    if field.kind == "int":
        sign = 1 << (width - 1)
        return _BitField(f"({attribute} + {sign}) >> {width}", f"({attribute} & {mask})", f"({bits} ^ {sign}) - {sign}")
    return _BitField(f"{attribute} >> {width}", attribute, f"{bits} == 1" if field.kind == "flag" else bits)


def generate_methods(record: type, fields: Sequence[Field]) -> dict[str, object]:
    """Return the methods of a record class by name, ready to be set on it."""
    named = [field for field in fields if field.kind != "reserved"]
    items = [_item(run) for run in _byte_aligned_runs(fields)]
    parameters = [field.name if field.default is ... else f"{field.name}=default_{field.name}" for field in named]
    source = _TEMPLATE.format(
        parameters=", ".join(["*", *parameters]) if parameters else "",
        stores="; ".join(f"self.{field.name} = {field.name}" for field in named) or "pass",
        overflows=" or ".join(overflow for item in items for overflow in item.overflows) or "False",
        packed=", ".join(item.packed for item in items if item.packed),
        targets=", ".join(item.target for item in items if item.target),
        loads="; ".join(load for item in items for load in item.loads) or "pass",
    )
    layout = struct.Struct(">" + "".join(item.format for item in items))
    scope: dict = {
        "new": object.__new__,
        "record": record,
        "from_bytes": int.from_bytes,
        "write": layout.pack,
        "read": layout.unpack_from,
        "StructError": struct.error,
        "WireError": WireError,
        **{f"default_{field.name}": field.default for field in named},
    }
    exec(source, scope)
    return {name: staticmethod(scope[name]) if name in STATIC_METHODS else scope[name] for name in GENERATED_METHODS}
