"""Routes that change the network or move its clock."""

from typing import Annotated, Literal, Self
from urllib.parse import quote

from fastapi import APIRouter, Body, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import Field, model_validator

from ...lab.actions.base import Pending, parse_action
from ...lab.config.values import Duration, Serial, format_duration, key_error
from ...lab.scenario.expectations import Expectation
from ...protocol.json_types import JsonObject
from ...protocol.sim.clock import FRAME, SECOND
from ...protocol.sim.events import Event
from ..server.control import MAX_WAIT_TICKS
from ..server.server import MAX_SPEED, MIN_SPEED
from . import models
from .context import Gone, OnuSerial, Parameters, Settings, TheControl, answers
from .records import numbered

router = APIRouter()

_MESSAGES = {"message": ("ploam", "omci", "amcc"), "ploam": ("ploam",), "omci": ("omci",), "state": ("state",)}


class Waiting(Parameters):
    """The query of a request that may take emulated time."""

    wait: bool = Field(True, description="False answers 202 as soon as an action that takes emulated time has begun")


class Speed(Settings):
    """How fast emulated time runs."""

    speed: float = Field(
        ge=MIN_SPEED, le=MAX_SPEED, description="1 is real time; 0.001 makes a millisecond of a second"
    )


class Step(Settings):
    """How far to move the clock. With neither `duration` nor `to`, one frame."""

    duration: Duration | None = Field(None, description="How far to go; with `to`, how far at most (10s)")
    to: Literal["message", "ploam", "omci", "state"] | None = Field(
        None, description="Stop at the next event of this kind; a message is PLOAM, OMCI or AMCC"
    )
    onu: Serial | None = Field(None, description="With `to`: only this ONU's, and its port's broadcasts")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.onu and not self.to:
            raise key_error("onu", "goes only with to")
        _check_wait("duration", self.duration or 0)
        return self


class AwaitedExpectation(Expectation, Settings):
    """An expectation as in a scenario."""

    within: Duration = Field(0, description="How much emulated time it may take to come true")

    @model_validator(mode="after")
    def _check_within(self) -> Self:
        _check_wait("within", self.within)
        return self


def _check_wait(key: str, ticks: int) -> None:
    if ticks > MAX_WAIT_TICKS:
        raise key_error(key, f"must be at most {format_duration(MAX_WAIT_TICKS)}")


@router.post("/actions", tags=["actions"], responses=answers(models.Outcome) | answers(models.Outcome, 202))
async def do_action(
    control: TheControl, action: Annotated[JsonObject, Body()], waiting: Annotated[Waiting, Query()]
) -> JSONResponse:
    """Carries out an action, written as in a scenario but without `at`."""
    parsed = parse_action(action)
    result = await control.do(parsed) if waiting.wait else await control.session.order(parsed)
    begun = isinstance(result, Pending)
    return JSONResponse({"t": control.session.now_s, "result": None if begun else result}, 202 if begun else 200)


@router.post("/onus", tags=["actions"], status_code=201, responses=answers(models.Onu, 201))
async def add_onu(
    control: TheControl,
    request: Request,
    onu: Annotated[JsonObject, Body(examples=[{"port": 0, "serial": "PONE00000099", "distance_km": 3}])],
) -> JSONResponse:
    """Connects an ONU. The body has `port` (0), and the keys of an ONU in a network file."""
    added = await control.do(parse_action({"do": "add_onu", "port": onu.pop("port", 0), "settings": onu}))
    place = f"{request.url.path}/{quote(added['serial'], safe='')}"
    return JSONResponse(control.session.onu(added["serial"]), 201, {"location": place})


@router.delete("/onus/{serial}", tags=["actions"], status_code=204)
async def remove_onu(control: TheControl, serial: OnuSerial) -> Response:
    """Unplugs an ONU for good."""
    await control.do(parse_action({"do": "remove_onu", "onu": serial}))
    return Response(status_code=204)


@router.post("/expect", tags=["actions"], responses=answers(models.Verdict))
async def expect(control: TheControl, gone: Gone, wanted: AwaitedExpectation) -> JSONResponse:
    """Checks an expectation, and waits for it `within` an emulated time."""
    failure = await control.expect(wanted, wanted.within, gone)
    return JSONResponse({"t": control.session.now_s, "passed": failure is None, "failure": failure})


@router.post("/pause", tags=["clock"], responses=answers(models.Clock))
async def pause(control: TheControl) -> JSONResponse:
    """Stops emulated time, and any step that is under way."""
    control.set_paused(True)
    return JSONResponse(control.clock())


@router.post("/resume", tags=["clock"], responses=answers(models.Clock))
async def resume(control: TheControl) -> JSONResponse:
    """Lets emulated time follow the wall clock again."""
    control.set_paused(False)
    return JSONResponse(control.clock())


@router.post("/speed", tags=["clock"], responses=answers(models.Clock))
async def set_speed(control: TheControl, wanted: Speed) -> JSONResponse:
    """Sets slow or fast motion."""
    control.set_speed(wanted.speed)
    return JSONResponse(control.clock())


@router.post("/step", tags=["clock"], responses=answers(models.Stepped))
async def step(control: TheControl, gone: Gone, how: Step | None = None) -> JSONResponse:
    """Pauses, and moves on by a duration or to the next message, as fast as it can."""
    how = how or Step.model_validate({})
    engine = control.session.engine
    port = engine.onus[engine.drop(how.onu)].drop.port if how.onu else None
    kinds = _MESSAGES.get(how.to or "", ())
    serial = how.onu

    def wanted(event: Event) -> bool:
        return event.event in kinds and (not serial or event.onu == serial or (not event.onu and event.port == port))

    default_ticks = 10 * SECOND if kinds else FRAME
    max_ticks = default_ticks if how.duration is None else how.duration
    found = await control.step(max_ticks, wanted, gone)
    return JSONResponse(control.clock() | {"events": [numbered(*one) for one in found]})


@router.post("/reset", tags=["clock"], responses=answers(models.Clock))
async def reset(control: TheControl) -> JSONResponse:
    """Starts the network again from time zero. The pause and the speed stay as they are."""
    await control.session.reset()
    return JSONResponse(control.clock())
