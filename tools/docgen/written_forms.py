"""Makes pydantic's JSON Schema describe what users write, which is not what the models hold.

A model holds a duration in ticks, hex as bytes and a range as a pair. Its validators read the written forms, and
pydantic cannot see into those. So each validator's forms are stated here, and one that is not is an error.
"""

import ast
import inspect
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, cast

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from ...lab.config.elements import rest_or_serials, tidy_kind
from ...lab.config.network_model import ShortFor, switch_or_mapping
from ...lab.config.onu_model import as_range, period_or_never
from ...lab.config.port_options import power_saving_word
from ...lab.config.values import canonical_serial, format_duration, parse_duration, parse_hex
from ...lab.omci_classes import class_number
from ...lab.profiles.quirks import TURNED_ON, QuirksModel
from ...protocol.tc.sleep import SleepMode

if TYPE_CHECKING:
    from pydantic._internal._core_utils import CoreSchemaOrField

DURATION = "duration"
HEX = "hex"
"""The titles of those two forms."""

_DURATION_PATTERN = r"^([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)? *(ns|us|µs|μs|ms|s|min|h|d)$"
_SERIAL_PATTERN = "^([A-Za-z0-9]{4}[0-9A-Fa-f]{8}|[0-9A-Fa-f]{16})$"
_HEX_PATTERN = r"^\s*(0[xX])?([\s:]*[0-9A-Fa-f]{2})*[\s:]*$"


def any_of(*schemas: JsonSchemaValue) -> JsonSchemaValue:
    return {"anyOf": list(schemas)}


class WrittenForms(GenerateJsonSchema):
    """The schema of values as Python and JSON write them."""

    def generate_inner(self, schema: "CoreSchemaOrField") -> JsonSchemaValue:
        if schema["type"] == "function-before":
            validator = schema["function"]["function"]
            if not inspect.ismethod(validator):  # a model's own validator leaves the forms of its values alone
                return self._forms_of(validator, schema["schema"])
        if schema["type"] == "function-after" and "ref" not in schema:
            return self.generate_inner(schema["schema"])  # past the narrower pattern that the type states for OpenAPI
        return super().generate_inner(schema)

    def _forms_of(self, validator: object, held: core_schema.CoreSchema) -> JsonSchemaValue:
        """Return what a validator reads. `held` is what it makes of that."""
        if validator is parse_duration:
            return self._duration()
        if validator is period_or_never:
            return any_of(self._duration(), {"enum": ["never", "off", False]})
        if validator is canonical_serial:
            return self._text() | {"pattern": _SERIAL_PATTERN, "examples": ["PONE00000001"]}
        if validator is parse_hex:
            return self._text() | {"title": HEX, "pattern": _HEX_PATTERN, "examples": ["0a1b"]}
        long_form = self.generate_inner(held)
        if validator is class_number:
            return any_of(long_form, {"type": "string", "examples": ["ONU-G"]})
        if validator is as_range:
            return any_of(long_form["prefixItems"][0], long_form)
        if validator is switch_or_mapping:
            return any_of(self._switch(True, False), long_form)
        if validator is power_saving_word:
            return any_of({"enum": [mode.value for mode in SleepMode]}, self._switch(True, False), long_form)
        if isinstance(validator, ShortFor):
            mapping = long_form["anyOf"][0] if "anyOf" in long_form else long_form  # null is no short form
            return any_of(self.resolve_ref_schema(mapping)["properties"][validator.key], mapping)
        if validator in (tidy_kind, rest_or_serials):  # they only forgive spelling
            return long_form
        raise NotImplementedError(f"the written forms of {validator!r} must be stated in {__name__}")

    def _text(self) -> JsonSchemaValue:
        return {"type": "string"}

    def _switch(self, *values: bool) -> JsonSchemaValue:
        return {"enum": list(values)}

    def _duration(self) -> JsonSchemaValue:
        text = {"type": "string", "pattern": _DURATION_PATTERN, "examples": ["250us", "20ms", "2s", "15min"]}
        return {"title": DURATION} | any_of(text, {"const": 0})

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        described = super().model_schema(schema)
        model = cast(type[BaseModel], schema["cls"])
        docstrings = attribute_docstrings(model)
        for name, field in model.model_fields.items():
            key = described["properties"][field.alias or name]
            if name in docstrings:
                key.setdefault("description", docstrings[name])
            if key.get("default", ...) is None:
                del key["default"]
            elif key.get("title") == DURATION and "default" in key:
                key["default"] = format_duration(key["default"])
        if issubclass(model, QuirksModel):
            self._add_short_forms_of_quirks(described["properties"])
        return described

    def _add_short_forms_of_quirks(self, keys: JsonSchemaValue) -> None:
        for name, field in QuirksModel.model_fields.items():
            if field.annotation is bool:
                continue
            long_form = keys[name]
            description = long_form.pop("description")
            switch = self._switch(True, False) if name in TURNED_ON else self._switch(False)
            forms = [long_form, switch, self._duration()] if name == "slow" else [long_form, switch]
            keys[name] = any_of(*forms) | {"description": description}

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        described = super().tagged_union_schema(schema)
        described.pop("discriminator", None)  # that is OpenAPI's keyword
        return described

    def field_title_should_be_set(self, schema: "CoreSchemaOrField") -> bool:
        return False

    def sort(self, value: JsonSchemaValue, parent_key: str | None = None) -> JsonSchemaValue:
        return value


class YamlForms(WrittenForms):
    """The schema of values in a file, where a switch may be a word, and text may look like a number."""

    def _text(self) -> JsonSchemaValue:
        return {"type": ["string", "number"]}

    def _switch(self, *values: bool) -> JsonSchemaValue:
        words = {True: ["yes", "on"], False: ["no", "off"]}
        return {"enum": [*values, *(word for value in values for word in words[value])]}

    def bool_schema(self, schema: core_schema.BoolSchema) -> JsonSchemaValue:
        return self._switch(True, False)

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        return super().str_schema(schema) | self._text()

    def literal_schema(self, schema: core_schema.LiteralSchema) -> JsonSchemaValue:
        words = schema["expected"]
        switches = [value for value, word in ((True, "on"), (False, "off")) if word in words]
        return {"enum": [*words, *switches]} if switches else super().literal_schema(schema)


@cache
def attribute_docstrings(owner: type) -> dict[str, str]:
    """Return the docstring under each attribute of a class and its bases.

    pydantic can read them too, but does so whenever a model is defined, which would slow every start of ponemu.
    """
    found = {}
    for base in reversed(owner.__mro__):
        if not base.__module__.startswith("ponemu."):
            continue
        module = ast.parse(inspect.getsource(inspect.getmodule(base) or base))
        for definition in module.body:
            if isinstance(definition, ast.ClassDef) and definition.name == base.__name__:
                for statement, following in pairwise(definition.body):
                    match statement, following:
                        case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                            found[name] = " ".join(text.split())
    return found
