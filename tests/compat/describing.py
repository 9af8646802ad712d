"""Turns schemas, signatures, commands and results into records. Names of classes and annotations are left out."""

import inspect
from enum import EnumType
from typing import Literal, get_args, get_origin

from compat.comparison import LIMITS

_OPEN_MAPPINGS = ("values", "attributes")
"""Their keys come from the OMCI catalogue and from what was asked for."""


def key_paths(value, path=""):
    """Return the path of each key in a JSON value, such as `ports[].channels[].state`."""
    paths = set()
    if isinstance(value, dict):
        for key, inner in value.items():
            paths.add(f"{path}.{key}".lstrip("."))
            if key not in _OPEN_MAPPINGS:
                paths.update(key_paths(inner, f"{path}.{key}"))
    elif isinstance(value, list | tuple):
        for item in value:
            paths.update(key_paths(item, f"{path}[]"))
    return sorted(paths)


def describe_schema(schema, document, path="$"):
    """Return what a JSON Schema accepts at each path. References are looked up in `document`."""
    record = {}
    _describe(schema, document, path, record, frozenset())
    return record


def _describe(schema, document, path, record, references):
    facts = record.setdefault(path, {})
    if schema.get("default") is not None and not isinstance(schema["default"], dict | list):
        facts["default"] = schema["default"]
    alternatives = [pair for pair in _alternatives(schema, document, references) if pair[0].get("type") != "null"]
    for one, followed in alternatives:
        if words := _choices(one):
            facts["choices"] = facts.get("choices", []) + words
        if len(alternatives) == 1:
            facts |= {limit: one[limit] for limit in LIMITS if limit in one}
        if isinstance(one.get("items"), dict):
            _describe(one["items"], document, f"{path}[]", record, followed)
        properties = one.get("properties", {})
        tags = [word for key in ("do", "kind", "step") for word in _choices(properties.get(key, {}))]
        places = [f"{path}<{tag}>" for tag in tags]
        if not places or "default" in properties.get("kind", {}):  # a file may leave such a tag out
            places.append(path)
        for place in places:
            record.setdefault(place, {})
            if required := [key for key in one.get("required", ()) if key not in ("do", "kind", "step")]:
                record[place]["required"] = required
            for key, inner in properties.items():
                _describe(inner, document, f"{place}.{key}", record, followed)


def _choices(schema):
    return [schema["const"]] if "const" in schema else list(schema.get("enum", ()))


def _alternatives(schema, document, references):
    """Yield the plain schemas of a union, each with the references that led to it. A recursion ends at its repeat."""
    if reference := schema.get("$ref"):
        if reference not in references:
            target = document
            for key in reference.split("/")[1:]:
                target = target[key]
            yield from _alternatives(target, document, references | {reference})
    elif members := schema.get("anyOf") or schema.get("oneOf") or schema.get("allOf"):
        siblings = {member["$ref"] for member in members if "$ref" in member}
        for member in members:
            for one, followed in _alternatives(member, document, references):
                yield one, followed | siblings
    else:
        yield schema, references


def describe_signature(function):
    """Return the ways in which a function can be called. With overloads, that is its implementation's."""
    record = {"async": inspect.iscoroutinefunction(function), "takes": [], "defaults": {}, "required": []}
    for index, parameter in enumerate(inspect.signature(function).parameters.values()):
        position, name = f"#{index}", parameter.name
        ways = {
            parameter.POSITIONAL_ONLY: [position],
            parameter.POSITIONAL_OR_KEYWORD: [position, name, f"{name} at {position}"],
            parameter.KEYWORD_ONLY: [name],
            parameter.VAR_POSITIONAL: ["*"],
            parameter.VAR_KEYWORD: ["**"],
        }[parameter.kind]
        record["takes"] += ways
        if parameter.default is not parameter.empty:
            record["defaults"][name] = repr(parameter.default)
        elif not ways[0].startswith("*"):
            record["required"].append(ways[0])
    return record


def describe_command(command, name):
    """Return the arguments, by position, and the options of a typer command and of its subcommands."""
    record = {name: {"required": []}}
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            spellings = [f"#{arguments.index(parameter)}"]
        else:
            spellings = [*parameter.opts, *parameter.secondary_opts]
        facts = {"flag": bool(getattr(parameter, "is_flag", False))}
        if parameter.multiple or parameter.nargs == -1:
            facts["repeatable"] = True
        if parameter.envvar:
            facts["environment"] = [parameter.envvar] if isinstance(parameter.envvar, str) else list(parameter.envvar)
        if isinstance(parameter.default, str | int | float) and not facts["flag"]:
            facts["default"] = parameter.default
        if choices := _choices_of_parameter(parameter):
            facts["choices"] = choices
        for limit, attribute in (("minimum", "min"), ("maximum", "max")):
            if (bound := getattr(getattr(parameter, "type", parameter), attribute, None)) is not None:
                facts[limit] = bound
        if parameter.required:
            record[name]["required"].append(spellings[0])
        record |= {f"{name} {spelling}": facts for spelling in spellings}
    for word, subcommand in getattr(command, "commands", {}).items():
        record |= describe_command(subcommand, f"{name} {word}")
    return record


def _choices_of_parameter(parameter):
    if hasattr(parameter, "type"):  # the versions of typer that build on click's types
        return [getattr(choice, "value", choice) for choice in getattr(parameter.type, "choices", ())]
    annotation = parameter.type_descriptor.annotation
    if isinstance(annotation, EnumType):
        return [member.value for member in annotation]
    return list(get_args(annotation)) if get_origin(annotation) is Literal else []


def describe_layer(layer):
    """Return the offset and width in bits of each field of a scapy layer, and the names of its codes.

    Reserved bits are left out, since a later release may give them a meaning.
    """
    record = {}
    offset_bits = 0
    for field in layer.fields_desc:
        width_bits = _width_bits(layer, field)
        if not field.name.startswith("reserved"):
            record[field.name] = {"bits": f"{offset_bits}+{width_bits}"} if width_bits else {}
            if codes := getattr(field, "i2s", None):
                record[field.name]["codes"] = {str(code): name for code, name in codes.items()}
        offset_bits += width_bits
    return record


def _width_bits(layer, field):
    """Zero for a list or bytes whose length another field gives, and for a check or key."""
    if hasattr(field, "size"):
        return field.size
    packet = layer()
    return 8 * len(field.addfield(packet, b"", packet.getfieldval(field.name)))
