"""The calls that activate, bar and delete ONUs, and the OMCI relay."""

from binascii import a2b_hex
from typing import Any

from ...olt.line import OnuContext, OnuState
from ...olt.olt import Olt
from ...olt.port import Port
from ...protocol.omci.message import EXTENDED_CONTENTS_BYTES, TRAILER
from ...protocol.serials import format_serial
from ...protocol.sim.clock import NEVER, SECOND
from . import alarms
from .messages import Message, pb, serial_of
from .rpc import Refusal, Status

_REDISCOVER_AFTER = 5 * SECOND
"""VOLTHA is still deleting its device when it calls DeleteOnu. An ONU found too soon is tied to that, and lost."""
_EXTENDED = 0x0B
_BASELINE_BYTES = 40
_EXTENDED_HEADER_BYTES = 10
_CHECK_BYTES = 4


def line_of(olt: Olt, intf_id: int, onu_id: int) -> OnuContext:
    line = olt.port(intf_id).by_id.get(onu_id)
    if line is None:
        raise Refusal(Status.NOT_FOUND, f"no ONU has been activated with ONU-ID {onu_id} on PON {intf_id}")
    return line


class OnuCalls:
    def __init__(self, olt: Olt) -> None:
        self._olt = olt

    def activate_onu(self, request: Message) -> None:
        """A clash is not ALREADY_EXISTS, which VOLTHA would take for success."""
        port, serial = self._olt.port(request.intf_id), serial_of(request.serial_number)
        if request.onu_id > port.max_onu_id:
            raise Refusal(Status.OUT_OF_RANGE, f"ONU-IDs of a {port.standard} port end at {port.max_onu_id}")
        port.activate(serial, request.onu_id).retry_at = 0

    def deactivate_onu(self, request: Message) -> None:
        line = self._named(request.intf_id, request.onu_id, request.serial_number)
        line.deactivate("was deactivated by the management software")
        line.retry_at = NEVER

    def delete_onu(self, request: Message) -> None:
        """Deleting what is not there succeeds, or VOLTHA would never free its ONU-ID."""
        if request.onu_id not in self._port(request).by_id:
            return
        line = self._named(request.intf_id, request.onu_id, request.serial_number)
        barred = line.phase is OnuState.DISABLED
        line.port.forget(line.serial)
        if barred:
            line.port.disable(line.serial)
        else:
            line.port.line(line.serial).retry_at = self._olt.scheduler.now + _REDISCOVER_AFTER

    def disable_onu(self, request: Message) -> None:
        line = self._with_id(request)
        line.port.disable(line.serial)

    def enable_onu(self, request: Message) -> None:
        line = self._with_id(request)
        line.port.enable(line.serial)

    def disable_onu_serial_number(self, request: Message) -> None:
        self._port(request).disable(serial_of(request.onu_serial_number))

    def enable_onu_serial_number(self, request: Message) -> None:
        self._port(request).enable(serial_of(request.onu_serial_number))

    def get_onu_info(self, request: Message) -> Message:
        line = self._port(request).by_id.get(request.onu_id)
        if line is None:
            return pb.OnuInfo(onu_id=request.onu_id, state="NOT_CONFIGURED")
        raised = alarms.wire_alarms(line.log.alarms)
        flags = {"losi": alarms.ONU_LOS, "lofi": alarms.LOFI, "loami": alarms.LOAMI}
        return pb.OnuInfo(
            onu_id=request.onu_id,
            state="ACTIVE" if line.in_service else "DISABLED" if line.phase is OnuState.DISABLED else "INACTIVE",
            **{name: "ON" for name, alarm in flags.items() if alarm in raised},
        )

    def omci_msg_out(self, request: Message) -> None:
        """To an ONU that is down the message is lost, as on the fibre; the client may not have heard yet."""
        line_of(self._olt, request.intf_id, request.onu_id).send_omci(_omci_of(request.pkt))

    def _port(self, request: Message) -> Port[Any]:
        return self._olt.port(request.intf_id)

    def _with_id(self, request: Message) -> OnuContext:
        place = request.intf_id_serial_num
        return self._named(place.intf_id, request.onu_id, place.onu_serial_number)

    def _named(self, intf_id: int, onu_id: int, serial_number: Message) -> OnuContext:
        """The serial number may be left out, but must not be another's."""
        line = line_of(self._olt, intf_id, onu_id)
        if serial_number.ByteSize() and (serial := serial_of(serial_number)) != line.serial:
            raise Refusal(Status.FAILED_PRECONDITION, f"ONU-ID {onu_id} is {line.name}, not {format_serial(serial)}")
        return line


def _omci_of(text: bytes) -> bytes:
    """The message without its check, which the OLT computes. What the message says is for the ONU to judge."""
    try:
        message = a2b_hex(text)
    except ValueError:
        raise Refusal(Status.INVALID_ARGUMENT, "pkt must hold the OMCI message as hex text") from None
    size = len(message)
    if size >= _EXTENDED_HEADER_BYTES and message[3] == _EXTENDED:
        contents = int.from_bytes(message[8:10]) & 0x7FF
        end = _EXTENDED_HEADER_BYTES + contents
        if contents <= EXTENDED_CONTENTS_BYTES and size in (end, end + _CHECK_BYTES):
            return message[:end]
        raise Refusal(
            Status.INVALID_ARGUMENT, f"an extended OMCI message of {size} bytes has no {contents} of contents"
        )
    end = _BASELINE_BYTES + len(TRAILER)
    if size in (end, end + _CHECK_BYTES):
        return message[:end]
    if size == _BASELINE_BYTES:
        return message + TRAILER
    raise Refusal(Status.INVALID_ARGUMENT, f"a baseline OMCI message has 40, 44 or 48 bytes, not {size}")
