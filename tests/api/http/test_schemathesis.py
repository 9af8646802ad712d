"""Requests generated from the OpenAPI description, valid and not: no 5xx, and every answer as described."""

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks
from support.served import MIXED, TUNABLE, A, B

CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
# Not that bad data is always refused: bodies are read as leniently as files are, so "5" may stand for 5.


def aim(case, serial):
    """Random serials and numbers would all give 404, and random waits would last for hours."""
    body = case.body if isinstance(case.body, dict) else {}
    for part, key in (body, "onu"), (case.path_parameters, "serial"), (case.query, "onu"):
        if serial and isinstance(part, dict) and isinstance(part.get(key), str):
            part[key] = serial
    for key in "port", "channel", "uni":
        if serial and type(body.get(key)) is int:
            body[key] %= 3
    for key in ("within",) if case.path.endswith("expect") else ("duration",) * case.path.endswith("step"):
        if isinstance(body.get(key), str) and body[key].endswith(("s", "min", "h", "d")):
            body[key] = "20ms"
    if case.path.endswith("actions") and isinstance(case.query, dict):
        case.query["wait"] = "false"
    if isinstance(case.query, dict) and "wait_s" in case.query:
        case.query["wait_s"] = "0"


def exercise(lab, operation, examples, its_seed):
    cases = st.one_of(operation.as_strategy(generation_mode=mode) for mode in GenerationMode)
    statuses = set()

    @seed(its_seed)
    @settings(max_examples=examples, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
    @given(cases, st.sampled_from([A, TUNABLE, B, None]))
    def one(case, serial):
        aim(case, serial)
        statuses.add(case.call_and_validate(checks=CHECKS).status_code)

    one()
    return statuses


@pytest.mark.parametrize(("examples", "its_seed"), [(3, 1), pytest.param(40, 2, marks=pytest.mark.campaign)])
def test_generated_requests(labs, examples, its_seed):
    lab = labs.blocking(MIXED, http=True)
    schema = schemathesis.openapi.from_url(lab.addresses["url"] + "/api/v1/openapi.json")
    operations = [result.ok() for result in schema.exclude(path="/api/v1/events/stream").get_all_operations()]
    statuses = set()
    for operation in sorted(operations, key=lambda one: one.method.upper() == "DELETE"):
        weight = 15 if operation.path.endswith("actions") else 1
        statuses |= exercise(lab, operation, examples * weight, its_seed)
    assert statuses >= {200, 404, 422}
    lab.run("10ms")  # the clock has survived
