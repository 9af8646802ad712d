"""JSON Schema in words, for the API's page, `ponemu ctl actions` and the manual."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

Schema = Mapping[str, Any]

_TYPES = {"integer": "integer", "number": "number", "boolean": "true or false", "string": "text", "object": "mapping"}
_BY_EXAMPLE = {"20ms": "duration", "PONE00000001": "serial", "0a1b": "hex"}


class Key(NamedTuple):
    """One key of a model, as a row of a table."""

    name: str
    takes: str
    default: str
    """`required`, a value, or nothing."""
    meaning: str


def resolve(schema: Schema, schemas: Schema) -> Schema:
    return schemas[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def actions(schemas: Schema) -> dict[str, Schema]:
    mapping = schemas["Action"]["discriminator"]["mapping"]
    return {name: resolve({"$ref": reference}, schemas) for name, reference in mapping.items()}


def summary(schema: Schema) -> str:
    return " ".join(schema.get("description", "").split())


def keys(schema: Schema, schemas: Schema) -> list[Key]:
    """List a model's keys, the required ones first, without an action's `do`."""
    required = schema.get("required", ())
    fields = schema.get("properties", {})
    found = [key(name, field, name in required, schemas) for name, field in fields.items() if name != "do"]
    return sorted(found, key=lambda one: one.default != "required")


def key(name: str, field: Schema, required: bool, schemas: Schema) -> Key:
    default = field.get("default")
    written = default if isinstance(default, str) else json.dumps(default)
    if default in (None, {}, []):
        written = ""
    return Key(name, takes(field, schemas), "required" if required else written, summary(field))


def takes(schema: Schema, schemas: Schema) -> str:
    """Say what values a key takes. Choices are sorted, since `typing` orders a union by what was imported first."""
    schema = resolve(schema, schemas)
    if choices := schema.get("anyOf"):
        return " or ".join(sorted({takes(one, schemas) for one in choices if one.get("type") != "null"}))
    if words := schema.get("enum") or ("const" in schema and [schema["const"]]):
        return ", ".join(f"`{word if isinstance(word, str) else json.dumps(word)}`" for word in sorted(words, key=str))
    kind = schema.get("type", "")
    if kind == "array":
        return f"list of {takes(schema['items'], schemas)}" if schema.get("items") else "list"
    if fields := schema.get("properties"):
        return "{" + ", ".join(fields) + "}"
    if kind == "string" and (example := schema.get("examples", [None])[0]) in _BY_EXAMPLE:
        return _BY_EXAMPLE[example]
    return _TYPES.get(kind, "anything") + _bounds(schema)


def _bounds(schema: Schema) -> str:
    words = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to", "exclusiveMaximum": "below"}
    return "".join(f" {word} {schema[name]:.12g}" for name, word in words.items() if name in schema)
