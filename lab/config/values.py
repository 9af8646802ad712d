"""The base of every model that users fill in, and the types of their values."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import Enum
from fractions import Fraction
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetCoreSchemaHandler,
    PlainSerializer,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import CoreSchema, PydanticCustomError

from ...protocol.serials import format_serial, parse_serial
from ...protocol.sim.clock import SECOND
from .reading import allowed
from .scalars import as_written, fold, resolve, shown, suggestion

MAX_DURATION = 3650 * 86400 * SECOND

_UNITS = {"d": 86400 * SECOND, "h": 3600 * SECOND, "min": 60 * SECOND, "s": SECOND}
_UNITS |= {"ms": Fraction(SECOND, 10**3), "us": Fraction(SECOND, 10**6), "ns": Fraction(SECOND, 10**9)}
_DEEPEST = 64
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_DURATION = re.compile(r"\+?((?:[0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})(?:e[-+]?[0-9]{1,2})?)\s*([a-z]*)")


def parse_duration(value: Any) -> int:
    """Ticks, from text such as `250us`. A bare number other than 0 could mean any unit, and is refused."""
    text = as_written(value)
    text = text.strip().casefold().replace("\u03bc", "u") if isinstance(text, str) else ""
    match = _DURATION.fullmatch(text)
    if match and not match[2] and not Fraction(match[1]):
        return 0
    if not match or match[2] not in _UNITS:
        fault = "has a decimal comma" if re.match(r"\d+,\d", text) else "is not a duration"
        fault = "has no unit" if match and not match[2] else fault
        raise ValueError(f"{shown(value)} {fault}; write it like 250us, 20ms, 1.5s, 15min or 24h")
    ticks = round(Fraction(match[1]) * _UNITS[match[2]])
    if ticks > MAX_DURATION:
        raise ValueError(f"{shown(value)} is longer than the limit of {format_duration(MAX_DURATION)}")
    return ticks


def format_duration(ticks: int) -> str:
    """Text that `parse_duration` reads back as the same ticks."""
    for unit, size in _UNITS.items():
        if (amount := round(Fraction(ticks) / size)) and round(amount * size) == ticks:
            return f"{amount}{unit}"
    seconds, rest = divmod(ticks, SECOND)
    return f"{seconds}.{round(Fraction(rest * 10**11, SECOND)):011d}".rstrip("0").rstrip(".") + "s"


def canonical_serial(value: Any) -> str:
    try:
        return format_serial(
            parse_serial(str(as_written(value)).strip() if isinstance(value, str | int | float) else "")
        )
    except ValueError as error:
        raise ValueError(f"{shown(value)} is not valid: {error}") from None


def parse_hex(value: Any) -> bytes:
    if isinstance(value, bytes):
        return value
    text = as_written(value)
    try:
        return bytes.fromhex(text.strip().lower().removeprefix("0x").replace(":", " "))
    except (ValueError, AttributeError):
        raise ValueError(f"must be pairs of hex digits, not {shown(value)}") from None


def choose(value: Any, names: Iterable[str]) -> str:
    """The one of `names` that `value` spells, whatever its letter case and punctuation."""
    names, text = list(names), as_written(value)
    if isinstance(text, str):
        if text in names:
            return text
        if len(found := [name for name in names if fold(name) == fold(text)]) == 1:
            return found[0]
    raise ValueError(f"{shown(value)} is unknown{suggestion(shown(value).strip(chr(39)), names)}; {allowed(names)}")


def key_error(key: str | int, cause: str) -> PydanticCustomError:
    """For a model's validator to raise when one key is to blame, so that the message has that key's line."""
    return PydanticCustomError("about_key", "{key}: {cause}", {"key": key, "cause": cause})


def _text_schema(pattern: str, example: str) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", "pattern": f"^({pattern})$", "examples": [example]})


Duration = Annotated[
    int,
    BeforeValidator(parse_duration),
    PlainSerializer(format_duration),
    _text_schema(r"[0-9]{1,3}(\.[0-9]{1,9})?(ns|us|ms|s|min|h|d)", "20ms"),
]
"""Written `250us`, `20ms`, `2s`, `15min` or `24h`; held in ticks."""

Serial = Annotated[
    str, BeforeValidator(canonical_serial), _text_schema("[A-Za-z0-9]{4}[0-9A-Fa-f]{8}|[0-9A-Fa-f]{16}", "PONE00000001")
]
"""Written in either form and any case; held as events and results show it."""

Hex = Annotated[
    bytes, BeforeValidator(parse_hex), PlainSerializer(bytes.hex), _text_schema("([0-9A-Fa-f]{2})*", "0a1b")
]
"""Written as hex digits; held as bytes."""


class Model(BaseModel):
    """Refuses unknown keys, NaN and infinity. Keys, enums and literal words may have any case and punctuation.

    A text field takes a bare `1.10` or `007` as written.
    """

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, defer_build=True)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler, /) -> CoreSchema:
        schema = handler(source)
        with suppress(LookupError):  # a model that holds itself is not complete yet
            _fail_fast(handler.resolve_ref_schema(schema))
        return schema

    def given(self, *names: str) -> dict[str, Any]:
        """Those of the fields that are not None, so that the rest keep the defaults of whatever they are passed to."""
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        keys, tidied = _keys(cls), {}
        for written, value in data.items():
            key = keys.get(written) or keys.get(fold(str(written)))
            if key is None:
                if cls.model_config.get("extra") != "forbid":
                    tidied[written] = value
                    continue
                names = list(dict.fromkeys(known.name for known in keys.values()))
                raise key_error(str(written), f"unknown key{suggestion(written, names)}; {allowed(names)}")
            if key.name in tidied:
                raise key_error(written, f"the key {key.name} is repeated in another spelling")
            try:
                _check_characters(value, _DEEPEST if {Any, dict} & key.types else None)
                tidied[key.name] = key.tidy(value)
            except ValueError as error:
                raise key_error(written, str(error)) from None
        return tidied


def _check_characters(value: Any, levels: int | None) -> None:
    """JSON can spell half a surrogate pair, which nothing could print. `levels` is for what no model will look into."""
    if isinstance(value, str) and not value.isascii() and _SURROGATE.search(value):
        raise ValueError(f"{value[:40]!a} is not valid Unicode")
    if levels is None:
        for item in value if isinstance(value, list | tuple) else ():
            if isinstance(item, str):
                _check_characters(item, None)
    elif isinstance(value, dict | list | tuple):
        if not levels:
            raise ValueError(f"is nested more than {_DEEPEST} levels deep")
        for item in (*value, *value.values()) if isinstance(value, dict) else value:
            _check_characters(item, levels - 1)


def _fail_fast(schema: Any) -> None:
    """Makes each list stop at its first bad item: an error for each of a million items would take gigabytes."""
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "tuple", "set", "frozenset"):
            schema["fail_fast"] = True
        for key in schema.keys() & {"schema", "items_schema", "values_schema", "fields", "choices"}:
            inner = schema[key]
            _fail_fast(list(inner.values()) if key in ("fields", "choices") and isinstance(inner, dict) else inner)
    elif isinstance(schema, list | tuple):
        for item in schema:
            _fail_fast(item)


class _Key(NamedTuple):
    name: str
    types: frozenset[Any]
    words: tuple[str, ...]

    def tidy(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [item if isinstance(item, list | tuple) else self.tidy(item) for item in value]
        if Any in self.types or value is None or isinstance(value, dict):
            return value
        if isinstance(value, bool):  # pydantic would take it for 0 or 1
            if bool in self.types:
                return value
            switch = "on" if value else "off"
            if self.types == {str}:
                raise ValueError("is read as true or false; put it in quotes to make it text")
            value = switch if switch in self.words else as_written(value)
        if self.words and not self.types:
            return choose(value, self.words)
        if isinstance(value, str) and self.types == {int} and not self.words and value.isdecimal():
            return resolve(value)  # for a literal number, which pydantic does not read from text
        if isinstance(value, str):
            return next((word for word in self.words if fold(word) == fold(value)), value)
        return as_written(value) if self.types == {str} else value


@cache
def _keys(model: type[BaseModel]) -> dict[str, _Key]:
    keys = {}
    for name, field in model.model_fields.items():
        leaves = set(found := list(_leaves(field.annotation))) - {NoneType}
        words = tuple(dict.fromkeys(leaf for leaf in found if isinstance(leaf, str)))
        if any(isinstance(extra, BeforeValidator) for extra in field.metadata) and words:
            leaves.add(object)  # its validator may know more spellings
        key = _Key(field.alias or name, frozenset(leaves - set(words)), words)
        keys[key.name] = keys[fold(key.name)] = key
        keys.setdefault(name, key)
    return keys


def _leaves(annotation: Any) -> Iterator[Any]:
    """The types and the literal words that an annotation admits, itself or as the items of a list."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _leaves(arguments[0])
    elif origin in (Union, UnionType, list, tuple):
        for argument in arguments:
            if argument is not ...:
                yield from _leaves(argument)
    elif origin is Literal or (isinstance(annotation, type) and issubclass(annotation, Enum)):
        for member in arguments or annotation:
            value = member.value if isinstance(member, Enum) else member
            yield value if isinstance(value, str) else type(value)
    else:
        yield origin or (annotation if isinstance(annotation, type) else Any)
