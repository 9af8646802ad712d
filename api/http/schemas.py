"""The actions' models as JSON Schema."""

from pydantic.json_schema import models_json_schema

from ...lab.actions.base import action_types
from ...lab.config.values import format_duration
from ...protocol.json_types import JsonObject

_PLACE = "#/components/schemas/"


def action_schemas() -> JsonObject:
    """Return the actions' schemas for OpenAPI. `Action` is their union, and its discriminator lists them by name."""
    types = action_types()
    references, found = models_json_schema(
        [(model, "validation") for model in types.values()], ref_template=_PLACE + "do.{model}"
    )
    schemas = {f"do.{name}": one for name, one in found["$defs"].items()}
    mapping = {name: references[model, "validation"]["$ref"] for name, model in types.items()}
    for name, reference in mapping.items():
        action = schemas[reference.removeprefix(_PLACE)]
        action["title"] = name
        action["required"] = ["do", *action.get("required", ())]
        del action["properties"]["do"]["default"]
    schemas["Action"] = {
        "oneOf": [{"$ref": reference} for reference in mapping.values()],
        "discriminator": {"propertyName": "do", "mapping": mapping},
    }
    write_durations(schemas)
    return schemas


def write_durations(schemas: JsonObject) -> None:
    """Turn default durations from the ticks that a model holds into the text that a user writes."""
    for schema in schemas.values():
        for field in schema.get("properties", {}).values():
            if "|ms|" in field.get("pattern", "") and isinstance(field.get("default"), int):
                field["default"] = format_duration(field["default"])
