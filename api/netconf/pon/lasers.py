"""Turns ports and channels on and off as their terminations say, and tunes each ONU to where its v-ANI wants it."""

from contextlib import suppress
from functools import partial
from weakref import WeakKeyDictionary

from ....lab.session import Session
from ....olt.management import ManagedOnu, ManagedPort, OltListener
from ....protocol.errors import ActionError
from ....protocol.sim.clock import MILLISECOND
from .channels import Channels
from .installer import Installer

_TUNE_AFTER_TICKS = 20 * MILLISECOND
"""Time for the PLOAM messages that follow an activation."""


class Lasers(OltListener):
    """What no termination stands for stays lit, as the network file has it."""

    def __init__(self, session: Session, installer: Installer) -> None:
        self._session = session
        self._installer = installer
        self._channels = Channels()
        self._dark: set[tuple[int, int | None]] = set()
        """Ports and their channels; None is a whole port."""
        self._steered: WeakKeyDictionary[ManagedOnu, int] = WeakKeyDictionary()
        """The activation after which each was last tuned."""

    def follow(self, channels: Channels) -> None:
        self._channels = channels
        dark = set()
        for port in {port for port, _ in channels.placed}:
            terminations = channels.on_port(port)
            disabled = [one.channel for one in terminations if not one.is_enabled]
            dark |= {(port, channel) for channel in ([None] if len(disabled) == len(terminations) else disabled)}
        for port in self._session.olt.ports:
            _switch_on(port, [channel for index, channel in self._dark - dark if index == port.index])
            _switch_off(port, [channel for index, channel in dark - self._dark if index == port.index])
        self._dark = dark

    def running_changed(self, running: bool) -> None:
        """A reboot lights each port again, and a reset of the lab each channel too."""
        if running:
            self._dark = set()
            self.follow(self._channels)

    def service_changed(self, onu: ManagedOnu) -> None:
        if onu.in_service and onu.channel and self._steered.get(onu) != onu.activations:
            self._steered[onu] = onu.activations
            self._session.olt.after(_TUNE_AFTER_TICKS, partial(self._steer, onu))

    def _steer(self, onu: ManagedOnu) -> None:
        """By the model, only an activation takes an ONU to its preferred channel; an edit does not move it."""
        layout = self._installer.layout_of(onu)
        if layout is None or not onu.in_service:
            return
        plan = layout.plan
        for channel in plan.channels if plan.has_preference or onu.channel not in plan.channels else ():
            if channel == onu.channel:
                return
            with suppress(ActionError):  # that channel does not work
                onu.tune(channel)
                return
            if onu.channel in plan.channels:
                return


def _switch_on(port: ManagedPort, channels: list[int | None]) -> None:
    for channel in sorted(channels, key=lambda channel: channel or 0):
        if channel is None:
            port.set_enabled(True)
        else:
            port.restore_channel(channel)


def _switch_off(port: ManagedPort, channels: list[int | None]) -> None:
    """A TWDM channel hands its ONUs over first, if another channel works."""
    numbers = sorted(channel for channel in channels if channel)
    if None in channels:
        port.set_enabled(False)
    elif numbers:
        try:
            port.empty_channels(numbers)
        except ActionError:
            for channel in numbers:
                port.fail_channel(channel)
