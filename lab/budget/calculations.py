"""Calculations beside the level diagram: span length, availability, burst overhead, jitter and crosstalk."""

from dataclasses import replace

from ...protocol import pmd
from ...protocol.json_types import JsonObject
from ...protocol.sim.clock import FRAME, to_seconds
from ...protocol.standards import Standard
from .model import Availability, Burst, Crosstalk, Jitter, Span


def longest_span(span: Span) -> JsonObject:
    fixed_db = span.connectors * span.connector_db + span.coupling_db + span.margin_db
    budget_db = span.launch_dbm - span.sensitivity_dbm - fixed_db
    return {
        "budget_db": budget_db,
        "cable_db_per_km": span.loss_db_per_km + span.splice_db / span.drum_km,
        "longest_km": pmd.longest_span_km(budget_db, span.loss_db_per_km, span.splice_db, span.drum_km),
    }


def availability(config: Availability, line_km: float) -> JsonObject:
    """Compute a route's availability, alone and with a spare.

    The spare route repeats the cable and every protected part. The other parts are in series with both routes.
    """
    length_km = line_km if config.length_km is None else config.length_km
    spare_km = length_km if config.spare_length_km is None else config.spare_length_km
    cable, spare_cable = (
        pmd.cable_availability(km, config.cuts_per_100_km_year, config.cable_repair_h) for km in (length_km, spare_km)
    )
    parts = [(part, pmd.equipment_availability(part.mtbf_h, part.repair_h) ** part.count) for part in config.equipment]
    doubled = pmd.series_availability(share for part, share in parts if part.protected)
    shared = pmd.series_availability(share for part, share in parts if not part.protected)
    named = [(f"{length_km:g} km of cable", cable), *((f"{part.count} x {part.name}", share) for part, share in parts)]
    return {
        "parts": [{"name": name} | _uptime(share) for name, share in named],
        "unprotected": _uptime(cable * doubled * shared),
        "protected": _uptime(pmd.protected_availability(cable * doubled, spare_cable * doubled) * shared),
    }


def burst_overhead(burst: Burst) -> JsonObject:
    total_bits = burst.guard_bits + burst.preamble_bits + burst.delimiter_bits
    total_ns = total_bits / burst.upstream_gbps
    return burst.model_dump() | {
        "total_bits": total_bits,
        "total_ns": total_ns,
        "frame_percent": 100 * burst.bursts_per_frame * total_ns / (to_seconds(FRAME) * 1e9),
        "delimiter_errors_tolerated": pmd.delimiter_tolerance(burst.delimiter_bits),
        "miss_probability": pmd.delimiter_miss_probability(burst.delimiter_bits, burst.ber),
    }


def total_jitter(point: Jitter) -> JsonObject:
    total_ui = pmd.total_jitter_ui(point.deterministic_ui, point.random_rms_ui, point.ber)
    return point.model_dump() | {"random_ui": total_ui - point.deterministic_ui, "total_ui": total_ui}


def xg_pon_jitter() -> list[JsonObject]:
    return [
        total_jitter(
            Jitter(
                name=f"{point.direction} {point.name}",
                deterministic_ui=point.deterministic_ui,
                random_rms_ui=point.random_rms_ui,
                ber=point.ber,
            )
        )
        for point in pmd.XG_PON_JITTER_BUDGET
    ]


def configured_crosstalk(config: Crosstalk) -> JsonObject:
    upstream = config.direction == "up"
    optics = pmd.optics(Standard.NG_PON2)
    link = optics.up if upstream else optics.down
    figures = config.model_dump(include={"launch_min_dbm", "launch_max_dbm", "extinction_db"}, exclude_none=True)
    link = replace(link, reference_ber=config.ber or link.reference_ber, **figures)
    return crosstalk(link, config.channels, upstream, config.eye_closure_db)


def crosstalk(
    link: pmd.LinkOptics, channels: int, upstream: bool, eye_closure_db: float = pmd.EYE_CLOSURE_DB
) -> JsonObject:
    return {
        "direction": "up" if upstream else "down",
        "channels": channels,
        "q": pmd.crosstalk_q(link.reference_ber),
        "effective_extinction_db": pmd.effective_extinction_db(link.extinction_db, eye_closure_db),
        "limits": [
            {
                "kind": limit.kind,
                "penalty_db": limit.penalty_db,
                "interferers": limit.interferers,
                "crosstalk_db": limit.crosstalk_db,
                "density_dbm": limit.density_dbm,
                "transmitter_osnr_db": link.launch_max_dbm - limit.density_dbm,
            }
            for limit in pmd.crosstalk_limits(link, channels, upstream, eye_closure_db)
        ],
    }


def _uptime(share: float) -> JsonObject:
    return {"availability": share, "downtime_min_per_year": pmd.downtime_min_per_year(share)}
