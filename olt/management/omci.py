"""The OLT's own OMCI manager for one ONU, as an operator uses it: MIB copy, requests, services and firmware."""

from collections.abc import Sequence

from ...protocol.errors import ActionError
from ...protocol.json_types import JsonObject
from ...protocol.omci.message import Message
from ...protocol.omci.mib import Mib
from ..bearers import NoBearers
from ..context import OnuContext
from ..omci import procedures
from ..omci.manager import OmciManager
from ..omci.omcc import Job, Steps
from ..omci.optics import OpticalReadings
from ..omci.provisioner import dangling
from ..omci.service import Service, ServiceInstance
from ..omci.upgrade import Upgrade
from .orders import Doorbell, order


class ManagedOmci:
    """OMCI takes emulated time, so a request returns a `Job`, which has a result or an error once it is `done`."""

    __slots__ = ("_doorbell", "_manager", "_onu")

    def __init__(self, manager: OmciManager, onu: OnuContext, doorbell: Doorbell) -> None:
        self._manager = manager
        self._onu = onu
        self._doorbell = doorbell

    @property
    def synced(self) -> bool:
        """Whether the OLT's copy of the MIB is in step with the ONU, and all services are provisioned."""
        return self._manager.synced

    @property
    def settled(self) -> bool:
        """Whether the manager has nothing left to do, or has failed and waits to try again."""
        return self._manager.settled

    @property
    def housekeeping(self) -> bool:
        """Whether it is auditing, synchronising or provisioning."""
        return self._manager.housekeeping

    @property
    def why(self) -> str | None:
        """What keeps the MIB from being synchronised, if that is OMCI's doing."""
        return self._manager.why

    @property
    def mib(self) -> Mib:
        """The OLT's copy. It is for reading only."""
        return self._manager.mib

    @property
    def mib_instances(self) -> int:
        return self._manager.mib_instances

    @property
    def data_sync(self) -> int:
        return self._manager.data_sync

    @property
    def uploads(self) -> int:
        return self._manager.uploads

    @property
    def alarm_names(self) -> list[str]:
        """The alarms that the ONU has reported, and the failure of its OMCC."""
        return self._manager.alarms

    def dangling_pointers(self) -> list[str]:
        """Describe each pointer in the MIB that leads nowhere, whoever made it."""
        return dangling(self._manager.mib)

    # Requests

    @order
    def request(self, message: Message) -> Job[Message]:
        """Send one request under the manager's own transaction identifier. The result is the answer."""
        return self._manager.start(_exchange(message))

    @order
    def demand(self, message: Message) -> Job[Message]:
        """As `request`, but ask again while the ONU is busy, and fail on any result other than success."""
        return self._manager.start(procedures.demand(message))

    @order
    def send_verbatim(self, data: bytes) -> Job[Message | None]:
        """Send any bytes, given without their MIC. The result is the answer, if they ask for one."""
        return self._manager.send(data)

    @order
    def read(
        self, class_id: int, instance: int, keys: Sequence[str], current: bool = False
    ) -> Job[tuple[int, procedures.AttributeValues]]:
        """Read attributes, tables included. The result is a result code and the values by key."""
        return self._manager.start(procedures.read_values(class_id, instance, list(keys), current))

    @order
    def measure_optics(self) -> Job[OpticalReadings]:
        """Ask the ONU for its transceiver's readings."""
        return self._manager.measure_optics()

    @order
    def audit(self, resync: bool = False) -> None:
        """Check MIB data sync and the alarms now. With `resync`, reset and rebuild the MIB whatever the count."""
        self._manager.audit(resync)

    @order
    def upgrade(self, upgrade: Upgrade) -> Job[JsonObject]:
        return self._manager.upgrade(upgrade)

    # Services

    @property
    def services(self) -> list[JsonObject]:
        return self._manager.services

    @property
    def instances(self) -> list[ServiceInstance]:
        return self._manager.instances

    def service_status(self, instance: ServiceInstance) -> JsonObject:
        return self._manager.service_status(instance)

    @order
    def provision(self, service: Service) -> ServiceInstance:
        """Set a service up in the OLT at once, and in the ONU now and whenever it has lost it."""
        if not self._onu.standard.spec.tdm:
            raise ActionError(NoBearers.REFUSAL)
        instance = self._manager.provision(service)
        self._doorbell.services_ordered(self._onu)
        return instance

    @order
    def deprovision(self, vlan: int | None = None, uni: int | None = None) -> list[ServiceInstance]:
        """Remove the services with this VLAN and on this UNI; None stands for any."""
        instances = self._manager.deprovision(vlan, uni)
        self._doorbell.services_ordered(self._onu)
        return instances

    @order
    def withdraw(self, instance: ServiceInstance) -> None:
        """Remove a service that was given as an `OnuSide`."""
        self._manager.withdraw(instance)
        self._doorbell.services_ordered(self._onu)


def _exchange(request: Message) -> Steps[Message]:
    return (yield request)
