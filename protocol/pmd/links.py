"""The optics of one port: a standard, a loss class and a pair of rates."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeVar, assert_never

from ..errors import ConfigError
from ..standards import Standard
from . import tables
from .fec import NO_FEC, RS_248_216, RS_248_232, RS_255_239, FecCode
from .tables import RATE_155, RATE_622, RATE_1244, RATE_2488, RATE_6144, RATE_9953, Levels

_Choice = TypeVar("_Choice")


@dataclass(frozen=True, slots=True)
class LinkOptics:
    """One direction: its transmitter and its receiver."""

    rate_mbps: float
    wavelength_nm: float  # of the first channel, where there are several
    launch_min_dbm: float
    launch_max_dbm: float
    sensitivity_dbm: float
    overload_dbm: float
    penalty_db: float
    penalties_db_by_km: tuple[tuple[float, float], ...]  # what each specified length of fibre costs
    reference_ber: float
    extinction_db: float
    fec: FecCode

    @property
    def ticks_per_bit(self) -> int:
        return round(RATE_9953 / self.rate_mbps)

    @property
    def launch_mid_dbm(self) -> float:
        return (self.launch_min_dbm + self.launch_max_dbm) / 2

    @property
    def needs_fec(self) -> bool:
        """Whether the sensitivity is stated before error correction."""
        return self.reference_ber > 1e-9


@dataclass(frozen=True, slots=True)
class Optics:
    """The figures of one port: the limits of its loss class, and a `LinkOptics` for each direction."""

    standard: Standard
    odn_class: str
    loss_min_db: float
    loss_max_db: float
    differential_loss_db: float
    physical_reach_km: float
    logical_reach_km: float
    differential_km: float
    levelling: bool
    link_type: str | None  # only TWDM has one
    down: LinkOptics
    up: LinkOptics

    @property
    def loss_mid_db(self) -> float:
        return (self.loss_min_db + self.loss_max_db) / 2


# Down and up; the first pair of a standard is its default.
RATE_PAIRS_MBPS = {
    Standard.G_PON: (
        (RATE_2488, RATE_1244),
        (RATE_2488, RATE_2488),
        (RATE_2488, RATE_622),
        (RATE_2488, RATE_155),
        (RATE_1244, RATE_1244),
        (RATE_1244, RATE_622),
        (RATE_1244, RATE_155),
    ),
    Standard.XG_PON: ((RATE_9953, RATE_2488),),
    Standard.XGS_PON: ((RATE_9953, RATE_9953), (RATE_9953, RATE_2488)),
    Standard.NG_PON2: ((RATE_9953, RATE_9953), (RATE_9953, RATE_2488), (RATE_2488, RATE_2488)),
    Standard.PTP_WDM: ((RATE_9953, RATE_9953), (RATE_1244, RATE_1244), (RATE_2488, RATE_2488), (RATE_6144, RATE_6144)),
}
TWDM_CHANNEL_COUNTS = range(4, 9)
# Down and up.
_WAVELENGTHS_NM = {
    Standard.G_PON: (1490.0, 1310.0),
    Standard.XG_PON: (1577.0, 1270.0),
    Standard.XGS_PON: (1577.0, 1270.0),
    Standard.NG_PON2: (1596.34, 1532.68),
    Standard.PTP_WDM: (1604.03, 1614.39),
}


@lru_cache(maxsize=256)
def optics(
    standard: Standard | str,
    odn_class: str | None = None,
    down_mbps: float | None = None,
    up_mbps: float | None = None,
    levelling: bool = False,
    link_type: str = "A",
    channels: int = 4,
    differential_km: float = 20,
    rate_class: int | None = None,
) -> Optics:
    """Look up a port's figures. Raise `ConfigError` for a choice that the standard lacks.

    A rate may be rounded, as in 2488 or 2500. `rate_class` is for PtP WDM, and `link_type` and `channels` for TWDM.
    """
    standard = Standard(one_of(standard, Standard, "standard"))
    one_of(differential_km, tables.DISTANCE_CLASSES_KM, "differential reach in km")
    if levelling and standard is not Standard.G_PON:
        raise ConfigError(f"{standard} has no power levelling; only g-pon has")
    if rate_class is not None and standard is Standard.PTP_WDM:
        one_of(rate_class, tables.PTP_RATE_CLASSES_MBPS, "rate class")
        down_mbps = tables.PTP_RATE_CLASSES_MBPS[rate_class]
        up_mbps = down_mbps
    down_mbps, up_mbps = _rate_pair(standard, down_mbps, up_mbps)
    downs, ups = _tables(standard, down_mbps, up_mbps, levelling, link_type)
    # XG-PON splits some classes downstream: N2a and N2b share the loss range and the upstream of N2.
    classes = [name for name in downs if name.rstrip("ab") in ups]
    if odn_class is None:
        odn_class = next(name for name in ("B+", "B", "N1") if name in classes)
    elif f"{odn_class}a" in classes:
        odn_class += "a"
    of_type = f", link type {link_type} (B has all classes)" if standard is Standard.NG_PON2 else ""
    one_of(odn_class, classes, f"class for {standard} at {down_mbps:g}/{up_mbps:g} Mbit/s{of_type}")
    loss_class = odn_class.rstrip("ab")
    down = downs[odn_class]
    up = ups[loss_class]
    long_reach = odn_class in tables.G_PON_CLASSES_NEEDING_FEC
    reaches_km = (tables.LOGICAL_REACH_KM,) if long_reach else tables.DISTANCE_CLASSES_KM
    down_penalties_db = dict.fromkeys(reaches_km, down.penalty_db)
    up_penalties_db = dict.fromkeys(reaches_km, up.penalty_db)
    if standard is Standard.NG_PON2:
        up_penalties_db = {km: twdm_upstream_penalty_db(loss_class, channels, km) for km in reaches_km}
        penalty_db = up_penalties_db[differential_km]
        up = up._replace(penalty_db=penalty_db, sensitivity_dbm=up.sensitivity_dbm + up.penalty_db - penalty_db)
    loss_min_db, loss_max_db = tables.LOSS_RANGES_DB[loss_class]
    return Optics(
        standard=standard,
        odn_class=odn_class,
        loss_min_db=loss_min_db,
        loss_max_db=loss_max_db,
        differential_loss_db=tables.DIFFERENTIAL_LOSS_DB,
        physical_reach_km=tables.LOGICAL_REACH_KM if long_reach else float(differential_km),
        logical_reach_km=tables.LOGICAL_REACH_KM,
        differential_km=float(differential_km),
        levelling=levelling,
        link_type=link_type if standard is Standard.NG_PON2 else None,
        down=_link(standard, odn_class, down_mbps, down, down_penalties_db, upstream=False),
        up=_link(standard, odn_class, up_mbps, up, up_penalties_db, upstream=True),
    )


def twdm_upstream_penalty_db(odn_class: str, channels: int, differential_km: float) -> float:
    """Return dispersion plus Raman depletion, to the nearest 0.5 dB with halves upward."""
    one_of(channels, TWDM_CHANNEL_COUNTS, "number of TWDM channels")
    km = int(one_of(differential_km, tables.TWDM_DISPERSION_PENALTY_DB, "differential reach in km"))
    raman = tables.TWDM_RAMAN_DEPLETION_DB[4 if channels == 4 else 8, km]
    total_db = tables.TWDM_DISPERSION_PENALTY_DB[km] + raman[one_of(odn_class, raman, "TWDM class")]
    return math.floor(2 * total_db + 0.5) / 2


def one_of(value: _Choice, allowed: Iterable[object], what: str) -> _Choice:
    """Return the value if it is allowed, or else raise a `ConfigError` that says what is."""
    allowed = list(allowed)
    if value not in allowed:
        raise ConfigError(f"{value} is not a valid {what}; allowed: {', '.join(map(str, allowed))}")
    return value


def _rate_pair(standard: Standard, down_mbps: float | None, up_mbps: float | None) -> tuple[float, float]:
    """Return the standard's first pair of rates that is close to those asked for. None matches any."""
    pairs = RATE_PAIRS_MBPS[standard]
    asked = (down_mbps, up_mbps)
    for pair in pairs:
        if all(want is None or math.isclose(want, rate, rel_tol=0.04) for want, rate in zip(asked, pair, strict=True)):
            return pair
    wanted = "/".join("any" if rate is None else f"{rate:g}" for rate in asked)
    allowed = ", ".join(f"{down:g}/{up:g}" for down, up in pairs)
    raise ConfigError(f"{standard} has no rates {wanted} Mbit/s (down/up); allowed: {allowed}")


def _tables(
    standard: Standard, down_mbps: float, up_mbps: float, levelling: bool, link_type: str
) -> tuple[Mapping[str, Levels], Mapping[str, Levels]]:
    """Return the downstream and the upstream levels, by class."""
    match standard:
        case Standard.G_PON:
            levelled = tables.G_PON_UP_LEVELLED if levelling and up_mbps >= RATE_1244 else {}
            return tables.G_PON_DOWN[down_mbps], tables.G_PON_UP[up_mbps] | levelled
        case Standard.XG_PON:
            return tables.XG_PON_DOWN, tables.XG_PON_UP
        case Standard.XGS_PON:
            return tables.XGS_PON_DOWN, tables.XGS_PON_UP if up_mbps == RATE_9953 else tables.XG_PON_UP
        case Standard.NG_PON2:
            return tables.TWDM_DOWN[down_mbps], tables.TWDM_UP[up_mbps, one_of(link_type, "AB", "link type")]
        case Standard.PTP_WDM:
            rate_class = next(n for n, rate in tables.PTP_RATE_CLASSES_MBPS.items() if rate == down_mbps)
            down, up = tables.PTP_N1[rate_class]
            return (
                {name: _ptp_levels(down, name, upstream=False) for name in tables.PTP_CLASSES},
                {name: _ptp_levels(up, name, upstream=True) for name in tables.PTP_CLASSES},
            )
        case _:
            assert_never(standard)


def _ptp_levels(n1: Levels, odn_class: str, upstream: bool) -> Levels:
    """Derive a class's levels from N1's.

    As in the published columns, the OLT makes up for extra loss, with a stronger laser and a better receiver.
    """
    loss_min_db, loss_max_db = tables.LOSS_RANGES_DB[odn_class]
    extra_db = loss_max_db - tables.LOSS_RANGES_DB["N1"][1]
    launch_gain_db = min(extra_db, 0) if upstream else extra_db
    launch_max_dbm = n1.launch_max_dbm + launch_gain_db
    return Levels(
        n1.launch_min_dbm + launch_gain_db,
        launch_max_dbm,
        n1.sensitivity_dbm + launch_gain_db - extra_db,
        max(n1.overload_dbm + launch_gain_db - extra_db, launch_max_dbm - loss_min_db),
        n1.penalty_db,
    )


class _Signal(NamedTuple):
    """The conditions under which a receiver's sensitivity is stated."""

    fec: FecCode
    reference_ber: float
    extinction_db: float


def _signal(standard: Standard, odn_class: str, rate_mbps: float, upstream: bool) -> _Signal:
    match standard:
        case Standard.G_PON:
            needs_fec = odn_class in tables.G_PON_CLASSES_NEEDING_FEC
            extinction_db = 8.2 if rate_mbps == RATE_2488 and not upstream else 10.0
            return _Signal(RS_255_239, reference_ber=1e-4 if needs_fec else 1e-10, extinction_db=extinction_db)
        case Standard.XG_PON | Standard.XGS_PON | Standard.NG_PON2:
            if rate_mbps == RATE_9953:
                return _Signal(RS_248_216, reference_ber=1e-3, extinction_db=6.0 if upstream else 8.2)
            return _Signal(RS_248_232, reference_ber=1e-4, extinction_db=8.2)
        case Standard.PTP_WDM:
            return _Signal(NO_FEC, reference_ber=1e-12, extinction_db=8.2)
        case _:
            assert_never(standard)


def _link(
    standard: Standard,
    odn_class: str,
    rate_mbps: float,
    levels: Levels,
    penalties_db_by_km: Mapping[float, float],
    upstream: bool,
) -> LinkOptics:
    down_nm, up_nm = _WAVELENGTHS_NM[standard]
    signal = _signal(standard, odn_class, rate_mbps, upstream)
    return LinkOptics(
        rate_mbps=rate_mbps,
        wavelength_nm=up_nm if upstream else down_nm,
        launch_min_dbm=levels.launch_min_dbm,
        launch_max_dbm=levels.launch_max_dbm,
        sensitivity_dbm=levels.sensitivity_dbm,
        overload_dbm=levels.overload_dbm,
        penalty_db=levels.penalty_db,
        penalties_db_by_km=tuple(penalties_db_by_km.items()),
        reference_ber=signal.reference_ber,
        extinction_db=signal.extinction_db,
        fec=signal.fec,
    )
