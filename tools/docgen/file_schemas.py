"""The JSON Schemas of networks, profiles, budgets and service plans, made from the models that read them.

They check each key and value by itself. Rules that involve several, such as which keys a standard has, are left to the
models and the planner.
"""

from collections.abc import Callable, Mapping
from typing import cast, get_type_hints

from pydantic import TypeAdapter
from pydantic.json_schema import JsonSchemaMode

from ...lab.actions.base import action_types
from ...lab.actions.hardware import AddOnu
from ...lab.budget.model import BudgetFile
from ...lab.config.elements import Chain
from ...lab.config.network_model import Network, Port
from ...lab.config.onu_model import OnuEntry
from ...lab.config.values import Duration
from ...lab.profiles.file import ProfileFile
from ...lab.scenario.expectations import ONU_KEYS, STATES, Expectation
from ...lab.scenario.planning import MAX_CAPTION_CHARACTERS
from ...lab.service_plans.file import ServicePlan
from ...lab.types import OnuRow
from ...protocol.json_types import JsonObject
from ...protocol.sim.event_fields import EVENT_FIELDS
from .budget_keys import BUDGET_KEYS
from .written_forms import WrittenForms, YamlForms, any_of, attribute_docstrings

_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_NULL = {"type": "null"}


class Definitions:
    """The schemas of some types, which refer to each other through `$defs`."""

    def __init__(self, *types: object, forms: type[WrittenForms] = YamlForms) -> None:
        inputs: list[tuple[int, JsonSchemaMode, TypeAdapter[object]]] = [
            (index, "validation", TypeAdapter(cast(type, one))) for index, one in enumerate(types)
        ]
        schemas, shared = TypeAdapter.json_schemas(inputs, schema_generator=forms)
        self._types = types
        self._schemas = [schemas[index, "validation"] for index in range(len(types))]
        self.by_name: JsonObject = shared["$defs"]

    def use(self, type_: object) -> JsonObject:
        """Return the schema that stands for one of the types. For a model, that is a reference."""
        return dict(self._schemas[self._types.index(type_)])

    def resolve(self, reference: JsonObject) -> JsonObject:
        return self.by_name[reference["$ref"].rpartition("/")[2]]

    def of(self, model: type) -> JsonObject:
        """Return a model's own definition, which may be changed in place."""
        return self.resolve(self.use(model))

    def add(self, name: str, schema: JsonObject) -> JsonObject:
        """Add a definition, and return the reference to it."""
        self.by_name[name] = schema
        return {"$ref": f"#/$defs/{name}"}

    def document(self, title: str, root: JsonObject) -> JsonObject:
        return {"$schema": _DIALECT, "title": title, **root, "$defs": self.by_name}


def network_schema() -> JsonObject:
    definitions = _network_definitions()
    return definitions.document("ponemu network", definitions.use(Network))


def profile_schema() -> JsonObject:
    definitions = Definitions(ProfileFile)
    return definitions.document("ponemu ONU profile", definitions.use(ProfileFile))


def service_plan_schema() -> JsonObject:
    definitions = Definitions(ServicePlan)
    return definitions.document("ponemu service plan", definitions.use(ServicePlan))


def budget_schema() -> JsonObject:
    """`ponemu budget` takes a file that has `ports` for a network, and so does this."""
    definitions = _network_definitions(BudgetFile)
    for definition in definitions.by_name.values():
        for name, key in definition.get("properties", {}).items():
            if name in BUDGET_KEYS:
                key.setdefault("description", BUDGET_KEYS[name])
    root = {"if": {"required": ["ports"]}, "then": definitions.use(Network), "else": definitions.use(BudgetFile)}
    return definitions.document("ponemu budget", root)


SCHEMAS: Mapping[str, Callable[[], JsonObject]] = {
    "network": network_schema,
    "profile": profile_schema,
    "budget": budget_schema,
    "service-plan": service_plan_schema,
}


def _network_definitions(*others: type) -> Definitions:
    """Describe a network, and fill in the parts that its model leaves for the planner to read."""
    definitions = Definitions(Network, Port, OnuEntry, Chain, Duration, Expectation, *action_types().values(), *others)
    chain = definitions.add("Chain", definitions.use(Chain))
    network = definitions.of(Network)["properties"]
    _replace(network, "version", {"const": 1})
    _replace(network, "odns", {"type": ["object", "null"], "additionalProperties": chain})
    _replace(network, "scenario", {"type": ["array", "null"], "items": _step(definitions)})
    port = definitions.of(Port)["properties"]
    _replace(port, "odn", any_of(chain, {"type": "string"}, _NULL))
    entry = definitions.use(OnuEntry) | any_of({"required": ["serial"]}, {"required": ["count"]})
    _replace(port, "onus", {"type": ["array", "null"], "items": entry})
    _replace(definitions.of(AddOnu)["properties"], "settings", definitions.use(OnuEntry))
    for definition in definitions.by_name.values():
        if "kind" in definition.get("properties", ()):
            definition["properties"]["kind"]["description"] = definition["description"]
    return definitions


def _replace(keys: JsonObject, name: str, schema: JsonObject) -> None:
    """Give a key another schema, and keep its description."""
    keys[name] = schema | {"description": keys[name]["description"]}


def _when(key: str, value: str, then: JsonObject) -> JsonObject:
    return {"if": {"properties": {key: {"const": value}}, "required": [key]}, "then": then}


def _step(definitions: Definitions) -> JsonObject:
    at = definitions.use(Duration) | {"description": "When the step is taken, in emulated time from the start"}
    caption = {"type": "string", "maxLength": MAX_CAPTION_CHARACTERS, "description": "What the page says of the step"}
    action = _action(definitions, {"at": at, "caption": caption})
    expect = _expectation(definitions, action) | {"description": "What must hold at that time"}
    expecting = {"properties": {"at": True, "expect": True, "caption": True}, "additionalProperties": False}
    step = {
        "description": "A step of a scenario: `at`, and either `do` with its action's keys, or `expect`.",
        "type": "object",
        "properties": {"at": at, "expect": expect, "caption": caption},
        "required": ["at"],
        "if": {"required": ["expect"]},
        "then": expecting,
        "else": action,
    }
    return definitions.add("Step", step)


def _action(definitions: Definitions, step_keys: JsonObject) -> JsonObject:
    """Describe any action. Its `do` selects the keys, so that an editor offers only those."""
    names = []
    cases = []
    for name, model in action_types().items():
        definition = definitions.of(model)
        definition["title"] = name
        definition["properties"] |= step_keys | {"do": {"const": name, "description": definition["description"]}}
        names.append({"const": name, "description": definition["description"]})
        cases.append(_when("do", name, definitions.use(model)))
    do = any_of(*names) | {"description": "The action's name"}
    return definitions.add("Action", {"type": "object", "properties": {"do": do}, "required": ["do"], "allOf": cases})


def _expectation(definitions: Definitions, action: JsonObject) -> JsonObject:
    test = definitions.add(
        "Test",
        {
            "description": "A test of a value, in place of the value itself.",
            "type": "object",
            "properties": {
                "min": {"type": "number", "description": "A number that is at least this"},
                "max": {"type": "number", "description": "A number that is at most this"},
                "contains": {"description": "Text with this in it, or a list with an item that matches this"},
                "not": {"description": "Whatever does not match this"},
            },
            "additionalProperties": False,
        },
    )
    expectation = definitions.of(Expectation)
    keys = expectation["properties"]
    hints = get_type_hints(OnuRow)
    for name in ONU_KEYS:
        value = TypeAdapter(hints[name]).json_schema()
        if name in ("state", "substate"):
            value = {"enum": [*STATES, None]}
        elif "items" in value:
            value["items"] = any_of(value["items"], test)
        keys[name] = any_of(value, test) | {"description": attribute_docstrings(OnuRow).get(name, "")}
    _replace(keys, "count", any_of({"type": ["integer", "null"]}, test))
    _replace(keys, "event", {"enum": list(EVENT_FIELDS)})
    _replace(keys, "action", action | {"not": {"required": ["at"]}})
    expectation["allOf"] = [
        _when("event", event, {"properties": {"with": {"propertyNames": {"enum": ["side", *fields]}}}})
        for event, fields in EVENT_FIELDS.items()
    ]
    return definitions.use(Expectation)
