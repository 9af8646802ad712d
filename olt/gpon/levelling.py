"""G-PON power levelling: steps each ONU's launch power until it arrives between the OLT's thresholds."""

from ...protocol import pmd
from ...protocol.gtc import ploam
from ...protocol.sim.rng import CompactRng
from ..context import OnuCallback, OnuContext, OnuTables
from ..ploam.transactions import PloamTransactions, Procedure, Send
from ..settings import Levelling

_MAX_STEPS = len(pmd.LEVELLING_MODES) - 1
_ROUNDING_DB = 1e-9
_MAX_REMEASUREMENTS = 16


class Leveller:
    """Decides on one ONU's steps by measured power alone: ONUs misreport their mode, and a step need not be 3 dB.

    It cannot oscillate: it stops after as many orders as there are steps, and turns round only when the power has
    moved, since its last order took effect, by more than a measurement can be wrong.
    """

    __slots__ = ("_last_step", "_orders", "_rng", "_settings", "_settled_dbm")

    def __init__(self, settings: Levelling, rng: CompactRng) -> None:
        self._settings = settings
        self._rng = rng
        self._last_step: ploam.PowerStep | None = None
        self._orders = 0
        self._settled_dbm: float | None = None
        """The first measurement after the last order."""

    def next_step(self, power_dbm: float) -> ploam.PowerStep | None:
        if error_db := self._settings.measurement_error_db / 2:
            power_dbm += self._rng.uniform(-error_db, error_db)
        if self._settled_dbm is None:
            self._settled_dbm = power_dbm
        if abs(power_dbm - self._settled_dbm) > pmd.LEVELLING_UNCERTAINTY_DB:
            self._last_step = None
            self._orders = 0
        step = self._wanted_step(power_dbm)
        if step is None or self._last_step not in (None, step) or self._orders >= _MAX_STEPS:
            return None
        self._last_step = step
        self._orders += 1
        self._settled_dbm = None
        return step

    def _wanted_step(self, power_dbm: float) -> ploam.PowerStep | None:
        high_dbm = self._settings.high_dbm
        if high_dbm is not None and power_dbm > high_dbm + _ROUNDING_DB:
            return ploam.PowerStep.DECREASE
        if power_dbm < self._settings.low_dbm - _ROUNDING_DB:
            return ploam.PowerStep.INCREASE
        return None


class PowerLevelling:
    """Sends the Change_Power_Level orders of one port."""

    def __init__(
        self,
        settings: Levelling,
        seed: int,
        transactions: PloamTransactions,
        tables: OnuTables,
        measure_again: OnuCallback,
    ) -> None:
        self._settings = settings
        self._seed = seed
        self._transactions = transactions
        self._measure_again = measure_again
        self._levellers: dict[OnuContext, Leveller] = tables.per_activation("leveller", {})
        self._doubted: dict[OnuContext, tuple[float, int]] = tables.per_activation("doubted power", {})
        """A power that came with errors and yet called for no step, and how often it has been measured again."""

    def adjust(self, onu: OnuContext, has_errors: bool = False) -> bool:
        """Order a step if the ONU's received power calls for one, and return whether it did."""
        if onu.rx_dbm is None:
            return False
        if onu not in self._levellers:
            rng = CompactRng(self._seed, "levelling", onu.name, onu.activations)
            self._levellers[onu] = Leveller(self._settings, rng)
        step = self._levellers[onu].next_step(onu.rx_dbm)
        if step is None:
            if has_errors and self._settings.measurement_error_db:
                self._doubt(onu, onu.rx_dbm)
            return False
        self._transactions.start(onu, self._order(onu, step))
        return True

    def _doubt(self, onu: OnuContext, power_dbm: float) -> None:
        """Measure again, a few times, since the errors suggest that the last reading was wrong."""
        doubted_dbm, count = self._doubted.get(onu, (power_dbm, 0))
        if doubted_dbm != power_dbm:
            count = 0
        if count < _MAX_REMEASUREMENTS:
            self._doubted[onu] = power_dbm, count + 1
            self._measure_again(onu)

    def _order(self, onu: OnuContext, step: ploam.PowerStep) -> Procedure:
        onu.suspend_measuring()
        yield Send(ploam.ChangePowerLevel(step=step), copies=1)  # the ONU would take a second copy for a second step
        self._measure_again(onu)
