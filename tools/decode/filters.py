"""Keeps the messages that the user asked for."""

from collections.abc import Iterable, Iterator

from ...protocol.errors import ConfigError
from ...protocol.serials import format_serial, parse_serial
from .decoded import Decoded
from .descriptions import plain, some
from .raw import Layer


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
        self._onus: dict[str, None] = {}

    def _is_wanted(self, name: str | None) -> bool:
        return name is not None and name.casefold() == self._onu

    def check_onu_was_seen(self) -> None:
        if self._onu and self.seen and not any(map(self._is_wanted, self._onus)):
            present = f"it has {some(self._onus)}" if self._onus else "it does not say whose its messages are"
            raise ConfigError(f"the capture has no ONU {plain(self._onu.upper())}; {present}")

    def apply(self, messages: Iterable[Decoded]) -> Iterator[Decoded]:
        for decoded in self._of_onu(self._of_port_and_layer(messages)):
            self.kept += 1
            yield decoded

    def _of_port_and_layer(self, messages: Iterable[Decoded]) -> Iterator[Decoded]:
        for decoded in messages:
            found = decoded.found
            self.seen += 1
            if found.onu:
                self._onus[found.onu] = None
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
            elif self._is_wanted(found.onu):
                yield from (broadcast for broadcast in held.values() if broadcast.found.port == found.port)
                held.clear()
                ports.add(found.port)
                yield decoded
