"""The calls that change something. VOLTHA's system tests look for certain words in their answers."""

from typing import Literal, cast

from ...lab.actions.base import parse_action
from ...lab.onu_plan import OnuPlan
from ...lab.session import Session
from ...lab.types import MibDataSync
from ...protocol.serials import in_lower_case
from ..openolt.messages import Message
from ..openolt.rpc import RpcError, Status
from ..openolt.server import OpenOltServer
from .listings import hosts_of, onu_named, subscriptions_of, uni_of
from .messages import response

MAX_RESTART_DELAY_S = 3600
_IGMP_ORDERS = ({"do": "join", "igmp_version": 2}, {"do": "leave"}, {"do": "join", "igmp_version": 3})


class OrderCalls:
    """The handlers of those calls."""

    def __init__(self, session: Session, openolt: OpenOltServer) -> None:
        self._session = session
        self._openolt = openolt

    async def _do(self, onu: OnuPlan, **keys: object) -> object:
        return await self._session.do(parse_action({"onu": onu.drop.name, **keys}))

    async def shutdown_onu(self, request: Message) -> Message:
        onu = onu_named(self._session, request.serial)
        await self._do(onu, do="power_off")
        return response(f"ONU {in_lower_case(onu.drop.name)} successfully shut down.")

    async def poweron_onu(self, request: Message) -> Message:
        onu = onu_named(self._session, request.serial)
        await self._do(onu, do="power_on")
        return response(f"ONU {in_lower_case(onu.drop.name)} successfully powered on.")

    async def invalidate_mds(self, request: Message) -> Message:
        onu = onu_named(self._session, request.serial)
        count = cast(MibDataSync, await self._do(onu, do="desync_mib"))["mib_data_sync"]
        return response(f"MDS counter of ONU {in_lower_case(onu.drop.name)} is set to {count}.")

    async def restart_eapol(self, request: Message) -> Message:
        return await self._restart(request, "eapol", "Authentication")

    async def restart_dhcp(self, request: Message) -> Message:
        return await self._restart(request, "dhcp", "DHCP")

    async def _restart(self, request: Message, protocol: Literal["eapol", "dhcp"], label: str) -> Message:
        """If no host has begun, say so in the answer and not in the call's status, which would fail a test run."""
        onu = onu_named(self._session, request.serial)
        subscriptions = subscriptions_of(self._session, onu, uni_of(request))
        needing = [one for one in subscriptions if getattr(one.service, f"needs_{protocol}")]
        if not needing:
            return response(f"No service requires {protocol.upper()}")
        hosts = await hosts_of(self._session, onu)
        begun = [
            one for one in needing if one.host_name in hosts and hosts[one.host_name][protocol] not in (None, "idle")
        ]
        serial = in_lower_case(onu.drop.name)
        if not begun:
            return response(f"No service of ONU {serial} has begun {protocol.upper()} yet.", Status.FAILED_PRECONDITION)
        for subscription in begun:
            await self._do(onu, do="restart_subscriber", name=subscription.host_name, protocol=protocol)
        names = " ".join(f"uni[{one.uni}]{one.service.name}" for one in begun)
        return response(f"{label} restarted on Services [{names}] for ONU {serial}.")

    async def change_igmp_state(self, request: Message) -> Message:
        """The VLAN chooses among the UNI's services. The frame gets its tag from the ONU, as any other does."""
        onu = onu_named(self._session, request.serial)
        if not 0 <= request.order < len(_IGMP_ORDERS):
            raise RpcError(Status.INVALID_ARGUMENT, "the order must be join, leave or joinv3")
        where = f"UNI {request.uni} of {in_lower_case(onu.drop.name)}"
        chosen = [
            one
            for one in subscriptions_of(self._session, onu, request.uni)
            if one.service.needs_igmp and request.vlan in (0, one.c_tag, one.service.uni_tag_match)
        ]
        if not chosen:
            on_vlan = f" on VLAN {request.vlan}" if request.vlan else ""
            raise RpcError(Status.NOT_FOUND, f"{where} has no service with IGMP{on_vlan}")
        hosts = await hosts_of(self._session, onu)
        names = [one.host_name for one in chosen if one.host_name in hosts]
        if not names:
            raise RpcError(Status.FAILED_PRECONDITION, f"{where} has no flow for IGMP yet")
        for name in names:
            await self._do(onu, **_IGMP_ORDERS[request.order], name=name, group=request.group)
        return response(f"IGMP state changed on {where}.")

    async def restart_grpc_server(self, request: Message) -> Message:
        if request.delay_s > MAX_RESTART_DELAY_S:
            raise RpcError(Status.OUT_OF_RANGE, f"the delay is at most {MAX_RESTART_DELAY_S} s")
        self._openolt.stay_away(request.delay_s)
        return response(f"Openolt gRPC server stopped, restarting in {request.delay_s}")
