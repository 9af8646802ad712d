"""Where a vOMCI function listens, and whether it may be dialled."""

from collections.abc import Collection
from typing import NamedTuple

from ...lab.addresses import Address
from ...protocol.link.datagrams import is_loopback


class Endpoint(NamedTuple):
    """A function, as a configuration names it."""

    name: str
    own_name: str
    """What the OLT calls itself in its hello."""
    addresses: tuple[Address, ...]
    """They are tried in turn."""


def may_dial(host: str, allowed_hosts: Collection[str]) -> bool:
    """A client's configuration must not make the emulator connect to wherever the client likes."""
    return is_loopback(host) or host.lower() in map(str.lower, allowed_hosts)
