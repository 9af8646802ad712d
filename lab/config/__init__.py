"""Reading what users write, and planning a network from it."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .planner import load_network as load_network
    from .planner import plan_onu as plan_onu


def __getattr__(name: str) -> Any:
    """The planner is imported on first use: profiles and actions, which it needs, build on this package's readers."""
    if name not in ("load_network", "plan_onu"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import planner

    return getattr(planner, name)
