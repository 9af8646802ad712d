"""Observe the calls of a method that has no hook of its own."""

from collections.abc import Callable


def spy(target: object, method: str, around: Callable[..., object]) -> None:
    """From now on call `around` instead of this object's method, which it gets as its first argument."""
    original = getattr(target, method)
    setattr(target, method, lambda *arguments: around(original, *arguments))
