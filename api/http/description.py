"""The API described: OpenAPI for programs, and a page made from it for people."""

from typing import Any

from fastapi import APIRouter, FastAPI, Request
from fastapi.openapi.utils import get_openapi
from fastapi.responses import JSONResponse
from pydantic.json_schema import models_json_schema

from ...lab.actions.base import action_types
from .monitoring import version

router = APIRouter(include_in_schema=False)

PATHS = ("/openapi.json", "/docs", "/docs.css")
_REFERENCE = "#/components/schemas/{model}"


def openapi(app: FastAPI) -> dict[str, Any]:
    """Made on first use: it needs every action's model, which a start should not wait for."""
    if app.openapi_schema is None:
        schema = get_openapi(
            title="ponemu",
            version=version(),
            description="Looks at and controls an emulated passive optical network.",
            routes=app.routes,
        )
        _add_actions(schema)
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{}, {"token": []}]
        app.openapi_schema = schema
    return app.openapi_schema


def _add_actions(schema: dict[str, Any]) -> None:
    types, schemas = action_types(), schema["components"]["schemas"]
    references, found = models_json_schema(
        [(model, "validation") for model in types.values()], ref_template=_REFERENCE.replace("{", "do.{")
    )
    schemas |= {f"do.{name}": one for name, one in found["$defs"].items()}
    mapping = {name: references[model, "validation"]["$ref"] for name, model in types.items()}
    for reference in mapping.values():
        action = schemas[reference.rpartition("/")[2]]
        action["required"] = ["do", *action.get("required", ())]
        del action["properties"]["do"]["default"]
    schemas["Action"] = {
        "oneOf": [{"$ref": reference} for reference in mapping.values()],
        "discriminator": {"propertyName": "do", "mapping": mapping},
    }
    body = schema["paths"]["/api/v1/actions"]["post"]["requestBody"]["content"]["application/json"]
    body["schema"] = {"$ref": _REFERENCE.format(model="Action")}


@router.get("/openapi.json")
async def get_openapi_json(request: Request) -> JSONResponse:
    return JSONResponse(openapi(request.app))
