"""Handover: moves an ONU to another channel without a new activation.

    OLT                                      ONU
    Tuning_Control (request, at frame n) -->
                                         <-- Tuning_Response (ACK, or NACK with reasons)
    at frame n the ONU is TUNING             tunes; if it finds no light there, it may tune back
                                         <-- Tuning_Response (Complete_u, or ROLLBACK), until confirmed
    Tuning_Control (Complete_d)          -->

PtP WDM changes an ONU's rate by the same exchange, with Rate_Control and Rate_Response.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, Generic, Literal, TypeVar

from ...protocol.codec.records import Record
from ...protocol.sim.clock import FRAME
from ...protocol.tc.ploam import Ploam
from ...protocol.xgtc import ngpon2_ploam as ploam
from ...protocol.xgtc.ngpon2_ploam import TuningControlCode, TuningResponseCode
from ...protocol.xgtc.ptp_ploam import RateRefusal, RateResponse
from ..context import OnuCallback, OnuContext, OnuTables
from ..ploam.answers import repeats_seq
from ..ploam.transactions import PloamTransactions, Procedure, Request
from ..settings import KnownOnu
from ..states import OnuState, Trigger
from ..termination import ChannelTermination, Terminations
from .tuning_time import max_tuning_ticks

Outcome = Literal["complete", "refused", "rolled back", "not obeyed", "timed out", "abandoned"]
ARRIVALS = (TuningResponseCode.COMPLETE_U, TuningResponseCode.ROLLBACK)
"""The answers with which an ONU says that it has finished tuning."""
_SCHEDULED_SFC_MASK = 0xFFFF

_Termination = TypeVar("_Termination", bound=ChannelTermination)


@dataclass(slots=True, eq=False)
class Change:
    """One order to tune or to change the rate, and how it ended."""

    channel: int | None
    """The target; None for a change of rate."""
    may_roll_back: bool = False
    outcome: Outcome | None = None
    reasons: list[str] = field(default_factory=list)
    """The ONU's, for a refusal or a rollback."""


class Handover(ABC, Generic[_Termination]):
    """The changes that are under way on one port: at most one for each ONU."""

    slack_ticks: ClassVar[int]
    """Allowed beyond the laser's way there and back."""

    def __init__(
        self,
        terminations: Terminations[_Termination],
        transactions: PloamTransactions,
        tables: OnuTables,
        known: Mapping[bytes, KnownOnu],
        locks_wavelengths: bool,
        move: Callable[[OnuContext, _Termination], object],
        resume: OnuCallback,
    ) -> None:
        """`move` makes a channel the ONU's own, and `resume` takes it back into operation."""
        self._terminations = terminations
        self._transactions = transactions
        self._known = known
        self._locks_wavelengths = locks_wavelengths
        self._move = move
        self._resume = resume
        self.changes: dict[OnuContext, Change] = tables.lasting("change", {})

    @abstractmethod
    def tune(self, onu: OnuContext, channel: int, rollback: bool) -> None:
        """Hand an ONU over. Raises `ActionError` if the ONU or the channel is not ready for it."""

    @abstractmethod
    def _lead_ticks(self, onu: OnuContext) -> int:
        """Return how long before the ONU leaves its order must be sent, so that a refusal can come in time."""

    @abstractmethod
    def _await_arrival(self, onu: OnuContext, change: Change) -> None:
        """Begin to look out for an ONU that has just left."""

    @abstractmethod
    def _after_end(self, onu: OnuContext, change: Change) -> None:
        """Free what was held for a change, whatever its outcome."""

    def max_tuning_ticks(self, onu: OnuContext) -> int:
        known = self._known.get(onu.serial)
        return max_tuning_ticks(known.tuning_class if known else None)

    def timeout_ticks(self, onu: OnuContext) -> int:
        """Return how long an ONU may be away, if its laser goes to the target and comes back.

        One that rolls back on a timer has first waited there for as long as its class may take to tune.
        """
        change = self.changes.get(onu)
        return (3 if change and change.may_roll_back else 2) * self.max_tuning_ticks(onu) + self.slack_ticks

    # The order

    def _order_tuning(self, onu: OnuContext, target: _Termination, rollback: bool) -> None:
        def tuning_control(scheduled_sfc: int) -> Record:
            return ploam.TuningControl(
                scheduled_sfc=scheduled_sfc,
                rollback=rollback,
                target_down_pon_id=target.pon_id,
                target_up_pon_id=target.pon_id,
                ignore_calibration=self._locks_wavelengths,
            )

        self._order(onu, Change(target.channel, rollback), tuning_control)

    def _order(self, onu: OnuContext, change: Change, make_message: Callable[[int], Record]) -> None:
        self.changes[onu] = change
        self._transactions.start(onu, self._send_order(onu, change, make_message))

    def _send_order(self, onu: OnuContext, change: Change, make_message: Callable[[int], Record]) -> Procedure:
        """Send the order only once. An ONU that got it leaves even if its ACK is lost, so the OLT goes by the clock."""
        body = partial(self._schedule_departure, onu, make_message)
        answer = yield Request(body, _is_response, required=False, attempts=1)
        if answer is None or self.changes.get(onu) is not change:
            return
        assert isinstance(answer.body, ploam.TuningResponse | RateResponse)
        if answer.body.operation == TuningResponseCode.NACK:
            onu.timer.stop()
            if onu.state is OnuState.TUNING:  # the refusal is late, and the ONU has never left
                self._resume(onu)
            self.end(onu, "refused", answer.body)

    def _schedule_departure(self, onu: OnuContext, make_message: Callable[[int], Record]) -> Record:
        now = onu.scheduler.now
        frame = (now + self._lead_ticks(onu)) // FRAME + 1
        onu.start_timer(frame * FRAME - now, self._depart)
        return make_message(frame & _SCHEDULED_SFC_MASK)

    def _depart(self, onu: OnuContext) -> None:
        change = self.changes.get(onu)
        if change and onu.state is OnuState.SERVING:
            onu.transition(Trigger.DEPARTED)
            self._await_arrival(onu, change)

    # The outcome

    def _confirm_arrival(self, onu: OnuContext, termination: _Termination, response: ploam.TuningResponse) -> None:
        """Take an ONU up on the channel where it reports. It may also have come there for its protection."""
        self._move(onu, termination)
        self._transactions.send(onu, ploam.TuningControl(operation=TuningControlCode.COMPLETE_D))
        self._resume(onu)
        self._conclude(onu, response)

    def _conclude(self, onu: OnuContext, response: ploam.TuningResponse | RateResponse) -> None:
        if response.operation == TuningResponseCode.COMPLETE_U:
            self.end(onu, "complete")
        else:
            self.end(onu, "rolled back", response)

    def end(
        self, onu: OnuContext, outcome: Outcome, response: ploam.TuningResponse | RateResponse | None = None
    ) -> None:
        """End an ONU's change, if it has one. `response` is the message that gives its reasons."""
        change = self.changes.pop(onu, None)
        if change is None:
            return
        change.outcome = outcome
        change.reasons = _reasons(response) if response else []
        self._report(onu, change, {"reasons": change.reasons} if response else {})
        self._after_end(onu, change)

    def _report(self, onu: OnuContext, change: Change, reasons: dict[str, list[str]]) -> None:
        onu.log.emit("handover", outcome=change.outcome, to=change.channel, **reasons)


def _is_response(request: Request, message: Ploam) -> bool:
    """Whether a message accepts or refuses the order. The report of the arrival has its sequence number too."""
    body = message.body
    is_verdict = isinstance(body, ploam.TuningResponse | RateResponse) and body.operation not in ARRIVALS
    return is_verdict and repeats_seq(request, message)


def _reasons(response: ploam.TuningResponse | RateResponse) -> list[str]:
    if isinstance(response, RateResponse):
        return [reason.name for reason in RateRefusal if reason and reason == response.reason]
    flags = ploam.NackReason if response.operation == TuningResponseCode.NACK else ploam.RollbackReason
    return [flag.name or "" for flag in flags if flag & response.reasons]
