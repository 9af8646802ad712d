"""Puts the instructor's checks to a student's network."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...protocol.errors import PonemuError
from ...protocol.json_types import JsonObject
from ..budget.report import budget_of_plan, for_json
from ..calls import run_without_loop
from ..config.document import Document, KeyPath, parse
from ..config.planner import plan_document
from ..config.scalars import fold, key_in
from ..plan import Plan
from ..scenario.expectations import Expectation
from ..scenario.matching import in_words, matches, mismatches
from ..session import Session
from .exercise import Variant
from .model import Design, DesignCheck

MAX_DESIGN_ONUS = 1024
STUDENTS_KEYS = ("odns", "ports")
"""All that is taken from a student's network. The seed and the scenario are the instructor's."""


class Verdict(NamedTuple):
    """What came of a network."""

    problem: str | None
    """Why it could not be checked at all."""
    failures: Sequence[str | None] = ()
    """For each check, what is wrong, or None."""


def check_design(variant: Variant, text: str, name: str) -> Verdict:
    """Plan and run a student's network. It may take without end, so callers go through `isolation`."""
    design = variant.lesson.design
    assert design
    try:
        plan = _plan(variant, design, parse(text, name))
        ports = for_json(budget_of_plan(plan).report)["ports"]
        in_run = run_without_loop(_run(plan, design.checks))
    except PonemuError as error:
        return Verdict(str(error))
    checks = enumerate(design.checks)
    return Verdict(None, [in_run[index] if index in in_run else _check_budget(check, ports) for index, check in checks])


def _plan(variant: Variant, design: Design, document: Document) -> Plan:
    data = document.data
    if not isinstance(data, dict):
        raise document.error((), "must be a network, with the key ports")
    for key in [key for key in data if fold(str(key)) not in STUDENTS_KEYS]:
        del data[key]
    allowed = set(map(fold, design.may_use))
    for path in _keys_of_network(data):
        if fold(str(path[-1])) not in allowed:
            raise document.error(path, f"this task does not allow the key; allowed: {', '.join(design.may_use)}")
    plan = plan_document(replace(document, may_name=()), document.name, variant.plan.seed, MAX_DESIGN_ONUS)
    # A budget leaves such a port out, so no check would see it.
    if unused := set(range(len(plan.ports))) - {onu.drop.port for onu in plan.onus}:
        raise document.error(("ports",), f"port {min(unused)} has no ONUs")
    actions = tuple(step for step in variant.plan.scenario if not isinstance(step.what, Expectation))
    return replace(plan, scenario=actions)


def _keys_of_network(data: dict[object, object]) -> Iterator[KeyPath]:
    """Yield the path of every key below `ports` and below the names in `odns`."""
    yield from _keys(data.get(key_in(data, "ports")), ("ports",))
    odns = data.get(key_in(data, "odns"))
    for name, chain in odns.items() if isinstance(odns, Mapping) else ():
        yield from _keys(chain, ("odns", str(name)))


def _keys(value: object, path: KeyPath) -> Iterator[KeyPath]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield (*path, str(key))
            yield from _keys(item, (*path, str(key)))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _keys(item, (*path, index))


def _check_budget(check: DesignCheck, ports: list[JsonObject]) -> str | None:
    if check.ports is not None:
        wanted = check.ports
        rows = {f"port {port['port']}": port for port in ports}
    else:
        wanted = check.onus
        rows = {onu["serial"]: onu for port in ports for onu in port["onus"]}
    wrong = [name for name, row in rows.items() if not matches(wanted, row)]
    if check.count is not None:
        found = len(rows) - len(wrong)
        return None if matches(check.count, found) else f"found {found}, not {in_words(check.count)}"
    if not wrong:
        return None
    row = rows[wrong[0]]
    others = f"; and {len(wrong) - 1} more" if len(wrong) > 1 else ""
    return f"{wrong[0]}: {'; '.join([*mismatches(wanted, row), *row['problems'][:2]])}{others}"


async def _run(plan: Plan, checks: Sequence[DesignCheck]) -> dict[int, str | None]:
    """Return what is wrong for each check that has an expectation, by its index."""
    failures = {}
    timed = sorted((check.at, index) for index, check in enumerate(checks) if check.at is not None)
    async with Session(plan) as session:
        for at, index in timed:
            await session.run_to(at)
            try:
                failure = await session.expect(Expectation.model_validate(checks[index].expect))
            except PonemuError as error:
                failure = str(error)
            # A network that cannot suffer the instructor's fault has not survived it.
            failures[index] = next(iter(session.scenario.refusals), failure)
    return failures
