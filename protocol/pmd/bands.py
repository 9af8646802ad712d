"""The wavelengths that a port occupies, which decide whether two ports can share a fibre."""

from collections.abc import Sequence

from ..standards import Standard
from .channels import ChannelPlan, mse_ghz
from .fibre import to_nm

Band = tuple[float, float]
"""The shortest and the longest wavelength, in nm."""

# Down and up. G-PON's upstream is the reduced band of G.984.5, which coexistence requires.
_FIXED_BANDS_NM = {
    Standard.G_PON: ((1480.0, 1500.0), (1290.0, 1330.0)),
    Standard.XG_PON: ((1575.0, 1580.0), (1260.0, 1280.0)),
    Standard.XGS_PON: ((1575.0, 1580.0), (1260.0, 1280.0)),
}


def occupied_bands_nm(standard: Standard, plan: ChannelPlan | None) -> Sequence[Band]:
    """Return a port's downstream and upstream bands. Those of a plan end at its outer channels' greatest excursion."""
    if plan is None:
        return _FIXED_BANDS_NM[standard]
    return _band_nm(plan.down_ghz, mse_ghz(plan.down_spacing_ghz)), _band_nm(plan.up_ghz, plan.mse_ghz)


def shared_bands_nm(ours: Sequence[Band], theirs: Sequence[Band]) -> list[Band]:
    """Return the wavelengths that both use, in whichever direction."""
    overlaps = ((max(one[0], other[0]), min(one[1], other[1])) for one in ours for other in theirs)
    return sorted((shortest_nm, longest_nm) for shortest_nm, longest_nm in overlaps if shortest_nm < longest_nm)


def describe_bands(bands_nm: Sequence[Band]) -> str:
    return " and ".join(f"{round(shortest, 1):g} to {round(longest, 1):g} nm" for shortest, longest in bands_nm)


def _band_nm(centres_ghz: Sequence[float], excursion_ghz: float) -> Band:
    return to_nm(max(centres_ghz) + excursion_ghz), to_nm(min(centres_ghz) - excursion_ghz)
