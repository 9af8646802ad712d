"""The OLT as management software sees it."""

from collections.abc import Callable, Iterable

from ...protocol.errors import ActionError, NotFoundError
from ...protocol.sim.clock import SECOND
from ...protocol.sim.events import Event
from ..identity import OltIdentity
from ..olt import Olt
from .listener import OltListener
from .notifier import Notifier
from .onu import OnuHandles
from .orders import Doorbell, order
from .port import ManagedPort
from .switch import ManagedSwitch

REBOOT_TICKS = 2 * SECOND


class ManagedOlt:
    """One OLT's ports and switch, and the listeners that hear from it."""

    def __init__(self, olt: Olt, identity: OltIdentity) -> None:
        self._olt = olt
        self.identity = identity
        """As the network file has it. `completed` makes up a missing serial number and MAC address."""
        self._doorbell = Doorbell()
        handles = [OnuHandles(port, self._doorbell) for port in olt.ports]
        self.ports = [ManagedPort(port, handles[port.index], self._doorbell) for port in olt.ports]
        self._notifier = Notifier(self.ports, handles)
        olt.chassis.observer = self._notifier
        self._doorbell.services_ordered = self._notifier.services_ordered
        self._doorbell.described = self._notifier.onu_described
        self.switch = ManagedSwitch(olt.chassis.switch, self._notifier.handle_of, self._doorbell)
        self.decides_activation = olt.chassis.decides_activation
        """False if management software gives ONUs their ONU-IDs, by `ManagedPort.activate`."""
        self.manages_omci = olt.chassis.manages_omci
        """False if management software sends all OMCI, by `ManagedOnu.send_omci`."""

    def port(self, index: int) -> ManagedPort:
        if not 0 <= index < len(self.ports):
            raise NotFoundError(f"there is no port {index}; allowed: 0 to {len(self.ports) - 1}")
        return self.ports[index]

    @property
    def running(self) -> bool:
        """False during a reboot."""
        return self._olt.running

    @property
    def now_ticks(self) -> int:
        return self._olt.chassis.scheduler.now

    @order
    def after(self, delay_ticks: int, action: Callable[[], object]) -> None:
        """Call a function after some emulated time, unless the lab is reset before."""
        self._olt.chassis.scheduler.after(delay_ticks, action)

    @order
    def reboot(self, duration_ticks: int = REBOOT_TICKS, keep_services: bool = False) -> None:
        """Go dark for a time, and forget every ONU and flow. What the network file says is kept.

        With `keep_services` the OLT has saved its configuration: ONU-IDs, services, T-CONTs, GEM ports, flows,
        protection orders and emergency stops. Only its alarms and counters begin anew.
        """
        if keep_services and not self.decides_activation:
            raise ActionError("an OLT that is run over OpenOLT or NETCONF keeps nothing: it is provisioned again")
        self._olt.reboot(duration_ticks, keep_services)

    @order
    def log_event(self, event: str, /, port: int | None = None, onu: str | None = None, **fields: object) -> None:
        """Put something that a management interface has to say into the OLT's event log."""
        self._olt.chassis.log.about(port, onu).emit(event, **fields)

    @property
    def listeners(self) -> tuple[OltListener, ...]:
        return self._notifier.listeners

    def add_listener(self, listener: OltListener) -> None:
        self._notifier.listeners += (listener,)

    def remove_listener(self, listener: OltListener) -> None:
        self._notifier.listeners = tuple(other for other in self.listeners if other is not listener)

    # For whoever drives the OLT

    def wake_by(self, wake: Callable[[], object]) -> None:
        """Have `wake` called with each order."""
        self._doorbell.ring = wake

    def announce(self, events: Iterable[Event]) -> None:
        """Tell the listeners of the events of a step that has ended."""
        if self._notifier.listeners:
            self._notifier.announce(events)

    def shut_down(self) -> None:
        """Tell the listeners that this OLT is about to be replaced."""
        self._notifier.running_changed(False)

    def take_over(self, earlier: "ManagedOlt") -> None:
        """Adopt the listeners of the OLT that this one replaces, and tell them that it runs."""
        self._notifier.listeners = earlier.listeners
        self._notifier.running_changed(True)
