"""A refusal, as RFC 6241 has a server report it."""

from typing import Literal

from .tree import Path

ErrorTag = Literal[
    "bad-attribute",
    "bad-element",
    "data-exists",
    "data-missing",
    "in-use",
    "invalid-value",
    "lock-denied",
    "malformed-message",
    "missing-attribute",
    "missing-element",
    "operation-failed",
    "operation-not-supported",
    "resource-denied",
    "too-big",
    "unknown-attribute",
    "unknown-element",
    "unknown-namespace",
]
Layer = Literal["rpc", "protocol", "application"]
_SHOWN_CHARACTERS = 80


class RpcError(Exception):
    """Becomes an `rpc-error`. `info` holds the elements of `error-info`, with underscores for their hyphens."""

    def __init__(
        self,
        tag: ErrorTag,
        message: str,
        path: Path = (),
        *,
        layer: Layer = "application",
        app_tag: str | None = None,
        **info: str,
    ) -> None:
        super().__init__(message)
        self.tag = tag
        self.message = message
        self.path = path
        self.layer = layer
        self.app_tag = app_tag
        self.info = info


def quoted(text: str) -> str:
    """Return a client's text for use in a message."""
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…")
