"""The calls about the OLT as a whole and its PON ports."""

import secrets
from collections.abc import Callable
from importlib.metadata import version

from ...olt.management import ManagedOlt, ManagedPort, OltIdentity
from ...protocol.json_types import JsonObject
from ...protocol.standards import Standard
from .messages import Message, pb
from .reporter import Reporter, has_los
from .rpc import RpcError, Status

_TECHNOLOGIES = {
    Standard.G_PON: "GPON",
    Standard.XG_PON: "XGPON",
    Standard.XGS_PON: "XGS-PON",
    Standard.NG_PON2: "XGS-PON",
    Standard.PTP_WDM: "XGS-PON",
}
_MAX_ONU_ID = 255
"""VOLTHA's port numbers have eight bits for it."""
_LAST_G_PON_GEM_PORT = 4000
"""Tech profiles put their multicast ports above this."""
_LAST_GEM_PORT = 16383


class DeviceCalls:
    """The handlers of those calls, and what they remember during one boot."""

    def __init__(self, olt: ManagedOlt, reporter: Reporter, identity: Callable[[], OltIdentity]) -> None:
        self._olt = olt
        self._reporter = reporter
        self._identity = identity
        # Not from the seed: a restarted emulator must look like a rebooted OLT. Zero would mean "unknown".
        self._signature = 1 + secrets.randbelow(2**32 - 1)
        self._connected = False

    def get_device_info(self, _: Message) -> Message:
        connected = self._connected
        self._connected = True
        identity = self._identity()
        return pb.DeviceInfo(
            vendor=identity.vendor,
            model=identity.model,
            hardware_version="emulated",
            firmware_version=version("ponemu"),
            device_id=identity.mac.hex(":"),
            device_serial_number=identity.serial,
            previously_connected=connected,
            pon_ports=len(self._olt.ports),
            nni_ports=1,
            ranges=[_ranges(port) for port in self._olt.ports],
        )

    def heartbeat_check(self, _: Message) -> Message:
        return pb.Heartbeat(heartbeat_signature=self._signature)

    def reboot(self, _: Message) -> None:
        self._olt.reboot()

    def disable_olt(self, _: Message) -> None:
        self._reporter.olt_enabled = False
        for port in self._olt.ports:
            self._set_port(port, False)
        self._reporter.set_olt_enabled(False)

    def reenable_olt(self, _: Message) -> None:
        """Enable every port, also one that was disabled by itself, as the real agent does."""
        self._reporter.set_olt_enabled(True)
        for port in self._olt.ports:
            self._set_port(port, True)

    def enable_pon_if(self, request: Message) -> None:
        port = self._olt.port(request.intf_id)
        if not self._reporter.olt_enabled:
            raise RpcError(Status.FAILED_PRECONDITION, "the OLT is disabled; call ReenableOlt first")
        self._set_port(port, True)

    def disable_pon_if(self, request: Message) -> None:
        self._set_port(self._olt.port(request.intf_id), False)

    def get_pon_interface_info(self, request: Message) -> Message:
        port = self._olt.port(request.intf_id)
        state = "ACTIVE_WORKING" if port.enabled else "INACTIVE"
        return pb.PonIntfInfo(intf_id=port.index, state=state, los="ON" if has_los(port) else "OFF")

    def _set_port(self, port: ManagedPort, enabled: bool) -> None:
        port.set_enabled(enabled)
        self._reporter.check_port(port)


def _ranges(port: ManagedPort) -> JsonObject:
    """Give a port's identifiers. VOLTHA crashes on a bound of 0 or a port without a range, and knows no NG-PON2."""
    last_gem_port = _LAST_G_PON_GEM_PORT if port.standard is Standard.G_PON else _LAST_GEM_PORT
    return {
        "intf_ids": [port.index],
        "technology": _TECHNOLOGIES[port.standard],
        "pools": [
            {"type": "ONU_ID", "start": 1, "end": min(port.max_onu_id, _MAX_ONU_ID)},
            {"type": "ALLOC_ID", "start": port.alloc_ids[0], "end": port.alloc_ids[-1]},
            {"type": "GEMPORT_ID", "start": port.gem_port_ids[0], "end": min(port.gem_port_ids[-1], last_gem_port)},
        ],
    }
