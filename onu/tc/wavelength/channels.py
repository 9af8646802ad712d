"""What a tunable ONU has learnt of its PON's channels."""

from ....protocol.xgtc.ngpon2_ploam import ChannelProfile, SystemProfile
from ....protocol.xgtc.ptp_ploam import PtpChannelProfile
from ...optics.tuner import Tuner

Profile = ChannelProfile | PtpChannelProfile


def upstream_ghz(profile: Profile) -> float:
    return profile.up_frequency_100mhz / 10


class ChannelTable:
    """The System_Profile and the Channel_Profiles that the OLT has announced."""

    __slots__ = ("_channel_bits", "_tuner", "profiles", "system")

    def __init__(self, tuner: Tuner, channel_bits: int) -> None:
        """The low `channel_bits` of a PON-ID number its channel, from 0. The rest are its label."""
        self._tuner = tuner
        self._channel_bits = channel_bits
        self.system: SystemProfile | None = None
        self.profiles: dict[int, Profile] = {}
        """By channel, from 1."""

    @property
    def own(self) -> Profile | None:
        """The profile of the channel that the ONU is tuned to."""
        return self.profiles.get(self._tuner.channel)

    @property
    def own_pon_id(self) -> int:
        own = self.own
        return own.pon_id if own else 0

    def clear(self) -> None:
        self.system = None
        self.profiles.clear()

    def channel_of(self, pon_id: int) -> int:
        return pon_id % (1 << self._channel_bits) + 1

    def find(self, pon_id: int) -> Profile | None:
        profile = self.profiles.get(self.channel_of(pon_id))
        return profile if profile and profile.pon_id == pon_id else None

    def is_reachable(self, profile: Profile) -> bool:
        return self.channel_of(profile.pon_id) in self._tuner.reachable

    def has_own_label(self, pon_id: int) -> bool:
        """Tell whether a PON-ID has the same administrative label as that of the channel in use."""
        return pon_id >> self._channel_bits == self.own_pon_id >> self._channel_bits
