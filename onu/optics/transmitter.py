"""The ONU's transmitter, and the two ways in which the OLT can level its power."""

from collections.abc import Callable

from ...protocol import pmd
from ..environment import Environment, Fault
from .laser import Laser


class Transmitter:
    """A transmitter of fixed power and wavelength."""

    __slots__ = ("laser", "power_mode", "response_ticks", "tx_dbm")

    def __init__(self, env: Environment) -> None:
        self.tx_dbm = env.settings.launch_dbm
        self.response_ticks = env.settings.response_ticks or round(
            pmd.RESPONSE_TIME + pmd.RESPONSE_TOLERANCE * env.rng.uniform(-1, 1)
        )
        """From the arrival of a frame to the start of the upstream frame, before any equalization delay."""
        self.power_mode: int | None = None
        """None unless it is a G-PON transmitter."""
        self.laser: Laser | None = None
        """None unless it is tunable."""


class GponTransmitter(Transmitter):
    """A transmitter with G-PON's power modes, of which 0 is the strongest. Without levelling it has only that one."""

    __slots__ = ("_log", "_modes_dbm", "_power_changed")

    def __init__(self, env: Environment, power_changed: Callable[[], None]) -> None:
        super().__init__(env)
        self._log = env.log
        self._power_changed = power_changed
        self._modes_dbm = _draw_modes_dbm(env)
        self.power_mode = 0
        self.tx_dbm = self._modes_dbm[0]

    @property
    def mode(self) -> int:
        return self.power_mode or 0

    def set_mode(self, mode: int, cause: str) -> None:
        """Go to a mode, or to the nearest one that it has."""
        before = self.mode
        mode = max(0, min(mode, len(self._modes_dbm) - 1))
        if mode != before:
            self.power_mode = mode
            self.tx_dbm = self._modes_dbm[mode]
            self._log.emit("power_mode", **{"from": before, "to": mode}, tx_dbm=round(self.tx_dbm, 2), cause=cause)
            self._power_changed()

    def try_next_mode(self, _cause: object = None) -> None:
        """Cycle through the modes, since the OLT does not hear this one."""
        self.set_mode((self.mode + 1) % len(self._modes_dbm), "unanswered")


def _draw_modes_dbm(env: Environment) -> tuple[float, ...]:
    settings = env.settings
    if settings.mode_launch_dbm:
        return settings.mode_launch_dbm
    if not settings.levelling:
        return (settings.launch_dbm,)
    modes_dbm = [settings.launch_dbm]
    for mode in pmd.LEVELLING_MODES[1:]:
        nominal_dbm = settings.launch_dbm - mode * pmd.LEVELLING_STEP_DB
        drawn_dbm = nominal_dbm + env.rng.uniform(-settings.step_error_db, settings.step_error_db)
        # The error never takes a mode out of its range, or further out than its nominal power is.
        min_dbm, max_dbm = pmd.mode_range_dbm(settings.optics.up, mode)
        min_dbm = min(min_dbm, nominal_dbm)
        max_dbm = max(max_dbm, nominal_dbm)
        modes_dbm.append(max(min_dbm, min(drawn_dbm, max_dbm)))
    return tuple(modes_dbm)


class TunableTransmitter(Transmitter):
    """A transmitter with a tunable laser and NG-PON2's attenuation levels."""

    __slots__ = ("_env", "_power_changed", "attenuation")

    def __init__(self, env: Environment, power_changed: Callable[[], None]) -> None:
        super().__init__(env)
        assert env.settings.tunable
        self._env = env
        self._power_changed = power_changed
        self.laser = Laser(env.settings.tunable, env.scheduler, env.rng, env.log)
        self.attenuation = 0

    def attenuate(self, level: int) -> None:
        if level != self.attenuation:
            self.attenuation = level
            if Fault.STUCK_ATTENUATOR not in self._env.faults:
                self.tx_dbm = self._env.settings.launch_dbm - level * pmd.ATTENUATION_STEP_DB
            self._env.log.emit("attenuation", level=level, tx_dbm=round(self.tx_dbm, 2))
            self._power_changed()
