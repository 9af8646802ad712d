"""The PON standards."""

from enum import StrEnum


class Standard(StrEnum):
    G_PON = "g-pon"
    XG_PON = "xg-pon"
    XGS_PON = "xgs-pon"
    NG_PON2 = "ng-pon2"
    PTP_WDM = "ptp-wdm"
