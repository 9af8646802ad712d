"""What every ONU has, whatever its standard: power, activation, a transceiver, PLOAM and OMCI."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import ClassVar

from ..protocol import pmd
from ..protocol.alarms import Alarm
from ..protocol.errors import WireError
from ..protocol.json_types import JsonObject
from ..protocol.link.light import Light
from ..protocol.sim.clock import MILLISECOND, SECOND
from ..protocol.tc.framing import DownFrame, Fragment
from ..protocol.tc.gem import Reassembler
from .counters import Counted
from .environment import Environment, Fault
from .interfaces import Keys, KnownChannel, Readings
from .observation import OnuObserver, snapshot_of
from .omci.agent import OmciAgent
from .optics.receiver import Receiver
from .optics.transmitter import Transmitter
from .power.saving import PowerSaving
from .state_machine import ActivationTimers, StateMachine
from .states import OPERATING, State, Stimulus, Table
from .tc.omcc import Omcc
from .tc.ploam import Body, PloamChannel

_REBOOT_DELAY = 20 * MILLISECOND
"""Time for the answer to a reboot order to leave."""
_BOOT_TIME = 500 * MILLISECOND
_MAY_SLEEP = (State.O5, State.O5_1)
_HUNTING = (State.O1, State.O1_1, State.O8_1)
_GEM_FRAMES_DOWN = Counted.GEM_FRAMES_DOWN  # looking up an enum's member is slow, and this is counted for each frame


class Onu(ABC):
    """One ONU. A subclass in `tc` adds a standard's table, PLOAM messages and way of sending.

    It is also the `interfaces.Device` of its OMCI agent.
    """

    table: ClassVar[Table]
    max_queued_ploams: ClassVar[int] = 8
    frames_to_lose_sync: ClassVar[int] = 3
    sync_loss_alarm: ClassVar[Alarm] = Alarm.LODS

    def __init__(self, env: Environment, keys: Keys, transmitter: Transmitter) -> None:
        self.env = env
        self.serial = env.settings.serial
        self.standard = env.settings.standard
        self.pre_shared_key = env.settings.pre_shared_key
        self.scheduler = env.scheduler
        self.log = env.log
        self.alarms = env.alarms
        self.observer: OnuObserver | None = None

        self.machine = StateMachine(env, self.table, self, self._state_entered)
        self.timers = ActivationTimers(env, self.machine)
        self.receiver = Receiver(env.settings.optics.down, env.scheduler, self.frames_to_lose_sync, self._sync_changed)
        self.transmitter = transmitter
        self.keys = keys
        self.ploam = PloamChannel(env, keys, self.max_queued_ploams)
        self.agent = OmciAgent(env.settings.profile, self)
        self.omcc = Omcc(env, keys, self.agent)
        self._reassembler = Reassembler()
        self.power: PowerSaving | None = None
        """None unless it is able to save power."""

        self.released_id: int | None = None
        """The ONU-ID that it last gave up, which the OLT may still be polling."""
        self.stopped = False
        """An emergency stop outlasts a power cycle."""
        self._gasping = False
        self._rebooting = False
        self._power_timer = env.scheduler.timer(self._power_timer_expired)

    @property
    def state(self) -> State:
        return self.machine.state

    @property
    def onu_id(self) -> int | None:
        return self.ploam.onu_id

    # Power and faults

    def power_on(self) -> None:
        self._power_timer.stop()
        self._gasping = False
        self._rebooting = False
        if self.state is State.OFF:
            self.receiver.on = True
            self.agent.power_on()
            self.mib_changed()
            self.machine.fire(Stimulus.POWER_ON_STOPPED if self.stopped else Stimulus.POWER_ON)
            self.receiver.restart()

    def power_off(self, gasp: bool = True) -> None:
        """Cut the power. With `gasp`, capacitors keep the ONU alive for long enough to tell the OLT."""
        self._rebooting = False
        if not gasp or self.state not in OPERATING:
            self._power_timer.stop()
            self._shut_down()
        elif not self._gasping:
            self._gasping = True
            if self.power:
                self.power.wake(at_once=True)
            self.env.signals.wants_poll = True
            self.env.signals.changed = True
            self._send_dying_gasp()
            self._power_timer.start(pmd.DYING_GASP_HOLD_UP)

    def reboot(self) -> None:
        if not self._power_timer.running:
            self._rebooting = True
            self.env.signals.changed = True
            self._power_timer.start(_REBOOT_DELAY)

    def set_fault(self, name: str, present: bool) -> None:
        """Inject or remove a `Fault`."""
        env = self.env
        env.faults = env.faults | {name} if present else env.faults - {name}
        env.signals.changed = True
        env.signals.wants_poll = True
        self.alarms.set(Alarm.TF, Fault.TRANSMITTER in env.faults)
        if self.power:
            self.power.wake()

    def handle_sleep_allow(self, allow: bool) -> None:
        if self.power:
            self.power.handle_sleep_allow(allow)

    def _power_timer_expired(self) -> None:
        if self.state is State.OFF:
            self.power_on()
            return
        self._shut_down()
        if self._rebooting:
            self._power_timer.start(_BOOT_TIME)

    def _shut_down(self) -> None:
        self._gasping = False
        self.env.signals.changed = True
        if self.machine.fire(Stimulus.POWER_OFF):
            self.agent.power_off()
            self.receiver.switch_off()

    def _send_dying_gasp(self) -> None:  # noqa: B027
        """Tell the OLT that the power has failed. Nothing is needed where each burst has a bit for that."""

    # Actions of the state tables

    def report_failed_startup(self, _cause: object = None) -> None:
        self.alarms.set(Alarm.SUF)

    def report_deactivation(self, _cause: object = None) -> None:
        self.alarms.set(Alarm.DACT)

    def latch_stop(self, _cause: object = None) -> None:
        self.stopped = True
        self.alarms.set(Alarm.DIS)

    def release_stop(self, _cause: object = None) -> None:
        self.stopped = False
        self.alarms.clear(Alarm.DIS)

    def reset(self, _cause: object = None) -> None:
        """Forget all that the OLT has assigned or announced."""
        self.timers.stop()
        self.release_identity()

    def release_identity(self, _cause: object = None) -> None:
        """Give up the ONU-ID, and all that was assigned to it."""
        if self.onu_id is not None:
            self.released_id = self.onu_id
        if self.power:
            self.power.reset()
        self.ploam.reset()
        self.omcc.configure(None)
        self.keys.clear()
        self.drop_partial_sdus()
        self.env.signals.control_waiting = False

    def drop_partial_sdus(self) -> None:
        self._reassembler.clear()

    def _state_entered(self) -> None:
        """Do what a new state calls for, whichever transition led to it."""
        if self.state in _HUNTING:
            self.receiver.restart()
        elif self.state in OPERATING:
            self.alarms.clear(Alarm.SUF)
        if self.power:
            self.power.set_operating(self.state in _MAY_SLEEP)

    # Light

    def take_light(self, light: Light) -> None:
        """Learn how one channel's downstream light arrives from now on."""
        self.receiver.take_light(light)
        self.env.signals.changed = True
        if self.state in OPERATING:
            self.env.signals.wants_poll = True  # its bursts may now arrive differently, or not at all
        if light.channel == self.receiver.channel and self.state is not State.OFF:
            self._light_changed()

    def check_sync(self) -> None:
        """Act on a loss that began while the receiver was off."""
        if not self.receiver.synced and self.state in OPERATING:
            self._sync_changed()

    def _sync_changed(self) -> None:
        self.env.signals.changed = True
        if self.power and not self.receiver.synced and not self.power.notices_loss():
            return
        self.alarms.set(self.sync_loss_alarm, not self.receiver.synced)
        self._light_changed()
        self.machine.fire(Stimulus.SYNC if self.receiver.synced else Stimulus.LOSS)

    def _light_changed(self) -> None:
        self.agent.readings_changed()

    def _launch_power_changed(self) -> None:
        self.env.signals.changed = True
        self.agent.readings_changed()

    # Downstream frames

    def receive(self, frame: DownFrame, arrival_ticks: int) -> None:
        """Handle a decoded frame, or those parts of it that concern this ONU."""
        if self.observer is None:
            self._receive_frame(frame, arrival_ticks)
        else:
            with self.observer.receiving_frame(frame, arrival_ticks):
                self._receive_frame(frame, arrival_ticks)

    def _receive_frame(self, frame: DownFrame, arrival_ticks: int) -> None:
        receiver = self.receiver
        if not receiver.can_read:
            return
        receiver.frame_counter = frame.counter
        receiver.frame_arrival = arrival_ticks
        if self.power:
            frame = self.power.usable_part(frame)
        for layer, cause in frame.faults:
            self.env.counted[Counted.HEC_ERRORS] += 1
            self.log.discard(layer, cause)
        for data in frame.ploams:
            if self.observer is None:
                self._receive_ploam(data)
            else:
                with self.observer.receiving_ploam(data):
                    self._receive_ploam(data)
        if frame.fragments and self.machine.state in OPERATING:
            self._receive_fragments(frame)
        if frame.grants:
            self._receive_grants(frame)

    def _receive_ploam(self, data: bytes) -> None:
        body = self.ploam.receive(data)
        if body is not None:
            self._handle_ploam(body)

    @abstractmethod
    def _handle_ploam(self, body: Body) -> None:
        """Act on an intact message that is addressed to this ONU."""

    def _receive_fragments(self, frame: DownFrame) -> None:
        for fragment in frame.fragments:
            if fragment.port_id != self.omcc.port_id:
                self._receive_data(fragment)
            elif (message := self._reassemble(fragment)) is None:
                continue
            elif self.observer is None:
                self.omcc.receive(message)
            else:
                with self.observer.receiving_omci(message):
                    self.omcc.receive(message)

    def _reassemble(self, fragment: Fragment) -> bytes | None:
        """Decrypt a GEM frame, and return the SDU if it completes one."""
        self.env.counted[_GEM_FRAMES_DOWN] += 1
        try:
            payload = self.keys.decrypt(fragment, self.receiver.frame_counter)
            return self._reassembler.add(fragment.port_id, payload, fragment.last)
        except WireError as error:
            self.log.discard(error.layer, error.cause)
            return None

    def _receive_data(self, fragment: Fragment) -> None:  # noqa: B027
        """Handle a GEM frame that is not for the OMCC. Only a TDM ONU has other GEM ports."""

    def _receive_grants(self, frame: DownFrame) -> None:  # noqa: B027
        """Handle a frame's BWmap. Only a TDM ONU is given one."""

    # For the OMCI agent

    def send_omci(self, message: bytes) -> None:
        if self.observer is not None:
            self.observer.sending_omci(message)
        self.omcc.send(message)
        if self.power:
            self.power.wake()

    def random_octets(self, count: int) -> bytes:
        return self.env.rng.octets(count)

    def set_master_key(self, key: bytes | None) -> None:
        self.keys.master_key = key

    @abstractmethod
    def mib_changed(self) -> None:
        """Bring the data path into line with the MIB."""

    def readings(self) -> Readings:
        light = self.receiver.light
        return Readings(
            rx_dbm=light.power_mdbm / 1000 if light else None,
            tx_dbm=self.transmitter.tx_dbm,
            sensitivity_dbm=self.receiver.link.sensitivity_dbm,
            overload_dbm=self.receiver.link.overload_dbm,
            error_ratio=self.receiver.error_ratio,
            response_ns=round(self.transmitter.response_ticks * 1e9 / SECOND),
            supply_v=pmd.SUPPLY_V,
            bias_ma=pmd.laser_bias_ma(self.transmitter.tx_dbm),
            temperature_c=pmd.TEMPERATURE_C,
        )

    def counters(self) -> Mapping[str, int]:
        totals = Counter(self.env.counted) + self.receiver.counters()
        return totals + Counter(self.power.counters()) if self.power else totals

    def known_channels(self) -> Sequence[KnownChannel]:
        return ()

    # For the lab and the fuzzer

    def status(self) -> JsonObject:
        """Describe its true state. This is for the user, and never reaches the OLT."""
        transmitter = self.transmitter
        status: JsonObject = {"state": self.state.value, "tx_dbm": round(transmitter.tx_dbm, 3)}
        optional = {
            "onu_id": self.onu_id,
            "channel": self.receiver.channel or None,
            "power_mode": transmitter.power_mode,
            "note": self._note(),
            "busy": self._gasping or self._rebooting or None,
        }
        status |= {key: value for key, value in optional.items() if value is not None}
        if laser := transmitter.laser:
            status["tx_ghz"] = round(laser.true_ghz, 3)
            if laser.drift_ghz_per_s:
                status |= {"drift_ghz_per_s": laser.drift_ghz_per_s, "ticks": self.scheduler.now}
        return status

    def snapshot(self) -> dict[str, object]:
        """Copy its protocol state, without counters. Two snapshots are equal unless something has changed."""
        return {"state": self.state, **snapshot_of(self)}

    def _note(self) -> str | None:
        """Say what keeps it out of service, if that is something that only the ONU can know."""
        if self._rebooting:
            return "is restarting"
        if Fault.ROGUE in self.env.faults:
            return "is a rogue that transmits out of turn"
        if Fault.TRANSMITTER in self.env.faults:
            return "has a failed transmitter"
        return None
