"""Matches what was found against what a user wrote. See "Matching" in docs/reference/scenarios.md."""

from collections.abc import Iterator, Mapping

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


def in_words(wanted: object) -> str:
    """Describe what is wanted, as in `state O5, channel not 2`."""
    if isinstance(wanted, Mapping):
        names = {"min": "at least", "max": "at most"}
        return ", ".join(f"{names.get(key, key)} {in_words(value)}" for key, value in wanted.items())
    if isinstance(wanted, list | tuple):
        return " and ".join(map(in_words, wanted)) or "none"
    if isinstance(wanted, bool):
        return "yes" if wanted else "no"
    return "none" if wanted is None else str(wanted)


def mismatches(wanted: object, found: object, key: str = "") -> Iterator[str]:
    """Describe each value that is not as wanted, as in `up.margin_db is 1.2, not at least 3`."""
    if matches(wanted, found):
        return
    if isinstance(wanted, Mapping) and isinstance(found, Mapping) and not wanted.keys() & set(TESTS):
        for name, value in wanted.items():
            yield from mismatches(value, found.get(name), f"{key}.{name}" if key else name)
    elif isinstance(found, Mapping | list | tuple):
        yield f"{key} is not as wanted: {in_words(wanted)}"
    else:
        yield f"{key} is {in_words(found)}, not {in_words(wanted)}"
