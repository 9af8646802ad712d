"""ONUs' SDUs, which are OMCI messages and Ethernet frames, on their way into and out of GEM frames."""

from collections.abc import Callable
from typing import NamedTuple

from ...protocol.errors import WireError
from ...protocol.omci.message import BASELINE_BYTES, requests_ack
from ...protocol.sim.clock import FRAME
from ...protocol.tc.framing import Fragment, UpBurst
from ...protocol.tc.gem import Reassembler
from ...protocol.tc.sleep import SleepMode, Waits
from ..context import OnuCallback, OnuContext, OnuTables
from ..states import OnuState
from ..termination import Terminations
from .burst_receiver import PendingBurst
from .keys import KeyExchange
from .termination import TdmTermination

_MAX_HELD_SDUS = 1024
_TUNING = OnuState.TUNING


class _HeldSdu(NamedTuple):
    """An SDU that cannot be sent yet."""

    port_id: int
    sdu: bytes
    asleep_since: int | None
    """When it came, if the ONU was asleep then."""


class GemTransport:
    """Queues downstream SDUs on each ONU's channel, and decrypts and reassembles upstream ones."""

    def __init__(
        self,
        terminations: Terminations[TdmTermination],
        keys: KeyExchange,
        tables: OnuTables,
        on_omci: Callable[[OnuContext, bytes], object],
        on_frame: Callable[[OnuContext, int, bytes], object],
        wake: OnuCallback,
    ) -> None:
        """`wake` is called when something is held for a sleeping ONU."""
        self._wake = wake
        self._terminations = terminations
        self._keys = keys
        self._on_omci = on_omci
        self._on_frame = on_frame
        self._omci_answer_bytes = terminations.first.framing.gem_bytes(BASELINE_BYTES)
        self._held: dict[OnuContext, list[_HeldSdu]] = tables.per_activation("held SDUs", {})
        """What waits to go down while an ONU is away or asleep."""
        self.sleep_waits: dict[OnuContext, Waits] = tables.lasting("waits for a wake-up", {})
        """How long each ONU's downstream frames were held while it slept."""
        self._reassemblers: dict[OnuContext, Reassembler] = tables.per_activation("reassembly", {})

    # Downstream

    def send_omci(self, onu: OnuContext, data: bytes) -> None:
        """Queue a message and, if it asks for an answer, a grant with room for that."""
        if onu.omci_port is None:
            return
        if onu.state is _TUNING or onu.sleep_mode:
            self._hold(onu, onu.omci_port, data)
            return
        termination = self._terminations.of(onu)
        termination.send_sdu(onu, onu.omci_port, data, is_omci=True)
        if requests_ack(data):
            termination.poll(onu).omci_bytes += self._omci_answer_bytes

    def send_frame(self, onu: OnuContext, port_id: int, sdu: bytes) -> None:
        if onu.state is _TUNING or (onu.sleep_mode and onu.sleep_mode is not SleepMode.DOZE):
            self._hold(onu, port_id, sdu)
        else:
            self._terminations.of(onu).send_sdu(onu, port_id, sdu, is_omci=False)

    def send_held(self, onu: OnuContext) -> None:
        for port_id, sdu, asleep_since in self._held.pop(onu, ()):
            if asleep_since is not None and port_id != onu.omci_port:
                self.sleep_waits.setdefault(onu, Waits()).add(onu.scheduler.now - asleep_since)
            self._terminations.of(onu).send_sdu(onu, port_id, sdu, is_omci=port_id == onu.omci_port)

    def _hold(self, onu: OnuContext, port_id: int, sdu: bytes) -> None:
        held = self._held.setdefault(onu, [])
        if len(held) < _MAX_HELD_SDUS:
            held.append(_HeldSdu(port_id, sdu, onu.scheduler.now if onu.sleep_mode else None))
        else:
            onu.log.discard("ethernet", "queue-full")
        if onu.sleep_mode:
            self._wake(onu)

    # Upstream

    def receive(self, termination: TdmTermination, pending: PendingBurst, burst: UpBurst) -> int:
        """Deliver a burst's SDUs and give its buffer reports to the DBA. Return the bytes of OMCI that still wait."""
        onu = pending.onu
        omci_backlog_bytes = 0
        for allocation, (fragments, backlog_bytes) in zip(pending.grant.allocations, burst.filled, strict=False):
            for fragment in fragments:
                self._take_fragment(termination, pending, fragment)
            if allocation.alloc_id == onu.onu_id:
                omci_backlog_bytes = backlog_bytes or 0
            elif backlog_bytes is not None:
                carried_bytes = sum([termination.framing.gem_bytes(len(one.payload)) for one in fragments])
                self._terminations.of(onu).dba.report(allocation.alloc_id, backlog_bytes, carried_bytes)
        return omci_backlog_bytes

    def drop_partial_sdus(self, onu: OnuContext) -> None:
        """Forget what has begun to arrive, since a burst with more of it is lost."""
        self._reassemblers.pop(onu, None)

    def _take_fragment(self, termination: TdmTermination, pending: PendingBurst, fragment: Fragment) -> None:
        onu = pending.onu
        if onu not in self._reassemblers:
            self._reassemblers[onu] = Reassembler()
        try:
            payload = self._decrypt(termination, pending, fragment) if fragment.key_index else fragment.payload
            sdu = self._reassemblers[onu].add(fragment.port_id, payload, fragment.last)
        except WireError as error:
            onu.log.discard(error.layer, error.cause)
            return
        if sdu is None:
            return
        if fragment.port_id == onu.omci_port:
            self._on_omci(onu, sdu)
        else:
            self._on_frame(onu, fragment.port_id, sdu)

    def _decrypt(self, termination: TdmTermination, pending: PendingBurst, fragment: Fragment) -> bytes:
        key = self._keys.key(pending.onu, fragment.key_index)
        if key is None:
            pending.onu.counters["key_errors"] += 1
            raise WireError("gem", "unknown-key")
        return termination.framing.decrypt(fragment, key, pending.granted_at // FRAME, upstream=True)
