"""G-PON's key exchange: the ONU sends a key, and the OLT names the frame from which both use it.

The key travels in clear, unless mutual authentication has given both ends a master session key.
"""

from collections import Counter
from collections.abc import Mapping
from functools import partial

from ...protocol.codec.records import Record
from ...protocol.gtc import ploam
from ...protocol.sim.clock import FRAME
from ...protocol.tc.framing import Fragment
from ...protocol.tc.ploam import Ploam
from ...protocol.xgtc.security import unwrap_key
from ..context import Deactivate, OnuContext, OnuTables
from ..ploam.transactions import PloamTransactions, Procedure, Request
from ..settings import PortSettings
from ..tdm.keys import KeyExchange, KeyRing
from ..tdm.termination import TdmTermination
from .requests import COPIES, EQUAL_COPIES_TO_BELIEVE, acknowledged

_ACTIVE = 1
_SHADOW = 2
"""G-PON has no key index on the wire. These name the key in use and the one that waits for its frame."""
_SWITCH_LEAD_FRAMES = 80


class _KeyCollector:
    """Puts a key together from its two halves, each of which the ONU sends three times, and stores it as the shadow."""

    def __init__(self, ring: KeyRing, master_key: bytes | None) -> None:
        self._ring = ring
        self._master_key = master_key
        self._copies: Counter[ploam.EncryptionKey] = Counter()

    def request_key(self) -> Record:
        self._copies.clear()
        self._ring.by_index.pop(_SHADOW, None)  # the ONU drops a switch that it has not reached
        return ploam.RequestKey()

    def collect(self, _: Request, message: Ploam) -> bool:
        latest = message.body
        if isinstance(latest, ploam.EncryptionKey):
            self._copies[latest] += 1
            halves = {
                half.fragment: half.key_bytes
                for half, count in self._copies.items()
                if count >= EQUAL_COPIES_TO_BELIEVE and half.key_index == latest.key_index
            }
            if halves.keys() == {0, 1}:
                sent = halves[0] + halves[1]
                self._ring.by_index[_SHADOW] = unwrap_key(self._master_key, sent) if self._master_key else sent
        return _SHADOW in self._ring.by_index


class GponKeys(KeyExchange):
    """The keys of a G-PON port, and the GEM ports that each ONU knows to be encrypted: a GEM header does not say."""

    def __init__(
        self,
        settings: PortSettings,
        gem_port_owners: Mapping[int, OnuContext],
        transactions: PloamTransactions,
        tables: OnuTables,
        deactivate: Deactivate,
        termination: TdmTermination,
    ) -> None:
        super().__init__(settings, gem_port_owners, transactions, tables, deactivate)
        self._termination = termination
        self._encrypted_ports: dict[OnuContext, frozenset[int]] = tables.per_activation("encrypted GEM ports", {})

    def _exchange(self, onu: OnuContext, ring: KeyRing) -> Procedure:
        collector = _KeyCollector(ring, onu.master_key)
        answer = yield Request(collector.request_key, collector.collect, required=False, answers=2 * COPIES)
        if answer is None:
            self._fail(onu, "did not send its encryption key")
            return
        key = ring.by_index.get(_SHADOW)
        if key is None:  # a newer request has been sent meanwhile
            return
        switch_timer = onu.scheduler.timer(partial(_switch, onu, onu.epoch, ring, key))

        def key_switching_time() -> Record:
            queued_frames = COPIES * len(self._termination.ploams)
            frame = onu.scheduler.now // FRAME + _SWITCH_LEAD_FRAMES + queued_frames
            switch_timer.start_at(frame * FRAME)
            return ploam.KeySwitchingTime(superframe=frame % self._termination.framing.counter_modulus)

        yield acknowledged(key_switching_time)

    def set_encrypted(self, onu: OnuContext, port_id: int, encrypted: bool) -> None:
        """Tell an ONU in service whether a GEM port is encrypted. It takes effect when the ONU has acknowledged it."""
        if onu.in_service:
            self._transactions.start(onu, self._mark_port(onu, port_id, encrypted))

    def update_encrypted_ports(self, onu: OnuContext) -> None:
        """Tell an ONU that has come into service of each GEM port about which it is wrong."""
        marked = self._encrypted_ports.get(onu, frozenset())
        for port_id in marked | onu.gem_ports.keys():
            encrypted = onu.gem_ports.get(port_id, False)
            if encrypted != (port_id in marked):
                self.set_encrypted(onu, port_id, encrypted)

    def _mark_port(self, onu: OnuContext, port_id: int, encrypted: bool) -> Procedure:
        yield acknowledged(ploam.EncryptedPortId(port_id=port_id, encrypted=encrypted))
        marked = self._encrypted_ports.get(onu, frozenset())
        self._encrypted_ports[onu] = marked | {port_id} if encrypted else marked - {port_id}

    def _with_key(self, fragment: Fragment, onu: OnuContext, ring: KeyRing) -> Fragment:
        if fragment.port_id in self._encrypted_ports.get(onu, ()):
            return fragment._replace(key=ring.by_index[_ACTIVE])
        return fragment


def _switch(onu: OnuContext, epoch: int, ring: KeyRing, key: bytes) -> None:
    if onu.epoch == epoch and ring.by_index.get(_SHADOW) == key:
        ring.by_index[_ACTIVE] = ring.by_index.pop(_SHADOW)
        ring.active_index = _ACTIVE
        onu.log.emit("key_switched")
