"""Calls G-PON ONUs back from the POPUP state (O6), in which they wait after a short loss of signal."""

from collections.abc import Iterable
from functools import partial

from ...protocol.gtc import ploam
from ...protocol.sim.clock import MILLISECOND
from ..context import OnuCallback, OnuContext
from ..ploam.queue import Outgoing
from ..states import OnuState
from ..tdm.termination import TdmTermination
from .requests import COPIES

_INTERVAL_TICKS = 10 * MILLISECOND


class PopupProber:
    """A directed POPUP returns one ONU to operation as it was. A broadcast one sends all of them to be ranged again."""

    def __init__(
        self, directed: bool, termination: TdmTermination, onus: Iterable[OnuContext], range_again: OnuCallback
    ) -> None:
        self._directed = directed
        self._termination = termination
        self._onus = onus
        self._range_again = range_again
        self._queued: set[OnuContext | None] = set()
        """Whom a POPUP is already on its way to; None stands for all."""

    def interval_ticks(self, onu: OnuContext) -> int:
        return _INTERVAL_TICKS

    def probe(self, onu: OnuContext) -> None:
        addressee = onu if self._directed else None
        if addressee in self._queued:
            return
        self._queued.add(addressee)
        address = self._termination.framing.broadcast_onu_id
        if addressee and addressee.onu_id is not None:
            address = addressee.onu_id
        on_done = partial(self._poll_addressees, addressee)
        self._termination.send(Outgoing(address, ploam.Popup(), addressee, COPIES, on_done=on_done))

    def _poll_addressees(self, addressee: OnuContext | None) -> None:
        self._queued.discard(addressee)
        addressees = [addressee] if addressee else self._onus
        for onu in addressees:
            if onu.state is OnuState.SILENT:
                self._termination.probe(onu)
                if not self._directed:
                    self._range_again(onu)
