"""ponemu's exceptions.

A caller's mistake raises to the caller. Bad bytes from the wire raise `WireError`, which the receiving node turns into
a `discarded` event before it carries on.
"""

from .text import escape_controls


class PonemuError(Exception):
    """Base of every error that ponemu raises on purpose. Its text is meant for the user."""

    def __str__(self) -> str:
        """Return the text, safe to print: it may quote a path, a file or a peer."""
        return escape_controls(super().__str__())


class ConfigError(PonemuError, ValueError):
    """A file or setting is unusable."""


class ActionError(PonemuError, ValueError):
    """An action cannot be carried out. Nothing was changed."""


class NotFoundError(ActionError):
    """An action names an ONU, port or other thing that does not exist."""


class SettingsError(ActionError, ConfigError):
    """An action is refused because its settings are unusable."""


class UnknownPartError(NotFoundError, ConfigError):
    """An expectation or an action is about an ONU or a port that the network has never had."""


class LinkError(PonemuError):
    """A socket cannot be opened, or the peer is absent or refuses."""


class WireError(PonemuError):
    """Bytes from the wire cannot be decoded. A core turns it into a `discarded` event."""

    def __init__(self, layer: str, cause: str) -> None:
        super().__init__(f"{layer}: {cause}")
        self.layer = layer
        self.cause = cause
