"""Amplified lines: noise, span length, dispersion compensation and availability."""

import math
from collections.abc import Iterable

from .fibre import COMPENSATING_FIBRE, LIGHT_M_PER_S
from .receiver import eye_penalty_db, to_dbm, to_milliwatts

MULTIPLEXER_DB = 14.0
ROADM_DB_BY_DEGREE = {2: 4.0, 4: 7.0, 8: 7.0}
COMPENSATOR_DB = 4.0
COMPENSATOR_SIZES_PS_NM = (-510, -680, -1020, -1360, -2040)
RESIDUAL_DISPERSION_PS_NM = (-510.0, 1020.0)
AMPLIFIER_GAIN_DB = (15.0, 30.0)
AMPLIFIER_INPUT_DBM = (-35.0, 5.0)
AMPLIFIER_OUTPUT_DBM = 20.0  # all channels together
AMPLIFIER_NOISE_FIGURE_DB = 5.5
REQUIRED_OSNR_DB = 17.0
HOURS_PER_YEAR = 8760
_PLANCK_J_S = 6.62607015e-34
_OSNR_BANDWIDTH_HZ = 12.5e9


def total_power_dbm(per_channel_dbm: float, channels: int) -> float:
    return per_channel_dbm + 10 * math.log10(channels)


def amplifier_osnr_db(input_dbm: float, noise_figure_db: float, wavelength_nm: float) -> float:
    """Return the signal-to-noise ratio in 12.5 GHz after one amplifier with a clean input."""
    photon_j = _PLANCK_J_S * LIGHT_M_PER_S / (wavelength_nm * 1e-9)
    return input_dbm - noise_figure_db - to_dbm(photon_j * _OSNR_BANDWIDTH_HZ * 1000)


def combined_osnr_db(first_db: float, second_db: float) -> float:
    """Return the OSNR with both sources of noise. Inverse ratios add; a clean signal's OSNR is infinity."""
    worse_db, better_db = sorted((first_db, second_db))
    return worse_db if math.isinf(worse_db) else worse_db - to_dbm(1 + to_milliwatts(worse_db - better_db))


def noise_penalty_db(osnr_db: float) -> float:
    """Return the extra light that amplifier noise costs a receiver. At the required OSNR no amount is enough."""
    return eye_penalty_db(to_milliwatts(min(0.0, REQUIRED_OSNR_DB - osnr_db)))


def longest_span_km(budget_db: float, db_per_km: float, splice_db: float, drum_km: float) -> float:
    """Return the longest span of spliced drums, which has one splice fewer than drums.

    `budget_db` is the launch power less the sensitivity, connectors, coupling and margin.
    """
    return max(0.0, (budget_db + splice_db) / (db_per_km + splice_db / drum_km))


def compensating_fibre_km(dispersion_ps_nm: float, wavelength_nm: float) -> float:
    return -dispersion_ps_nm / COMPENSATING_FIBRE.dispersion_ps_nm_km(wavelength_nm)


def equipment_availability(mtbf_h: float, mttr_h: float) -> float:
    return mtbf_h / (mtbf_h + mttr_h)


def cable_availability(length_km: float, cuts_per_100_km_year: float, mttr_h: float) -> float:
    return max(0.0, 1 - mttr_h * cuts_per_100_km_year / HOURS_PER_YEAR) ** (length_km / 100)


def series_availability(parts: Iterable[float]) -> float:
    return math.prod(parts)


def protected_availability(working: float, spare: float) -> float:
    """Return the availability of 1+1 protection over independent routes."""
    return 1 - (1 - working) * (1 - spare)


def downtime_min_per_year(availability: float) -> float:
    return (1 - availability) * HOURS_PER_YEAR * 60
