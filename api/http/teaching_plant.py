"""The network as the web page draws it: its trees and limits, and what is true of it now."""

from collections.abc import Iterable
from dataclasses import asdict
from math import inf
from pathlib import PurePath
from typing import Any

from ...lab.actions.base import Action
from ...lab.config.values import format_duration
from ...lab.results import OnuView
from ...lab.session import Session
from ...odn.elements import Element, Fibre
from ...odn.faults import Faults, Place
from ...onu.states import OPERATING, TABLES, TITLES, Stimulus
from ...protocol import pmd
from ...protocol.sim.clock import to_seconds
from ...protocol.standards import Standard

Json = dict[str, Any]


def network(lab: Session) -> Json:
    """What changes only when an ONU is added or removed."""
    standards = dict.fromkeys(onu.onu.standard for onu in lab.engine.onus)
    return {
        "name": PurePath(lab.plan.name).stem,
        "warnings": lab.warnings,
        "ports": [_port(lab, index) for index in range(len(lab.plan.ports))],
        "machines": {standard.value: _machine(standard) for standard in standards if standard in TABLES},
    }


def _machine(standard: Standard) -> Json:
    moves = [
        {"from": state.value, "to": transition.to.value, "stimulus": stimulus.value}
        for (state, stimulus), transition in TABLES[standard].items()
        if stimulus is not Stimulus.POWER_OFF
    ]
    used = {move[end] for move in moves for end in ("from", "to")}
    states = [{"name": state.value, "title": title} for state, title in TITLES.items() if state.value in used]
    return {"states": states, "moves": moves}


def _drops(lab: Session, port: int) -> list[int]:
    return [drop for drop in lab.engine.plant.on_port[port] if drop not in lab.engine.removed]


def _port(lab: Session, index: int) -> Json:
    settings, head = lab.plan.ports[index].olt, lab.plan.ports[index].head
    optics, levelling = settings.optics, settings.levelling
    return {
        "port": index,
        "standard": settings.standard.value,
        "class": optics.odn_class,
        "launch_dbm": head.launch_dbm,
        "down": _link(optics.down),
        "up": _link(optics.up),
        "levelling": levelling and asdict(levelling) | {"step_db": pmd.LEVELLING_STEP_DB},
        "plan": head.plan and _channel_plan(head.plan, head.cyclic),
        "tree": _tree(lab, index),
    }


def _link(link: pmd.LinkOptics) -> Json:
    return {key: getattr(link, key) for key in ("rate_mbps", "wavelength_nm", "sensitivity_dbm", "overload_dbm")}


def _channel_plan(plan: pmd.ChannelPlan, cyclic: bool) -> Json:
    offsets_ghz = [step * plan.spacing_ghz / 25 for step in range(-30, 31)]
    return {
        "up_ghz": plan.up_ghz,
        "down_ghz": plan.down_ghz,
        "spacing_ghz": plan.spacing_ghz,
        "mse_ghz": plan.mse_ghz,
        "cyclic": cyclic,
        "filter": [(ghz, round(pmd.filter_loss_db(ghz, plan.spacing_ghz), 2)) for ghz in offsets_ghz],
    }


def _shared_elements(lab: Session, port: int) -> dict[Element, int]:
    """Numbers the elements of a port, but for the nameless fibre that ends a path: that is shown as its ONU's drop."""
    numbers: dict[Element, int] = {}
    for drop in _drops(lab, port):
        *elements, last = lab.engine.onus[drop].drop.path.elements
        for element in elements if isinstance(last, Fibre) and not last.name else (*elements, last):
            numbers.setdefault(element, len(numbers))
    return numbers


def _tree(lab: Session, port: int) -> list[Json]:
    """Parents come before their children. `parent` is an element's number, or null at the OLT."""
    numbers, feeder = _shared_elements(lab, port), lab.engine.plant.feeder(port)
    nodes: list[Json] = []
    placed = 0
    for drop in _drops(lab, port):
        onu, parent = lab.engine.onus[drop].drop, None
        for element in onu.path.elements:
            number = numbers.get(element)
            if number == placed:
                placed += 1
                label = "fibre" if isinstance(element, Fibre) and not element.km else element.label
                about = {"kind": element.kind, "label": label, "name": element.name, "feeder": element is feeder}
                nodes.append({"element": number, "parent": parent, **about})
            parent = parent if number is None else number
        nodes.append({"drop": drop, "parent": parent, "serial": onu.name})
    return nodes


def present(lab: Session, open_ports: Iterable[int]) -> Json:
    """Every port in brief, and the open ones with their ONUs."""
    engine = lab.engine
    ports: list[Json] = [dict(port) for port in lab.ports()]
    for index, port in enumerate(ports):
        states = [engine.status[drop].state for drop in _drops(lab, index)]
        port |= {"onu_count": len(states), "operating": sum(state in OPERATING for state in states)}
    for index in open_ports:
        faults = {number: _faults(engine.plant.faults, one) for one, number in _shared_elements(lab, index).items()}
        ports[index]["faults"] = {number: found for number, found in faults.items() if found}
        ports[index]["rows"] = [_onu(lab, drop) for drop in _drops(lab, index)]
    return {
        "t": lab.now_s,
        "paused": lab.paused,
        "speed": lab.pacer.speed,
        "lag_s": round(lab.lag_s, 2),
        "ports": ports,
        "scenario": _scenario(lab),
    }


def _faults(faults: Faults, place: Place) -> Json:
    found = {"cut": place in faults.cuts, "db": faults.extra_db.get(place), "metres": faults.extra_m.get(place)}
    return {key: value for key, value in found.items() if value}


def _onu(lab: Session, drop: int) -> Json:
    view = OnuView(lab.engine, drop)
    return view.row() | {
        "drop": drop,
        "standard": view.plan.onu.standard.value,
        "faults": _faults(lab.engine.plant.faults, drop),
        "fibre_km": round(lab.engine.plant.faults.length_km(drop, view.plan.drop.path), 3),
        "tx_ghz": view.tx_ghz,
        "laser_width_ghz": view.plan.drop.laser_width_ghz,
    }


def _scenario(lab: Session) -> Json:
    left = list(lab.scenario.unreached)
    coming = next((step for step in left if isinstance(step.what, Action)), None)
    check = next((step for step in left if not isinstance(step.what, Action)), None)
    action = coming and coming.what.model_dump(mode="json", by_alias=True, exclude_unset=True)
    return {
        "next": coming and {"t": to_seconds(coming.at), "action": action},
        "steps": len(lab.plan.scenario),
        "check": check and {"t": to_seconds(check.at), "wait": format_duration(max(0, check.at - lab.engine.now))},
        "failures": lab.failures[-20:],
    }


def optics(lab: Session, drop: int) -> Json:
    """An ONU's own limits, and its margin in each direction."""
    view, plant = OnuView(lab.engine, drop), lab.engine.plant
    own, status = view.plan.drop.optics, view.status
    channel = view.channel or plant.channels(view.port.index)[0]
    down_penalty_db = plant.downstream_level(drop, channel)[1]
    up_penalty_db = plant.upstream_level(drop, status.tx_dbm or 0.0, view.tx_ghz or 0.0)[1]
    return {
        "down": _margin(own.down, view.onu_rx_dbm, down_penalty_db),
        "up": _margin(own.up, view.olt_rx_dbm, up_penalty_db),
    }


def _margin(link: pmd.LinkOptics, dbm: float, penalty_db: float) -> Json:
    lit = dbm > -inf
    margin_db = link.overload_dbm - dbm if dbm > link.overload_dbm else dbm - penalty_db - link.sensitivity_dbm
    return _link(link) | {
        "penalty_db": round(penalty_db, 2),
        "margin_db": round(margin_db, 2) if lit else None,
        "error_ratio": pmd.bit_error_ratio(dbm, link, penalty_db) if lit else None,
    }
