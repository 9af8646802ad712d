"""Named tuples for the hot paths."""

from collections.abc import Callable
from typing import Any

quickly: Callable[[Any, tuple[Any, ...]], Any] = tuple.__new__
"""`quickly(Fragment, (every, field, ...))` makes a named tuple in half the time of a call."""
