"""The listener for `bbsimctl`. gRPC itself answers UNIMPLEMENTED to the calls that are not listed here."""

from collections.abc import Awaitable, Callable

import grpc

from ...lab.addresses import Address
from ...lab.session import Session
from ...protocol.errors import LinkError
from ..openolt.grpcio import GRPC_CODES, GrpcioSocket
from ..openolt.messages import Message, refusal_for
from ..openolt.server import OpenOltServer
from ..server.sockets import address_text
from .alarms import AlarmCalls
from .listings import ListingCalls
from .messages import SERVICE, TYPES
from .orders import OrderCalls

_MAX_REFUSAL_CHARACTERS = 600
"""A refusal may quote the request, and clients drop a status that is too long for their headers."""

_Handler = Callable[[Message], Awaitable[Message]]


class BbsimServer:
    """BBSim's control API for a session and its OpenOLT server. It has no authentication."""

    def __init__(self, session: Session, openolt: OpenOltServer) -> None:
        listings = ListingCalls(session)
        orders = OrderCalls(session, openolt)
        alarms = AlarmCalls(session, openolt)
        methods = {
            "GetONU": _serving("OnuRequest", listings.get_onu),
            "GetONUs": _serving("Empty", listings.get_onus),
            "GetServices": _serving("UniRequest", listings.get_services),
            "ShutdownONU": _serving("OnuRequest", orders.shutdown_onu),
            "PoweronONU": _serving("OnuRequest", orders.poweron_onu),
            "InvalidateMds": _serving("OnuRequest", orders.invalidate_mds),
            "RestartEapol": _serving("UniRequest", orders.restart_eapol),
            "RestartDhcp": _serving("UniRequest", orders.restart_dhcp),
            "ChangeIgmpState": _serving("IgmpRequest", orders.change_igmp_state),
            "RestartgRPCServer": _serving("RestartRequest", orders.restart_grpc_server),
            "SetOnuAlarmIndication": _serving("OnuAlarmRequest", alarms.set_onu_alarm_indication),
            "SetOltAlarmIndication": _serving("OltAlarmRequest", alarms.set_olt_alarm_indication),
        }
        self._socket = GrpcioSocket(SERVICE, methods)

    async def start(self, address: Address) -> Address:
        """Listen, and return the address."""
        try:
            return address[0], await self._socket.open(address_text(*address))
        except OSError as error:
            raise LinkError(f"cannot listen for bbsimctl on {address_text(*address)}: {error}") from None

    async def stop(self) -> None:
        await self._socket.close()


def _serving(request_name: str, handler: _Handler) -> "grpc.RpcMethodHandler[bytes, bytes]":
    request_type = TYPES[request_name]

    async def serve(request: bytes, context: "grpc.aio.ServicerContext[bytes, bytes]") -> bytes:
        try:
            return (await handler(request_type.FromString(request))).SerializeToString()
        except Exception as error:
            refusal = refusal_for(error, request_type)
        await context.abort(GRPC_CODES[refusal.status], refusal.text[:_MAX_REFUSAL_CHARACTERS])

    return grpc.unary_unary_rpc_method_handler(serve)
