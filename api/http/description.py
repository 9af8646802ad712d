"""The API described: OpenAPI for programs, and a page made from it for people."""

import re
from collections.abc import Iterable, Iterator
from html import escape

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.openapi.utils import get_openapi
from fastapi.responses import HTMLResponse, JSONResponse

from ...protocol.json_types import JsonObject
from . import reference
from .models import Problem
from .monitoring import version
from .reference import Key, Schema
from .schemas import action_schemas, write_durations

router = APIRouter(include_in_schema=False)

PATHS = ("/openapi.json", "/docs", "/docs.css")
_STYLE = """
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2rem } h2::first-letter { text-transform: uppercase }
details { border-top: 1px solid #8884; padding: .45rem 0 } summary { cursor: pointer }
summary b { font-family: ui-monospace, monospace; margin-right: .8rem }
table { border-collapse: collapse; margin: .6rem 0 .6rem 1rem } caption { text-align: left; font-weight: 600 }
td { padding: .15rem 1.2rem .15rem 0; vertical-align: top } td:first-child { font-family: ui-monospace, monospace }
"""


def openapi(app: FastAPI) -> JsonObject:
    """Return the OpenAPI document. It is made on first use, since it needs every action's model."""
    if app.openapi_schema is None:
        about = "Looks at and controls an emulated passive optical network."
        schema = get_openapi(title="ponemu", version=version(), description=about, routes=app.routes)
        components = schema["components"]
        write_durations(components["schemas"])
        components["schemas"] |= action_schemas()
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{}, {"token": []}]
        _json_of(schema["paths"]["/api/v1/actions"]["post"]["requestBody"])["schema"] = {
            "$ref": "#/components/schemas/Action"
        }
        _describe_refusals(schema)
        app.openapi_schema = schema
    return app.openapi_schema


def _describe_refusals(schema: JsonObject) -> None:
    """Describe our refusals in place of FastAPI's own, which we never send."""
    schemas = schema["components"]["schemas"]
    del schemas["HTTPValidationError"], schemas["ValidationError"]
    schemas["Problem"] = Problem.model_json_schema()
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for operations in schema["paths"].values():
        for operation in operations.values():
            operation["responses"].pop("422", None)
            operation["responses"]["4XX"] = {"description": "Refused", "content": content}


@router.get("/openapi.json")
async def get_openapi_json(request: Request) -> JSONResponse:
    return JSONResponse(openapi(request.app))


@router.get("/docs.css")
async def get_style() -> Response:
    return Response(_STYLE, media_type="text/css")


@router.get("/docs")
async def get_page(request: Request) -> HTMLResponse:
    """Serve our own page, since FastAPI's load their scripts from the internet."""
    return HTMLResponse("\n".join(_page(openapi(request.app))))


def _page(api: Schema) -> Iterator[str]:
    schemas = api["components"]["schemas"]
    groups = {}
    for path, operations in api["paths"].items():
        for method, operation in operations.items():
            entry = _entry(f"{method.upper()} {path}", operation, _tables(operation, schemas))
            groups.setdefault(operation.get("tags", ["other"])[0], []).append(entry)
    groups["every action"] = [
        _entry(name, action, [_table("Keys", reference.keys(action, schemas))])
        for name, action in reference.actions(schemas).items()
    ]
    yield '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    yield '<title>ponemu API</title><link rel="icon" href="data:,"><link rel="stylesheet" href="docs.css">'
    yield f'<h1>ponemu API</h1><p>{_text(api["info"]["description"])} As <a href="openapi.json">OpenAPI</a>.</p>'
    for name, entries in groups.items():
        yield f"<h2>{_text(name)}</h2>"
        yield from entries


def _tables(operation: Schema, schemas: Schema) -> Iterator[str]:
    parameters = operation.get("parameters", ())
    yield _table("Parameters", [reference.key(p["name"], p["schema"], p["required"], schemas) for p in parameters])
    yield _table("Body", _keys_of(operation.get("requestBody", {}), schemas))
    answer = next(iter(operation["responses"].values()))
    yield _table("Answer", [key._replace(default="") for key in _keys_of(answer, schemas)])


def _json_of(message: Schema) -> JsonObject:
    return message.get("content", {}).get("application/json", {})


def _keys_of(message: Schema, schemas: Schema) -> list[Key]:
    schema = _json_of(message).get("schema", {})
    schema = schema.get("items") or schema.get("anyOf", [schema])[0]
    return reference.keys(reference.resolve(schema, schemas), schemas)


def _entry(title: str, described: Schema, tables: Iterable[str]) -> str:
    heading = f"<b>{_text(title)}</b> {_text(reference.summary(described))}"
    return f"<details><summary>{heading}</summary>{''.join(tables)}</details>"


def _table(caption: str, keys: list[Key]) -> str:
    rows = "".join("<tr>" + "".join(f"<td>{_text(cell)}</td>" for cell in key) + "</tr>" for key in keys)
    return f"<table><caption>{caption}</caption>{rows}</table>" if rows else ""


def _text(text: str) -> str:
    return re.sub("`([^`]*)`", r"<code>\1</code>", escape(text))
