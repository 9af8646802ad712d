"""Moves a PtP WDM ONU to another channel or another rate class, and keeps a channel in view for its protection."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..protocol import pmd
from ..protocol.codec.records import Record
from ..protocol.errors import ActionError
from ..protocol.link.light import Reception
from ..protocol.sim.clock import FRAME, MILLISECOND
from ..protocol.tc import ptp
from ..protocol.tc.ploam import Ploam
from ..protocol.xgtc import ngpon2_ploam as ploam
from ..protocol.xgtc.ngpon2_ploam import TuningAnswer, TuningOrder
from ..protocol.xgtc.ptp_ploam import RateControl, RateRefusal, RateResponse
from .dialogue import Request
from .line import OnuState
from .ptp_channel import PtpChannel, PtpLine
from .ptp_profiles import channel_profile
from .xgtc import acknowledges, answers

if TYPE_CHECKING:
    from .ptp import PtpPort

_SLACK = 250 * MILLISECOND
_MAX_OPEN_REQUESTS = 8


@dataclass(slots=True)
class Change:
    """An order to tune, which has a target, or to change the rate class."""

    target: PtpChannel | None
    old_class: int
    new_class: int
    outcome: str | None = None
    reasons: list[str] = field(default_factory=list)


class Changes:
    def __init__(self, port: "PtpPort") -> None:
        self._port = port

    def patience(self, line: PtpLine) -> int:
        """For a laser to go and come back. Without a note of its class, the OLT allows for the slowest."""
        known = self._port.known.get(line.serial)
        return 2 * pmd.TUNING_CLASSES[(known and known.tuning_class) or max(pmd.TUNING_CLASSES)].max_ticks + _SLACK

    def _check_ready(self, line: PtpLine) -> None:
        if line.change:
            raise ActionError(f"{line.name} is already changing its channel or rate")
        if not line.in_service or len(line.requests) > _MAX_OPEN_REQUESTS:
            raise ActionError(f"{line.name} is not in service, or has too many PLOAM requests open")

    def tune(self, line: PtpLine, target: PtpChannel, rollback: bool) -> None:
        port = self._port
        if not target.lit:
            raise ActionError(f"channel {target.channel} of port {port.index} is {target.outage or 'turned off'}")
        self._check_ready(line)
        if target is line.termination:
            return
        if other := target.holder or target.expected:
            raise ActionError(f"channel {target.channel} of port {port.index} is taken by {other.name}")
        target.expected = line
        target.set_laser(True, line.rate_class)
        port.occupancy_changed(target)
        port.broadcast(line.termination, lambda: channel_profile(target, this_channel=False))
        self._order(
            line,
            Change(target, line.rate_class, line.rate_class),
            lambda sfc: ploam.TuningControl(
                scheduled_sfc=sfc,
                rollback=rollback,
                target_down_pon_id=target.pon_id,
                target_up_pon_id=target.pon_id,
                ignore_calibration=port.wavelengths.locking,
            ),
        )

    def change_rate(self, line: PtpLine, rate_class: int, rollback: bool) -> Change:
        self._check_ready(line)
        change, code = Change(None, line.rate_class, rate_class), rate_class - 1
        if rate_class == line.rate_class:
            change.outcome = "complete"
        else:
            self._order(
                line,
                change,
                lambda sfc: RateControl(scheduled_sfc=sfc, rollback=rollback, down_rate=code, up_rate=code),
            )
        return change

    def _order(self, line: PtpLine, change: Change, make: Callable[[int], Record]) -> None:
        port, line.change = self._port, change

        def order() -> Record:
            lead = ptp.frame_ticks(port.amcc) + port.answer_ticks(line)
            frame = (port.scheduler.now + lead) // FRAME + 1
            line.after(frame * FRAME - port.scheduler.now, self._see_off)  # even if the ACK is lost, the ONU goes
            return make(frame & 0xFFFF)

        def answered(request: Request, message: Ploam) -> bool:
            body = message.body
            if not isinstance(body, ploam.TuningResponse | RateResponse) or not answers(request, message):
                return False
            if body.operation == TuningAnswer.NACK and line.change is change and line.phase is OnuState.SERVING:
                line.timer.stop()
                self.end(line, "refused", _reasons(body))
            return True

        port.ask(line, Request(order, answered, failed=lambda: None, attempts=1))

    def _see_off(self, line: PtpLine) -> None:
        if line.change and line.phase is OnuState.SERVING:
            line.phase, line.misses = OnuState.TUNING, 0
            line.poll_timer.stop()
            self._set_rate(line, line.change.new_class)
            line.after(self.patience(line) if line.change.target else _SLACK, self._time_out)

    def _time_out(self, line: PtpLine) -> None:
        """An ONU that never heard the order is still where it was, and a poll will show that."""
        self._port.resume(line)
        self.end(line, "timed out")
        self._port.poll(line)

    def _set_rate(self, line: PtpLine, rate_class: int) -> None:
        line.rate_class = rate_class
        line.termination.set_laser(line.termination.lit, rate_class)

    def arrived(self, channel: PtpChannel, line: PtpLine, body: Record, reception: Reception | None) -> None:
        """Takes a Complete_u or a ROLLBACK, which the ONU repeats until it is confirmed."""
        if isinstance(body, ploam.TuningResponse | RateResponse) and body.operation in (
            TuningAnswer.COMPLETE_U,
            TuningAnswer.ROLLBACK,
        ):
            if isinstance(body, RateResponse):
                self._arrived_at_rate(line, body, reception)
            elif body.serial == line.serial and body.pon_id == channel.pon_id:
                self._arrived_on_channel(channel, line, body)

    def _arrived_on_channel(self, channel: PtpChannel, line: PtpLine, body: ploam.TuningResponse) -> None:
        port = self._port
        if (channel.holder or channel.expected or line) is not line:
            line.log.discard("ploam", "channel-taken")
            return
        port.seat(line, channel)
        port.tell(line, ploam.TuningControl(operation=TuningOrder.COMPLETE_D))
        port.resume(line)
        self.end(line, "complete" if body.operation == TuningAnswer.COMPLETE_U else "rolled back", _reasons(body))
        self.renew_protection(line)

    def _arrived_at_rate(self, line: PtpLine, body: RateResponse, reception: Reception | None) -> None:
        port, change = self._port, line.change or line.last_change
        if change is None or change.target:
            return
        complete = body.operation == TuningAnswer.COMPLETE_U
        if complete:
            link = ptp.at_rate_class(port.settings.optics, change.new_class).up
            if line.rate_class != change.new_class or (reception and reception.error_ratio > link.reference_ber):
                return  # left unconfirmed, the ONU goes back
        else:
            self._set_rate(line, change.old_class)
            line.change = line.change or (change if change.outcome == "complete" else None)  # Complete_d was lost
        port.tell(line, RateControl(operation=TuningOrder.COMPLETE_D))
        port.resume(line)
        self.end(line, "complete" if complete else "rolled back", _reasons(body))

    def end(self, line: PtpLine, outcome: str, reasons: list[str] | None = None) -> None:
        change, line.change = line.change, None
        if change is None:
            return
        change.outcome, change.reasons, line.last_change = outcome, reasons or [], change
        fields = {"reasons": reasons} if reasons else {}
        if target := change.target:
            line.log.emit("handover", outcome=outcome, to=target.channel, **fields)
            target.expected = None
            if target.holder is None:
                self._port.vacated(target)
        else:
            self._set_rate(line, change.new_class if outcome == "complete" else change.old_class)
            line.log.emit("rate_change", outcome=outcome, to=change.new_class, **fields)
        line.termination.wake()  # for the OMCI that has waited

    def renew_protection(self, line: PtpLine) -> None:
        """A protection channel is not reserved: when another ONU takes it, the next free one stands in."""
        port, known = self._port, self._port.known.get(line.serial)
        wanted = known and known.protection_channel
        if not (wanted or port.wavelengths.protect_all) or not line.in_service or line.change:
            return
        here = line.termination.channel
        others = (*port.channels[here:], *port.channels[: here - 1])
        choice = min((one for one in others if one.free), key=lambda one: one.channel != wanted, default=None)
        if choice is line.protection:
            return
        line.protection, pon_id = choice, choice.pon_id if choice else 0
        if choice:
            port.broadcast(line.termination, lambda: channel_profile(choice, this_channel=False))
        port.ask(
            line,
            Request(
                ploam.ProtectionControl(down_pon_id=pon_id, up_pon_id=pon_id, disable=choice is None),
                acknowledges,
                lambda: line.log.emit("protection", channel=choice.channel if choice else None),
                lambda: line.log.emit("protection_refused"),
            ),
        )


def _reasons(body: ploam.TuningResponse | RateResponse) -> list[str]:
    if isinstance(body, RateResponse):
        return [one.name for one in RateRefusal if one and one == body.reason]
    names = ploam.NackReason if body.operation == TuningAnswer.NACK else ploam.RollbackReason
    return [one.name or "" for one in names if one & body.reasons]
