"""What a bare word in a file means: YAML 1.2's rules, so `off` is text, `010` is ten and `1e1` is a number."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import TypeVar
from unicodedata import normalize

_Value = TypeVar("_Value")

_WORDS = {
    "": None,
    "~": None,
    "null": None,
    "true": True,
    "false": False,
    ".nan": math.nan,
    ".inf": math.inf,
    "+.inf": math.inf,
    "-.inf": -math.inf,
}
_INTEGER = re.compile(r"[-+]?[0-9]+(_[0-9]+)*")
_OTHER_BASE = re.compile(r"0[xX][0-9a-fA-F]+|0o[0-7]+")
_DECIMAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_MAX_NUMBER_CHARACTERS = 300
_PUNCTUATION = str.maketrans("", "", " -_\t\xa0\u2010\u2011\u2013\u2014\u201c\u201d\u2018\u2019")


class _WrittenInt(int):
    """A number that remembers its spelling, since `0012` or `0x12` may be a password or a serial."""

    text: str


class _WrittenFloat(float):
    """A decimal number that remembers its spelling, since `1.10` may be a version."""

    text: str


def resolve(text: str) -> object:
    """Return what a bare word stands for: nothing, a truth value, a number, or the text itself."""
    if len(text) > _MAX_NUMBER_CHARACTERS:
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    digits = text.replace("\u2212", "-").replace("\u2013", "-")
    if _INTEGER.fullmatch(digits):
        number = int(digits)
    elif _OTHER_BASE.fullmatch(digits):
        number = int(digits, 0)
    elif _DECIMAL.fullmatch(digits):
        number = float(digits)
    else:
        return text
    if str(number) == text:
        return number
    spelt = _WrittenInt(number) if isinstance(number, int) else _WrittenFloat(number)
    spelt.text = text
    return spelt


def as_written(value: _Value) -> _Value | str:
    """Return a number or truth value as the text that it was read from, and anything else as it is."""
    if isinstance(value, _WrittenInt | _WrittenFloat):
        return value.text
    if isinstance(value, int | float):
        return str(value).lower()
    return value


def fold(name: str) -> str:
    """Return a name without its letter case and punctuation: `XGSPON` and `xgs-pon` fold alike."""
    return normalize("NFKC", name).translate(_PUNCTUATION).casefold()


def shown(value: object) -> str:
    """Return a user's value as text that is short and harmless enough for a message."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    if value is None:
        return "an empty value"
    text = str(as_written(value))
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(wrong: object, allowed: Iterable[str]) -> str:
    """Return ` (did you mean x?)`, or nothing if no allowed name is close."""
    from difflib import get_close_matches

    folded = {fold(name): name for name in allowed}
    word = fold(str(wrong)[:60])
    close = [name for name in folded if len(word) > 2 and name.startswith(word)]
    if len(close) != 1:
        close = get_close_matches(word, folded, n=1)
    return f" (did you mean {folded[close[0]]}?)" if close else ""


def key_in(mapping: Mapping[object, object], name: str) -> object:
    """Return a key as the mapping spells it, or else `name` itself."""
    return next((key for key in mapping if fold(str(key)) == fold(name)), name)
