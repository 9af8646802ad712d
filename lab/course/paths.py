"""Paths such as `ports[0].onus[1].distance_km`, as error messages write them, into plain data."""

import re
from typing import Any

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


def _last_step(data: Any, path: str) -> tuple[Any, Any]:
    if not _PATH.fullmatch(path):
        raise ValueError(f"{shown(path)} is not a path such as ports[0].class")
    container = data
    key: Any = None
    for step in _STEP.finditer(path):
        index, name = step.groups()
        container = data
        if isinstance(container, dict):
            key = key_in(container, name or index)
            is_there = key in container
        else:
            key = int(index or -1)
            is_there = isinstance(container, list) and 0 <= key < len(container)
        if not is_there:
            known = f"; there are {', '.join(map(str, container))}" if isinstance(container, dict) else ""
            raise ValueError(f"there is no {path[: step.end()]}{known}")
        data = container[key]
    return container, key
