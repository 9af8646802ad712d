"""The routes of the page's design loop: a network's text, what it would give, and running it."""

import re
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from ....lab.budget.plots import pon_diagram, trace_plot
from ....lab.budget.report import budget_of_plan, for_json
from ....lab.budget.trace import otdr_trace
from ....lab.config.encoding import to_text
from ....lab.config.reading import model_from_data
from ....lab.course.submission import MAX_SUBMISSION_BYTES
from ....lab.plan import Plan
from ....protocol.errors import ConfigError
from ....protocol.json_types import JsonObject
from ..context import Settings
from .stage import Stage
from .trees import tree_of

NetworkText = Annotated[str, Field(max_length=MAX_SUBMISSION_BYTES)]

_LINE = re.compile(r"^[^\n]*?, line (\d+): ")


class Draft(Settings):
    """The text of a network file."""

    text: NetworkText


class DraftToShow(Draft):
    """A draft, and the ONU whose path is wanted in detail."""

    onu: str | None = None


class DraftToExtend(Draft):
    """A draft, and what to add to it."""

    addition: dict[str, object]


def add_routes(router: APIRouter, stage: Stage) -> None:
    desk = stage.desk

    @router.get("/text")
    async def text() -> JsonObject:
        """The text of the network that is running."""
        return {"text": desk.text()}

    @router.post("/preview")
    async def preview(draft: DraftToShow) -> JsonObject:
        """Plan a text without running it: its errors by line, or else its trees and its link budget."""
        from ....lab.config.editing import sites

        try:
            plan = desk.edited(draft.text).plan
        except ConfigError as error:
            return {"errors": [_by_line(line) for line in str(error).split("\n")]}
        assert plan.source
        return {
            "errors": [],
            "warnings": [_by_line(warning) for warning in plan.warnings],
            "sites": [site.label for site in sites(dict(plan.source.data))],
            "ports": [_port(plan, index) for index in range(len(plan.ports))],
            "budget": _budget(plan, draft.onu) if plan.onus else None,
        }

    @router.post("/extend")
    async def extend(draft: DraftToExtend) -> JsonObject:
        """Return the text with ONUs, a splitter or a fibre added."""
        from ....lab.config.editing import Addition, with_addition

        addition = model_from_data(draft.addition, Addition, "addition")
        return {"text": with_addition(to_text(draft.text, "text"), desk.edited(draft.text).plan, addition)}

    @router.post("/apply")
    async def apply(draft: Draft) -> None:
        """Run a text in the place of the present network, from time zero and paused."""
        await stage.run(desk.edited(draft.text))


def _by_line(message: str) -> JsonObject:
    found = _LINE.match(message)
    return {"line": int(found[1]), "text": message[found.end() :]} if found else {"line": None, "text": message}


def _port(plan: Plan, index: int) -> JsonObject:
    drops = {number: onu.drop for number, onu in enumerate(plan.onus) if onu.drop.port == index}
    return {"port": index, "standard": plan.ports[index].olt.standard.value, "tree": tree_of(drops)}


def _budget(plan: Plan, serial: str | None) -> JsonObject:
    budget = budget_of_plan(plan, serial if any(onu.drop.name == serial for onu in plan.onus) else None)
    assert budget.port and budget.onu
    report = for_json(budget.report)
    return {
        "verdict": report["verdict"],
        "problems": [f"Port {port['port']}: {problem}" for port in report["ports"] for problem in port["problems"]],
        "onus": [_onu(onu) for port in report["ports"] for onu in port["onus"]],
        "onu": budget.onu["serial"],
        "levels_svg": pon_diagram(budget.port, budget.onu),
        "trace_svg": trace_plot(budget.onu["serial"], otdr_trace(budget.elements, budget.wavelength_nm)),
    }


def _onu(onu: JsonObject) -> JsonObject:
    figures = {way: {key: onu[way][key] for key in ("loss_db", "worst_case_margin_db")} for way in ("down", "up")}
    return {key: onu[key] for key in ("serial", "distance_km", "verdict", "problems")} | figures
