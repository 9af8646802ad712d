"""Reads a YAML or JSON file into a pydantic model, and says what is wrong with file, line, key and what is allowed."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ...protocol.errors import ConfigError
from .document import Document, KeyPath, parse
from .encoding import read_bytes, to_text
from .scalars import shown, suggestion

M = TypeVar("M", bound=BaseModel)

_MAX_ERRORS = 5
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d+,\d+")
_WANTED = {
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "float_parsing": "a number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text",
    "list_type": "a list",
    "tuple_type": "a list",
    "dict_type": "a mapping of keys to values",
    "model_type": "a mapping of keys to values",
    "model_attributes_type": "a mapping of keys to values",
    "greater_than": "more than {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "less than {lt}",
    "less_than_equal": "at most {le}",
    "literal_error": "{expected}",
    "enum": "{expected}",
}


def read_model(path: str | os.PathLike[str], model: type[M]) -> M:
    return validate(read_document(path), model)


def model_from_text(text: str | bytes, model: type[M], name: str = "text") -> M:
    return validate(parse(to_text(text, name), name), model)


def model_from_data(data: object, model: type[M], name: str = "data") -> M:
    return validate(Document(data, name), model)


def read_document(path: str | os.PathLike[str]) -> Document:
    """Read a file without a model, for a caller that checks more than a model can."""
    return parse(to_text(read_bytes(Path(path)), str(path)), str(path), Path(path).absolute().parent)


def validate(document: Document, model: type[M]) -> M:
    """Read a document into a model, or raise a `ConfigError` that names the lines at fault."""
    try:
        return model.model_validate(document.data)
    except ValidationError as error:
        raise explain(error, document) from None


def explain(error: ValidationError, document: Document, under: KeyPath = ()) -> ConfigError:
    """Turn pydantic's error into ours. `under` is where in the document the validated part lies."""
    causes: dict[str, str] = {}  # a union fails once for each of its members: keep one cause for each place
    for details in error.errors(include_url=False)[: 20 * _MAX_ERRORS]:
        path, cause = describe_error(details)
        place = document.where((*under, *path))
        causes.setdefault(place, cause)
    lines = [f"{place}: {cause}" for place, cause in causes.items()]
    if len(lines) > _MAX_ERRORS:
        lines[_MAX_ERRORS:] = ["... and more"]
    return ConfigError("\n".join(lines))


def describe_error(details: ErrorDetails) -> tuple[KeyPath, str]:
    """Return where one of pydantic's errors lies, and its cause in plain words."""
    kind = details["type"]
    path = details["loc"]
    value = details["input"]
    context = details.get("ctx", {})
    if kind == "about_key":
        return (*path, context["key"]), context["cause"]
    if kind == "missing":
        return path, f"{path[-1]} is required" if isinstance(path[-1], str) else "has too few items"
    if kind == "extra_forbidden":
        return path, "unknown key"
    if kind == "value_error":
        return path, str(context["error"])
    if kind.startswith("union_tag"):
        key = context["discriminator"].strip("'")
        if kind == "union_tag_not_found":
            return path, f"{key} is required"
        tags = [tag.strip("'") for tag in context["expected_tags"].split(", ")]
        return (*path, key), f"{shown(context['tag'])} is unknown{suggestion(context['tag'], tags)}; " + allowed(tags)
    if kind.endswith("_parsing") and isinstance(value, str) and _DECIMAL_COMMA.fullmatch(value):
        advice = f"write {value.replace(',', '.')} or {value.replace(',', '')}, whichever is meant"
        return path, f"{shown(value)} has a decimal comma or a thousands separator; {advice}"
    if kind in _WANTED:
        limits = {key: f"{bound:g}" if isinstance(bound, float) else bound for key, bound in context.items()}
        return path, f"must be {_WANTED[kind].format_map(limits)}, not {shown(value)}"
    return path, details["msg"][:1].lower() + details["msg"][1:].replace(" after validation", "")


def allowed(names: Iterable[object]) -> str:
    return "allowed: " + ", ".join(map(str, names))
