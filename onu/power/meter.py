"""Adds up an ONU's time in each power state, its energy, and how long its frames waited for it to wake."""

from collections import Counter

from ...protocol import pmd
from ...protocol.json_types import JsonObject
from ...protocol.sim.clock import to_seconds
from ...protocol.tc.sleep import CycleTimes, SleepCycle, SleepMode, Waits
from ..counters import Counted
from .states import AWARE_STATES, LOW_POWER_STATES, PowerState

_PM_COUNTERS = {
    SleepMode.DOZE: Counted.DOZE_US,
    SleepMode.CYCLIC: Counted.CYCLIC_SLEEP_US,
    SleepMode.WATCHFUL: Counted.WATCHFUL_SLEEP_US,
}


class PowerMeter:
    """The totals of an ONU's time in operation."""

    __slots__ = ("_cycles", "_energy_j", "_ticks_in", "upstream_waits")

    def __init__(self) -> None:
        self._ticks_in: Counter[PowerState] = Counter()
        self._energy_j = 0.0
        self._cycles = 0
        self.upstream_waits = Waits()
        """Of each frame that has woken the ONU."""

    def add_awake(self, state: PowerState, ticks: int) -> None:
        """Count time at full power, which is also what a start-up takes."""
        self._ticks_in[state] += ticks
        self._energy_j += pmd.ONU_AWAKE_W * to_seconds(ticks)

    def add_cycles(self, cycle: SleepCycle, since: int, until: int) -> None:
        """Count a stretch of time in cycles, however many they are."""
        ends = zip(cycle.times_until(since), cycle.times_until(until), strict=True)
        spent = CycleTimes(*(after - before for before, after in ends))
        low_power = LOW_POWER_STATES[cycle.mode]
        self.add_awake(AWARE_STATES[cycle.mode], spent.aware)
        self.add_awake(low_power, spent.starting)
        self._ticks_in[low_power] += spent.receiving + spent.off
        self._energy_j += pmd.ONU_TRANSMITTER_OFF_W * to_seconds(spent.receiving)
        self._energy_j += pmd.ONU_TRANSCEIVER_OFF_W * to_seconds(spent.off)
        period = cycle.intervals.period
        self._cycles += (until - cycle.began_at) // period - (since - cycle.began_at) // period

    def counters(self) -> dict[str, int]:
        """Return the totals of OMCI class 343."""
        totals: dict[str, int] = {Counted.ENERGY_MJ: round(self._energy_j * 1e3)}
        for mode, counter in _PM_COUNTERS.items():
            totals[counter] = round(to_seconds(self._ticks_in[LOW_POWER_STATES[mode]]) * 1e6)
        return totals

    def report(self) -> JsonObject:
        awake_j = pmd.ONU_AWAKE_W * to_seconds(self._ticks_in.total())
        return {
            "seconds": {state.value: to_seconds(ticks) for state, ticks in self._ticks_in.items() if ticks},
            "cycles": self._cycles,
            "energy_j": round(self._energy_j, 6),
            "saved_j": round(awake_j - self._energy_j, 6) or 0.0,
            "upstream_delay": self.upstream_waits.summary(),
        }
