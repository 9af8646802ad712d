"""Crosstalk between NG-PON2 channels.

A neighbour's signal leaks through the receiver's filter, and its power adds to the signal's. A transmitter's noise on
the signal's own frequency beats with the signal, which is far worse; the limits for transmitters follow from that.
"""

import math
from dataclasses import dataclass

from ..errors import ConfigError
from .links import LinkOptics
from .receiver import eye_penalty_db, q_factor, to_dbm, to_milliwatts
from .tables import DIFFERENTIAL_LOSS_DB

EYE_CLOSURE_DB = 2.0
POLARISATION_RELIEF_DB = 1.0  # upstream, where the interferers' polarisations are random
IDLE_ONUS = 63


def adjacent_penalty_db(crosstalk_db: float, link: LinkOptics) -> float:
    """Return the cost of other channels' signals behind the filter, at `crosstalk_db` relative to the signal.

    Their swing closes the eye, as in the inter-channel crosstalk of ITU-T G.Sup39.
    """
    ratio = to_milliwatts(link.extinction_db)
    return eye_penalty_db(to_milliwatts(min(0.0, crosstalk_db)) * (ratio + 1) / (ratio - 1))


def excess_leak_share(rx_dbm: float, overload_dbm: float, outside_mse: bool) -> float:
    """Return the share of a laser's leak into other channels that costs them margin.

    G.989.2 states the OLT's sensitivity in front of its wavelength multiplexer. So the sensitivity already pays for
    neighbours that keep within the maximum spectral excursion (MSE) and the overload.
    """
    if outside_mse:
        return 1.0
    return 1 - to_milliwatts(overload_dbm - rx_dbm) if rx_dbm > overload_dbm else 0.0


def crosstalk_q(ber: float) -> float:
    """Return Q' = √2·erfcinv(4·BER)."""
    return q_factor(2 * ber)


def effective_extinction_db(extinction_db: float, eye_closure_db: float = EYE_CLOSURE_DB) -> float:
    """Return the extinction ratio that is left once the eye has closed by so much."""
    ratio = to_milliwatts(extinction_db)
    opening = (ratio - 1) / (ratio + 1) / to_milliwatts(eye_closure_db)
    return to_dbm((1 + opening) / (1 - opening))


def crosstalk_penalty_db(crosstalk_db: float, link: LinkOptics, eye_closure_db: float = EYE_CLOSURE_DB) -> float:
    """Return the cost of other light on the signal's own frequency, at `crosstalk_db` relative to the signal."""
    return eye_penalty_db(to_milliwatts(min(0.0, crosstalk_db)) * _susceptibility(link, eye_closure_db))


def allowed_crosstalk_db(penalty_db: float, link: LinkOptics, eye_closure_db: float = EYE_CLOSURE_DB) -> float:
    """Return the crosstalk that costs this penalty: the inverse of `crosstalk_penalty_db`."""
    return to_dbm((1 - to_milliwatts(-penalty_db)) / _susceptibility(link, eye_closure_db))


@dataclass(frozen=True, slots=True)
class CrosstalkLimit:
    """What transmitters may emit into another's channel, for one kind of interference."""

    kind: str
    penalty_db: float
    interferers: int
    crosstalk_db: float  # of all interferers together, before the relief for polarisation
    density_dbm: float  # that one transmitter may emit, in 15 GHz


def crosstalk_limits(
    link: LinkOptics, channels: int, upstream: bool, eye_closure_db: float = EYE_CLOSURE_DB
) -> list[CrosstalkLimit]:
    """Return the limit for each kind of interference in one direction."""
    if channels < 2:
        raise ConfigError("crosstalk needs at least 2 channels")
    cases = [("out of channel", 1.0 if upstream else 0.1, channels - 1), ("out of band", 0.1, channels)]
    if upstream:
        cases.append(("laser not enabled", 0.1, IDLE_ONUS))
    reference_dbm = link.launch_min_dbm
    if upstream:  # the signal may come from the farthest ONU, and the interference from the nearest
        reference_dbm += POLARISATION_RELIEF_DB - DIFFERENTIAL_LOSS_DB
    limits = []
    for kind, penalty_db, interferers in cases:
        crosstalk_db = allowed_crosstalk_db(penalty_db, link, eye_closure_db)
        density_dbm = reference_dbm + crosstalk_db - 10 * math.log10(interferers)
        limits.append(CrosstalkLimit(kind, penalty_db, interferers, crosstalk_db, density_dbm))
    return limits


def _susceptibility(link: LinkOptics, eye_closure_db: float) -> float:
    """Return the share of the eye that closes for each unit of relative crosstalk power."""
    ratio = to_milliwatts(effective_extinction_db(link.extinction_db, eye_closure_db))
    return 4 * crosstalk_q(link.reference_ber) ** 2 * ratio * (ratio + 1) / (ratio - 1) ** 2
