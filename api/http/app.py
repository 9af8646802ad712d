"""The HTTP application: the API under /api/v1, and the page at /."""

from collections.abc import Awaitable, Callable, Iterable
from mimetypes import guess_type
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, Response
from starlette.types import ASGIApp

from ...lab.config.reading import describe_error
from ...protocol.errors import ActionError, ConfigError, NotFoundError, PonemuError
from ...protocol.json_types import JsonObject
from ..server.control import Control
from ..server.desk import Desk
from . import actions as acting
from . import description, monitoring, network, records
from .guard import Guard
from .ui import routes as ui_routes

PREFIX = "/api/v1"

_MAX_CAUSES = 5
_STATIC = Path(__file__).parents[1] / "web" / "static"
_MEDIA_TYPES = {".js": "text/javascript", ".mjs": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
"""Windows takes these from its registry, where they are often wrong."""


def make_app(
    control: Control,
    desk: Desk,
    listeners: Callable[[], JsonObject] = dict,
    token: str | None = None,
    hosts: Iterable[str] = (),
) -> ASGIApp:
    app = FastAPI(openapi_url=None, redirect_slashes=False, generate_unique_id_function=lambda route: route.name)
    app.state.control = control
    app.state.listeners = listeners
    app.state.streams = 0
    for module in (network, acting, records, monitoring, description):
        app.include_router(module.router, prefix=PREFIX)
    app.add_api_route("/metrics", monitoring.get_metrics, include_in_schema=False)
    _add_page(app)
    ui_routes.install(app, control, desk)
    for kind in (PonemuError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _answer_error)
    return Guard(app, token, hosts, [PREFIX + path for path in description.PATHS])


def _add_page(app: FastAPI) -> None:
    """Add a route for each shipped file, so that no request ever names a path."""

    def sender(file: Path) -> Callable[[Request], Awaitable[Response]]:
        async def send(_: Request) -> Response:
            return FileResponse(file, media_type=_MEDIA_TYPES.get(file.suffix) or guess_type(file.name)[0])

        return send

    for file in sorted(filter(Path.is_file, _STATIC.rglob("*"))):
        path = "/static/" + file.relative_to(_STATIC).as_posix()
        app.router.add_route(path, sender(file), include_in_schema=False)
    app.router.add_route("/", sender(_STATIC / "index.html"), include_in_schema=False)


async def _answer_error(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, HTTPException):
        causes = {
            "Not Found": f"there is nothing at this path; {PREFIX}/docs lists the routes",
            "Method Not Allowed": f"this path does not take {request.method}",
        }
        return JSONResponse({"detail": causes.get(error.detail, error.detail)}, error.status_code, error.headers)
    if isinstance(error, RequestValidationError):
        return JSONResponse({"detail": _explained(error)}, 422)
    if isinstance(error, NotFoundError):
        return JSONResponse({"detail": str(error)}, 404)
    is_about_the_moment = isinstance(error, ActionError) and not isinstance(error, ConfigError)
    return JSONResponse({"detail": str(error)}, 409 if is_about_the_moment else 422)


def _explained(error: RequestValidationError) -> str:
    """Describe what is wrong with a request, in the words that the same mistake in a file gets."""
    causes = {}
    for details in error.errors()[:_MAX_CAUSES]:
        (part, *keys), cause = describe_error(details)
        causes.setdefault(" ".join([str(part), ".".join(map(str, keys))[:80]]).strip(), cause)
    return "\n".join(f"{place}: {cause}" for place, cause in causes.items())
