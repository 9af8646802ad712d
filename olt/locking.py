"""Centres ONUs' lasers. The OLT measures only power; its filter's slope turns that into an offset."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..protocol import pmd
from ..protocol.codec.records import Record
from ..protocol.standards import Standard
from ..protocol.tc.ploam import Ploam
from ..protocol.xgtc import ngpon2_ploam as ploam
from .dialogue import Request
from .xgtc import answers

if TYPE_CHECKING:
    from .ptp import PtpPort
    from .ptp_channel import PtpChannel, PtpLine
    from .tdm_line import TdmLine
    from .termination import Termination
    from .twdm import TwdmPort

    Line = TdmLine | PtpLine
    Channel = Termination | PtpChannel

DITHER_GHZ = 1.0
_MAX_FILTERS = 3
_NOTICEABLE_DB = 0.002
"""While the power stays within this of where the last dither left it, another would find nothing."""


@dataclass(slots=True)
class Dither:
    tag: int = 0
    """Names the laser's present setting, so that a repeated order is not carried out twice."""
    below_dbm: float | None = None
    locked_dbm: float | None = None
    running: bool = False
    astray: bool = False
    """It was heard on another channel, so its calibration is not to be trusted."""


def adjustment(serial: bytes, pon_id: int, tag: int, step_ghz: float) -> Record:
    step = min(round(abs(step_ghz) * 10), 0xFFFF)
    return ploam.AdjustTxWavelength(
        serial=serial, pon_id=pon_id, correlation_tag=tag, higher=step_ghz > 0, step_100mhz=step
    )


def estimate_offset_ghz(below_dbm: float, above_dbm: float, plan: pmd.ChannelPlan) -> float:
    """Of the frequency midway between the two at which the power was measured."""
    offset_ghz = pmd.filter_offset_ghz(below_dbm - above_dbm, DITHER_GHZ, plan.spacing_ghz)
    return max(-plan.spacing_ghz / 2, min(offset_ghz, plan.spacing_ghz / 2))


def filters_in_path(below_dbm: float, centre_dbm: float, above_dbm: float, plan: pmd.ChannelPlan) -> int:
    """Each AWG steepens the slope as much as the OLT's own filter does, and shows in the curvature."""
    one_filter_db = 2 * pmd.filter_loss_db(DITHER_GHZ, plan.spacing_ghz)
    return max(1, min(round((2 * centre_dbm - below_dbm - above_dbm) / one_filter_db), _MAX_FILTERS))


class Locking:
    def __init__(self, port: "TwdmPort | PtpPort") -> None:
        self._port: Any = port  # each kind of port takes its own kind of line
        self._plan = port.wavelengths.plan

    def aim(self, heard_on: "Channel", home: "Channel", line: "Line", body: ploam.Ngpon2SerialNumberOnu) -> bool:
        """Steers a laser during discovery, an order for each answer. Says whether it is now on its channel."""
        dither = line.dither = line.dither or Dither()
        power_dbm, below_dbm, dither.below_dbm = line.rx_dbm or 0.0, dither.below_dbm, None
        if heard_on is not home:
            step_ghz = self._plan.up_ghz[home.channel - 1] - self._plan.up_ghz[heard_on.channel - 1]
            dither.astray = True
        elif self._is_trusted(home, body) and not dither.astray:
            return True
        elif below_dbm is None or body.correlation_tag == dither.tag:
            dither.below_dbm, dither.tag, step_ghz = power_dbm, body.correlation_tag, 2 * DITHER_GHZ
        else:
            step_ghz = -DITHER_GHZ - estimate_offset_ghz(below_dbm, power_dbm, self._plan)
        self._port.broadcast(home, adjustment(line.serial, home.pon_id, body.correlation_tag, step_ghz), line)
        return heard_on is home and dither.below_dbm is None

    def _is_trusted(self, home: "Channel", body: ploam.Ngpon2SerialNumberOnu) -> bool:
        if self._port.standard is Standard.PTP_WDM:  # a digest takes the place of the calibration status
            return not self._port.wavelengths.locking
        return ploam.calibration_of(body.calibration, home.channel - 1) == ploam.Calibration.SUFFICIENT

    def review(self, line: "Line") -> None:
        """Dithers an ONU in service, if its power has moved."""
        dither = line.dither = line.dither or Dither()
        moved = dither.locked_dbm is None or abs((line.rx_dbm or 0.0) - dither.locked_dbm) > _NOTICEABLE_DB
        if dither.running or not moved or not self._port.wavelengths.locking:
            return
        dither.running, dither.tag, centre_dbm = True, 0, line.rx_dbm or 0.0

        def below() -> None:
            dither.below_dbm = line.rx_dbm
            self._step(line, dither, 2 * DITHER_GHZ, above)

        def above() -> None:
            offset_ghz = estimate_offset_ghz(dither.below_dbm or 0.0, line.rx_dbm or 0.0, self._plan)
            if self._port.standard is Standard.PTP_WDM:
                offset_ghz /= filters_in_path(dither.below_dbm or 0.0, centre_dbm, line.rx_dbm or 0.0, self._plan)
            line.log.alarm("DOTXi", abs(offset_ghz) > self._plan.mse_ghz)
            line.log.emit("dithered", offset_ghz=round(offset_ghz, 1) + 0.0, channel=line.channel)
            self._step(line, dither, -DITHER_GHZ - offset_ghz, done)

        def done() -> None:
            dither.running, dither.below_dbm = False, None
            dither.locked_dbm = None if "DOTXi" in line.log.alarms else line.rx_dbm  # the next dither clears it

        self._step(line, dither, -DITHER_GHZ, below)

    def _step(self, line: "Line", dither: Dither, step_ghz: float, then: Callable[[], None]) -> None:
        def answered(request: Request, message: Ploam) -> bool:
            if isinstance(message.body, ploam.TuningResponse) and answers(request, message):
                dither.tag = message.body.correlation_tag
                return True
            return False

        self._port.ask(
            line, Request(adjustment(line.serial, line.termination.pon_id, dither.tag, step_ghz), answered, then)
        )
