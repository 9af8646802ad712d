"""The network as the web page draws it: its trees and limits, and what is true of it now."""

from collections.abc import Iterable
from dataclasses import asdict
from math import inf
from pathlib import PurePath

from ....lab.actions.base import Action
from ....lab.config.values import format_duration
from ....lab.results import OnuView
from ....lab.session import Session
from ....lab.topology import PortPlan
from ....lab.types import OnuRow
from ....odn.elements import Amplifier
from ....odn.faults import Faults, Place
from ....odn.settings import Drop
from ....onu.states import TABLES, TITLES, Stimulus
from ....protocol import pmd
from ....protocol.json_types import JsonObject
from ....protocol.sim.clock import to_seconds
from ....protocol.standards import Standard
from .trees import element_numbers, tree_of

_NEAR_DB = 1.0


def network(session: Session) -> JsonObject:
    """Describe what changes only when an ONU is added or removed."""
    standards = dict.fromkeys(onu.onu.standard for onu in session.engine.onus)
    return {
        "name": PurePath(session.plan.name).stem,
        "warnings": session.warnings,
        "ports": [_port(session, index) for index in range(len(session.plan.ports))],
        "machines": {standard.value: _machine(standard) for standard in standards if standard in TABLES},
    }


def _machine(standard: Standard) -> JsonObject:
    moves = [
        {"from": state.value, "to": transition.to.value, "stimulus": stimulus.value}
        for (state, stimulus), transition in TABLES[standard].items()
        if stimulus is not Stimulus.POWER_OFF
    ]
    used = {move[end] for move in moves for end in ("from", "to")}
    states = [{"name": state.value, "title": title} for state, title in TITLES.items() if state.value in used]
    return {"states": states, "moves": moves}


def _drops(session: Session, port: int) -> list[int]:
    return [drop for drop in session.engine.plant.on_port[port] if drop not in session.engine.removed]


def _port(session: Session, index: int) -> JsonObject:
    settings = session.plan.ports[index].olt
    head = session.plan.ports[index].head
    optics = settings.optics
    levelling = settings.levelling
    return {
        "port": index,
        "standard": settings.standard.value,
        "class": optics.odn_class,
        "launch_dbm": head.launch_dbm,
        "down": _link(optics.down),
        "up": _link(optics.up),
        "levelling": levelling and asdict(levelling) | {"step_db": pmd.LEVELLING_STEP_DB},
        "plan": head.plan and _channel_plan(head.plan, head.cyclic),
        "power_saving": settings.power_saving is not None,
        "tree": tree_of(_planned_drops(session, index), session.engine.plant.feeder(index)),
    }


def _link(link: pmd.LinkOptics) -> JsonObject:
    return {key: getattr(link, key) for key in ("rate_mbps", "wavelength_nm", "sensitivity_dbm", "overload_dbm")}


def _channel_plan(plan: pmd.ChannelPlan, cyclic: bool) -> JsonObject:
    offsets_ghz = [step * plan.spacing_ghz / 25 for step in range(-30, 31)]
    return {
        "up_ghz": plan.up_ghz,
        "down_ghz": plan.down_ghz,
        "spacing_ghz": plan.spacing_ghz,
        "mse_ghz": plan.mse_ghz,
        "cyclic": cyclic,
        "filter": [(ghz, round(pmd.filter_loss_db(ghz, plan.spacing_ghz), 2)) for ghz in offsets_ghz],
    }


def _planned_drops(session: Session, port: int) -> dict[int, Drop]:
    return {drop: session.engine.onus[drop].drop for drop in _drops(session, port)}


def present(session: Session, open_ports: Iterable[int]) -> JsonObject:
    """Describe every port in brief, and the open ones with their ONUs."""
    engine = session.engine
    ports: list[JsonObject] = [dict(port) for port in session.ports()]
    for index, port in enumerate(ports):
        drops = _drops(session, index)
        port |= {"onu_count": len(drops), "operating": sum(OnuView(engine, drop).in_service for drop in drops)}
    for index in open_ports:
        numbers = element_numbers(_planned_drops(session, index).values())
        faults = {number: _faults(engine.plant.faults, element) for element, number in numbers.items()}
        ports[index]["faults"] = {number: found for number, found in faults.items() if found}
        if spare := engine.plant.spare_feeder(index):
            ports[index]["spare_faults"] = _faults(engine.plant.faults, spare)
        ports[index]["rows"] = [_onu(session, drop) for drop in _drops(session, index)]
    return {
        "t": session.now_s,
        "paused": session.paused,
        "speed": session.pacer.speed,
        "lag_s": round(session.lag_s, 2),
        "ports": ports,
        "scenario": _scenario(session),
    }


def _faults(faults: Faults, place: Place) -> JsonObject:
    found = {"cut": place in faults.cuts, "db": faults.extra_db.get(place), "metres": faults.extra_m.get(place)}
    return {key: value for key, value in found.items() if value}


def _onu(session: Session, drop: int) -> JsonObject:
    view = OnuView(session.engine, drop)
    row = view.row()
    return row | {
        "drop": drop,
        "out_of_budget": _out_of_budget(session, drop, view) if _near_a_limit(session, drop, row) else None,
        "standard": view.plan.onu.standard.value,
        "faults": _faults(session.engine.plant.faults, drop),
        "fibre_km": round(session.engine.plant.faults.length_km(drop, session.engine.plant.path(drop)), 3),
        "tx_ghz": view.tx_ghz,
        "laser_width_ghz": view.plan.drop.laser_width_ghz,
    }


def _scenario(session: Session) -> JsonObject:
    left = list(session.scenario.unreached)
    coming = next((step for step in left if isinstance(step.what, Action)), None)
    check = next((step for step in left if not isinstance(step.what, Action)), None)
    action = coming and coming.what.model_dump(mode="json", by_alias=True, exclude_unset=True)
    return {
        "next": coming and {"t": to_seconds(coming.at), "action": action, "caption": coming.caption},
        "steps": len(session.plan.scenario),
        "check": check and {"t": to_seconds(check.at), "wait": format_duration(max(0, check.at - session.engine.now))},
        "failures": session.failures[-20:],
    }


def optics(session: Session, drop: int) -> JsonObject:
    """Return an ONU's own limits, and its margins in each direction."""
    view = OnuView(session.engine, drop)
    plant = session.engine.plant
    channel = view.channel or plant.channels(view.port.index)[0]
    own = plant.optics(drop, view.channel)
    up_link = _receiver(session.plan.ports[view.port.index], own.up)
    down_dbm, down_penalty_db = plant.downstream_level(drop, channel)
    _, up_penalty_db = plant.upstream_level(drop, view.status.tx_dbm or 0.0, view.tx_ghz or 0.0, up_link)
    wavelengths = view.port.settings.wavelengths
    has_amcc = wavelengths and not view.port.standard.spec.tdm
    return {
        "down": _margins(own.down, down_dbm, down_penalty_db),
        "up": _margins(up_link, view.olt_rx_dbm, up_penalty_db),
        "amcc_penalty_db": round(plant.payload_penalty_db[view.port.index], 2) if has_amcc else None,
    }


def _margins(link: pmd.LinkOptics, dbm: float, penalty_db: float) -> JsonObject:
    """The margin is to the sensitivity and the headroom to the overload, as in `ponemu budget`."""
    lit = dbm > -inf
    return _link(link) | {
        "penalty_db": round(penalty_db, 2),
        "margin_db": round(dbm - penalty_db - link.sensitivity_dbm, 2) if lit else None,
        "headroom_db": round(link.overload_dbm - dbm, 2) if lit else None,
        "error_ratio": pmd.bit_error_ratio(dbm, link, penalty_db) if lit else None,
    }


def _near_a_limit(session: Session, drop: int, row: OnuRow) -> bool:
    """Whether an ONU in service could have a negative margin. Working out every ONU's penalties would slow the page."""
    if not row["in_service"]:
        return False
    plant = session.engine.plant
    path = plant.path(drop)
    if any(isinstance(element, Amplifier) for element in path.elements):  # its noise may cost any amount
        return True
    port = session.plan.ports[row["port"]]
    own = plant.optics(drop, row["channel"])
    ends = [(own.down, row["onu_rx_dbm"]), (_receiver(port, own.up), row["olt_rx_dbm"])]
    for link, dbm in ends:
        penalty_db = pmd.path_penalty_db(link, path.length_km) + plant.payload_penalty_db[row["port"]]
        if dbm is None or not link.sensitivity_dbm + penalty_db + _NEAR_DB < dbm < link.overload_dbm - _NEAR_DB:
            return True
    return False


def _receiver(port: PortPlan, sent: pmd.LinkOptics) -> pmd.LinkOptics:
    """Return the figures of the OLT's receiver for an ONU's rate."""
    return next((one.link for one in port.head.receivers if one.link.rate_mbps == sent.rate_mbps), sent)


def _out_of_budget(session: Session, drop: int, view: OnuView) -> str | None:
    """Say why an ONU fails its link budget although it is in service."""
    sides = optics(session, drop)
    for direction in "up", "down":
        side = sides[direction]
        if side["margin_db"] is None:
            continue
        if side["margin_db"] < 0:
            effect = "only FEC keeps it up" if _has_fec(view, direction) else "it has bit errors"
            return f"{direction}stream {-side['margin_db']:.2f} dB too weak: {effect}"
        if side["headroom_db"] < 0:
            return f"{direction}stream {-side['headroom_db']:.2f} dB over the overload: it has bit errors"
    return None


def _has_fec(view: OnuView, direction: str) -> bool:
    if direction == "down":
        return view.port.settings.downstream_fec
    return view.at_olt is not None and view.at_olt.upstream_fec
