"""The calls that list ONUs and services, with their states in BBSim's words."""

import asyncio
from collections import defaultdict
from collections.abc import Mapping
from math import ceil
from typing import cast

from ...lab.actions.subscribers import Subscribers
from ...lab.onu_plan import OnuPlan
from ...lab.service_plans.subscriptions import Subscription
from ...lab.session import Session
from ...lab.types import OnuInspection, SubscriberRow
from ...olt.management import ManagedOnu, OnuState
from ...protocol.errors import ActionError
from ...protocol.json_types import JsonObject
from ...protocol.serials import in_lower_case
from ..openolt.messages import Message, up_or_down
from ..openolt.rpc import RpcError, Status
from .messages import TYPES

_ONUS_PER_TURN = 64
"""A long list must not hold up the clock, nor the clock the list."""
_SECTION_BYTES = 31
_UPGRADE_STATES = {
    "downloading": "image_download_in_progress",
    "failed": "image_download_error",
    "downloaded": "image_download_completed",
    "activated": "software_image_activated",
    "committed": "software_image_committed",
}
_EAPOL_STATES = {
    "connecting": "eap_start_sent",
    "authenticating": "eap_response_identity_sent",
    "authenticated": "eap_response_success_received",
    "failed": "auth_failed",
}
_DHCP_STATES = {
    "selecting": "dhcp_discovery_sent",
    "requesting": "dhcp_request_sent",
    "bound": "dhcp_ack_received",
    "renewing": "dhcp_ack_received",
}
_AS_IN_THE_PLAN = (
    "name",
    "needs_eapol",
    "needs_dhcp",
    "needs_igmp",
    "needs_pppoe",
    "uni_tag_match",
    "us_pon_c_tag_priority",
    "us_pon_s_tag_priority",
    "ds_pon_c_tag_priority",
    "ds_pon_s_tag_priority",
    "configure_mac_address",
    "enable_mac_learning",
)


def onu_named(session: Session, serial: str) -> OnuPlan:
    return session.engine.onus[session.engine.drop(serial)]


def subscriptions_of(session: Session, onu: OnuPlan, uni: int | None = None) -> list[Subscription]:
    """Return the subscriptions of one UNI or, with None, of all."""
    unis = len(onu.onu.profile.uni_names)
    if uni is not None and not 0 <= uni < unis:
        raise RpcError(Status.NOT_FOUND, f"{onu.drop.name} has no UNI {uni}; it has {unis}, numbered from 0")
    return [one for one in session.subscriptions.of(onu) if uni in (None, one.uni)] if session.subscriptions else []


def uni_of(request: Message) -> int | None:
    """Read the UNI of a request that has it as text, and empty for all."""
    if request.uni and not (request.uni.isascii() and request.uni.isdecimal() and len(request.uni) < 10):
        raise RpcError(Status.INVALID_ARGUMENT, "the UNI must be a number, or empty for all")
    return int(request.uni) if request.uni else None


async def hosts_of(session: Session, onu: OnuPlan) -> dict[str, SubscriberRow]:
    """Return the hosts behind an ONU, by name. That of a subscription is there from its first flow on."""
    rows = cast(list[SubscriberRow], await session.do(Subscribers(onu=onu.drop.name)))
    return {row["name"]: row for row in rows}


class ListingCalls:
    """The handlers of those calls."""

    def __init__(self, session: Session) -> None:
        self._session = session

    async def get_onu(self, request: Message) -> Message:
        onu = onu_named(self._session, request.serial)
        return await self._describe(onu, await hosts_of(self._session, onu))

    async def get_onus(self, _: Message) -> Message:
        return TYPES["Onus"](items=await self._describe_all())

    async def get_services(self, request: Message) -> Message:
        uni = uni_of(request)
        onus = [await self.get_onu(request)] if request.serial else await self._describe_all()
        unis = [one for onu in onus for one in onu.unis if uni in (None, one.index)]
        return TYPES["Services"](items=[service for one in unis for service in one.services])

    async def _describe_all(self) -> list[Message]:
        hosts: defaultdict[str, dict[str, SubscriberRow]] = defaultdict(dict)
        for row in cast(list[SubscriberRow], await self._session.do(Subscribers(onu=None))):
            hosts[row["onu"]][row["name"]] = row
        described = []
        for count, serial in enumerate(list(self._session.engine.drop_of), 1):
            if serial in self._session.engine.drop_of:  # it may have been removed meanwhile
                described.append(await self._describe(onu_named(self._session, serial), hosts[serial]))
            if count % _ONUS_PER_TURN == 0:
                await asyncio.sleep(0)
        return described

    async def _describe(self, onu: OnuPlan, hosts: Mapping[str, SubscriberRow]) -> Message:
        session = self._session
        inside = await self._inspect(onu)
        at_olt = session.olt.port(onu.drop.port).find_onu(onu.onu.serial)
        in_service = bool(at_olt and at_olt.in_service)
        onu_id = (at_olt and at_olt.onu_id) or 0
        serial = in_lower_case(onu.drop.name)
        described = TYPES["Onu"](
            onu_id=onu_id,
            serial=serial,
            port=onu.drop.port,
            oper_state=up_or_down(in_service),
            state=self._state(onu, at_olt, inside),
            **(_images(inside) if inside else {}),
        )
        for index, (_, instance) in enumerate(onu.onu.profile.uni_names):
            is_up = in_service and (inside is None or inside["unis_unlocked"][index])
            uni = described.unis.add(index=index, onu_id=onu_id, serial=serial, instance=instance)
            uni.oper_state = up_or_down(is_up)
            uni.port_number = onu.drop.port << 16 | onu_id << 8 | index
            for subscription in subscriptions_of(session, onu, index):
                service = uni.services.add(serial=serial, **_service(subscription, hosts.get(subscription.host_name)))
                service.state = "initialized" if is_up else "created"
                service.gem_port = self._gem_port(at_olt, subscription) if at_olt else 0
        return described

    async def _inspect(self, onu: OnuPlan) -> OnuInspection | None:
        """Return what an ONU knows of itself, unless another program plays it.

        The action `inspect` takes four steps for this, and bbsimctl gives a whole list only 10 s.
        """
        if onu.external:
            return None
        try:
            return await self._session.context.command(onu.drop.name, "inspect")
        except ActionError:
            return None

    def _state(self, onu: OnuPlan, at_olt: ManagedOnu | None, inside: OnuInspection | None) -> str:
        session = self._session
        if session.onu(onu.drop.name)["state"] == "off" or (at_olt and at_olt.state is OnuState.DISABLED):
            return "disabled"
        if not session.olt.port(onu.drop.port).enabled:
            return "pon_disabled"
        if at_olt and at_olt.in_service:
            return _UPGRADE_STATES.get(inside["software"]["stage"] if inside else "", "enabled")
        return "discovered" if at_olt and at_olt.state is not OnuState.ABSENT else "initialized"

    def _gem_port(self, onu: ManagedOnu, subscription: Subscription) -> int:
        flows = [
            flow for flow in self._session.olt.switch.flows_of(onu) if flow.upstream and flow.uni == subscription.uni
        ]
        own = [flow for flow in flows if flow.match.outer_vid in (None, subscription.c_tag)]
        return next((port_id for flow in own for port_id in flow.gem_ports), 0)


def _images(inside: OnuInspection) -> JsonObject:
    software = inside["software"]
    return {
        "expected_sections": ceil(software["image_bytes"] / _SECTION_BYTES),
        "received_sections": ceil(software["received_bytes"] / _SECTION_BYTES),
        "active_image": software["active_image"],
        "committed_image": software["committed_image"],
    }


def _service(subscription: Subscription, host: SubscriberRow | None) -> JsonObject:
    states = dict.fromkeys(("eapol_state", "dhcp_state", "igmp_state"), "created")
    if host:
        states["eapol_state"] = _EAPOL_STATES.get(host["eapol"] or "", "created")
        states["dhcp_state"] = _DHCP_STATES.get(host["dhcp"] or "", "created")
        states["igmp_state"] = "igmp_join_started" if host["groups"] else "created"
    return {
        "uni": subscription.uni,
        "mac": subscription.mac.hex(":"),
        "c_tag": subscription.c_tag,
        "s_tag": subscription.s_tag,
        **{name: getattr(subscription.service, name) for name in _AS_IN_THE_PLAN},
        **states,
    }
