"""Keeps the OLT as the layouts want it: after an edit, after a reboot, and when an ONU that was deleted returns."""

from collections.abc import Mapping
from functools import partial

from ....lab.session import Session
from ....olt.management import ManagedOnu, OltListener
from ....protocol.errors import ActionError
from ....protocol.sim.clock import FRAME
from .endpoints import Endpoints
from .installation import Binding, Installation
from .layouts import Layout, Layouts

OnuKey = tuple[int, bytes]
"""A port and a serial number."""


class Installer(OltListener):
    """Has an `Installation` for each layout whose ONU is known, by its serial number or since it has registered."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.layouts = Layouts()
        self.endpoints = Endpoints()
        self.installations: dict[str, Installation] = {}
        self.names: dict[OnuKey, str] = {}
        """The v-ANI of each ONU that has one."""
        self.by_secret: dict[int, dict[bytes, str]] = {}
        """For each port, the v-ANIs that are known only by a registration ID."""
        self._serials: dict[str, bytes] = {}

    def onu_of(self, name: str) -> ManagedOnu | None:
        installation = self.installations.get(name)
        return installation.onu if installation else None

    def layout_of(self, onu: ManagedOnu) -> Layout | None:
        name = self.names.get((onu.port_index, onu.serial))
        return None if name is None else self.layouts.by_name[name]

    def endpoint_of(self, layout: Layout, serial: bytes) -> str | None:
        """Return the vOMCI function of an ONU in separated mode."""
        plan = layout.plan
        if plan.management == "use-eomci":
            return None
        chosen = plan.endpoint or self.endpoints.matching(serial)
        takes_any = plan.management == "use-vomci" or not (plan.has_onu_side or self.endpoints.rules)
        return chosen or next((endpoint.name for endpoint in self.endpoints.endpoints if takes_any), None)

    def apply(self, changes: Mapping[str, Layout | None], endpoints: Endpoints) -> None:
        """Put layouts in force. If the OLT refuses one after all, put the earlier ones back and raise `ActionError`."""
        if endpoints != self.endpoints:
            changes = self.layouts.by_name | dict(changes)
        earlier = {name: self.layouts.by_name.get(name) for name in changes}
        earlier_endpoints = self.endpoints
        try:
            self._apply(changes, endpoints)
        except ActionError:
            self._apply(earlier, earlier_endpoints)
            raise

    def _apply(self, changes: Mapping[str, Layout | None], endpoints: Endpoints) -> None:
        self.endpoints = endpoints
        self._rename(changes)
        self.layouts.update(changes)
        for name, layout in changes.items():
            if installation := self.installations.get(name):
                if layout and installation.binding == self._binding(layout):
                    installation.release(layout)
                else:
                    self.installations.pop(name).onu.delete()
        for name, layout in changes.items():
            if layout:
                self._install(name)

    def _rename(self, changes: Mapping[str, Layout | None]) -> None:
        """Note which ONU each v-ANI stands for. One that has registered stays, unless its registration ID changes."""
        registered: dict[str, bytes] = {}
        for name, layout in changes.items():
            if earlier := self.layouts.by_name.get(name):
                serial = self._unname(name, earlier.port)
                if earlier.plan.secret and not earlier.plan.serial:
                    del self.by_secret[earlier.port][earlier.plan.secret]
                if serial and layout and (layout.port, layout.plan.secret) == (earlier.port, earlier.plan.secret):
                    registered[name] = serial
        for name, layout in changes.items():
            if layout and layout.plan.serial:
                self._name(name, layout.port, layout.plan.serial)
        for name, layout in changes.items():
            if layout and layout.plan.secret and not layout.plan.serial:
                self.by_secret.setdefault(layout.port, {})[layout.plan.secret] = name
                if name in registered and (layout.port, registered[name]) not in self.names:
                    self._name(name, layout.port, registered[name])

    def _name(self, name: str, port: int, serial: bytes) -> None:
        if (other := self.names.get((port, serial))) is not None:  # it had registered under another v-ANI
            self._uninstall(other, port)
        self.names[port, serial] = name
        self._serials[name] = serial

    def _unname(self, name: str, port: int) -> bytes | None:
        serial = self._serials.pop(name, None)
        if serial:
            del self.names[port, serial]
        return serial

    def _uninstall(self, name: str, port: int) -> None:
        self._unname(name, port)
        if installation := self.installations.pop(name, None):
            installation.onu.delete()

    def register(self, name: str, serial: bytes) -> None:
        """Give a v-ANI the ONU that has sent its registration ID, in place of any earlier one."""
        port = self.layouts.by_name[name].port
        self._uninstall(name, port)
        self._name(name, port, serial)
        self._install_unasked(name)

    def _binding(self, layout: Layout) -> Binding | None:
        plan = layout.plan
        serial = self._serials.get(plan.name)
        if serial is None:
            return None
        is_separated = plan.management == "use-vomci" or self.endpoint_of(layout, serial) is not None
        return Binding(layout.port, serial, layout.onu_id, plan.secret, is_separated)

    def _install(self, name: str) -> None:
        layout = self.layouts.by_name.get(name)
        binding = self._binding(layout) if layout else None
        if layout and binding and self._session.olt.running:
            if name not in self.installations:
                self.installations[name] = Installation(self._session.olt, binding)
            self.installations[name].acquire(layout)

    def _install_unasked(self, name: str) -> None:
        """No client waits for this, so a refusal can only be logged."""
        try:
            self._install(name)
        except ActionError:
            self._session.engine.log.about(None).discard("netconf", "does-not-fit")

    def running_changed(self, running: bool) -> None:
        self.installations.clear()
        if running:
            for name in self.layouts.by_name:
                self._install_unasked(name)

    def onu_deleted(self, onu: ManagedOnu) -> None:
        name = self.names.get((onu.port_index, onu.serial))
        if name is not None and self.onu_of(name) is onu:
            del self.installations[name]

    def onu_discovered(self, onu: ManagedOnu) -> None:
        name = self.names.get((onu.port_index, onu.serial))
        if name is not None:
            self._session.olt.after(FRAME, partial(self._install_unasked, name))
