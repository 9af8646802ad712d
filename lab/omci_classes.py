"""A managed-entity class as users write it: by its number, or by its name."""

from functools import cache
from typing import Annotated

from pydantic import BeforeValidator, Field, WithJsonSchema

from ..protocol.omci.catalog import class_name, named_class_ids
from ..protocol.omci.codes import Me
from .config.scalars import fold, resolve, shown, suggestion


@cache
def _numbers_by_name() -> dict[str, int]:
    """Return G.988's names, and the short ones that engineers use, such as VEIP."""
    short = {member.name: int(member) for member in Me}
    return short | {class_name(class_id): class_id for class_id in named_class_ids()}


@cache
def _numbers_by_folded_name() -> dict[str, int]:
    return {fold(name): number for name, number in _numbers_by_name().items()}


def class_number(written: object) -> object:
    """Return the number of a class that is written as text, and any other value as it is. Raise `ValueError`."""
    if not isinstance(written, str):
        return written
    number = resolve(written.strip())
    if isinstance(number, int | float) and not isinstance(number, bool):
        return number
    if fold(written) not in _numbers_by_folded_name():
        hint = suggestion(written, _numbers_by_name())
        raise ValueError(f"{shown(written)} is no class{hint}; give its number, or its name in G.988")
    return _numbers_by_folded_name()[fold(written)]


def _number_or_name(lowest: int) -> WithJsonSchema:
    number = {"type": "integer", "minimum": lowest, "maximum": 0xFFFF}
    return WithJsonSchema({"anyOf": [number, {"type": "string", "examples": ["ONU-G"]}]})


ClassId = Annotated[int, Field(ge=1, le=0xFFFF), BeforeValidator(class_number), _number_or_name(1)]
"""Written `256` or `ONU-G`; held as the number."""

ClassIdOrZero = Annotated[int, Field(ge=0, le=0xFFFF), BeforeValidator(class_number), _number_or_name(0)]
"""The same where the reserved class 0 may be tried."""
