"""Names of the ONU's running totals on the PON side, from which OMCI's performance monitoring is taken."""

from enum import StrEnum, auto


class Counted(StrEnum):
    """A running total. The values are the names that the `inspect` command shows."""

    FEC_CORRECTED_BYTES = auto()
    FEC_CORRECTED_WORDS = auto()
    FEC_UNCORRECTABLE_WORDS = auto()
    FEC_TOTAL_WORDS = auto()
    FEC_SECONDS = auto()
    BIP_ERRORS = auto()
    HEC_ERRORS = auto()
    LODS_EVENTS = auto()
    LODS_RESTORED = auto()
    LODS_REACTIVATIONS = auto()
    GEM_FRAMES_DOWN = auto()
    GEM_FRAMES_UP = auto()
    GEM_KEY_ERRORS = auto()
    PLOAM_DOWN = auto()
    PLOAM_UP = auto()
    PLOAM_CHECK_ERRORS = auto()
    OMCI_CHECK_ERRORS = auto()
    TUNING_REQUESTS = auto()
    TUNING_REFUSED = auto()
    TUNING_COMPLETED = auto()
    TUNING_ROLLBACKS = auto()
    TUNING_FAILED = auto()
    WAVELENGTH_ADJUSTMENTS = auto()
