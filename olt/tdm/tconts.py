"""Keeps each T-CONT known to its channel's DBA and to its ONU."""

from collections.abc import Callable
from functools import partial

from ...protocol.errors import ActionError
from ..context import Deactivate, OnuContext
from ..ploam.transactions import PloamTransactions, Procedure, Request
from ..termination import Terminations
from ..traffic.descriptor import TrafficDescriptor
from .burst_profiles import BurstProfiles
from .termination import TdmTermination


class TcontAssignment:
    """Assigns and withdraws Alloc-IDs. A T-CONT is granted only once its ONU has acknowledged it."""

    def __init__(
        self,
        terminations: Terminations[TdmTermination],
        profiles: BurstProfiles,
        transactions: PloamTransactions,
        assign_request: Callable[[int, bool], Request],
        deactivate: Deactivate,
    ) -> None:
        """`assign_request` makes the standard's Assign_Alloc-ID, which assigns an Alloc-ID (True) or withdraws it."""
        self._terminations = terminations
        self._profiles = profiles
        self._transactions = transactions
        self._assign_request = assign_request
        self._deactivate = deactivate

    def update(self, onu: OnuContext, alloc_id: int, descriptor: TrafficDescriptor | None) -> None:
        """Add, change or remove a T-CONT. Raises `ActionError`, changing nothing, if its guarantees do not fit."""
        if descriptor is None:
            self._withdraw(onu, alloc_id)
            return
        self._add_to_dba(onu, alloc_id, descriptor)
        if onu.in_service and alloc_id not in onu.tconts:
            self._transactions.start(onu, self._assign(onu, alloc_id))

    def assign_missing(self, onu: OnuContext) -> None:
        """Tell an ONU that has come into service the T-CONTs that it does not hold yet."""
        for alloc_id in onu.tconts:
            if alloc_id not in onu.granted_alloc_ids:
                self._transactions.start(onu, self._assign(onu, alloc_id))

    def update_costs(self, onu: OnuContext) -> None:
        """Have an ONU's grants pay for the FEC of its present burst profile."""
        for alloc_id in onu.tconts:
            self._terminations.of(onu).dba.set_cost(alloc_id, self._profiles.cost_of(onu))

    def follow(self, onu: OnuContext, source: TdmTermination) -> None:
        """Move an ONU's T-CONTs to its new channel. One whose guarantee does not fit there becomes best effort."""
        for alloc_id, descriptor in onu.tconts.items():
            source.dba.remove(alloc_id)
            try:
                self._add_to_dba(onu, alloc_id, descriptor)
            except ActionError:
                best_effort = TrafficDescriptor(max_mbps=max(descriptor.max_mbps, descriptor.guaranteed_mbps))
                self._add_to_dba(onu, alloc_id, best_effort)
                onu.log.emit("guarantee_lost", alloc_id=alloc_id, **self._terminations.of(onu).event_fields)

    def _assign(self, onu: OnuContext, alloc_id: int) -> Procedure:
        yield self._assign_request(alloc_id, True)
        if alloc_id in onu.tconts and alloc_id not in onu.granted_alloc_ids:
            onu.granted_alloc_ids += (alloc_id,)
            self._terminations.of(onu).poll(onu).request_dbru = True

    def _withdraw(self, onu: OnuContext, alloc_id: int) -> None:
        self._terminations.of(onu).dba.remove(alloc_id)
        onu.granted_alloc_ids = tuple(other for other in onu.granted_alloc_ids if other != alloc_id)
        if onu.in_service:
            self._transactions.submit(onu, self._assign_request(alloc_id, False))
        else:  # an ONU that kept the Alloc-ID would answer its next owner's grants
            self._deactivate(onu, "lost a T-CONT while it was away", hold_off_ticks=0)

    def _add_to_dba(self, onu: OnuContext, alloc_id: int, descriptor: TrafficDescriptor) -> None:
        termination = self._terminations.of(onu)
        framing = termination.framing
        round_payload = partial(framing.round_payload, dbru=True, ticks_per_bit=onu.ticks_per_bit)
        termination.dba.add(alloc_id, descriptor, self._profiles.cost_of(onu), round_payload)
