"""A port's T-CONTs and GEM ports: which ONU has each Alloc-ID and Port-ID."""

from collections.abc import Callable
from typing import NoReturn

from ..protocol.errors import ActionError
from .context import OnuContext
from .traffic.descriptor import TrafficDescriptor

MULTICAST_GEM_PORT = 4094
"""The Port-ID on which the OLT's own services deliver multicast. It is never handed to one ONU."""
_FIRST_PREFERRED_ID = 1024

TcontChanged = Callable[[OnuContext, int, TrafficDescriptor | None], object]
"""Gets an Alloc-ID and its bandwidth, or None on removal. It raises `ActionError` if the bandwidth does not fit."""
EncryptionChanged = Callable[[OnuContext, int, bool], object]
"""Gets a Port-ID, and whether it is encrypted from now on."""


class IdPool:
    """The identifiers of one kind on one port, and their owners."""

    def __init__(self, kind: str, ids: range, port_index: int) -> None:
        self._kind = kind
        self._port_index = port_index
        self.ids = ids
        self.owners: dict[int, OnuContext] = {}

    def free_id(self) -> int:
        """Return an identifier that nobody has, without taking it."""
        for start in (_FIRST_PREFERRED_ID + len(self.owners), self.ids.start):
            for number in range(start, self.ids.stop):
                if number not in self.owners and number != MULTICAST_GEM_PORT:
                    return number
        raise ActionError(f"port {self._port_index} has no free {self._kind}")

    def check(self, number: int, onu: OnuContext) -> None:
        """Raise `ActionError` unless the identifier is valid, and is free or this ONU's."""
        if number not in self.ids:
            allowed = f"{self.ids[0]} to {self.ids[-1]}"
            raise ActionError(f"{self._kind} {number} is not valid on port {self._port_index}; allowed: {allowed}")
        owner = self.owners.get(number, onu)
        if owner is not onu:
            raise ActionError(f"{self._kind} {number} on port {self._port_index} belongs to {owner.name}")


class Bearers:
    """Adds and removes ONUs' T-CONTs and GEM ports. They outlive a re-ranging, and are then signalled again."""

    def __init__(
        self,
        port_index: int,
        alloc_ids: range,
        gem_port_ids: range,
        may_encrypt: bool,
        on_tcont: TcontChanged,
        on_encryption: EncryptionChanged,
    ) -> None:
        self.alloc_ids = IdPool("Alloc-ID", alloc_ids, port_index)
        self.gem_ports = IdPool("GEM port", gem_port_ids, port_index)
        self._may_encrypt = may_encrypt
        self._on_tcont = on_tcont
        self._on_encryption = on_encryption

    def add_tcont(self, onu: OnuContext, alloc_id: int, descriptor: TrafficDescriptor) -> None:
        """Add a T-CONT or change its bandwidth. On `ActionError` nothing has changed."""
        self.alloc_ids.check(alloc_id, onu)
        self._on_tcont(onu, alloc_id, descriptor)
        self.alloc_ids.owners[alloc_id] = onu
        onu.tconts[alloc_id] = descriptor

    def remove_tcont(self, onu: OnuContext, alloc_id: int) -> None:
        if alloc_id in onu.tconts:
            del onu.tconts[alloc_id]
            del self.alloc_ids.owners[alloc_id]
            self._on_tcont(onu, alloc_id, None)

    def add_gem_port(self, onu: OnuContext, port_id: int, encrypted: bool) -> None:
        """Add a GEM port or change its encryption."""
        self.gem_ports.check(port_id, onu)
        encrypted = encrypted and self._may_encrypt
        was_encrypted = onu.gem_ports.get(port_id, False)
        self.gem_ports.owners[port_id] = onu
        onu.gem_ports[port_id] = encrypted
        if encrypted != was_encrypted:
            self._on_encryption(onu, port_id, encrypted)

    def remove_gem_port(self, onu: OnuContext, port_id: int) -> None:
        if port_id in onu.gem_ports:
            del self.gem_ports.owners[port_id]
            was_encrypted = onu.gem_ports.pop(port_id)
            if was_encrypted:
                self._on_encryption(onu, port_id, False)

    def remove_all(self, onu: OnuContext) -> None:
        for alloc_id in list(onu.tconts):
            self.remove_tcont(onu, alloc_id)
        for port_id in list(onu.gem_ports):
            self.remove_gem_port(onu, port_id)


class NoBearers(Bearers):
    """A PtP WDM port's: it has ranges of identifiers to show to management software, and refuses to use any."""

    REFUSAL = "a PtP WDM link passes its client's bytes unchanged and has no T-CONTs or GEM ports; use send_client"

    def __init__(self, port_index: int) -> None:
        ids = range(1024, 4096)
        super().__init__(port_index, ids, ids, False, on_tcont=self._refuse, on_encryption=self._refuse)

    def add_gem_port(self, onu: OnuContext, port_id: int, encrypted: bool) -> None:
        self._refuse()

    def _refuse(self, *_: object) -> NoReturn:
        raise ActionError(self.REFUSAL)
