"""NG-PON2 wavelength plans, and the filters that separate their channels."""

import math
from dataclasses import dataclass

from ..errors import ConfigError
from .fibre import interpolate, to_ghz
from .links import TWDM_CHANNEL_COUNTS, one_of

TWDM_UP_BANDS_NM = {"wide": (1524.0, 1544.0), "reduced": (1528.0, 1540.0), "narrow": (1532.0, 1540.0)}
PTP_BANDS_NM = {"shared": (1603.0, 1625.0), "expanded": (1524.0, 1625.0)}
DOWN_SPACING_GHZ = 100.0
LASER_WIDTH_GHZ = 14.0  # externally modulated
FILTER_FLOOR_DB = 40.0  # leaves over 30 dB of isolation from a neighbour anywhere within its tolerance
_FIRST_DOWN_GHZ = 187_800.0
_FIRST_UP_GHZ = 195_600.0
_MSE_BY_SPACING_GHZ = ((50, 12.5), (100, 20.0), (200, 25.0))


@dataclass(frozen=True, slots=True)
class ChannelPlan:
    """The centre frequencies of a port's channels. Channel 1 is at index 0, and frequencies fall from there."""

    down_ghz: tuple[float, ...]
    up_ghz: tuple[float, ...]
    spacing_ghz: float  # upstream
    down_spacing_ghz: float
    band: str

    @property
    def channels(self) -> int:
        return len(self.up_ghz)

    @property
    def cycle_ghz(self) -> float:
        """The free spectral range of a cyclic multiplexer for these channels."""
        return self.channels * self.spacing_ghz

    @property
    def mse_ghz(self) -> float:
        return mse_ghz(self.spacing_ghz)

    @property
    def tuning_step_ghz(self) -> float:
        """The coarsest step that a laser may have."""
        return self.spacing_ghz / 20

    def tolerance_ghz(self, laser_width_ghz: float = LASER_WIDTH_GHZ) -> float:
        """Return how far a laser's centre may stray before its spectrum passes the MSE; negative if it never fits."""
        return self.mse_ghz - laser_width_ghz / 2


def mse_ghz(spacing_ghz: float) -> float:
    """Return the maximum spectral excursion (MSE) upstream."""
    if not 50 <= spacing_ghz <= 200:
        raise ConfigError(f"a channel spacing of {spacing_ghz:g} GHz is not valid; allowed: 50 to 200 GHz")
    return interpolate(_MSE_BY_SPACING_GHZ, spacing_ghz)


def channel_plan(channels: int = 4, spacing_ghz: float = 100.0, band: str = "wide") -> ChannelPlan:
    """Return a TWDM plan. Upstream starts at 195.6 THz, or as far above it as the band's lower edge demands."""
    one_of(channels, TWDM_CHANNEL_COUNTS, "number of TWDM channels")
    one_of(band, TWDM_UP_BANDS_NM, "band")
    lowest_ghz, highest_ghz = _usable_ghz(TWDM_UP_BANDS_NM[band], spacing_ghz)
    first_ghz = max(_FIRST_UP_GHZ, 50.0 * math.ceil((lowest_ghz + (channels - 1) * spacing_ghz) / 50))
    if first_ghz > highest_ghz:
        raise ConfigError(
            f"{channels} channels at {spacing_ghz:g} GHz do not fit the {band} band; "
            "use a wider band, fewer channels or a smaller spacing"
        )
    down_ghz = _grid(_FIRST_DOWN_GHZ, DOWN_SPACING_GHZ, channels)
    return ChannelPlan(down_ghz, _grid(first_ghz, spacing_ghz, channels), float(spacing_ghz), DOWN_SPACING_GHZ, band)


def ptp_channel_plan(channels: int = 4, spacing_ghz: float = 100.0, band: str | None = None) -> ChannelPlan:
    """Return a PtP WDM plan: downstream in the band's upper half, and upstream in its lower.

    By default the band is the smaller one that fits.
    """
    if band is None:
        band = "shared" if channels <= ptp_capacity(spacing_ghz, "shared") else "expanded"
    capacity = ptp_capacity(spacing_ghz, band)
    if not 1 <= channels <= capacity:
        raise ConfigError(f"the {band} band holds 1 to {capacity} channel pairs at {spacing_ghz:g} GHz, not {channels}")
    first_ghz = _ptp_first_ghz(spacing_ghz, band)
    down_ghz = _grid(first_ghz, spacing_ghz, channels)
    up_ghz = _grid(first_ghz - capacity * spacing_ghz, spacing_ghz, channels)
    return ChannelPlan(down_ghz, up_ghz, float(spacing_ghz), float(spacing_ghz), band)


def ptp_capacity(spacing_ghz: float, band: str) -> int:
    """Return how many wavelength pairs a PtP band holds."""
    one_of(band, PTP_BANDS_NM, "PtP band")
    lowest_ghz, _ = _usable_ghz(PTP_BANDS_NM[band], spacing_ghz)
    return int((_ptp_first_ghz(spacing_ghz, band) - lowest_ghz) // spacing_ghz + 1) // 2


def filter_loss_db(offset_ghz: float, spacing_ghz: float = 100.0) -> float:
    """Return a filter's loss: a Gaussian passband, 0.5 dB down at a tenth of the spacing, above a floor."""
    gaussian_db = 50 * (offset_ghz / spacing_ghz) ** 2
    return gaussian_db / (1 + (gaussian_db / FILTER_FLOOR_DB) ** 4) ** 0.25


def filter_offset_ghz(difference_db: float, dither_ghz: float, spacing_ghz: float = 100.0) -> float:
    """Return a laser's offset, from how much weaker it arrives `dither_ghz` above its frequency than below."""
    return difference_db * spacing_ghz**2 / (200 * dither_ghz)


def cyclic_offset_ghz(offset_ghz: float, cycle_ghz: float) -> float:
    """Return the offset from the nearest of a cyclic port's repeating passbands."""
    return math.remainder(offset_ghz, cycle_ghz)


def _ptp_first_ghz(spacing_ghz: float, band: str) -> float:
    _, highest_ghz = _usable_ghz(PTP_BANDS_NM[band], spacing_ghz)
    return highest_ghz // 100 * 100


def _usable_ghz(band_nm: tuple[float, float], spacing_ghz: float) -> tuple[float, float]:
    """Return the lowest and highest centre frequency whose excursion stays inside a band."""
    shortest_nm, longest_nm = band_nm
    margin_ghz = mse_ghz(spacing_ghz)
    return to_ghz(longest_nm) + margin_ghz, to_ghz(shortest_nm) - margin_ghz


def _grid(first_ghz: float, spacing_ghz: float, channels: int) -> tuple[float, ...]:
    return tuple(first_ghz - index * spacing_ghz for index in range(channels))
