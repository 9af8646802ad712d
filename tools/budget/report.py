"""From a file to its budget."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...lab.config.reading import read_document, validate
from ...lab.config.scalars import fold
from ...lab.config.shipped import locate, shipped
from ...lab.config.values import canonical_serial
from ...odn import tree
from ...odn.elements import Element
from ...protocol.errors import ConfigError
from . import calculations as sums
from .faults import Bend, Cut, fault_at
from .levels import Row, physical_path, verdict
from .line import line_budget, line_elements
from .model import BudgetFile

FORMAT_VERSION = 1
_SIGNIFICANT_KEYS = ("ber", "ber_after_fec", "miss_probability")

Damage = Sequence[tuple[float, Bend | Cut]]


@dataclass(frozen=True, slots=True)
class Budget:
    """`report` is the whole result. The rest is about the one path that is shown in detail, if there is any."""

    report: Row
    elements: Sequence[Element] = ()
    wavelength_nm: float = 0.0
    port: Row | None = None
    onu: Row | None = None


def find_file(name: str) -> Path:
    """A file, a shipped budget or a shipped network."""
    networks = shipped("networks") | shipped("exercises")
    if not os.path.lexists(name) and fold(name) in set(map(fold, networks)) - set(map(fold, shipped("budgets"))):
        return locate(name, "networks")
    return locate(name, "budgets")


def load_budget(file: Path, serial: str | None = None, damage: Damage = (), at: int | None = None) -> Budget:
    """`damage` is placed by kilometres along the path of `serial`; `at` is a time in the network's scenario."""
    document = read_document(file)
    if isinstance(document.data, dict) and "ports" in (fold(str(key)) for key in document.data):
        return _network(file, serial, damage, at)
    given = validate(document, BudgetFile)
    if serial is not None or at is not None:
        raise ConfigError(f"{file}: --onu and --at are for a network, and this file has no ports")
    if damage and not given.line:
        raise ConfigError(f"{file}: has no line to cut or bend")
    line, elements, wavelength_nm = None, (), 0.0
    if given.line:
        whole, wavelength_nm = tree.Path(line_elements(given.line)), given.line.wavelength_nm
        faults = [fault_at(whole.elements, km, what) for km, what in damage]
        elements = physical_path(whole, wavelength_nm, faults).elements
        line = line_budget(given.line, elements)
    report = {
        "version": FORMAT_VERSION,
        "title": given.title or file.stem,
        "verdict": line and line["verdict"],
        "line": line,
        "span": given.span and sums.longest_span(given.span),
        "availability": given.availability and sums.availability(given.availability, line["length_km"] if line else 0),
        "bursts": [sums.burst_overhead(burst) for burst in given.bursts],
        "jitter": [sums.total_jitter(point) for point in given.jitter],
        "crosstalk": [sums.given_crosstalk(given.crosstalk)] if given.crosstalk else [],
    }
    return Budget(report, elements, wavelength_nm)


def _network(file: Path, serial: str | None, damage: Damage, at: int | None) -> Budget:
    from ...lab.config import load_network
    from .pon import network_budget, wavelengths_nm, weakest
    from .scenario import scenario_faults

    plan = load_network(file)
    onus = {onu.drop.name: onu for onu in plan.onus}
    if not onus:
        raise ConfigError(f"{file}: has no ONUs, and so no paths")
    faults = [] if at is None else scenario_faults(plan, at)
    ports = network_budget(plan, plan.onus, faults)
    name = weakest(ports)[1]["serial"] if serial is None else _known_serial(serial, list(onus))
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
    down_nm = wavelengths_nm(onus[name])[0]
    return Budget(report, physical_path(path, down_nm, faults).elements, down_nm, port, onu)


def _known_serial(written: str, serials: Sequence[str]) -> str:
    try:
        serial = canonical_serial(written)
    except ValueError as error:
        raise ConfigError(f"--onu: {error}") from None
    if serial not in serials:
        listed = ", ".join(serials[:8]) + ", ..." * (len(serials) > 8)
        raise ConfigError(f"--onu: the network has no ONU {serial}; it has {listed}")
    return serial


def for_json(value: Any, key: str = "") -> Any:
    """Rounds away the noise of floating point. What is not finite, such as the level of no light, becomes null."""
    if isinstance(value, dict):
        return {name: for_json(item, name) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [for_json(item, key) for item in value]
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    if key in _SIGNIFICANT_KEYS:
        return float(f"{value:.4g}")
    return round(value, {"availability": 12, "upstream_gbps": 5, "random_rms_ui": 5}.get(key, 3)) + 0.0
