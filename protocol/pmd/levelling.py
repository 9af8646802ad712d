"""G-PON power levelling, and the attenuation levels of NG-PON2."""

from .links import LinkOptics

LEVELLING_STEP_DB = 3.0
LEVELLING_MODES = (0, 1, 2)
LEVELLING_UNCERTAINTY_DB = 4.0  # the most by which a threshold comparison may be wrong
ATTENUATION_STEP_DB = 3.0
ATTENUATION_LEVELS = range(8)
_MIN_THRESHOLD_GAP_DB = 8.0


def mode_range_dbm(link: LinkOptics, mode: int) -> tuple[float, float]:
    """Return the lowest and highest launch power that an ONU may have in a mode."""
    return link.launch_min_dbm - mode * LEVELLING_STEP_DB, link.launch_max_dbm - mode * LEVELLING_STEP_DB


def default_thresholds_dbm(link: LinkOptics, measurement_error_db: float = 0.0) -> tuple[float, float]:
    """Return the OLT's high and low threshold of received power.

    A measurement is off by up to half of `measurement_error_db`. Even then, an ONU that seems to lie between the
    thresholds is 1 dB inside the receiver's range. Errors beyond the standard's limit are not allowed for.
    """
    error_db = min(measurement_error_db, LEVELLING_UNCERTAINTY_DB) / 2
    return link.overload_dbm - 1 - error_db, link.sensitivity_dbm + 1 + LEVELLING_UNCERTAINTY_DB / 2


def check_thresholds(link: LinkOptics, high_dbm: float | None, low_dbm: float) -> list[str]:
    """Return the rules that the thresholds break, in words. Without `high_dbm` there is one threshold."""
    sensitivity = link.sensitivity_dbm
    overload = link.overload_dbm
    if high_dbm is None:
        return _between("R2 for one threshold", "low", low_dbm, sensitivity + 1, sensitivity + 7)
    broken = _between("R1", "high", high_dbm, overload - 4, overload)
    broken += _between("R2", "low", low_dbm, sensitivity + 1, sensitivity + 5)
    if high_dbm - low_dbm <= _MIN_THRESHOLD_GAP_DB:
        broken.append(
            f"levelling rule R3: the thresholds are {high_dbm - low_dbm:g} dB apart "
            f"and must be more than {_MIN_THRESHOLD_GAP_DB:g} dB apart"
        )
    return broken


def _between(rule: str, which: str, dbm: float, above_dbm: float, below_dbm: float) -> list[str]:
    if above_dbm < dbm < below_dbm:
        return []
    return [
        f"levelling rule {rule}: the {which} threshold is {dbm:g} dBm "
        f"and must lie above {above_dbm:g} and below {below_dbm:g} dBm"
    ]
