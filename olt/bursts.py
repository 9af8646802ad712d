"""What the OLT makes of each burst that it granted, and of each that fails to come."""

from typing import TYPE_CHECKING

from ..protocol import pmd
from ..protocol.errors import WireError
from ..protocol.link.light import Reception
from ..protocol.sim.clock import FRAME
from ..protocol.tc.framing import Fragment, UpBurst
from .line import DISABLED, SERVING, OnuState
from .tdm_line import TdmLine
from .timetable import Expected

if TYPE_CHECKING:
    from .tdm import TdmPort
    from .termination import Termination

_MISSES_TO_LOSS = 4
_MIN_DRIFT = pmd.dow_threshold_ticks(1)


class Bursts:
    def __init__(self, port: "TdmPort") -> None:
        self._port = port

    def arrived(self, termination: "Termination", expected: Expected, reception: Reception, burst: UpBurst) -> None:
        port, line = self._port, expected.line
        line.misses = 0
        if termination.log.alarms:
            termination.log.alarm("LOS", False, **termination.place)
        if line.phase is DISABLED:
            line.log.alarm("DFi", True)
            return
        self._count(termination, line, reception, burst)
        epoch, steady = line.epoch, expected.granted_at >= line.steady_from
        changed = reception.power_dbm != line.rx_dbm or reception.error_ratio != line.error_ratio
        if steady:
            line.rx_dbm, line.error_ratio = reception.power_dbm, reception.error_ratio
        if burst.dying_gasp or burst.rdi or burst.faults or line.log.alarms:
            port.note_indications(line, burst)
        if expected.probe and line.phase is OnuState.SILENT and termination is line.termination:
            port.losses.resume(line)
        if burst.ploam is not None:
            port.signalling.receive(termination, line, burst.ploam, expected, burst.more_ploam)
        omci_backlog = self._take_payload(termination, expected, burst) if line.epoch == epoch else 0
        if line.phase is not SERVING or line.epoch != epoch:
            return
        if steady:
            lateness = reception.arrival_ticks - expected.arrival
            if line.drift_corrections or abs(lateness) > _MIN_DRIFT:
                port.ranging.follow_drift(line, lateness)
            if changed:
                port.review_level(line)
        # A poll that is still under way will say what is left.
        if (omci_backlog or burst.more_ploam or line.requests) and not any(
            other.grant.allocations[0].alloc_id == line.onu_id for other in line.expected
        ):
            if burst.more_ploam or (line.requests and line.requests[0].sent):
                wish = line.termination.wish(line)
                wish.ploams = wish.ploams or 1
            if omci_backlog:
                wish = line.termination.wish(line)
                wish.omci_bytes = max(wish.omci_bytes, omci_backlog + 8 * (omci_backlog // 48 + 1))

    def _count(self, termination: "Termination", line: TdmLine, reception: Reception, burst: UpBurst) -> None:
        if line.parity is not None and burst.bip != line.parity:
            line.counters["bip_errors"] += (burst.bip ^ line.parity).bit_count()
        line.parity = termination.framing.burst_parity(reception.data or b"")
        if reception.corrected_words or reception.failed_words:
            line.counters.update(
                fec_corrected_words=reception.corrected_words, fec_uncorrectable_words=reception.failed_words
            )
        for layer, cause in burst.faults:
            line.log.discard(layer, cause)

    def _take_payload(self, termination: "Termination", expected: Expected, burst: UpBurst) -> int:
        """Returns the backlog of OMCI that the burst reports."""
        line, omci_backlog = expected.line, 0
        for allocation, (fragments, backlog_bytes) in zip(expected.grant.allocations, burst.filled, strict=False):
            for fragment in fragments:
                self._take_fragment(termination, expected, fragment)
            if allocation.alloc_id == line.onu_id:
                omci_backlog = backlog_bytes or 0
            elif backlog_bytes is not None:
                carried_bytes = sum([termination.framing.gem_bytes(len(one.payload)) for one in fragments])
                line.termination.dba.report(allocation.alloc_id, backlog_bytes, carried_bytes)
        return omci_backlog

    def _take_fragment(self, termination: "Termination", expected: Expected, fragment: Fragment) -> None:
        line, payload = expected.line, fragment.payload
        try:
            if fragment.key_index:
                if fragment.key_index not in line.data_keys:
                    line.counters["key_errors"] += 1
                    raise WireError("gem", "unknown-key")
                key, counter = line.data_keys[fragment.key_index], expected.granted_at // FRAME
                payload = termination.framing.decrypt(fragment, key, counter, True)
            sdu = line.reassembler.add(fragment.port_id, payload, fragment.last)
        except WireError as error:
            line.log.discard(error.layer, error.cause)
            return
        if sdu is not None:
            if fragment.port_id == line.omci_port:
                self._port.receive_omci(line, sdu)
            else:
                self._port.receive_frame(line, fragment.port_id, sdu)

    def missed(self, expected: Expected) -> None:
        port, line = self._port, expected.line
        line.parity = None
        line.reassembler.clear()
        if line.phase is not SERVING or expected.probe:
            return
        line.misses += 1
        line.counters["missed_bursts"] += 1
        if expected.light_dbm is not None and expected.granted_at >= line.steady_from:
            line.rx_dbm = expected.light_dbm
            if port.level(line):
                line.misses -= 1
            line.profile = port.choose_profile(line)
        if line.misses >= _MISSES_TO_LOSS:
            port.fell_silent(line, expected.light_dbm is not None)
        elif not line.expected:
            wish = line.termination.wish(line)
            wish.survey = True
