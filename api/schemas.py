"""The actions' models as JSON Schema."""

from typing import Any

from pydantic.json_schema import models_json_schema

from ..lab.actions.base import action_types
from ..lab.config.values import format_duration

_PLACE = "#/components/schemas/"


def action_schemas() -> dict[str, Any]:
    """For OpenAPI's `components.schemas`. `Action` is the union; its discriminator lists the actions by name."""
    types = action_types()
    references, found = models_json_schema(
        [(model, "validation") for model in types.values()], ref_template=_PLACE + "do.{model}"
    )
    schemas = {f"do.{name}": one for name, one in found["$defs"].items()}
    mapping = {name: references[model, "validation"]["$ref"] for name, model in types.items()}
    for name, reference in mapping.items():
        action = schemas[reference.removeprefix(_PLACE)]
        action["title"], action["required"] = name, ["do", *action.get("required", ())]
        del action["properties"]["do"]["default"]
    schemas["Action"] = {
        "oneOf": [{"$ref": reference} for reference in mapping.values()],
        "discriminator": {"propertyName": "do", "mapping": mapping},
    }
    write_durations(schemas)
    return schemas


def write_durations(schemas: dict[str, Any]) -> None:
    """A model holds a default duration in ticks, but a user writes it as text."""
    for schema in schemas.values():
        for field in schema.get("properties", {}).values():
            if "|ms|" in field.get("pattern", "") and isinstance(field.get("default"), int):
                field["default"] = format_duration(field["default"])
