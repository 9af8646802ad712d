"""The registry of commands."""

import pkgutil
from collections.abc import Callable
from functools import cache
from importlib import import_module
from inspect import Parameter, signature
from pathlib import Path
from typing import TypeVar

from ....protocol.errors import ActionError
from ....protocol.json_types import JsonObject
from ...onu import Onu

_Handler = TypeVar("_Handler", bound=Callable[..., object])
_HANDLERS: dict[str, Callable[..., object]] = {}


def command(handler: _Handler) -> _Handler:
    """Register a function under its own name."""
    _HANDLERS[handler.__name__] = handler
    return handler


@cache
def _discover() -> None:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f".{module.name}", __package__)


def parameters_of(name: str) -> dict[str, Parameter] | None:
    """Return a command's parameters after the ONU, or None if there is no such command."""
    _discover()
    if name not in _HANDLERS:
        return None
    _onu, *parameters = signature(_HANDLERS[name]).parameters.values()
    return {parameter.name: parameter for parameter in parameters}


def run_command(onu: Onu, name: str, arguments: JsonObject) -> object:
    _discover()
    if name not in _HANDLERS:
        raise ActionError(f"an ONU knows no command {name!r}")
    return _HANDLERS[name](onu, **arguments)
