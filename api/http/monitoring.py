"""Routes for whoever watches over the emulator: health and Prometheus metrics."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING, Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse
from pydantic import Field

from ...lab.results import OnuView
from ..server.control import Control
from . import models
from .context import Parameters, TheControl, answers

if TYPE_CHECKING:
    from prometheus_client import Metric

router = APIRouter(tags=["monitoring"])

_LAGGING_S = 1.0
_OF_EACH_ONU = {
    "in_service": "1 if the ONU is in service",
    "mib_synced": "1 if the OLT's copy of its MIB is in step",
    "olt_rx_dbm": "Its light at the OLT",
    "onu_rx_dbm": "The OLT's light at the ONU",
    "tx_dbm": "Its launch power",
    "distance_km": "Its distance, as the OLT measured it",
}


class Detail(Parameters):
    """The query of `/metrics`."""

    per_onu: bool = Field(False, description="Add series for each ONU")


@cache
def version() -> str:
    return metadata.version("ponemu")


@router.get("/health", responses=answers(models.Health))
async def get_health(control: TheControl, request: Request) -> JSONResponse:
    """The clock with its lag, and the network in a few numbers."""
    session = control.session
    drops = control.session.engine.drops()
    return JSONResponse(
        {
            "status": "lagging" if session.lag_s >= _LAGGING_S else "ok",
            **control.clock(),
            "version": version(),
            "network": session.plan.name,
            "seed": session.plan.seed,
            "resets": control.resets,
            "ports": len(session.olt.ports),
            "onus": len(drops),
            "in_service": sum(OnuView(session.engine, drop).in_service for drop in drops),
            "last_event_id": control.journal.last_id,
            "listeners": request.app.state.listeners(),
            "warnings": session.warnings,
            "failures": session.failures,
        }
    )


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(control: TheControl, detail: Annotated[Detail, Query()]) -> Response:
    """Prometheus metrics. They are at `/metrics` too."""
    from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Collector(control, detail.per_onu))  # pyright: ignore[reportArgumentType]
    return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")


class _Collector:
    """Reads every metric when it is scraped, so that metrics cost nothing in between."""

    def __init__(self, control: Control, per_onu: bool) -> None:
        self._control = control
        self._per_onu = per_onu

    def collect(self) -> Iterator["Metric"]:
        session = self._control.session
        journal = self._control.journal
        views = [OnuView(session.engine, drop) for drop in session.engine.drops()]
        ports = session.olt.ports
        yield _family("emulated_seconds", "Emulated time", {(): session.now_s})
        yield _family("lag_seconds", "How far the emulator is behind the wall clock", {(): session.lag_s})
        yield _family(
            "speed", "Emulated seconds a second; 0 when paused", {(): 0 if session.paused else session.pacer.speed}
        )
        states = Counter((view.port.index, view.status.state.main) for view in views)
        yield _family("onus", "ONUs by their true state", states, "port", "state")
        serving = {(port.index,): 0 for port in ports} | Counter((one.port.index,) for one in views if one.in_service)
        yield _family("onus_in_service", "ONUs in service", serving, "port")
        alarms = Counter((port.index, name) for port in ports for _, name in port.standing_alarms())
        yield _family("alarms", "Alarms that stand at the OLT", alarms, "port", "name")
        events = {(name,): count for name, count in journal.event_counts.items()}
        yield _family("events_total", "Events", events, "event")
        yield _family("discarded_total", "What was unusable on arrival", journal.discards, "layer", "cause")
        counted = {(port.index, name): count for port in ports for name, count in port.counters().items()}
        yield _family("olt_counter_total", "The OLT's counters, summed over a port", counted, "port", "name")
        if not self._per_onu or not views:
            return
        rows = [view.row() for view in reversed(views)]  # of ONUs with one serial number, the first wins
        for key, meaning in _OF_EACH_ONU.items():
            values = {(row["port"], row["serial"]): row[key] for row in rows if row[key] is not None}
            yield _family(f"onu_{key}".replace("onu_onu", "onu"), meaning, values, "port", "onu")


def _family(name: str, meaning: str, values: dict, *labels: str) -> "Metric":
    from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"ponemu_{name}", meaning, labels=labels)
    for key, value in sorted(values.items()):
        family.add_metric([str(part) for part in key], value)
    return family
