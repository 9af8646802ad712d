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

from ...protocol.json_types import JsonObject
from ...protocol.serials import format_serial, parse_serial
from ...protocol.sim.clock import SECOND
from ..formats import newer_version
from .reading import allowed
from .scalars import as_written, fold, resolve, shown, suggestion

MAX_DURATION = 3650 * 86400 * SECOND

_UNITS = {
    "d": 86400 * SECOND,
    "h": 3600 * SECOND,
    "min": 60 * SECOND,
    "s": SECOND,
    "ms": Fraction(SECOND, 10**3),
    "us": Fraction(SECOND, 10**6),
    "ns": Fraction(SECOND, 10**9),
}
_MAX_DEPTH = 64
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_DURATION = re.compile(r"\+?((?:[0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})(?:e[-+]?[0-9]{1,2})?)\s*([a-z]*)")


def parse_duration(value: object) -> int:
    """Return the ticks of text such as `250us`. A bare number other than 0 could mean any unit, and is refused."""
    text = as_written(value)
    text = text.strip().casefold().replace("\u03bc", "u") if isinstance(text, str) else ""
    match = _DURATION.fullmatch(text)
    if match is None:
        raise _not_a_duration(value, "has a decimal comma" if re.match(r"\d+,\d", text) else "is not a duration")
    number, unit = match.groups()
    if not unit:
        if Fraction(number):
            raise _not_a_duration(value, "has no unit")
        return 0
    if unit not in _UNITS:
        raise _not_a_duration(value, "is not a duration")
    ticks = round(Fraction(number) * _UNITS[unit])
    if ticks > MAX_DURATION:
        raise ValueError(f"{shown(value)} is longer than the limit of {format_duration(MAX_DURATION)}")
    return ticks


def _not_a_duration(value: object, fault: str) -> ValueError:
    return ValueError(f"{shown(value)} {fault}; write it like 250us, 20ms, 1.5s, 15min or 24h")


def format_duration(ticks: int) -> str:
    """Return text that `parse_duration` reads back as the same ticks, in the largest unit that is exact."""
    for unit, size in _UNITS.items():
        amount = round(Fraction(ticks) / size)
        if amount and round(amount * size) == ticks:
            return f"{amount}{unit}"
    seconds, rest = divmod(ticks, SECOND)
    return f"{seconds}.{round(Fraction(rest * 10**11, SECOND)):011d}".rstrip("0").rstrip(".") + "s"


def canonical_serial(value: object) -> str:
    """Return a serial number as events and results show it, however it was written."""
    text = str(as_written(value)).strip() if isinstance(value, str | int | float) else ""
    try:
        return format_serial(parse_serial(text))
    except ValueError as error:
        raise ValueError(f"{shown(value)} is not valid: {error}") from None


def parse_hex(value: object) -> bytes:
    """Return the bytes of hex digits, which may have spaces, colons and a leading `0x`."""
    if isinstance(value, bytes):
        return value
    text = as_written(value)
    if isinstance(text, str):
        with suppress(ValueError):
            return bytes.fromhex(text.strip().lower().removeprefix("0x").replace(":", " "))
    raise ValueError(f"must be pairs of hex digits, not {shown(value)}")


def choose(value: object, names: Iterable[str]) -> str:
    """Return the one of `names` that `value` spells, whatever its letter case and punctuation."""
    names = list(names)
    text = as_written(value)
    if isinstance(text, str):
        if text in names:
            return text
        found = [name for name in names if fold(name) == fold(text)]
        if len(found) == 1:
            return found[0]
    hint = suggestion(shown(value).strip("'"), names)
    raise ValueError(f"{shown(value)} is unknown{hint}; {allowed(names)}")


def key_error(key: str | int, cause: str) -> PydanticCustomError:
    """Return the error for a model's validator to raise when one key is at fault, so that its line is named."""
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
    """The base of what users fill in. It refuses unknown keys, NaN and infinity.

    Keys, enums and literal words may have any letter case and punctuation. A text field takes a bare `1.10` or `007` as
    it was written.
    """

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, defer_build=True)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: type[BaseModel], handler: GetCoreSchemaHandler, /) -> CoreSchema:
        schema = handler(source)
        with suppress(LookupError):  # a model that holds itself is not complete yet
            _fail_fast(handler.resolve_ref_schema(schema))
        return schema

    def given(self, *names: str) -> JsonObject:
        """Return those of the fields that are not None, so that the rest keep the defaults of whatever takes them."""
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    @model_validator(mode="before")
    @classmethod
    def _normalise(cls, data: object) -> object:
        """Give keys and fixed words their proper spelling, and refuse unknown keys with a suggestion."""
        if not isinstance(data, dict):
            return data
        keys = _keys(cls)
        normalised = {}
        for written, value in data.items():
            key = keys.get(written) or keys.get(fold(str(written)))
            if key is None:
                if cls.model_config.get("extra") != "forbid":
                    normalised[written] = value
                    continue
                names = list(dict.fromkeys(known.name for known in keys.values()))
                raise key_error(str(written), f"unknown key{suggestion(written, names)}; {allowed(names)}")
            if key.name in normalised:
                raise key_error(written, f"the key {key.name} is repeated in another spelling")
            if value is None and key.empty is not None:
                value = key.empty
            try:
                _check_characters(value, _MAX_DEPTH if {object, dict} & key.types else None)
                normalised[key.name] = key.normalise(value)
            except ValueError as error:
                raise key_error(written, str(error)) from None
        return normalised


class FileModel(Model):
    """The model of a whole file, which may state its format's `version`."""

    @model_validator(mode="before")
    @classmethod
    def _known_version(cls, data: object) -> object:
        """Refuse a later version first, since its new keys would only be reported as unknown."""
        if isinstance(data, dict):
            for key, value in data.items():
                if fold(str(key)) == "version" and (cause := newer_version(as_written(value))):
                    raise key_error(key, cause)
        return data


def _check_characters(value: object, levels: int | None) -> None:
    """Refuse half a surrogate pair, which JSON can spell and nothing could print.

    Free-form data is searched `levels` deep. With None, whatever is nested is left to its own model.
    """
    if isinstance(value, str):
        if not value.isascii() and _SURROGATE.search(value):
            raise ValueError(f"{value[:40]!a} is not valid Unicode")
    elif levels is None:
        if isinstance(value, list | tuple):
            for item in value:
                if isinstance(item, str):
                    _check_characters(item, None)
    elif isinstance(value, dict | list | tuple):
        if not levels:
            raise ValueError(f"is nested more than {_MAX_DEPTH} levels deep")
        items = (*value, *value.values()) if isinstance(value, dict) else value
        for item in items:
            _check_characters(item, levels - 1)


def _fail_fast(schema: object) -> None:
    """Make each list stop at its first bad item: an error for each of a million items would take gigabytes."""
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "tuple", "set", "frozenset"):
            schema["fail_fast"] = True
        for key in schema.keys() & {"schema", "items_schema", "values_schema", "fields", "choices"}:
            inner = schema[key]
            if key in ("fields", "choices") and isinstance(inner, dict):
                inner = list(inner.values())
            _fail_fast(inner)
    elif isinstance(schema, list | tuple):
        for item in schema:
            _fail_fast(item)


class _Key(NamedTuple):
    """A key of a model, and what its value may be."""

    name: str
    types: frozenset[object]
    """`object` among them means that anything will do."""
    words: tuple[str, ...]
    """The fixed words that it takes."""
    empty: object
    """Its default, if that is free text, a list or a mapping. A key without a value stands for that."""

    def normalise(self, value: object) -> object:
        """Return the value as pydantic should see it: words in their proper spelling, and text as it was written."""
        if isinstance(value, list | tuple):
            return [item if isinstance(item, list | tuple) else self.normalise(item) for item in value]
        if object in self.types or value is None or isinstance(value, dict):
            return value
        if isinstance(value, bool):  # pydantic would take it for 0 or 1
            if bool in self.types:
                return value
            if self.types == {str}:
                raise ValueError("is read as true or false; put it in quotes to make it text")
            switch = "on" if value else "off"
            value = switch if switch in self.words else as_written(value)
        if self.words and not self.types:
            return choose(value, self.words)
        if not isinstance(value, str):
            return as_written(value) if self.types == {str} else value
        if self.types == {int} and not self.words and value.isdecimal():
            return resolve(value)  # for a literal number, which pydantic does not read from text
        return next((word for word in self.words if fold(word) == fold(value)), value)


@cache
def _keys(model: type[BaseModel]) -> dict[str, _Key]:
    """Return a model's keys under their own names, their folded names and their fields' names."""
    keys = {}
    for name, field in model.model_fields.items():
        leaves = list(_leaves(field.annotation))
        words = tuple(dict.fromkeys(leaf for leaf in leaves if isinstance(leaf, str)))
        types = set(leaves) - {NoneType, *words}
        if words and any(isinstance(extra, BeforeValidator) for extra in field.metadata):
            types.add(BeforeValidator)  # it may know more spellings, so other words are left for it to refuse
        default = field.get_default(call_default_factory=field.default_factory in (list, dict))
        may_be_empty = isinstance(default, str | tuple | list | dict) and not (words and default)
        key = _Key(field.alias or name, frozenset(types), words, default if may_be_empty else None)
        keys[key.name] = key
        keys[fold(key.name)] = key
        keys.setdefault(name, key)
    return keys


def _leaves(annotation: object) -> Iterator[object]:
    """Yield the types and the literal words that an annotation admits, itself or as the items of a list."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin is Annotated:
        yield from _leaves(arguments[0])
    elif origin in (Union, UnionType, list, tuple):
        for argument in arguments:
            if argument is not ...:
                yield from _leaves(argument)
    elif origin is Literal:
        yield from map(_word_or_type, arguments)
    elif isinstance(annotation, type) and issubclass(annotation, Enum):
        yield from map(_word_or_type, annotation)
    elif origin:
        yield origin
    elif isinstance(annotation, type) and annotation is not Any:
        yield annotation
    else:
        yield object


def _word_or_type(member: object) -> object:
    value = member.value if isinstance(member, Enum) else member
    return value if isinstance(value, str) else type(value)
