"""NG-PON2 power levelling: turns an ONU's transmitter down, in steps of 3 dB, when it nears the OLT's overload."""

from ...protocol import pmd
from ...protocol.alarms import Alarm
from ...protocol.xgtc import ngpon2_ploam as ploam
from ...protocol.xgtc.ploam import Completion
from ..context import OnuContext, OnuTables
from ..ploam.answers import answered_with
from ..ploam.transactions import PloamTransactions, Procedure, Request
from ..tdm.burst_profiles import BurstProfiles
from ..tdm.termination import TdmTermination
from ..termination import Terminations

_OVERLOAD_MARGIN_DB = 0.5


class AttenuationControl:
    """The attenuation level that each of a port's ONUs last reported, and the orders that change it."""

    def __init__(
        self,
        terminations: Terminations[TdmTermination],
        profiles: BurstProfiles,
        transactions: PloamTransactions,
        tables: OnuTables,
    ) -> None:
        self._terminations = terminations
        self._profiles = profiles
        self._transactions = transactions
        self._levels: dict[OnuContext, int] = tables.per_activation("attenuation", {})
        self._before: dict[OnuContext, tuple[int, float]] = tables.per_activation("before attenuation", {})
        """The level and received power that an ONU had before the orders whose effect is yet to be measured."""

    def note_reported(self, onu: OnuContext, level: int) -> None:
        self._levels[onu] = level

    def adjust(self, onu: OnuContext) -> bool:
        """Order the next level if the ONU is too loud and can follow, and return whether it did."""
        self._check_effect(onu)
        overload_dbm = self._profiles.upstream_of(onu).optics.up.overload_dbm
        too_loud = (onu.rx_dbm or 0.0) > overload_dbm - _OVERLOAD_MARGIN_DB
        level = self._levels.get(onu, 0) + 1
        if not too_loud or level not in pmd.ATTENUATION_LEVELS or Alarm.ALRFi in onu.alarms:
            return False
        self.set_level(onu, level)
        return True

    def _check_effect(self, onu: OnuContext) -> None:
        """Raise ALRFi if an ONU has acknowledged another level, and yet its power has not moved by half a step."""
        if onu in self._before and onu.steady_from <= onu.scheduler.now:
            level, power_dbm = self._before.pop(onu)
            if level != self._levels[onu]:
                onu.alarms.set(Alarm.ALRFi, abs((onu.rx_dbm or 0.0) - power_dbm) < pmd.ATTENUATION_STEP_DB / 2)

    def set_level(self, onu: OnuContext, level: int) -> None:
        self._transactions.start(onu, self._order(onu, level))

    def _order(self, onu: OnuContext, level: int) -> Procedure:
        self._before.setdefault(onu, (self._levels.setdefault(onu, 0), onu.rx_dbm or 0.0))
        onu.suspend_measuring()
        answer = yield Request(ploam.ChangePowerLevel(attenuation=level), answered_with(ploam.Ngpon2Acknowledgement))
        assert answer and isinstance(answer.body, ploam.Ngpon2Acknowledgement)
        self._levels[onu] = answer.body.attenuation
        if answer.body.completion != Completion.OK or answer.body.attenuation != level:
            onu.alarms.set(Alarm.ALRFi)
        self._terminations.of(onu).measure_again(onu)
