"""What can be done with a PtP WDM link: change its rate, and pass its client's bytes."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from pydantic import Field, model_validator

from ...olt.management import ManagedOnu
from ...protocol.errors import ActionError
from ...protocol.sim.clock import MILLISECOND
from ...protocol.sim.events import Event
from ...protocol.tc.ptp import MAX_CLIENT_BYTES
from ..config.values import Hex, key_error
from ..types import ClientBytes, ClientDelivery, RateChange
from .base import OnuAction, Pending
from .context import ActionContext

_DELIVERY_TIMEOUT = 20 * MILLISECOND


def _ptp_onu(context: ActionContext, serial: str) -> ManagedOnu:
    onu = context.onu_at_olt(serial)
    if onu.standard.spec.tdm:
        raise ActionError(f"port {onu.port_index} is {onu.standard}; this needs ptp-wdm")
    return onu


class ChangeRate(OnuAction):
    """Moves a PtP WDM link to another rate class, by Rate_Control. Returns the outcome and the class it is left at."""

    do: Literal["change_rate"] = "change_rate"
    rate_class: int = Field(ge=1, le=4, description="1, 2, 3 or 4, for 1.25, 2.5, 10 and 6 Gbit/s")
    rollback: bool = Field(True, description="The ONU may go back to the old rate if the new one fails")

    async def apply(self, context: ActionContext) -> Pending[RateChange]:
        onu = _ptp_onu(context, self.onu)
        change = onu.change_rate(self.rate_class, self.rollback)
        drop = context.engine.drop(self.onu)
        return Pending(
            lambda: change.outcome is not None and context.engine.status[drop].state.main not in ("O8", "O9"),
            lambda: {"outcome": change.outcome, "reasons": change.reasons, "rate_class": onu.rate_class},
        )


@dataclass(slots=True)
class _Transfer:
    """Client bytes that have been sent."""

    deadline: int
    arrived: bytes | None = None


class _Transfers:
    """Matches each `client` event with the oldest transfer that is still on its way."""

    def __init__(self, context: ActionContext) -> None:
        self._waiting: dict[tuple[str | None, str], list[_Transfer]] = {}
        """By ONU and direction."""
        context.events.subscribe(self._handle_event, until_reset=True)

    def add(self, serial: str, direction: str, now: int) -> _Transfer:
        transfer = _Transfer(now + _DELIVERY_TIMEOUT)
        earlier = self._waiting.get((serial, direction), [])
        self._waiting[serial, direction] = [*(one for one in earlier if one.deadline > now), transfer]
        return transfer

    def _handle_event(self, event: Event) -> None:
        if event.event != "client":
            return
        queue = self._waiting.get((event.onu, str(event.fields.get("direction"))))
        if queue:
            transfer = queue.pop(0)
            with suppress(KeyError, TypeError, ValueError):  # an ONU's events may come from anyone's program
                transfer.arrived = bytes.fromhex(event.fields["hex"])


class SendClient(OnuAction):
    """Sends bytes over a PtP WDM link as its client signal. Returns what arrived, and how many bits are wrong."""

    do: Literal["send_client"] = "send_client"
    direction: Literal["down", "up"] = Field("down", description="`down` goes from the OLT to the ONU")
    hex: Hex = Field(description=f"1 to {MAX_CLIENT_BYTES} bytes")

    @model_validator(mode="after")
    def _check(self) -> "SendClient":
        if not 1 <= len(self.hex) <= MAX_CLIENT_BYTES:
            raise key_error("hex", f"must be 1 to {MAX_CLIENT_BYTES} bytes")
        return self

    async def apply(self, context: ActionContext) -> Pending[ClientDelivery]:
        onu = _ptp_onu(context, self.onu)
        if self.direction == "down":
            onu.send_client(self.hex)
        else:
            await context.command(self.onu, "send_client", data=self.hex.hex())
        transfer = context.state(_Transfers).add(onu.name, self.direction, context.engine.now)
        context.engine.scheduler.after(_DELIVERY_TIMEOUT, lambda: None)  # so that there is a step in which to give up
        return Pending(
            lambda: transfer.arrived is not None or context.engine.now >= transfer.deadline,
            lambda: self._compare(transfer.arrived),
        )

    def _compare(self, arrived: bytes | None) -> ClientDelivery:
        if arrived is None:
            return {"delivered": False, "hex": None, "bit_errors": None}
        wrong = int.from_bytes(arrived) ^ int.from_bytes(self.hex)
        return {"delivered": True, "hex": arrived.hex(), "bit_errors": wrong.bit_count()}


class ReadClient(OnuAction):
    """Takes the client bytes that have arrived at one end of a PtP WDM link; each end keeps the last 64 kB."""

    do: Literal["read_client"] = "read_client"
    direction: Literal["down", "up"] = Field("down", description="`down` reads at the ONU, `up` at the OLT")

    async def apply(self, context: ActionContext) -> ClientBytes:
        onu = _ptp_onu(context, self.onu)
        if self.direction == "down":
            return {"hex": await context.command(self.onu, "read_client")}
        return {"hex": onu.take_client_bytes().hex()}
