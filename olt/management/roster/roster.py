"""The rows of one OLT, the operator's orders for them, and how they follow what else happens."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count

from ....protocol.alarms import Alarm
from ....protocol.errors import ActionError
from ....protocol.omci import requests
from ....protocol.omci.codes import Me, MessageType
from ....protocol.serials import format_serial
from ...settings import Credential, OperatorSettings
from ...states import OnuState
from ..listener import OltListener
from ..olt import ManagedOlt
from ..omci import ManagedOmci
from ..onu import ManagedOnu
from ..port import ManagedPort
from .autofind import Autofind, FoundOnu
from .history import History, blame_the_port
from .profiles import Profiles
from .records import (
    MAX_DESCRIPTION_CHARACTERS,
    Configuration,
    OnuRecord,
    RosterError,
    check_description,
    check_name,
    check_record,
)
from .service_ports import ServicePorts

_REBOOT = requests.request(MessageType.REBOOT, Me.ONU_G)


class Roster(OltListener):
    """The operator's rows. An ONU gets one when it is admitted or comes into service, through whichever interface.

    `olt` returns the present OLT, which a reset of the lab replaces. `planned` has the port and serial number of each
    ONU that the network file admits. With `saved`, the configuration begins as that, and outlasts reboots and resets.
    """

    def __init__(
        self,
        olt: Callable[[], ManagedOlt],
        planned: Sequence[tuple[int, bytes]],
        settings: OperatorSettings,
        saved: Configuration | None = None,
    ) -> None:
        self.settings = settings
        self.on_change: Callable[[], object] = lambda: None
        """Called after each change of the `configuration`."""
        self.revision = 0
        """Rises whenever a row comes or goes."""
        self._present_olt = olt
        self._planned = planned
        self._is_saved = saved is not None
        self._begin(saved or Configuration())
        self.olt.add_listener(self)

    def _begin(self, configuration: Configuration) -> None:
        """Give a new OLT a configuration, and rows for those of the file's ONUs that it does not mention."""
        self.olt = self._present_olt()
        self.line_profiles = Profiles("line", self.settings.line_profiles)
        self.service_profiles = Profiles("service", self.settings.service_profiles)
        self.service_ports = ServicePorts(self.olt, self._changed, self.settings.vlans)
        check_name(configuration.name)
        self._given_name = configuration.name
        self._autofind = Autofind()
        self._autofind.ports_without.update(configuration.ports_without_autofind)
        self._by_number: list[dict[int, OnuRecord]] = [{} for _ in self.olt.ports]
        self._by_serial: list[dict[bytes, OnuRecord]] = [{} for _ in self.olt.ports]
        self._histories: dict[OnuRecord, History] = {}
        self._deleted = dict.fromkeys(configuration.deleted)
        for port_index, serial in self._deleted:
            self.olt.port(port_index).refuse(serial)
        for record in configuration.onus:
            check_record(record)
            self._check_free(self.olt.port(record.port_index), record.number, record.serial)
            self.service_ports.check_indices(record.service_ports)
            self._insert(record)
        for port_index, serial in self._planned:
            if serial not in self._by_serial[port_index] and (port_index, serial) not in self._deleted:
                self._insert(self._new_record(port_index, serial))
        for record in self.records():
            self._apply(record)

    def _apply(self, record: OnuRecord) -> None:
        """Tell the OLT all that a row says."""
        enabled = record.enabled
        onu = self.onu(record)
        if record.credential:
            self.olt.ports[record.port_index].admit(record.credential)
        record.enabled = enabled  # an admission enables a row
        if not enabled:
            onu.hold_off(None)
        self.service_ports.provision(record)

    # Reading

    @property
    def name(self) -> str | None:
        """The OLT's, if it has been given one."""
        return self._given_name or self.settings.name

    def records(self) -> list[OnuRecord]:
        return [record for port in self.olt.ports for record in self.on_port(port.index)]

    def on_port(self, port_index: int) -> list[OnuRecord]:
        rows = self._by_number[port_index]
        return [rows[number] for number in sorted(rows)]

    def by_number(self, port_index: int) -> Mapping[int, OnuRecord]:
        return self._by_number[port_index]

    def find(self, serial: bytes) -> OnuRecord | None:
        return next((rows[serial] for rows in self._by_serial if serial in rows), None)

    def onu(self, record: OnuRecord) -> ManagedOnu:
        """Return what the OLT has measured of a row's ONU."""
        return self.olt.ports[record.port_index].onu(record.serial)

    def history(self, record: OnuRecord) -> History:
        return self._histories[record]

    def is_active(self, record: OnuRecord) -> bool:
        """Whether it may come into service: it is neither deactivated nor in emergency stop."""
        return record.enabled and self.onu(record).state is not OnuState.DISABLED

    def found(self, port_index: int) -> list[FoundOnu]:
        """Return a port's autofind list."""
        return self._autofind.on_port(self.olt.ports[port_index], self.olt.now_ticks)

    def has_autofind(self, port_index: int) -> bool:
        return port_index not in self._autofind.ports_without

    def configuration(self) -> Configuration:
        return Configuration(
            self.records(), list(self._deleted), sorted(self._autofind.ports_without), self._given_name
        )

    # Orders

    def add(
        self,
        port_index: int,
        serial: bytes,
        number: int | None = None,
        description: str = "",
        line_profile: int | str | None = None,
        service_profile: int | str | None = None,
    ) -> OnuRecord:
        """Make a row, by default with the lowest free number, and admit its ONU whatever secret that sends."""
        self.check_in_charge()
        port = self.olt.port(port_index)
        record = self._new_record(port_index, serial)
        if number is not None:
            record.number = number
        if other := self.find(serial):
            raise RosterError("serial-exists", f"{format_serial(serial)} has a row on port {other.port_index}")
        if not 0 <= record.number <= port.max_onu_id:
            raise ActionError(f"the ONUs of a {port.standard} port have the numbers 0 to {port.max_onu_id}")
        self._check_free(port, record.number, serial)
        record.description = description
        if line_profile is not None:
            record.line_profile = self.line_profiles.find(line_profile)
        if service_profile is not None:
            record.service_profile = self.service_profiles.find(service_profile)
        check_record(record)
        self._insert(record)
        self.service_ports.follow(record)
        port.admit(Credential(serial))
        return record

    def delete(self, record: OnuRecord) -> None:
        """Remove a row that has no service ports. Its ONU is refused from now on, and so returns to autofind."""
        self.check_in_charge()
        if record.service_ports:
            raise RosterError("has-service-ports", f"{format_serial(record.serial)} still has service ports")
        self._deleted[record.port_index, record.serial] = None
        self.olt.ports[record.port_index].refuse(record.serial)
        self.onu(record).delete()

    def describe(self, record: OnuRecord, description: str) -> None:
        self.check_in_charge()
        check_description(description)
        record.description = description
        self._changed()

    def set_label(self, record: OnuRecord, name: str, value: str) -> None:
        self.check_in_charge()
        record.labels[name] = value
        self._changed()

    def set_active(self, record: OnuRecord, active: bool) -> None:
        """Keep an ONU out of service with all its configuration, or let it back, also from an emergency stop."""
        self.check_in_charge()
        port = self.olt.ports[record.port_index]
        onu = self.onu(record)
        record.enabled = active
        if not active:
            onu.deactivate("was deactivated by the operator")
            onu.hold_off(None)
        elif onu.state is OnuState.DISABLED:
            port.enable_serial(record.serial)
        else:
            onu.hold_off(0)
            port.discover_soon()
        self._changed()

    def reset(self, record: OnuRecord) -> None:
        """Tell an ONU over OMCI to restart."""
        self.check_reachable(record).request(_REBOOT)
        self._histories[record].reset_ticks = self.olt.now_ticks

    def set_autofind(self, port_index: int, enabled: bool) -> None:
        self.check_in_charge()
        if enabled:
            self._autofind.ports_without.discard(port_index)
        else:
            self._autofind.ports_without.add(port_index)
        self._changed()

    def rename(self, name: str) -> None:
        self.check_in_charge()
        check_name(name)
        self._given_name = name
        self._changed()

    def check_reachable(self, record: OnuRecord) -> ManagedOmci:
        """Return the OMCI manager of a row's ONU, or raise `ActionError` if that cannot send it anything now."""
        onu = self.onu(record)
        if not onu.in_service:
            raise RosterError("offline", f"{onu.name} is not in service")
        if onu.omci is None:
            raise ActionError("OMCI is left to other management software")
        return onu.omci

    def check_in_charge(self) -> None:
        """Raise `ActionError` unless the configuration can be changed through the roster now."""
        if not self.olt.decides_activation:
            raise ActionError("other management software configures this OLT")
        if not self.olt.running:
            raise ActionError("the OLT is restarting")

    def _check_free(self, port: ManagedPort, number: int, serial: bytes) -> None:
        if serial in self._by_serial[port.index]:
            raise RosterError("serial-exists", f"{format_serial(serial)} has a row on port {port.index}")
        if number in self._by_number[port.index]:
            raise RosterError("number-exists", f"port {port.index} has a row {number}")

    # The rows

    def _new_record(self, port_index: int, serial: bytes) -> OnuRecord:
        number = next(number for number in count() if number not in self._by_number[port_index])
        return OnuRecord(port_index, number, serial, self.line_profiles.default, self.service_profiles.default)

    def _insert(self, record: OnuRecord) -> None:
        self._by_number[record.port_index][record.number] = record
        self._by_serial[record.port_index][record.serial] = record
        self._histories[record] = History()
        self._deleted.pop((record.port_index, record.serial), None)
        self._autofind.forget(record.port_index, record.serial)
        self.line_profiles.remember(record.line_profile)
        self.service_profiles.remember(record.service_profile)
        self.service_ports.assign(record, record.service_ports)
        self.revision += 1

    def _record_for(self, port_index: int, serial: bytes) -> OnuRecord:
        """Return an ONU's row, made now if another interface has brought the ONU in."""
        record = self._by_serial[port_index].get(serial)
        if record is None:
            record = self._new_record(port_index, serial)
            self._insert(record)
            self.service_ports.follow(record)
            self._changed()
        return record

    def _changed(self) -> None:
        self.on_change()

    # What the OLT tells

    def running_changed(self, running: bool) -> None:
        if not running:
            return
        if self.olt is not self._present_olt():
            self._begin(self.configuration() if self._is_saved else Configuration())
            self.revision += 1
            return
        for record in self.records():
            if not self._is_saved:
                self.service_ports.follow(record)
            self._apply(record)

    def credential_added(self, port: ManagedPort, credential: Credential) -> None:
        if credential.serial:
            record = self._record_for(port.index, credential.serial)
            record.credential = credential
            record.enabled = True
            self._changed()

    def onu_discovered(self, onu: ManagedOnu) -> None:
        if onu.serial not in self._by_serial[onu.port_index]:
            self._autofind.heard(self.olt.ports[onu.port_index], onu.serial, self.olt.now_ticks)

    def service_changed(self, onu: ManagedOnu) -> None:
        if onu.in_service:
            record = self._record_for(onu.port_index, onu.serial)
            self._histories[record].came_up(onu, self.olt.now_ticks)
            if not record.enabled:  # another interface has let it in
                record.enabled = True
                self._changed()
        elif record := self._by_serial[onu.port_index].get(onu.serial):
            self._histories[record].went_down(onu, self.olt.ports[onu.port_index], self.olt.now_ticks)

    def onu_described(self, onu: ManagedOnu, description: str) -> None:
        printable = "".join(character if character.isprintable() else " " for character in description)
        self._record_for(onu.port_index, onu.serial).description = printable[:MAX_DESCRIPTION_CHARACTERS]

    def services_ordered(self, onu: ManagedOnu) -> None:
        if record := self._by_serial[onu.port_index].get(onu.serial):
            self.service_ports.follow(record)

    def onu_deleted(self, onu: ManagedOnu) -> None:
        self._autofind.forget(onu.port_index, onu.serial)
        outlasts_reboot = self.olt.decides_activation and not self.olt.running
        if not outlasts_reboot and (record := self._by_serial[onu.port_index].pop(onu.serial, None)):
            del self._by_number[record.port_index][record.number]
            del self._histories[record]
            self.service_ports.assign(record, ())
            self.revision += 1
            self._changed()

    def port_alarm_changed(self, port: ManagedPort, alarm: Alarm, raised: bool) -> None:
        if raised and alarm is Alarm.LOS:
            blame_the_port([self._histories[record] for record in self.on_port(port.index)], self.olt.now_ticks)
