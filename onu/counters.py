"""Names of the ONU's running totals on the PON side, from which OMCI's performance monitoring is taken."""

from collections.abc import MutableMapping
from enum import IntFlag, StrEnum, auto
from typing import Literal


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
    TUNING_REQUESTS_RECEIVER = auto()
    TUNING_REQUESTS_TRANSMITTER_ONLY = auto()
    TUNING_REFUSED = auto()
    TUNING_COMPLETED = auto()
    TUNING_ROLLBACKS = auto()
    TUNING_FAILED = auto()
    TUNING_TARGET_NOT_FOUND = auto()
    TUNING_NO_FEEDBACK = auto()
    WAVELENGTH_ADJUSTMENTS = auto()
    DOZE_US = auto()
    CYCLIC_SLEEP_US = auto()
    WATCHFUL_SLEEP_US = auto()
    ENERGY_MJ = auto()


def count_reasons(
    counted: MutableMapping[str, int], outcome: Literal["rejected", "rollback"], reasons: IntFlag
) -> None:
    """Count why an order to tune came to nothing, under the keys of OMCI classes 449 to 451.

    Each reason has its own total, and the downstream and upstream ones also count once in a total for all of them.
    """
    names = {str(reason.name).lower() for reason in reasons}
    groups = {f"{name[:2]}_xxx" for name in names if name.startswith(("ds_", "us_"))}
    for name in sorted(names | groups):
        counted[f"tuning_control_requests_{outcome}_{name}"] += 1
