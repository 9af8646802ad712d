"""Carries out an activation table of `states`, and runs its timers."""

from collections.abc import Callable
from functools import cache
from operator import attrgetter

from ..protocol import pmd
from ..protocol.sim.clock import MILLISECOND
from .counters import Counted
from .environment import Environment
from .states import OPERATING, State, Stimulus, Table

_DEFAULT_TO3 = 10 * MILLISECOND
_ROLLBACKS = {Stimulus.TO4: Stimulus.TO4_ROLLBACK, Stimulus.TO5: Stimulus.TO5_ROLLBACK}
_TUNING_MARGIN = 100 * MILLISECOND
"""What TO4 and TO5 allow by default, beyond the tuning itself."""

_action_finder = cache(attrgetter)


class StateMachine:
    """The activation state of one ONU, which only `fire` changes."""

    __slots__ = ("_entered", "_env", "_table", "_target", "state")

    def __init__(self, env: Environment, table: Table, target: object, entered: Callable[[], None]) -> None:
        """The table's actions are looked up in `target`. `entered` runs after those of a change of state."""
        self._env = env
        self._table = table
        self._target = target
        self._entered = entered
        self.state = State.OFF

    def fire(self, stimulus: Stimulus, cause: object = None) -> bool:
        """Apply a stimulus, and return whether the table lists it for the present state.

        Each action is given `cause`: the message or grant behind the stimulus, if there is one.
        """
        before = self.state
        transition = self._table.get((before, stimulus))
        if transition is None:
            return False
        to, actions = transition
        if to is not before:
            self._change_state(to, stimulus)
        for action in actions:
            _action_finder(action)(self._target)(cause)
        if to is not before and self.state is to:  # an action may have fired another stimulus
            self._entered()
        return True

    def _change_state(self, to: State, stimulus: Stimulus) -> None:
        env = self._env
        before = self.state
        self.state = to
        env.signals.changed = True
        if before.main == to.main:
            env.log.emit("substate", **{"from": before.value, "to": to.value}, cause=stimulus.value)
        else:
            substate = {"substate": to.value} if to.value != to.main else {}
            env.log.emit("state", **{"from": before.main, "to": to.main}, **substate, cause=stimulus.value)
        if (before in OPERATING) != (to in OPERATING) and before is not State.O4:
            env.signals.wants_poll = True  # the skipped polls would now go unanswered, or be answered again
        if to is State.O6:
            env.counted[Counted.LODS_EVENTS] += 1
        elif before is State.O6:
            env.counted[Counted.LODS_RESTORED if to in OPERATING else Counted.LODS_REACTIVATIONS] += 1


class ActivationTimers:
    """TO1 to TO6 and TOZ. No two of them run together, so starting one stops the last."""

    __slots__ = ("_expiry", "_machine", "_settings", "_timer", "may_roll_back")

    def __init__(self, env: Environment, machine: StateMachine) -> None:
        self._settings = env.settings
        self._machine = machine
        self._expiry = Stimulus.TO1
        self._timer = env.scheduler.timer(self._expire)
        self.may_roll_back: Callable[[], bool] | None = None
        """A tunable ONU's: whether it may still return to the channel that it has left."""

    @property
    def to3_ticks(self) -> int:
        return self._settings.timers.to3 or _DEFAULT_TO3

    def stop(self, _cause: object = None) -> None:
        self._timer.stop()

    def start_to1(self, _cause: object = None) -> None:
        self._start(Stimulus.TO1, self._settings.timers.to1)

    def start_to2(self, _cause: object = None) -> None:
        self._start(Stimulus.TO2, self._settings.timers.to2)

    def start_to3(self, _cause: object = None) -> None:
        self._start(Stimulus.TO3, self.to3_ticks)

    def start_to4(self, _cause: object = None) -> None:
        """Allow for tuning there and back, since the ONU may roll back."""
        self._start(Stimulus.TO4, self._settings.timers.to4 or 2 * self._max_tuning_ticks + _TUNING_MARGIN)

    def start_to5(self, _cause: object = None) -> None:
        self._start(Stimulus.TO5, self._settings.timers.to5 or self._max_tuning_ticks + _TUNING_MARGIN)

    def start_to6(self, _cause: object = None) -> None:
        self._start(Stimulus.TO6, self._settings.timers.to6)

    def start_toz(self, _cause: object = None) -> None:
        self._start(Stimulus.TOZ, self._settings.timers.toz)

    @property
    def _max_tuning_ticks(self) -> int:
        assert self._settings.tunable
        return pmd.TUNING_CLASSES[self._settings.tunable.tuning_class].max_ticks

    def _start(self, expiry: Stimulus, duration_ticks: int) -> None:
        self._expiry = expiry
        self._timer.start(duration_ticks)

    def _expire(self) -> None:
        rolls_back = self._expiry in _ROLLBACKS and self.may_roll_back and self.may_roll_back()
        self._machine.fire(_ROLLBACKS[self._expiry] if rolls_back else self._expiry)
