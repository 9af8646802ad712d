"""Hosts behind the UNIs, and a DHCP server behind the NNI."""

from ipaddress import IPv4Address, IPv4Network
from typing import ClassVar, Literal

from pydantic import Field

from ...protocol.errors import ActionError, NotFoundError
from ...protocol.ethernet import Tag
from ...protocol.sim.clock import SECOND, to_seconds
from ...protocol.sim.events import Side
from ..config.values import Duration, Serial
from ..subscribers.hosts import DEFAULT_LEASE_S, DEFAULT_NETWORK, Hosts
from ..subscribers.subscriber import Subscriber
from ..traffic.frames import host_mac
from ..types import LeaseRow, SubscriberRow, SubscriberStatus
from .base import Action, OnuAction
from .context import ActionContext
from .traffic import Group, Mac, Uni

_MAX_PER_ONU = 16
_MAX_GROUPS = 64


class _SubscriberAction(OnuAction):
    """The base of actions on one subscriber."""

    side: ClassVar[Side] = "onu"
    name: str = Field("host", min_length=1, max_length=40, description="Tells an ONU's subscribers apart")


class AddSubscriber(_SubscriberAction):
    """Plugs a host into a UNI. It authenticates, asks for an address and joins groups, in that order."""

    do: Literal["add_subscriber"] = "add_subscriber"
    uni: Uni = None
    vlan: int | None = Field(None, ge=0, le=4094, description="The host's own tag; by default it sends untagged")
    priority: int = Field(0, ge=0, le=7, description="Of that tag")
    mac: Mac | None = Field(None, description="By default made from the ONU's serial number and the name")
    eapol: bool = Field(False, description="Authenticate with 802.1X and EAP-MD5 first")
    identity: str = Field("user", max_length=250, description="For 802.1X")
    password: str = Field("password", max_length=250, description="For 802.1X")
    dhcp: bool = Field(True, description="Ask for an address")
    groups: list[Group] = Field([], max_length=_MAX_GROUPS, description="Multicast groups to join")
    igmp_version: Literal[2, 3] = Field(3, description="Of its reports")

    async def apply(self, context: ActionContext) -> SubscriberStatus:
        uni = await context.command(self.onu, "find_uni", uni=self.uni)
        hosts = context.state(Hosts)
        own = hosts.subscribers.setdefault(self.onu, {})
        if self.name in own:
            raise ActionError(f"{self.onu} has a subscriber named {self.name!r}; give this one another name")
        if len(own) >= _MAX_PER_ONU:
            raise ActionError(f"an ONU takes {_MAX_PER_ONU} subscribers")
        if self.mac and self.mac[0] & 1:
            raise ActionError(f"{self.mac.hex(':')} is a group address, which no host can have")
        tags = [Tag(self.vlan or 0, self.priority)] if self.vlan is not None or self.priority else []
        mac = self.mac or host_mac(self.onu, self.name)
        station = hosts.plug_in(self.onu, uni, mac, tags)
        credentials = (self.identity, self.password) if self.eapol else None
        subscriber = Subscriber(station, credentials, self.dhcp, self.igmp_version)
        own[self.name] = uni, subscriber
        for group in self.groups:
            subscriber.igmp.join(group)
        subscriber.start()
        return subscriber.status()


class RemoveSubscriber(_SubscriberAction):
    """The host leaves its groups, releases its address, logs off and is unplugged."""

    do: Literal["remove_subscriber"] = "remove_subscriber"

    async def apply(self, context: ActionContext) -> None:
        hosts = context.state(Hosts)
        hosts.named(self.onu, self.name).stop()
        del hosts.subscribers[self.onu][self.name]


class RestartSubscriber(_SubscriberAction):
    """A subscriber authenticates again, or asks for an address anew."""

    do: Literal["restart_subscriber"] = "restart_subscriber"
    protocol: Literal["eapol", "dhcp"] = Field(description="Which of its clients starts again")

    async def apply(self, context: ActionContext) -> None:
        context.state(Hosts).named(self.onu, self.name).restart(self.protocol)


class Join(_SubscriberAction):
    """A subscriber joins a multicast group."""

    do: Literal["join"] = "join"
    group: Group = Field(description="An IPv4 multicast address")
    igmp_version: Literal[2, 3] | None = Field(None, description="Of its reports from now on")

    async def apply(self, context: ActionContext) -> None:
        client = context.state(Hosts).named(self.onu, self.name).igmp
        if self.group not in client.received and len(client.received) >= _MAX_GROUPS:
            raise ActionError(f"a subscriber can be in {_MAX_GROUPS} groups")
        client.version = self.igmp_version or client.version
        client.join(self.group)


class Leave(_SubscriberAction):
    """A subscriber leaves a multicast group."""

    do: Literal["leave"] = "leave"
    group: Group = Field(description="An IPv4 multicast address")

    async def apply(self, context: ActionContext) -> None:
        client = context.state(Hosts).named(self.onu, self.name).igmp
        if self.group not in client.received:
            raise NotFoundError(f"the subscriber has not joined {self.group}")
        client.leave(self.group)


class Subscribers(Action):
    """Lists the subscribers: how far each has got, and how many frames each of its groups has brought."""

    do: Literal["subscribers"] = "subscribers"
    reads_only: ClassVar[bool] = True
    onu: Serial | None = Field(None, description="Only this ONU's")

    async def apply(self, context: ActionContext) -> list[SubscriberRow]:
        if self.onu:
            context.engine.drop(self.onu)
        return [
            {"onu": serial, "name": name, "uni": uni, **subscriber.status()}
            for serial, own in context.state(Hosts).subscribers.items()
            if self.onu in (None, serial)
            for name, (uni, subscriber) in own.items()
        ]


class RunDhcpServer(Action):
    """Starts a DHCP server behind the NNI, in place of any earlier one. It answers on every VLAN."""

    do: Literal["dhcp_server"] = "dhcp_server"
    network: IPv4Network = Field(DEFAULT_NETWORK, description="The server takes its first address")
    lease: Duration = Field(DEFAULT_LEASE_S * SECOND, description="At least 2s")
    running: bool = Field(True, description="False stops the server")

    async def apply(self, context: ActionContext) -> None:
        if self.network.num_addresses < 4 or self.network.prefixlen < 12 or self.network[0] >= IPv4Address("224.0.0.0"):
            raise ActionError(f"the network must be unicast, from /12 to /30, which {self.network} is not")
        if self.lease < 2 * SECOND:
            raise ActionError("a lease lasts at least 2s")
        hosts = context.state(Hosts)
        if self.running:
            hosts.start_server(self.network, self.lease // SECOND)
        else:
            hosts.server = None


class Leases(Action):
    """Lists the DHCP server's current leases, with the VLANs on which it heard each client."""

    do: Literal["leases"] = "leases"
    reads_only: ClassVar[bool] = True

    async def apply(self, context: ActionContext) -> list[LeaseRow]:
        server = context.state(Hosts).server
        if server is None:
            raise ActionError("no DHCP server is running; dhcp_server starts one")
        return [
            {
                "mac": client.hex(":"),
                "address": str(lease.address),
                "vlans": [tag.vid for tag in lease.tags],
                "expires_s": to_seconds(lease.expiry),
            }
            for client, lease in server.leases.items()
            if lease.bound and lease.expiry > context.engine.now
        ]
