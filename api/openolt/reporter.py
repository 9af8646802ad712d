"""Turns what happens in the OLT into indications."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary, WeakSet

from ...olt.management import ManagedOlt, ManagedOnu, ManagedPort, OnuState
from ...protocol.alarms import Alarm
from ...protocol.json_types import JsonObject
from ...protocol.sim.clock import SECOND
from . import alarms
from .alarms import WireAlarm
from .messages import NNI_MBPS, Message, pb, serial_message, up_or_down
from .outbox import Outbox
from .rpc import Stream

_DISCOVERY_REPEAT_TICKS = 10 * SECOND
"""VOLTHA does not retry a discovery that failed inside it."""
_FAIL_REASONS = {
    Alarm.SUFi: "ONU_ACTIVATION_FAIL_REASON_RANGING",
    Alarm.AUTHENTICATION_FAILED: "ONU_ACTIVATION_FAIL_REASON_PASSWORD_AUTHENTICATION",
    **dict.fromkeys((Alarm.LOSi, Alarm.LOBi), "ONU_ACTIVATION_FAIL_REASON_LOS"),
    **dict.fromkeys((Alarm.LOFi, Alarm.LOAi, Alarm.LOAMi, Alarm.LOPCi, Alarm.LOKi), "ONU_ACTIVATION_FAIL_ONU_ALARM"),
}


class Reporter:
    """What the client has been told during one boot of the OLT, so that each change is told once."""

    def __init__(self, olt: ManagedOlt) -> None:
        self._olt = olt
        self.outbox = Outbox()
        self.olt_enabled = True
        self._ports_up = [port.enabled for port in olt.ports]
        self._ports_lost = [False] * len(olt.ports)
        self._heard: WeakKeyDictionary[ManagedOnu, int] = WeakKeyDictionary()
        self._announced: WeakKeyDictionary[ManagedOnu, int] = WeakKeyDictionary()
        self._raised: WeakKeyDictionary[ManagedOnu, tuple[WireAlarm, ...]] = WeakKeyDictionary()
        self._activating: WeakSet[ManagedOnu] = WeakSet()
        """Those for which the client awaits the outcome of ActivateOnu."""
        self._deactivated: WeakSet[ManagedOnu] = WeakSet()
        self.has_rdi_threshold: WeakSet[ManagedOnu] = WeakSet()

    def attach(self, stream: Stream) -> None:
        if not self.outbox.attach(stream, self._greeting()):
            self._restate()
        self._announced.clear()
        now = self._olt.now_ticks
        for onu, heard_at in list(self._heard.items()):
            if (
                onu.state is OnuState.WAITING
                and now - heard_at < 3 * self._olt.port(onu.port_index).settings.discover_every
            ):
                self._announce(onu)
        for port in self._olt.ports:
            port.discover_soon()

    def _greeting(self) -> Iterator[Message]:
        yield pb.Indication(olt_ind={"oper_state": up_or_down(self.olt_enabled)})
        yield pb.Indication(intf_oper_ind={"type": "nni", "oper_state": "up", "speed": NNI_MBPS})
        for port in self._olt.ports:
            self._ports_up[port.index] = port.enabled
            yield from _port_state(port)

    def _restate(self) -> None:
        for port in self._olt.ports:
            if self._ports_lost[port.index]:
                self.outbox.send(alarms.port_los(port.index, True))
            for onu in port.onus_with_id:
                for alarm in self._raised.get(onu, ()):
                    self.outbox.send(alarms.onu_alarm(onu, alarm, True))
                self.outbox.send(self._onu_state(onu))

    def set_olt_enabled(self, enabled: bool) -> None:
        self.olt_enabled = enabled
        self.outbox.send(pb.Indication(olt_ind={"oper_state": up_or_down(enabled)}))

    def check_port(self, port: ManagedPort) -> None:
        if self._ports_up[port.index] != port.enabled:
            self._ports_up[port.index] = port.enabled
            for indication in _port_state(port):
                self.outbox.send(indication)

    def discovered(self, onu: ManagedOnu) -> None:
        now = self._olt.now_ticks
        self._heard[onu] = now
        if now - self._announced.get(onu, -_DISCOVERY_REPEAT_TICKS) >= _DISCOVERY_REPEAT_TICKS:
            self._announce(onu)

    def _announce(self, onu: ManagedOnu) -> None:
        self._announced[onu] = self._olt.now_ticks
        found = {"intf_id": onu.port_index, "serial_number": serial_message(onu.serial)}
        self.outbox.send(pb.Indication(onu_disc_ind=found))

    def activation_ordered(self, onu: ManagedOnu) -> None:
        self._deactivated.discard(onu)
        if not onu.in_service:
            self._activating.add(onu)

    def deactivation_ordered(self, onu: ManagedOnu) -> None:
        self._activating.discard(onu)
        self._deactivated.add(onu)

    def service_changed(self, onu: ManagedOnu) -> None:
        """Report an ONU's new state. Its alarms go first, as the listener would hear of them only after the step."""
        self._heard.pop(onu, None)
        self._announced.pop(onu, None)
        self._activating.discard(onu)
        if self._ports_lost[onu.port_index]:
            self.check_port_los(self._olt.port(onu.port_index))
        present = alarms.standing(onu)
        for alarm in (*self._raised.get(onu, ()), *present):
            self._follow_defect(onu, alarm, alarm in present)
        if self.olt_enabled:  # VOLTHA takes the ONUs of a disabled OLT down by itself, and minds hearing it again
            self.outbox.send_or_keep(self._onu_state(onu))

    def omci(self, onu: ManagedOnu, message: bytes) -> None:
        self.outbox.send(pb.Indication(omci_ind={"intf_id": onu.port_index, "onu_id": onu.onu_id, "pkt": message}))

    def defect_changed(self, onu: ManagedOnu, defect: Alarm, raised: bool) -> None:
        if onu.onu_id is None:
            return
        for alarm in alarms.wire_alarms([defect]):
            self._follow_defect(onu, alarm, raised and (defect is not Alarm.LOPCi or alarm in alarms.standing(onu)))
        if raised and onu in self._activating and defect in _FAIL_REASONS:
            failure = self._onu_state(onu)
            failure.onu_ind.fail_reason = _FAIL_REASONS[defect]
            self.outbox.send_or_keep(failure)

    def _follow_defect(self, onu: ManagedOnu, alarm: WireAlarm, raised: bool) -> None:
        if alarm is not alarms.RDI or onu not in self.has_rdi_threshold:
            self.set_alarm(onu, alarm, raised)

    def _onu_state(self, onu: ManagedOnu) -> Message:
        wanted = onu.state is not OnuState.DISABLED and onu not in self._deactivated
        states = {"oper_state": up_or_down(onu.in_service), "admin_state": up_or_down(wanted)}
        return pb.Indication(onu_ind=_onu_names(onu) | states)

    def onu_disabled(self, onu: ManagedOnu, disabled: bool) -> None:
        kind = "onu_disabled_ind" if disabled else "onu_enabled_ind"
        self.outbox.send_or_keep(pb.Indication(**{kind: _onu_names(onu)}))

    def set_alarm(self, onu: ManagedOnu, alarm: WireAlarm, raised: bool) -> None:
        before = self._raised.get(onu, ())
        if raised != (alarm in before):
            self._raised[onu] = (*before, alarm) if raised else tuple(other for other in before if other != alarm)
            self.outbox.send_or_keep(alarms.onu_alarm(onu, alarm, raised))

    def check_port_los(self, port: ManagedPort) -> None:
        lost = has_los(port)
        if lost == self._ports_lost[port.index]:
            return
        self._ports_lost[port.index] = lost
        self.outbox.send_or_keep(alarms.port_los(port.index, lost))
        # VOLTHA raises LOS for all the port's ONUs by itself, but waits for us to clear each.
        if lost:
            for onu in port.onus_with_id:
                self.set_alarm(onu, alarms.ONU_LOS, True)


def has_los(port: ManagedPort) -> bool:
    """Whether a port has lost its signal. One with several channels has only if none of them hears an ONU."""
    return not any(onu.in_service for onu in port.onus_with_id) and Alarm.LOS in port.defects


def _port_state(port: ManagedPort) -> Iterator[Message]:
    state = {"intf_id": port.index, "oper_state": up_or_down(port.enabled)}
    yield pb.Indication(intf_ind=state)
    yield pb.Indication(intf_oper_ind={"type": "pon", "speed": round(port.settings.optics.down.rate_mbps), **state})


def _onu_names(onu: ManagedOnu) -> JsonObject:
    return {"intf_id": onu.port_index, "onu_id": onu.onu_id or 0, "serial_number": serial_message(onu.serial)}
