"""The tunable filter in front of a receiver."""

from collections.abc import Callable, Sequence

from ...protocol.sim.clock import MILLISECOND
from ..environment import Environment
from .receiver import Receiver

_DWELL = 2 * MILLISECOND
"""How long a channel has to show its frames."""


class Tuner:
    """Moves a receiver from channel to channel, which takes time, and reports a channel that shows no frames."""

    __slots__ = (
        "_arrived", "_channel_unusable", "_dwell_timer", "_receiver", "_signals", "_tunable", "_tuning_timer",
        "channel",
    )  # fmt: skip

    def __init__(
        self, env: Environment, receiver: Receiver, arrived: Callable[[], None], channel_unusable: Callable[[], None]
    ) -> None:
        assert env.settings.tunable
        self._tunable = env.settings.tunable
        self._signals = env.signals
        self._receiver = receiver
        self._arrived = arrived
        self._channel_unusable = channel_unusable
        self._tuning_timer = env.scheduler.timer(self._arrive)
        self._dwell_timer = env.scheduler.timer(self._end_dwell)
        self.channel = self._tunable.first_channel
        """The channel that the receiver is on, or is moving to."""
        receiver.channel = self.channel

    @property
    def reachable(self) -> Sequence[int]:
        return self._tunable.reachable or range(1, self._tunable.plan.channels + 1)

    @property
    def usable_channels(self) -> int:
        """How many of the reachable channels have light on which the receiver could synchronise."""
        return sum(map(self._receiver.usable, self.reachable))

    @property
    def dwelling(self) -> bool:
        return self._dwell_timer.running

    def tune(self, channel: int) -> None:
        self.channel = channel
        self._dwell_timer.stop()
        self._receiver.tune(None)
        self._tuning_timer.start(self._tunable.tuning_ticks)
        self._signals.changed = True

    def try_next_channel(self, _cause: object = None) -> None:
        higher = (channel for channel in self.reachable if channel > self.channel)
        self.tune(next(higher, self.reachable[0]))

    def start_dwell(self) -> None:
        """Give the present channel time to show its frames. A tuner that is moving does so when it arrives."""
        if not self._tuning_timer.running:
            self._dwell_timer.start(_DWELL)

    def _arrive(self) -> None:
        self._receiver.tune(self.channel)
        self._dwell_timer.start(_DWELL)
        self._signals.changed = True
        self._arrived()

    def _end_dwell(self) -> None:
        if not self._receiver.usable(self.channel):
            self._channel_unusable()
