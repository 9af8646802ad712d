"""Wavelength locking: centres ONUs' lasers on their channels by dithering.

The OLT can measure only power. So it has the ONU send a little below and a little above its present frequency. The two
powers differ by the slope of the receiver's filter, which tells how far off centre the laser is, and on which side.
The power at the present frequency lies midway between them. If it does not, the light has changed for another cause
during the dither, and the dither is void.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ...protocol import pmd
from ...protocol.alarms import Alarm
from ...protocol.codec.records import Record
from ...protocol.sim.clock import SECOND
from ...protocol.xgtc import ngpon2_ploam as ploam
from ..context import OnuContext, OnuTables
from ..ploam.answers import answered_with
from ..ploam.transactions import PloamTransactions, Procedure, Request
from ..settings import KnownOnu, Wavelengths
from ..termination import ChannelTermination, Terminations

_MAX_FILTERS = 3
_MAX_STEP_100MHZ = 0xFFFF
_MAX_CORRECTION_SPACINGS = 1 / 20
"""In service, so that one wrong measurement cannot take a laser out of its channel."""
_MAX_ROUNDS = 12
"""Enough to bring a laser back from the edge of its channel."""
_MIN_DRIFT_GHZ = 0.2
_MAX_CORRECTIONS = 15
_CORRECTIONS_WINDOW_TICKS = 10 * SECOND
"""More corrections than that within this time raise DOTXi."""


class Dither(NamedTuple):
    """The received powers one step below a laser's frequency, at that frequency, and one step above."""

    lower_dbm: float
    centre_dbm: float
    upper_dbm: float

    def offset_ghz(self, step_ghz: float, plan: pmd.ChannelPlan, plant_may_filter: bool) -> float | None:
        """Return how far off its channel the centre frequency is, or None if the dither is void."""
        curvature_db = 2 * self.centre_dbm - self.lower_dbm - self.upper_dbm
        one_filter_db = 2 * pmd.filter_loss_db(step_ghz, plan.spacing_ghz)
        # Each AWG in the plant adds as much curvature and slope as the OLT's own filter.
        filters = max(1, min(round(curvature_db / one_filter_db), _MAX_FILTERS)) if plant_may_filter else 1
        if abs(curvature_db - filters * one_filter_db) >= pmd.POWER_RESOLUTION_DB:
            return None
        offset_ghz = pmd.filter_offset_ghz(self.lower_dbm - self.upper_dbm, step_ghz, plan.spacing_ghz) / filters
        return _clamp(offset_ghz, plan.spacing_ghz / 2)


@dataclass(slots=True)
class _Laser:
    """What the OLT has learnt of one ONU's laser since the ONU came to its channel."""

    correlation_tag: int = 0
    """Names the laser's present setting, so that a repeated order is not carried out twice."""
    heard_dbm: tuple[float, ...] = ()
    """During discovery: the powers of the present dither so far, from the lowest frequency up."""
    miscalibrated: bool = False
    """It was heard on another channel, so what it says of its calibration is not to be trusted."""
    locked_dbm: float | None = None
    """The power after the last dither; None if that did not centre it."""
    locked_at: int = 0
    residue_ghz: float = 0.0
    """What the last correction left of the offset, since the laser moves only in whole steps."""
    corrected_at: tuple[int, ...] = ()
    """The times of its latest corrections."""
    drifting: bool = False
    """The last dither found that it had moved since the one before."""
    dithering: bool = False


class WavelengthLocking:
    """Steers the lasers of one port's ONUs, during discovery and in service."""

    def __init__(
        self,
        wavelengths: Wavelengths,
        terminations: Terminations[ChannelTermination],
        transactions: PloamTransactions,
        tables: OnuTables,
        known: Mapping[bytes, KnownOnu],
        plant_may_filter: bool,
    ) -> None:
        """`plant_may_filter` is for PtP WDM, where AWGs in the plant steepen the slope."""
        self._enabled = wavelengths.locking
        self._plan = wavelengths.plan
        self._min_interval_ticks = wavelengths.lock_every // 4
        self._known = known
        self._terminations = terminations
        self._transactions = transactions
        self._plant_may_filter = plant_may_filter
        self._lasers: dict[OnuContext, _Laser] = tables.per_activation("laser", {})
        self._steps_ghz: dict[OnuContext, int] = tables.lasting("tuning granularity", {})
        """As each ONU has announced it. One with 0 cannot be dithered."""

    def forget(self, onu: OnuContext) -> None:
        """Drop what is known of a laser that may have moved."""
        self._lasers.pop(onu, None)

    def steer(
        self,
        onu: OnuContext,
        answer: ploam.Ngpon2SerialNumberOnu,
        heard_on: ChannelTermination,
        home: ChannelTermination,
        calibrated: bool,
    ) -> bool:
        """Bring a new ONU's laser nearer to `home`, by one order for each answer. Return whether it is there."""
        laser = self._lasers.setdefault(onu, _Laser())
        unit_ghz = self._steps_ghz[onu] = answer.granularity_ghz
        heard_dbm = laser.heard_dbm if answer.correlation_tag != laser.correlation_tag else ()  # or it missed an order
        heard_dbm += (onu.rx_dbm or 0.0,)
        laser.heard_dbm = ()
        laser.correlation_tag = answer.correlation_tag
        offset_ghz = None
        if heard_on is not home:
            laser.miscalibrated = True
            step_ghz = self._plan.up_ghz[home.channel - 1] - self._plan.up_ghz[heard_on.channel - 1]
        elif (calibrated and not laser.miscalibrated) or not unit_ghz:
            return True
        elif len(heard_dbm) < len(Dither._fields):
            laser.heard_dbm = heard_dbm
            step_ghz = unit_ghz
        else:
            offset_ghz = Dither(*heard_dbm).offset_ghz(unit_ghz, self._plan, self._plant_may_filter)
            step_ghz = -2 * unit_ghz if offset_ghz is None else -unit_ghz - round(offset_ghz / unit_ghz) * unit_ghz
        home.broadcast(_adjustment(onu, home, answer.correlation_tag, step_ghz), about=onu)
        return offset_ghz is not None

    def check(self, onu: OnuContext) -> None:
        """Dither an ONU in service if there is reason to think that its laser has moved."""
        if not self._enabled or not self._steps_ghz.get(onu):
            return
        laser = self._lasers.setdefault(onu, _Laser())
        if not laser.dithering and self._is_due(onu, laser):
            self._transactions.start(onu, self._centre(onu, laser))

    def _is_due(self, onu: OnuContext, laser: _Laser) -> bool:
        if laser.locked_dbm is None or abs((onu.rx_dbm or 0.0) - laser.locked_dbm) >= pmd.POWER_RESOLUTION_DB:
            return True
        if onu.scheduler.now < laser.locked_at + self._min_interval_ticks:
            return False
        return laser.drifting or Alarm.DOTXi in onu.alarms or self._may_stray_unnoticed(onu)

    def _may_stray_unnoticed(self, onu: OnuContext) -> bool:
        """Whether a laser is so wide that it would near the MSE before its power has changed enough to notice."""
        known = self._known.get(onu.serial)
        if known is None or known.laser_width_ghz is None:
            return False
        tolerance_ghz = max(0.0, self._plan.tolerance_ghz(known.laser_width_ghz))
        return pmd.filter_loss_db(tolerance_ghz / 2, self._plan.spacing_ghz) < pmd.POWER_RESOLUTION_DB

    def _centre(self, onu: OnuContext, laser: _Laser) -> Procedure:
        """Dither and correct, again and again while a dither is void or finds more than one correction may mend."""
        was_locked = laser.locked_dbm is not None
        unit_ghz = self._steps_ghz[onu]
        max_steps = max(1, int(_MAX_CORRECTION_SPACINGS * self._plan.spacing_ghz / unit_ghz))
        laser.dithering = True
        laser.correlation_tag = 0
        laser.locked_dbm = None
        for _ in range(_MAX_ROUNDS):
            centre_dbm = onu.rx_dbm or 0.0
            yield from self._adjust(onu, laser, -unit_ghz)
            lower_dbm = onu.rx_dbm or 0.0
            yield from self._adjust(onu, laser, 2 * unit_ghz)
            dither = Dither(lower_dbm, centre_dbm, upper_dbm=onu.rx_dbm or 0.0)

            offset_ghz = dither.offset_ghz(unit_ghz, self._plan, self._plant_may_filter)
            steps = round((offset_ghz or 0.0) / unit_ghz)
            if offset_ghz is not None:
                self._report(onu, laser, offset_ghz, is_corrected=steps != 0)
            yield from self._adjust(onu, laser, -unit_ghz * (1 + _clamp(steps, max_steps)))

            if offset_ghz is not None and abs(steps) <= max_steps:
                laser.locked_dbm = onu.rx_dbm
                laser.locked_at = onu.scheduler.now
                laser.drifting = was_locked and abs(offset_ghz - laser.residue_ghz) >= _MIN_DRIFT_GHZ
                laser.residue_ghz = offset_ghz - steps * unit_ghz
                break
        laser.dithering = False

    def _report(self, onu: OnuContext, laser: _Laser, offset_ghz: float, is_corrected: bool) -> None:
        """Log a dither, and raise DOTXi while the corrections are too large or too many."""
        now = onu.scheduler.now
        recent = [time for time in laser.corrected_at if time > now - _CORRECTIONS_WINDOW_TICKS]
        if is_corrected:
            recent.append(now)
        laser.corrected_at = tuple(recent[-_MAX_CORRECTIONS - 1 :])
        onu.alarms.set(Alarm.DOTXi, abs(offset_ghz) > self._plan.mse_ghz or len(recent) > _MAX_CORRECTIONS)
        onu.log.emit("dithered", offset_ghz=round(offset_ghz, 1) or 0.0, channel=onu.channel)  # never -0.0

    def _adjust(self, onu: OnuContext, laser: _Laser, step_ghz: float) -> Procedure:
        order = _adjustment(onu, self._terminations.of(onu), laser.correlation_tag, step_ghz)
        response = yield Request(order, answered_with(ploam.TuningResponse))
        assert response and isinstance(response.body, ploam.TuningResponse)
        laser.correlation_tag = response.body.correlation_tag


def _adjustment(onu: OnuContext, termination: ChannelTermination, correlation_tag: int, step_ghz: float) -> Record:
    return ploam.AdjustTxWavelength(
        serial=onu.serial,
        pon_id=termination.pon_id,
        correlation_tag=correlation_tag,
        higher=step_ghz > 0,
        step_100mhz=min(round(abs(step_ghz) * 10), _MAX_STEP_100MHZ),
    )


def _clamp(value: float, limit: float) -> float:
    return max(-limit, min(value, limit))
