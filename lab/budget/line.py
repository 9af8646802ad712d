"""The budget of an amplified line: levels, noise, dispersion and where to regenerate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...odn.elements import Amplifier, Element, Fibre
from ...odn.tree import Path
from ...protocol import pmd
from ...protocol.json_types import JsonObject
from .levels import level_rows, verdict
from .model import Line, Regenerator

_SLACK_DB = 0.05  # data sheets round the share of one channel to 0.1 dB
_MAX_COMPENSATORS = 100


def line_elements(line: Line) -> tuple[Element, ...]:
    """Build the line's elements. An amplifier's output limit becomes the share of one channel."""
    share_db = pmd.total_power_dbm(0, line.channels)
    built = (config.build() for config in line.elements)
    return tuple(
        replace(element, output_limit_dbm=round(element.output_limit_dbm - share_db, 1))
        if isinstance(element, Amplifier)
        else element
        for element in built
    )


def line_budget(line: Line, elements: Sequence[Element]) -> JsonObject:
    """Compute the budget section by section, since a regenerator starts noise and dispersion afresh."""
    levels = []
    amplifiers = []
    regenerate = []
    failures = []
    warnings = []
    launch_dbm = line.launch_dbm
    start_km = 0.0
    for section, regenerator in _sections(elements):
        rows = level_rows(Path(section), launch_dbm, line.wavelength_nm, upstream=False)
        for row in rows:
            row["km"] += start_km
        own = [
            _amplifier(element, row, line, len(amplifiers) + number)
            for number, (element, row) in enumerate(_amplifiers(section, rows, line), 1)
        ]
        amplifiers += own
        regenerate += _regeneration_sites(own, line.required_osnr_db)
        end = (
            rows[-1] if rows else {"km": start_km, "output_dbm": launch_dbm, "osnr_db": math.inf, "dispersion_ps_nm": 0}
        )
        receiver = f"the regenerator at {end['km']:g} km" if regenerator else "the receiver"
        failures += _receiver_failures(line, end, receiver)
        margin_db = end["output_dbm"] - line.sensitivity_dbm
        if 0 <= margin_db < line.required_margin_db - 1e-9:
            warnings.append(f"{receiver} has {margin_db:.1f} dB of margin, less than {line.required_margin_db:g} dB")
        levels += rows
        if regenerator:
            levels.append(_regenerator_row(regenerator, end, line.wavelength_nm))
            launch_dbm = levels[-1]["output_dbm"]
            start_km = end["km"]
    last = levels[-1]
    warnings += [text for amplifier in amplifiers for text in _amplifier_warnings(amplifier, line.channels)]
    return {
        "verdict": verdict(bool(failures), bool(warnings)),
        "problems": failures + warnings,
        "wavelength_nm": line.wavelength_nm,
        "channels": line.channels,
        "length_km": last["km"],
        "launch_dbm": line.launch_dbm,
        "rx_dbm": last["output_dbm"],
        "sensitivity_dbm": line.sensitivity_dbm,
        "overload_dbm": line.overload_dbm,
        "margin_db": last["output_dbm"] - line.sensitivity_dbm,
        "osnr_db": last["osnr_db"],
        "required_osnr_db": line.required_osnr_db,
        "dispersion_ps_nm": last["dispersion_ps_nm"],
        "dispersion_window_ps_nm": line.dispersion_window_ps_nm,
        "compensation": _compensation(line, elements, last["dispersion_ps_nm"]),
        "amplifiers": amplifiers,
        "regenerate_after": regenerate,
        "levels": levels,
    }


def _sections(elements: Sequence[Element]) -> Iterator[tuple[tuple[Element, ...], Regenerator | None]]:
    start = 0
    for index, element in enumerate(elements):
        if isinstance(element, Regenerator):
            yield tuple(elements[start:index]), element
            start = index + 1
    yield tuple(elements[start:]), None


def _regenerator_row(regenerator: Regenerator, before: JsonObject, wavelength_nm: float) -> JsonObject:
    [row] = level_rows(Path((regenerator,)), before["output_dbm"], wavelength_nm, upstream=False)
    output_dbm = regenerator.launch_dbm if math.isfinite(before["output_dbm"]) else -math.inf
    return row | {"km": before["km"], "output_dbm": output_dbm, "loss_db": before["output_dbm"] - output_dbm}


def _amplifiers(
    section: Sequence[Element], rows: Sequence[JsonObject], line: Line
) -> Iterator[tuple[Amplifier, JsonObject]]:
    for element, row in zip(section, rows, strict=True):
        if isinstance(element, Amplifier) and element.amplifies(line.wavelength_nm):
            yield element, row


def _amplifier(amplifier: Amplifier, row: JsonObject, line: Line, number: int) -> JsonObject:
    return {
        "name": amplifier.name or f"amplifier {number}",
        "km": row["km"],
        "input_dbm": row["input_dbm"],
        "gain_db": amplifier.gain_db,
        "output_dbm": row["output_dbm"],
        "own_osnr_db": amplifier.osnr_db(row["input_dbm"], line.wavelength_nm),
        "osnr_db": row["osnr_db"],
    }


def _amplifier_warnings(amplifier: JsonObject, channels: int) -> Iterator[str]:
    name = amplifier["name"]
    input_dbm = amplifier["input_dbm"]
    gain_db = amplifier["gain_db"]
    min_input_dbm, max_input_dbm = pmd.AMPLIFIER_INPUT_DBM
    min_gain_db, max_gain_db = pmd.AMPLIFIER_GAIN_DB
    if -math.inf < input_dbm < min_input_dbm - _SLACK_DB:
        yield f"{name} gets {input_dbm:.1f} dBm, under its least input of {min_input_dbm:g} dBm"
    total_dbm = pmd.total_power_dbm(input_dbm, channels)
    if total_dbm > max_input_dbm + _SLACK_DB:
        yield f"{name} gets {total_dbm:+.1f} dBm in all, over its greatest input of {max_input_dbm:+g} dBm"
    if not min_gain_db <= gain_db <= max_gain_db:
        yield f"{name} is set to {gain_db:g} dB, outside its range of {min_gain_db:g} to {max_gain_db:g} dB"
    lost_db = input_dbm + gain_db - amplifier["output_dbm"]
    if lost_db > _SLACK_DB:
        yield f"{name} is saturated: its output limit takes {lost_db:.1f} dB of its gain"


def _regeneration_sites(amplifiers: Sequence[JsonObject], required_osnr_db: float) -> list[JsonObject]:
    """Place regenerators as late as possible: behind the last amplifier that still has the required OSNR."""
    sites = []
    osnr_db = math.inf
    for index, amplifier in enumerate(amplifiers):
        own_db = amplifier["own_osnr_db"]
        if own_db < required_osnr_db:  # this span alone is too noisy, and no regenerator before it helps
            break
        if pmd.combined_osnr_db(osnr_db, own_db) < required_osnr_db:
            before = amplifiers[index - 1]
            sites.append({"name": before["name"], "km": before["km"], "osnr_db": osnr_db})
            osnr_db = math.inf
        osnr_db = pmd.combined_osnr_db(osnr_db, own_db)
    return sites


def _receiver_failures(line: Line, end: JsonObject, receiver: str) -> Iterator[str]:
    dbm = end["output_dbm"]
    osnr_db = end["osnr_db"]
    dispersion_ps_nm = end["dispersion_ps_nm"]
    low, high = line.dispersion_window_ps_nm
    if dbm == -math.inf:
        yield f"no light reaches {receiver}"
        return
    if dbm < line.sensitivity_dbm - 1e-9:
        yield f"{receiver} gets {dbm:.1f} dBm, {line.sensitivity_dbm - dbm:.1f} dB under its sensitivity"
    if line.overload_dbm is not None and dbm > line.overload_dbm + 1e-9:
        yield f"{receiver} gets {dbm:.1f} dBm, {dbm - line.overload_dbm:.1f} dB over its overload"
    if osnr_db < line.required_osnr_db:
        yield f"{receiver} gets an OSNR of {osnr_db:.2f} dB and needs {line.required_osnr_db:g} dB"
    if not low <= round(dispersion_ps_nm, 6) <= high:
        yield f"{receiver} gets {dispersion_ps_nm:.0f} ps/nm of dispersion, outside {low:g} to {high:g} ps/nm"


def _compensation(line: Line, elements: Sequence[Element], residual_ps_nm: float) -> JsonObject:
    fibres = (one for one in elements if isinstance(one, Fibre) and one.type is not pmd.COMPENSATING_FIBRE)
    fibre_ps_nm = sum(fibre.dispersion_ps_nm(line.wavelength_nm) for fibre in fibres)
    return {
        "fibre_dispersion_ps_nm": fibre_ps_nm,
        "compensating_fibre_km": max(0.0, pmd.compensating_fibre_km(fibre_ps_nm, line.wavelength_nm)),
        "add_compensators_ps_nm": _compensators(residual_ps_nm, *line.dispersion_window_ps_nm),
    }


def _compensators(residual_ps_nm: float, low: float, high: float) -> list[int] | None:
    """Choose stock compensators that bring the residual dispersion into the window; None if that fails."""
    chosen: list[int] = []
    while residual_ps_nm > high + 1e-6 and len(chosen) < _MAX_COMPENSATORS:
        fitting = [size for size in pmd.COMPENSATOR_SIZES_PS_NM if residual_ps_nm + size >= low]
        if not fitting:
            break
        chosen.append(min(fitting, key=lambda size: abs(residual_ps_nm + size - (low + high) / 2)))
        residual_ps_nm += chosen[-1]
    return chosen if low <= round(residual_ps_nm, 6) <= high else None
