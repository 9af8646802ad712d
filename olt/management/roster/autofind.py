"""The ONUs that answer discovery and have no row."""

from typing import NamedTuple

from ....protocol.sim.clock import SECOND
from ..port import ManagedPort

_FORGET_AFTER_TICKS = 5 * SECOND
_FORGET_AFTER_DISCOVERIES = 4


class FoundOnu(NamedTuple):
    """An entry of the autofind list. Its serial number is all that an ONU tells before it is activated."""

    port_index: int
    serial: bytes
    found_ticks: int
    heard_ticks: int


class Autofind:
    """An ONU is listed from its first answer until it gets a row or falls silent."""

    def __init__(self) -> None:
        self.ports_without: set[int] = set()
        self._found: dict[int, dict[bytes, FoundOnu]] = {}

    def on_port(self, port: ManagedPort, now: int) -> list[FoundOnu]:
        """Return a port's list, the first found first."""
        if port.index in self.ports_without:
            return []
        return [one for one in self._found.get(port.index, {}).values() if _is_recent(one, port, now)]

    def heard(self, port: ManagedPort, serial: bytes, now: int) -> None:
        found = self._found.setdefault(port.index, {})
        if serial in found and _is_recent(found[serial], port, now):
            found[serial] = found[serial]._replace(heard_ticks=now)
        else:
            found.pop(serial, None)
            found[serial] = FoundOnu(port.index, serial, now, now)

    def forget(self, port_index: int, serial: bytes) -> None:
        self._found.get(port_index, {}).pop(serial, None)


def _is_recent(found: FoundOnu, port: ManagedPort, now: int) -> bool:
    return now - found.heard_ticks <= max(_FORGET_AFTER_TICKS, _FORGET_AFTER_DISCOVERIES * port.settings.discover_every)
