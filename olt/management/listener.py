"""How management software hears what happens in the OLT."""

from ...protocol.alarms import Alarm
from ..settings import Credential
from ..traffic.flows import Flow
from .onu import ManagedOnu
from .port import ManagedPort


class OltListener:
    """A subclass overrides what it wants to hear, and is given to `ManagedOlt.add_listener`. It must not block."""

    # Called at once, in the middle of the OLT's work

    def running_changed(self, running: bool) -> None:
        """The OLT has gone down, or is back from its reboot. After a reset of the lab it is a new object."""

    def onu_discovered(self, onu: ManagedOnu) -> None:
        """An ONU that is not admitted has answered discovery, once more."""

    def service_changed(self, onu: ManagedOnu) -> None:
        """`onu.in_service` has changed."""

    def credential_added(self, port: ManagedPort, credential: Credential) -> None:
        """A port's admission list has a new entry."""

    def services_ordered(self, onu: ManagedOnu) -> None:
        """A service or flow of an ONU has been added or removed at the OLT. The ONU itself follows later."""

    def onu_described(self, onu: ManagedOnu, description: str) -> None:
        """See `ManagedOnu.describe`."""

    def onu_deleted(self, onu: ManagedOnu) -> None:
        """The OLT has forgotten an ONU."""

    def omci_received(self, onu: ManagedOnu, message: bytes) -> None:
        """An ONU has sent OMCI, which the OLT does not manage itself. The MIC is verified and removed."""

    def frame_trapped(self, flow: Flow, onu: ManagedOnu | None, port_id: int | None, frame: bytes) -> None:
        """A flow has sent a frame to the host: from an ONU's GEM port or, with None, from the NNI."""

    # Called after the step, in the order of the event log

    def port_changed(self, port: ManagedPort) -> None:
        """A port has been turned on or off."""

    def port_alarm_changed(self, port: ManagedPort, alarm: Alarm, raised: bool) -> None:
        """An alarm of a port, or of one of its channels, has been raised or cleared."""

    def onu_alarm_changed(self, onu: ManagedOnu, alarm: Alarm, raised: bool) -> None:
        """The OLT has raised or cleared an alarm for an ONU."""

    def onu_reported_alarm(self, onu: ManagedOnu, class_id: int, instance: int, name: str, raised: bool) -> None:
        """An ONU has told the OLT's own OMCI manager of an alarm in one of its entities."""

    def onu_disabled(self, onu: ManagedOnu, disabled: bool) -> None:
        """An ONU has been put into emergency stop, or let out of it."""
