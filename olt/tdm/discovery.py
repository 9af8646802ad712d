"""Serial number acquisition: asks unregistered ONUs who they are, often while it hears any and seldom otherwise."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from ...protocol import pmd
from ...protocol.codec.records import Record
from ...protocol.link.light import Reception
from ...protocol.sim.clock import FRAME, MILLISECOND, NEVER, Scheduler
from ...protocol.tc.framing import Grant
from ..ploam.codec import PloamCodec
from .schedule import ONU_PROCESSING_TICKS, QuietWindow
from .termination import TdmTermination

_MIN_INTERVAL_TICKS = 2 * FRAME
_BACKOFF_FACTOR = 4
_RESTART_DELAY_TICKS = 4 * FRAME
_ANNOUNCE_INTERVAL_TICKS = 8 * MILLISECOND
_MAX_GARBLED_ROUNDS = 120
"""Enough for a full port to collide its way in, or for an ONU to try each power mode."""


class DiscoveryHooks(NamedTuple):
    """What a round needs from the port and its standard."""

    announce: Callable[[TdmTermination], object]
    """Broadcasts what a new ONU must know in order to send."""
    serial_grants: Callable[[TdmTermination], list[Grant]]
    on_answer: Callable[[TdmTermination, Record, Reception], bool]
    """Takes one message, and says whether it brought an ONU nearer to service."""


class Discovery:
    """Runs rounds of announcement and quiet window on all of a port's channels.

    ONUs answer after a random delay, so a collision in one round is unlikely to repeat in the next. Rounds follow each
    other closely while they make progress or hear garbled light, and then back off to `max_interval_ticks`.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        terminations: Iterable[TdmTermination],
        codec: PloamCodec,
        hooks: DiscoveryHooks,
        max_interval_ticks: int,
        max_silent_rounds: int = 0,
    ) -> None:
        """Backing off begins after `max_silent_rounds` in which nothing at all was heard."""
        self._scheduler = scheduler
        self._terminations = terminations
        self._codec = codec
        self._hooks = hooks
        self._max_interval_ticks = max_interval_ticks
        self._max_silent_rounds = max_silent_rounds
        self._timer = scheduler.timer(self._begin_round)
        self._interval_ticks = _MIN_INTERVAL_TICKS
        self._announced_at = -NEVER
        self._fruitless_rounds = 0
        self._in_round = False
        self._channels_awaited = 0
        self._made_progress = False
        self._heard_garble = False
        self._slow_downs: set[str] = set()

    def reset_backoff(self) -> None:
        """Begin a round soon, since there is reason to think that an ONU waits."""
        if self._slow_downs:
            return
        self._interval_ticks = _MIN_INTERVAL_TICKS
        self._fruitless_rounds = 0
        self.announce_again()
        if not self._in_round:
            self._timer.start_at(min(self._timer.due, self._scheduler.now + _RESTART_DELAY_TICKS))

    def slow_down(self, cause: str) -> None:
        """Keep to the longest interval until `speed_up` is given the same cause, such as a rogue's light."""
        self._slow_downs.add(cause)
        if not self._in_round:
            self._timer.start(self._max_interval_ticks)

    def speed_up(self, cause: str) -> None:
        self._slow_downs.discard(cause)
        self.reset_backoff()

    def announce_again(self) -> None:
        """Begin the next round with an announcement, however recent the last."""
        self._announced_at = -NEVER

    def stop(self) -> None:
        self._timer.stop()

    def _begin_round(self) -> None:
        lit = [termination for termination in self._terminations if termination.lit]
        if not lit:
            return
        self._in_round = True
        self._made_progress = False
        self._heard_garble = False
        self._channels_awaited = len(lit)
        announcing = self._scheduler.now - self._announced_at >= _ANNOUNCE_INTERVAL_TICKS
        if announcing:
            self._announced_at = self._scheduler.now
        for termination in lit:
            if announcing:
                self._hooks.announce(termination)
            # This also waits for the Assign_ONU-ID messages of the last round, so that those ONUs keep quiet.
            termination.after_broadcasts(partial(self._channel_ready, lit))

    def _channel_ready(self, lit: Sequence[TdmTermination]) -> None:
        self._channels_awaited -= 1
        if not self._channels_awaited:
            self._channels_awaited = len(lit)
            self._listen(lit)

    def _listen(self, terminations: Sequence[TdmTermination]) -> None:
        """Open a quiet window on all channels at once, since a poorly calibrated laser may land on any."""
        not_before = self._scheduler.now + ONU_PROCESSING_TICKS
        frame_time = max(termination.schedule.first_free_frame(not_before) for termination in terminations)
        for termination in terminations:
            grants = self._hooks.serial_grants(termination)
            last_end_ticks = max(grant.start_ticks + termination.framing.burst_ticks(grant) for grant in grants)
            on_closed = partial(self._read_window, termination)
            termination.open_window(
                QuietWindow("discovery", grants, on_closed, pmd.RANDOM_DELAY + last_end_ticks), frame_time
            )

    def _read_window(self, termination: TdmTermination, window: QuietWindow) -> None:
        answers = [(reception, termination.receiver.read_ploam(window, reception)) for reception in window.receptions]
        self._take_answers(termination, answers)

    def _take_answers(self, termination: TdmTermination, answers: Sequence[tuple[Reception, bytes | None]]) -> None:
        """Take each light that one channel's window caught, with its PLOAM message if one could be read."""
        for reception, data in answers:
            messages = self._codec.decode_unkeyed(data) if data else []
            if not messages:
                self._heard_garble = True
            for message in messages:
                if self._hooks.on_answer(termination, message.body, reception):
                    self._made_progress = True
        self._channels_awaited -= 1
        if not self._channels_awaited:
            self._end_round()

    def _end_round(self) -> None:
        self._in_round = False
        self._fruitless_rounds = 0 if self._made_progress else self._fruitless_rounds + 1
        longest = self._max_interval_ticks
        if self._slow_downs:
            self._interval_ticks = longest
        elif self._fruitless_rounds <= (_MAX_GARBLED_ROUNDS if self._heard_garble else self._max_silent_rounds):
            self._interval_ticks = _MIN_INTERVAL_TICKS
        else:
            self._interval_ticks = min(_BACKOFF_FACTOR * self._interval_ticks, longest)
        if self._interval_ticks == longest:  # idle ports fall into step, so that they share their frames
            self._timer.start_at((self._scheduler.now // longest + 1) * longest)
        else:
            self._timer.start(self._interval_ticks)
