"""Moves ONUs between the channel terminations of a TWDM port, by order or because their channel has failed."""

from typing import TYPE_CHECKING

from ..protocol import pmd
from ..protocol.codec.records import Record
from ..protocol.errors import ActionError, NotFoundError
from ..protocol.sim.clock import FRAME, MILLISECOND, from_seconds
from ..protocol.tc.ploam import Ploam
from ..protocol.xgtc import ngpon2_ploam as ploam
from ..protocol.xgtc.ngpon2_ploam import TuningAnswer
from .dialogue import Request
from .line import OnuState
from .tdm_line import TdmLine
from .termination import Termination
from .timetable import Expected
from .tuning import protection_refusal, spread
from .xgtc import acknowledges, answers

if TYPE_CHECKING:
    from .twdm import TwdmPort

_LEAD_FRAMES = 24
_SLACK = 120 * MILLISECOND


class Handovers:
    def __init__(self, port: "TwdmPort") -> None:
        self._port = port
        self._ordered: dict[TdmLine, Termination] = {}
        self._protected_by: dict[bytes, int | None] = {}
        self._falling_asleep: list[Termination] = []

    def working(self, channel: int) -> Termination:
        termination = self.existing(channel)
        if not termination.lit:
            raise ActionError(f"channel {channel} of port {self._port.index} is {termination.outage or 'turned off'}")
        return termination

    def existing(self, channel: int) -> Termination:
        terminations = self._port.terminations
        if not 1 <= channel <= len(terminations):
            raise NotFoundError(f"port {self._port.index} has no channel {channel}; allowed: 1 to {len(terminations)}")
        return terminations[channel - 1]

    def device_ticks(self, line: TdmLine) -> int:
        """The longest that its laser may take. Without a note of its class, the OLT allows for the slowest."""
        known = self._port.known.get(line.serial)
        return pmd.TUNING_CLASSES[(known and known.tuning_class) or max(pmd.TUNING_CLASSES)].max_ticks

    def patience(self, line: TdmLine) -> int:
        return 2 * self.device_ticks(line) + _SLACK

    # By order

    def tune(self, line: TdmLine, channel: int, rollback: bool = True) -> None:
        target = self.working(channel)
        if line.phase is OnuState.TUNING or line in self._ordered:
            raise ActionError(f"{line.name} is already changing channel")
        if not line.in_service:
            raise ActionError(f"{line.name} is not in service, so it cannot be told to tune")
        if target is line.termination:
            return
        self._ordered[line] = target
        port, refusal = self._port, []

        def order() -> Record:
            frame = port.scheduler.now // FRAME + _LEAD_FRAMES
            line.after(frame * FRAME - port.scheduler.now, self._see_off)  # even if the ACK is lost, the ONU goes
            return ploam.TuningControl(
                scheduled_sfc=frame & 0xFFFF,
                rollback=rollback,
                target_down_pon_id=target.pon_id,
                target_up_pon_id=target.pon_id,
                ignore_calibration=port.wavelengths.locking,
            )

        def answered(request: Request, message: Ploam) -> bool:
            body = message.body
            if not isinstance(body, ploam.TuningResponse) or not answers(request, message):
                return False
            if body.operation == TuningAnswer.NACK:
                refusal.extend(reason.name for reason in ploam.NackReason if reason & body.reasons)
                line.timer.stop()
                self._end(line, "refused", reasons=refusal)
            return True

        port.ask(line, Request(order, answered, failed=lambda: None, attempts=1))

    def _see_off(self, line: TdmLine) -> None:
        if line in self._ordered and line.phase is OnuState.SERVING:
            line.phase, line.elsewhere = OnuState.TUNING, self._ordered[line]
            line.give_up_at = self._port.scheduler.now + self.patience(line)
            line.after(FRAME, self._port.losses.call_back)

    def answered(self, termination: Termination, line: TdmLine, body: Record, expected: Expected | None) -> None:
        """A message from an ONU that may be on its way."""
        port = self._port
        if isinstance(body, ploam.TuningResponse) and body.operation in (
            TuningAnswer.COMPLETE_U,
            TuningAnswer.ROLLBACK,
        ):
            if line.phase is OnuState.SERVING and expected and expected.granted_at < line.steady_from:
                return  # Complete_d is on its way
            source = line.termination
            port.move(line, termination)
            line.seq, line.dither, line.steady_from = 0, None, port.scheduler.now
            port.tell(line, ploam.TuningControl(operation=ploam.TuningOrder.COMPLETE_D))
            port.losses.resume(line)
            if body.operation == TuningAnswer.ROLLBACK:
                self._end(line, "rolled back", reasons=[one.name for one in ploam.RollbackReason if one & body.reasons])
            else:
                self._end(line, "complete")
                self.renew_protection(line, source)
        elif line.phase is OnuState.TUNING and expected and expected.probe and termination is line.termination:
            port.losses.resume(line)
            self._end(line, "not obeyed")

    def abandon(self, line: TdmLine) -> None:
        self._end(line, "timed out" if line.phase is OnuState.TUNING else "abandoned")

    def _end(self, line: TdmLine, outcome: str, **fields: object) -> None:
        if target := self._ordered.pop(line, None):
            line.log.emit("handover", outcome=outcome, to=target.channel, **fields)
            self._port.scheduler.after(FRAME, self._put_to_sleep)

    # Protection

    def protect(self, line: TdmLine, channel: int | None, deadline_s: float | None = None) -> None:
        if channel is not None:
            self.existing(channel)
            if channel == line.channel:
                raise ActionError(f"channel {channel} cannot protect {line.name}, which is on it")
            deadline = (
                from_seconds(deadline_s) if deadline_s is not None else self._port.wavelengths.protection_deadline
            )
            known = self._port.known.get(line.serial)
            if deadline is not None and (refusal := protection_refusal(known and known.tuning_class, deadline)):
                raise ActionError(f"{line.name}: {refusal}")
        self._protected_by[line.serial] = channel
        self.renew_protection(line)

    def renew_protection(self, line: TdmLine, came_from: Termination | None = None) -> None:
        """An ONU that is on its protection channel, or whose protection channel is dark, gets another."""
        port, known = self._port, self._port.known.get(line.serial)
        wanted = self._protected_by.get(line.serial, known and known.protection_channel)
        choice = None
        if wanted is not None or (port.wavelengths.protect_all and line.serial not in self._protected_by):
            here = line.termination.channel
            others = [*port.terminations[here:], *port.terminations[: here - 1]]
            preferred = [one for one in others if one.channel == wanted] + [one for one in others if one is came_from]
            choice = next((one for one in (*preferred, *others) if one.lit), None)
        if choice is line.protection or not line.in_service:
            return
        pon_id = choice.pon_id if choice else 0
        body = ploam.ProtectionControl(down_pon_id=pon_id, up_pon_id=pon_id, disable=choice is None)

        def acknowledged() -> None:
            line.protection = choice
            line.log.emit("protection", channel=choice.channel if choice else None)

        port.ask(line, Request(body, acknowledges, acknowledged, lambda: line.log.emit("protection_refused")))

    # Load and power

    def balance(self, channels: list[int] | None = None) -> int:
        """Spreads the ONUs evenly, moving those with the fastest lasers. Returns the number of moves."""
        port = self._port
        if channels is None:
            channels = [one.channel for one in port.terminations if one.lit and one not in self._falling_asleep]
        occupants: dict[int, list[TdmLine]] = {one.channel: [] for one in port.terminations}
        for line in sorted(port.lines.values(), key=lambda line: (line not in self._ordered, -self.device_ticks(line))):
            if line.in_service:
                occupants[self._ordered.get(line, line.termination).channel].append(line)
        moves = [move for move in spread(occupants, channels) if move[0] not in self._ordered] if channels else []
        for line, channel in moves:
            self.tune(line, channel)
        return len(moves)

    def empty(self, channels: list[int]) -> int:
        """Moves the ONUs off these channels, and turns each off once it is empty."""
        emptied = [self.existing(channel) for channel in channels]
        kept = [
            one.channel for one in self._port.terminations if one.lit and one not in (*emptied, *self._falling_asleep)
        ]
        if not kept:
            raise ActionError(f"port {self._port.index} would have no working channel left")
        self._falling_asleep += [one for one in emptied if one.lit and one not in self._falling_asleep]
        moves = self.balance(kept)
        self._put_to_sleep()
        return moves

    def keep_awake(self, termination: Termination) -> None:
        if termination in self._falling_asleep:
            self._falling_asleep.remove(termination)

    def _put_to_sleep(self) -> None:
        if self._ordered:
            return
        sleepy, self._falling_asleep = self._falling_asleep, []
        for termination in sleepy:
            if termination.serving:
                termination.log.emit("sleep_refused", onus=len(termination.serving), **termination.place)
            else:
                self._port.set_outage(termination, "asleep")
