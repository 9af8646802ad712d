"""Finds the ONUs of v-ANIs that name only a registration ID.

An ONU tells that ID only once it is ranged. So a stranger gets a spare ONU-ID for one trial, is deleted again, and is
then activated as its v-ANI says, if it has one.
"""

from functools import partial

from ....lab.session import Session
from ....olt.management import ManagedOnu, OltListener
from ....protocol.alarms import Alarm
from ....protocol.sim.clock import FRAME
from .installer import Installer, OnuKey

_REMEMBERED_SECRETS = 16384


class Registration(OltListener):
    """Tries each stranger once, for as long as it stays."""

    def __init__(self, session: Session, installer: Installer) -> None:
        self._session = session
        self._installer = installer
        self._on_trial: set[ManagedOnu] = set()
        self.secrets: dict[OnuKey, bytes] = {}
        """What strangers have sent."""

    def is_on_trial(self, onu: ManagedOnu) -> bool:
        return onu in self._on_trial

    def forget(self, key: OnuKey) -> None:
        """An ONU has gone, and may return with another ID."""
        self.secrets.pop(key, None)

    def onu_discovered(self, onu: ManagedOnu) -> None:
        if self._installer.by_secret.get(onu.port_index):
            self._session.olt.after(FRAME, partial(self._consider, onu.port_index, onu.serial))

    def _consider(self, port_index: int, serial: bytes) -> None:
        installer = self._installer
        port = self._session.olt.ports[port_index]
        onu = port.find_onu(serial)
        if onu is None or onu.onu_id is not None or (port_index, serial) in installer.names:
            return
        expected = installer.by_secret[port_index]
        if (secret := self.secrets.get((port_index, serial))) is not None:
            self._register(port_index, serial, secret)
            return
        held = installer.layouts.holders[port_index, "ONU-ID"]
        spare = (number for number in range(port.max_onu_id, -1, -1) if not port.find_onu_by_id(number))
        onu_id = min(spare, key=lambda number: number in held, default=None)
        if onu_id is not None:
            onu.expect_secrets(expected.keys())
            onu.leave_omci_to_software()
            self._on_trial.add(port.activate(serial, onu_id))

    def _register(self, port_index: int, serial: bytes, secret: bytes) -> None:
        name = self._installer.by_secret[port_index].get(secret)
        holder = None if name is None else self._installer.onu_of(name)
        if name is not None and not (holder and holder.activated):
            self.forget((port_index, serial))
            self._installer.register(name, serial)

    def service_changed(self, onu: ManagedOnu) -> None:
        self._end_trial_soon(onu)

    def onu_alarm_changed(self, onu: ManagedOnu, alarm: Alarm, raised: bool) -> None:
        if raised and alarm in (Alarm.AUTHENTICATION_FAILED, Alarm.SUFi):
            self._end_trial_soon(onu)

    def _end_trial_soon(self, onu: ManagedOnu) -> None:
        if onu in self._on_trial:
            self._session.olt.after(FRAME, partial(self._end_trial, onu))

    def _end_trial(self, onu: ManagedOnu) -> None:
        if onu not in self._on_trial:
            return
        secret = onu.secret
        if secret is not None:
            self.secrets[onu.port_index, onu.serial] = secret
            if len(self.secrets) > _REMEMBERED_SECRETS:
                del self.secrets[next(iter(self.secrets))]
        onu.delete()
        self._on_trial.discard(onu)
        if secret is not None:
            self._register(onu.port_index, onu.serial, secret)

    def onu_deleted(self, onu: ManagedOnu) -> None:
        self._on_trial.discard(onu)

    def running_changed(self, running: bool) -> None:
        self._on_trial.clear()
        self.secrets.clear()
