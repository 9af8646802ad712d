"""The budget of a planned network: each path in both directions, against its class."""

import math
from collections.abc import Iterator, Sequence

from ...odn.elements import Amplifier
from ...odn.tree import Path
from ...protocol import pmd
from ...protocol.json_types import JsonObject
from ...protocol.standards import Standard
from ..onu_plan import OnuPlan
from ..plan import Plan
from ..topology import PortPlan
from . import calculations
from .faults import Fault
from .levels import level_rows, physical_path, verdict
from .model import Burst
from .splits import is_assumed, split_problems

_ROUNDING_DB = 1e-9


def network_budget(plan: Plan, onus: Sequence[OnuPlan], faults: Sequence[Fault] = ()) -> list[JsonObject]:
    """Return the budget of each port that has any of `onus`."""
    by_port: dict[int, list[JsonObject]] = {}
    paths: dict[int, list[Path]] = {}
    for onu in onus:
        paths.setdefault(onu.drop.port, []).append(onu.drop.path)
        by_port.setdefault(onu.drop.port, []).append(_onu(plan.ports[onu.drop.port], onu, faults))
    return [_port(number, plan, rows, paths[number]) for number, rows in by_port.items()]


def weakest(ports: Sequence[JsonObject]) -> tuple[JsonObject, JsonObject]:
    """Return the port and the ONU with the worst verdict, and of those the least margin."""

    def health(pair: tuple[JsonObject, JsonObject]) -> tuple[bool, bool, float]:
        _, onu = pair
        return onu["verdict"] != "fails", not onu["problems"], min(onu["down"]["margin_db"], onu["up"]["margin_db"])

    return min(((port, onu) for port in ports for onu in port["onus"]), key=health)


def wavelengths_nm(onu: OnuPlan) -> tuple[float, float]:
    """Return the downstream and upstream wavelengths of the ONU's first channel."""
    if tunable := onu.onu.tunable:
        index = tunable.first_channel - 1
        return pmd.to_nm(tunable.plan.down_ghz[index]), pmd.to_nm(tunable.plan.up_ghz[index])
    return onu.drop.optics.down.wavelength_nm, onu.drop.optics.up.wavelength_nm


def _port(number: int, network: Plan, onus: list[JsonObject], paths: Sequence[Path]) -> JsonObject:
    port = network.ports[number]
    optics = port.olt.optics
    plan = port.head.plan
    lit = [onu for onu in onus if math.isfinite(onu["up"]["loss_db"])]
    problems = pmd.check_differential_loss(optics, [onu["up"]["loss_db"] for onu in lit])
    problems += pmd.check_differential_reach(optics, [onu["distance_km"] for onu in onus])
    problems += split_problems(paths, optics.up.wavelength_nm)
    problems += pmd.check_launch(optics.down, port.head.launch_dbm)
    problems += _shared_wavelengths(number, network)
    if levelling := port.olt.levelling:
        problems += pmd.check_thresholds(optics.up, levelling.high_dbm, levelling.low_dbm)
    bursts, burst_problems = _bursts(port, len(onus))
    problems += burst_problems
    twdm = plan is not None and optics.standard.spec.tdm and optics.standard.spec.tunable
    links = ((optics.down, False), (optics.up, True))
    return {
        "port": number,
        "standard": str(optics.standard),
        "class": optics.odn_class,
        "loss_min_db": optics.loss_min_db,
        "loss_max_db": optics.loss_max_db,
        "verdict": verdict(
            any(onu["verdict"] == "fails" for onu in onus), bool(problems) or any(onu["problems"] for onu in onus)
        ),
        "problems": problems,
        "loss_assumed": any(map(is_assumed, paths)),
        "onus": onus,
        "bursts": bursts,
        "jitter": calculations.xg_pon_jitter() if optics.standard is Standard.XG_PON else [],
        "crosstalk": [calculations.crosstalk(link, plan.channels, up) for link, up in links] if twdm and plan else [],
    }


def _shared_wavelengths(number: int, network: Plan) -> list[str]:
    """Return where a port's wavelengths overlap those of other ports on its tree."""
    port = network.ports[number]
    tree = port.onu_planner.tree
    bands_nm = pmd.occupied_bands_nm(port.olt.standard, port.head.plan)
    return [
        f"port {index} also uses {pmd.describe_bands(overlaps_nm)} on the same fibre"
        for index, other in enumerate(network.ports)
        if index != number and tree is not None and other.onu_planner.tree is tree
        if (overlaps_nm := pmd.shared_bands_nm(bands_nm, pmd.occupied_bands_nm(other.olt.standard, other.head.plan)))
    ]


def _bursts(port: PortPlan, onus: int) -> tuple[list[JsonObject], list[str]]:
    """Return what each burst profile costs if every ONU sends one burst in a frame, and its problems."""
    if not port.olt.standard.spec.tdm:
        return [], []
    rows = []
    problems = []
    per_channel = math.ceil(onus / (port.head.plan.channels if port.head.plan else 1))
    for upstream, receiver in zip(port.olt.upstreams, port.head.receivers, strict=True):
        link = upstream.optics.up
        problems += pmd.check_guard(pmd.burst_overhead(link.ticks_per_bit, port.olt.standard), upstream.guard_bits)
        for index, profile in enumerate(upstream.profiles):
            problems += pmd.check_preamble(receiver.acquisition_bits, profile.preamble_bits)
            burst = Burst.model_construct(
                name=f"profile {index}, FEC" if profile.fec else f"profile {index}",
                upstream_gbps=link.rate_mbps / 1000,
                guard_bits=upstream.guard_bits,
                preamble_bits=profile.preamble_bits,
                delimiter_bits=8 * len(profile.delimiter),
                ber=link.reference_ber,
                bursts_per_frame=per_channel,
            )
            rows.append(calculations.burst_overhead(burst))
    return rows, list(dict.fromkeys(problems))


def _onu(port: PortPlan, onu: OnuPlan, faults: Sequence[Fault]) -> JsonObject:
    optics = onu.drop.optics
    path = onu.drop.path
    down_nm, up_nm = wavelengths_nm(onu)
    up_link = next(one.link for one in port.head.receivers if one.link.rate_mbps == optics.up.rate_mbps)
    wavelengths = port.olt.wavelengths
    amcc_db = 0.0
    if wavelengths and not port.olt.standard.spec.tdm:
        amcc_db = pmd.AMCC_KINDS[wavelengths.amcc].payload_penalty_db

    def side(link: pmd.LinkOptics, launch_dbm: float, wavelength_nm: float, upstream: bool) -> JsonObject:
        levels = level_rows(physical_path(path, wavelength_nm, faults), launch_dbm, wavelength_nm, upstream)
        return _direction(link, launch_dbm, wavelength_nm, levels, amcc_db)

    down = side(optics.down, port.head.launch_dbm, down_nm, upstream=False)
    ups = [side(up_link, launch_dbm, up_nm, upstream=True) for launch_dbm in _mode_launches_dbm(port, onu)]
    mode = _settled_mode(port, ups)
    up = ups[mode] | {"worst_case_margin_db": ups[0]["worst_case_margin_db"]}

    failures = [*_failures("the ONU", down), *_failures("the OLT", up)]
    losses_db = [loss_db for loss_db in (down["loss_db"], up["loss_db"]) if math.isfinite(loss_db)]
    furthest_db = max(losses_db, key=lambda db: abs(db - optics.loss_mid_db), default=optics.loss_mid_db)
    warnings = pmd.check_loss(port.olt.optics, furthest_db) + pmd.check_launch(optics.up, ups[0]["launch_dbm"])
    extended = any(isinstance(element, Amplifier) for element in path.elements)
    if path.length_km > optics.logical_reach_km:
        failures += pmd.check_reach(optics, path.length_km)
    elif not extended:
        warnings += pmd.check_reach(optics, path.length_km)
    return {
        "serial": onu.drop.name,
        "class": optics.odn_class,
        "distance_km": path.length_km,
        "channel": onu.onu.tunable.first_channel if onu.onu.tunable else None,
        "power_mode": mode if len(ups) > 1 else None,
        "verdict": verdict(bool(failures), bool(warnings)),
        "problems": failures + warnings,
        "down": down,
        "up": up,
    }


def _mode_launches_dbm(port: PortPlan, onu: OnuPlan) -> Sequence[float]:
    steps_dbm = [onu.onu.launch_dbm - mode * pmd.LEVELLING_STEP_DB for mode in pmd.LEVELLING_MODES]
    launches_dbm = onu.onu.mode_launch_dbm or steps_dbm
    return launches_dbm if onu.onu.levelling and port.olt.levelling else launches_dbm[:1]


def _settled_mode(port: PortPlan, ups: Sequence[JsonObject]) -> int:
    """Return the power mode at which levelling ends.

    With two thresholds that is the loudest mode under the high one; with one, the quietest mode over it.
    """
    levelling = port.olt.levelling
    if levelling is None:
        return 0
    if levelling.high_dbm is None:
        return max((mode for mode, up in enumerate(ups) if up["rx_dbm"] >= levelling.low_dbm), default=0)
    return min((mode for mode, up in enumerate(ups) if up["rx_dbm"] <= levelling.high_dbm), default=len(ups) - 1)


def _direction(
    link: pmd.LinkOptics, launch_dbm: float, wavelength_nm: float, levels: list[JsonObject], amcc_db: float
) -> JsonObject:
    end = levels[-1]
    rx_dbm = end["output_dbm"]
    added_db = amcc_db + (pmd.noise_penalty_db(end["osnr_db"]) if math.isfinite(rx_dbm) else 0.0)
    path_db = pmd.path_penalty_db(link, end["km"])
    above_db = rx_dbm - link.sensitivity_dbm - added_db
    ber = pmd.bit_error_ratio(rx_dbm, link, path_db + added_db)
    return {
        "wavelength_nm": wavelength_nm,
        "rate_mbps": link.rate_mbps,
        "launch_dbm": launch_dbm,
        "loss_db": launch_dbm - rx_dbm,
        "rx_dbm": rx_dbm,
        "penalty_db": path_db + added_db,
        "sensitivity_dbm": link.sensitivity_dbm,
        "overload_dbm": link.overload_dbm,
        "margin_db": above_db - path_db,
        "worst_case_margin_db": above_db - max(path_db, link.penalty_db) - max(0, launch_dbm - link.launch_min_dbm),
        "headroom_db": link.overload_dbm - rx_dbm,
        "ber": ber,
        "ber_after_fec": link.fec.residual_ber(pmd.bit_error_ratio(rx_dbm, link, path_db + added_db, fec=True)),
        "osnr_db": end["osnr_db"],
        "dispersion_ps_nm": end["dispersion_ps_nm"],
        "levels": levels,
    }


def _failures(receiver: str, side: JsonObject) -> Iterator[str]:
    gets = f"{receiver} receives {side['rx_dbm']:.1f} dBm"
    if side["rx_dbm"] == -math.inf:
        yield f"no light reaches {receiver}"
    elif side["osnr_db"] <= pmd.REQUIRED_OSNR_DB:
        yield f"{receiver} gets an OSNR of {side['osnr_db']:.1f} dB and needs more than {pmd.REQUIRED_OSNR_DB:g} dB"
    elif side["margin_db"] < -_ROUNDING_DB:
        needs = f"a sensitivity of {side['sensitivity_dbm']:g} dBm and a penalty of {side['penalty_db']:.1f} dB"
        yield f"{gets}, {-side['margin_db']:.1f} dB too little for {needs}"
    if side["headroom_db"] < -_ROUNDING_DB:
        yield f"{gets}, {-side['headroom_db']:.1f} dB over its overload of {side['overload_dbm']:g} dBm"
