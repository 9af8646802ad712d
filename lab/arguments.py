"""Turns what only Python can write, such as a `timedelta` or a `Path`, into what a file would have."""

import os
from collections.abc import Mapping
from datetime import timedelta
from fractions import Fraction
from typing import TypeVar, cast

from ..protocol.errors import ConfigError
from ..protocol.sim.clock import SECOND
from .config.document import MAX_DEPTH
from .config.scalars import fold
from .config.values import format_duration, parse_duration

Duration = str | timedelta
"""Text such as `250us` or `2s`, or a `timedelta`."""

_Data = TypeVar("_Data")
_HEX_KEYS = ("hex", "preamble", "delimiter")


def ticks_of(duration: Duration) -> int:
    """Read a duration that a caller wrote."""
    try:
        return parse_duration(as_in_a_file(duration))
    except ValueError as error:
        raise ConfigError(str(error)) from None


def as_in_a_file(data: _Data) -> _Data:
    """Return a copy of a network, an action or an expectation, with text for its durations, paths and hex."""
    return cast(_Data, _copy(data, {}, MAX_DEPTH))


def _copy(value: object, copies: dict[int, object], levels: int) -> object:
    """`copies` has the collections met so far. What is too deep is left for the models to refuse."""
    if isinstance(value, timedelta):
        return _duration_text(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if not isinstance(value, Mapping | list | tuple) or not levels:
        return value
    if id(value) in copies:
        return copies[id(value)]
    if isinstance(value, Mapping):
        copy = {key: _copy(_hex_text(key, item), copies, levels - 1) for key, item in value.items()}
    else:
        copy = [_copy(item, copies, levels - 1) for item in value]
    copies[id(value)] = copy
    return copy


def _hex_text(key: object, value: object) -> object:
    return value.hex() if isinstance(value, bytes) and fold(str(key)).endswith(_HEX_KEYS) else value


def _duration_text(duration: timedelta) -> str:
    microseconds = duration // timedelta(microseconds=1)
    text = format_duration(round(Fraction(abs(microseconds) * SECOND, 10**6)))
    return f"-{text}" if microseconds < 0 else text
