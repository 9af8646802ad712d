"""The web page's routes. Those here only look at the network; `course` and `design` add the others."""

from typing import Annotated, Literal

from fastapi import APIRouter, FastAPI, Query

from ....lab.actions.base import parse_action
from ....protocol.errors import ActionError
from ....protocol.ethernet.vlan import TaggingRule
from ....protocol.explain.frames import explain_amcc
from ....protocol.explain.ploam import explain_ploam
from ....protocol.json_types import JsonObject
from ....protocol.omci.catalog import class_name
from ....protocol.omci.explain import explain as explain_omci
from ....protocol.omci.vlan_tables import RULE_TABLE
from ....protocol.sim.clock import to_seconds
from ....protocol.standards import Standard
from ...server.control import Control
from ...server.desk import Desk
from . import course, design, plant, upstream
from .recorder import Recorder, as_json
from .stage import Stage

TAG = "web page (private: these routes may change in any release)"

_Port = Annotated[int, Query(ge=0)]
_After = Annotated[int, Query(ge=0, description="Only events with a higher `n`")]
_JOURNAL_PAGE = 300


def _rules_in_words(entity: JsonObject) -> list[str]:
    """Describe each row of the entity's VLAN tagging table, if it has one."""
    table = bytes.fromhex(entity["attributes"].get(RULE_TABLE) or "")
    size = TaggingRule.size
    return [TaggingRule.unpack(table[at : at + size]).describe() for at in range(0, len(table) - size + 1, size)]


def install(app: FastAPI, control: Control, desk: Desk) -> None:
    """Add the routes and begin recording. Call it before time runs, so that the page can show the first activation."""
    router = APIRouter(prefix="/api/v1/teaching", tags=[TAG])
    session = control.session
    stage = Stage(control, desk)
    edition = stage.edition
    course.add_routes(router, stage)
    design.add_routes(router, stage)

    @router.get("/network")
    async def network() -> JsonObject:
        """The ports' trees and limits, and the state machines. It holds while `run` and `layout` do."""
        return edition() | plant.network(session)

    @router.get("/present")
    async def present(
        port: Annotated[list[int] | None, Query(max_length=1024, description="Ports whose ONUs are wanted")] = None,
        after: _After = 0,
    ) -> JsonObject:
        """The clock, the ports, and the latest events of note."""
        if session.paused and not session.engine.now:
            await session.run_to(0)  # the ONUs have not yet said that they are there
        if session.paused:
            await session.flush()  # what the scenario has just checked would wait for the next step
        wanted = [index for index in dict.fromkeys(port or ()) if 0 <= index < len(session.olt.ports)]
        journal = [entry for entry in session.context.state(Recorder).journal if entry[0] > after][-_JOURNAL_PAGE:]
        present = plant.present(session, wanted) | {"journal": [as_json(entry) for entry in journal]}
        return edition() | stage.present(present) | {"file_changed": desk.has_file_changed()}

    @router.get("/story")
    async def story(onu: str, after: _After = 0) -> JsonObject:
        """An ONU's messages and other events, with its port's broadcasts."""
        drop = session.engine.onus[session.engine.drop(onu)].drop
        return edition() | {"events": stage.events(session.context.state(Recorder).story(drop.name, drop.port, after))}

    @router.get("/explanation")
    async def explanation(
        layer: Literal["ploam", "omci", "amcc"],
        direction: Literal["down", "up"],
        standard: Standard,
        data: Annotated[str, Query(alias="hex", pattern="^([0-9a-f]{2}){1,4096}$")],
    ) -> JsonObject:
        """A message's fields, each with the bits that it came from."""
        message = bytes.fromhex(data)
        if layer == "omci":
            return explain_omci(message).to_json()
        if layer == "amcc" and standard is Standard.PTP_WDM:  # in TWDM it carries one bare PLOAM message
            return explain_amcc(message, direction).to_json()
        return explain_ploam(standard, message, direction).to_json()

    @router.get("/timeline")
    async def timeline(
        port: _Port,
        from_s: Annotated[float | None, Query(ge=0, le=1e9)] = None,
        span_s: Annotated[float, Query(ge=1e-7, le=10)] = 0.001,
    ) -> JsonObject:
        """The bursts and quiet windows of a stretch of time, and the ONUs' equalization delays."""
        return upstream.timeline(session, port, from_s, span_s)

    @router.get("/frame")
    async def frame(port: _Port) -> JsonObject:
        """One upstream frame at the granted rates: its BWmap, its bursts and their buffer reports."""
        return upstream.frame(session, port)

    @router.get("/bandwidth")
    async def bandwidth(port: _Port) -> JsonObject:
        """What each T-CONT is promised and granted."""
        return upstream.bandwidth(session, port)

    @router.get("/optics")
    async def optics(onu: str) -> JsonObject:
        """An ONU's margins, and the frequencies that its laser has had."""
        drop = session.engine.drop(onu)
        laser = [
            {"t": to_seconds(ticks), "ghz": mhz / 1000}
            for ticks, mhz in session.context.state(Recorder).lasers.get(drop, ())
        ]
        return plant.optics(session, drop) | {"laser": laser}

    @router.get("/mib")
    async def mib(
        onu: str,
        uni: Annotated[int | None, Query(ge=0, le=255)] = None,
        vlan: Annotated[int | None, Query(ge=0, le=4095)] = None,
    ) -> JsonObject:
        """An ONU's true MIB, and the way that a frame from its subscriber would take."""
        found = await session.context.command(onu, "read_mib")
        targets = {pointer["class_id"] for entity in found["entities"] for pointer in entity["pointers"]}
        found["class_names"] = {class_id: class_name(class_id) for class_id in targets}
        for entity in found["entities"]:
            entity["rules"] = _rules_in_words(entity)
        try:
            found["trace"] = await parse_action({"do": "trace", "onu": onu, "uni": uni, "vlan": vlan}).apply(
                session.context
            )
        except ActionError as error:  # the ONU has no bridge, or no such port
            found["trace"] = {"refused": str(error), "hops": [], "arrivals": []}
        return found | {"trace": stage.trace(found["trace"])}

    app.include_router(router)
