"""The calls that activate, disable and delete ONUs, and the OMCI relay."""

from binascii import a2b_hex

from ...olt.management import ManagedOlt, ManagedOnu, ManagedPort, OnuState
from ...protocol.omci.message import without_mic
from ...protocol.serials import format_serial
from ...protocol.sim.clock import SECOND
from . import alarms
from .messages import Message, pb, serial_of
from .reporter import Reporter
from .rpc import RpcError, Status

_REDISCOVERY_DELAY_TICKS = 5 * SECOND
"""VOLTHA is still deleting its device when it calls DeleteOnu. An ONU found too soon is tied to that, and lost."""


def onu_with_id(olt: ManagedOlt, intf_id: int, onu_id: int) -> ManagedOnu:
    onu = olt.port(intf_id).find_onu_by_id(onu_id)
    if onu is None:
        raise RpcError(Status.NOT_FOUND, f"no ONU has been activated with ONU-ID {onu_id} on PON {intf_id}")
    return onu


class OnuCalls:
    """The handlers of those calls."""

    def __init__(self, olt: ManagedOlt, reporter: Reporter) -> None:
        self._olt = olt
        self._reporter = reporter

    def activate_onu(self, request: Message) -> None:
        """A clash gives FAILED_PRECONDITION and not ALREADY_EXISTS, which VOLTHA would take for success."""
        port = self._olt.port(request.intf_id)
        serial = serial_of(request.serial_number)
        if request.onu_id > port.max_onu_id:
            raise RpcError(Status.OUT_OF_RANGE, f"ONU-IDs of a {port.standard} port end at {port.max_onu_id}")
        self._reporter.activation_ordered(port.activate(serial, request.onu_id))

    def deactivate_onu(self, request: Message) -> None:
        onu = self._named(request.intf_id, request.onu_id, request.serial_number)
        self._reporter.deactivation_ordered(onu)
        onu.deactivate("was deactivated by the management software")
        onu.hold_off(None)

    def delete_onu(self, request: Message) -> None:
        """Deleting what is not there succeeds, or VOLTHA would never free its ONU-ID."""
        port = self._port(request)
        if port.find_onu_by_id(request.onu_id) is None:
            return
        onu = self._named(request.intf_id, request.onu_id, request.serial_number)
        disabled = onu.state is OnuState.DISABLED
        self._reporter.deactivation_ordered(onu)
        onu.delete()
        if disabled:
            port.disable_serial(onu.serial)
        else:
            port.onu(onu.serial).hold_off(_REDISCOVERY_DELAY_TICKS)

    def disable_onu(self, request: Message) -> None:
        onu = self._with_id(request)
        self._olt.port(onu.port_index).disable_serial(onu.serial)

    def enable_onu(self, request: Message) -> None:
        onu = self._with_id(request)
        self._olt.port(onu.port_index).enable_serial(onu.serial)

    def disable_onu_serial_number(self, request: Message) -> None:
        self._port(request).disable_serial(serial_of(request.onu_serial_number))

    def enable_onu_serial_number(self, request: Message) -> None:
        self._port(request).enable_serial(serial_of(request.onu_serial_number))

    def get_onu_info(self, request: Message) -> Message:
        onu = self._port(request).find_onu_by_id(request.onu_id)
        if onu is None:
            return pb.OnuInfo(onu_id=request.onu_id, state="NOT_CONFIGURED")
        raised = alarms.wire_alarms(onu.defects)
        flags = {"losi": alarms.ONU_LOS, "lofi": alarms.LOFI, "loami": alarms.LOAMI}
        return pb.OnuInfo(
            onu_id=request.onu_id,
            state="ACTIVE" if onu.in_service else "DISABLED" if onu.state is OnuState.DISABLED else "INACTIVE",
            **{name: "ON" for name, alarm in flags.items() if alarm in raised},
        )

    def omci_msg_out(self, request: Message) -> None:
        """To an ONU that is down the message is lost, as on the fibre; the client may not have heard yet."""
        onu_with_id(self._olt, request.intf_id, request.onu_id).send_omci(_omci_of(request.pkt))

    def _port(self, request: Message) -> ManagedPort:
        return self._olt.port(request.intf_id)

    def _with_id(self, request: Message) -> ManagedOnu:
        place = request.intf_id_serial_num
        return self._named(place.intf_id, request.onu_id, place.onu_serial_number)

    def _named(self, intf_id: int, onu_id: int, serial_number: Message) -> ManagedOnu:
        """Find an ONU by its ONU-ID. The serial number may be left out, but must not be another's."""
        onu = onu_with_id(self._olt, intf_id, onu_id)
        if serial_number.ByteSize() and (serial := serial_of(serial_number)) != onu.serial:
            raise RpcError(Status.FAILED_PRECONDITION, f"ONU-ID {onu_id} is {onu.name}, not {format_serial(serial)}")
        return onu


def _omci_of(text: bytes) -> bytes:
    """Return the message without its MIC, which the OLT computes. What it says is for the ONU to judge."""
    try:
        message = a2b_hex(text)
    except ValueError:
        raise RpcError(Status.INVALID_ARGUMENT, "pkt must hold the OMCI message as hex text") from None
    try:
        return without_mic(message)
    except ValueError as error:
        raise RpcError(Status.INVALID_ARGUMENT, str(error)) from None
