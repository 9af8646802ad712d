"""Wavelength locking: centres ONUs' lasers on their channels by dithering.

The OLT can measure only power. So it has the ONU send a little below and a little above its present frequency. The two
powers differ by the slope of the receiver's filter, which tells how far off centre the laser is, and on which side.
"""

from dataclasses import dataclass

from ...protocol import pmd
from ...protocol.alarms import Alarm
from ...protocol.codec.records import Record
from ...protocol.xgtc import ngpon2_ploam as ploam
from ..context import OnuContext, OnuTables
from ..ploam.answers import answered_with
from ..ploam.transactions import PloamTransactions, Procedure, Request
from ..settings import Wavelengths
from ..termination import ChannelTermination, Terminations

DITHER_GHZ = 1.0
_MAX_FILTERS = 3
_MAX_STEP_100MHZ = 0xFFFF
_NOTICEABLE_DB = 0.002
"""While the power stays within this of where the last dither left it, another would find nothing."""


@dataclass(slots=True)
class _Laser:
    """What the OLT has learnt of one ONU's laser since the ONU came to its channel."""

    correlation_tag: int = 0
    """Names the laser's present setting, so that a repeated order is not carried out twice."""
    lower_dbm: float | None = None
    """During discovery: the power at the lower frequency, while the upper is awaited."""
    miscalibrated: bool = False
    """It was heard on another channel, so what it says of its calibration is not to be trusted."""
    locked_dbm: float | None = None
    dithering: bool = False


class WavelengthLocking:
    """Steers the lasers of one port's ONUs, during discovery and in service."""

    def __init__(
        self,
        wavelengths: Wavelengths,
        terminations: Terminations[ChannelTermination],
        transactions: PloamTransactions,
        tables: OnuTables,
        plant_may_filter: bool,
    ) -> None:
        """`plant_may_filter` is for PtP WDM, where AWGs in the plant steepen the slope."""
        self._enabled = wavelengths.locking
        self._plan = wavelengths.plan
        self._terminations = terminations
        self._transactions = transactions
        self._plant_may_filter = plant_may_filter
        self._lasers: dict[OnuContext, _Laser] = tables.per_activation("laser", {})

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
        power_dbm = onu.rx_dbm or 0.0
        lower_dbm = laser.lower_dbm
        laser.lower_dbm = None
        centred = False
        if heard_on is not home:
            laser.miscalibrated = True
            step_ghz = self._plan.up_ghz[home.channel - 1] - self._plan.up_ghz[heard_on.channel - 1]
        elif calibrated and not laser.miscalibrated:
            return True
        elif lower_dbm is None or answer.correlation_tag == laser.correlation_tag:  # or it missed the last order
            laser.lower_dbm = power_dbm
            laser.correlation_tag = answer.correlation_tag
            step_ghz = 2 * DITHER_GHZ
        else:
            step_ghz = -DITHER_GHZ - estimate_offset_ghz(lower_dbm, power_dbm, self._plan)
            centred = True
        home.broadcast(_adjustment(onu, home, answer.correlation_tag, step_ghz), about=onu)
        return centred

    def check(self, onu: OnuContext) -> None:
        """Dither an ONU in service if its power has moved, which may mean that its laser has."""
        if not self._enabled:
            return
        laser = self._lasers.setdefault(onu, _Laser())
        has_moved = laser.locked_dbm is None or abs((onu.rx_dbm or 0.0) - laser.locked_dbm) > _NOTICEABLE_DB
        if has_moved and not laser.dithering:
            self._transactions.start(onu, self._dither(onu, laser))

    def _dither(self, onu: OnuContext, laser: _Laser) -> Procedure:
        laser.dithering = True
        laser.correlation_tag = 0
        centre_dbm = onu.rx_dbm or 0.0
        yield from self._adjust(onu, laser, -DITHER_GHZ)
        lower_dbm = onu.rx_dbm or 0.0
        yield from self._adjust(onu, laser, 2 * DITHER_GHZ)
        upper_dbm = onu.rx_dbm or 0.0

        offset_ghz = estimate_offset_ghz(lower_dbm, upper_dbm, self._plan)
        if self._plant_may_filter:
            offset_ghz /= filters_in_path(lower_dbm, centre_dbm, upper_dbm, self._plan)
        onu.alarms.set(Alarm.DOTXi, abs(offset_ghz) > self._plan.mse_ghz)
        onu.log.emit(
            "dithered", offset_ghz=round(offset_ghz, 1) + 0.0, channel=onu.channel
        )  # + 0.0 turns -0.0 into 0.0

        yield from self._adjust(onu, laser, -DITHER_GHZ - offset_ghz)
        laser.dithering = False
        laser.locked_dbm = None if Alarm.DOTXi in onu.alarms else onu.rx_dbm  # then another dither will clear it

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


def estimate_offset_ghz(lower_dbm: float, upper_dbm: float, plan: pmd.ChannelPlan) -> float:
    """Return how far off centre the frequency is that lies midway between the two of a dither."""
    offset_ghz = pmd.filter_offset_ghz(lower_dbm - upper_dbm, DITHER_GHZ, plan.spacing_ghz)
    return max(-plan.spacing_ghz / 2, min(offset_ghz, plan.spacing_ghz / 2))


def filters_in_path(lower_dbm: float, centre_dbm: float, upper_dbm: float, plan: pmd.ChannelPlan) -> int:
    """Count the filters by the curvature of the three powers: each AWG adds as much as the OLT's own filter."""
    one_filter_db = 2 * pmd.filter_loss_db(DITHER_GHZ, plan.spacing_ghz)
    return max(1, min(round((2 * centre_dbm - lower_dbm - upper_dbm) / one_filter_db), _MAX_FILTERS))
