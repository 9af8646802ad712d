"""What an OTDR at the start of a path shows: backscatter on a one-way scale, and a table of events."""

import math
import random
from collections.abc import Sequence

from ...odn.elements import Amplifier, Connector, Element, Fibre
from ...protocol import pmd
from ...protocol.json_types import JsonObject
from .faults import Cut
from .model import Regenerator

_FLOOR_DB = -pmd.OTDR_RANGE_DB
_SAMPLES = 900
_REFLECTANCES_DB = {Connector: pmd.CONNECTOR_REFLECTANCE_DB, Cut: pmd.BREAK_REFLECTANCE_DB}


def otdr_trace(elements: Sequence[Element], wavelength_nm: float) -> JsonObject:
    """Compute the trace. An amplifier lets no backscatter return, so the fibre behind each is measured afresh."""
    corners = [(0.0, 0.0)]
    events = []
    km = 0.0
    level_db = 0.0
    for element in elements:
        loss_db = element.loss_db(wavelength_nm)
        if isinstance(element, Regenerator) or (isinstance(element, Amplifier) and element.amplifies(wavelength_nm)):
            level_db = 0.0
            events.append(_event(element, km, level_db, None))
        else:
            if not isinstance(element, Fibre):
                events.append(_event(element, km, level_db, loss_db))
            km += element.length_km
            level_db -= loss_db
        corners.append((km, level_db))
    end = _event(Element(), km, level_db, None, pmd.CONNECTOR_REFLECTANCE_DB)
    events.append(end | {"kind": "end", "label": "end"})
    return {
        "wavelength_nm": wavelength_nm,
        "pulse_ns": pmd.OTDR_PULSE_NS,
        "noise_floor_db": _FLOOR_DB,
        "length_km": km,
        "events": events,
        "points": _points(corners, events, max(km, 0.1) * 1.08),
    }


def _event(
    element: Element, km: float, level_db: float, loss_db: float | None, reflectance_db: float | None = None
) -> JsonObject:
    reflectance_db = _REFLECTANCES_DB.get(type(element), reflectance_db)
    height_db = 0.0 if reflectance_db is None else pmd.reflection_height_db(reflectance_db, pmd.OTDR_PULSE_NS)
    return {
        "km": km,
        "kind": element.kind,
        "name": element.name,
        "label": element.label,
        "loss_db": loss_db,
        "reflectance_db": reflectance_db,
        "level_db": level_db,
        "peak_db": level_db + height_db,
        "visible": level_db + height_db > _FLOOR_DB,
    }


def _points(
    corners: Sequence[tuple[float, float]], events: Sequence[JsonObject], range_km: float
) -> list[tuple[float, float]]:
    """Sample the trace evenly. Each sample is the highest level in its interval, as on an instrument's display."""
    noise = random.Random(0)
    step_km = range_km / _SAMPLES
    peaks_db: dict[int, float] = {}
    for event in events:
        sample = round(event["km"] / step_km)
        peaks_db[sample] = max(peaks_db.get(sample, -math.inf), event["peak_db"])
    points = []
    corner = 0
    for sample in range(_SAMPLES + 1):
        km = sample * step_km
        while corner < len(corners) and corners[corner][0] <= km:
            corner += 1
        level_db = -math.inf
        if corner < len(corners) and math.isfinite(corners[corner][1]):
            km0, db0 = corners[corner - 1]
            km1, db1 = corners[corner]
            level_db = db0 + (db1 - db0) * (km - km0) / (km1 - km0)
        level_db = max(level_db, peaks_db.get(sample, -math.inf))
        power = 10 ** (level_db / 5) + 10 ** (_FLOOR_DB / 5) * (0.1 + abs(noise.gauss(0, 0.4)))
        points.append((km, 5 * math.log10(power)))
    return points
