"""G-PON power levelling: which way, if any, an ONU's power should go."""

from ..protocol import pmd
from ..protocol.sim.rng import CompactRng
from .settings import Levelling

_MAX_STEPS = len(pmd.LEVELLING_MODES) - 1


class Leveller:
    """Works from measured power alone, since ONUs misreport their mode and a step need not be 3 dB.

    It cannot oscillate: it stops after as many orders as there are steps, and turns round only when the power has
    moved, since its last order took effect, by more than a measurement can be wrong.
    """

    __slots__ = ("_dice", "_direction", "_orders", "_settings", "_settled_dbm")

    def __init__(self, settings: Levelling, dice: CompactRng) -> None:
        self._settings = settings
        self._dice = dice
        self._direction = self._orders = 0
        self._settled_dbm: float | None = None

    def step(self, power_dbm: float) -> int:
        """1 for louder, -1 for quieter, or 0."""
        settings = self._settings
        if error_db := settings.measurement_error_db / 2:
            power_dbm += self._dice.uniform(-error_db, error_db)
        too_loud = settings.high_dbm is not None and power_dbm > settings.high_dbm + 1e-9
        wanted = -1 if too_loud else 1 if power_dbm < settings.low_dbm - 1e-9 else 0
        if self._settled_dbm is None:
            self._settled_dbm = power_dbm
        moved = abs(power_dbm - self._settled_dbm) > pmd.LEVELLING_UNCERTAINTY_DB
        if moved:
            self._direction = self._orders = 0
        if not wanted or wanted == -self._direction or self._orders >= _MAX_STEPS:
            return 0
        self._direction, self._settled_dbm = wanted, None
        self._orders += 1
        return wanted
