"""Plans one PON port with its ONUs."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...odn.elements import Fibre
from ...odn.settings import BurstReceiver, Head
from ...olt.settings import KnownOnu, Levelling, OmciSettings, PortSettings, Upstream, Wavelengths
from ...onu.settings import OnuTimers
from ...protocol import pmd
from ...protocol.standards import Standard
from ..onu_plan import OnuPlan
from ..topology import PortPlan
from .admission import plan_admission
from .bursts import plan_upstream
from .limits import warn_of_onus, warn_of_port
from .network_model import Bursts, Port
from .onus import DUAL_RATE, TUNABLE, OnuPlanner, port_optics
from .place import Place

if TYPE_CHECKING:
    from .elements import Tree

_SLOW_GBPS = 2.5
_WAVELENGTH_KEYS = (
    "cyclic",
    "discovery",
    "locking",
    "lock_every",
    "protect_all",
    "protection_deadline",
    "balance_every",
    "amcc",
)
_PLAIN_KEYS = (
    "fec_margin_db",
    "supervise_every",
    "discover_every",
    "popup",
    "encryption",
    "signal_fail_exponent",
    "signal_degrade_exponent",
)
"""They go into the port's settings as they are."""
_OPTION_KEYS = ("power_saving", "type_b", "mutual_authentication")
_STANDARDS_OF_KEY = {
    **dict.fromkeys(
        (*Bursts.model_fields, *_OPTION_KEYS), tuple(standard for standard in Standard if standard.spec.tdm)
    ),
    **dict.fromkeys(("channels", "spacing_ghz", "band", *_WAVELENGTH_KEYS), TUNABLE),
    **dict.fromkeys(("power_levelling", "popup"), (Standard.G_PON,)),
    **dict.fromkeys(("link_type", "discovery", "balance_every"), (Standard.NG_PON2,)),
    **dict.fromkeys(("amcc", "rate_class"), (Standard.PTP_WDM,)),
    "dual_rate": DUAL_RATE,
}


def plan_port(
    port: Port, number: int, tree: "Tree | None", serials: Iterator[list[str]], place: Place
) -> tuple[PortPlan, list[OnuPlan]]:
    """Return a port and its ONUs. `serials` yields the serial numbers of each entry of `onus` in turn."""
    place.refuse_keys_of_other_standards(port, port.standard, _STANDARDS_OF_KEY)
    entries = port.onus or []
    total = sum(entry.number for entry in entries)
    if port.split is not None and tree is not None:
        raise (place / "split").error("cannot be given together with odn, which has its own splitters")
    if port.split is not None and total > port.split:
        raise (place / "split").error(f"a 1:{port.split} splitter has too few outputs for {total} ONUs")
    _check_options(port, place)
    wavelengths = _wavelengths(port, total, place)
    planner = OnuPlanner(port, number, _optics(port, wavelengths, place), wavelengths, tree)

    onus: list[OnuPlan] = []
    known: dict[bytes, KnownOnu] = {}
    admitted: list[OnuPlan] = []
    for index, entry in enumerate(entries):
        planned, known_onu = planner.plan(entry, next(serials), len(onus), place / "onus" / index)
        warn_of_onus(planned, planner.optics, port, place / "onus" / index)
        onus += planned
        if entry.admitted:
            admitted += planned
        if known_onu != KnownOnu():
            known |= dict.fromkeys((one.onu.serial for one in planned), known_onu)

    upstreams, receivers = zip(*_upstreams(port, planner, onus, place), strict=True)
    optics = planner.optics
    downstream_fec = _downstream_fec(port, optics, place)
    admission = plan_admission(port, (one.onu for one in admitted), place / "admission")
    min_distance_km, max_distance_km = _ranging_window_km(port, optics, onus, place)
    if port.type_b:
        _check_spare_feeder(port.type_b.extra_km, onus, place / "type_b")
        min_distance_km = max(0.0, min_distance_km + min(0.0, port.type_b.extra_km))
        max_distance_km += max(0.0, port.type_b.extra_km)
    options = port.given(*_PLAIN_KEYS)
    if port.rekey_every is not None:
        options["rekey_every"] = port.rekey_every or None  # 0 is never
    settings = PortSettings(
        standard=port.standard,
        upstreams=upstreams,
        launch_dbm=optics.down.launch_mid_dbm if port.launch_dbm is None else port.launch_dbm,
        downstream_fec=downstream_fec,
        admission=admission,
        known=known,
        levelling=_levelling(port, optics),
        wavelengths=wavelengths,
        popup_for=port.popup_for or OnuTimers().to2,
        omci=port.omci.settings() if port.omci else OmciSettings(),
        power_saving=port.power_saving.settings() if port.power_saving else None,
        type_b=port.type_b is not None,
        mutual_authentication=port.mutual_authentication.settings() if port.mutual_authentication else None,
        min_distance_km=min_distance_km,
        max_distance_km=max_distance_km,
        **options,
    )
    warn_of_port(settings, onus, place)
    head = Head(
        optics.down,
        settings.launch_dbm,
        settings.downstream_fec,
        receivers,
        wavelengths.plan if wavelengths else None,
        bool(port.cyclic),
        port.type_b.extra_km if port.type_b else None,
    )
    return PortPlan(settings, head, planner), onus


def _check_options(port: Port, place: Place) -> None:
    saving = port.power_saving.settings() if port.power_saving else None
    modes = port.standard.spec.sleep_modes
    if saving and saving.mode not in modes:
        raise (place / "power_saving").error(f"{port.standard} has no mode {saving.mode}; allowed: {', '.join(modes)}")
    if saving and saving.intervals.start_up >= saving.intervals.low_power:
        raise (place / "power_saving").error("low_power must be longer than start_up, which counts inside it")
    if port.mutual_authentication and port.omci and port.omci.enabled is False:
        raise (place / "mutual_authentication").error("it runs over OMCI, which this port has turned off")


def _check_spare_feeder(extra_km: float, onus: list[OnuPlan], place: Place) -> None:
    """The spare takes the place of the first fibre, which all ONUs must share."""
    feeders = {next((one for one in onu.drop.path.elements if isinstance(one, Fibre)), None) for onu in onus}
    if len(feeders) > 1 or None in feeders:
        raise place.error("the port's plant must begin with a fibre that all its ONUs share")
    nearest_km = min((onu.drop.path.length_km for onu in onus), default=math.inf)
    if nearest_km + extra_km < 0:
        raise (place / "extra_km").error(
            f"the spare cannot be {-extra_km:g} km shorter: an ONU is {nearest_km:g} km away"
        )


def _optics(port: Port, wavelengths: Wavelengths | None, place: Place) -> pmd.Optics:
    """Return the port's optics. The rates are tried without the class first, so that a fault is found at its line."""
    rates = list(port.given("downstream_gbps", "upstream_gbps"))
    if port.rate_class is not None and rates:
        raise (place / "rate_class").error(f"cannot be given together with {rates[0]}")
    with (place / next(iter(port.given("upstream_gbps", "downstream_gbps")), "standard")).locating_errors():
        port_optics(port, wavelengths, port.standard, None, port.upstream_gbps)
    with (place / "class").locating_errors():
        return port_optics(port, wavelengths, port.standard, port.odn_class, port.upstream_gbps)


def _wavelengths(port: Port, onus: int, place: Place) -> Wavelengths | None:
    if not port.standard.spec.tunable:
        return None
    given = port.given("channels", "spacing_ghz", "band")
    make_plan = pmd.channel_plan if port.standard.spec.tdm else pmd.ptp_channel_plan
    with (place / "band").locating_errors():
        make_plan(**port.given("band"))  # first with the band alone, so that a fault in it is found at its own line
    with (place / next(iter(given), "onus")).locating_errors():
        if not port.standard.spec.tdm:
            named = [max(entry.channel or 0, entry.protection_channel or 0) for entry in port.onus or []]
            given.setdefault("channels", max(pmd.ptp_channel_plan().channels, onus, *named))
        plan = make_plan(**given)
    return Wavelengths(plan, **port.given(*_WAVELENGTH_KEYS))


def _upstreams(
    port: Port, planner: OnuPlanner, onus: list[OnuPlan], place: Place
) -> Iterator[tuple[Upstream, BurstReceiver]]:
    """Yield the port's own upstream rate, and then that of dual-rate ONUs, if it receives any."""
    own = planner.optics
    yield plan_upstream(port, own, place)
    if port.dual_rate is not None or any(one.onu.optics.up.rate_mbps != own.up.rate_mbps for one in onus):
        with (place / "dual_rate").locating_errors():
            slow = port_optics(port, planner.wavelengths, port.standard, own.odn_class, _SLOW_GBPS)
        if slow.up.rate_mbps == own.up.rate_mbps:
            raise (place / "dual_rate").error("is for a port with a 10 Gbit/s upstream")
        bursts = port.dual_rate or Bursts.model_construct(upstream_fec=port.upstream_fec)
        yield plan_upstream(bursts, slow, place / "dual_rate")


def _downstream_fec(port: Port, optics: pmd.Optics, place: Place) -> bool:
    fixed = port.standard.spec.downstream_fec
    if port.downstream_fec is None:
        return optics.down.needs_fec if fixed is None else fixed
    if fixed not in (None, port.downstream_fec):
        raise (place / "downstream_fec").error(f"is always {str(fixed).lower()} in {port.standard}")
    return port.downstream_fec


def _levelling(port: Port, optics: pmd.Optics) -> Levelling | None:
    if port.power_levelling is None:
        return None
    given = port.power_levelling.given("high_dbm", "low_dbm", "measurement_error_db")
    high_dbm, low_dbm = pmd.default_thresholds_dbm(optics.up, port.power_levelling.measurement_error_db or 0.0)
    if "low_dbm" not in given:  # given alone, it is the only threshold
        given.setdefault("high_dbm", high_dbm)
        given["low_dbm"] = low_dbm
    return Levelling(**given)


def _ranging_window_km(port: Port, optics: pmd.Optics, onus: list[OnuPlan], place: Place) -> tuple[float, float]:
    """Plan the ranging window as an operator would: as wide as the standard allows, and covering the nearest ONU."""
    nearest = port.min_distance_km
    farthest = port.max_distance_km
    if farthest is None and nearest is not None:
        farthest = nearest + optics.differential_km
    if farthest is None:
        distances_km = [one.drop.path.length_km for one in onus]
        reachable = [km for km in distances_km if km <= optics.logical_reach_km] or [0.0]
        farthest = max(optics.differential_km, min(max(reachable), min(reachable) + optics.differential_km))
    if nearest is None:
        nearest = max(0.0, farthest - optics.differential_km)
    if nearest > farthest:
        raise (place / "min_distance_km").error(f"must be at most max_distance_km, which is {farthest:g}")
    if farthest - nearest > optics.logical_reach_km:
        cause = f"the ranging window can be at most {optics.logical_reach_km:g} km wide"
        raise (place / "max_distance_km").error(cause)
    return nearest, farthest
