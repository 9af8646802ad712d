"""Tells any number of listeners what one OLT does, in the terms of this package."""

from collections.abc import Iterable, Sequence

from ...protocol.alarms import Alarm
from ...protocol.serials import parse_serial
from ...protocol.sim.events import Event
from ..chassis import Observer
from ..context import OnuContext
from ..settings import Credential
from ..traffic.flows import Flow
from .listener import OltListener
from .onu import ManagedOnu, OnuHandles
from .port import ManagedPort

_ANNOUNCED_EVENTS = frozenset(("alarm", "port", "disabled"))


class Notifier(Observer):
    """The core's only observer. Each listener is called in the order in which it was added."""

    def __init__(self, ports: Sequence[ManagedPort], handles: Sequence[OnuHandles]) -> None:
        self._ports = ports
        self._handles = handles
        self.listeners: tuple[OltListener, ...] = ()
        """Replaced and never changed, so that a listener may remove itself while it is called."""

    def handle_of(self, onu: OnuContext) -> ManagedOnu:
        return self._handles[onu.port_index].of(onu)

    def running_changed(self, running: bool) -> None:
        for listener in self.listeners:
            listener.running_changed(running)

    def onu_discovered(self, onu: OnuContext) -> None:
        for listener in self.listeners:
            listener.onu_discovered(self.handle_of(onu))

    def service_changed(self, onu: OnuContext) -> None:
        for listener in self.listeners:
            listener.service_changed(self.handle_of(onu))

    def credential_added(self, port_index: int, credential: Credential) -> None:
        for listener in self.listeners:
            listener.credential_added(self._ports[port_index], credential)

    def services_ordered(self, onu: OnuContext) -> None:
        for listener in self.listeners:
            listener.services_ordered(self.handle_of(onu))

    def onu_described(self, onu: OnuContext, description: str) -> None:
        for listener in self.listeners:
            listener.onu_described(self.handle_of(onu), description)

    def onu_deleted(self, onu: OnuContext) -> None:
        handle = self.handle_of(onu)
        self._handles[onu.port_index].remove(onu)
        for listener in self.listeners:
            listener.onu_deleted(handle)

    def omci_received(self, onu: OnuContext, message: bytes) -> None:
        for listener in self.listeners:
            listener.omci_received(self.handle_of(onu), message)

    def frame_trapped(self, flow: Flow, onu: OnuContext | None, port_id: int | None, frame: bytes) -> None:
        for listener in self.listeners:
            listener.frame_trapped(flow, self.handle_of(onu) if onu else None, port_id, frame)

    def announce(self, events: Iterable[Event]) -> None:
        """Pass on those of a step's events that listeners hear of. Only the OLT's own count."""
        for event in events:
            if event.event in _ANNOUNCED_EVENTS and event.side == "olt" and event.port is not None:
                if event.fields.get("injected"):  # it was for one client, and no defect stands
                    continue
                for listener in self.listeners:
                    _tell(listener, self._ports[event.port], event)


def _tell(listener: OltListener, port: ManagedPort, event: Event) -> None:
    fields = event.fields
    if event.event == "port":
        listener.port_changed(port)
        return
    if event.onu is None:
        listener.port_alarm_changed(port, Alarm(fields["name"]), fields["raised"])
        return
    onu = port.find_onu(parse_serial(event.onu))
    if onu is None:  # it was deleted later in the same step
        return
    if event.event == "disabled":
        listener.onu_disabled(onu, fields["disabled"])
    elif "class_id" in fields:
        listener.onu_reported_alarm(onu, fields["class_id"], fields["instance"], fields["name"], fields["raised"])
    else:
        listener.onu_alarm_changed(onu, Alarm(fields["name"]), fields["raised"])
