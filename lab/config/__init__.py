"""Reading what users write, and planning a network from it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .additions import plan_onu as plan_onu
    from .planner import load_network as load_network

_HOMES = {"load_network": ".planner", "plan_onu": ".additions"}


def __getattr__(name: str) -> Any:
    """The planner is imported on first use: profiles and actions, which it needs, build on this package's readers."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
