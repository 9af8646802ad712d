"""The defects that a G-PON ONU detects, and those that it reports to the OLT."""

from ....protocol.alarms import Alarm
from ....protocol.gtc import ploam
from ....protocol.signal_quality import ErrorRatioAlarm
from ....protocol.sim.clock import FRAME, SECOND, Timer
from ...counters import Counted
from ...environment import Environment, Fault
from ...optics.receiver import Receiver
from ...state_machine import StateMachine
from ...states import State
from ..ploam import PloamChannel

_MIN_BER_INTERVAL = SECOND // 10
_ERROR_RATIO_EXPONENTS = {Alarm.SF: 5, Alarm.SD: 9}
_PEE_INTERVAL = SECOND
_PEE_TIMEOUT = 3 * SECOND


class DefectMonitor:
    """Raises the alarms of the downstream signal, and sends REI and Physical_Equipment_Error."""

    __slots__ = (
        "_ber_interval", "_ber_timer", "_env", "_machine", "_olt_pee_timer", "_own_pee_timer", "_ploam",
        "_ratio_alarms", "_receiver", "_reported_errors", "_reports",
    )  # fmt: skip

    def __init__(self, env: Environment, machine: StateMachine, receiver: Receiver, channel: PloamChannel) -> None:
        self._env = env
        self._machine = machine
        self._receiver = receiver
        self._ploam = channel
        self._ber_interval = 0
        self._ber_timer = env.scheduler.timer(self._report_bit_errors)
        self._reported_errors = 0
        self._reports = 0
        # Errors are rare, so their timers are made on first use.
        self._ratio_alarms: tuple[ErrorRatioAlarm, ...] = ()
        self._own_pee_timer: Timer | None = None
        self._olt_pee_timer: Timer | None = None

    def check_signal(self) -> None:
        """Bring LOS, SF, SD and RDI into line with the light."""
        alarms = self._env.alarms
        alarms.set(Alarm.LOS, self._receiver.light is None and Alarm.LOF in alarms)
        if self._receiver.light is None:
            alarms.clear(*_ERROR_RATIO_EXPONENTS)
            self._update_rdi()
        error_ratio = self._receiver.error_ratio
        if error_ratio and not self._ratio_alarms:
            rate_mbps = self._receiver.link.rate_mbps
            self._ratio_alarms = tuple(
                ErrorRatioAlarm(alarms, alarm, exponent, rate_mbps, self._env.scheduler, self._update_rdi)
                for alarm, exponent in _ERROR_RATIO_EXPONENTS.items()
            )
        for ratio_alarm in self._ratio_alarms:
            ratio_alarm.update(error_ratio)

    def _update_rdi(self) -> None:
        self._env.alarms.set(Alarm.RDI, Alarm.SF in self._env.alarms)
        self._env.signals.changed = True
        self._env.signals.wants_poll = self._env.signals.wants_poll or self._machine.state is State.O5

    def set_ber_interval(self, frames: int) -> None:
        """Report the BIP errors of each interval from now on, or stop with 0."""
        self._ber_interval = max(frames * FRAME, _MIN_BER_INTERVAL)
        if frames:
            self._ber_timer.start(self._ber_interval)
        else:
            self._ber_timer.stop()

    def stop_ber_reports(self) -> None:
        self._ber_timer.stop()

    def handle_olt_equipment_error(self) -> None:
        """Raise PEE until the OLT has stopped reporting its error."""
        alarms = self._env.alarms
        alarms.set(Alarm.PEE)
        if self._olt_pee_timer is None:
            self._olt_pee_timer = self._env.scheduler.timer(lambda: alarms.clear(Alarm.PEE))
        self._olt_pee_timer.start(_PEE_TIMEOUT)

    def start_equipment_error_reports(self) -> None:
        """Report the ONU's own error, for as long as the fault is present."""
        if self._own_pee_timer is None:
            self._own_pee_timer = self._env.scheduler.timer(self._report_equipment_error)
        self._own_pee_timer.start(0)

    def _report_bit_errors(self) -> None:
        errors = self._receiver.counters()[Counted.BIP_ERRORS]
        if self._machine.state is State.O5:
            count = min(errors - self._reported_errors, 2**32 - 1)
            self._ploam.send(ploam.Rei(error_count=count, sequence=self._reports % 16))
            self._reports += 1
        self._reported_errors = errors
        self._ber_timer.start(self._ber_interval)

    def _report_equipment_error(self) -> None:
        if Fault.EQUIPMENT in self._env.faults and self._own_pee_timer:
            if self._machine.state is State.O5:
                self._ploam.send(ploam.PhysicalEquipmentError())
            self._own_pee_timer.start(_PEE_INTERVAL)
