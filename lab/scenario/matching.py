"""Matches what was found against what a user wrote. See "Matching" in docs/reference/scenarios.md."""

from collections.abc import Mapping

_TESTS = {"min", "max", "contains", "not"}


def matches(wanted: object, found: object) -> bool:
    """Tell whether `found` is as `wanted`. Text matches in any letter case.

    A mapping of `min`, `max`, `contains` and `not` is a test. Other mappings name keys that must match.
    """
    if isinstance(wanted, Mapping):
        if wanted and wanted.keys() <= _TESTS:
            return all(_passes(test, value, found) for test, value in wanted.items())
        if not isinstance(found, Mapping):
            return False
        return all(key in found and matches(value, found[key]) for key, value in wanted.items())
    if isinstance(wanted, list | tuple):
        return isinstance(found, list | tuple) and len(wanted) == len(found) and all(map(matches, wanted, found))
    if isinstance(wanted, str) and isinstance(found, str):
        return wanted.casefold() == found.casefold()
    return wanted == found and isinstance(wanted, bool) == isinstance(found, bool)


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
