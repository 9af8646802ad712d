"""Turns what happens in the OLT into indications."""

from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

from ...olt.line import OnuContext, OnuState
from ...olt.olt import Olt
from ...olt.port import Port
from ...protocol.serials import parse_serial
from ...protocol.sim.clock import SECOND
from ...protocol.sim.events import Event
from . import alarms
from .alarms import WireAlarm
from .messages import NNI_MBPS, Message, pb, serial_message, up_or_down
from .outbox import Outbox
from .rpc import Stream

_REPEAT_DISCOVERY = 10 * SECOND
"""VOLTHA does not retry a discovery that failed inside it."""


class Reporter:
    """It lasts for one boot of the OLT."""

    def __init__(self, olt: Olt) -> None:
        self._olt = olt
        self.outbox = Outbox()
        self.olt_enabled = True
        self._ports_up = [port.enabled for port in olt.ports]
        self._ports_lost = [False] * len(olt.ports)
        self._heard: WeakKeyDictionary[OnuContext, int] = WeakKeyDictionary()
        self._announced: WeakKeyDictionary[OnuContext, int] = WeakKeyDictionary()
        self._raised: WeakKeyDictionary[OnuContext, tuple[WireAlarm, ...]] = WeakKeyDictionary()

    def attach(self, stream: Stream) -> None:
        if not self.outbox.attach(stream, self._greeting()):
            self._restate()
        self._announced.clear()
        now = self._olt.scheduler.now
        for line, heard_at in list(self._heard.items()):
            if line.phase is OnuState.WAITING and now - heard_at < 3 * line.port.settings.discover_every:
                self._announce(line)
        for port in self._olt.ports:
            port.look_for_onus()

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
            for line in port.by_id.values():
                for alarm in self._raised.get(line, ()):
                    self.outbox.send(alarms.onu_alarm(line, alarm, True))
                self.outbox.send(_onu_state(line))

    def set_olt_enabled(self, enabled: bool) -> None:
        self.olt_enabled = enabled
        self.outbox.send(pb.Indication(olt_ind={"oper_state": up_or_down(enabled)}))

    def review_port(self, port: Port[Any]) -> None:
        if self._ports_up[port.index] != port.enabled:
            self._ports_up[port.index] = port.enabled
            for indication in _port_state(port):
                self.outbox.send(indication)

    def discovered(self, line: OnuContext) -> None:
        now = self._heard[line] = self._olt.scheduler.now
        if now - self._announced.get(line, -_REPEAT_DISCOVERY) >= _REPEAT_DISCOVERY:
            self._announce(line)

    def _announce(self, line: OnuContext) -> None:
        self._announced[line] = self._olt.scheduler.now
        found = {"intf_id": line.port_index, "serial_number": serial_message(line.serial)}
        self.outbox.send(pb.Indication(onu_disc_ind=found))

    def line_changed(self, line: OnuContext) -> None:
        """The alarms go first, as their events would come only after the step."""
        self._heard.pop(line, None)
        self._announced.pop(line, None)
        if self._ports_lost[line.port_index]:
            self._review_port_los(line.port)
        present = alarms.wire_alarms(line.log.alarms)
        for alarm in (*self._raised.get(line, ()), *present):
            self._set_alarm(line, alarm, alarm in present)
        if self.olt_enabled:  # VOLTHA takes the ONUs of a disabled OLT down by itself, and minds hearing it again
            self.outbox.send_or_keep(_onu_state(line))

    def omci(self, line: OnuContext, message: bytes) -> None:
        self.outbox.send(pb.Indication(omci_ind={"intf_id": line.port_index, "onu_id": line.onu_id, "pkt": message}))

    def on_event(self, event: Event) -> None:
        if event.port is None:
            return
        port = self._olt.ports[event.port]
        line = port.lines.get(parse_serial(event.onu)) if event.onu else None
        if event.event == "port":
            self.review_port(port)
        elif event.event == "alarm" and event.onu is None and event.fields["name"] == "LOS":
            self._review_port_los(port)
        elif event.event == "alarm" and line and line.onu_id is not None:
            for alarm in alarms.wire_alarms([event.fields["name"]]):
                self._set_alarm(line, alarm, event.fields["raised"])
        elif event.event == "disabled" and line:
            kind = "onu_disabled_ind" if event.fields["disabled"] else "onu_enabled_ind"
            self.outbox.send_or_keep(pb.Indication(**{kind: _onu_names(line)}))

    def _set_alarm(self, line: OnuContext, alarm: WireAlarm, raised: bool) -> None:
        before = self._raised.get(line, ())
        if raised != (alarm in before):
            self._raised[line] = (*before, alarm) if raised else tuple(other for other in before if other != alarm)
            self.outbox.send_or_keep(alarms.onu_alarm(line, alarm, raised))

    def _review_port_los(self, port: Port[Any]) -> None:
        lost = has_los(port)
        if lost == self._ports_lost[port.index]:
            return
        self._ports_lost[port.index] = lost
        self.outbox.send_or_keep(alarms.port_los(port.index, lost))
        # VOLTHA raises LOS for all the port's ONUs by itself, but waits for us to clear each.
        for line in port.by_id.values() if lost else ():
            self._set_alarm(line, alarms.ONU_LOS, True)


def has_los(port: Port[Any]) -> bool:
    """A port with several channels has lost its signal only if none of them hears an ONU."""
    return not any(line.in_service for line in port.by_id.values()) and "LOS" in port.describe()["alarms"]


def _port_state(port: Port[Any]) -> Iterator[Message]:
    state = {"intf_id": port.index, "oper_state": up_or_down(port.enabled)}
    yield pb.Indication(intf_ind=state)
    yield pb.Indication(intf_oper_ind={"type": "pon", "speed": round(port.settings.optics.down.rate_mbps), **state})


def _onu_names(line: OnuContext) -> dict[str, Any]:
    return {"intf_id": line.port_index, "onu_id": line.onu_id or 0, "serial_number": serial_message(line.serial)}


def _onu_state(line: OnuContext) -> Message:
    states = {"oper_state": up_or_down(line.in_service), "admin_state": up_or_down(line.phase is not OnuState.DISABLED)}
    return pb.Indication(onu_ind=_onu_names(line) | states)
