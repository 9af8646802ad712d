"""What a PtP WDM channel says about itself and its system."""

from typing import TYPE_CHECKING

from ..protocol import pmd
from ..protocol.codec.records import Record
from ..protocol.xgtc.ngpon2_ploam import SystemProfile
from ..protocol.xgtc.ptp_ploam import RATE_CLASS_BITS, PtpChannelProfile

if TYPE_CHECKING:
    from .ptp import PtpPort
    from .ptp_channel import PtpChannel


def system_profile(port: "PtpPort") -> Record:
    plan = port.wavelengths.plan
    return SystemProfile(
        system_id=port.index + 1,
        ptp_shared_spectrum=plan.band == "shared",
        amcc=True,
        ptp_channel_count=plan.channels,
        ptp_spacing_ghz=round(plan.spacing_ghz),
        ptp_mse_ghz=int(plan.mse_ghz),
        ptp_loose_allowed=True,
        ptp_loose_bound_ghz=round(pmd.calibration_error_ghz("loose", plan)),
    )


def channel_profile(channel: "PtpChannel", this_channel: bool = True) -> Record:
    plan, index, rates = channel.port.wavelengths.plan, channel.channel - 1, sum(RATE_CLASS_BITS.values())
    return PtpChannelProfile(
        transcoded=channel.port.wavelengths.amcc == "transcoded",
        engaged=channel.holder is not None,
        protection=channel.expected is not None,
        this_channel=this_channel,
        index=index,
        pon_id=channel.pon_id,
        dwlch_id=index,
        down_frequency_100mhz=round(10 * plan.down_ghz[index]),
        down_rates=rates,
        uwlch_id=index,
        up_frequency_100mhz=round(10 * plan.up_ghz[index]),
        up_rates=rates,
    )
