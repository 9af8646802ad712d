"""A tunable laser. The ONU knows where it has set it; only the plant sees where it is."""

from ...protocol import pmd
from ...protocol.sim.clock import SECOND, Scheduler
from ...protocol.sim.events import EventEmitter
from ...protocol.sim.rng import CompactRng
from ..settings import Tunable


class Laser:
    """Its frequency is its aim plus its trim, which the ONU sets, plus an error and a drift, which it cannot see."""

    __slots__ = (
        "_aim_ghz", "_drift_since", "_error_ghz", "_heater_low_ghz", "_log", "_scheduler", "_tunable",
        "drift_ghz_per_s", "ready_at", "tag", "trim_ghz",
    )  # fmt: skip

    def __init__(self, tunable: Tunable, scheduler: Scheduler, rng: CompactRng, log: EventEmitter) -> None:
        self._tunable = tunable
        self._scheduler = scheduler
        self._log = log
        bound_ghz = self.error_bound_ghz
        self._error_ghz = rng.uniform(-bound_ghz, bound_ghz) if tunable.error_ghz is None else tunable.error_ghz
        self._aim_ghz = tunable.plan.up_ghz[tunable.first_channel - 1]
        self._heater_low_ghz = self._aim_ghz - self._heater_span_ghz / 2
        self._drift_since = 0
        self.drift_ghz_per_s = 0.0
        self.trim_ghz = 0.0
        self.ready_at = 0
        """When it has settled, and may send again."""
        self.tag = 1
        """The correlation tag, which changes with each move, so that an order about an older setting is ignored."""

    @property
    def error_bound_ghz(self) -> float:
        return pmd.calibration_error_ghz(self._tunable.calibration, self._tunable.plan, self._tunable.width_ghz)

    @property
    def has_drifted_out_of_calibration(self) -> bool:
        """Whether its error is beyond what its calibration promises. The ONU cannot see this."""
        return abs(self._error_ghz + self._drifted_ghz) > self.error_bound_ghz

    @property
    def granularity_ghz(self) -> int:
        return self._tunable.granularity_ghz

    def nearest_step_ghz(self, step_ghz: float) -> float:
        """Return the step that it takes when it is ordered to take this one."""
        unit_ghz = self._tunable.granularity_ghz or self._tunable.plan.spacing_ghz
        return round(step_ghz / unit_ghz) * unit_ghz

    @property
    def true_ghz(self) -> float:
        return self._setting_ghz + self._error_ghz + self._drifted_ghz

    @property
    def true_mhz(self) -> int:
        return max(1, min(round(self.true_ghz * 1000), 2**32 - 1))

    def drift(self, ghz_per_s: float) -> None:
        self._error_ghz += self._drifted_ghz
        self._drift_since = self._scheduler.now
        self.drift_ghz_per_s = ghz_per_s

    def aim(self, frequency_ghz: float) -> None:
        """Go to another channel, keeping the trim that it has learnt."""
        if frequency_ghz != self._aim_ghz:
            self._aim_ghz = frequency_ghz
            self._moved()

    def trim(self, trim_ghz: float) -> None:
        """Set the offset from the aim. A heater that runs out of range hops, and needs time to settle."""
        before_ghz = self._setting_ghz
        step_ghz = trim_ghz - self.trim_ghz
        self.trim_ghz = trim_ghz
        self._moved()
        hop_ghz = self._setting_ghz - before_ghz - step_ghz
        if abs(hop_ghz) > 1:
            self.ready_at = self._scheduler.now + self._tunable.tuning_ticks
            self._log.emit("hop", by_ghz=round(hop_ghz, 1))

    def _moved(self) -> None:
        self.tag = self.tag % 0xFFFF + 1
        if self._tunable.heater_only:
            above_ghz = self._setting_ghz - self._heater_low_ghz
            if not 0 <= above_ghz <= self._heater_span_ghz:  # hop by whole periods of the cyclic AWG
                self.trim_ghz += above_ghz % self._tunable.plan.cycle_ghz - above_ghz

    @property
    def _setting_ghz(self) -> float:
        return self._aim_ghz + self.trim_ghz

    @property
    def _drifted_ghz(self) -> float:
        return self.drift_ghz_per_s * (self._scheduler.now - self._drift_since) / SECOND

    @property
    def _heater_span_ghz(self) -> float:
        return pmd.HEATER_RANGE_CYCLES * self._tunable.plan.cycle_ghz
