"""The keys under which ONUs' GEM frames are encrypted, and when to renew them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...protocol.alarms import Alarm
from ...protocol.sim.clock import NEVER
from ...protocol.tc.framing import Fragment
from ..context import Deactivate, OnuContext, OnuTables
from ..ploam.transactions import PloamTransactions, Procedure
from ..settings import PortSettings


@dataclass(slots=True)
class KeyRing:
    """One ONU's data keys."""

    by_index: dict[int, bytes] = field(default_factory=dict)
    active_index: int = 0
    """The key under which frames go down; 0 for none."""


class KeyExchange(ABC):
    """Agrees on keys with one port's ONUs, and says which GEM frames to encrypt. A subclass has the procedure."""

    def __init__(
        self,
        settings: PortSettings,
        gem_port_owners: Mapping[int, OnuContext],
        transactions: PloamTransactions,
        tables: OnuTables,
        deactivate: Deactivate,
    ) -> None:
        self._enabled = settings.encryption
        self._renewal_interval_ticks = settings.rekey_every
        self._gem_port_owners = gem_port_owners
        self._transactions = transactions
        self._deactivate = deactivate
        self._rings: dict[OnuContext, KeyRing] = tables.per_activation("data keys", {})
        self._renewal_due: dict[OnuContext, int] = tables.lasting("key renewal", {})

    @abstractmethod
    def _exchange(self, onu: OnuContext, ring: KeyRing) -> Procedure: ...

    @abstractmethod
    def _with_key(self, fragment: Fragment, onu: OnuContext, ring: KeyRing) -> Fragment:
        """Return a GEM frame of this ONU with the active key, or unchanged if its GEM port is not encrypted."""

    def renew(self, onu: OnuContext) -> None:
        if not self._enabled or onu.unproven:
            return
        if self._renewal_interval_ticks:
            self._renewal_due[onu] = onu.scheduler.now + self._renewal_interval_ticks
        self._transactions.start(onu, self._exchange(onu, self._rings.setdefault(onu, KeyRing())))

    def renew_if_due(self, onu: OnuContext, now: int) -> None:
        if self._renewal_due.get(onu, NEVER) <= now:
            self.renew(onu)

    def key(self, onu: OnuContext, index: int) -> bytes | None:
        ring = self._rings.get(onu)
        return ring.by_index.get(index) if ring else None

    def attach_keys(self, fragments: list[Fragment]) -> list[Fragment]:
        """Give each GEM frame that is to be encrypted its key. The framing encrypts it."""
        for position, fragment in enumerate(fragments):
            onu = self._gem_port_owners.get(fragment.port_id)
            ring = self._rings.get(onu) if onu else None
            if onu and ring and ring.active_index:
                fragments[position] = self._with_key(fragment, onu, ring)
        return fragments

    def _fail(self, onu: OnuContext, why: str) -> None:
        onu.alarms.set(Alarm.LOKi)
        self._deactivate(onu, why)
