"""Changing the line rate of a PtP WDM ONU."""

from typing import NamedTuple

from ....protocol import pmd
from ....protocol.sim.clock import to_seconds
from ....protocol.tc import ptp
from ....protocol.xgtc.ngpon2_ploam import TuningControlCode, TuningResponseCode
from ....protocol.xgtc.ptp_ploam import RateControl, RateRefusal, RateResponse
from ...environment import Environment
from ...optics.receiver import Receiver
from ...state_machine import ActivationTimers, StateMachine
from ...states import OPERATING, Stimulus
from ..wavelength.handover import is_in_future, scheduled_ticks

_MAX_ATTEMPTS = 2
"""How often it announces itself at a new rate before it rolls back."""


class _Change(NamedTuple):
    """A change of rate class that is planned or under way."""

    source: int
    target: int
    may_roll_back: bool
    started_at: int = 0
    failed: bool = False


class LineRate:
    """The rate class in use, and its change on the OLT's Rate_Control."""

    __slots__ = (
        "_change", "_env", "_first_class", "_machine", "_receiver", "_start_timer", "_timers", "optics", "rate_class",
    )  # fmt: skip

    def __init__(self, env: Environment, machine: StateMachine, timers: ActivationTimers, receiver: Receiver) -> None:
        self._env = env
        self._machine = machine
        self._timers = timers
        self._receiver = receiver
        self.optics = env.settings.optics
        """The transceiver's figures at the rate in use."""
        self.rate_class = ptp.rate_class_of(self.optics.down)
        self._first_class = self.rate_class
        self._change: _Change | None = None
        self._start_timer = env.scheduler.timer(lambda: machine.fire(Stimulus.CHANGE_RATE))

    @property
    def changing(self) -> bool:
        return self._change is not None

    def cancel(self) -> None:
        """Forget the change, and stay at the rate in use."""
        self._change = None
        self._start_timer.stop()

    def reset(self) -> None:
        self.cancel()
        self._set_class(self._first_class)

    def handle(self, body: RateControl, busy: bool) -> RateResponse | None:
        """Act on Rate_Control, and return the answer if one is due. An ONU is `busy` during a handover."""
        if body.operation == TuningControlCode.COMPLETE_D and self.changing:
            self._machine.fire(Stimulus.CONFIRMED)
        if body.operation != TuningControlCode.REQUEST or self._machine.state not in OPERATING:
            return None
        refusal = self._refusal(body, busy)
        if not refusal and not self._machine.fire(Stimulus.RATE_REQUEST, body):
            self.schedule(body)  # a repeated or changed order
        return RateResponse(operation=TuningResponseCode.NACK if refusal else TuningResponseCode.ACK, reason=refusal)

    def check_new_rate(self, attempts: int) -> None:
        """Roll back, if that is allowed, when the OLT does not answer or the errors are too many."""
        change = self._change
        if change is None or change.failed or not change.may_roll_back:
            return
        if attempts > _MAX_ATTEMPTS or self._receiver.error_ratio > self.optics.down.reference_ber:
            self._change = change._replace(failed=True)
            self._set_class(change.source)
            self._timers.start_to5()

    def arrival_message(self) -> RateResponse:
        """Return the message which says that the change is done, or undone."""
        if self._change and self._change.failed:
            return RateResponse(operation=TuningResponseCode.ROLLBACK, reason=RateRefusal.NO_SYNCHRONIZATION)
        return RateResponse(operation=TuningResponseCode.COMPLETE_U)

    # Actions of the state table

    def schedule(self, order: RateControl) -> None:
        self._change = _Change(self.rate_class, _ordered_class(order), order.rollback)
        self._start_timer.start_at(scheduled_ticks(self._receiver, order.scheduled_sfc))

    def switch(self, _cause: object = None) -> None:
        assert self._change
        self._change = self._change._replace(started_at=self._env.scheduler.now)
        self._set_class(self._change.target)

    def finish(self, _cause: object = None) -> None:
        change = self._change
        if change is None:
            return
        self._change = None
        self._env.log.emit(
            "rate_rolled_back" if change.failed else "rate_changed",
            **{"from": change.source, "to": change.target},
            outage_s=to_seconds(self._env.scheduler.now - change.started_at),
        )

    def _refusal(self, order: RateControl, busy: bool) -> RateRefusal:
        light = self._receiver.light
        if _ordered_class(order) not in pmd.PTP_RATE_CLASSES_MBPS or light is None:
            return RateRefusal.DOWNSTREAM_UNSUPPORTED
        link = ptp.at_rate_class(self.optics, _ordered_class(order)).down
        if not link.sensitivity_dbm <= light.power_mdbm / 1000 <= link.overload_dbm:
            return RateRefusal.DOWNSTREAM_UNSUPPORTED
        if order.up_rate != order.down_rate:
            return RateRefusal.UPSTREAM_UNSUPPORTED
        if busy or not is_in_future(self._receiver, order.scheduled_sfc):
            return RateRefusal.NOT_READY
        return RateRefusal.NONE

    def _set_class(self, rate_class: int) -> None:
        if rate_class != self.rate_class:
            self.rate_class = rate_class
            self.optics = ptp.at_rate_class(self.optics, rate_class)
            self._receiver.set_link(self.optics.down)


def _ordered_class(order: RateControl) -> int:
    return order.down_rate + 1  # the message counts from 0
