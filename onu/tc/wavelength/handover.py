"""Moving an ONU to another channel: on the OLT's order, or to its protection channel after a loss."""

from collections.abc import Callable
from typing import NamedTuple

from ....protocol.sim.clock import FRAME, to_seconds
from ....protocol.xgtc.ngpon2_ploam import RollbackReason, TuningControl
from ...counters import Counted, count_reasons
from ...environment import Environment
from ...optics.laser import Laser
from ...optics.receiver import Receiver
from ...optics.tuner import Tuner
from ...state_machine import ActivationTimers, StateMachine
from ...states import State, Stimulus
from .channels import ChannelTable, Profile, upstream_ghz

_SFC_MODULUS = 0x10000
"""An order names its frame by the low 16 bits of the superframe counter."""


def is_in_future(receiver: Receiver, scheduled_sfc: int) -> bool:
    """Tell whether the frame that an order names is still to come."""
    return 0 < _frames_until(receiver, scheduled_sfc) < _SFC_MODULUS // 2


def scheduled_ticks(receiver: Receiver, scheduled_sfc: int) -> int:
    """Return the moment just before the frame that an order names arrives."""
    return receiver.frame_arrival + _frames_until(receiver, scheduled_sfc) * FRAME - 1


def _frames_until(receiver: Receiver, scheduled_sfc: int) -> int:
    return (scheduled_sfc - receiver.frame_counter) % _SFC_MODULUS


class Order(NamedTuple):
    """A Tuning_Control that asks the ONU to tune, and its sequence number."""

    body: TuningControl
    seq: int


class Move(NamedTuple):
    """A change of channel that is planned or under way."""

    source: int
    target: int
    source_ghz: float
    target_ghz: float
    may_roll_back: bool = False
    started_at: int = 0
    device_ticks: int = 0
    """The time spent in tuning itself."""
    failure: int = 0
    """The `RollbackReason`, once it is on its way back."""
    order_seq: int | None = None
    """The sequence number of its Tuning_Control; None if nobody ordered it."""


class Handover:
    """Carries out one move at a time, from its scheduling to its confirmation or rollback."""

    __slots__ = (
        "_channels", "_env", "_laser", "_leaving", "_machine", "_receiver", "_start_timer", "_timers", "_tuner",
        "move", "protection",
    )  # fmt: skip

    def __init__(
        self,
        env: Environment,
        machine: StateMachine,
        timers: ActivationTimers,
        receiver: Receiver,
        tuner: Tuner,
        laser: Laser,
        channels: ChannelTable,
        leaving: Callable[[bool], None],
    ) -> None:
        """`leaving` is called as the ONU starts to tune, with whether its receiver moves too."""
        self._env = env
        self._machine = machine
        self._timers = timers
        self._receiver = receiver
        self._tuner = tuner
        self._laser = laser
        self._channels = channels
        self._leaving = leaving
        self._start_timer = env.scheduler.timer(self._start)
        self.move: Move | None = None
        self.protection: Profile | None = None
        """The channel to go to if the one in use fails."""
        timers.may_roll_back = self._may_roll_back

    def reset(self) -> None:
        self.move = None
        self.protection = None
        self.cancel_schedule()

    def cancel_schedule(self) -> None:
        self._start_timer.stop()

    def plan(self, down: Profile, up: Profile, may_roll_back: bool = False) -> Move:
        own = self._channels.own
        assert own
        target = self._channels.channel_of(down.pon_id)
        return Move(self._tuner.channel, target, upstream_ghz(own), upstream_ghz(up), may_roll_back)

    # Actions of the state tables

    def schedule(self, order: Order) -> None:
        body = order.body
        down = self._channels.find(body.target_down_pon_id)
        up = self._channels.find(body.target_up_pon_id)
        assert down and up
        self.move = self.plan(down, up, body.rollback)._replace(order_seq=order.seq)
        self._start_timer.start_at(scheduled_ticks(self._receiver, body.scheduled_sfc))

    def start_to2_or_to3(self, _cause: object = None) -> None:
        """Wait for the lost channel to return, and only briefly if there is a protection channel."""
        if self.protection:
            self._timers.start_to3()
        else:
            self._timers.start_to2()

    def choose_protection(self, _cause: object = None) -> None:
        assert self.protection
        lost_at = self._env.scheduler.now - self._timers.to3_ticks
        self.move = self.plan(self.protection, self.protection)._replace(started_at=lost_at)

    def tune(self, move: Move | None) -> None:
        """Tune to the target of this move or of the present one, or back to its source if it has failed."""
        move = move or self.move
        tunable = self._env.settings.tunable
        assert move and tunable
        self.move = move._replace(device_ticks=move.device_ticks + tunable.tuning_ticks)
        self._laser.aim(move.source_ghz if move.failure else move.target_ghz)
        self._laser.ready_at = self._env.scheduler.now + tunable.tuning_ticks
        receiver_moves = self._machine.state is not State.O9
        self._leaving(receiver_moves)
        if receiver_moves:
            self._tuner.tune(move.source if move.failure else move.target)

    def roll_back(self, reason: RollbackReason) -> None:
        if self.move and self._may_roll_back():
            self.tune(self.move._replace(failure=reason))

    def roll_back_for_darkness(self, _cause: object = None) -> None:
        self.roll_back(RollbackReason.COM_DS)

    def roll_back_for_silence(self, _cause: object = None) -> None:
        self.roll_back(RollbackReason.US_TUNR)

    def _may_roll_back(self) -> bool:
        return self.move is not None and self.move.may_roll_back and not self.move.failure

    def finish(self, _cause: object = None) -> None:
        move = self.move
        if move is None:
            return
        self.move = None
        if move.failure:
            self._env.counted[Counted.TUNING_ROLLBACKS] += 1
            count_reasons(self._env.counted, "rollback", RollbackReason(move.failure))
        elif move.order_seq is not None:
            self._env.counted[Counted.TUNING_COMPLETED] += 1
        self._env.log.emit(
            "rolled_back" if move.failure else "tuned",
            **{"from": move.source, "to": move.target},
            device_s=to_seconds(move.device_ticks),
            outage_s=to_seconds(self._env.scheduler.now - move.started_at),
        )

    def fail_for_darkness(self, _cause: object = None) -> None:
        self._count_failure(Counted.TUNING_TARGET_NOT_FOUND)

    def fail_for_silence(self, _cause: object = None) -> None:
        self._count_failure(Counted.TUNING_NO_FEEDBACK)

    def _count_failure(self, cause: Counted) -> None:
        if self.move and self.move.order_seq is not None:
            self._env.counted[Counted.TUNING_FAILED] += 1
            self._env.counted[cause] += 1

    def _start(self) -> None:
        if move := self.move:
            stimulus = Stimulus.TUNE_TRANSMITTER if move.target == move.source else Stimulus.TUNE_RECEIVER
            self._machine.fire(stimulus, move._replace(started_at=self._env.scheduler.now))
