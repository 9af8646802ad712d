"""Makes sure that an ONU really gets the orders that nobody answers: to let go, to stop, and to start again."""

from collections.abc import Callable
from functools import partial

from ...protocol.codec.records import Record
from ...protocol.sim.clock import MILLISECOND, SECOND
from ..context import OnuContext
from ..ploam.queue import Outgoing
from ..registry import OnuRegistry
from ..states import ACTIVE, OnuState
from ..termination import Terminations
from .termination import TdmTermination

_FIRST_RESEND_TICKS = SECOND // 2
_MAX_RESEND_INTERVAL_TICKS = 64 * SECOND


class Deactivation:
    """Sends Deactivate_ONU-ID and Disable_Serial_Number to every channel, and repeats them until the ONU is heard."""

    def __init__(
        self,
        terminations: Terminations[TdmTermination],
        onus: OnuRegistry,
        broadcast_id: int,
        copies: int,
        deactivate_message: Record,
        serial_access_message: Callable[[bytes, bool], Record],
    ) -> None:
        self._terminations = terminations
        self._onus = onus
        self._broadcast_id = broadcast_id
        self._copies = copies
        self._deactivate_message = deactivate_message
        self._serial_access_message = serial_access_message
        self._to_enable: set[bytes] = set()
        """The serial numbers that have been enabled and not heard since. They may have been in the dark."""

    def deactivate(self, onu: OnuContext) -> None:
        self.resend_later(onu, _FIRST_RESEND_TICKS)
        self._send_deactivate(onu)

    def resend_later(self, onu: OnuContext, delay_ticks: int) -> None:
        """Repeat the orders at doubling intervals. An ONU that missed one would wait for ever."""
        onu.start_timer(delay_ticks, partial(self._resend, delay_ticks))

    def insist(self, onu: OnuContext, delay_ticks: int, interval_ticks: int, until: int) -> None:
        """Repeat whichever order fits the ONU's state, often enough for one to meet a sleeping ONU's aware period."""

        def repeat() -> None:
            state = self._state_of_serial(onu)
            if state is OnuState.DISABLED:
                self._send_serial_access(onu, enable=False)
            elif state is OnuState.ABSENT:
                self._send_deactivate(onu)
            if state not in ACTIVE and onu.scheduler.now < until:
                onu.scheduler.after(interval_ticks, repeat)

        onu.scheduler.after(delay_ticks, repeat)

    def _state_of_serial(self, onu: OnuContext) -> OnuState:
        """Return the state of an ONU or, if it has been deleted, that of its successor."""
        present = self._onus.by_serial.get(onu.serial)
        return present.state if present else OnuState.ABSENT

    def heard(self, serial: bytes) -> None:
        """Note that an ONU transmits, and so need not be enabled again."""
        self._to_enable.discard(serial)

    def _resend(self, last_delay_ticks: int, onu: OnuContext) -> None:
        """A deleted ONU is told as well, but only until the interval has reached its limit."""
        if self._state_of_serial(onu) is not OnuState.ABSENT:
            return
        self._send_deactivate(onu)
        if onu.serial in self._to_enable:
            self._send_serial_access(onu, enable=True)
        if not onu.deleted or last_delay_ticks < _MAX_RESEND_INTERVAL_TICKS:
            self.resend_later(onu, min(2 * last_delay_ticks, _MAX_RESEND_INTERVAL_TICKS))
        elif onu.serial not in self._onus.by_serial:
            self._to_enable.discard(onu.serial)

    def _send_deactivate(self, onu: OnuContext) -> None:
        if onu.onu_id is None or self._onus.by_id.get(onu.onu_id, onu) is not onu:  # another has its ONU-ID by now
            return
        for termination in self._terminations:
            if termination.lit:
                termination.send(Outgoing(onu.onu_id, self._deactivate_message, onu, self._copies))

    def deactivate_all(self, termination: TdmTermination) -> None:
        termination.broadcast(self._deactivate_message)

    def set_serial_access(self, onu: OnuContext, enable: bool) -> None:
        """Enable or disable a serial number. A disabled ONU is probed, and raises DFi if it still answers."""
        self.heard(onu.serial)
        if enable and onu.state is OnuState.ABSENT:
            self._to_enable.add(onu.serial)
            self.resend_later(onu, _FIRST_RESEND_TICKS)
        self._send_serial_access(onu, enable)

    def _send_serial_access(self, onu: OnuContext, enable: bool) -> None:
        for termination in self._terminations:
            message = Outgoing(self._broadcast_id, self._serial_access_message(onu.serial, enable), onu, self._copies)
            if not enable and termination is self._terminations.of(onu):
                message.on_done = partial(onu.scheduler.after, MILLISECOND, partial(self._probe_disabled, onu))
            termination.send(message)

    def _probe_disabled(self, onu: OnuContext) -> None:
        if onu.state is OnuState.DISABLED and not onu.deleted:
            self._terminations.of(onu).probe(onu)
