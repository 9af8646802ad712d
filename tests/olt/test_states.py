import ast
from pathlib import Path

import pytest
from support.lone_onu import LoneOnu

import ponemu.olt
from ponemu.olt.context import OnuTables
from ponemu.olt.states import TRANSITIONS, OnuState, Trigger


def test_every_state_can_be_reached_and_left():
    reached = {OnuState.ABSENT}
    for _ in OnuState:
        reached |= {to for (state, _), to in TRANSITIONS.items() if state in reached}
    assert reached == set(OnuState)
    assert all(TRANSITIONS[state, Trigger.RELEASED] is OnuState.ABSENT for state in OnuState)


def test_a_move_that_the_table_lacks_is_refused():
    onu = LoneOnu()
    with pytest.raises(RuntimeError, match="RESUMED cannot happen to an ONU that is absent"):
        onu.transition(Trigger.RESUMED)
    assert onu.state is OnuState.ABSENT


def test_each_state_machine_has_one_setter():
    writers = [
        (path.name, function.name)
        for path in Path(ponemu.olt.__file__).parent.rglob("*.py")
        for function in ast.walk(ast.parse(path.read_text()))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Attribute) and node.attr == "state" and isinstance(node.ctx, ast.Store)
    ]
    assert sorted(writers) == [("context.py", "__init__"), ("context.py", "transition"), ("sleep.py", "_fire")]


def test_tables_are_emptied_by_release_or_only_by_deletion():
    tables = OnuTables()
    onu, other = LoneOnu(1), LoneOnu(2)
    keys = tables.per_activation("keys", {onu: "k", other: "l"})
    tables.lasting("description", {onu: "d"})
    tables.release(onu)
    assert tables.entries(onu) == {"keys": None, "description": "d"}
    tables.delete(onu)
    assert tables.entries(onu) == {"keys": None, "description": None}
    assert keys == {other: "l"}
