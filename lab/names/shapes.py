"""What could ever be found at one place of a result, and why what is wanted there could never match it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints

from typing_extensions import is_typeddict

from ..config.reading import allowed
from ..config.scalars import fold, shown, suggestion
from ..omci_classes import class_number
from ..scenario.matching import TESTS

_MAX_LISTED = 60
_NEAR_MISS = 0.8


class Shape:
    """Anything at all. Subclasses narrow it."""

    def doubts(self, wanted: object) -> Iterator[str]:
        """Say which parts of what is wanted can never match, following the rules of `matches`."""
        if isinstance(wanted, Mapping) and wanted and all(key in TESTS for key in wanted):
            for test, value in wanted.items():
                yield from self.doubts(value) if test == "not" else self._doubts_of_test(test, value)
        elif wanted is not None:
            yield from self._doubts_of_value(wanted)

    def _doubts_of_test(self, test: str, value: object) -> Iterator[str]:
        yield from ()

    def _doubts_of_value(self, wanted: object) -> Iterator[str]:
        yield from ()


ANYTHING = Shape()


def _never(wanted: object, kind: str) -> str:
    if isinstance(wanted, Mapping) and (unknown := [key for key in wanted if key not in TESTS]):
        return f"{shown(unknown[0])} is no test{suggestion(unknown[0], TESTS)}; {allowed(TESTS)}"
    return f"is {kind}, and so never {shown(wanted)}"


@dataclass(frozen=True)
class Switch(Shape):
    """True or false."""

    def _doubts_of_test(self, test: str, value: object) -> Iterator[str]:
        if test == "contains":
            yield "is true or false, and so contains nothing"

    def _doubts_of_value(self, wanted: object) -> Iterator[str]:
        if not isinstance(wanted, bool):
            yield _never(wanted, "true or false")


@dataclass(frozen=True)
class Number(Shape):
    """Any number, or one of `known`, such as a channel."""

    known: Collection[int] | None = None

    def _doubts_of_test(self, test: str, value: object) -> Iterator[str]:
        if test == "contains":
            yield "is a number, and so contains nothing"
        elif not isinstance(value, int | float):
            yield f"{test} takes a number, not {shown(value)}"

    def _doubts_of_value(self, wanted: object) -> Iterator[str]:
        if isinstance(wanted, bool) or not isinstance(wanted, int | float):
            yield _never(wanted, "a number")
        elif self.known is not None and wanted not in self.known:
            yield f"there is no such thing as {wanted} here; {allowed(self.known or ['none'])}"


@dataclass(frozen=True)
class EntityClass(Shape):
    """A managed entity's class, which may be wanted by its name."""

    def _doubts_of_value(self, wanted: object) -> Iterator[str]:
        try:
            yield from Number().doubts(class_number(wanted))
        except ValueError as error:
            yield str(error)


@dataclass(frozen=True)
class Text(Shape):
    """Any text."""

    def _doubts_of_test(self, test: str, value: object) -> Iterator[str]:
        if test != "contains":
            yield f"is text, and so has no {test}"

    def _doubts_of_value(self, wanted: object) -> Iterator[str]:
        if not isinstance(wanted, str):
            yield _never(wanted, "text")


@dataclass(frozen=True)
class Words(Text):
    """One of some names, in any letter case."""

    known: Collection[str]
    is_open: bool = False
    """Outside ONUs may have names of their own, so only a near miss is doubted."""
    instead: Mapping[str, str] = field(default_factory=dict)
    """Advice on names that exist elsewhere, by their folded spelling."""

    def _doubts_of_test(self, test: str, value: object) -> Iterator[str]:
        yield from super()._doubts_of_test(test, value)
        part = str(value).casefold()
        if test == "contains" and not any(part in word.casefold() for word in self.known):
            yield from self.unknown(value)

    def _doubts_of_value(self, wanted: object) -> Iterator[str]:
        yield from super()._doubts_of_value(wanted)
        if isinstance(wanted, str) and not any(wanted.casefold() == word.casefold() for word in self.known):
            yield from self.unknown(wanted)

    def unknown(self, word: object) -> Iterator[str]:
        """Say that a word is none of the known ones, unless it may be an outside ONU's own."""
        folded = fold(str(word)[:60])
        if folded in self.instead:
            yield f"{shown(word)} {self.instead[folded]}"
        elif not self.is_open or get_close_matches(folded, map(fold, self.known), cutoff=_NEAR_MISS):
            listed = f"; {allowed(self.known)}" if len(self.known) <= _MAX_LISTED else ""
            yield f"{shown(word)} is unknown{suggestion(word, self.known)}{listed}"


@dataclass(frozen=True)
class Items(Shape):
    """A list."""

    item: Shape

    def _doubts_of_test(self, test: str, value: object) -> Iterator[str]:
        if test == "contains":
            yield from self.item.doubts(value)
        else:
            yield f"is a list, and so has no {test}"

    def _doubts_of_value(self, wanted: object) -> Iterator[str]:
        if isinstance(wanted, list | tuple):
            for item in wanted:
                yield from self.item.doubts(item)
        else:
            yield _never(wanted, "a list") + ("" if isinstance(wanted, Mapping) else "; use contains")


@dataclass(frozen=True)
class Keys(Shape):
    """A mapping with known keys."""

    shapes: Mapping[str, Shape]
    is_open: bool = False

    def _doubts_of_test(self, test: str, value: object) -> Iterator[str]:
        yield f"is a mapping, to which {test} does not apply"

    def _doubts_of_value(self, wanted: object) -> Iterator[str]:
        if not isinstance(wanted, Mapping):
            yield _never(wanted, "a mapping")
            return
        for key, value in wanted.items():
            if key in self.shapes:
                yield from (f"{key}: {doubt}" for doubt in self.shapes[key].doubts(value))
            else:
                yield from Words(self.shapes, self.is_open).unknown(key)


def shape_of(hint: object, special: Mapping[str, Shape]) -> Shape:
    """Return the shape of a type of `lab.types`. `special` replaces that of a key, given as `key` or `Type.key`."""
    origin = get_origin(hint)
    arguments = get_args(hint)
    if isinstance(hint, type) and is_typeddict(hint):
        shapes = {
            key: special.get(f"{hint.__name__}.{key}") or special.get(key) or shape_of(inner, special)
            for key, inner in get_type_hints(hint).items()
        }
        return Keys(shapes)
    if origin in (Union, UnionType):
        members = [member for member in arguments if member is not NoneType]
        return shape_of(members[0], special) if len(members) == 1 else ANYTHING
    if origin is list:
        return Items(shape_of(arguments[0], special))
    if origin is Literal:
        return Words(arguments)
    if hint in (int, float):
        return Number()
    if hint is bool:
        return Switch()
    return Text() if hint is str else ANYTHING
