"""What state and notifications have in common: time stamps, and how the model writes an ONU's identifiers."""

from collections.abc import Callable
from datetime import UTC, datetime

from ..store import namespaces as ns
from ..store.tree import Builder, Node

Notify = Callable[[Node], object]
INTERFACES = Builder(ns.INTERFACES)
XPON = Builder(ns.XPON)
V_ANI = Builder(ns.V_ANI)


def timestamp(moment: datetime | None = None) -> str:
    """Write a time of the wall clock, by default the present one."""
    return (moment or datetime.now(UTC)).isoformat(timespec="microseconds").replace("+00:00", "Z")


def serial_text(serial: bytes) -> str:
    """The model has no way to write a vendor ID that is not printable."""
    return "".join(chr(byte) if 0x20 <= byte < 0x7F else "?" for byte in serial[:4]) + serial[4:].hex().upper()


def secret_text(secret: bytes | None) -> str | None:
    return secret.hex() if secret and any(secret) else None


def about_interface(name: str, content: Node) -> Node:
    """Put a notification where the model has it."""
    return INTERFACES.container("interfaces-state", INTERFACES.entry("interface", ("name", name), content))
