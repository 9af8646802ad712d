"""Which ONU holds which channel of a PtP WDM port, and the announcements by which ONUs learn that."""

from collections.abc import Callable
from functools import partial

from ...protocol import pmd
from ...protocol.codec.records import Record
from ...protocol.xgtc import ploam
from ...protocol.xgtc.ngpon2_ploam import SystemProfile
from ...protocol.xgtc.ptp_ploam import RATE_CLASS_BITS, PtpChannelProfile
from ..context import OnuContext, OnuTables
from ..ploam.queue import Outgoing
from ..settings import Wavelengths
from ..termination import Terminations
from .termination import PtpTermination

_ALL_RATES = sum(RATE_CLASS_BITS.values())


class Announcements:
    """Broadcasts the profiles. A real OLT repeats them all the time; here they go out on a change or on request."""

    def __init__(
        self,
        wavelengths: Wavelengths,
        pon_tag: bytes,
        terminations: Terminations[PtpTermination],
        broadcast_id: int,
        tables: OnuTables,
    ) -> None:
        self._wavelengths = wavelengths
        self._pon_tag = pon_tag
        self._terminations = terminations
        self._broadcast_id = broadcast_id
        self._to_enable: dict[OnuContext, None] = tables.lasting("to be enabled", {})
        """Told again with each announcement until they are heard, since they may have been in the dark."""

    def announce(self, termination: PtpTermination) -> None:
        """Broadcast all that an ONU needs in order to take a channel."""
        if termination.announcing or not termination.lit:
            return
        termination.announcing = True
        for onu in self._to_enable:
            termination.broadcast(_serial_access(onu, enable=True), about=onu)
        termination.broadcast(self._system_profile(termination.port_index))
        termination.broadcast(ploam.BurstProfile(rate_10g=True, pon_tag=self._pon_tag))
        termination.broadcast(partial(self._end_announcement, termination))

    def _end_announcement(self, termination: PtpTermination) -> Record:
        termination.announcing = False
        return self._channel_profile(termination, this_channel=True)

    def describe(self, described: PtpTermination, sent_on: PtpTermination) -> None:
        """Broadcast one channel's profile, as it will stand when the message leaves."""
        sent_on.broadcast(partial(self._channel_profile, described, this_channel=described is sent_on))

    def set_serial_access(self, onu: OnuContext, enable: bool) -> None:
        self.heard(onu)
        if enable:
            self._to_enable[onu] = None
        for termination in self._terminations:
            termination.send(Outgoing(self._broadcast_id, _serial_access(onu, enable), onu), urgent=not enable)

    def heard(self, onu: OnuContext) -> None:
        """Note that an ONU transmits, and so need not be enabled again."""
        self._to_enable.pop(onu, None)

    def _system_profile(self, port_index: int) -> Record:
        plan = self._wavelengths.plan
        return SystemProfile(
            system_id=port_index + 1,
            ptp_shared_spectrum=plan.band == "shared",
            amcc=True,
            ptp_channel_count=plan.channels,
            ptp_spacing_ghz=round(plan.spacing_ghz),
            ptp_mse_ghz=int(plan.mse_ghz),
            ptp_loose_allowed=True,
            ptp_loose_bound_ghz=round(pmd.calibration_error_ghz("loose", plan)),
        )

    def _channel_profile(self, termination: PtpTermination, this_channel: bool) -> Record:
        plan = self._wavelengths.plan
        index = termination.channel - 1
        return PtpChannelProfile(
            transcoded=self._wavelengths.amcc == "transcoded",
            engaged=termination.holder is not None,
            protection=termination.reserved_for is not None,
            this_channel=this_channel,
            index=index,
            pon_id=termination.pon_id,
            dwlch_id=index,
            down_frequency_100mhz=round(10 * plan.down_ghz[index]),
            down_rates=_ALL_RATES,
            uwlch_id=index,
            up_frequency_100mhz=round(10 * plan.up_ghz[index]),
            up_rates=_ALL_RATES,
        )


def _serial_access(onu: OnuContext, enable: bool) -> Record:
    access = ploam.SerialAccess.ENABLE if enable else ploam.SerialAccess.DISABLE
    return ploam.DisableSerialNumber(access=access, serial=onu.serial)


class ChannelAssignment:
    """Gives channels to ONUs and takes them back, and keeps each channel at its ONU's rate."""

    def __init__(
        self,
        terminations: Terminations[PtpTermination],
        default_rate_class: int,
        announcements: Announcements,
        tables: OnuTables,
        on_changed: Callable[[], object],
    ) -> None:
        """`on_changed` is called whenever a channel has become free or taken."""
        self._terminations = terminations
        self._default_rate_class = default_rate_class
        self._announcements = announcements
        self._on_changed = on_changed
        self._rate_classes: dict[OnuContext, int] = tables.lasting("rate class", {})

    def rate_class_of(self, onu: OnuContext) -> int:
        return self._rate_classes.get(onu, self._default_rate_class)

    def set_rate_class(self, onu: OnuContext, rate_class: int) -> None:
        self._rate_classes[onu] = rate_class
        self._terminations.of(onu).set_rate_class(rate_class)

    def reserve(self, termination: PtpTermination, onu: OnuContext) -> None:
        termination.reserved_for = onu
        termination.set_rate_class(self.rate_class_of(onu))
        self.announce_change(termination)

    def end_reservation(self, termination: PtpTermination) -> None:
        termination.reserved_for = None
        if termination.holder is None:
            self._vacate(termination)

    def assign(self, onu: OnuContext, termination: PtpTermination) -> None:
        """Give an ONU this channel in place of any other. Its waiting OMCI comes along."""
        source = self._terminations.of(onu)
        onu.channel = termination.channel
        termination.holder = onu
        termination.set_rate_class(self.rate_class_of(onu))
        if source is not termination and source.holder is onu:
            for data in source.take_omci():
                termination.send_omci(data)
            self._vacate(source)
        self.announce_change(termination)

    def release(self, onu: OnuContext) -> None:
        self._rate_classes.pop(onu, None)
        termination = self._terminations.of(onu)
        if termination.holder is onu:
            self._vacate(termination)

    def _vacate(self, termination: PtpTermination) -> None:
        termination.holder = None
        termination.take_omci()
        termination.set_rate_class(self._default_rate_class)
        self.announce_change(termination)

    def announce_change(self, termination: PtpTermination) -> None:
        self._announcements.describe(termination, sent_on=termination)
        self._on_changed()
