"""The PON standards, and one record of what sets each apart.

Code asks a standard's record for the fact that it needs (`standard.spec.tunable`) instead of naming standards, so that
a new standard is one more record. Optical figures are not here, but in `pmd`.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal


class Standard(StrEnum):
    """A kind of PON, by the name that network files give it."""

    G_PON = "g-pon"
    XG_PON = "xg-pon"
    XGS_PON = "xgs-pon"
    NG_PON2 = "ng-pon2"
    PTP_WDM = "ptp-wdm"

    @property
    def spec(self) -> "StandardSpec":
        return _SPECS[self]


@dataclass(frozen=True, slots=True, kw_only=True)
class StandardSpec:
    """The facts of one standard's TC layer that more than one module needs."""

    title: str
    link_code: int
    """Its number on the UDP link and in captures. Users have stored these, so they never change."""
    tc_layer: Literal["gtc", "xgtc"]
    """Whose frames, PLOAM format and security it uses: G.984.3's, or G.987.3's."""
    tdm: bool
    """ONUs share a channel in time, so they are ranged, are granted bursts, and have T-CONTs and GEM ports."""
    tunable: bool
    """A port has several wavelength channels, between which ONUs tune."""
    max_onu_id: int
    secret_name: Literal["password", "registration ID"]
    secret_bytes: int
    max_preamble_repeats: int
    """The longest preamble that the OLT can announce, in repeats of its pattern."""
    gem_header_bytes: int
    unassigned_tcont_alloc_id: int
    """What the Alloc-ID attribute of an unused T-CONT holds in OMCI."""
    downstream_fec: bool | None
    """Whether downstream frames carry FEC; None if the operator chooses."""
    operation_control: bool
    """The PSBd ends in the OC structure, and the downstream frame in a trailer. XG-PON has neither."""
    sleep_modes: tuple[str, ...]
    """The values of `tc.sleep.SleepMode` that it has."""


_SPECS = {
    Standard.G_PON: StandardSpec(
        title="G-PON",
        link_code=0,
        tc_layer="gtc",
        tdm=True,
        tunable=False,
        max_onu_id=253,
        secret_name="password",
        secret_bytes=10,
        max_preamble_repeats=120,
        gem_header_bytes=5,
        unassigned_tcont_alloc_id=0x00FF,
        downstream_fec=None,
        operation_control=False,
        sleep_modes=("doze", "cyclic", "watchful"),
    ),
    Standard.XG_PON: StandardSpec(
        title="XG-PON",
        link_code=1,
        tc_layer="xgtc",
        tdm=True,
        tunable=False,
        max_onu_id=1022,
        secret_name="registration ID",
        secret_bytes=36,
        max_preamble_repeats=31,
        gem_header_bytes=8,
        unassigned_tcont_alloc_id=0xFFFF,
        downstream_fec=True,
        operation_control=False,
        sleep_modes=("doze", "cyclic", "watchful"),
    ),
    Standard.XGS_PON: StandardSpec(
        title="XGS-PON",
        link_code=2,
        tc_layer="xgtc",
        tdm=True,
        tunable=False,
        max_onu_id=1020,
        secret_name="registration ID",
        secret_bytes=36,
        max_preamble_repeats=255,
        gem_header_bytes=8,
        unassigned_tcont_alloc_id=0xFFFF,
        downstream_fec=True,
        operation_control=True,
        sleep_modes=("watchful",),
    ),
    Standard.NG_PON2: StandardSpec(
        title="NG-PON2 TWDM",
        link_code=3,
        tc_layer="xgtc",
        tdm=True,
        tunable=True,
        max_onu_id=1020,
        secret_name="registration ID",
        secret_bytes=36,
        max_preamble_repeats=255,
        gem_header_bytes=8,
        unassigned_tcont_alloc_id=0xFFFF,
        downstream_fec=None,
        operation_control=True,
        sleep_modes=("watchful",),
    ),
    Standard.PTP_WDM: StandardSpec(
        title="PtP WDM",
        link_code=4,
        tc_layer="xgtc",
        tdm=False,
        tunable=True,
        max_onu_id=1020,
        secret_name="registration ID",
        secret_bytes=36,
        max_preamble_repeats=255,
        gem_header_bytes=8,
        unassigned_tcont_alloc_id=0xFFFF,
        downstream_fec=False,
        operation_control=True,
        sleep_modes=(),
    ),
}
