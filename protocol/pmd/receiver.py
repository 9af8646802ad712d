"""What a receiver makes of the light that reaches it."""

import math
from functools import lru_cache
from statistics import NormalDist

from .fibre import interpolate
from .links import LinkOptics

SYNC_BER_LIMIT = 1e-2  # past this, an ONU cannot hold frame synchronisation
CAPTURE_RATIO_DB = 10.0  # an overlapping burst destroys another unless it is this much weaker
CLOSED_EYE_PENALTY_DB = 60.0  # stands for an infinite penalty: the eye is closed at any power
_OVERLOAD_SLOPE = 4.0  # dB of Q lost for each dB of light near and beyond overload
_NOTICE_DB = 5.0
_DARK_DB = 6.0


def to_milliwatts(dbm: float) -> float:
    return 10 ** (dbm / 10)


def to_dbm(milliwatts: float) -> float:
    return 10 * math.log10(milliwatts) if milliwatts > 0 else -math.inf


@lru_cache(maxsize=64)
def q_factor(ber: float) -> float:
    """Return the Q that gives this bit error ratio: the inverse of the Gaussian tail."""
    return -NormalDist().inv_cdf(ber)


def bit_error_ratio(rx_dbm: float, link: LinkOptics, penalty_db: float = 0.0, fec: bool = False) -> float:
    """Return the ratio before FEC. Q follows linear power through the sensitivity, and collapses at overload.

    Optional FEC improves the sensitivity but not the overload (G.984.2, 8.3.1). So with `fec`, the errors of an
    overloaded receiver count as that many random ones as leave the same ratio after decoding.
    """
    noise_ratio = _ratio_at_margin(rx_dbm - penalty_db - link.sensitivity_dbm, link)
    overload_ratio = _ratio_at_margin(_OVERLOAD_SLOPE * (link.overload_dbm - rx_dbm), link)
    if fec and rx_dbm > link.overload_dbm and link.fec.parity_bytes and not link.needs_fec:
        overload_ratio = link.fec.ber_before(overload_ratio)
    return max(noise_ratio, overload_ratio)


def _ratio_at_margin(margin_db: float, link: LinkOptics) -> float:
    if margin_db > 8:  # under 1e-80 for every class
        return 0.0
    return math.erfc(q_factor(link.reference_ber) * 10 ** (margin_db / 10) / math.sqrt(2)) / 2


def path_penalty_db(link: LinkOptics, distance_km: float) -> float:
    """Return the path penalty: the published one at each specified length, and in proportion beyond the last.

    It belongs to the fibre, and so is the same on a DD20 port and a DD40 one.
    """
    longest_km, longest_db = link.penalties_db_by_km[-1]
    if distance_km > longest_km:
        return longest_db * distance_km / longest_km
    return interpolate(((0.0, 0.0), *link.penalties_db_by_km), distance_km)


def eye_penalty_db(closed_fraction: float) -> float:
    """Return the extra light needed when a disturbance takes this share of the eye's opening."""
    if closed_fraction >= 1:
        return CLOSED_EYE_PENALTY_DB
    return min(CLOSED_EYE_PENALTY_DB, 10 * math.log10(1 / (1 - closed_fraction)))


def interference_penalty_db(interference_dbm: float, signal_dbm: float) -> float:
    """Return the cost of overlapping light on the signal's own channel, which closes the eye at the capture ratio."""
    return eye_penalty_db(to_milliwatts(min(0.0, interference_dbm - signal_dbm + CAPTURE_RATIO_DB)))


def detection_limit_dbm(link: LinkOptics) -> float:
    """Return the weakest burst that the OLT detects, though it cannot decode it."""
    return link.sensitivity_dbm - _NOTICE_DB


def dark_dbm(link: LinkOptics) -> float:
    """Return the power below which an ONU sees no light at all."""
    return link.sensitivity_dbm - _DARK_DB
