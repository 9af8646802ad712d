"""Plans one PON port with its ONUs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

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
_STANDARDS_OF_KEY = {
    **dict.fromkeys(Bursts.model_fields, tuple(standard for standard in Standard if standard.spec.tdm)),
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
    )
    return PortPlan(settings, head, planner), onus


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
