"""Which ONUs each channel termination hears, and `onu-presence-state-change`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ....lab.session import Session
from ....olt.management import ManagedOnu, OltListener, OnuState
from ....protocol.alarms import Alarm
from ....protocol.serials import parse_serial
from ....protocol.sim.clock import SECOND
from ....protocol.sim.events import Event
from ..store import namespaces as ns
from ..store.tree import Builder, Identity, Node, Scalar
from .channels import Channels, Termination
from .installer import Installer, OnuKey
from .planner import Plans
from .plans import Claim
from .registration import Registration
from .reports import XPON, Notify, about_interface, secret_text, serial_text, timestamp

IN_SERVICE = "onu-present-and-on-intended-channel-termination"
ABSENT = "onu-not-present-with-v-ani"
_GONE = "onu-not-present-without-v-ani"
_STRANGER = "onu-present-and-no-v-ani-known-and-o5-failed-no-onu-id"
_TURNED_OFF = "onu-present-and-v-ani-known-and-o5-failed-no-onu-id"
_FAILED = "onu-present-and-v-ani-known-and-o5-failed-undefined"
_STOPPED = "onu-present-and-emergency-stopped"
_FAILURES = frozenset((Alarm.SUFi, Alarm.AUTHENTICATION_FAILED))

_SILENCE_TICKS = 10 * SECOND
_SILENT_DISCOVERIES = 4
_SWEEP_TICKS = 2 * SECOND
_ONU_STATE = Builder(ns.ONU_STATE)


@dataclass(slots=True)
class Sighting:
    """An ONU that is present."""

    state: str
    channel: int | None
    heard_ticks: int
    detected: str
    changed: str


class Presence(OltListener):
    """An ONU out of service shows only by its answers to discovery, so it has gone once it has been silent for long."""

    def __init__(
        self, session: Session, plans: Plans, installer: Installer, registration: Registration, notify: Notify
    ) -> None:
        self._session = session
        self._plans = plans
        self._installer = installer
        self._registration = registration
        self._notify = notify
        self.sightings: dict[OnuKey, Sighting] = {}
        self._is_sweep_due = False
        self._held_back: list[OnuKey] | None = None

    # What it tells

    def termination_of(self, key: OnuKey) -> Termination | None:
        sighting = self.sightings.get(key)
        return self._plans.channels.nearest(key[0], sighting.channel) if sighting else None

    def v_ani_of(self, key: OnuKey) -> str | None:
        """Unlike the installer, this also knows of a v-ANI that is turned off."""
        name = self._installer.names.get(key)
        termination = self._plans.channels.nearest(key[0], None)
        if name is None and termination and termination.group:
            return self._plans.claims.get(Claim(termination.group, "serial number", key[1]))
        return name

    def listing(self, termination: Termination) -> Node:
        return _ONU_STATE.container(
            "onus-present-on-local-channel-termination",
            *(
                _ONU_STATE.entry(
                    "onu",
                    ("detected-serial-number", serial_text(key[1])),
                    **self._leaves(key, self.sightings[key].state),
                    onu_detected_datetime=self.sightings[key].detected,
                    onu_state_last_change=self.sightings[key].changed,
                )
                for key in self.heard_by(termination)
            ),
        )

    def heard_by(self, termination: Termination) -> list[OnuKey]:
        return [key for key in self.sightings if key[0] == termination.port and self.termination_of(key) == termination]

    def _leaves(self, key: OnuKey, state: str) -> dict[str, Scalar]:
        onu = self._find(key)
        return {
            "onu_presence_state": Identity(ns.ONU_TYPES, state),
            "onu_id": onu.onu_id if onu and state == IN_SERVICE else None,
            "detected_registration_id": secret_text((onu and onu.secret) or self._registration.secrets.get(key)),
            "v_ani_ref": self.v_ani_of(key),
        }

    def _announce(self, key: OnuKey, state: str, termination: Termination | None) -> None:
        """A listed state stands for all that derive from it, and their names begin with its name."""
        if termination and termination.is_local and state.startswith(termination.notifiable_states):
            change = _ONU_STATE.container(
                "onu-presence-state-change",
                detected_serial_number=serial_text(key[1]),
                last_change=timestamp(),
                **self._leaves(key, state),
            )
            self._notify(about_interface(termination.name, XPON.container("channel-termination", change)))

    # What it hears

    @contextmanager
    def holding_back(self) -> Iterator[None]:
        """Tell of the ONUs that an edit takes away only afterwards, when it is known whether they have a v-ANI."""
        lost = self._held_back = []
        try:
            yield
        finally:
            self._held_back = None
            for key in lost:
                self._lose(key)

    def channels_changed(self, earlier: Channels) -> None:
        """The ports are lit before they are configured, so a new termination tells of the ONUs that are there."""
        for termination in self._plans.channels.placed.values():
            before = earlier.terminations.get(termination.name)
            told = before and (before.port, before.is_local, before.notifiable_states)
            if told != (termination.port, termination.is_local, termination.notifiable_states):
                for key in self.heard_by(termination):
                    self._announce(key, self.sightings[key].state, termination)

    def onu_discovered(self, onu: ManagedOnu) -> None:
        key = (onu.port_index, onu.serial)
        if key not in self._installer.names:
            self._see(onu, _STRANGER if self.v_ani_of(key) is None else _TURNED_OFF, onu.heard_on_channel)

    def service_changed(self, onu: ManagedOnu) -> None:
        if self._registration.is_on_trial(onu):
            return
        if onu.in_service:
            self._see(onu, IN_SERVICE, onu.channel)
        else:
            self._lose((onu.port_index, onu.serial))

    def onu_alarm_changed(self, onu: ManagedOnu, alarm: Alarm, raised: bool) -> None:
        if raised and alarm in _FAILURES and not onu.in_service and self._installer.layout_of(onu):
            self._see(onu, _FAILED, onu.heard_on_channel)

    def onu_disabled(self, onu: ManagedOnu, disabled: bool) -> None:
        if disabled:
            self._see(onu, _STOPPED, onu.channel)
        else:
            self._lose((onu.port_index, onu.serial))

    def hear_event(self, event: Event) -> None:
        if event.event == "handover" and event.port is not None and event.onu:
            onu = self._find((event.port, parse_serial(event.onu)))
            if onu and onu.in_service:
                self.service_changed(onu)

    def running_changed(self, running: bool) -> None:
        self._is_sweep_due = False
        for key in list(self.sightings):
            self._lose(key)

    def _see(self, onu: ManagedOnu, state: str, channel: int | None) -> None:
        key = (onu.port_index, onu.serial)
        now_ticks = self._session.olt.now_ticks
        earlier = self.sightings.get(key)
        if earlier and (earlier.state, earlier.channel) == (state, channel):
            earlier.heard_ticks = now_ticks
        else:
            now = timestamp()
            self.sightings[key] = Sighting(state, channel, now_ticks, earlier.detected if earlier else now, now)
            self._announce(key, state, self.termination_of(key))
        if state != IN_SERVICE:
            self._sweep_later()

    def _lose(self, key: OnuKey) -> None:
        termination = self.termination_of(key)
        if self._held_back is not None:
            self._held_back.append(key)
        elif self.sightings.pop(key, None):
            self._registration.forget(key)
            self._announce(key, _GONE if self.v_ani_of(key) is None else ABSENT, termination)

    def _sweep_later(self) -> None:
        if not self._is_sweep_due:
            self._is_sweep_due = True
            self._session.olt.after(_SWEEP_TICKS, self._sweep)

    def _sweep(self) -> None:
        self._is_sweep_due = False
        olt = self._session.olt
        for key, sighting in list(self.sightings.items()):
            onu = None if sighting.state == IN_SERVICE else self._find(key)
            if sighting.state == IN_SERVICE or (onu and onu.state is OnuState.DISABLED):
                continue
            heard_ticks = max(sighting.heard_ticks, onu.heard_at_ticks if onu else 0)
            patience_ticks = max(_SILENCE_TICKS, _SILENT_DISCOVERIES * olt.ports[key[0]].settings.discover_every)
            if olt.now_ticks - heard_ticks > patience_ticks and not (onu and onu.activated):
                self._lose(key)
            else:
                self._sweep_later()

    def _find(self, key: OnuKey) -> ManagedOnu | None:
        return self._session.olt.ports[key[0]].find_onu(key[1])
