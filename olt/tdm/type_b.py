"""Type B protection: a spare termination and feeder, which join the tree at a 2:N splitter.

1. When all ONUs fall silent together, or on an order, the active side goes dark and the other lights up. The ONUs
   pass through O6, and keep all that they were assigned.
2. The other feeder has another length, so every ONU's bursts are now out of place, and all by the same time. The OLT
   grants nothing but quiet windows, until one ONU has answered in one and so shown that shift.
3. A broadcast changes every equalization delay by the shift. Each ONU is taken back when a burst comes in its place.
4. One that was not listening is told its own delay again and again, until it answers or its time is up.

Both sides share the port's knowledge of its ONUs, so one `TdmTermination` stands for both.
"""

from collections.abc import Callable, Generator, Iterator
from typing import Literal, NamedTuple

from ...protocol.alarms import Alarm
from ...protocol.sim.clock import FRAME, MILLISECOND, SECOND, Scheduler
from ...protocol.sim.events import EventEmitter
from ..context import Deactivate, OnuCallback, OnuContext, OnuTables
from ..registry import OnuRegistry
from ..states import ACTIVE, SERVING, Trigger
from ..task import Task
from ..termination import Terminations
from .ranging import Ranging
from .schedule import ONU_PROCESSING_TICKS
from .termination import TdmTermination

Cause = Literal["loss", "order", "nobody answers", "silence"]
"""Why the port switches, as the `switchover` event gives it."""

_DARK_TICKS = 4 * FRAME
"""Both sides are dark for this long, since two lit ones would blind every ONU."""
_RESYNCHRONISATION_TICKS = 3 * FRAME
_FALL_BACK_AFTER_TICKS = 30 * MILLISECOND
"""A side on which nobody answers is left again while the ONUs still wait in O6."""
_FIRST_REMINDER_TICKS = 2 * MILLISECOND
_MIN_SILENCE_TICKS = 2 * SECOND
_MAX_SILENCE_TICKS = 8 * SECOND


class TypeBHooks(NamedTuple):
    """What a switch-over needs from the port and its standard."""

    on_departure: Callable[[OnuContext], int]
    """An ONU is about to lose the light. Returns how long it is waited for."""
    give_up: OnuCallback
    deactivate: Deactivate
    recall: Callable[[TdmTermination], object]
    """Broadcasts whatever brings ONUs from O6 back to O5."""
    pause_discovery: Callable[[], object]
    resume_discovery: Callable[[], object]


class TypeBProtection:
    """Which side of one port is active, and the switch-over that is under way."""

    def __init__(
        self,
        scheduler: Scheduler,
        log: EventEmitter,
        terminations: Terminations[TdmTermination],
        onus: OnuRegistry,
        ranging: Ranging,
        tables: OnuTables,
        reminder_interval_ticks: int,
        hooks: TypeBHooks,
    ) -> None:
        self._scheduler = scheduler
        self._log = log
        self._terminations = terminations
        self._onus = onus
        self._ranging = ranging
        self._reminder_interval_ticks = reminder_interval_ticks
        self._hooks = hooks
        self._task = Task(scheduler)
        self.on_spare = False
        self.away: dict[OnuContext, None] = tables.per_activation("away for a switch-over", {})
        self._shift_is_known = False
        self._silence_timer = scheduler.timer(self._check_silence)
        self._silence_ticks = _MIN_SILENCE_TICKS
        for termination in terminations:
            termination.receiver.unconfirmed = self.away

    def set_enabled(self, enabled: bool) -> None:
        """Follow the port, which stays on the same side when it is turned off and on."""
        if enabled:
            self.note_answer()
            return
        self._silence_timer.stop()
        if self._task.running:
            self._task.cancel()
            self._hooks.resume_discovery()

    def switch_over(self, cause: Cause) -> None:
        """Go to the other side, with all ONUs that are in operation."""
        for onu in list(self._onus):
            keeps_waiting = onu in self.away and not self._shift_is_known
            if onu.state is SERVING:
                self._send_away(onu, missed=cause == "loss")
            elif onu.state in ACTIVE and not keeps_waiting:
                self._hooks.deactivate(onu, "was interrupted by a switch-over", hold_off_ticks=0)
        self._shift_is_known = False
        self._hooks.pause_discovery()
        self._task.start(self._switch(cause))

    def take_back(self, onu: OnuContext) -> bool:
        """Return whether an ONU whose burst has come in its place is back from the switch-over."""
        is_back = self._shift_is_known and onu in self.away
        if is_back:
            del self.away[onu]
        return is_back

    def note_answer(self) -> None:
        """Note that the active side hears an ONU in discovery, and so is not the cause of any silence."""
        self._silence_ticks = _MIN_SILENCE_TICKS
        self._silence_timer.start(self._silence_ticks)

    def _check_silence(self) -> None:
        """Try the sides in turn while no ONU is active, since only light from an ONU shows that a feeder is whole."""
        if not any(onu.state in ACTIVE for onu in self._onus):
            self.switch_over("silence")
        self._silence_ticks = min(2 * self._silence_ticks, _MAX_SILENCE_TICKS)
        self._silence_timer.start(self._silence_ticks)

    def _send_away(self, onu: OnuContext, missed: bool) -> None:
        if missed:
            self._terminations.of(onu).alarms.set(Alarm.LOS)
        timeout_ticks = self._hooks.on_departure(onu)
        onu.transition(Trigger.DEPARTED)
        onu.start_timer(timeout_ticks, self._hooks.give_up)
        self.away[onu] = None

    # The procedure

    def _switch(self, cause: Cause) -> Iterator[None]:
        yield from self._light_other_side(cause)
        if found := (yield from self._find_shift()):
            yield from self._shift_all(*found)
        self._hooks.resume_discovery()
        delay_ticks = _FIRST_REMINDER_TICKS
        while self.away:
            for onu in self.away:
                self._terminations.of(onu).probe(onu)
            yield from self._task.wait(delay_ticks)
            delay_ticks = self._reminder_interval_ticks
            if self.away:
                yield from self._remind()

    def _light_other_side(self, cause: Cause) -> Iterator[None]:
        self.on_spare = not self.on_spare
        self._log.emit("switchover", to="spare" if self.on_spare else "working", cause=cause)
        for termination in self._terminations:
            termination.set_lit(False)
            termination.on_spare = self.on_spare
        yield from self._task.wait(_DARK_TICKS)
        for termination in self._terminations:
            if self.away:  # the other receiver has missed nobody yet
                termination.alarms.clear(Alarm.LOS)
            termination.set_lit(not termination.outage)
        yield from self._task.wait(_RESYNCHRONISATION_TICKS)

    def _find_shift(self) -> Generator[None, None, tuple[OnuContext, int] | None]:
        """Return the first ONU that answers and how late its burst came, or None if all have been given up."""
        fall_back_at: int | None = self._scheduler.now + _FALL_BACK_AFTER_TICKS
        while self.away:
            self._recall()
            for onu in sorted(self.away, key=lambda onu: onu.sleep_mode is not None):
                lateness_ticks = (yield from self._ranging.time_burst(onu, self._task)) if onu in self.away else None
                if lateness_ticks is not None:
                    return onu, lateness_ticks
            some_sleep = any(onu.sleep_mode for onu in self.away)
            if self.away and fall_back_at and self._scheduler.now >= fall_back_at and not some_sleep:
                fall_back_at = None
                yield from self._light_other_side("nobody answers")
        return None

    def _shift_all(self, ranged: OnuContext, lateness_ticks: int) -> Iterator[None]:
        for onu in list(self._onus):
            if onu.state in ACTIVE and onu not in self.away:  # it was found on this side, and must not be shifted
                self._hooks.deactivate(onu, "was interrupted by a switch-over", hold_off_ticks=0)
        self._ranging.shift(list(self.away), ranged, lateness_ticks)
        yield from self._wait_until_obeyed()
        self._shift_is_known = True

    def _remind(self) -> Iterator[None]:
        self._recall()
        for onu in self.away:
            self._ranging.repeat_delay(onu)
        yield from self._wait_until_obeyed()

    def _recall(self) -> None:
        for termination in self._terminations:
            self._hooks.recall(termination)

    def _wait_until_obeyed(self) -> Iterator[None]:
        for termination in self._terminations:
            termination.after_broadcasts(self._task.resumer())
        for _ in self._terminations:
            yield
        yield from self._task.wait(ONU_PROCESSING_TICKS)
