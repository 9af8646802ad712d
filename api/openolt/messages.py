"""OpenOLT's protobuf messages, and the conventions that the schema does not state."""

import logging
import time
from typing import Any

from google.protobuf.message import DecodeError
from voltha_protos import common_pb2, extensions_pb2, openolt_pb2, tech_profile_pb2

from ...protocol.errors import ActionError, NotFoundError, SettingsError
from .rpc import RpcError, Status

# The generated modules have no type stubs.
pb: Any = openolt_pb2
common: Any = common_pb2
extensions: Any = extensions_pb2
tech_profile: Any = tech_profile_pb2
Message = Any

NNI_PORT_NUMBER = 0x01000000
NNI_MBPS = 100_000
MAX_FRAME_BYTES = 9000
_PON_PORT_NUMBER = 0x20000000
_ETHERNET_HEADER_BYTES = 14


def pon_port_number(port_index: int) -> int:
    """Return what `intf_id` holds in `port_stats` and `los_ind`; everywhere else it is the index."""
    return _PON_PORT_NUMBER + port_index


def up_or_down(up: bool) -> str:
    return "up" if up else "down"


def timestamp() -> int:
    return int(time.time())


def serial_message(serial: bytes) -> Message:
    return pb.SerialNumber(vendor_id=serial[:4], vendor_specific=serial[4:])


def serial_of(message: Message) -> bytes:
    if len(message.vendor_id) != 4 or len(message.vendor_specific) != 4:
        raise RpcError(Status.INVALID_ARGUMENT, "a serial number has 4 bytes of vendor_id and 4 of vendor_specific")
    return message.vendor_id + message.vendor_specific


def frame_of(packet: Message) -> bytes:
    frame = packet.pkt
    if not _ETHERNET_HEADER_BYTES <= len(frame) <= MAX_FRAME_BYTES:
        limits = f"{_ETHERNET_HEADER_BYTES} to {MAX_FRAME_BYTES}"
        raise RpcError(Status.INVALID_ARGUMENT, f"pkt has {len(frame)} bytes; an Ethernet frame has {limits}")
    return frame


def require_nni(intf_id: int) -> None:
    if intf_id != 0:
        raise RpcError(Status.NOT_FOUND, f"there is no NNI {intf_id}; the only one is 0")


def refusal_for(error: Exception, request_type: Message) -> RpcError:
    """Return the status with which a call ends whose handler has raised this."""
    match error:
        case RpcError():
            return error
        case DecodeError():
            return RpcError(Status.INVALID_ARGUMENT, f"the request is no {request_type.__name__} message")
        case SettingsError():
            return RpcError(Status.INVALID_ARGUMENT, str(error))
        case NotFoundError():
            return RpcError(Status.NOT_FOUND, str(error))
        case ActionError():
            return RpcError(Status.FAILED_PRECONDITION, str(error))
    logging.getLogger(__name__).error("a gRPC call failed", exc_info=error)
    return RpcError(Status.INTERNAL, f"a bug in ponemu: {error!r}")
