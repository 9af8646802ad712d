"""Cutting SDUs into GEM or XGEM frames, and joining them again."""

from collections.abc import Callable

from ..codec.tuples import quickly
from ..errors import WireError
from .framing import Fragment, Framing

MAX_SDU_BYTES = 16383
MAX_PARTIAL_SDUS = 8


class Segmenter:
    """The sending end of one Alloc-ID, or of the downstream. It keeps the rest of an SDU that did not fit."""

    __slots__ = ("_port_id", "_rest")

    def __init__(self) -> None:
        self._port_id = 0
        self._rest = b""

    @property
    def pending_bytes(self) -> int:
        return len(self._rest)

    def clear(self) -> None:
        self._rest = b""

    def take(
        self, next_sdu: Callable[[], tuple[int, bytes] | None], room_bytes: int, framing: Framing
    ) -> list[Fragment]:
        """Fills the room. `next_sdu` gives a Port-ID and an SDU, and is asked only while some of one would fit."""
        fragments = []
        port_id, rest = self._port_id, self._rest
        while room_bytes >= framing.least_gem_bytes:
            if not rest:
                sdu = next_sdu()
                if sdu is None:
                    break
                port_id, rest = sdu
                if not rest:
                    continue
            size = framing.gem_fit(len(rest), room_bytes)
            fragments.append(quickly(Fragment, (port_id, rest[:size], size == len(rest), 0, None, 0)))
            rest = rest[size:]
            room_bytes -= framing.gem_bytes(size)
        self._port_id, self._rest = port_id, rest
        return fragments


class Reassembler:
    """The receiving end. It holds at most `MAX_PARTIAL_SDUS` unfinished SDUs, one to a port."""

    __slots__ = ("_partial",)

    def __init__(self) -> None:
        # None in place of the bytes: the SDU was too long, and the rest of it is being skipped.
        self._partial: dict[int, bytes | None] | None = None

    def clear(self) -> None:
        self._partial = None

    def add(self, port_id: int, payload: bytes, last: bool) -> bytes | None:
        """The SDU, if this fragment completes one. After a `WireError` one SDU is lost and the others go on."""
        partial = self._partial
        if partial is None:
            if last:
                return payload
            partial = self._partial = {}
        start = partial.pop(port_id, b"")
        too_long = start is not None and len(start) + len(payload) > MAX_SDU_BYTES
        sdu = None if start is None or too_long else start + payload
        if not last:
            partial[port_id] = sdu
        elif not partial:
            self._partial = None
        if len(partial) > MAX_PARTIAL_SDUS:
            del partial[next(iter(partial))]
            raise WireError("gem", "too-many-partial-sdus")
        if too_long:
            raise WireError("gem", "sdu-too-long")
        return sdu if last else None
