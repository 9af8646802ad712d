"""Keeps a line's T-CONTs known to its channel's DBA and to the ONU."""

from functools import partial
from typing import TYPE_CHECKING

from .interfaces import TrafficDescriptor
from .tdm_line import TdmLine

if TYPE_CHECKING:
    from .tdm import TdmPort


class Tconts:
    def __init__(self, port: "TdmPort") -> None:
        self._port = port

    def signal(self, line: TdmLine, alloc_id: int, contract: TrafficDescriptor | None) -> None:
        if contract is None:
            line.termination.dba.remove(alloc_id)
            line.granted_alloc_ids = tuple(other for other in line.granted_alloc_ids if other != alloc_id)
            if line.omcc_up:
                self._port.assign_alloc_id(line, alloc_id, False, None)
            else:  # an ONU that kept the Alloc-ID would answer its next owner's grants
                self._port.deactivate(line, "lost a T-CONT while it was away", 0)
            return
        self._set_contract(line, alloc_id, contract)
        if line.omcc_up and alloc_id not in line.tconts:
            self.give(line, alloc_id)

    def give(self, line: TdmLine, alloc_id: int) -> None:
        def acknowledged() -> None:
            if alloc_id in line.tconts and alloc_id not in line.granted_alloc_ids:
                line.granted_alloc_ids += (alloc_id,)
                line.termination.wish(line).survey = True

        self._port.assign_alloc_id(line, alloc_id, True, acknowledged)

    def _set_contract(self, line: TdmLine, alloc_id: int, contract: TrafficDescriptor) -> None:
        framing = line.termination.framing
        fit = partial(framing.round_payload, dbru=True, ticks_per_bit=line.ticks_per_bit)
        line.termination.dba.add(alloc_id, contract, line.ticks_per_bit // framing.ticks_per_bit, fit)

    def try_contract(self, line: TdmLine, alloc_id: int, contract: TrafficDescriptor) -> bool:
        try:
            self._set_contract(line, alloc_id, contract)
        except ValueError:
            return False
        return True
