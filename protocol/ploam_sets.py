"""Which PLOAM messages each standard has."""

from functools import cache

from .standards import Standard
from .tc.ploam import PloamSet


@cache
def ploam_set(standard: Standard) -> PloamSet:
    """Imports only the declarations that the standard needs, to keep the start short."""
    standard = Standard(standard)
    if standard is Standard.G_PON:
        from .gtc.ploam import PLOAM

        return PLOAM
    if standard in (Standard.XG_PON, Standard.XGS_PON):
        from .xgtc.ploam import XG_PON_PLOAM, XGS_PON_PLOAM

        return XG_PON_PLOAM if standard is Standard.XG_PON else XGS_PON_PLOAM
    from .xgtc.ngpon2_ploam import TWDM_PLOAM
    from .xgtc.ptp_ploam import PTP_PLOAM

    return TWDM_PLOAM if standard is Standard.NG_PON2 else PTP_PLOAM
