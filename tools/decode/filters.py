"""Keeps the messages that the user asked for."""

from collections.abc import Iterable, Iterator

from ...protocol.serials import format_serial, parse_serial
from .decoded import Decoded
from .found import Layer


def _canonical(onu: str) -> str:
    try:
        return format_serial(parse_serial(onu)).casefold()
    except ValueError:
        return onu.casefold()


class Filter:
    def __init__(self, onu: str | None = None, port: int | None = None, layer: Layer | None = None) -> None:
        self._onu = onu and _canonical(onu)
        self._port = port
        self._layer = layer
        self.seen = self.kept = 0
        self.onus: dict[str, None] = {}

    def is_wanted_onu(self, name: str | None) -> bool:
        return name is not None and name.casefold() == self._onu

    def apply(self, messages: Iterable[Decoded]) -> Iterator[Decoded]:
        for decoded in self._of_onu(self._of_port_and_layer(messages)):
            self.kept += 1
            yield decoded

    def _of_port_and_layer(self, messages: Iterable[Decoded]) -> Iterator[Decoded]:
        for decoded in messages:
            found = decoded.found
            self.seen += 1
            if found.onu:
                self.onus[found.onu] = None
            if self._port in (None, found.port) and self._layer in (None, found.layer):
                yield decoded

    def _of_onu(self, messages: Iterable[Decoded]) -> Iterator[Decoded]:
        """Broadcasts on the ONU's port are its own too. Until it shows which port that is, the latest are held."""
        if not self._onu:
            yield from messages
            return
        ports: set[int | None] = set()
        held: dict[tuple[int | None, str, bytes], Decoded] = {}
        for decoded in messages:
            found = decoded.found
            if found.onu is None and found.emulated and found.layer == "ploam":
                if found.port in ports:
                    yield decoded
                elif not ports:
                    key = found.port, decoded.name, decoded.data[4:5]
                    held.pop(key, None)
                    held[key] = decoded
            elif self.is_wanted_onu(found.onu):
                yield from (broadcast for broadcast in held.values() if broadcast.found.port == found.port)
                held.clear()
                ports.add(found.port)
                yield decoded
