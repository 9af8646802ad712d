"""Bringing a tunable laser onto its upstream channel: first by sweeping, then by the OLT's orders."""

from ....protocol.xgtc.ngpon2_ploam import AdjustTxWavelength, Calibration
from ...counters import Counted
from ...environment import Environment
from ...optics.laser import Laser
from .channels import ChannelTable, Profile, upstream_ghz

_ACCURACIES = {"sufficient": Calibration.SUFFICIENT, "loose": Calibration.LOOSE, "none": Calibration.UNCALIBRATED}
_ATTEMPTS_AFTER_AIMING = 1
_ATTEMPTS_AFTER_ADJUSTMENT = 40
"""An adjustment shows that the OLT hears the laser, so it stays there for longer before it sweeps again."""


class LaserCalibration:
    """Decides where the laser is aimed and trimmed while the ONU stays on its channel."""

    __slots__ = (
        "_attempts_left", "_centre_ghz", "_channels", "_env", "_laser", "_sweep_step", "_trim_was_ordered", "accuracy",
    )  # fmt: skip

    def __init__(self, env: Environment, laser: Laser, channels: ChannelTable) -> None:
        assert env.settings.tunable
        self._env = env
        self._laser = laser
        self._channels = channels
        self.accuracy = _ACCURACIES[env.settings.tunable.calibration]
        self._centre_ghz = 0.0
        """The trim around which it sweeps."""
        self._sweep_step = 0
        self._attempts_left = 0
        """How many more attempts to be discovered it makes before the sweep moves on."""
        self._trim_was_ordered = False

    def sweep(self, step_ghz: float) -> None:
        """Prepare an attempt to be discovered. A laser that nobody answers tries other frequencies.

        It goes outward from the centre, to each side in turn, and begins again at the bound of its error.
        """
        if self._attempts_left:
            self._attempts_left -= 1
        elif self.accuracy != Calibration.SUFFICIENT:
            positions = 2 * round(self._laser.error_bound_ghz / step_ghz) + 1
            self._sweep_step = (self._sweep_step + 1) % positions
            distance = (self._sweep_step + 1) // 2
            steps = distance if self._sweep_step % 2 else -distance
            self._laser.trim(self._centre_ghz + steps * step_ghz)
            self._env.signals.changed = True

    # Actions of the state tables

    def aim_at_own_channel(self, _cause: object = None) -> None:
        assert self._channels.own
        self._laser.aim(upstream_ghz(self._channels.own))
        self._restart_sweep(_ATTEMPTS_AFTER_AIMING)

    def aim_at(self, profile: Profile) -> None:
        self._laser.aim(upstream_ghz(profile))
        self._env.signals.changed = True

    def adjust(self, body: AdjustTxWavelength) -> None:
        step_ghz = self._laser.nearest_step_ghz(body.step_100mhz / 10)
        self._laser.trim(self._laser.trim_ghz + (step_ghz if body.higher else -step_ghz))
        self._restart_sweep(_ATTEMPTS_AFTER_ADJUSTMENT)
        self._trim_was_ordered = True
        self._env.counted[Counted.WAVELENGTH_ADJUSTMENTS] += 1
        self._env.signals.changed = True

    def undo_adjustments(self, _cause: object = None) -> None:
        """Drop the trim. Nobody hears the laser, so an order may have sent it astray."""
        if self._trim_was_ordered:
            self._trim_was_ordered = False
            self._laser.trim(0.0)

    def _restart_sweep(self, attempts: int) -> None:
        self._centre_ghz = self._laser.trim_ghz
        self._sweep_step = 0
        self._attempts_left = attempts
