"""Read a network file or a budget file, and compute its budget."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ...odn import tree
from ...odn.elements import Element
from ...protocol.errors import ConfigError
from ...protocol.json_types import JsonObject
from ..config.document import Document
from ..config.reading import read_document, validate
from ..config.scalars import fold
from ..config.shipped import locate, shipped
from ..config.values import canonical_serial
from ..formats import FORMAT_VERSION
from . import calculations
from .faults import Bend, Cut, fault_at
from .levels import physical_path, verdict
from .line import line_budget, line_elements
from .model import BudgetFile

if TYPE_CHECKING:
    from ..plan import Plan

_SIGNIFICANT_KEYS = ("ber", "ber_after_fec", "miss_probability")
_DECIMALS = {"availability": 12, "upstream_gbps": 5, "random_rms_ui": 5}

Damage = Sequence[tuple[float, Bend | Cut]]


@dataclass(frozen=True, slots=True)
class Budget:
    """A computed budget. `report` is all of it; the other fields describe the one path that is shown in detail."""

    report: JsonObject
    elements: Sequence[Element] = ()
    wavelength_nm: float = 0.0
    port: JsonObject | None = None
    onu: JsonObject | None = None


def find_file(name: str) -> Path:
    """Find a file, a shipped budget or a shipped network by name."""
    networks = shipped("networks") | shipped("exercises")
    if not os.path.lexists(name) and fold(name) in set(map(fold, networks)) - set(map(fold, shipped("budgets"))):
        return locate(name, "networks")
    return locate(name, "budgets")


def load_budget(file: Path, serial: str | None = None, damage: Damage = (), at: int | None = None) -> Budget:
    """Compute the budget of a file. Raises `ConfigError`.

    `damage` is placed by kilometres along the path of `serial`. `at` is a time in the network's scenario, in ticks.
    """
    return budget_of_document(read_document(file), file.stem, serial, damage, at)


def budget_of_document(
    document: Document, name: str, serial: str | None = None, damage: Damage = (), at: int | None = None
) -> Budget:
    """Do the same for a file that has been read already. `name` is its title, unless it has one of its own."""
    if isinstance(document.data, dict) and "ports" in (fold(str(key)) for key in document.data):
        from ..config.planner import plan_document

        return budget_of_plan(plan_document(document, name), serial, damage, at)
    config = validate(document, BudgetFile)
    if serial is not None or at is not None:
        raise ConfigError(f"{document.name}: an ONU or a time can be chosen only for a network, and this has no ports")
    if damage and not config.line:
        raise ConfigError(f"{document.name}: has no line to cut or bend")
    line = None
    elements = ()
    wavelength_nm = 0.0
    if config.line:
        whole = tree.Path(line_elements(config.line))
        wavelength_nm = config.line.wavelength_nm
        faults = [fault_at(whole.elements, km, what) for km, what in damage]
        elements = physical_path(whole, wavelength_nm, faults).elements
        line = line_budget(config.line, elements)
    report = {
        "version": FORMAT_VERSION,
        "title": config.title or name,
        "verdict": line and line["verdict"],
        "line": line,
        "span": config.span and calculations.longest_span(config.span),
        "availability": config.availability
        and calculations.availability(config.availability, line["length_km"] if line else 0),
        "bursts": [calculations.burst_overhead(burst) for burst in config.bursts],
        "jitter": [calculations.total_jitter(point) for point in config.jitter],
        "crosstalk": [calculations.configured_crosstalk(config.crosstalk)] if config.crosstalk else [],
    }
    return Budget(report, elements, wavelength_nm)


def budget_of_plan(plan: "Plan", serial: str | None = None, damage: Damage = (), at: int | None = None) -> Budget:
    """Compute the budget of a network. The path in detail is that of `serial`, or else the weakest."""
    from .pon import network_budget, wavelengths_nm, weakest
    from .scenario import scenario_faults

    onus = {onu.drop.name: onu for onu in plan.onus}
    if not onus:
        raise ConfigError(f"{plan.name}: has no ONUs, and so no paths")
    faults = [] if at is None else scenario_faults(plan, at)
    ports = network_budget(plan, plan.onus, faults)
    if serial is None:
        _, weakest_onu = weakest(ports)
        name = weakest_onu["serial"]
    else:
        name = _known_serial(serial, list(onus))
    path = onus[name].drop.path
    if damage:
        faults += [fault_at(path.elements, km, what) for km, what in damage]
        ports = network_budget(plan, plan.onus, faults)
    port, onu = next((port, onu) for port in ports for onu in port["onus"] if onu["serial"] == name)
    verdicts = [port["verdict"] for port in ports]
    report = {
        "version": FORMAT_VERSION,
        "title": plan.name,
        "verdict": verdict("fails" in verdicts, "outside limits" in verdicts),
        "ports": ports,
    }
    down_nm, _ = wavelengths_nm(onus[name])
    return Budget(report, physical_path(path, down_nm, faults).elements, down_nm, port, onu)


def _known_serial(written: str, serials: Sequence[str]) -> str:
    try:
        serial = canonical_serial(written)
    except ValueError as error:
        raise ConfigError(f"the ONU to show: {error}") from None
    if serial not in serials:
        listed = ", ".join(serials[:8]) + (", ..." if len(serials) > 8 else "")
        raise ConfigError(f"the network has no ONU {serial}; it has {listed}")
    return serial


def for_json(report: JsonObject) -> JsonObject:
    """Round away the noise of floating point. What is not finite, such as the level of no light, becomes null."""
    return {key: _rounded(key, value) for key, value in report.items()}


def _rounded(key: str, value: object) -> object:
    if isinstance(value, dict):
        return for_json(value)
    if isinstance(value, list | tuple):
        return [_rounded(key, item) for item in value]
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    if key in _SIGNIFICANT_KEYS:
        return float(f"{value:.4g}")
    return round(value, _DECIMALS.get(key, 3)) + 0.0  # adding zero turns -0.0 into 0.0
