"""Which PLOAM messages each standard has."""

from functools import cache
from typing import assert_never

from .standards import Standard
from .tc.ploam import PloamSet


@cache
def ploam_set(standard: Standard) -> PloamSet:
    """Return a standard's PLOAM messages. Only their declarations are imported, to keep the start short."""
    standard = Standard(standard)
    match standard:
        case Standard.G_PON:
            from .gtc.ploam import PLOAM

            return PLOAM
        case Standard.XG_PON:
            from .xgtc.ploam import XG_PON_PLOAM

            return XG_PON_PLOAM
        case Standard.XGS_PON:
            from .xgtc.ploam import XGS_PON_PLOAM

            return XGS_PON_PLOAM
        case Standard.NG_PON2:
            from .xgtc.ngpon2_ploam import TWDM_PLOAM

            return TWDM_PLOAM
        case Standard.PTP_WDM:
            from .xgtc.ptp_ploam import PTP_PLOAM

            return PTP_PLOAM
        case _:
            assert_never(standard)
