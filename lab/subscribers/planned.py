"""The hosts of a service plan, which start by themselves when the OLT has flows for them.

A real host cannot see the OLT's flows, and would try for ever. Thousands that did so would only cost time, and would
then come up a minute late, in the longest of DHCP's pauses.
"""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from ...olt.management import Flow, Match
from ...protocol import ethernet
from ...protocol.ethernet import Tag
from ...protocol.sim.clock import MILLISECOND
from ...protocol.sim.events import Event
from ..actions.context import ActionContext
from ..service_plans.file import ANY_VLAN, PlannedService
from ..service_plans.subscriptions import Subscription, Subscriptions
from .hosts import Hosts
from .station import NO_ADDRESS, Station
from .subscriber import Subscriber

_CREDENTIALS = ("user", "password")
_START_DELAY_TICKS = 200 * MILLISECOND
"""The OLT gets a flow a little before the ONU gets its part of it."""
_UDP = 17
_DHCP_SERVER_PORT = 67


class Paths(NamedTuple):
    """What the OLT would take from one host."""

    eapol_vlans: frozenset[int | None] = frozenset()
    """Of the traps for EAPOL. A controller moves its trap to the subscriber's own VLAN after authentication."""
    dhcp: bool = False
    igmp: bool = False

    def serve(self, service: PlannedService) -> bool:
        """Whether the host of this service has anything to begin with."""
        can_log_in = service.needs_eapol and bool(self.eapol_vlans)
        return can_log_in or (service.needs_dhcp and self.dhcp) or (service.needs_igmp and self.igmp)


def _paths_of(subscription: Subscription, flows: Iterable[Flow], traps_only: bool) -> Paths:
    usable = [flow for flow in flows if flow.upstream and flow.uni in (None, subscription.uni)]
    eapol = [flow.match for flow in usable if flow.trap and flow.match.ethertype == ethernet.EAPOL]
    matches = [flow.match for flow in usable if flow.trap or not traps_only]
    own = [match for match in matches if match.outer_vid in (None, subscription.c_tag, subscription.s_tag)]
    return Paths(
        eapol_vlans=frozenset(match.outer_vid for match in eapol),
        dhcp=any(_takes_ip(match, _UDP) and match.destination_port in (None, _DHCP_SERVER_PORT) for match in own),
        igmp=any(_takes_ip(match, ethernet.IGMP) for match in own),
    )


def _takes_ip(match: Match, protocol: int) -> bool:
    return match.ethertype in (None, ethernet.IPV4) and match.ip_protocol in (None, protocol)


class PlannedSubscriber(Subscriber):
    """A subscriber that runs each of its clients only while there is a path for it."""

    def __init__(self, station: Station, subscription: Subscription) -> None:
        service = subscription.service
        super().__init__(station, _CREDENTIALS if service.needs_eapol else None, service.needs_dhcp, igmp_version=2)
        self._admitted = not service.needs_eapol
        self._paths = Paths()
        self._login_vlans: set[int | None] = set()
        """Where it has been let in. A trap that comes back there means that the controller has locked it out."""
        for group in service.groups:
            self.igmp.join(group)

    def follow(self, paths: Paths) -> None:
        new_vlans = paths.eapol_vlans - self._paths.eapol_vlans
        self._paths = paths
        if self._supplicant:
            if new_vlans and (not self._admitted or new_vlans & self._login_vlans):
                self._supplicant.start()
            elif not (paths.eapol_vlans or self._admitted):
                self._supplicant.stop()
        self._update_clients()

    def lose_link(self) -> None:
        """Forget the authentication and the address, but not the groups."""
        self._admitted = self._supplicant is None
        self.follow(Paths())

    def _handle_authentication(self, admitted: bool) -> None:
        if admitted and not self._admitted:
            self._login_vlans |= self._paths.eapol_vlans
        self._admitted = admitted
        self._update_clients()

    def _handle_address(self, address: str | None) -> None:
        self._update_igmp()

    def _update_clients(self) -> None:
        if dhcp := self._dhcp:
            wanted = self._admitted and self._paths.dhcp
            if wanted and dhcp.state == "idle":
                dhcp.start()
            elif not wanted and dhcp.state != "idle":
                dhcp.stop()
        self._update_igmp()

    def _update_igmp(self) -> None:
        source = self._dhcp.address if self._dhcp and self._paths.dhcp else NO_ADDRESS
        if not (source and self._admitted and self._paths.igmp):
            self.igmp.pause()
        elif source != self.igmp.source:
            self.igmp.start(source)


class PlannedHosts:
    """Makes a host for each subscription that needs one, when its first flow comes, and a DHCP server for them."""

    def __init__(self, context: ActionContext, subscriptions: Subscriptions) -> None:
        self._context = context
        self._subscriptions = subscriptions
        self._hosts = context.state(Hosts)
        self._changed: set[str] = set()
        if any(service.needs_dhcp for service in subscriptions.plan.services):
            self._hosts.start_server()
        context.olt.switch.watch_flows(self._look_soon)
        context.events.subscribe(self._handle_event, until_reset=True)

    def _handle_event(self, event: Event) -> None:
        if event.side != "olt" or event.onu is None:
            return
        if event.event == "in_service":
            self._look_soon(event.onu)
        elif event.event == "out_of_service":
            for _, host in self._hosts.subscribers.get(event.onu, {}).values():
                if isinstance(host, PlannedSubscriber):
                    host.lose_link()

    def _look_soon(self, serial: str) -> None:
        if serial not in self._changed:
            self._changed.add(serial)
            self._context.engine.scheduler.after(_START_DELAY_TICKS, partial(self._look, serial))
            self._context.wake()

    def _look(self, serial: str) -> None:
        self._changed.remove(serial)
        engine = self._context.engine
        drop = engine.drop_of.get(serial)
        onu = None if drop is None else engine.onu_at_olt(drop)
        if drop is None or onu is None or not onu.in_service:
            return
        flows = engine.olt.switch.flows_of(onu)
        for subscription in self._subscriptions.of(engine.onus[drop]):
            # A controller must see DHCP and IGMP, which would slip past it through a data flow that came first.
            paths = _paths_of(subscription, flows, traps_only=not engine.olt.manages_omci)
            self._follow(serial, subscription, paths)

    def _follow(self, serial: str, subscription: Subscription, paths: Paths) -> None:
        own = self._hosts.subscribers.setdefault(serial, {})
        if subscription.host_name not in own:
            if not paths.serve(subscription.service):
                return
            station = self._hosts.plug_in(serial, subscription.uni, subscription.mac, self._tags(subscription))
            own[subscription.host_name] = subscription.uni, PlannedSubscriber(station, subscription)
        _, host = own[subscription.host_name]
        if isinstance(host, PlannedSubscriber):  # else the user's own has that name
            host.follow(paths)

    def _tags(self, subscription: Subscription) -> list[Tag]:
        service = subscription.service
        vlan = subscription.c_tag if self._subscriptions.plan.hosts_send_c_tag else service.uni_tag_match
        return [] if vlan in (0, ANY_VLAN) else [Tag(vlan, service.us_pon_c_tag_priority)]
