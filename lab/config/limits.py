"""Warns of each physical limit that a planned network breaks. It still runs, and fails as a real one would."""

from collections.abc import Callable, Sequence

from ...odn.elements import AwgOutput
from ...olt.settings import PortSettings
from ...protocol import pmd
from ..onu_plan import OnuPlan
from .network_model import Port
from .place import Place
from .values import format_duration


def warn_of_onus(onus: Sequence[OnuPlan], optics: pmd.Optics, port: Port, place: Place) -> None:
    """Warn once for each limit that an entry's ONUs break, naming the first ONU that does."""

    def warn(key: str, check: Callable[[OnuPlan], list[str]]) -> None:
        broken = [onu for onu in onus if check(onu)]
        if broken:
            first = broken[0]
            more = f"; {len(broken) - 1} more ONUs of this entry are outside it too" if len(broken) > 1 else ""
            (place / key).warn(f"{first.drop.name}: {check(first)[0]}{more}")

    warn("loss_db", lambda onu: [cause for db in _losses_db(onu) for cause in pmd.check_loss(optics, db)])
    warn("distance_km", lambda onu: pmd.check_reach(optics, onu.drop.path.length_km))
    warn("distance_km", lambda onu: _check_window(port, onu.drop.path.length_km))
    warn("launch_dbm", lambda onu: pmd.check_launch(onu.onu.optics.up, onu.onu.launch_dbm))
    warn("response_time", _check_response)
    warn("laser_width_ghz", _check_width)
    warn("heater_only", _check_hop)
    if onus and onus[0].onu.tunable and onus[0].onu.tunable.heater_only and not port.cyclic:
        (place / "heater_only").warn("a heater alone cannot reach every channel unless the port has `cyclic: true`")


def warn_of_port(settings: PortSettings, onus: Sequence[OnuPlan], place: Place) -> None:
    """Warn of the limits that concern the OLT, or the port's ONUs taken together."""
    optics = settings.optics
    (place / "launch_dbm").warn(*pmd.check_launch(optics.down, settings.launch_dbm))
    if levelling := settings.levelling:
        (place / "power_levelling").warn(*pmd.check_thresholds(optics.up, levelling.high_dbm, levelling.low_dbm))
        if levelling.measurement_error_db > pmd.LEVELLING_UNCERTAINTY_DB:
            cause = f"a threshold comparison may be uncertain by at most {pmd.LEVELLING_UNCERTAINTY_DB:g} dB"
            (place / "power_levelling" / "measurement_error_db").warn(cause)
    if optics.down.needs_fec and not settings.downstream_fec:
        (place / "downstream_fec").warn(f"the class {optics.odn_class} sensitivity holds only with FEC")
    for losses_db in zip(*map(_losses_db, onus), strict=True):
        if causes := pmd.check_differential_loss(optics, losses_db):
            (place / "onus").warn(*causes)
            break
    if not settings.standard.spec.tdm and settings.wavelengths:
        limit = settings.wavelengths.plan.channels
        what = "channels"
    else:
        limit = settings.standard.spec.max_onu_id + 1
        what = "ONU-IDs"
        window_km = (settings.min_distance_km, settings.max_distance_km)
        if not settings.type_b:  # whose window covers both feeders
            (place / "max_distance_km").warn(*pmd.check_differential_reach(optics, window_km))
        (place / "onus").warn(*pmd.check_differential_reach(optics, [onu.drop.path.length_km for onu in onus]))
    if len(onus) > limit:
        (place / "onus").warn(f"{len(onus)} ONUs are more than the port's {limit} {what}")


def _losses_db(onu: OnuPlan) -> tuple[float, float]:
    """Return the path loss upstream and downstream."""
    path = onu.drop.path
    optics = onu.drop.optics
    tunable = onu.onu.tunable
    if tunable is None:
        return path.loss_db(optics.up.wavelength_nm), path.loss_db(optics.down.wavelength_nm)
    index = tunable.first_channel - 1
    return path.loss_db(pmd.to_nm(tunable.plan.up_ghz[index])), path.loss_db(pmd.to_nm(tunable.plan.down_ghz[index]))


def _check_window(port: Port, distance_km: float) -> list[str]:
    if port.min_distance_km is not None and distance_km < port.min_distance_km:
        return [f"{distance_km:g} km is nearer than the port's min_distance_km of {port.min_distance_km:g}"]
    if port.max_distance_km is not None and distance_km > port.max_distance_km:
        return [f"{distance_km:g} km is beyond the port's max_distance_km of {port.max_distance_km:g}"]
    return []


def _check_response(onu: OnuPlan) -> list[str]:
    ticks = onu.onu.response_ticks
    if ticks is None or abs(ticks - pmd.RESPONSE_TIME) <= pmd.RESPONSE_TOLERANCE + 1:
        return []
    allowed = f"{pmd.RESPONSE_TIME_US:g} ±{pmd.RESPONSE_TOLERANCE_US:g} µs"
    return [f"a response time of {format_duration(ticks)} is outside {allowed}"]


def _check_width(onu: OnuPlan) -> list[str]:
    tunable = onu.onu.tunable
    if tunable is None or tunable.plan.tolerance_ghz(tunable.width_ghz) >= 0:
        return []
    limit = f"the maximum spectral excursion of ±{tunable.plan.mse_ghz:g} GHz"
    return [f"a laser {tunable.width_ghz:g} GHz wide cannot stay within {limit}"]


def _check_hop(onu: OnuPlan) -> list[str]:
    """Check that each AWG on the path still passes a heater-tuned laser after it has hopped by the port's cycle."""
    tunable = onu.onu.tunable
    if tunable is None or not tunable.heater_only:
        return []
    periods = [element.cyclic_outputs for element in onu.drop.path.elements if isinstance(element, AwgOutput)]
    if all(period and tunable.plan.channels % period == 0 for period in periods):
        return []
    return [f"its laser hops by {tunable.plan.cycle_ghz:g} GHz, and an AWG on its path does not repeat by that"]
