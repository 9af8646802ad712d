"""The register of commands. Each takes the ONU and JSON arguments, and returns JSON."""

import pkgutil
from collections.abc import Callable
from functools import cache
from importlib import import_module
from inspect import Parameter, signature
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ....protocol.errors import ActionError

if TYPE_CHECKING:
    from ...onu import Onu

_Handler = TypeVar("_Handler", bound=Callable[..., Any])
_HANDLERS: dict[str, Callable[..., Any]] = {}


def command(handler: _Handler) -> _Handler:
    """Registers a function under its own name."""
    _HANDLERS[handler.__name__] = handler
    return handler


@cache
def _discover() -> None:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f".{module.name}", __package__)


def parameters_of(name: str) -> dict[str, Parameter] | None:
    """Those after the ONU; None if there is no such command."""
    _discover()
    return dict(list(signature(_HANDLERS[name]).parameters.items())[1:]) if name in _HANDLERS else None


def run_command(onu: "Onu", name: str, arguments: dict[str, Any]) -> Any:
    _discover()
    if name not in _HANDLERS:
        raise ActionError(f"an ONU knows no command {name!r}")
    return _HANDLERS[name](onu, **arguments)
