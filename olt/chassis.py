"""What an OLT's ports have in common with each other."""

from dataclasses import dataclass, field

from ..protocol.sim.clock import Scheduler
from ..protocol.sim.events import EventEmitter
from .context import OnuContext
from .settings import Credential
from .termination import Transmitters
from .traffic.flows import Flow
from .traffic.switch import Switch


class Observer:
    """What the OLT tells its management, in the middle of a step. This base class ignores it all."""

    def running_changed(self, running: bool) -> None:
        """The OLT has gone down for a reboot, or is back."""

    def onu_discovered(self, onu: OnuContext) -> None:
        """An ONU that is not admitted has answered discovery, once more."""

    def service_changed(self, onu: OnuContext) -> None:
        """`onu.in_service` has changed."""

    def credential_added(self, port_index: int, credential: Credential) -> None:
        """A port's admission list has a new entry."""

    def onu_deleted(self, onu: OnuContext) -> None:
        """The OLT has forgotten an ONU."""

    def omci_received(self, onu: OnuContext, message: bytes) -> None:
        """An ONU has sent OMCI, and the OLT has no manager of its own for it."""

    def frame_trapped(self, flow: Flow, onu: OnuContext | None, port_id: int | None, frame: bytes) -> None:
        """A flow has sent a frame to the host."""


@dataclass(slots=True)
class Chassis:
    """The OLT's clock, event log, switch and roles, which each port is given in place of the OLT itself."""

    seed: int
    scheduler: Scheduler
    log: EventEmitter
    switch: Switch
    port_count: int
    decides_activation: bool
    """False if management software gives ONUs their ONU-IDs."""
    manages_omci: bool
    """False if management software sends all OMCI."""
    transmitters: Transmitters = field(default_factory=Transmitters)
    observer: Observer = field(default_factory=Observer)
