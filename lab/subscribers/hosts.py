"""Joins the emulated hosts to the PON."""

from collections.abc import Callable
from functools import partial
from ipaddress import IPv4Network

from ...protocol.errors import NotFoundError
from ...protocol.ethernet import Tag
from ...protocol.sim.events import Event
from ...protocol.sim.rng import CompactRng
from ..actions.context import ActionContext
from ..traffic.arrivals import Arrivals
from ..traffic.frames import NETWORK_MAC, frame_of
from .dhcp import DhcpServer
from .station import Station
from .subscriber import Subscriber

DEFAULT_NETWORK = IPv4Network("10.0.0.0/16")
DEFAULT_LEASE_S = 3600


class Hosts:
    """The subscribers and the DHCP server of one run. It hands them their frames."""

    def __init__(self, context: ActionContext) -> None:
        self._context = context
        self.subscribers: dict[str, dict[str, tuple[int, Subscriber]]] = {}
        """By ONU and name, each with its UNI."""
        self.server: DhcpServer | None = None
        context.state(Arrivals)  # from now on, frames are kept for the action `frames`
        context.events.subscribe(self._handle_event, until_reset=True)
        context.on_unplug.append(self._handle_unplug)

    def _station(self, serial: str | None, mac: bytes, tags: list[Tag], transmit: Callable[[bytes], None]) -> Station:
        context = self._context
        log = context.engine.hosts_log.about(
            context.engine.onus[context.engine.drop(serial)].drop.port if serial else None, serial
        )
        log.side = "onu" if serial else "olt"
        return Station(
            mac,
            tags,
            context.engine.scheduler,
            log,
            CompactRng(context.engine.plan.seed, "host", serial, mac),
            transmit,
        )

    def plug_in(self, serial: str, uni: int, mac: bytes, tags: list[Tag]) -> Station:
        """Return the station of a new host behind a UNI."""
        return self._station(serial, mac, tags, partial(self._send_up, serial, uni))

    def start_server(self, network: IPv4Network = DEFAULT_NETWORK, lease_s: int = DEFAULT_LEASE_S) -> None:
        station = self._station(None, NETWORK_MAC, [], self._context.olt.switch.receive_from_nni)
        self.server = DhcpServer(station, network, lease_s)

    def _send_up(self, serial: str, uni: int, frame: bytes) -> None:
        if serial in self._context.engine.drop_of:  # it may have been removed
            self._context.post(serial, "inject", uni=uni, frame=frame.hex())

    def named(self, serial: str, name: str) -> Subscriber:
        if name not in self.subscribers.get(serial, ()):
            raise NotFoundError(f"{serial} has no subscriber named {name!r}; add_subscriber makes one")
        _, subscriber = self.subscribers[serial][name]
        return subscriber

    def _handle_unplug(self, drop: int) -> None:
        engine = self._context.engine
        serial = engine.onus[drop].drop.name
        if serial not in engine.drop_of:  # else only its duplicate has gone
            for _, subscriber in self.subscribers.pop(serial, {}).values():
                subscriber.stop()

    def _handle_event(self, event: Event) -> None:
        if event.event == "service":  # the ONU may have restarted, and forgotten the groups
            for _, subscriber in self.subscribers.get(event.onu or "", {}).values():
                subscriber.igmp.report_all()
        if event.event != "frame":
            return
        fields = event.fields
        frame = frame_of(fields)
        if event.side == "olt":
            if self.server and fields.get("at") == "nni":
                self.server.receive(frame)
            return
        for uni, subscriber in self.subscribers.get(event.onu or "", {}).values():
            if uni == fields.get("uni"):
                subscriber.receive(frame)
