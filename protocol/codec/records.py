"""Fixed-size wire structures, each declared once with construct.

    class RangingTime(Record, name="Ranging_Time"):
        '''Gives an ONU its equalization delay.'''

        _flags: None = reserved(7)
        protection_path: bool = field(Flag, "The delay is for the protection path")
        eqd_bits: int = field(BitsInteger(32), "Equalization delay")

`RangingTime.struct` is the construct `BitStruct`, and `RangingTime.fields` tells where each field lies; printing,
scapy layers, the dissector and fuzz mutations derive from those. construct takes a hundred times as long as a few
shifts, so `pack` and `unpack` are generated from the declaration, and a property test holds the two equal.
"""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self, dataclass_transform

from construct import BitsInteger, BitStruct, Bytes, Bytewise, Construct, Flag, Padding, Renamed

from .packers import GENERATED, STATIC, generate

Kind = Literal["uint", "int", "flag", "bytes", "reserved"]


class Field(NamedTuple):
    """Where a field lies, counted from the most significant bit of the record's first byte."""

    name: str
    kind: Kind
    offset_bits: int
    width_bits: int
    doc: str
    default: Any
    values: Mapping[int, str]
    secret: bool


class _Declared(NamedTuple):
    subcon: Any
    doc: str
    default: Any
    values: Mapping[int, str]
    secret: bool


def field(
    subcon: Any, doc: str, *, default: Any = ..., values: Mapping[int, str] | None = None, secret: bool = False
) -> Any:
    """Declares a field as `BitsInteger(n)`, `Flag` or `Bytes(n)`. `values` names codes; tools mask a `secret`."""
    return _Declared(subcon, doc, default, values or {}, secret)


def reserved(bits: int, *, init: Literal[False] = False) -> Any:
    """Declares bits that are sent as zeros and ignored on receipt."""
    return _Declared(Padding(bits), "Reserved", None, {}, False)


def _kind_and_width(subcon: Any) -> tuple[Kind, int]:
    if subcon is Flag:
        return "flag", 1
    if isinstance(subcon, BitsInteger):
        return "int" if subcon.signed else "uint", subcon.sizeof()
    if isinstance(subcon, Bytes):
        return "bytes", 8 * subcon.sizeof()
    return "reserved", subcon.sizeof()


@dataclass_transform(kw_only_default=True, field_specifiers=(field, reserved))
class _RecordType(type):
    def __new__(mcs, title: str, bases: tuple[type, ...], body: dict[str, Any], name: str = "") -> "_RecordType":
        own = {key: body.pop(key) for key, value in list(body.items()) if isinstance(value, _Declared)}
        declared = {**getattr(bases[0], "_declared", {}), **own} if bases else own
        fields, offset = [], 0
        for key, item in declared.items():
            kind, width = _kind_and_width(item.subcon)
            fields.append(Field(key, kind, offset, width, *item[1:]))
            offset += width
        if offset % 8:
            raise TypeError(f"{title} declares {offset} bits, which is no whole number of bytes")
        body |= {"__slots__": tuple(own), "_declared": declared, "fields": tuple(fields), "size": offset // 8}
        body["wire_name"] = name or getattr(bases[0] if bases else None, "_given_name", "") or title
        if name:
            body["_given_name"] = name
        record = super().__new__(mcs, title, bases, body)
        if bases:
            record._generate_on_first_use()
        return record

    def _generate_on_first_use(cls) -> None:
        """Most records are never used in a given run, and generating them all would slow the start."""

        def stand_in(method: str) -> Callable[..., Any]:
            def generate_and_call(*args: Any, **kwargs: Any) -> Any:
                if not cls.__dict__.get("_generated"):
                    for key, function in (generate(cls) | {"_generated": True}).items():
                        setattr(cls, key, function)
                return getattr(cls, method)(*args, **kwargs)

            return generate_and_call

        for method in GENERATED:
            setattr(cls, method, staticmethod(stand_in(method)) if method in STATIC else stand_in(method))

    @property
    def struct(cls: Any) -> Construct:
        """The whole declaration as a construct, to parse and build with."""
        return BitStruct(
            *(
                Renamed(
                    Bytewise(item.subcon) if place.kind == "bytes" else item.subcon,
                    None if place.kind == "reserved" else place.name,
                    item.doc,
                )
                for place, item in zip(cls.fields, cls._declared.values(), strict=True)
            )
        )


class Record(metaclass=_RecordType):
    """Base of every wire structure. A subclass of a record appends fields. Instances are treated as frozen."""

    wire_name: ClassVar[str]
    size: ClassVar[int]
    fields: ClassVar[tuple[Field, ...]]

    def pack(self) -> bytes:
        raise TypeError("Record itself has no fields")

    @classmethod
    def make(cls, **fields: Any) -> Self:
        """The same as calling the class, but several times as fast when there are many fields."""
        raise TypeError("Record itself has no fields")

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        """Reads the first `size` bytes; fewer are a `WireError`."""
        raise TypeError("Record itself has no fields")

    def as_dict(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in self.fields if item.kind != "reserved"}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and type(other) is type(self) and self.as_dict() == other.as_dict()

    def __hash__(self) -> int:
        return hash(self.pack())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in self.as_dict().items())})"
