"""What can be done with a PtP WDM link: change its rate, and pass its client's bytes."""

from typing import TYPE_CHECKING, Any, Literal, cast

from pydantic import Field, model_validator

from ...protocol.errors import ActionError
from ...protocol.sim.clock import MILLISECOND
from ...protocol.sim.events import Event
from ...protocol.standards import Standard
from ...protocol.tc.ptp import MAX_CLIENT_BYTES
from ..config.values import Hex, key_error
from .base import OnuAction, Pending
from .context import ActionContext

if TYPE_CHECKING:
    from ...olt.ptp import PtpPort
    from ...olt.ptp_channel import PtpLine

_LONGEST_FLIGHT = 20 * MILLISECOND


def _link(context: ActionContext, serial: str) -> tuple["PtpPort", "PtpLine"]:
    line = context.line(serial)
    if line.standard is not Standard.PTP_WDM:
        raise ActionError(f"port {line.port_index} is {line.standard}; this needs ptp-wdm")
    return cast("PtpPort", line.port), cast("PtpLine", line)


class ChangeRate(OnuAction):
    """Moves a PtP WDM link to another rate class, by Rate_Control. Returns the outcome and the class it is left at."""

    do: Literal["change_rate"] = "change_rate"
    rate_class: int = Field(ge=1, le=4, description="1, 2, 3 or 4, for 1.25, 2.5, 10 and 6 Gbit/s")
    rollback: bool = Field(True, description="The ONU may go back to the old rate if the new one fails")

    async def apply(self, context: ActionContext) -> Pending:
        port, line = _link(context, self.onu)
        change = port.changes.change_rate(line, self.rate_class, self.rollback)
        drop = context.engine.drop(self.onu)
        return Pending(
            lambda: change.outcome is not None and context.engine.status[drop].state.main not in ("O8", "O9"),
            lambda: {"outcome": change.outcome, "reasons": change.reasons, "rate_class": line.rate_class},
        )


class _Arrivals:
    """Matches each `client` event with the oldest piece that is still on its way."""

    def __init__(self, context: ActionContext) -> None:
        self.waiting: dict[tuple[str | None, str], list[tuple[int, list[bytes]]]] = {}
        context.events.subscribe(self._see, until_reset=True)

    def expect(self, serial: str, direction: str, now: int) -> list[bytes]:
        queue = self.waiting.setdefault((serial, direction), [])
        queue[:] = [entry for entry in queue if entry[0] > now]
        queue.append((now + _LONGEST_FLIGHT, arrived := []))
        return arrived

    def _see(self, event: Event) -> None:
        if event.event == "client" and (queue := self.waiting.get((event.onu, str(event.fields.get("direction"))))):
            try:
                queue.pop(0)[1].append(bytes.fromhex(event.fields["hex"]))
            except (KeyError, TypeError, ValueError):  # an ONU's events may come from anyone's program
                return


class SendClient(OnuAction):
    """Sends bytes over a PtP WDM link as its client signal. Returns what arrived, and how many bits are wrong."""

    do: Literal["send_client"] = "send_client"
    direction: Literal["down", "up"] = "down"
    hex: Hex = Field(description=f"1 to {MAX_CLIENT_BYTES} bytes")

    @model_validator(mode="after")
    def _check(self) -> "SendClient":
        if not 1 <= len(self.hex) <= MAX_CLIENT_BYTES:
            raise key_error("hex", f"must be 1 to {MAX_CLIENT_BYTES} bytes")
        return self

    async def apply(self, context: ActionContext) -> Pending:
        port, line = _link(context, self.onu)
        if self.direction == "down":
            port.send_client(line, self.hex)
        else:
            await context.command(self.onu, "send_client", data=self.hex.hex())
        arrived = context.state(_Arrivals).expect(line.name, self.direction, context.engine.now)
        until = context.engine.now + _LONGEST_FLIGHT
        context.olt.scheduler.after(_LONGEST_FLIGHT, lambda: None)  # so that there is a step in which to give up
        return Pending(lambda: bool(arrived) or context.engine.now >= until, lambda: self._compare(arrived))

    def _compare(self, arrived: list[bytes]) -> dict[str, Any]:
        if not arrived:
            return {"delivered": False, "hex": None, "bit_errors": None}
        wrong = int.from_bytes(arrived[0]) ^ int.from_bytes(self.hex)
        return {"delivered": True, "hex": arrived[0].hex(), "bit_errors": wrong.bit_count()}


class ReadClient(OnuAction):
    """Takes the client bytes that have arrived at one end of a PtP WDM link; each end keeps the last 64 kB."""

    do: Literal["read_client"] = "read_client"
    direction: Literal["down", "up"] = Field("down", description="`down` reads at the ONU, `up` at the OLT")

    async def apply(self, context: ActionContext) -> dict[str, str]:
        _, line = _link(context, self.onu)
        if self.direction == "down":
            return {"hex": await context.command(self.onu, "read_client")}
        received, line.client_received = line.client_received, bytearray()
        return {"hex": received.hex()}
