"""The schemas, as the `jsonschema` library reads them, against what ponemu itself accepts."""

import json
from functools import cache

import pytest
from jsonschema import Draft202012Validator

from ponemu.lab import ConfigError
from ponemu.lab.actions.base import action_types
from ponemu.lab.budget.model import BudgetFile
from ponemu.lab.config import load_network
from ponemu.lab.config.document import parse
from ponemu.lab.config.reading import model_from_text, read_document
from ponemu.lab.config.shipped import shipped
from ponemu.lab.profiles.file import ProfileFile
from ponemu.tools.docgen.file_schemas import SCHEMAS

SCHEMA_OF_FOLDER = {
    "networks": "network",
    "exercises": "network",
    "profiles": "profile",
    "budgets": "budget",
    "service-plans": "service-plan",
}
A = "PONE00000001"


@cache
def validator(kind):
    return Draft202012Validator(json.loads(json.dumps(SCHEMAS[kind]())))


def faults(kind, data):
    return [f"{error.json_path}: {error.message[:200]}" for error in validator(kind).iter_errors(data)]


def port(keys):
    return "network", f"ports: [{{standard: g-pon, {keys}}}]"


def onu(keys):
    return port(f"onus: [{{{keys}}}]")


def step(keys):
    return "network", f"ports: [{{standard: g-pon, onus: [{{serial: {A}}}]}}]\nscenario: [{{{keys}}}]"


def load(kind, text):
    if kind == "network":
        return load_network(parse(text, "text").data)
    return model_from_text(text, ProfileFile if kind == "profile" else BudgetFile)


@pytest.mark.parametrize("kind", SCHEMAS)
def test_a_schema_is_well_formed_and_describes_every_key(kind):
    schema = validator(kind).schema
    Draft202012Validator.check_schema(schema)
    keys = {
        f"{owner}.{name}": key
        for owner, definition in schema["$defs"].items()
        for name, key in definition.get("properties", {}).items()
    }
    assert len(keys) > 30
    assert [name for name, key in keys.items() if not key.get("description")] == []


@pytest.mark.parametrize(
    ("folder", "name"), [(folder, name) for folder in SCHEMA_OF_FOLDER for name in shipped(folder)]
)
def test_every_shipped_file_is_valid(folder, name):
    assert faults(SCHEMA_OF_FOLDER[folder], read_document(shipped(folder)[name]).data) == []


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        port("supervise_every: 1500ms, rekey_every: never, popup: off, encryption: no"),
        port("power_levelling: on, upstream_fec: true, delimiter: 'ab:59:83', preamble: 55"),
        port("power_levelling: {low_dbm: -25}, admission: serial, omci: {audit_every: off}"),
        port(f"admission: {{by: password, admitted: [{A}, {{password: 1234567890}}]}}"),
        port("odn: [{kind: fibre, length_km: 2}, {kind: splitter, ways: 4, onus: rest}], onus: [{count: 2}]"),
        onu("count: 3, distance_km: [1, 20], loss_db: 20, timers: {to1: 2.5s}, response_time: 35 us"),
        onu("serial: 4142434400000001, password_hex: 0x0102, class: C+"),
        step(f"at: 0, do: flap, onu: {A}, down: 5ms"),
        step(f"at: 1s, do: quirks, onu: {A}, slow: 300ms, missing_answers: true, unknown_classes: off"),
        step(f"at: 1s, do: inject, onu: {A}, source: '02:00:00:00:00:01', group: 239.1.1.1"),
        step("at: 1s, do: add_onu, settings: {distance_km: 3}"),
        step("at: 1s, expect: {state: {not: O5}, distance_km: {min: 1}, alarms: {contains: LOSi}, count: 0}"),
        step("at: 1s, expect: {event: alarm, with: {raised: true}, since: 1ms}"),
        step(f"at: 1s, expect: {{action: {{do: trace, onu: {A}}}, result: {{delivered: true}}}}"),
        ("profile", "{software_versions: [1.10, 2], flash_time: 3s, quirks: {slow: {delay: 4s, messages: [create]}}}"),
        ("profile", "entities: [{class: 65300, mask: 0x8000, hex: '0102'}]"),
    ],
)
def test_what_users_write_is_valid(kind, text):
    load(kind, text)
    assert faults(kind, parse(text, "text").data) == []


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("network", "prots: [{standard: g-pon}]"),
        ("network", "ports: [{standard: e-pon}]"),
        ("network", "{version: 2, ports: [{standard: g-pon}]}"),
        port("supervise_evry: 1s"),
        port("supervise_every: 5"),
        port("delimiter: xyz"),
        port("admission: serail"),
        port("power_levelling: {low_db: -25}"),
        port("odn: [{kind: fibr, length_km: 2}]"),
        port("odn: [{kind: splitter, ways: 2, branches: [[{kind: fibre, lenght_km: 2}]]}]"),
        onu("distance_km: 3"),
        onu("count: 1, distance: 3"),
        onu("count: 1, distance_km: [1, 2, 3]"),
        onu("serial: PONE1"),
        step("at: 1s"),
        step(f"do: cut, onu: {A}"),
        step(f"at: 1s, do: provison, onu: {A}, vlan: 1"),
        step(f"at: 1s, do: provision, onu: {A}, vlan: 1, priorty: 1"),
        step(f"at: 1s, do: provision, onu: {A}, vlan: 5000"),
        step(f"at: 1s, do: cut, onu: {A}, expect: {{state: O5}}"),
        step("at: 1s, do: add_onu, settings: {distance: 3}"),
        step("at: 1s, expect: {stat: O5}"),
        step("at: 1s, expect: {state: O55}"),
        step("at: 1s, expect: {event: alarms}"),
        step("at: 1s, expect: {event: alarm, with: {nmae: LOS}}"),
        step(f"at: 1s, expect: {{action: {{do: trace, onu: {A}, vlna: 1}}}}"),
        ("profile", "tcont: 4"),
        ("profile", "quirks: {slwo: 1s}"),
        ("profile", "quirks: {slow: {messages: [create]}}"),
        ("budget", "span: {launch_dbm: 7, sensitivity_dbm: -13, loss_db_km: 0.2}"),
        ("budget", "line: {launch_dbm: 0, sensitivity_dbm: -24, elements: [{kind: roadm, degree: 3}]}"),
    ],
)
def test_a_mistake_is_invalid(kind, text):
    with pytest.raises(ConfigError):
        load(kind, text)
    assert faults(kind, parse(text, "text").data)


def test_a_step_may_be_any_action():
    choices = validator("network").schema["$defs"]["Action"]["properties"]["do"]["anyOf"]
    assert [choice["const"] for choice in choices] == list(action_types())


def test_the_command_prints_or_writes_a_schema(ponemu, tmp_path):
    assert json.loads(ponemu("schema", "profile").out) == validator("profile").schema
    assert ponemu("schema", "network", "-o", "network.json").status == 0
    assert json.loads((tmp_path / "network.json").read_text()) == validator("network").schema
    refused = ponemu("schema", "netwrok")
    assert (refused.status, refused.out) == (2, "")
    assert "did you mean network?" in refused.err
