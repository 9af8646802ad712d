"""Paths such as `ports[0].onus[1].distance_km`, as error messages write them, into plain data."""

import re

from ..config.scalars import key_in, shown

_PATH = re.compile(r"[\w -]+(\[\d{1,9}\])*(\.[\w -]+(\[\d{1,9}\])*)*")
_STEP = re.compile(r"\[(\d+)\]|([\w -]+)")


def value_at(data: object, path: str) -> object:
    """Return what stands at a path. Raise `ValueError` if nothing does."""
    container, key = _last_step(data, path)
    return container[key]


def replace_at(data: object, path: str, value: object) -> None:
    """Replace what stands at a path. Raise `ValueError` if nothing does."""
    container, key = _last_step(data, path)
    container[key] = value


def _last_step(data: object, path: str) -> tuple[dict | list, object]:
    if not _PATH.fullmatch(path):
        raise ValueError(f"{shown(path)} is not a path such as ports[0].class")
    container: dict | list = []
    key = None
    for step in _STEP.finditer(path):
        index, name = step.groups()
        if name and isinstance(data, dict) and (key := key_in(data, name)) in data:
            container = data
        elif index and isinstance(data, list) and (key := int(index)) < len(data):
            container = data
        else:
            known = f"; there are {', '.join(map(str, data))}" if isinstance(data, dict) else ""
            raise ValueError(f"there is no {path[: step.end()]}{known}")
        data = container[key]
    return container, key
