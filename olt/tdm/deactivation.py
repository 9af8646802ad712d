"""Makes sure that an ONU which the OLT has deactivated or disabled really lets go."""

from collections.abc import Callable
from functools import partial

from ...protocol.codec.records import Record
from ...protocol.sim.clock import MILLISECOND, SECOND
from ..context import OnuContext
from ..ploam.queue import Outgoing
from ..states import OnuState
from ..termination import Terminations
from .termination import TdmTermination

_FIRST_RESEND_TICKS = SECOND // 2
_MAX_RESEND_INTERVAL_TICKS = 64 * SECOND


class Deactivation:
    """Sends Deactivate_ONU-ID and Disable_Serial_Number. Neither is answered, so they go to every channel."""

    def __init__(
        self,
        terminations: Terminations[TdmTermination],
        broadcast_id: int,
        copies: int,
        deactivate_message: Record,
        serial_access_message: Callable[[bytes, bool], Record],
    ) -> None:
        self._terminations = terminations
        self._broadcast_id = broadcast_id
        self._copies = copies
        self._deactivate_message = deactivate_message
        self._serial_access_message = serial_access_message

    def deactivate(self, onu: OnuContext) -> None:
        self.resend_deactivate(onu, _FIRST_RESEND_TICKS)
        self._send_deactivate(onu)

    def resend_deactivate(self, onu: OnuContext, delay_ticks: int) -> None:
        """Repeat the order at doubling intervals until the ONU is heard. One that missed it would wait for ever."""
        onu.start_timer(delay_ticks, partial(self._resend, delay_ticks))

    def _resend(self, last_delay_ticks: int, onu: OnuContext) -> None:
        if onu.state is OnuState.ABSENT and not onu.deleted:
            self._send_deactivate(onu)
            self.resend_deactivate(onu, min(2 * last_delay_ticks, _MAX_RESEND_INTERVAL_TICKS))

    def _send_deactivate(self, onu: OnuContext) -> None:
        for termination in self._terminations:
            if termination.lit and onu.onu_id is not None:
                termination.send(Outgoing(onu.onu_id, self._deactivate_message, onu, self._copies))

    def deactivate_all(self, termination: TdmTermination) -> None:
        termination.broadcast(self._deactivate_message)

    def set_serial_access(self, onu: OnuContext, enable: bool) -> None:
        """Enable or disable a serial number. A disabled ONU is probed, and raises DFi if it still answers."""
        for termination in self._terminations:
            message = Outgoing(self._broadcast_id, self._serial_access_message(onu.serial, enable), onu, self._copies)
            if not enable and termination is self._terminations.of(onu):
                message.on_done = partial(onu.start_timer, MILLISECOND, self._probe_disabled)
            termination.send(message)

    def _probe_disabled(self, onu: OnuContext) -> None:
        if onu.state is OnuState.DISABLED:
            self._terminations.of(onu).probe(onu)
