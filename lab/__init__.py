"""Puts a PON together and drives it. What `__all__` lists is the public Python API; see docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..protocol.errors import ActionError, ConfigError, LinkError, PonemuError
from ..protocol.sim.events import Event

if TYPE_CHECKING:
    from .lab import AsyncLab, Lab
    from .scenario.expectations import ExpectationError

__all__ = ["ActionError", "AsyncLab", "ConfigError", "Event", "ExpectationError", "Lab", "LinkError", "PonemuError"]

_HOMES = {"Lab": ".lab", "AsyncLab": ".lab", "ExpectationError": ".scenario.expectations"}


def __getattr__(name: str) -> Any:
    """The emulator is imported on first use, so that tools which only read files start quickly."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
