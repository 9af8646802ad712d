"""What every PON port does for its ONUs, whatever its standard: their life cycle, from discovery to deletion."""

from abc import ABC, abstractmethod
from typing import Generic

from ..protocol.alarms import Alarm, AlarmSet
from ..protocol.codec.records import Record
from ..protocol.ethernet import with_fcs, without_fcs
from ..protocol.link.light import Reception
from ..protocol.sim.clock import SECOND, next_frame
from ..protocol.tc.ploam import Direction
from .admission import AdmissionControl
from .bearers import Bearers
from .chassis import Chassis
from .context import HOLD_OFF_TICKS, OnuContext, OnuTables
from .omci.manager import OmciLink, OmciManager
from .omci.omcc import Steps
from .omci.settings import OmciSettings
from .omci.transport import OmciTransport
from .ploam.codec import PloamCodec
from .ploam.queue import Outgoing
from .ploam.transactions import PloamTransactions
from .registry import OnuRegistry
from .settings import Credential, PortSettings
from .states import ACTIVE, AWAY, OnuState, Trigger
from .tap import TapPoint
from .termination import ChannelTermination, Termination_co, Terminations

_MAX_TUNABLE_POLL_INTERVAL = 4 * SECOND
"""A tunable ONU starts again after 10 s without a grant (TO6)."""
_CLEARED_BY_ACTIVATION = frozenset(
    (
        Alarm.LOSi,
        Alarm.LOFi,
        Alarm.LOBi,
        Alarm.DGi,
        Alarm.SUFi,
        Alarm.LOAi,
        Alarm.LOAMi,
        Alarm.LOPCi,
        Alarm.LOOCi,
        Alarm.LOKi,
        Alarm.DFi,
    )
)


class Port(ABC, Generic[Termination_co]):
    """One PON port. `TdmPort` and `PtpPort` add their channel terminations, and their ways to find and lose an ONU."""

    terminations: Terminations[Termination_co]
    bearers: Bearers

    def __init__(self, chassis: Chassis, index: int, settings: PortSettings) -> None:
        self._chassis = chassis
        self._scheduler = chassis.scheduler
        self.index = index
        self.settings = settings
        self.standard = settings.standard
        self.log = chassis.log.about(index)
        self.alarms = AlarmSet(self.log)
        self.enabled = False
        self.known = dict(settings.known)
        self.onus = OnuRegistry(index, self.standard)
        self.tables = OnuTables()
        self.tap_point = TapPoint()
        self.codec = PloamCodec(self.standard, self.tap_point, self.log)
        self.omci = OmciTransport(self.standard, self.tables, self.tap_point, self._queue_omci, self._deliver_omci)
        self.managers: dict[OnuContext, OmciManager] = self.tables.lasting("OMCI manager", {})
        self._omci_link = OmciLink(self.omci.send, self._repair_omcc, self.deactivate, self._authenticate)
        self._omcc_opened: dict[OnuContext, int] = self.tables.lasting("activation of the last OMCC", {})
        self._admission = AdmissionControl(settings.admission, chassis.decides_activation, self.onus, self.deactivate)
        self._supervision_timer = self._scheduler.timer(self._supervise)

    # What each kind of port does in its own way

    @property
    @abstractmethod
    def transactions(self) -> PloamTransactions: ...

    @abstractmethod
    def receive(self, reception: Reception) -> None:
        """Take a burst that has reached one of the port's receivers."""

    @abstractmethod
    def handle_poll_request(self, onu_id: int) -> None:
        """See `Olt.handle_poll_request`."""

    @abstractmethod
    def inject_ploam(self, direction: Direction, onu: OnuContext | None, data: bytes) -> None:
        """Send or receive any bytes as a whole PLOAM message, past the tap."""

    @abstractmethod
    def _switch_lasers(self) -> None:
        """Follow a change of `enabled`."""

    @abstractmethod
    def _poll_all(self) -> None:
        """Poll every ONU in operation, so that a loss is noticed even if no poll request tells of it."""

    @abstractmethod
    def _send_deactivate(self, onu: OnuContext) -> None: ...

    @abstractmethod
    def _send_serial_access(self, onu: OnuContext, enable: bool) -> None: ...

    @abstractmethod
    def _queue_omci(self, onu: OnuContext, data: bytes) -> None: ...

    @abstractmethod
    def _queue_sdu(self, onu: OnuContext, port_id: int, sdu: bytes) -> None: ...

    def discover_soon(self) -> None:
        """Look for new ONUs without the usual pause. Only a port that has to ask for them does anything."""

    def deactivate_all(self) -> None:
        """Make all ONUs start again, since after a reboot they may hold what the OLT has forgotten."""

    def forget_orders(self) -> None:
        """Drop what the operator has ordered for serial numbers, and the port keeps apart from their contexts."""

    def _repair_omcc(self, onu: OnuContext) -> None:
        """Tell an ONU that has stopped answering OMCI once more whatever PLOAM told it about its OMCC."""

    def _authenticate(self, onu: OnuContext) -> Steps[None]:
        """Return the OMCI exchange of mutual authentication, on a port that makes its ONUs `unproven`."""
        raise NotImplementedError

    def _omci_settings(self) -> OmciSettings:
        return self.settings.omci

    # The port as a whole

    def set_enabled(self, enabled: bool) -> None:
        """Turn the port's lasers on or off. Off, it gives up all its ONUs."""
        if enabled == self.enabled:
            return
        self.enabled = enabled
        self.log.emit("port", enabled=enabled)
        self._switch_lasers()
        if enabled:
            return
        self._supervision_timer.stop()
        for onu in list(self.onus):  # a listener may add or delete ONUs meanwhile
            if onu.state is not OnuState.DISABLED and not onu.deleted:
                self._release_for_darkness(onu)

    def shut_down(self, keep_services: bool) -> None:
        """Go dark for a reboot, and forget all ONUs or, with `keep_services`, only what was measured of them."""
        self.set_enabled(False)
        for onu in list(self.onus):
            if keep_services and (onu.onu_id is not None or onu.tconts or onu.state is OnuState.DISABLED):
                onu.alarms.clear(*(alarm for alarm in onu.alarms if alarm is not Alarm.TIA))
                onu.counters.clear()
            else:
                self.delete(onu)
        self.alarms.clear(Alarm.LOS)
        for termination in self.terminations:
            termination.alarms.clear(Alarm.LOS)
        if not keep_services:
            self.forget_orders()

    def _release_for_darkness(self, onu: OnuContext) -> None:
        self._release(onu, "is on a port that is turned off")

    def _supervise(self) -> None:
        self._poll_all()
        self._schedule_supervision()

    def _schedule_supervision(self) -> None:
        interval = self.settings.supervise_every
        if wavelengths := self.settings.wavelengths:
            interval = min(interval, _MAX_TUNABLE_POLL_INTERVAL)
            if wavelengths.locking:  # each poll also shows whether the laser has moved
                interval = min(interval, wavelengths.lock_every)
        # Ports take turns, so that at real pace their work does not fall into one instant.
        offset = next_frame(interval * self.index // self._chassis.port_count)
        self._supervision_timer.start_at(((self._scheduler.now - offset) // interval + 1) * interval + offset)

    # What the operator orders

    def context(self, serial: bytes) -> OnuContext:
        """Return the context of a serial number, making it if the port has none."""
        onu = self.onus.by_serial.get(serial)
        if onu:
            return onu
        if evicted := self.onus.next_to_evict():
            self.delete(evicted)
        onu = OnuContext(serial, self.standard, self.index, self._scheduler, self.log)
        onu.ticks_per_bit = self.settings.optics.up.ticks_per_bit
        self.onus.by_serial[serial] = onu
        if self._chassis.manages_omci:
            settings = self._omci_settings()
            self.managers[onu] = OmciManager(onu, settings, self._omci_link, self.bearers, self._chassis.switch)
        return onu

    def admit(self, credential: Credential) -> None:
        """Add to the admission list, and let the ONUs that it matches try again at once."""
        self._admission.add(credential)
        for onu in list(self.onus):
            if credential.serial in (None, onu.serial):
                onu.retry_at = 0
                if onu.state is OnuState.SERVING and not onu.authenticated:
                    self.deactivate(onu, "is being admitted afresh", hold_off_ticks=0)
        self.discover_soon()
        self._chassis.observer.credential_added(self.index, credential)

    def refuse(self, serial: bytes) -> None:
        """Take a serial number off the admission list. Even an open port refuses it until it is admitted again."""
        self._admission.refuse(serial)

    def activate(self, serial: bytes, onu_id: int) -> OnuContext:
        """Bind a serial number to an ONU-ID until it is deleted, for software that decides on activation."""
        self.onus.check_onu_id(serial, onu_id)
        onu = self.context(serial)
        self.onus.bind(onu, onu_id)
        self.discover_soon()
        return onu

    def deactivate(self, onu: OnuContext, why: str, hold_off_ticks: int = HOLD_OFF_TICKS) -> None:
        """Release an ONU and tell it to start again. Its answers to discovery are ignored during the hold-off."""
        if onu.state not in ACTIVE:
            return
        onu.log.emit("deactivated", reason=why)
        onu.retry_at = self._scheduler.now + hold_off_ticks
        self._release(onu, why)
        self._send_deactivate(onu)
        self.discover_soon()

    def delete(self, onu: OnuContext) -> None:
        """Deactivate an ONU and free all that it had. If it is still there, it is discovered again."""
        self.deactivate(onu, "was deleted", hold_off_ticks=0)
        if onu.deleted:  # before, or just now by a listener
            return
        onu.alarms.clear(*onu.alarms)
        if manager := self.managers.get(onu):
            manager.forget_alarms()
        self._chassis.switch.remove_flows_of(onu)
        self.bearers.remove_all(onu)
        self.onus.remove(onu)
        self.tables.delete(onu)
        self._chassis.observer.onu_deleted(onu)

    def disable(self, serial: bytes, why: str = "was disabled by the OLT (emergency stop)") -> OnuContext:
        onu = self.context(serial)
        self._release(onu, why)
        onu = self.context(serial)  # a listener may have deleted it just now
        onu.transition(Trigger.DISABLED)
        onu.log.emit("disabled", disabled=True)
        self._send_serial_access(onu, enable=False)
        return onu

    def enable(self, serial: bytes) -> None:
        onu = self.context(serial)
        if onu.state is OnuState.DISABLED:
            onu.transition(Trigger.ENABLED)
            onu.why = None
            onu.retry_at = 0
            onu.log.emit("disabled", disabled=False)
            onu.alarms.clear(Alarm.DFi)
            self._send_deactivate(onu)  # in case it never stopped
            onu.alarms.clear(Alarm.TIA)
        self._send_serial_access(onu, enable=True)
        self.discover_soon()

    def send_ploam(self, onu: OnuContext | None, body: Record) -> None:
        """Send one copy of a PLOAM message to an ONU, or to all. The OLT does not act on what it has sent."""
        if onu:
            self.transactions.send(onu, body, copies=1)
            return
        for termination in self.terminations:
            termination.send(Outgoing(self.codec.broadcast_id, body))

    def _inject_downstream_ploam(self, onu: OnuContext | None, data: bytes, to_all: bool) -> None:
        if len(data) != self.codec.messages.size:
            return
        for termination in self.terminations:
            if to_all or (onu and termination is self.terminations.of(onu)):
                termination.send(Outgoing(self.codec.messages.address(data), data, onu))

    def is_busy(self, onu: OnuContext) -> bool:
        """Whether the port is in the middle of a procedure with an ONU."""
        return onu.state is OnuState.RANGING or onu.state in AWAY or self.transactions.open_count(onu) > 0

    # An ONU's way into service and out of it

    def _may_activate(self, onu: OnuContext) -> bool:
        """Decide whether an ONU that has answered discovery is activated now. If so, it has an ONU-ID."""
        onu.heard_at = self._scheduler.now
        if onu.state is OnuState.DISABLED:
            self._send_serial_access(onu, enable=False)  # it was away when it was told
            return False
        if self._scheduler.now < onu.retry_at:
            return False
        refusal = self._admission.admit_serial(onu)
        if refusal is None:
            return True
        if onu.state is not OnuState.WAITING:
            onu.log.emit("discovered", admitted=False)
        onu.transition(Trigger.REFUSED)
        onu.why = refusal
        self._chassis.observer.onu_discovered(onu)
        return False

    def _begin_activation(self, onu: OnuContext) -> None:
        onu.log.emit("discovered", admitted=True)
        onu.transition(Trigger.ONU_ID_ASSIGNED)
        onu.timer.stop()
        onu.ploam_seq = 0

    def _enter_operation(self, onu: OnuContext) -> None:
        onu.transition(Trigger.ACTIVATED)
        onu.activations += 1
        onu.alarms.clear(*(alarm for alarm in onu.alarms if alarm in _CLEARED_BY_ACTIVATION))

    def _set_in_service(self, onu: OnuContext, in_service: bool) -> None:
        """Open or close an ONU's OMCC, and tell its OMCI manager and the OLT's management."""
        if in_service == onu.in_service:
            return
        onu.in_service = in_service
        self.omci.reset(onu)
        manager = self.managers.get(onu)
        if in_service:
            onu.why = None
            onu.log.emit("in_service", onu_id=onu.onu_id)
            if manager:
                manager.link_up(resumed=self._omcc_opened.get(onu) == onu.activations)
            self._omcc_opened[onu] = onu.activations
        else:
            onu.log.emit("out_of_service", onu_id=onu.onu_id)
            if manager and onu.state is OnuState.SILENT:
                manager.link_interrupted()
            elif manager:
                manager.link_down()
        self._chassis.observer.service_changed(onu)

    def _release_restarted(self, onu: OnuContext) -> None:
        """Give up an ONU that was away and answers discovery. If it was away by order, no alarm tells of its loss."""
        why = "has started again"
        if onu.in_service:
            onu.log.emit("deactivated", reason=why)
        self._release(onu, why)

    def _release(self, onu: OnuContext, why: str) -> None:
        """Give an ONU up without telling it. It keeps its ONU-ID, T-CONTs and GEM ports for its return."""
        onu.transition(Trigger.RELEASED)
        onu.why = why
        onu.epoch += 1
        onu.authenticated = False
        onu.unproven = False
        onu.master_key = None
        onu.keys = None
        onu.eqd_bits = None
        onu.distance_km = None
        onu.timer.stop()
        self.transactions.cancel(onu)
        self.tables.release(onu)
        if not onu.in_service and (manager := self.managers.get(onu)):  # it may have been waiting for the ONU
            manager.link_down()
        self._set_in_service(onu, False)

    # OMCI and Ethernet frames

    def _deliver_omci(self, onu: OnuContext, message: bytes) -> None:
        if manager := self.managers.get(onu):
            manager.receive(message)
        else:
            self._chassis.observer.omci_received(onu, message)

    def send_frame(self, onu: OnuContext, port_id: int, frame: bytes) -> None:
        """Queue an Ethernet frame, given without its FCS, for a GEM port."""
        if onu.in_service and not onu.unproven and port_id in self.bearers.gem_ports.ids:
            onu.counters.update(frames_down=1, bytes_down=len(frame))
            self._queue_sdu(onu, port_id, with_fcs(frame))

    def _receive_frame(self, onu: OnuContext, port_id: int, sdu: bytes) -> None:
        frame = without_fcs(sdu)
        if frame is None:
            onu.counters["fcs_errors"] += 1
            onu.log.discard("ethernet", "bad-fcs")
        elif onu.in_service and not onu.unproven:
            onu.counters.update(frames_up=1, bytes_up=len(frame))
            self._chassis.switch.from_pon(onu, port_id, frame)


AnyPort = Port[ChannelTermination]
