"""The type of JSON and YAML data, for use in place of a bare `dict`."""

from typing import Any, TypeAlias

JsonObject: TypeAlias = dict[str, Any]
"""An object whose keys vary with what it describes. Its values are not checked: prefer a TypedDict for fixed keys."""
