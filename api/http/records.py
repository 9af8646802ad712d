"""Routes for what has happened: events, by page or as a stream, the capture and the replay."""

import json
from collections.abc import AsyncIterator, Callable
from time import monotonic
from typing import Annotated, Self

from fastapi import APIRouter, Header, HTTPException, Query, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse
from pydantic import Field, model_validator
from starlette.types import Receive, Scope, Send

from ...lab.config.values import Serial
from ...lab.names.doubts import doubts_about_event_keys, doubts_about_selection
from ...protocol.json_types import JsonObject
from ...protocol.sim.events import Event, Side
from ..server.control import Control
from ..server.journal import Journal
from . import models
from .context import Parameters, Settings, TheControl, answers

router = APIRouter(tags=["records"])

MAX_STREAMS = 64
MAX_PER_PAGE = 10_000
_PER_CHUNK = 500
_KEEP_ALIVE_S = 15.0
_PCAPNG = "application/x-pcapng"
_YAML = "application/yaml"

Wanted = Callable[[Event], bool]


class EventFilter(Parameters):
    """Which events a reader wants, and where it begins."""

    after: int | None = Field(None, ge=0, description="Begin after the event with this `id`")
    last: int | None = Field(None, ge=0, le=MAX_PER_PAGE, description="Begin with this many of the latest")
    event: str | None = Field(None, max_length=1000, description="Only these names, with commas between them")
    onu: Serial | None = Field(None, description="Only this ONU's")
    broadcasts: bool = Field(False, description="With `onu`: also those of its port that name no ONU")
    port: int | None = Field(None, ge=0, description="Only this port's")
    side: Side | None = Field(None, description="Only what the OLT, the ONUs or the plant have seen")

    @model_validator(mode="after")
    def _has_one_beginning(self) -> Self:
        if self.after is not None and self.last is not None:
            raise ValueError("give after or last, not both")
        return self

    def _names(self) -> set[str]:
        return {name.strip() for name in self.event.split(",")} if self.event else set()

    def warnings(self, control: Control) -> list[str]:
        """Say which names of the filter seem misspelt, since no event could pass it."""
        vocabulary = control.session.vocabulary
        doubts = list(doubts_about_selection(vocabulary, self.onu, self.port))
        for name in sorted(self._names() - {"reset"}):
            doubts += doubts_about_event_keys(vocabulary, name, ())
        return [str(doubt) for doubt in doubts]

    def predicate(self, control: Control) -> Wanted:
        """Return the filter as a function. `reset` passes every filter, since it voids what a reader knows."""
        names = self._names()
        serial = self.onu
        port = self.port
        side = self.side
        engine = control.session.engine
        shared = engine.onus[engine.drop(serial)].drop.port if serial and self.broadcasts else -1

        def wanted(event: Event) -> bool:
            return event.event == "reset" or (
                (not names or event.event in names)
                and (serial is None or event.onu == serial or (event.onu is None and event.port == shared))
                and (port is None or event.port == port)
                and (side is None or event.side == side)
            )

        return wanted

    def beginning(self, journal: Journal, wanted: Wanted) -> int | None:
        return self.after if self.last is None else journal.before_last(self.last, wanted)


class PageFilter(EventFilter):
    """The query of `/events`."""

    limit: int = Field(1000, ge=1, le=MAX_PER_PAGE)
    wait_s: float = Field(0, ge=0, le=60, description="If there is none yet, wait this long in wall time")


class CaptureSettings(Settings):
    """What the capture is to keep."""

    link: bool = Field(description="Keep the link's datagrams too, from now on")


def numbered(number: int, event: Event) -> JsonObject:
    line = event.as_dict()
    line["id"] = number
    return line


@router.get("/events", responses=answers(models.EventPage))
async def list_events(control: TheControl, asked: Annotated[PageFilter, Query()]) -> Response:
    """A page of events; by default from the oldest that is kept."""
    journal = control.journal
    wanted = asked.predicate(control)
    until_s = monotonic() + asked.wait_s
    page = journal.read(asked.beginning(journal, wanted), max(asked.limit, asked.last or 0), wanted)
    while not (page.events or page.lost or journal.closed) and monotonic() < until_s:
        await journal.wait(page.last_id, until_s - monotonic())
        page = journal.read(page.last_id, asked.limit, wanted)
    answer = page._asdict() | {"events": [numbered(*one) for one in page.events], "warnings": asked.warnings(control)}
    return Response(json.dumps(answer), media_type="application/json")


class EventStream(StreamingResponse):
    """A response that counts itself among the open streams for as long as it lasts."""

    media_type = "text/event-stream"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        state = scope["app"].state
        state.streams += 1
        try:
            await super().__call__(scope, receive, send)
        finally:
            state.streams -= 1


@router.get("/events/stream", response_class=EventStream)
async def stream_events(
    control: TheControl,
    request: Request,
    asked: Annotated[EventFilter, Query()],
    last_event_id: Annotated[int | None, Header(ge=0, description="Go on after this event")] = None,
) -> Response:
    """Server-sent events; by default from now on. One of the type `lost` says how many a slow reader has missed."""
    if request.app.state.streams >= MAX_STREAMS:
        raise HTTPException(429, f"{MAX_STREAMS} streams are open already, which is the limit")
    journal = control.journal
    wanted = asked.predicate(control)
    after = asked.beginning(journal, wanted) if last_event_id is None else last_event_id
    return EventStream(_chunks(journal, journal.last_id if after is None else after, wanted, asked.warnings(control)))


async def _chunks(journal: Journal, after: int, wanted: Wanted, warnings: list[str]) -> AsyncIterator[str]:
    comments = "".join(f": warning: {warning}\n" for warning in warnings)
    yield f"{comments}retry: 1000\nid: {after}\n\n"
    sent_s = monotonic()
    while True:
        page = journal.read(after, _PER_CHUNK, wanted)
        after = page.last_id
        chunk = f'event: lost\ndata: {{"lost": {page.lost}}}\n\n' if page.lost else ""
        chunk += "".join(
            f"id: {number}\ndata: {json.dumps(numbered(number, event))}\n\n" for number, event in page.events
        )
        if chunk or monotonic() - sent_s >= _KEEP_ALIVE_S:
            yield chunk or f"id: {after}\n\n"
            sent_s = monotonic()
        if journal.closed and not page.more:
            return
        await journal.wait(after, _KEEP_ALIVE_S)


@router.get("/replay", response_class=Response, responses={200: {"content": {_YAML: {}}}})
async def download_replay(control: TheControl) -> Response:
    """A network file whose scenario repeats all that was done since time zero. 409 says why there can be none."""
    headers = {"content-disposition": 'attachment; filename="replay.yaml"'}
    return Response(await control.session.saved(), media_type=_YAML, headers=headers)


@router.get("/capture", response_class=Response, responses={200: {"content": {_PCAPNG: {}}}})
async def download_capture(control: TheControl) -> Response:
    """The latest packets, as pcapng."""
    headers = {"content-disposition": 'attachment; filename="ponemu.pcapng"'}
    return Response(control.capture.to_bytes(), media_type=_PCAPNG, headers=headers)


@router.get("/capture/settings", responses=answers(models.CaptureState))
async def get_capture_settings(control: TheControl) -> JSONResponse:
    """What the capture holds."""
    capture = control.capture
    return JSONResponse({"link": control.captures_link, "packets": len(capture), "dropped": capture.dropped})


@router.put("/capture/settings", responses=answers(models.CaptureState))
async def set_capture_settings(control: TheControl, settings: CaptureSettings) -> JSONResponse:
    """Says whether the capture keeps the link's datagrams."""
    control.captures_link = settings.link
    return await get_capture_settings(control)
