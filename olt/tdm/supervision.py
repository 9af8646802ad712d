"""What the OLT makes of each burst that it granted, and of each that fails to come."""

from collections.abc import Callable
from typing import NamedTuple

from ...protocol.alarms import Alarm
from ...protocol.link.light import Reception
from ...protocol.omci.message import BASELINE_BYTES
from ...protocol.tc.framing import UpBurst
from ..context import OnuCallback, OnuContext, OnuTables
from ..ploam.transactions import PloamTransactions
from ..states import AWAY, SERVING, OnuState
from ..termination import Terminations
from .burst_receiver import PendingBurst
from .gem import GemTransport
from .ploam_receiver import PloamReceiver
from .termination import TdmTermination

_MISSED_BURSTS_TO_LOSS = 4
_MAX_GEM_HEADER_BYTES = 8
_DISABLED = OnuState.DISABLED


class SupervisionHooks(NamedTuple):
    """Whom the supervisor tells of what the bursts show."""

    on_indications: Callable[[OnuContext, UpBurst], object]
    """The burst's header has a defect flag, or the ONU has an alarm that may have to clear."""
    on_return: OnuCallback
    """An ONU that is away has answered a probe."""
    on_timing: Callable[[OnuContext, int], object]
    """Gets how many ticks late a burst came."""
    on_level_change: OnuCallback
    """Its power or error ratio is not what it was."""
    on_unreadable: Callable[[OnuContext], bool]
    """Its light came, but no bits. Returns whether an order was sent that should mend this."""
    on_burst_loss: Callable[[OnuContext, bool], object]
    """Too many bursts in a row are missing. Gets whether there was light in the place of the last."""
    on_sleeper_heard: Callable[[OnuContext, int], object]
    """An ONU that may be asleep has answered. Gets when its burst was granted."""
    on_missed_burst: OnuCallback


class BurstSupervisor:
    """Measures and counts the bursts of one port's ONUs, passes their contents on, and polls for what is left."""

    def __init__(
        self,
        terminations: Terminations[TdmTermination],
        transactions: PloamTransactions,
        ploam: PloamReceiver,
        gem: GemTransport,
        tables: OnuTables,
        hooks: SupervisionHooks,
    ) -> None:
        self._terminations = terminations
        self._transactions = transactions
        self._ploam = ploam
        self._gem = gem
        self._hooks = hooks
        self._parity: dict[OnuContext, int] = tables.per_activation("parity", {})
        """What the BIP field of each ONU's next burst must hold."""

    def handle_burst(
        self, termination: TdmTermination, pending: PendingBurst, reception: Reception, burst: UpBurst
    ) -> None:
        onu = pending.onu
        onu.missed_in_a_row = 0
        if termination.alarms.standing:
            termination.alarms.clear(Alarm.LOS)
        if onu.state is _DISABLED:
            onu.alarms.set(Alarm.DFi)
            return
        self._count_errors(termination, onu, reception, burst)
        epoch = onu.epoch
        steady = pending.granted_at >= onu.steady_from
        level_changed = steady and _update_level(onu, reception)
        if burst.dying_gasp or burst.rdi or burst.faults or onu.alarms.standing:
            self._hooks.on_indications(onu, burst)
        if onu.sleep_mode:
            self._hooks.on_sleeper_heard(onu, pending.granted_at)
        if pending.is_probe and onu.state in AWAY and termination is self._terminations.of(onu):
            self._hooks.on_return(onu)
        if burst.ploam is not None:
            self._ploam.receive(termination, pending, burst.ploam, burst.more_ploam)
        # Any of these steps may have given the ONU up.
        if onu.epoch != epoch:
            return
        omci_backlog_bytes = self._gem.receive(termination, pending, burst)
        if onu.state is not SERVING or onu.epoch != epoch:
            return
        if steady:
            self._hooks.on_timing(onu, reception.arrival_ticks - pending.arrival)
        if level_changed:
            self._hooks.on_level_change(onu)
        request = self._transactions.open_request(onu)
        wants_ploam = burst.more_ploam or (request is not None and bool(request.sent))
        if wants_ploam or omci_backlog_bytes:
            self._poll_for_the_rest(onu, wants_ploam, omci_backlog_bytes)

    def _count_errors(self, termination: TdmTermination, onu: OnuContext, reception: Reception, burst: UpBurst) -> None:
        parity = self._parity.get(onu)
        if parity is not None and burst.bip != parity:
            onu.counters["bip_errors"] += (burst.bip ^ parity).bit_count()
        self._parity[onu] = termination.framing.burst_parity(reception.data or b"")
        if reception.corrected_words or reception.failed_words:
            onu.counters.update(
                fec_corrected_words=reception.corrected_words, fec_uncorrectable_words=reception.failed_words
            )
        for layer, cause in burst.faults:
            onu.log.discard(layer, cause)

    def _poll_for_the_rest(self, onu: OnuContext, wants_ploam: bool, omci_backlog_bytes: int) -> None:
        """Poll for the PLOAM and OMCI that an ONU still holds, unless a poll that will tell of them is under way."""
        if any(pending.grant.allocations[0].alloc_id == onu.onu_id for pending in self._pending_for(onu)):
            return
        poll = self._terminations.of(onu).poll(onu)
        if wants_ploam:
            poll.ploams = max(poll.ploams, 1)
        if omci_backlog_bytes:  # a report leaves the GEM headers out
            header_bytes = _MAX_GEM_HEADER_BYTES * (omci_backlog_bytes // BASELINE_BYTES + 1)
            poll.omci_bytes = max(poll.omci_bytes, omci_backlog_bytes + header_bytes)

    def _pending_for(self, onu: OnuContext) -> list[PendingBurst]:
        return [pending for termination in self._terminations for pending in termination.receiver.pending_for(onu)]

    def break_stream(self, onu: OnuContext) -> None:
        """Forget what joins an ONU's next burst to its last, since one between them may be lost."""
        self._parity.pop(onu, None)
        self._gem.drop_partial_sdus(onu)

    def handle_missed_burst(self, pending: PendingBurst) -> None:
        """Count a miss, and poll again at once, so that a loss is declared as fast as by an OLT that always polls."""
        onu = pending.onu
        self.break_stream(onu)
        if onu.state is not SERVING or pending.is_probe or onu.sleep_mode:
            return
        self._hooks.on_missed_burst(onu)
        onu.missed_in_a_row += 1
        onu.counters["missed_bursts"] += 1
        if pending.light_dbm is not None and pending.granted_at >= onu.steady_from:
            onu.rx_dbm = pending.light_dbm
            if self._hooks.on_unreadable(onu):
                onu.missed_in_a_row -= 1
        if onu.missed_in_a_row >= _MISSED_BURSTS_TO_LOSS:
            self._hooks.on_burst_loss(onu, pending.light_dbm is not None)
        elif not self._pending_for(onu):
            self._terminations.of(onu).poll(onu).request_dbru = True


def _update_level(onu: OnuContext, reception: Reception) -> bool:
    """Store a burst's power and error ratio, and return whether they have to be evaluated."""
    changed = onu.measurement_outdated or reception.power_dbm != onu.rx_dbm or reception.error_ratio != onu.error_ratio
    onu.rx_dbm = reception.power_dbm
    onu.error_ratio = reception.error_ratio
    onu.measurement_outdated = False
    return changed
