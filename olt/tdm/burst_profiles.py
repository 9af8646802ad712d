"""The overhead of a port's upstream bursts: guard time, preamble, delimiter and FEC."""

from collections.abc import Sequence

from ...protocol import pmd
from ...protocol.link.light import Reception
from ...protocol.tc.framing import Grant
from ..context import OnuContext
from ..settings import BurstProfile, Upstream
from ..traffic.dba import Cost

_VERSIONS = 16


class BurstProfiles:
    """The burst profiles in force at each of a port's upstream rates. The operator may change them while it runs."""

    def __init__(self, upstreams: Sequence[Upstream], fec_margin_db: float) -> None:
        self._fec_margin_db = fec_margin_db
        self.version = 0
        self.upstreams = tuple(upstreams)
        """The port's own rate first."""
        self.by_rate = _by_rate(upstreams)
        """By ticks per bit."""

    def replace(self, upstreams: Sequence[Upstream]) -> None:
        self.version = (self.version + 1) % _VERSIONS
        self.upstreams = tuple(upstreams)
        self.by_rate = _by_rate(upstreams)

    def upstream_of(self, onu: OnuContext) -> Upstream:
        return self.by_rate[onu.ticks_per_bit]

    def profile_of(self, onu: OnuContext) -> BurstProfile:
        return self.by_rate[onu.ticks_per_bit].profiles[onu.burst_profile]

    def cost_of(self, onu: OnuContext) -> Cost:
        """Return what each of an ONU's bytes costs the channel, by its rate and its own FEC code."""
        upstream = self.upstream_of(onu)
        slowness = onu.ticks_per_bit / self.upstreams[0].optics.up.ticks_per_bit
        present = _expansion(upstream, min(onu.burst_profile, len(upstream.profiles) - 1))
        worst = max(present, _expansion(upstream, upstream.strong_profile), _expansion(upstream, upstream.weak_profile))
        return Cost(slowness * present, slowness * worst)

    @property
    def worst_cost_of_newcomer(self) -> float:
        """As `cost_of(onu).worst`, for an ONU that has not been heard yet."""
        own = self.upstreams[0]
        return max(_expansion(own, profile) for profile in (0, own.strong_profile, own.weak_profile))

    @property
    def capacity_mbps(self) -> float:
        """The line rate, less the parity of FEC unless ONUs in service may do without."""
        own = self.upstreams[0]
        return own.optics.up.rate_mbps / min(_expansion(own, own.strong_profile), _expansion(own, own.weak_profile))

    def choose(self, onu: OnuContext, pinned: int | None) -> int:
        """Return the profile that the operator pinned, or else the one that suits the ONU's received power."""
        upstream = self.upstream_of(onu)
        if pinned is not None and pinned < len(upstream.profiles):
            return pinned
        link = upstream.optics.up
        rx_dbm = onu.rx_dbm or 0.0
        near_sensitivity = rx_dbm < link.sensitivity_dbm + self._fec_margin_db
        near_overload = rx_dbm > link.overload_dbm - self._fec_margin_db / 4
        return upstream.weak_profile if near_sensitivity or near_overload else upstream.strong_profile


def _expansion(upstream: Upstream, profile_index: int) -> float:
    """Return how many bytes are sent for each byte of data under a profile."""
    code = upstream.optics.up.fec
    return code.word_bytes / code.data_bytes if upstream.profiles[profile_index].fec else 1.0


def _by_rate(upstreams: Sequence[Upstream]) -> dict[int, Upstream]:
    return {upstream.optics.up.ticks_per_bit: upstream for upstream in upstreams}


def lead_ticks(upstream: Upstream, profile: BurstProfile) -> int:
    """Return the time from the end of one burst to the data of the next."""
    bits = upstream.guard_bits + profile.preamble_bits + 8 * len(profile.delimiter)
    return bits * upstream.optics.up.ticks_per_bit


def has_delimiter(reception: Reception, upstream: Upstream, grant: Grant) -> bool:
    """Whether a burst begins with its grant's delimiter, give or take the bit errors that a receiver tolerates."""
    wanted = upstream.profiles[grant.profile].delimiter
    found = reception.delimiter
    if not wanted or len(found) != len(wanted):
        return False
    if found == wanted:
        return True
    wrong_bits = (int.from_bytes(found) ^ int.from_bytes(wanted)).bit_count()
    return wrong_bits <= pmd.delimiter_tolerance(8 * len(wanted))
