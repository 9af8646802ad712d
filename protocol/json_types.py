"""The types of JSON and YAML data, for use in place of a bare `dict`."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

JsonScalar: TypeAlias = bool | int | float | str | None

JsonValue: TypeAlias = JsonScalar | Sequence["JsonValue"] | Mapping[str, "JsonValue"]
"""A value that can be written as JSON. The type checker makes its reader narrow it first."""

JsonObject: TypeAlias = dict[str, Any]
"""An object whose keys vary with what it describes. Its values are not checked: prefer a TypedDict for fixed keys."""
