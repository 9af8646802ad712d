"""Wakes the OLT's driver for each order, so that no interface has to remember to."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, Protocol, TypeVar

from ..context import OnuCallback, OnuContext


class Doorbell:
    """Shared by all of one OLT's management objects. A driver that sleeps while the PON is idle sets `ring`."""

    __slots__ = ("described", "ring", "services_ordered")

    def __init__(self) -> None:
        self.ring: Callable[[], object] = lambda: None
        self.services_ordered: OnuCallback = lambda onu: None
        """Called after an order that has changed an ONU's services or flows."""
        self.described: Callable[[OnuContext, str], object] = lambda onu, description: None


class _Managed(Protocol):
    """A management object."""

    @property
    def _doorbell(self) -> Doorbell: ...


_Self = TypeVar("_Self", bound=_Managed)
_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def order(
    method: Callable[Concatenate[_Self, _Parameters], _Result],
) -> Callable[Concatenate[_Self, _Parameters], _Result]:
    """Mark a method that may give the OLT something to do."""

    @wraps(method)
    def ring_and_call(self: _Self, *args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        self._doorbell.ring()
        return method(self, *args, **kwargs)

    return ring_and_call
