"""The PON behind the running configuration: joins the parts of this package."""

from collections.abc import Callable, Collection
from functools import partial

from ....lab.session import Session
from ....olt.management import ManagedOnu, OltListener
from ....protocol.errors import ActionError
from ...vomci.client import Dialler
from ...vomci.relay import Relay
from ..store.errors import RpcError, quoted
from ..store.revision import Revision
from .defects import DefectReporter
from .installer import Installer
from .lasers import Lasers
from .layouts import Allocation
from .planner import Plans, Proposal
from .presence import Presence
from .registration import Registration
from .reports import Notify

MAX_ENDPOINTS = 16


class Driver:
    """Makes the OLT match a configuration. To vOMCI it is the `Directory`."""

    def __init__(self, session: Session, notify: Notify, dial_hosts: Collection[str]) -> None:
        self.session = session
        self.plans = Plans()
        self.installer = Installer(session)
        self.relay = Relay(session, self)
        registration = Registration(session, self.installer)
        self.presence = Presence(session, self.plans, self.installer, registration, notify)
        self._lasers = Lasers(session, self.installer)
        self._dialler = Dialler(self.relay, dial_hosts)
        defects = DefectReporter(session, self.plans, self.installer, notify)
        self._listeners: tuple[OltListener, ...] = (self.presence, defects, registration, self._lasers, self.installer)
        self._listeners += (self.relay,)
        for listener in self._listeners:
            session.olt.add_listener(listener)
        self._unsubscribe = session.subscribe(self.presence.hear_event)

    async def stop(self) -> None:
        self._unsubscribe()
        for listener in self._listeners:
            self.session.olt.remove_listener(listener)
        await self._dialler.stop()

    def prepare(self, revision: Revision) -> Callable[[], None]:
        """Raise `RpcError` unless the OLT can take a revision. Return the function that puts it in force."""
        olt = self.session.olt
        if not olt.running:
            raise RpcError("resource-denied", "the OLT is restarting; try again")
        proposal = Proposal(self.plans, revision, olt.ports)
        if len(proposal.endpoints.endpoints) > MAX_ENDPOINTS:
            raise RpcError("resource-denied", f"the OLT connects to up to {MAX_ENDPOINTS} vOMCI endpoints")
        allocation = Allocation(olt, self.installer.layouts, proposal)
        allocation.check_bandwidth({name: onu for name in proposal.onus if (onu := self.installer.onu_of(name))})
        return partial(self._apply, proposal, allocation)

    def _apply(self, proposal: Proposal, allocation: Allocation) -> None:
        earlier_channels = self.plans.channels
        try:
            with self.presence.holding_back():
                self.installer.apply(allocation.changes, proposal.endpoints)
                proposal.accept()
        except ActionError as error:
            raise RpcError("resource-denied", str(error)) from None
        if proposal.channels != earlier_channels:
            self._lasers.follow(proposal.channels)
            self.presence.channels_changed(earlier_channels)
        self._dialler.follow(proposal.endpoints.endpoints)

    def tune(self, v_ani: str, termination_name: str) -> None:
        """Hand an ONU over to another termination of its partition. Raises `ActionError`."""
        onu = self.installer.onu_of(v_ani)
        if onu is None:
            raise ActionError(f"the v-ANI {quoted(v_ani)} has no ONU")
        target = self.plans.channels.terminations.get(termination_name)
        if not (target and target.partition == self.plans.onus[v_ani].partition and target.port == onu.port_index):
            raise ActionError(f"{quoted(termination_name)} is no termination of the ONU's partition")
        if not target.is_enabled:
            raise ActionError(f"{quoted(termination_name)} is turned off")
        onu.tune(target.channel or 0)

    # For vOMCI

    def port_of(self, termination: str) -> int | None:
        found = self.plans.channels.terminations.get(termination)
        return found.port if found else None

    def termination_of(self, onu: ManagedOnu) -> str | None:
        found = self.plans.channels.nearest(onu.port_index, onu.channel)
        return found.name if found else None

    def endpoint_of(self, onu: ManagedOnu) -> str | None:
        layout = self.installer.layout_of(onu)
        return self.installer.endpoint_of(layout, onu.serial) if layout else None
