"""Finds the ONUs that transmit out of turn: it stops all ONUs, and then lets them back one by one.

Stopping one at a time would never bring darkness if there were two rogues.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from typing import NamedTuple

from ...protocol.alarms import Alarm, AlarmSet
from ...protocol.sim.clock import FRAME, SECOND, Scheduler
from ..context import OnuContext
from ..states import OnuState
from ..task import Task
from ..termination import Terminations
from .burst_profiles import BurstProfiles
from .schedule import ONU_PROCESSING_TICKS, QuietWindow
from .termination import TdmTermination

_AFTERGLOW_TICKS = 12 * FRAME
"""Light that was launched before an order may arrive for this long after it."""
_PAUSE_BETWEEN_SEARCHES_TICKS = 10 * SECOND


class RogueHooks(NamedTuple):
    """What a search may do to the port and its ONUs."""

    disable: Callable[[bytes, str], OnuContext]
    enable: Callable[[bytes], object]
    on_begin: Callable[[], object]
    on_end: Callable[[], object]


class RogueIsolation:
    """One port's search."""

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
        self._search = Task(scheduler)
        self._stopped: dict[OnuContext, int] = {}
        """The suspects that the search has disabled, each with its `epoch` since then."""
        self._light_seen_at = 0

    def handle_continuous_light(self) -> None:
        """Note light that has lasted longer than any burst may, and begin a search unless one is under way."""
        self._light_seen_at = self._scheduler.now
        if not self._search.running:
            self._port_alarms.set(Alarm.TIA)
            self._hooks.on_begin()
            self._search.start(self._isolate())

    def end(self) -> None:
        """End the search, if there is one, and let its suspects back."""
        if self._search.running:
            self._search.cancel()
            self._enable_suspects()
            self._port_alarms.clear(Alarm.TIA)
            self._hooks.on_end()

    def _isolate(self) -> Iterator[None]:
        yield from self._search.wait(_AFTERGLOW_TICKS)
        while not (yield from self._is_dark()) and not (yield from self._sift()):
            self._enable_suspects()
            yield from self._search.wait(_PAUSE_BETWEEN_SEARCHES_TICKS)
        self.end()

    def _sift(self) -> Generator[None, None, bool]:
        """Leave only the rogues disabled. Return False if the light does not go out even when they are."""
        suspects = [onu for onu in self._onus if onu.state is not OnuState.DISABLED]
        suspects.sort(key=lambda onu: onu.onu_id or 0)
        for suspect in suspects:
            self._stop(suspect.serial)
        if not (yield from self._is_dark_after_orders()):
            return False
        for suspect in list(self._stopped):
            if not self._enable(suspect) or (yield from self._is_dark_after_orders()):
                continue
            rogue = self._stop(suspect.serial)
            if not (yield from self._is_dark_after_orders()):
                return False
            del self._stopped[rogue]
            if rogue.state is OnuState.DISABLED:
                rogue.why = "was isolated by the OLT for transmitting out of turn"
                rogue.alarms.set(Alarm.TIA)
                rogue.log.emit("rogue_isolated")
        return True

    def _stop(self, serial: bytes) -> OnuContext:
        onu = self._hooks.disable(serial, "was stopped while the OLT looks for a rogue ONU")
        self._stopped[onu] = onu.epoch
        return onu

    def _enable(self, suspect: OnuContext) -> bool:
        """Let a suspect back and return True, unless the operator has disabled it too in the meantime."""
        is_ours = self._stopped.pop(suspect) == suspect.epoch
        if is_ours:
            self._hooks.enable(suspect.serial)
        return is_ours

    def _enable_suspects(self) -> None:
        for suspect in list(self._stopped):
            self._enable(suspect)

    def _is_dark_after_orders(self) -> Generator[None, None, bool]:
        for termination in self._terminations:
            termination.after_broadcasts(self._search.resumer())
        for _ in self._terminations:
            yield
        yield from self._search.wait(ONU_PROCESSING_TICKS + _AFTERGLOW_TICKS)
        return (yield from self._is_dark())

    def _is_dark(self) -> Generator[None, None, bool]:
        """Grant an Alloc-ID that nobody has on every channel, so that any light is a rogue's."""
        began = self._scheduler.now
        for termination in self._terminations:
            grant = termination.window_grant(self._unassigned_alloc_id, self._profiles.upstreams[0])
            window = QuietWindow("rogue search", [grant], self._search.resumer(), grant.start_ticks)
            termination.open_window(window, not_before=began + FRAME)
        for _ in self._terminations:
            yield
        yield from self._search.wait(_AFTERGLOW_TICKS)
        return self._light_seen_at < began
