"""What routes share. A route must be `async def`: FastAPI would run any other in a thread, beside the emulator."""

import asyncio
from collections.abc import AsyncIterator, Callable
from typing import Annotated

from fastapi import Depends, Path, Request
from pydantic import BaseModel, ConfigDict

from ...lab.config.values import Model
from ...lab.session import Session
from ...protocol.json_types import JsonObject
from ..server.control import Control


async def _control(request: Request) -> Control:
    return request.app.state.control


async def _session(request: Request) -> Session:
    return request.app.state.control.session


async def _serial(
    request: Request, serial: Annotated[str, Path(description="The ONU's serial number", examples=["PONE00000001"])]
) -> str:
    engine = request.app.state.control.session.engine
    return engine.onus[engine.drop(serial)].drop.name


async def _gone(request: Request) -> AsyncIterator[Callable[[], bool]]:
    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    watcher = asyncio.create_task(watch())
    try:
        yield watcher.done
    finally:
        watcher.cancel()


Gone = Annotated[Callable[[], bool], Depends(_gone)]
"""Tells whether the client has hung up."""
TheControl = Annotated[Control, Depends(_control)]
TheSession = Annotated[Session, Depends(_session)]
OnuSerial = Annotated[str, Depends(_serial)]
"""The `{serial}` of a path, as results spell it. An unknown one gives 404."""


class Parameters(BaseModel):
    """A request's query. A misspelt filter is refused rather than ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Settings(Model):
    """A request's body."""

    model_config = ConfigDict(defer_build=False)  # FastAPI warns about a model that is not built yet


def answers(model: object, status: int = 200) -> dict[int | str, JsonObject]:
    """Describe an answer in OpenAPI, without the cost of checking each one."""
    return {status: {"model": model}}
