"""The System_Profile and Channel_Profile messages, by which a TWDM port describes its channels."""

from ...protocol import pmd
from ...protocol.codec.records import Record
from ...protocol.tc.activation import AMCC_SLOT_FRAMES
from ...protocol.xgtc import ngpon2_ploam as ploam
from ..settings import PortSettings, Wavelengths
from ..termination import ChannelTermination

_BAND_CODES = {"wide": 0, "reduced": 1, "narrow": 2}
_TICKS_PER_BIT_2G5 = 4
_VERSIONS = 16


class ChannelProfiles:
    """Makes the messages. Their version rises with each change, so that ONUs know to read them again."""

    def __init__(self, port_index: int, settings: PortSettings, wavelengths: Wavelengths) -> None:
        self._port_index = port_index
        self._settings = settings
        self._wavelengths = wavelengths
        self._version = 0

    def mark_changed(self) -> None:
        self._version = (self._version + 1) % _VERSIONS

    def system_profile(self) -> Record:
        plan = self._wavelengths.plan
        uses_amcc = self._wavelengths.discovery == "amcc"
        return ploam.SystemProfile(
            system_id=self._port_index + 1,
            up_band=_BAND_CODES[plan.band],
            channel_count=plan.channels,
            spacing_ghz=round(plan.spacing_ghz),
            mse_ghz=int(plan.mse_ghz),
            fsr_100mhz=round(10 * plan.cycle_ghz) if self._wavelengths.cyclic else 0,
            amcc=uses_amcc,
            least_calibration=ploam.Calibration.SUFFICIENT if uses_amcc else ploam.Calibration.UNCALIBRATED,
            loose_bound_ghz=round(pmd.calibration_error_ghz("loose", plan)),
        )

    def channel_profile(self, described: ChannelTermination, sent_on: ChannelTermination, amcc_slots: int) -> Record:
        """`amcc_slots` is the length of the AMCC's discovery window, or 0 if discovery uses quiet windows."""
        index = described.channel - 1
        up_rates = {upstream.optics.up.ticks_per_bit for upstream in self._settings.upstreams}
        return ploam.ChannelProfile(
            index=index,
            this_channel=described is sent_on,
            down_void=described.outage == "asleep",
            up_void=described.outage == "asleep",
            version=self._version,
            pon_id=described.pon_id,
            down_2g5=self._settings.optics.down.ticks_per_bit == _TICKS_PER_BIT_2G5,
            down_fec=self._settings.downstream_fec,
            response_pon_id=described.pon_id,
            in_band_grants=not amcc_slots,
            amcc_grants=bool(amcc_slots),
            amcc_window_frames=amcc_slots * AMCC_SLOT_FRAMES,
            uwlch_id=index,
            up_frequency_100mhz=round(10 * self._wavelengths.plan.up_ghz[index]),
            link_type_a=self._settings.optics.link_type == "A",
            link_type_b=self._settings.optics.link_type == "B",
            up_10g=any(upstream.is_10g for upstream in self._settings.upstreams),
            up_2g5=_TICKS_PER_BIT_2G5 in up_rates,
        )
