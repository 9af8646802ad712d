"""Matches what was found against what a user wrote. See "Matching" in docs/reference/scenarios.md."""

from collections.abc import Mapping

from ..omci_classes import class_number

TESTS = ("min", "max", "contains", "not")


def matches(wanted: object, found: object) -> bool:
    """Tell whether `found` is as `wanted`. Text matches in any letter case.

    A mapping of `min`, `max`, `contains` and `not` is a test. Other mappings name keys that must match.
    """
    if isinstance(wanted, Mapping):
        if wanted and all(key in TESTS for key in wanted):
            return all(_passes(test, value, found) for test, value in wanted.items())
        if not isinstance(found, Mapping):
            return False
        return all(key in found and _matches_at(key, value, found[key]) for key, value in wanted.items())
    if isinstance(wanted, list | tuple):
        return isinstance(found, list | tuple) and len(wanted) == len(found) and all(map(matches, wanted, found))
    if isinstance(wanted, str) and isinstance(found, str):
        return wanted.casefold() == found.casefold()
    return wanted == found and isinstance(wanted, bool) == isinstance(found, bool)


def _matches_at(key: object, wanted: object, found: object) -> bool:
    return matches(_with_class_numbers(wanted) if key == "class_id" else wanted, found)


def _with_class_numbers(wanted: object) -> object:
    """Put its number in place of a class's name, also inside a test. An unknown name stays, and matches nothing."""
    if isinstance(wanted, Mapping):
        return {test: _with_class_numbers(value) for test, value in wanted.items()}
    try:
        return class_number(wanted)
    except ValueError:
        return wanted


def _passes(test: str, value: object, found: object) -> bool:
    if test == "not":
        return not matches(value, found)
    if test == "contains":
        if isinstance(found, str):
            return str(value).casefold() in found.casefold()
        return isinstance(found, list | tuple) and any(matches(value, item) for item in found)
    if not isinstance(found, int | float) or not isinstance(value, int | float):
        return False
    return found >= value if test == "min" else found <= value
