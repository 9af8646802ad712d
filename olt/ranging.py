"""Measures each ONU's round trip from when its burst arrives, and follows the fibre's drift in service."""

from functools import partial
from typing import TYPE_CHECKING

from ..protocol import pmd
from ..protocol.link.light import Reception
from ..protocol.sim.clock import NEVER, SECOND
from .discovery import PROCESSING
from .line import OnuState
from .tdm_line import TdmLine
from .timetable import Window

if TYPE_CHECKING:
    from .tdm import TdmPort

_TRIES = 3


class Ranging:
    def __init__(self, port: "TdmPort") -> None:
        self._port = port

    def begin(self, line: TdmLine) -> None:
        line.ranging_tries = 0
        self.ask(line)

    def ask(self, line: TdmLine) -> None:
        if line.onu_id is None:
            return
        termination = line.termination
        grant = termination.window_grant(line.onu_id, line.upstream)
        length = grant.start_ticks + termination.framing.burst_ticks(grant)
        window = Window("ranging", [grant], partial(self._closed, line, line.epoch), length)
        termination.open_window(window, termination.timetable.first_free_frame(self._port.scheduler.now + PROCESSING))

    def _closed(self, line: TdmLine, epoch: int, window: Window) -> None:
        port = self._port
        if line.epoch != epoch or line.phase not in (OnuState.RANGING, OnuState.SILENT):
            return
        answers = [
            (reception, message.body)
            for reception in window.receptions
            if (data := port.newcomers.read_window(line.termination, window, reception))
            for message in port.signalling.open_stranger(data, line)
            if message.onu_id == line.onu_id and port.is_ranging_answer(line, message.body)
        ]
        if len({reception.arrival_ticks for reception, _ in answers}) > 1:
            line.log.alarm("duplicate serial", True)
            port.deactivate(line, "shares its serial number with another ONU")
        elif answers:
            reception, body = answers[0]
            self._measure(line, window, reception)
            port.finish_ranging(line, body)
        elif line.phase is OnuState.RANGING:
            line.ranging_tries += 1
            if line.ranging_tries < _TRIES:
                self.ask(line)
            else:
                line.log.alarm("SUFi", True)
                port.deactivate(line, "answered discovery, but could not be ranged", hold_off=SECOND // 10)

    def _measure(self, line: TdmLine, window: Window, reception: Reception) -> None:
        round_trip = reception.arrival_ticks - window.frame_time - window.grants[0].start_ticks
        self._set_delay(line, round((line.termination.timetable.lag_ticks - round_trip) / self._port.delay_unit_ticks))
        line.rx_dbm, line.error_ratio = reception.power_dbm, reception.error_ratio
        line.log.emit(
            "ranged", onu_id=line.onu_id, eqd_bits=line.eqd_bits, distance_km=line.distance_km, **line.termination.place
        )

    def _set_delay(self, line: TdmLine, eqd_bits: int) -> None:
        """The OLT cannot know the ONU's response time, so the distance is off by its difference from the nominal."""
        port = self._port
        line.eqd_bits = max(0, eqd_bits)
        fibre_ticks = line.termination.timetable.lag_ticks - line.eqd_bits * port.delay_unit_ticks - pmd.RESPONSE_TIME
        line.distance_km = round(max(0.0, fibre_ticks / SECOND * 1e3 * pmd.metres_per_us(port.settings.optics)), 3)

    def follow_drift(self, line: TdmLine, lateness: int) -> None:
        port, drift = self._port, abs(lateness)
        adrift = drift > pmd.dow_threshold_ticks(line.ticks_per_bit)
        interfering = drift > pmd.tiw_threshold_ticks(line.ticks_per_bit)
        line.log.alarm("DOWi", adrift)
        line.log.alarm("TIWi", interfering and line.drift_corrections >= port.corrections_before_tiw)
        line.drift_corrections = line.drift_corrections + 1 if adrift else 0
        if not adrift or line.eqd_bits is None:
            return
        step_bits = -round(lateness / port.delay_unit_ticks)
        if line.eqd_bits + step_bits < 0:
            port.deactivate(line, "has drifted beyond the port's reach")
            return
        line.counters["drift_late" if lateness > 0 else "drift_early"] += 1
        self._set_delay(line, line.eqd_bits + step_bits)
        line.steady_from = NEVER
        port.correct_delay(line, step_bits)
