"""Fixed-size wire structures, each declared once with construct.

    class RangingTime(Record, name="Ranging_Time"):
        '''Gives an ONU its equalization delay.'''

        _flags: None = reserved(7)
        protection_path: bool = field(Flag, "Whether the delay is for the protection path")
        eqd_bits: int = field(BitsInteger(32), "Equalization delay")

`RangingTime.struct` is the construct `BitStruct`, and `RangingTime.fields` tells where each field lies; printing,
scapy layers, the dissector and fuzz mutations derive from those. construct takes a hundred times as long as a few
shifts, so `pack` and `unpack` are generated from the declaration, and a property test holds the two equal.
"""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias, dataclass_transform

from construct import BitsInteger, BitStruct, Bytes, Bytewise, Construct, Flag, Padding, Renamed

from .fields import Default, Field, Kind
from .packers import GENERATED_METHODS, STATIC_METHODS, generate_methods

FieldValue: TypeAlias = Any
"""An int, a bool or bytes. Which it is depends on the field's declaration, which a type checker cannot follow."""


class _Declared(NamedTuple):
    """What `field` and `reserved` leave in a class body, for the metaclass to turn into a `Field`."""

    subcon: Construct
    doc: str
    default: Default
    values: Mapping[int, str]
    secret: bool


def field(
    subcon: object,
    doc: str,
    *,
    default: Default = ...,
    values: Mapping[int, str] | None = None,
    secret: bool = False,
) -> FieldValue:
    """Declare a field as `BitsInteger(n)`, `Flag` or `Bytes(n)`. `values` names its codes; tools mask a `secret`."""
    assert isinstance(subcon, Construct)  # not annotated so, since type checkers take the instance `Flag` for a class
    return _Declared(subcon, doc, default, values or {}, secret)


def reserved(bits: int, *, init: Literal[False] = False) -> FieldValue:
    """Declare bits that are sent as zeros and ignored on receipt. `init` tells type checkers it is no argument."""
    return _Declared(Padding(bits), "Reserved", None, {}, False)


def _kind_and_width(subcon: Construct) -> tuple[Kind, int]:
    if subcon is Flag:
        return "flag", 1
    if isinstance(subcon, BitsInteger):
        return "int" if subcon.signed else "uint", subcon.sizeof()
    if isinstance(subcon, Bytes):
        return "bytes", 8 * subcon.sizeof()
    return "reserved", subcon.sizeof()


def _lay_out(declared: Mapping[str, _Declared]) -> tuple[Field, ...]:
    fields = []
    offset_bits = 0
    for name, item in declared.items():
        kind, width_bits = _kind_and_width(item.subcon)
        fields.append(Field(name, kind, offset_bits, width_bits, item.doc, item.default, item.values, item.secret))
        offset_bits += width_bits
    return tuple(fields)


@dataclass_transform(kw_only_default=True, field_specifiers=(field, reserved))
class _RecordType(type):
    """The metaclass of records. It turns the declarations in a class body into slots, `fields` and packers."""

    _declared: dict[str, _Declared]

    def __new__(mcs, title: str, bases: tuple[type, ...], body: dict[str, object], name: str = "") -> "_RecordType":
        parent = bases[0] if bases else None
        own = {key: value for key, value in body.items() if isinstance(value, _Declared)}
        declared = getattr(parent, "_declared", {}) | own
        fields = _lay_out(declared)
        size_bits = sum(item.width_bits for item in fields)
        if size_bits % 8:
            raise TypeError(f"{title} declares {size_bits} bits, which is no whole number of bytes")
        given_name = name or getattr(parent, "_given_name", "")
        body = {key: value for key, value in body.items() if key not in own}
        body |= {
            "__slots__": tuple(own),
            "_declared": declared,
            "_given_name": given_name,
            "wire_name": given_name or title,
            "fields": fields,
            "size": size_bits // 8,
        }
        record = super().__new__(mcs, title, bases, body)
        if parent:
            record._generate_on_first_use(fields)
        return record

    def _generate_on_first_use(cls, fields: tuple[Field, ...]) -> None:
        """Install methods that replace themselves with generated ones when called.

        Most records are never used in a given run, and generating them all would slow the start.
        """
        generated: dict[str, object] = {}

        def placeholder(method: str) -> Callable[..., object]:
            def generate_and_call(*args: object, **kwargs: object) -> object:
                if not generated:
                    methods = generate_methods(cls, fields)
                    for key, function in methods.items():
                        setattr(cls, key, function)
                    generated.update(methods)
                return getattr(cls, method)(*args, **kwargs)

            return generate_and_call

        for method in GENERATED_METHODS:
            function = placeholder(method)
            setattr(cls, method, staticmethod(function) if method in STATIC_METHODS else function)

    @property
    def struct(cls) -> Construct:
        """The whole declaration as a construct, to parse and build with."""
        subcons = []
        for name, item in cls._declared.items():
            kind, _ = _kind_and_width(item.subcon)
            subcon = Bytewise(item.subcon) if kind == "bytes" else item.subcon
            subcons.append(Renamed(subcon, None if kind == "reserved" else name, item.doc))
        return BitStruct(*subcons)


class Record(metaclass=_RecordType):
    """Base of every wire structure. A subclass of a record appends fields. Instances are treated as frozen."""

    wire_name: ClassVar[str]
    size: ClassVar[int]
    fields: ClassVar[tuple[Field, ...]]

    def pack(self) -> bytes:
        """Return the record's bytes. Raise `ValueError` if a value does not fit its field."""
        raise TypeError("Record itself has no fields")

    @classmethod
    def make(cls, **fields: FieldValue) -> Self:
        """Do the same as calling the class, but several times as fast when there are many fields."""
        raise TypeError("Record itself has no fields")

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        """Read the first `size` bytes. Raise `WireError` if there are fewer."""
        raise TypeError("Record itself has no fields")

    def as_dict(self) -> dict[str, FieldValue]:
        return {item.name: getattr(self, item.name) for item in self.fields if item.kind != "reserved"}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and type(other) is type(self) and self.as_dict() == other.as_dict()

    def __hash__(self) -> int:
        return hash(self.pack())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in self.as_dict().items())})"
