"""The description of one field of a record, for the packers and for the tools that show or mutate records."""

from collections.abc import Mapping
from types import EllipsisType
from typing import Literal, NamedTuple

Kind = Literal["uint", "int", "flag", "bytes", "reserved"]
Default = int | bytes | EllipsisType | None
"""`...` for a field that must be given, and None for a reserved one."""


class Field(NamedTuple):
    """One field of a record. Its offset counts from the most significant bit of the record's first byte."""

    name: str
    kind: Kind
    offset_bits: int
    width_bits: int
    doc: str
    default: Default
    values: Mapping[int, str]
    """The names of its codes."""
    secret: bool
    """Whether tools mask its value."""

    @property
    def end_bits(self) -> int:
        return self.offset_bits + self.width_bits
