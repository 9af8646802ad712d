"""The ONUs that a port knows, by serial number and by ONU-ID."""

from collections.abc import Iterator

from ..protocol.errors import ActionError
from ..protocol.standards import Standard
from .context import OnuContext
from .states import OnuState

MAX_ONUS = 4096
"""Forged serial numbers must not use up the memory."""


class OnuRegistry:
    """Hands out a port's ONU-IDs. An ONU keeps its ID while it is away, unless the IDs run out."""

    def __init__(self, port_index: int, standard: Standard) -> None:
        self._port_index = port_index
        self._standard = standard
        self.max_onu_id = standard.spec.max_onu_id
        self.by_serial: dict[bytes, OnuContext] = {}
        self.by_id: dict[int, OnuContext] = {}

    def __iter__(self) -> Iterator[OnuContext]:
        return iter(self.by_serial.values())

    def next_to_evict(self) -> OnuContext | None:
        """Return the ONU that has to go before another is added, if the registry is full: the oldest without an ID."""
        if len(self.by_serial) < MAX_ONUS:
            return None
        return next((onu for onu in self if onu.onu_id is None), next(iter(self)))

    def remove(self, onu: OnuContext) -> None:
        if onu.onu_id is not None:
            del self.by_id[onu.onu_id]
        del self.by_serial[onu.serial]
        onu.deleted = True

    def check_onu_id(self, serial: bytes, onu_id: int) -> None:
        """Raise `ActionError` unless this serial number may be bound to this ONU-ID."""
        holder = self.by_id.get(onu_id)
        onu = self.by_serial.get(serial)
        if not 0 <= onu_id <= self.max_onu_id:
            raise ActionError(
                f"ONU-ID {onu_id} is not valid on a {self._standard} port; allowed: 0 to {self.max_onu_id}"
            )
        if holder and holder is not onu:
            raise ActionError(f"ONU-ID {onu_id} on port {self._port_index} belongs to {holder.name}")
        if onu and onu.onu_id not in (None, onu_id):
            raise ActionError(f"{onu.name} already has ONU-ID {onu.onu_id}")

    def bind(self, onu: OnuContext, onu_id: int) -> None:
        onu.onu_id = onu_id
        self.by_id[onu_id] = onu

    def bind_free_onu_id(self, onu: OnuContext) -> bool:
        """Give an ONU a free ID, or else that of an absent ONU. Return False if there is neither."""
        onu_id = self._unused_onu_id()
        if onu_id is None:
            onu_id = self._reclaim_onu_id()
        if onu_id is None:
            return False
        self.bind(onu, onu_id)
        return True

    def _unused_onu_id(self) -> int | None:
        """IDs count from 1, as on most real OLTs, and 0 is used last."""
        following = len(self.by_id) + 1
        if following <= self.max_onu_id and following not in self.by_id:
            return following
        candidates = (*range(1, self.max_onu_id + 1), 0)
        return next((onu_id for onu_id in candidates if onu_id not in self.by_id), None)

    def _reclaim_onu_id(self) -> int | None:
        for onu_id, holder in self.by_id.items():
            if holder.state is OnuState.ABSENT:
                holder.onu_id = None
                holder.timer.stop()
                return onu_id
        return None
