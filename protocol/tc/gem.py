"""Segmentation of service data units (SDUs) into GEM or XGEM frames, and their reassembly."""

from collections.abc import Callable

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
        """Fill the room with fragments.

        `next_sdu` returns a Port-ID and an SDU, or None. It is called only while part of an SDU would still fit.
        """
        fragments = []
        port_id = self._port_id
        rest = self._rest
        while room_bytes >= framing.min_gem_bytes:
            if not rest:
                sdu = next_sdu()
                if sdu is None:
                    break
                port_id, rest = sdu
                if not rest:
                    continue
            size = framing.gem_fit(len(rest), room_bytes)
            fragments.append(Fragment(port_id, rest[:size], size == len(rest)))
            rest = rest[size:]
            room_bytes -= framing.gem_bytes(size)
        self._port_id = port_id
        self._rest = rest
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
        """Return the SDU if this fragment completes one. After a `WireError` one SDU is lost, and the others go on."""
        partial = self._partial
        if partial is None:
            if last:
                return payload
            partial = {}
            self._partial = partial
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
