"""Finds an ONU that transmits out of turn, by stopping one ONU after another until the light goes out."""

from collections.abc import Callable, Generator, Iterable, Iterator
from typing import NamedTuple

from ...protocol.alarms import Alarm, AlarmSet
from ...protocol.sim.clock import FRAME, SECOND, Scheduler
from ..context import OnuContext
from ..states import OnuState
from ..termination import Terminations
from .burst_profiles import BurstProfiles
from .schedule import ONU_PROCESSING_TICKS, QuietWindow
from .termination import TdmTermination

_AFTERGLOW_TICKS = 12 * FRAME
"""Light that was launched before an order may arrive for this long after it."""
_PAUSE_BETWEEN_SEARCHES_TICKS = 10 * SECOND


class RogueHooks(NamedTuple):
    """What a search may do to the port's ONUs."""

    disable: Callable[[bytes, str], object]
    enable: Callable[[bytes], object]
    clear_hold_off: Callable[[], object]


class RogueIsolation:
    """One port's search. Its steps are generators: each arranges for `_resume` to be called, and yields until then."""

    def __init__(
        self,
        scheduler: Scheduler,
        terminations: Terminations[TdmTermination],
        profiles: BurstProfiles,
        onus: Iterable[OnuContext],
        port_alarms: AlarmSet,
        unassigned_alloc_id: int,
        hooks: RogueHooks,
    ) -> None:
        self._scheduler = scheduler
        self._terminations = terminations
        self._profiles = profiles
        self._onus = onus
        self._port_alarms = port_alarms
        self._unassigned_alloc_id = unassigned_alloc_id
        self._hooks = hooks
        self._timer = scheduler.timer(self._resume)
        self._search: Iterator[None] | None = None
        self._light_seen_at = 0

    def handle_continuous_light(self) -> None:
        """Note light that has lasted longer than any burst may, and begin a search unless one is under way."""
        self._light_seen_at = self._scheduler.now
        if self._search is None:
            self._port_alarms.set(Alarm.TIA)
            self._search = self._isolate()
            self._resume()

    def _resume(self) -> None:
        if self._search:
            next(self._search, None)

    def _isolate(self) -> Iterator[None]:
        while not (yield from self._try_each_onu()):
            yield from self._wait(_PAUSE_BETWEEN_SEARCHES_TICKS)
        self._search = None
        self._port_alarms.clear(Alarm.TIA)
        self._hooks.clear_hold_off()

    def _try_each_onu(self) -> Generator[None, None, bool]:
        """Return whether the light has gone out, by itself or because its source is now disabled."""
        suspects = [onu for onu in self._onus if onu.state is not OnuState.DISABLED]
        suspects.sort(key=lambda onu: onu.onu_id or 0, reverse=True)
        yield from self._wait(_AFTERGLOW_TICKS)
        if (yield from self._is_dark()):
            return True
        while suspects:
            suspect = suspects.pop()
            self._hooks.disable(suspect.serial, "was stopped while the OLT looks for a rogue ONU")
            self._terminations.of(suspect).after_broadcasts(self._resume)
            yield
            yield from self._wait(ONU_PROCESSING_TICKS + _AFTERGLOW_TICKS)
            if (yield from self._is_dark()):
                suspect.why = "was isolated by the OLT for transmitting out of turn"
                suspect.alarms.set(Alarm.TIA)
                suspect.log.emit("rogue_isolated")
                return True
            self._hooks.enable(suspect.serial)
        return False

    def _is_dark(self) -> Generator[None, None, bool]:
        """Grant an Alloc-ID that nobody has on every channel, so that any light is the rogue's."""
        began = self._scheduler.now
        for termination in self._terminations:
            grant = termination.window_grant(self._unassigned_alloc_id, self._profiles.upstreams[0])
            window = QuietWindow("rogue search", [grant], lambda _: self._resume(), grant.start_ticks)
            termination.open_window(window, not_before=began + FRAME)
        for _ in self._terminations:
            yield
        yield from self._wait(_AFTERGLOW_TICKS)
        return self._light_seen_at < began

    def _wait(self, delay_ticks: int) -> Iterator[None]:
        self._timer.start(delay_ticks)
        yield
