"""Ranging: makes every ONU seem equally far away, so that bursts granted side by side arrive side by side.

1. The OLT grants the ONU's new ONU-ID one burst, in a quiet window that is wide enough for any distance (`schedule`).
2. The ONU answers without any added delay. The time from the grant to the answer is its round trip.
3. Its equalization delay (EqD) is what the round trip lacks to Teqd, which is the same for all ONUs. Ranging_Time
   carries the EqD to the ONU, which from then on waits that much longer before each burst.
4. Fibre grows and shrinks with its temperature. When bursts drift out of their place, the EqD is corrected in service.
5. After a switch-over to another feeder, one ONU's burst is timed, and all EqDs are shifted alike (`type_b`).

The ONU's side is in `onu/tc/tdm.py`: it answers the grant, stores its EqD in `take_delay`, and adds that to each burst.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import partial
from typing import ClassVar

from ...protocol import pmd
from ...protocol.alarms import Alarm
from ...protocol.codec.records import Record
from ...protocol.errors import WireError
from ...protocol.gtc import ploam as gtc
from ...protocol.link.light import Reception
from ...protocol.sim.clock import SECOND
from ...protocol.tc.activation import XGTC_DELAY_UNIT_TICKS
from ...protocol.tc.framing import Allocation
from ...protocol.xgtc import ploam as xgtc
from ..context import Deactivate, OnuContext, OnuTables
from ..ploam.answers import is_acknowledged
from ..ploam.codec import PloamCodec
from ..ploam.queue import Outgoing
from ..ploam.transactions import PloamTransactions, Procedure, Request, Send
from ..states import OnuState
from ..task import Task
from ..termination import Terminations
from .burst_profiles import BurstProfiles
from .schedule import ONU_PROCESSING_TICKS, QuietWindow
from .termination import TdmTermination

_MAX_ATTEMPTS = 3
_HOLD_OFF_AFTER_FAILURE_TICKS = SECOND // 10
_MIN_DRIFT_TICKS = pmd.dow_threshold_ticks(1)
"""Less than this is no drift at any rate."""


class Ranging(ABC):
    """Measures and corrects the delays of one port's ONUs. A subclass has the messages of its TC layer."""

    corrections_before_tiw: ClassVar[int]
    """How many corrections in a row may fail before a large drift raises TIWi."""

    def __init__(
        self,
        terminations: Terminations[TdmTermination],
        profiles: BurstProfiles,
        codec: PloamCodec,
        transactions: PloamTransactions,
        tables: OnuTables,
        on_measured: Callable[[OnuContext, Record], object],
        deactivate: Deactivate,
    ) -> None:
        """`on_measured` gets the ONU and its answer, and goes on with `send_delay` unless it refuses the ONU."""
        self._terminations = terminations
        self._profiles = profiles
        self._optics = profiles.upstreams[0].optics
        self._codec = codec
        self._transactions = transactions
        self._on_measured = on_measured
        self._deactivate = deactivate
        self._failed_attempts: dict[OnuContext, int] = tables.per_activation("failed ranging attempts", {})
        self._corrections_in_a_row: dict[OnuContext, int] = tables.per_activation("delay corrections", {})

    @property
    @abstractmethod
    def bit_ticks(self) -> int:
        """The unit of the EqD."""

    @abstractmethod
    def _is_answer(self, onu: OnuContext, body: Record) -> bool:
        """Whether this is the message with which an ONU answers a ranging grant."""

    @abstractmethod
    def send_delay(self, onu: OnuContext) -> Procedure:
        """Tell an ONU its whole EqD."""

    @abstractmethod
    def _send_correction(self, onu: OnuContext, step_bits: int) -> Procedure:
        """Tell an ONU that its EqD has changed by a step."""

    @abstractmethod
    def _delay_message(self, eqd_bits: int) -> Record: ...

    @abstractmethod
    def _step_message(self, step_bits: int) -> Record: ...

    # Measuring

    def measure(self, onu: OnuContext) -> None:
        """Grant an ONU one burst in a quiet window."""
        if onu.onu_id is None:
            return
        termination = self._terminations.of(onu)
        grant = termination.window_grant(onu.onu_id, self._profiles.upstream_of(onu))
        length_ticks = grant.start_ticks + termination.framing.burst_ticks(grant)
        window = QuietWindow("ranging", [grant], partial(self._evaluate, onu, onu.epoch), length_ticks)
        termination.open_window(window, not_before=onu.scheduler.now + ONU_PROCESSING_TICKS)

    def _evaluate(self, onu: OnuContext, epoch: int, window: QuietWindow) -> None:
        """A SILENT ONU is ranged too: in G-PON, after a broadcast POPUP."""
        if onu.epoch != epoch or onu.state not in (OnuState.RANGING, OnuState.SILENT):
            return
        answers = self._answers_in(window, onu)
        if len({reception.arrival_ticks for reception, _ in answers}) > 1:
            onu.alarms.set(Alarm.DUPLICATE_SERIAL)
            self._deactivate(onu, "shares its serial number with another ONU")
        elif answers:
            reception, body = answers[0]
            self._equalize(onu, window, reception)
            self._on_measured(onu, body)
        elif onu.state is OnuState.RANGING:
            self._try_again(onu)

    def _answers_in(self, window: QuietWindow, onu: OnuContext) -> list[tuple[Reception, Record]]:
        answers = []
        for reception in window.receptions:
            data = self._terminations.of(onu).receiver.read_ploam(window, reception)
            if not data:
                continue
            for message in self._codec.decode_unkeyed(data, onu):
                if message.onu_id == onu.onu_id and self._is_answer(onu, message.body):
                    answers.append((reception, message.body))
        return answers

    def _try_again(self, onu: OnuContext) -> None:
        self._failed_attempts[onu] = self._failed_attempts.get(onu, 0) + 1
        if self._failed_attempts[onu] < _MAX_ATTEMPTS:
            self.measure(onu)
        else:
            onu.alarms.set(Alarm.SUFi)
            self._deactivate(onu, "answered discovery, but could not be ranged", _HOLD_OFF_AFTER_FAILURE_TICKS)

    def _equalize(self, onu: OnuContext, window: QuietWindow, reception: Reception) -> None:
        termination = self._terminations.of(onu)
        round_trip_ticks = reception.arrival_ticks - window.frame_time - window.grants[0].start_ticks
        self._set_delay(onu, round((termination.schedule.teqd_ticks - round_trip_ticks) / self.bit_ticks))
        self._corrections_in_a_row.pop(onu, None)
        onu.rx_dbm = reception.power_dbm
        onu.error_ratio = reception.error_ratio
        onu.log.emit(
            "ranged", onu_id=onu.onu_id, eqd_bits=onu.eqd_bits, distance_km=onu.distance_km, **termination.event_fields
        )

    def _set_delay(self, onu: OnuContext, eqd_bits: int) -> None:
        """Store an EqD and the distance that follows from it.

        The OLT cannot know the ONU's response time, so the distance is off by its difference from the nominal one.
        """
        onu.eqd_bits = max(0, eqd_bits)
        round_trip_ticks = self._terminations.of(onu).schedule.teqd_ticks - onu.eqd_bits * self.bit_ticks
        fibre_ticks = round_trip_ticks - pmd.RESPONSE_TIME
        onu.distance_km = round(max(0.0, fibre_ticks / SECOND * 1e3 * pmd.metres_per_us(self._optics)), 3)

    # Following a switch-over

    def time_burst(self, onu: OnuContext, task: Task) -> Generator[None, None, int | None]:
        """Grant an ONU that has its EqD one burst in a quiet window. Return how late it came, or None."""
        termination = self._terminations.of(onu)
        schedule = termination.schedule
        report_bytes = termination.framing.round_payload(0, True, onu.ticks_per_bit)
        grant = termination.window_grant(onu.onu_id or 0, self._profiles.upstream_of(onu))
        # It asks for a buffer report, since a PLOAM message that the ONU sent here would be lost.
        grant = grant._replace(ploam=False, allocations=(Allocation(onu.onu_id or 0, report_bytes, dbru=True),))
        length_ticks = grant.start_ticks + termination.framing.burst_ticks(grant) + schedule.spread_ticks
        window = QuietWindow("switch-over", [grant], task.resumer(), length_ticks)
        termination.open_window(window, not_before=onu.scheduler.now + ONU_PROCESSING_TICKS)
        yield
        for reception in window.receptions:
            with suppress(WireError):
                if reception.data and termination.framing.burst_sender(reception.data) == onu.onu_id:
                    return reception.arrival_ticks - window.frame_time - schedule.teqd_ticks - grant.start_ticks
        return None

    def shift(self, onus: Sequence[OnuContext], timed: OnuContext, lateness_ticks: int) -> None:
        """Change the EqD of all these ONUs by what the burst of one has shown, with one broadcast on each channel."""
        step_bits = -round(lateness_ticks / self.bit_ticks)
        shift_km = lateness_ticks / SECOND * 1e3 * pmd.metres_per_us(self._optics)
        timed.log.emit("shifted", shift_bits=step_bits, shift_km=round(shift_km, 3) or 0.0, onus=len(onus))
        for onu in onus:
            self._set_delay(onu, (onu.eqd_bits or 0) + step_bits)
        for termination in self._terminations:  # one copy, since a second would be taken for a second step
            termination.send(Outgoing(self._codec.broadcast_id, self._step_message(step_bits)))

    def repeat_delay(self, onu: OnuContext) -> None:
        """Send an ONU its whole EqD once, without waiting for an answer."""
        message = Outgoing(onu.onu_id or 0, self._delay_message(onu.eqd_bits or 0), onu, epoch=onu.epoch)
        self._terminations.of(onu).send(message)

    # Following the drift

    def check_drift(self, onu: OnuContext, lateness_ticks: int) -> None:
        """Correct the EqD of an ONU in operation if its burst has come too early or too late."""
        drift_ticks = abs(lateness_ticks)
        if drift_ticks <= _MIN_DRIFT_TICKS and onu not in self._corrections_in_a_row:
            return
        corrections = self._corrections_in_a_row.pop(onu, 0)
        adrift = drift_ticks > pmd.dow_threshold_ticks(onu.ticks_per_bit)
        interfering = drift_ticks > pmd.tiw_threshold_ticks(onu.ticks_per_bit)
        onu.alarms.set(Alarm.DOWi, adrift)
        onu.alarms.set(Alarm.TIWi, interfering and corrections >= self.corrections_before_tiw)
        if not adrift or onu.eqd_bits is None:
            return
        self._corrections_in_a_row[onu] = corrections + 1
        onu.drift_bits = round(lateness_ticks / self.bit_ticks)
        step_bits = -onu.drift_bits
        if onu.eqd_bits + step_bits < 0:
            self._deactivate(onu, "has drifted beyond the port's reach")
            return
        onu.counters["drift_late" if lateness_ticks > 0 else "drift_early"] += 1
        self._set_delay(onu, onu.eqd_bits + step_bits)
        self._transactions.start(onu, self._correct(onu, step_bits))

    def _correct(self, onu: OnuContext, step_bits: int) -> Procedure:
        onu.suspend_measuring()
        yield from self._send_correction(onu, step_bits)
        self._terminations.of(onu).measure_again(onu)


class GtcRanging(Ranging):
    """G-PON: the ONU answers with its serial number, and Ranging_Time is sent three times and not acknowledged."""

    corrections_before_tiw = 0

    @property
    def bit_ticks(self) -> int:
        return self._optics.up.ticks_per_bit

    def _is_answer(self, onu: OnuContext, body: Record) -> bool:
        return isinstance(body, gtc.SerialNumberOnu) and body.serial == onu.serial

    def send_delay(self, onu: OnuContext) -> Procedure:
        yield Send(self._delay_message(onu.eqd_bits or 0))

    def _delay_message(self, eqd_bits: int) -> Record:
        return gtc.RangingTime(eqd_bits=eqd_bits)

    def _step_message(self, step_bits: int) -> Record:
        return gtc.RangingAdjustment(decrease=step_bits < 0, step_bits=abs(step_bits))

    def _send_correction(self, onu: OnuContext, step_bits: int) -> Procedure:
        return self.send_delay(onu)


class XgtcRanging(Ranging):
    """XG-PON and later: the ONU answers with Registration, and acknowledges Ranging_Time, which may hold a step."""

    corrections_before_tiw = 3

    @property
    def bit_ticks(self) -> int:
        return XGTC_DELAY_UNIT_TICKS

    def _is_answer(self, onu: OnuContext, body: Record) -> bool:
        return isinstance(body, xgtc.Registration)

    def send_delay(self, onu: OnuContext) -> Procedure:
        yield Request(self._delay_message(onu.eqd_bits or 0), is_acknowledged)

    def _delay_message(self, eqd_bits: int) -> Record:
        return xgtc.RangingTime(eqd_bits=eqd_bits)

    def _step_message(self, step_bits: int) -> Record:
        return xgtc.RangingTime(absolute=False, decrease=step_bits < 0, eqd_bits=abs(step_bits))

    def _send_correction(self, onu: OnuContext, step_bits: int) -> Procedure:
        """A step must not be applied twice, so one that goes unacknowledged is followed by the whole delay."""
        acknowledgement = yield Request(self._step_message(step_bits), is_acknowledged, required=False, attempts=1)
        if acknowledgement is None:
            yield from self.send_delay(onu)
