"""The types of leaves. Each makes a client's text canonical, or raises `ValueError` with what it wants."""

import re
from collections.abc import Callable, Mapping

from .tree import Identity

Prefixes = Callable[[str | None], str | None]
"""Returns the namespace that a prefix, or None for no prefix, has at the leaf."""
Type = Callable[[str, Prefixes], str | Identity]

_INTEGER = re.compile(r"[-+]?[0-9]{1,20}")
_QUALIFIED = re.compile(r"(?:([A-Za-z_][\w.-]*):)?([A-Za-z_][\w.-]*)", re.ASCII)


def integer(low: int, high: int) -> Type:
    def read(text: str, _: Prefixes) -> str:
        if not (_INTEGER.fullmatch(text.strip()) and low <= int(text) <= high):
            raise ValueError(f"a number from {low} to {high}")
        return str(int(text))

    return read


def unsigned(bits: int) -> Type:
    return integer(0, 2**bits - 1)


def string(pattern: str, wanted: str) -> Type:
    compiled = re.compile(pattern, re.DOTALL)

    def read(text: str, _: Prefixes) -> str:
        if not compiled.fullmatch(text):
            raise ValueError(wanted)
        return text

    return read


def one_of(names: str) -> Type:
    """An enumeration, of the words in `names`."""
    allowed = names.split()

    def read(text: str, _: Prefixes) -> str:
        if text.strip() not in allowed:
            raise ValueError(" or ".join(allowed))
        return text.strip()

    return read


def identity_in(text: str, prefixes: Prefixes) -> Identity | None:
    """Return the identity that a text would name."""
    found = _QUALIFIED.fullmatch(text.strip())
    namespace = prefixes(found[1]) if found else None
    return Identity(namespace, found[2]) if found and namespace else None


def identity(allowed: Mapping[str, str | None]) -> Type:
    """`allowed` has the names of each namespace as words, or None where any name is taken on trust."""
    names = {namespace: words and words.split() for namespace, words in allowed.items()}

    def read(text: str, prefixes: Prefixes) -> Identity:
        found = identity_in(text, prefixes)
        if found and found.namespace in names and found.name in (names[found.namespace] or (found.name,)):
            return found
        raise ValueError(f"a fitting identity of {' or '.join(allowed)}, with a declared prefix")

    return read


def union(*types: Type) -> Type:
    def read(text: str, prefixes: Prefixes) -> str | Identity:
        wanted = []
        for member in types:
            try:
                return member(text, prefixes)
            except ValueError as error:
                wanted.append(str(error))
        raise ValueError(", or ".join(wanted))

    return read


def number_list(low: int, high: int) -> Type:
    def read(text: str, _: Prefixes) -> str:
        is_list = re.fullmatch(r"[0-9]{1,4}(-[0-9]{1,4})?(,[0-9]{1,4}(-[0-9]{1,4})?){0,255}", text)
        if not (is_list and all(low <= first <= last <= high for first, last in _ranges(text))):
            raise ValueError(f"numbers and ranges from {low} to {high}, such as 1,3-5")
        return text

    return read


def numbers_in(text: str) -> list[int]:
    """Expand a value of `number_list`."""
    return sorted({number for first, last in _ranges(text) for number in range(first, last + 1)})


def _ranges(text: str) -> list[tuple[int, int]]:
    ends = (part.split("-") for part in text.split(","))
    return [(int(pair[0]), int(pair[-1])) for pair in ends]


BOOLEAN = one_of("true false")
EMPTY_VALUE = string(r"\s*", "no value")
TEXT = string(".*", "any text")
NAME = string("[ -~]{1,64}", "1 to 64 printable ASCII characters")
