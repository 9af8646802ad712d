"""Keep the messages that the user asked for."""

from collections.abc import Iterable, Iterator

from ...protocol.errors import ConfigError
from ...protocol.serials import format_serial, parse_serial
from .decoded import DecodedMessage
from .descriptions import abridged, plain
from .raw import Layer


def _canonical(onu: str) -> str:
    try:
        return format_serial(parse_serial(onu)).casefold()
    except ValueError:
        return onu.casefold()


class Filter:
    """Selects messages by ONU, port and layer, and counts how many it has seen and kept."""

    def __init__(self, onu: str | None = None, port: int | None = None, layer: Layer | None = None) -> None:
        self._onu = onu and _canonical(onu)
        self._port = port
        self._layer = layer
        self.seen = 0
        self.kept = 0
        self._onus: dict[str, None] = {}

    def _is_wanted(self, name: str | None) -> bool:
        return name is not None and name.casefold() == self._onu

    def check_onu_was_seen(self) -> None:
        """Raise `ConfigError` if there were messages, but none of the wanted ONU."""
        if self._onu and self.seen and not any(map(self._is_wanted, self._onus)):
            present = f"it has {abridged(self._onus)}" if self._onus else "it does not say whose its messages are"
            raise ConfigError(f"the capture has no ONU {plain(self._onu.upper())}; {present}")

    def apply(self, messages: Iterable[DecodedMessage]) -> Iterator[DecodedMessage]:
        for decoded in self._of_onu(self._of_port_and_layer(messages)):
            self.kept += 1
            yield decoded

    def _of_port_and_layer(self, messages: Iterable[DecodedMessage]) -> Iterator[DecodedMessage]:
        for decoded in messages:
            raw = decoded.raw
            self.seen += 1
            if raw.onu:
                self._onus[raw.onu] = None
            if self._port in (None, raw.port) and self._layer in (None, raw.layer):
                yield decoded

    def _of_onu(self, messages: Iterable[DecodedMessage]) -> Iterator[DecodedMessage]:
        """Yield the ONU's messages and the broadcasts on its port.

        The port is known only from the ONU's first message, so the latest broadcasts are held until then.
        """
        if not self._onu:
            yield from messages
            return
        ports: set[int | None] = set()
        held: dict[tuple[int | None, str, bytes], DecodedMessage] = {}
        for decoded in messages:
            raw = decoded.raw
            if raw.onu is None and (raw.emulated or raw.of_whole_pon) and raw.layer == "ploam":
                if raw.port in ports:
                    yield decoded
                elif not ports:
                    key = raw.port, decoded.name, decoded.data[4:5]
                    held.pop(key, None)
                    held[key] = decoded
            elif self._is_wanted(raw.onu):
                yield from (broadcast for broadcast in held.values() if broadcast.raw.port == raw.port)
                held.clear()
                ports.add(raw.port)
                yield decoded
